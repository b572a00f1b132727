//! One channel over a stretch, as functions of the time since the start of that.
//!
//! An offset keeps the digits of a small age, at which a hazard may be infinite.

use crate::bounds::hunt;
use crate::eval::{Interval, evaluate};
use crate::halt::{Halt, Outcome, shown};
use crate::program::{Routine, input};
use crate::world::World;

/// How often a stretch is halved in search of an invalid rate.
const DEPTH: u32 = 30;

pub struct Stretch<'w, 'a> {
    pub world: &'w mut World<'a>,
    pub intervals: &'w mut [Interval],
    pub channel: u32,
    pub member: u32,
    pub from: f64,
    pub to: f64,
    /// The age at the start, for a clock.
    pub age: f64,
}

impl Stretch<'_, '_> {
    #[inline]
    pub fn length(&self) -> f64 {
        self.to - self.from
    }

    pub fn is_clock(&self) -> bool {
        self.channel >= self.world.program.rates()
    }

    /// Sets the age at an offset, and returns the time.
    #[inline]
    pub fn place(&mut self, offset: f64) -> f64 {
        self.world.registers[input::AGE] = self.age + offset;
        self.time(offset)
    }

    /// The start itself is left out, where the events of that instant have the age 0.
    #[inline]
    pub fn time(&self, offset: f64) -> f64 {
        (self.from + offset).max(self.from.next_up()).min(self.to)
    }

    #[inline]
    pub fn value(&mut self, routine: &Routine, offset: f64) -> f64 {
        let time = self.place(offset);
        self.world.value(routine, self.member, time)
    }

    fn set_box(&mut self, from: f64, to: f64) -> Interval {
        let times = Interval::new(self.time(from), self.time(to));
        self.intervals[input::TIME] = times;
        self.intervals[input::MEMBER] = Interval::point(self.member.into());
        self.intervals[input::AGE] = Interval::new(self.age + from, self.age + to);
        times
    }

    pub fn enclose(&mut self, routine: &Routine, from: f64, to: f64) -> Interval {
        let times = self.set_box(from, to);
        evaluate(routine, self.intervals, &mut self.world.state.across(times.lo, times.hi))
    }

    /// A rate, which counts as 0 if it is negative only within its error.
    #[inline]
    pub fn rate(&mut self, routine: &Routine, offset: f64) -> Outcome<f64> {
        let rate = self.value(routine, offset);
        if (0.0..f64::INFINITY).contains(&rate) { Ok(rate) } else { self.judge(routine, offset) }
    }

    #[cold]
    fn judge(&mut self, routine: &Routine, offset: f64) -> Outcome<f64> {
        let (rate, time) = (self.value(routine, offset), self.time(offset));
        if rate < 0.0 && self.world.may_be_zero(routine, self.member, time) {
            return Ok(0.0);
        }
        let fault = match rate {
            ..0.0 => "negative",
            0.0.. => "infinite",
            _ => "not a number",
        };
        let cause = if rate.is_nan() {
            self.world.cause_of_nan(routine, self.member, time)
        } else {
            String::new()
        };
        Err(self.failure(offset, &format!("is {fault} ({})", shown(rate)), &cause))
    }

    /// Fails if the rate is negative or NaN anywhere, which a closed form would not show.
    pub fn check(&mut self, rate: &Routine, screen: &Routine) -> Outcome {
        let suspicion = |this: &mut Self, routine, from, to| {
            let range = this.enclose(routine, from, to);
            if range.undefined { f64::INFINITY } else { -range.lo }
        };
        let length = self.length();
        if suspicion(self, screen, 0.0, length) <= 0.0 || suspicion(self, rate, 0.0, length) <= 0.0
        {
            return Ok(());
        }
        let is_invalid = |this: &mut Self, offset| {
            !(this.value(rate, offset) >= 0.0) && this.judge(rate, offset).is_err()
        };
        let found = is_invalid(self, length).then_some(length).or_else(|| {
            hunt(self, 0.0, length, DEPTH, |this, a, b| suspicion(this, rate, a, b), is_invalid)
        });
        found.map_or(Ok(()), |offset| self.judge(rate, offset).map(drop))
    }

    #[cold]
    pub fn failure(&self, offset: f64, fault: &str, cause: &str) -> Box<Halt> {
        let (name, time) = (self.world.program.channel_name(self.channel), self.from + offset);
        Halt::failure(time, format!("the rate of {name} {fault} at t = {}{cause}", shown(time)))
    }
}
