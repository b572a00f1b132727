//! The integral over a stretch of the part of an intensity that has no closed form.

use super::scoring::Remainder;
use super::stretch::Stretch;
use crate::arithmetic::Interval;
use crate::bounds::{Function, Integrand, Piece, Quadrature, nodes};
use crate::halt::Outcome;

/// Such a part as a function of the offset.
struct ByOffset<'s, 'w, 'a> {
    stretch: &'s mut Stretch<'w, 'a>,
    part: Remainder,
}

impl Function for ByOffset<'_, '_, '_> {
    fn at(&mut self, offset: f64) -> f64 {
        self.stretch.value(self.part.value.of(self.stretch.world.program), offset)
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        self.stretch.enclose(self.part.value.of(self.stretch.world.program), from, to)
    }

    fn slope(&mut self, from: f64, to: f64) -> Option<Interval> {
        Some(self.stretch.enclose(self.part.slope?.of(self.stretch.world.program), from, to))
    }

    fn span(&self) -> f64 {
        self.stretch.length()
    }

    fn magnitude(&self, offset: f64) -> f64 {
        self.stretch.time(offset).abs()
    }
}

impl Integrand for ByOffset<'_, '_, '_> {
    /// A clock's age resolves finer pieces than the time does.
    fn is_shortest(&self, from: f64, to: f64) -> bool {
        let stretch = &*self.stretch;
        let place = if stretch.is_clock() { stretch.age + to } else { self.magnitude(to).max(to) };
        to - from <= f64::EPSILON * place || to < 1e-280
    }
}

impl Stretch<'_, '_> {
    /// The integral over the stretch. `visit` is given the offset and weight of each final node.
    pub fn integrate(
        &mut self,
        integrand: Remainder,
        mut visit: impl FnMut(&mut Self, f64, f64),
    ) -> Outcome<f64> {
        let routine = integrand.value.of(self.world.program);
        let origin = self.origin();
        let (mut from, mut total) = (origin, 0.0);
        while let Some(gap) = self.next_gap(routine, from)? {
            total +=
                self.between(integrand, (from - origin, gap.from - origin), &mut visit)? + gap.mass;
            // The outer end stands for the gap, with the weight that gives its mass.
            let weight = gap.mass / self.value(routine, gap.outer - origin);
            if weight.is_finite() {
                visit(self, gap.outer - origin, weight);
            }
            from = gap.to;
        }
        Ok(total + self.between(integrand, (from - origin, self.length()), &mut visit)?)
    }

    /// The same between two offsets that have no singular point between them.
    fn between(
        &mut self,
        part: Remainder,
        (from, to): (f64, f64),
        visit: &mut impl FnMut(&mut Self, f64, f64),
    ) -> Outcome<f64> {
        let (mut pieces, mut total) = (Quadrature::new(from, to, self.length()), 0.0);
        while let Some(Piece { from, to, range, integral }) =
            pieces.next(&mut ByOffset { stretch: self, part })
        {
            self.world.work()?;
            total += integral.ok_or_else(|| self.failure(from, "cannot be integrated", ""))?;
            if (range.lo, range.hi) != (0.0, 0.0) {
                nodes(from, to).for_each(|(offset, weight, _)| visit(self, offset, weight));
            }
        }
        Ok(total)
    }
}
