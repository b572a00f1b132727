//! Finding a pulse in a drift or a rate, which the stages of a step may all have missed.
//!
//! A pulse is a time at which some operation of a routine lies far outside what a few samples
//! show. Looking at each operation, and not just the result, finds a small pulse on a steep slope.

use super::World;
use crate::bounds::hunt;
use crate::eval::{Interval, Op};
use crate::program::{Instruction, Routine};

/// A pulse is found down to a width of 2 to minus this power of a step.
const DEPTH: u32 = 40;
/// Where a step is sampled besides its ends. No simple period brings both onto a train of pulses,
/// and a pulse that covers both also covers a stage of either stepper.
const INNER_SAMPLES: [f64; 2] = [0.236_068, 0.787_654];
/// An operation whose range is narrower than this share of its size makes no pulse.
const GENTLE: f64 = 0.5;

impl World<'_> {
    /// A time in a step at which a drift has a pulse.
    #[inline]
    pub fn hidden_pulse(&mut self, from: f64, to: f64) -> Option<f64> {
        let blocks = self.program.flows.iter().flat_map(|flows| &flows.blocks);
        let forced = blocks.filter(|block| !block.forcing.code().is_empty());
        let members = forced.flat_map(|block| (0..block.size).map(move |member| (block, member)));
        members
            .filter_map(|(block, member)| {
                self.enclose(&block.forcing, member, from, to);
                self.is_abrupt(&block.forcing)
                    .then(|| self.pulse_in(&block.forcing, member, from, to))?
            })
            .reduce(f64::min)
    }

    /// Whether a routine that has just been enclosed has an operation that could make a pulse.
    #[inline]
    pub fn is_abrupt(&self, routine: &Routine) -> bool {
        routine.code().iter().any(|instruction| self.may_pulse(instruction))
    }

    /// A sum over a loop is never cleared, since it hides the operations of its body.
    #[inline]
    fn may_pulse(&self, instruction: &Instruction) -> bool {
        let range = self.intervals[instruction.out as usize];
        let share = if instruction.op == Op::Loop || range.jumps { 0.0 } else { GENTLE };
        let is_read = matches!(instruction.op, Op::Flow);
        !is_read && range.hi - range.lo > share * range.magnitude().lo
    }

    /// A time between `from` and `to` that lies in a pulse of a routine.
    pub fn pulse_in(&mut self, routine: &Routine, member: u32, from: f64, to: f64) -> Option<f64> {
        let code = routine.code();
        let mut ranges = std::mem::take(&mut self.ranges);
        ranges.clear();
        let [early, late] = INNER_SAMPLES.map(|share| from + share * (to - from));
        for time in [from, to, early, late] {
            self.value(routine, member, time);
            ranges.extend(code.iter().map(|at| Interval::point(self.registers[at.out as usize])));
        }
        // A stepper has seen the ends. A value inside counts only as far as both samples reach,
        // since one may have hit a pulse by chance.
        for k in 0..code.len() {
            let [first, last, early, late] = [0, 1, 2, 3].map(|row| ranges[row * code.len() + k]);
            let ends = first.hull(last);
            ranges[k] = Interval::new(
                ends.lo.min(early.lo.max(late.lo)),
                ends.hi.max(early.hi.min(late.hi)),
            );
        }
        let excess = |value: Interval, seen: &Interval| {
            let allowed = seen.hi - seen.lo + 1e-9 * seen.magnitude().hi + f64::MIN_POSITIVE;
            (value.hi - seen.hi).max(seen.lo - value.lo) / allowed - 1.0
        };
        let suspicion = |world: &mut Self, from, to| {
            world.enclose(routine, member, from, to);
            let values = code.iter().map(|at| world.intervals[at.out as usize]);
            values.zip(&ranges).map(|(value, seen)| excess(value, seen)).fold(0.0, f64::max)
        };
        let is_pulse = |world: &mut Self, time| suspicion(world, time, time) > 0.0;
        let found = (suspicion(self, from, to) > 0.0)
            .then(|| hunt(self, from, to, DEPTH, suspicion, is_pulse));
        self.ranges = ranges;
        found.flatten()
    }
}
