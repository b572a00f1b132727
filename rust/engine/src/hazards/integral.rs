//! The integral of a curve, and the age at which that reaches a level.

use super::curve::{Fault, HazardCurve, trial_length};
use crate::bounds::{
    Approach, Function, Integrand, Piece, Quadrature, Rate, first_invalid, may_be_invalid, nodes,
};
use crate::flow::is_smooth;
use crate::halt::Outcome;

/// Where an integration has ended.
pub enum Reach {
    /// At its last age, with this integral.
    End(f64),
    /// At the age at which the integral reaches the level.
    Level(f64),
    Fault(Fault),
}

impl Integrand for HazardCurve<'_, '_> {
    fn is_shortest(&self, from: f64, to: f64) -> bool {
        to <= from.next_up()
    }

    fn is_smooth(&self) -> bool {
        !self.curve.varies.flow && is_smooth(self.world, &self.curve.rate)
    }
}

impl HazardCurve<'_, '_> {
    /// Integrates the hazard from `from` to `to`, or until the integral reaches `level`.
    pub fn integrate(&mut self, from: f64, to: f64, level: f64) -> Outcome<Reach> {
        if from >= to {
            return Ok(Reach::End(0.0));
        }
        let (mut age, mut used) = self.onset(from);
        if used >= level {
            return Ok(Reach::Level(age.min(to)));
        }
        let mut length = trial_length(age, self.raw(age), 1.0);
        self.until = to;
        while age < to {
            let mut end = (age + length).max(age.next_up()).min(to);
            let range = self.over(age, end);
            match self.approach(range, (age, end)) {
                Err(fault) => return Ok(Reach::Fault(fault)),
                Ok(Some(Approach::Inside(gap))) if used + gap.mass >= level => {
                    return Ok(Reach::Level(age + (level - used).min(f64::MAX) / gap.level()));
                }
                Ok(Some(Approach::Inside(gap))) => {
                    (age, used) = (gap.to, used + gap.mass);
                    continue;
                }
                Ok(Some(Approach::Before(start))) => end = end.min(start),
                Ok(None) => {}
            }
            match self.between(age, end, level - used)? {
                Reach::End(more) => used += more,
                stop => return Ok(stop),
            }
            (age, length) = (end, trial_length(end, self.raw(end), 1.0).max(4.0 * (end - age)));
        }
        Ok(Reach::End(used))
    }

    /// The same between two ages that have no singular point between them.
    fn between(&mut self, from: f64, to: f64, level: f64) -> Outcome<Reach> {
        let (mut pieces, mut used) = (Quadrature::new(from, to, to - from), 0.0);
        while let Some(Piece { from, to, range, integral }) = pieces.next(self) {
            self.world.work()?;
            if may_be_invalid(range)
                && let Some(stop) = self.until_invalid(from, to, level - used)?
            {
                return Ok(stop);
            }
            match integral {
                Some(integral) if used + integral >= level => {
                    return Ok(Reach::Level(self.solve(from, to, level - used, integral)));
                }
                Some(integral) => used += integral.max(0.0),
                None => match self.ends_at(from) {
                    Ok(false) => {}
                    end => return Ok(end.map_or_else(Reach::Fault, |_| Reach::Level(from))),
                },
            }
        }
        Ok(Reach::End(used))
    }

    /// Where the integration ends, if the hazard is invalid somewhere in a piece.
    #[cold]
    fn until_invalid(&mut self, from: f64, to: f64, level: f64) -> Outcome<Option<Reach>> {
        if let Err(fault) = self.checked(from) {
            return Ok(Some(Reach::Fault(fault)));
        }
        let Some((valid, invalid)) = first_invalid(self, from, to) else { return Ok(None) };
        Ok(match self.between(from, valid, level)? {
            Reach::End(_) => self.checked(invalid).err().map(Reach::Fault),
            earlier => Some(earlier),
        })
    }

    /// The age at which the integral over a piece, `whole` in all, reaches `level`: Newton's
    /// method within a bracket.
    fn solve(&mut self, from: f64, to: f64, level: f64, whole: f64) -> f64 {
        let (mut low, mut high, mut age) = (from, to, from + (to - from) * (level / whole));
        for _ in 0..64 {
            let gap =
                nodes(from, age).map(|(node, weight, _)| weight * self.raw(node)).sum::<f64>()
                    - level;
            if gap.abs() <= 1e-13 * whole {
                break;
            }
            *(if gap < 0.0 { &mut low } else { &mut high }) = age;
            if low.next_up() >= high {
                return high;
            }
            let next = age - gap / self.raw(age);
            age = if low < next && next < high { next } else { low.midpoint(high) };
        }
        age
    }
}
