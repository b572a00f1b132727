//! One channel over a stretch, as functions of the time since the start of that.
//!
//! An offset keeps the digits of a small age, at which a hazard may be infinite.

use crate::arithmetic::Interval;
use crate::bounds::{DEPTH, Function, Gap, find_edge, invalidity, next_gap, value_beside};
use crate::halt::{Halt, Outcome, shown};
use crate::laws::Law;
use crate::program::{Routine, input};
use crate::world::{World, cause_of_nan, invalid_rate, may_be_zero, rounded_values};

pub struct Stretch<'w, 'a> {
    pub world: &'w mut World<'a>,

    pub channel: u32,
    pub member: u32,
    pub from: f64,
    pub to: f64,
    /// The age at the start, for a clock.
    pub age: f64,
}

/// A routine as a function of the age for a clock, and else of the time.
struct Integrated<'s, 'w, 'a> {
    stretch: &'s mut Stretch<'w, 'a>,
    routine: &'s Routine,
}

impl Integrated<'_, '_, '_> {
    fn time(&self, place: f64) -> f64 {
        let stretch = &*self.stretch;
        if stretch.is_clock() { stretch.from + (place - stretch.age) } else { place }
    }
}

impl Function for Integrated<'_, '_, '_> {
    fn at(&mut self, place: f64) -> f64 {
        self.stretch.world.registers[input::AGE] = place;
        self.stretch.world.value(self.routine, self.stretch.member, self.time(place))
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        let times = Interval::new(self.time(from), self.time(to));
        self.stretch.enclose_over(self.routine, times, Interval::new(from, to))
    }

    fn about(&mut self, place: f64) -> Interval {
        self.stretch.world.registers[input::AGE] = place;
        rounded_values(self.stretch.world, self.routine, self.stretch.member, self.time(place))
    }

    fn span(&self) -> f64 {
        self.stretch.world.span()
    }

    fn magnitude(&self, place: f64) -> f64 {
        let (program, channel) = (self.stretch.world.program, self.stretch.channel);
        let clock = channel.checked_sub(program.rates()).map(|clock| program.clock(clock).0);
        let curve = clock.and_then(|clock| clock.law.curve.as_deref());
        let is_timed = curve.is_some_and(|curve| curve.varies.at_all());
        place.abs().max(if is_timed { self.time(place).abs() } else { 0.0 })
    }
}

impl<'a> Stretch<'_, 'a> {
    /// The law of a clock.
    pub fn law(&self) -> &'a Law {
        &self.world.program.clock(self.channel - self.world.program.rates()).0.law.law
    }

    pub fn length(&self) -> f64 {
        self.to - self.from
    }

    pub fn is_clock(&self) -> bool {
        self.channel >= self.world.program.rates()
    }

    /// Sets the age at an offset, and returns the time.
    pub fn place(&mut self, offset: f64) -> f64 {
        self.world.registers[input::AGE] = self.age + offset;
        self.time(offset)
    }

    /// The start itself is left out, where the events of that instant have the age 0.
    pub fn time(&self, offset: f64) -> f64 {
        (self.from + offset).max(self.from.next_up()).min(self.to)
    }

    pub fn value(&mut self, routine: &Routine, offset: f64) -> f64 {
        let time = self.place(offset);
        self.world.value(routine, self.member, time)
    }

    fn enclose_over(&mut self, routine: &Routine, times: Interval, ages: Interval) -> Interval {
        self.world.registers.intervals(self.world.setup)[input::AGE] = ages;
        self.world.enclose(routine, self.member, times.lo, times.hi)
    }

    pub fn enclose(&mut self, routine: &Routine, from: f64, to: f64) -> Interval {
        let times = Interval::new(self.time(from), self.time(to));
        self.enclose_over(routine, times, Interval::new(self.age + from, self.age + to))
    }

    /// A rate, which counts as 0 if it is negative only within its error.
    pub fn rate(&mut self, routine: &Routine, offset: f64) -> Outcome<f64> {
        let rate = self.value(routine, offset);
        if (0.0..f64::INFINITY).contains(&rate) { Ok(rate) } else { self.judge(routine, offset) }
    }

    #[cold]
    fn judge(&mut self, routine: &Routine, offset: f64) -> Outcome<f64> {
        let (rate, time) = (self.value(routine, offset), self.time(offset));
        if rate < 0.0 && may_be_zero(self.world, routine, self.member, time) {
            return Ok(0.0);
        }
        // An intensity that is asked for at a pole has no value, though it has an integral there.
        if rate.is_nan() || rate == f64::INFINITY && self.from < self.to {
            let direction = if offset > 0.0 || self.from == self.to { -1.0 } else { 1.0 };
            let place = self.origin() + offset;
            let beside = value_beside(&mut Integrated { stretch: self, routine }, place, direction);
            if let Some(rate @ 0.0..) = beside {
                return Ok(rate);
            }
        }
        let cause = rate.is_nan().then(|| cause_of_nan(self.world, routine, self.member, time));
        Err(self.failure(offset, &invalid_rate(rate), &cause.unwrap_or_default()))
    }

    /// The age at the start for a clock, and else the time.
    pub fn origin(&self) -> f64 {
        if self.is_clock() { self.age } else { self.from }
    }

    /// The next gap around a singular point of a routine, from an age or a time on.
    pub fn next_gap(&mut self, routine: &Routine, from: f64) -> Outcome<Option<Gap>> {
        let (origin, is_clock) = (self.origin(), self.is_clock());
        let to = if is_clock { origin + self.length() } else { self.to };
        if from >= to {
            return Ok(None);
        }
        let course = &mut Integrated { stretch: self, routine };
        let range = course.over(from, to);
        let Some(gap) = next_gap(course, range, (from, to), to) else { return Ok(None) };
        // A clock cannot outlive a pole that is not integrable, which the caller reports.
        let is_passed = is_clock && gap.mass.is_infinite();
        if let Some(fault) = gap.fault(if is_clock { "age" } else { "t" }).filter(|_| !is_passed) {
            let message =
                format!("the rate of {} {fault}", self.world.program.channel_name(self.channel));
            return Err(Halt::failure(self.from + (gap.point - origin), message));
        }
        Ok(Some(if is_passed { Gap { to, ..gap } } else { gap }))
    }

    /// Fails if the rate is negative or NaN anywhere, which a closed form would not show.
    pub fn check(&mut self, rate: &Routine, screen: &Routine) -> Outcome {
        let priority =
            |this: &mut Self, routine, from, to| invalidity(this.enclose(routine, from, to));
        let length = self.length();
        if priority(self, screen, 0.0, length) <= 0.0 || priority(self, rate, 0.0, length) <= 0.0 {
            return Ok(());
        }
        let is_invalid = |this: &mut Self, offset| {
            !(this.value(rate, offset) >= 0.0) && this.judge(rate, offset).is_err()
        };
        let of_rate = |this: &mut Self, from, to| priority(this, rate, from, to);
        let found = find_edge(self, (0.0, length), (DEPTH, 0), of_rate, is_invalid);
        found.map_or(Ok(()), |(_, offset)| self.judge(rate, offset).map(drop))
    }

    #[cold]
    pub fn failure(&self, offset: f64, fault: &str, cause: &str) -> Box<Halt> {
        let (name, time) = (self.world.program.channel_name(self.channel), self.from + offset);
        Halt::failure(time, format!("the rate of {name} {fault} at t = {}{cause}", shown(time)))
    }
}
