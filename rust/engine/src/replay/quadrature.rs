//! Adaptive Gauss-Kronrod quadrature that looks between its nodes.
//!
//! A piece is accepted if its enclosure leaves no doubt of its integral, or else if the two rules
//! agree and the nodes account for the enclosures of the integrand and of its slope. So a pulse,
//! a step or a kink is closed in on, whether or not a node has met it.

use super::scoring::Integrand;
use super::stretch::Stretch;
use crate::arithmetic::Interval;
use crate::halt::Outcome;
use crate::program::Routine;

/// What the rules of a piece may differ by, relative to the integral of the magnitude. The error
/// of the rule of 15 points is far below it.
const AGREEMENT: f64 = 1e-9;
/// What an enclosure may leave in doubt of a piece, in expected events or relative to them.
const DOUBT: f64 = 1e-12;
/// The share of its stretch up to which a smooth piece may be accepted for that alone.
const MINOR: f64 = 1.0 / 1024.0;
/// How many times what the nodes have seen an enclosure may reach.
const SLACK: f64 = 4.0;
/// The share of a loose enclosure that each half of a piece may keep.
const NARROWED: f64 = 0.6;
/// What a loose enclosure of the slope may leave in doubt, as it does where a quotient levels off.
/// A pulse that passes between the nodes with no greater slope holds a thousandth of that.
const LOOSENESS: f64 = 1e-5;
/// Where no enclosure is finite, pieces shrink until they are this share of the stretch at least.
const NARROW: f64 = 1e-15;

/// The nodes on `[-1, 1]` from an end inward, with their weights in the rules of 15 and 7 points.
const NODES: [(f64, f64, f64); 8] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0),
    (0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0),
    (0.0, 0.209_482_141_084_727_82, 0.417_959_183_673_469_4),
];

/// The offset and the two weights of each node of a piece, in order.
fn nodes(from: f64, to: f64) -> impl Iterator<Item = (f64, f64, f64)> {
    let (middle, half) = (from.midpoint(to), 0.5 * (to - from));
    let left = NODES.into_iter().map(|(place, fine, coarse)| (-place, fine, coarse));
    let all = left.chain(NODES.into_iter().rev().skip(1));
    all.map(move |(place, fine, coarse)| (middle + half * place, half * fine, half * coarse))
}

/// What an enclosure leaves in doubt of the integral over a span.
fn doubt_of(range: Interval, span: f64) -> f64 {
    if !range.is_bounded() { f64::INFINITY } else { (range.hi - range.lo) * span }
}

/// What the nodes of a piece show.
struct Sample {
    integral: f64,
    error: f64,
    /// The integral of the magnitude.
    mass: f64,
    variation: f64,
    steepest: f64,
}

enum Verdict {
    Integral(f64),
    /// The integrand is 0 throughout.
    Nothing,
    /// The piece must be cut at these offsets, which may be one or its own ends.
    Cut(f64, f64),
}

impl Stretch<'_, '_> {
    /// The integral over the stretch. `visit` is given the offset and weight of each final node.
    pub fn integrate(
        &mut self,
        integrand: Integrand,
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
        integrand: Integrand,
        (mut from, to): (f64, f64),
        visit: &mut impl FnMut(&mut Self, f64, f64),
    ) -> Outcome<f64> {
        let (mut ends, mut total) = (Vec::from_iter((from < to).then_some(to)), 0.0);
        while let Some(&to) = ends.last() {
            self.world.work()?;
            match self.piece(integrand, from, to)? {
                Verdict::Nothing => {}
                Verdict::Integral(integral) => {
                    total += integral;
                    nodes(from, to).for_each(|(offset, weight, _)| visit(self, offset, weight));
                }
                Verdict::Cut(first, second) => {
                    ends.extend((second < to).then_some(second));
                    ends.extend((from < first && first < second).then_some(first));
                    continue;
                }
            }
            from = to;
            ends.pop();
        }
        Ok(total)
    }

    /// A clock's age resolves finer pieces than the time does.
    fn is_shortest(&self, from: f64, to: f64) -> bool {
        let place = if self.is_clock() { self.age + to } else { self.time(to).abs().max(to) };
        to - from <= f64::EPSILON * place || to < 1e-280
    }

