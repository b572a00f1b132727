//! The total rate of an event's children, as a function of its age.

use super::profile::Profile;
use crate::arithmetic::{Interval, LARGEST_RATE};
use crate::bounds::{
    Approach, Approached, Function, Gap, Rate, WASTE_TO_REFINE, leads_to, next_gap, waste,
};
use crate::rates::cannot_avoid;
use crate::world::World;

pub struct OffspringRate<'p, 'a, 'w> {
    pub world: &'p World<'w>,
    pub profile: &'p mut Profile<'a>,
    pub scale: f64,
    /// The time of the event.
    pub origin: f64,
}

impl OffspringRate<'_, '_, '_> {
    fn scaled(&self, range: Interval) -> Interval {
        range.times(Interval::point(self.scale)).doubting(range)
    }
}

impl Function for OffspringRate<'_, '_, '_> {
    fn at(&mut self, age: f64) -> f64 {
        self.scale * self.profile.least(age)
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        let range = self.profile.over(from, to);
        self.scaled(range)
    }

    fn span(&self) -> f64 {
        self.world.span()
    }
}

impl Rate for OffspringRate<'_, '_, '_> {
    /// The gap that cannot be passed, if that is the cause.
    type Fault = Option<Gap>;

    fn checked(&mut self, age: f64) -> Result<f64, Option<Gap>> {
        let value = self.profile.least(age);
        (value < LARGEST_RATE || self.profile.has_faded(age))
            .then_some(self.scale * value)
            .ok_or(None)
    }

    fn approach(&mut self, range: Interval, ages: (f64, f64)) -> Approached<Option<Gap>> {
        // A profile that differs by link would need a gap for each.
        if !self.profile.columns.is_empty() {
            return Ok(None);
        }
        let ahead = self.profile.registers.gap_ahead;
        if leads_to(self, ages, ahead) {
            return Ok(Some(Approach::Before(ahead)));
        }
        let Some(gap) = next_gap(self, range, ages, f64::MAX) else { return Ok(None) };
        let point = self.origin + gap.point;
        if gap.from == ages.0 && gap.mass >= 0.0 {
            let is_passed = gap.mass.is_finite() && !gap.is_doubtful;
            is_passed.then_some(Some(Approach::Inside(gap))).ok_or(Some(gap))
        } else if point <= self.world.request.t_end
            && cannot_avoid(self.world, &Gap { point, ..gap })
        {
            Err(Some(gap))
        } else {
            self.profile.registers.gap_ahead = gap.from;
            Ok((gap.from > ages.0).then_some(Approach::Before(gap.from)))
        }
    }

    /// The sign has been proved, so nothing negative is looked for.
    fn enclose(&mut self, from: f64, to: f64) -> Interval {
        let mut range = self.profile.over(from, to);
        if self.scale * waste(range, to - from) > WASTE_TO_REFINE {
            range = self.profile.narrowed(range, from, to);
        }
        self.scaled(range).within(0.0, f64::INFINITY)
    }
}
