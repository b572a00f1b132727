//! Values and enclosures of a curve, as functions of the age.
//!
//! Work is in ages and not in times, which are too coarse for a hazard that is infinite at age 0.

use crate::arithmetic::{Interval, LARGEST_RATE};
use crate::bounds::{Approach, Approached, Function, Rate, leads_to, next_gap, value_beside};
use crate::halt::shown;
use crate::program::{Curve, Distribution, Routine, input};
use crate::state::Period;
use crate::world::{World, cause_of_nan, law_values, may_be_zero, rounded_values};

/// A clock that has not fired by this age never does.
pub const OLDEST: f64 = 1e300;
/// The least ages from which a hazard that is not finite at 0 is followed, in order of preference.
const ONSETS: [f64; 5] = [1e-280, 1e-140, 1e-70, 1e-35, 1e-18];
/// Before the end of a law, the enclosure may be infinite over this many doubles.
const WIDEST_EDGE: u32 = 64;

/// What is wrong with a law at an age.
pub struct Fault {
    pub age: f64,
    pub cause: String,
}

pub struct HazardCurve<'w, 'a> {
    pub world: &'w mut World<'a>,
    law: &'w Distribution,
    pub curve: &'w Curve,
    member: u32,
    period: Period,
    /// The times at which the state is known.
    known: (f64, f64),
    /// How many doubles in a row have had no finite enclosure, and the age after the last.
    unbounded: (u32, f64),
    /// The age up to which it is followed, and the start of the gap that was last found ahead.
    pub until: f64,
    gap_ahead: f64,
}

impl<'w, 'a> HazardCurve<'w, 'a> {
    /// The curve of a law, which must have one.
    pub fn new(
        world: &'w mut World<'a>,
        (law, member): (&'w Distribution, u32),
        captured: &[f64],
        period: Period,
        known: (f64, f64),
    ) -> Self {
        let curve = law.curve.as_deref().expect("the law has a curve");
        for (&register, &value) in curve.inputs.iter().zip(captured) {
            world.registers.set(world.setup, register as usize, value);
        }
        let (unbounded, until, gap_ahead) = ((0, f64::NAN), OLDEST, f64::NAN);
        Self { world, law, curve, member, period, known, unbounded, until, gap_ahead }
    }

    pub fn time_of(&self, age: f64) -> f64 {
        self.period.time_of(age).max(self.known.0).min(self.known.1)
    }

    /// The hazard, whatever it is.
    pub fn raw(&mut self, age: f64) -> f64 {
        self.world.registers[input::AGE] = age;
        self.world.value(&self.curve.rate, self.member, self.time_of(age))
    }

    /// Names the argument that makes the hazard invalid.
    #[cold]
    fn fault(&mut self, age: f64, rate: f64) -> Fault {
        let (time, mut values) = (self.time_of(age), Vec::new());
        let checked = law_values(self.world, self.law, self.member, time, true, &mut values);
        let cause = checked.err().unwrap_or_else(|| {
            let missed = [&self.curve.capture, &self.curve.rate]
                .map(|routine| cause_of_nan(self.world, routine, self.member, time));
            format!(
                "its rate is {} at the age {}, and must be finite and not negative{}",
                shown(rate),
                shown(age),
                missed.into_iter().find(|clause| !clause.is_empty()).unwrap_or_default()
            )
        });
        Fault { age, cause }
    }

    fn enclose_routine(&mut self, routine: &Routine, from: f64, to: f64) -> Interval {
        let (earliest, latest) = (self.time_of(from), self.time_of(to));
        self.world.registers.intervals(self.world.setup)[input::AGE] = Interval::new(from, to);
        self.world.enclose(routine, self.member, earliest, latest)
    }

    /// The age from which the hazard can be followed, at or after `age`, and its integral up to
    /// there. Below the doubles that can be computed with, it is taken to be a power of the age.
    pub fn onset(&mut self, age: f64) -> (f64, f64) {
        if age > 0.0 || self.raw(0.0).is_finite() {
            return (age, 0.0);
        }
        let Some(onset) = ONSETS.into_iter().find(|&age| self.raw(age).is_finite()) else {
            return (age, 0.0);
        };
        let (near, far) = (self.raw(onset), self.raw(2.0 * onset));
        let power = (near / far).log2();
        if !(near * onset > f64::EPSILON) {
            (onset, 0.0)
        } else if power < 1.0 - 1e-9 {
            (onset, near * onset / (1.0 - power))
        } else {
            (onset, f64::INFINITY)
        }
    }

    /// Whether the clock is sure to fire at an age from which the enclosure is infinite up to the
    /// next double, and at no isolated point. If not, the end of its law is just ahead.
    #[cold]
    pub fn ends_at(&mut self, age: f64) -> Result<bool, Fault> {
        let (rate, next) = (self.checked(age)?, age.next_up());
        if rate >= LARGEST_RATE {
            let has_end = rate < f64::INFINITY || self.law.law.may_end();
            return if has_end { Ok(true) } else { Err(self.fault(age, rate)) };
        }
        self.unbounded = (if self.unbounded.1 == age { self.unbounded.0 + 1 } else { 1 }, next);
        if self.unbounded.0 > WIDEST_EDGE {
            let cause = format!("its hazard cannot be enclosed just after the age {}", shown(age));
            return Err(Fault { age, cause });
        }
        Ok(false)
    }
}

impl Function for HazardCurve<'_, '_> {
    fn at(&mut self, age: f64) -> f64 {
        self.raw(age)
    }

