//! Drawing from a curve by thinning, over windows of age on which it is enclosed.

use super::curve::{Fault, HazardCurve, OLDEST, hopeful_length, piece_end, shortened};
use crate::arithmetic::Interval;
use crate::bounds::branch_and_bound;
use crate::halt::shown;
use crate::program::Distribution;
use crate::state::Period;
use crate::world::World;

/// A window is shortened if its bounds leave more candidates than this in doubt.
const WASTE: f64 = 1.0;
/// The windows of one stage. Any more are better spent once their time has come.
const STAGE: u32 = 24;
/// How often a window is halved in search of an invalid hazard.
const DEPTH: u32 = 24;
/// The stages after which the draw of a delay is given up.
const MOST_STAGES: u32 = 100_000;

/// How far thinning has come.
pub enum Stage {
    Fires(f64),
    /// There is no event before this age.
    Survives(f64),
}

impl HazardCurve<'_, '_> {
    /// Looks for an event from `age` on, and stops at `until` or earlier.
    pub fn thin(&mut self, age: f64, until: f64) -> Result<Stage, Fault> {
        if age >= until {
            return Ok(Stage::Survives(until));
        }
        let (mut age, mass) = self.onset(age);
        if mass > 0.0 && self.world.random.exponential() < mass {
            return Ok(Stage::Fires(age.min(until)));
        }
        let (mut length, mut windows) = (hopeful_length(age, self.rate(age)?, 2.0), 0);
        let mut gap_start = f64::NEG_INFINITY;
        while age < until && windows < STAGE {
            let end = piece_end(age, length, gap_start, until);
            let (range, span) = (self.enclose(age, end, 0.5 * WASTE), end - age);
            match self.next_gap(range, (age, end), until)? {
                Some(gap) if gap.from == age => {
                    let share = self.world.random.exponential() / gap.mass;
                    if share < 1.0 {
                        return Ok(Stage::Fires(age + share * (gap.to - age)));
                    }
                    age = gap.to;
                    continue;
                }
                Some(gap) if gap.from < end => {
                    gap_start = gap.from;
                    continue;
                }
                _ => {}
            }
            let waste = (range.hi - range.lo.max(0.0)) * span;
            if !(waste <= WASTE) {
                self.rate(age)?;
                if end > age.next_up() {
                    length = shortened(age, span, waste / WASTE, end == gap_start);
                    continue;
                }
                if range.hi == f64::INFINITY {
                    if self.ends_at(age)? {
                        return Ok(Stage::Fires(age));
                    }
                    age = end;
                    continue;
                }
            }
            let invalid = self.first_invalid(age, end, range)?;
            if let Some(age) = self.first_accepted(age, invalid.unwrap_or(end), range)? {
                return Ok(Stage::Fires(age));
            }
            if let Some(age) = invalid {
                self.rate(age)?;
            }
            length = span * if waste < 0.1 * WASTE { 4.0 } else { 1.25 };
            if range.hi > 0.0 && range.hi * span < 1e-3 {
                length = length.max(hopeful_length(end, range.hi, 0.5));
            }
            (age, windows) = (end, windows + 1);
        }
        Ok(Stage::Survives(age.min(until)))
    }

    /// The first candidate of a window that is accepted.
    fn first_accepted(
        &mut self,
        from: f64,
        to: f64,
        range: Interval,
    ) -> Result<Option<f64>, Fault> {
        if !(range.hi > 0.0) {
            return Ok(None);
        }
        let mut wait = 0.0;
        loop {
            wait += self.world.random.exponential() / range.hi;
            if wait >= to - from {
                break;
            }
            let (age, height) = (from + wait, self.world.random.uniform() * range.hi);
            if height < range.lo && !range.undefined {
                return Ok(Some(age));
            }
            let rate = self.rate(age)?;
            if (rate - range.hi) * (to - from) > 1e-6 && rate > range.hi * (1.0 + 1e-6) {
                let (rate, bound) = (shown(rate), shown(range.hi));
                let cause = format!("its hazard of {rate} passes the derived bound of {bound}");
                return Err(Fault { age, cause });
            }
            if height < rate {
                return Ok(Some(age));
            }
            self.world.record.stats.rejected += 1;
        }
        Ok(None)
    }

    /// An age in a window at which the hazard has just turned invalid, if one is found.
    fn first_invalid(&mut self, from: f64, to: f64, range: Interval) -> Result<Option<f64>, Fault> {
        if range.lo >= 0.0 && !range.undefined {
            return Ok(None);
        }
        self.rate(from)?;
        let priority = |curve: &mut Self, from, to| {
            let range = curve.enclose(from, to, f64::INFINITY);
            if range.undefined { f64::INFINITY } else { -range.lo }
        };
        let is_invalid = |curve: &mut Self, age| curve.rate(age).is_err();
        let found = is_invalid(self, to).then_some(to);
        let found = found.or_else(|| branch_and_bound(self, from, to, DEPTH, priority, is_invalid));
        Ok(found.map(|invalid| self.edge_of_validity(from, invalid)))
    }

    /// An invalid age that lies just after a valid one.
    pub fn edge_of_validity(&mut self, mut valid: f64, mut invalid: f64) -> f64 {
        for _ in 0..2 * DEPTH {
            let middle = valid.midpoint(invalid);
            *(if self.rate(middle).is_err() { &mut invalid } else { &mut valid }) = middle;
        }
        invalid
    }
}

/// Draws a delay or a mark from a law that has a curve, given its values.
pub fn sample_curve(
    world: &mut World,
    from: &Distribution,
    member: u32,
    values: &[f64],
) -> Result<f64, String> {
    let (arguments, captured) = values.split_at(from.arguments.outputs().len());
    let (atom, now) = (from.law.sample(arguments, &mut world.random), world.state.time);
    let mut curve =
        HazardCurve::new(world, (from, member), captured, Period::default(), (now, now));
    let (mut age, until) = (0.0, atom.min(OLDEST));
    for _ in 0..MOST_STAGES {
        match curve.thin(age, until).map_err(|fault| fault.cause)? {
            Stage::Fires(age) => return Ok(age),
            Stage::Survives(reached) if reached < until => age = reached,
            Stage::Survives(_) => return Ok(atom),
        }
    }
    Err(format!("its hazard is too far below its enclosure, up to the age {}", shown(age)))
}
