//! Watches: finding the first instant at which a condition, or a step in time, changes.
//!
//! The search bisects with enclosures, so a condition that turns true and false again between
//! two other happenings is found too.

use std::cmp::Reverse;

use super::World;
use crate::eval::Number;
use crate::halt::{Halt, Outcome, Status, shown};
use crate::program::{Role, Watch};
use crate::queues::Queue;
use crate::setup::split;

/// After this many enclosures, a search notes how far it came and goes on from there later.
const BUDGET: u32 = 2048;
/// An excursion shorter than this share of a step is below the solver's tolerance.
const STEP_RESOLUTION: f64 = 1.0 / 4096.0;
/// Where rounding keeps enclosures from deciding, the search coarsens up to this share of the time.
const COARSEST: f64 = 1e-9;
/// How many pieces in a row it passes on the word of their ends alone.
const MOST_UNDECIDED: u32 = 200_000;

/// The doubles in order, as integers.
fn ordinal(x: f64) -> i64 {
    let magnitude = x.abs().to_bits() as i64;
    if x < 0.0 { -magnitude } else { magnitude }
}

/// The middle of the doubles from `a` to `b`, so that 64 halvings reach any of them.
fn middle(a: f64, b: f64) -> f64 {
    let middle = ordinal(a).midpoint(ordinal(b));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

impl World<'_> {
    /// A resumed run lists, in order, the channels of the triggers whose conditions held.
    pub(super) fn start_watches(&mut self, held: Option<&[u32]>) -> Outcome {
        for switches in [true, false] {
            for (watch, &first) in self.program.watches.iter().zip(&self.upkeep.watch_starts) {
                if (watch.role == Role::Switch) != switches {
                    continue;
                }
                for member in 0..watch.size {
                    // Taking it to have held before keeps a condition from firing at the start.
                    let held = match (watch.role, held) {
                        (Role::Trigger { at_start, .. }, None) => !at_start,
                        (Role::Trigger { process, .. }, Some(held)) => {
                            let first = self.program.processes[process as usize].first;
                            held.binary_search(&(first + member)).is_ok()
                        }
                        _ => false,
                    };
                    self.state.cells[(watch.first_cell + member) as usize] = held.into();
                    self.review(first + member)?;
                }
            }
        }
        Ok(())
    }

    /// Evaluates a member of a watch now, acts on a change, and schedules the next.
    pub(super) fn review(&mut self, item: u32) -> Outcome {
        let (number, member) = split(&self.upkeep.watch_starts, item);
        let watch = &self.program.watches[number];
        let (value, cell) =
            (self.value(&watch.value, member, self.time), watch.first_cell + member);
        if value.is_nan() && watch.role != Role::Switch {
            let cause = self.missed_index(&watch.value, member, self.time);
            return Err(self.watch_fault(
                watch,
                member,
                self.time,
                &format!("compares a NaN{cause}"),
            ));
        }
        if std::mem::replace(&mut self.state.cells[cell as usize], value) != value {
            match watch.role {
                Role::Switch => self.touched.push(cell),
                _ if value == 0.0 => {}
                Role::Stop => return Err(Halt::new(Status::Stopped, self.time)),
                Role::Trigger { process, .. } => {
                    self.agenda
                        .due
                        .push(Reverse(self.program.processes[process as usize].first + member));
                }
            }
        }
        if watch.varies.at_all() {
            let next = self.next_change(watch, member, value)?;
            self.agenda.queue.set(item, next);
        }
        Ok(())
    }

    fn watch_fault(&self, watch: &Watch, member: u32, time: f64, fault: &str) -> Box<Halt> {
        let member = if watch.size > 1 { format!(" (member {member})") } else { String::new() };
        Halt::failure(self.time, format!("at t = {}, {}{member} {fault}", shown(time), watch.name))
    }

    /// The first time at which a watch differs from `value`, or an earlier one to look again at.
    fn next_change(&mut self, watch: &Watch, member: u32, value: f64) -> Outcome<f64> {
        let (step, is_flow) = (&self.state.trajectory, watch.varies.flow);
        let until = if is_flow { step.end } else { self.request.t_end.min(f64::MAX) };
        let mut resolution = if is_flow { (step.end - step.start) * STEP_RESOLUTION } else { 0.0 };
        let differs = |world: &mut Self, time| {
            let other = world.value(&watch.value, member, time);
            other != value && !(other.is_nan() && value.is_nan())
        };
        // Up to `from` there is no change. The ends of the pieces still to search are stacked.
        let (mut from, mut ends, mut depth) = (self.time, [until; 66], 1);
        let (mut enclosures, mut undecided) = (0, 0);
        while depth > 0 && from < until {
            let to = ends[depth - 1];
            let range = self.enclose(&watch.value, member, from, to);
            enclosures += 1;
            let is_settled = range.single() == Some(value);
            if is_settled {
                if enclosures > BUDGET && depth > 1 {
                    return Ok(to);
                }
            } else if to - from > resolution && from.next_up() < to && depth < ends.len() {
                ends[depth] = if is_flow { from.midpoint(to) } else { middle(from, to) };
                depth += 1;
                continue;
            } else if differs(self, to) {
                let (mut same, mut changed) = (from, to);
                while same.next_up() < changed {
                    let between = middle(same, changed);
                    *(if differs(self, between) { &mut changed } else { &mut same }) = between;
                }
                return Ok(changed);
            } else if !is_flow {
                undecided += 1;
                let scale = to.abs().max(self.request.span().min(1.0));
                let is_undefined = value.is_nan() || range.undefined;
                let coarsest = scale * if is_undefined { 1e-4 } else { COARSEST };
                resolution = (1.25 * resolution).max(4.0 * scale * f64::EPSILON).min(coarsest);
                if undecided > MOST_UNDECIDED {
                    let fault = "stays so near to changing that its change cannot be located";
                    return Err(self.watch_fault(watch, member, from, fault));
                }
            }
            (from, depth) = (to, depth - 1);
        }
        Ok(f64::INFINITY)
    }

    /// Whether no event can come any more, whatever time and the flow do.
    pub fn has_died_out(&mut self) -> bool {
        let (program, time) = (self.program, self.time);
        if !self.agenda.is_spent()
            || self.clocks_may_wake()
            || self.setup.propensities.iter().any(|rate| rate.at(&self.state.cells) != 0.0)
        {
            return false;
        }
        let mut possible =
            |routine, member| self.enclose_in(routine, member, |state| state.forever(time));
        let is_silent = program.jumps().all(|(process, jump)| {
            (0..process.size)
                .map(|member| possible(&jump.rate, member))
                .all(|rate| rate.lo == 0.0 && rate.hi == 0.0)
        });
        let mut conditions = program.watches.iter().filter(|watch| watch.role != Role::Switch);
        is_silent
            && conditions.all(|watch| {
                (0..watch.size).all(|member| possible(&watch.value, member).is_point())
            })
    }
}