    fn over(&mut self, from: f64, to: f64) -> Interval {
        self.enclose_routine(&self.curve.rate, from, to)
    }

    fn slope(&mut self, from: f64, to: f64) -> Option<Interval> {
        Some(self.enclose_routine(self.curve.slope.as_ref()?, from, to))
    }

    fn about(&mut self, age: f64) -> Interval {
        self.world.registers[input::AGE] = age;
        rounded_values(self.world, &self.curve.rate, self.member, self.time_of(age))
    }

    fn span(&self) -> f64 {
        self.world.span()
    }

    fn magnitude(&self, age: f64) -> f64 {
        if self.curve.varies.at_all() { age.max(self.time_of(age).abs()) } else { age.abs() }
    }
}

impl Rate for HazardCurve<'_, '_> {
    type Fault = Fault;

    /// The hazard, which may be infinite. It counts as 0 if it is negative only within its error.
    fn checked(&mut self, age: f64) -> Result<f64, Fault> {
        let rate = self.raw(age);
        if rate >= 0.0 {
            return Ok(rate);
        }
        if rate < 0.0 && may_be_zero(self.world, &self.curve.rate, self.member, self.time_of(age)) {
            return Ok(0.0);
        }
        let beside = if rate.is_nan() { value_beside(self, age, 1.0) } else { None };
        beside.filter(|&rate| rate >= 0.0).ok_or_else(|| self.fault(age, rate))
    }

    fn approach(&mut self, range: Interval, ages: (f64, f64)) -> Approached<Fault> {
        if leads_to(self, ages, self.gap_ahead) {
            return Ok(Some(Approach::Before(self.gap_ahead)));
        }
        // The pole at a law's last value needs no search: the clock fires on the way to it.
        let gap =
            if self.law.law.may_end() { None } else { next_gap(self, range, ages, self.until) };
        let Some(gap) = gap else { return Ok(None) };
        if gap.from > ages.0 {
            self.gap_ahead = gap.from;
            return Ok(Some(Approach::Before(gap.from)));
        }
        // A pole that is not integrable is no fault in a hazard: the clock fires by then.
        match gap.fault("age").filter(|_| gap.mass.is_finite()) {
            Some(fault) => Err(Fault { age: ages.0, cause: format!("its hazard {fault}") }),
            None => Ok((gap.mass >= 0.0).then_some(Approach::Inside(gap))),
        }
    }
}

/// The length of piece to try at an age, where the hazard is about `rate`, to cover about `mass`.
pub fn trial_length(age: f64, rate: f64, mass: f64) -> f64 {
    (mass / rate.abs()).min(16.0 * age.max(1.0))
}