    fn piece(&mut self, integrand: Integrand, from: f64, to: f64) -> Outcome<Verdict> {
        let (program, span, middle) = (self.world.program, to - from, from.midpoint(to));
        let (value, halved) = (integrand.value.of(program), Verdict::Cut(middle, middle));
        let range = self.enclose(value, from, to);
        let (doubt, is_final) = (doubt_of(range, span), self.is_shortest(from, to));
        if doubt == 0.0 && range.hi == 0.0 {
            return Ok(Verdict::Nothing);
        }
        let is_open = doubt > DOUBT && doubt.is_finite() && !is_final;
        if is_open && range.jumps {
            return Ok(self.around_step(value, from, to));
        }
        let slope = integrand.slope.map(|slope| slope.of(program));
        let slope = slope.map(|routine| (routine, self.enclose(routine, from, to)));
        if let Some((routine, range)) = slope
            && is_open
            && range.jumps
            && doubt_of(range, span).is_finite()
        {
            return Ok(self.around_step(routine, from, to));
        }
        let Sample { integral, error, mass, variation, steepest } =
            self.sample(integrand, from, to);
        if !doubt.is_finite() {
            let is_negligible = mass <= DOUBT && span <= NARROW * self.length();
            return if is_negligible || is_final && mass <= DOUBT {
                Ok(Verdict::Integral(integral))
            } else if is_final {
                Err(self.failure(from, "cannot be integrated", ""))
            } else {
                Ok(halved)
            };
        }
        // The nodes' times are rounded, which no halving mends.
        let noise = f64::EPSILON * self.time(to).abs() * variation;
        // A rate that is tiny throughout keeps its digits too.
        let is_minor = span <= MINOR * self.length() || mass == 0.0;
        if is_final || doubt <= DOUBT * mass || doubt <= DOUBT && (range.jumps || is_minor) {
            return Ok(Verdict::Integral(integral));
        }
        let is_clear = error <= AGREEMENT * mass + SLACK * noise
            && match slope {
                Some((routine, slope)) => {
                    let most = slope.magnitude().hi;
                    let is_smooth = !slope.jumps
                        && (most <= SLACK * steepest
                            || most * span * span <= LOOSENESS
                                && self.narrows(routine, slope, from, to));
                    !slope.undefined && (is_smooth || most * span * span <= DOUBT)
                }
                None => self.narrows(value, range, from, to),
            };
        Ok(if is_clear { Verdict::Integral(integral) } else { halved })
    }

    /// An enclosure that is merely loose narrows with its piece, and that of a pulse does not.
    fn narrows(&mut self, routine: &Routine, range: Interval, from: f64, to: f64) -> bool {
        let middle = from.midpoint(to);
        [(from, middle), (middle, to)].into_iter().all(|(a, b)| {
            doubt_of(self.enclose(routine, a, b), 1.0) <= NARROWED * doubt_of(range, 1.0)
        })
    }

    /// Cuts a piece on both sides of the first step that enclosures lead to, or else in the middle
    /// of a part whose halves both prove free of one.
    fn around_step(&mut self, routine: &Routine, mut from: f64, mut to: f64) -> Verdict {
        loop {
            let middle = from.midpoint(to);
            let stepping = [(from, middle), (middle, to)].into_iter().find_map(|(a, b)| {
                let range = self.enclose(routine, a, b);
                range.jumps.then(|| (a, b, doubt_of(range, b - a)))
            });
            let Some((a, b, doubt)) = stepping else { return Verdict::Cut(middle, middle) };
            if doubt <= DOUBT || self.is_shortest(a, b) {
                return Verdict::Cut(a, b);
            }
            (from, to) = (a, b);
        }
    }

    fn sample(&mut self, integrand: Integrand, from: f64, to: f64) -> Sample {
        let routine = integrand.value.of(self.world.program);
        let (mut integral, mut rough, mut mass, mut steepest) = (0.0, 0.0, 0.0, 0.0f64);
        let (mut variation, mut last) = (0.0, None);
        for (offset, fine, coarse) in nodes(from, to) {
            let value = self.value(routine, offset);
            (integral, rough) = (integral + fine * value, rough + coarse * value);
            mass += fine * value.abs();
            if let Some((before, earlier)) = last.replace((offset, value)) {
                variation += (value - earlier).abs();
                steepest = steepest.max((value - earlier).abs() / (offset - before));
            }
        }
        Sample { integral, error: (integral - rough).abs(), mass, variation, steepest }
    }
}
