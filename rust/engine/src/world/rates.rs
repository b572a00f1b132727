//! Rates, checked each time that they are evaluated.

use super::World;
use super::state::{At, Miss};
use crate::eval::{Interval, Op, evaluate, execute};
use crate::halt::{Halt, Outcome, shown};
use crate::program::{Instruction, Routine, input};

/// A rate counts as infinite from here on, so that no sum of rates overflows.
pub const LARGEST_RATE: f64 = 1e295;
/// The rounding of a constant, of what is computed from parameters, and of the time.
const INPUT_ROUNDING: f64 = 4.0 * f64::EPSILON;

impl World<'_> {
    /// The rate of a channel at a time between now and the horizon.
    #[inline]
    pub fn rate(&mut self, channel: u32, time: f64) -> Outcome<f64> {
        let rate = match self.setup.propensities.get(channel as usize) {
            Some(propensity) => propensity.at(&self.state.cells),
            None => {
                let (jump, member) = self.program.jump(channel);
                let level =
                    if self.gaps.is_empty() { None } else { self.rate_in_gap(channel, time) };
                level.unwrap_or_else(|| self.value(&jump.rate, member, time))
            }
        };
        if (0.0..LARGEST_RATE).contains(&rate) { Ok(rate) } else { self.judge(channel, time, rate) }
    }

    /// The present rate of a channel whose rate is constant until the horizon. A user's bound
    /// is not needed for it, and must still hold.
    #[inline]
    pub fn steady_rate(&mut self, channel: u32) -> Outcome<f64> {
        let rate = self.rate(channel, self.time)?;
        if channel >= self.program.reactions() && self.program.jump(channel).0.bound.is_some() {
            let [upper, lower, _] = self.given_bound(channel, self.time)?;
            self.check_bound(channel, self.time, rate, lower, upper)?;
        }
        Ok(rate)
    }

    /// The upper bound, the lower bound and the duration that the user gives at a time.
    pub fn given_bound(&mut self, channel: u32, time: f64) -> Outcome<[f64; 3]> {
        let (jump, member) = self.program.jump(channel);
        let bound = jump.bound.as_ref().expect("the jump has a bound");
        self.value(bound, member, time);
        let [upper, lower, duration] =
            [0, 1, 2].map(|k| self.registers[bound.outputs()[k] as usize]);
        if (0.0..LARGEST_RATE).contains(&upper) && lower <= upper && duration > 0.0 {
            return Ok([upper, lower, duration]);
        }
        let [upper, lower, duration, at] = [upper, lower, duration, time].map(shown);
        let message = format!(
            "the bound of {} at t = {at} has upper = {upper}, lower = {lower} and valid_for = \
             {duration}: it needs a finite upper that is at least 0 and at least lower, and a \
             positive valid_for",
            self.program.channel_name(channel)
        );
        Err(Halt::failure(time, message))
    }

    /// Checks a rate against its bounds, which it may pass only by rounding.
    #[inline]
    pub fn check_bound(
        &mut self,
        channel: u32,
        time: f64,
        rate: f64,
        lower: f64,
        upper: f64,
    ) -> Outcome {
        if lower <= rate && rate <= upper {
            Ok(())
        } else {
            self.violation(channel, time, rate, lower, upper)
        }
    }

    #[cold]
    fn violation(&mut self, channel: u32, time: f64, rate: f64, lower: f64, upper: f64) -> Outcome {
        let (jump, member) = self.program.jump(channel);
        let possible = self.enclose_in(&jump.rate, member, |state| state.about(time)).padded(1e-13);
        if possible.lo <= upper && possible.hi >= lower && !possible.jumps {
            return Ok(());
        }
        let (side, bound) =
            if rate > upper { ("above its upper", upper) } else { ("below its lower", lower) };
        let cure = match jump.bound {
            Some(_) => "correct bound=, or leave it out to have one derived",
            None => "this bound was derived, so the fault is pointproc's; bound= replaces it",
        };
        let message = format!(
            "the rate of {} is {} at t = {}, {side} bound of {}: {cure}",
            self.program.channel_name(channel),
            shown(rate),
            shown(time),
            shown(bound)
        );
        Err(Halt::failure(time, message))
    }

    /// A rate outside its range counts as 0 if it is negative only within its error. At an
    /// isolated singular point it has the value next to that.
    #[cold]
    pub fn judge(&mut self, channel: u32, time: f64, rate: f64) -> Outcome<f64> {
        let mut cause = String::new();
        if channel >= self.program.reactions() {
            let (jump, member) = self.program.jump(channel);
            if rate < 0.0 && self.may_be_zero(&jump.rate, member, time) {
                return Ok(0.0);
            }
            if !(rate.abs() < LARGEST_RATE)
                && jump.varies.at_all()
                && let Some(rate) = self.value_beside(&jump.rate, member, time)
            {
                return Ok(rate);
            }
            if rate.is_nan() {
                cause = self.cause_of_nan(&jump.rate, member, time);
            }
        } else if self.setup.propensities[channel as usize].constant.abs() == LARGEST_RATE {
            cause = ": its reactants are present, and its constant is not a finite number".into();
        }
        let fault = match rate {
            ..0.0 => "negative",
            0.0.. => "infinite",
            _ => "not a number",
        };
        let message = format!(
            "the rate of {} is {fault} ({}) at t = {}{cause}",
            self.program.channel_name(channel),
            shown(rate),
            shown(time)
        );
        Err(Halt::failure(time, message))
    }

    /// The values that the errors of its parts leave possible for a routine at a time. Its other
    /// inputs are read from the registers of points.
    pub fn possible_values(&mut self, routine: &Routine, member: u32, time: f64) -> Interval {
        if self.intervals.is_empty() {
            self.intervals = self.setup.intervals();
        }
        self.registers[input::TIME] = time;
        self.registers[input::MEMBER] = member.into();
        let Self { registers, intervals, state, .. } = self;
        routine.each_register(&mut |at| {
            let error = if registers[at].fract() == 0.0 { 0.0 } else { INPUT_ROUNDING };
            intervals[at] = Interval::point(registers[at]).padded(error);
        });
        let possible = evaluate(routine, intervals, &mut state.about(time));
        routine.each_register(&mut |at| intervals[at] = Interval::point(registers[at]));
        possible
    }

    /// Whether a rate that has come out negative is so only within its error.
    #[cold]
    pub fn may_be_zero(&mut self, routine: &Routine, member: u32, time: f64) -> bool {
        let possible = self.possible_values(routine, member, time);
        possible.hi >= 0.0 && possible.is_bounded()
    }

    /// A clause on why a rate is NaN, with the cure, or nothing if that is not known.
    #[cold]
    pub fn cause_of_nan(&mut self, routine: &Routine, member: u32, time: f64) -> String {
        let missed = self.missed_index(routine, member, time);
        let value = |register: u32| self.registers[register as usize];
        let divides_by_zero = |at: &Instruction| at.op == Op::Div && value(at.b) == 0.0;
        if !missed.is_empty() || !routine.code().iter().any(divides_by_zero) {
            return missed;
        }
        ": it divides 0 by 0. If the divisor n is the size of a group that may be empty, write \
         sp.Piecewise((rate, n > 0), (0, True)), or divide by sp.Max(n, 1)"
            .into()
    }

    /// A clause that names the index out of range in a routine that gave NaN, if there is one.
    #[cold]
    pub fn missed_index(&mut self, routine: &Routine, member: u32, time: f64) -> String {
        self.registers[input::TIME] = time;
        self.registers[input::MEMBER] = member.into();
        let mut view = At { state: &self.state, time, components: &[], notice: Miss::default() };
        execute(routine, &mut self.registers, &mut view);
        let Some((read, index)) = view.notice.0 else { return String::new() };
        if read.op == Op::Member {
            let (member, size) = (shown(index), read.c);
            return format!(": it reads a history with member={member}, of {size} members from 0");
        }
        let first = read.b + if read.op == Op::Flow { self.program.flowing().start } else { 0 };
        let quantity = self.program.quantities.get(self.program.quantity_of(first));
        let name = quantity.map_or("an array", |quantity| &quantity.name);
        format!(": it reads {}", out_of_range(name, index, read.c))
    }
}

pub fn out_of_range(name: &str, index: f64, size: u32) -> String {
    let fault = if index.fract() == 0.0 { "is out of range" } else { "is no integer" };
    format!("{name}[{}], an index that {fault} ({name} has {size} elements)", shown(index))
}
