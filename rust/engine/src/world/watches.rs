//! Watches: finding the first instant at which a condition, or a step in time, changes.
//!
//! The search bisects with enclosures, so a condition that turns true and false again between
//! two other happenings is found too.

use std::cmp::Reverse;

use super::World;
use crate::eval::{Number, Op};
use crate::halt::{Halt, Outcome, Status, shown};
use crate::program::{Role, Watch};
use crate::queues::Queue;
use crate::setup::split;

/// After this many enclosures, a search notes how far it came and goes on from there later.
const BUDGET: u32 = 2048;
/// Along a flow the search goes down to the first share of a step, and coarsens up to the second
/// where enclosures do not decide. For the second share after a change it does not look for a
/// brief return, which rounding alone can cause.
const STEP_RESOLUTION: (f64, f64) = (1e-12, 1.0 / 4096.0);
/// Where rounding keeps enclosures from deciding, the search coarsens up to this share of the time.
const COARSEST: f64 = 1e-9;
/// How many pieces in a row it passes on the word of their ends alone.
const MOST_UNDECIDED: u32 = 200_000;

/// Firings pile up if their gaps have shrunk by one ratio so often, and the rest of that series is
/// under this share of what has passed of it.
const CONVERGENT: (u32, f64) = (3, 1e-5);
/// They also do if so many gaps in a row are under this share of the time.
const CROWDED: (u32, f64) = (1000, 1e-12);

/// How a condition on the flow has changed of late.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    changed: f64,
    /// The last firing, the gap before it, and the ratio of that to the one before.
    fired: f64,
    gap: f64,
    ratio: f64,
    /// How often in a row the gap has shrunk by about that ratio, and since when.
    shrinking: (u32, f64),
    crowded: u32,
}

impl Pace {
    const NEW: Self = Self {
        changed: f64::NEG_INFINITY,
        fired: f64::NAN,
        gap: f64::NAN,
        ratio: f64::NAN,
        shrinking: (0, f64::NAN),
        crowded: 0,
    };

    /// Notes a firing in a run whose times have the size `scale`.
    fn piles_up(&mut self, time: f64, scale: f64) -> bool {
        let gap = time - self.fired;
        let ratio = gap / self.gap;
        let is_geometric = ratio < 1.0 && (ratio - self.ratio).abs() < 0.1 * ratio;
        let (count, since) = self.shrinking;
        self.shrinking = if is_geometric { (count + 1, since) } else { (0, self.fired - self.gap) };
        self.crowded = if gap <= CROWDED.1 * scale { self.crowded + 1 } else { 0 };
        (self.fired, self.gap, self.ratio) = (time, gap, ratio);
        self.shrinking.0 >= CONVERGENT.0 && gap / (1.0 - ratio) < CONVERGENT.1 * (time - since)
            || self.crowded >= CROWDED.0
    }
}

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
        let has_changed = std::mem::replace(&mut self.state.cells[cell as usize], value) != value;
        let mut changed = f64::NEG_INFINITY;
        if let (true, Some(motion)) = (watch.varies.flow, &mut self.motion) {
            let (time, span) = (self.time, self.request.span());
            motion.paces.resize(motion.paces.len().max(item as usize + 1), Pace::NEW);
            let pace = &mut motion.paces[item as usize];
            pace.changed = if has_changed { time } else { pace.changed };
            changed = pace.changed;
            let scale = time.abs().max(if span.is_finite() { span.min(1.0) } else { 0.0 });
            if has_changed && value != 0.0 && pace.piles_up(time, scale) {
                return Err(self.pile_up(watch, member));
            }
        }
        if has_changed {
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
            let next = self.next_change(watch, member, value, changed)?;
            self.agenda.queue.set(item, next);
        }
        Ok(())
    }

    fn watch_fault(&self, watch: &Watch, member: u32, time: f64, fault: &str) -> Box<Halt> {
        let member = if watch.size > 1 { format!(" (member {member})") } else { String::new() };
        Halt::failure(self.time, format!("at t = {}, {}{member} {fault}", shown(time), watch.name))
    }

    /// The failure of a watch that has just been evaluated.
    #[cold]
    fn pile_up(&self, watch: &Watch, member: u32) -> Box<Halt> {
        let (flowing, code) = (self.program.flowing(), watch.value.code());
        let names: Vec<_> = (code.iter().filter(|read| read.op == Op::Flow))
            .map(|read| flowing.start + read.b + self.registers[read.a as usize] as u32)
            .map(|cell| self.program.cell_name(cell))
            .collect();
        let on = if names.is_empty() { "the flow".into() } else { names.join(" and ") };
        let fault = format!(
            "on {on} turns true ever more often, so that its events pile up at one instant: give \
             the model a state of rest, or a gap between its thresholds"
        );
        self.watch_fault(watch, member, self.time, &fault)
    }

    /// The first time at which a watch differs from `value`, which it took at the time `changed`,
    /// or an earlier time to look again at.
    fn next_change(
        &mut self,
        watch: &Watch,
        member: u32,
        value: f64,
        changed: f64,
    ) -> Outcome<f64> {
        let (step, is_flow) = (&self.state.trajectory, watch.varies.flow);
        let until = if is_flow { step.end } else { self.request.t_end.min(f64::MAX) };
        let length = if is_flow { (step.end - step.start).min(f64::MAX) } else { 0.0 };
        let (mut resolution, coarse) = (length * STEP_RESOLUTION.0, length * STEP_RESOLUTION.1);
        let calm = length.min(step.previous) * STEP_RESOLUTION.1;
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
            let finest = if from - changed < calm { calm } else { resolution };
            let can_halve = to - from > finest && from.next_up() < to && depth < ends.len();
            if is_settled {
                if enclosures > BUDGET && depth > 1 {
                    return Ok(to);
                }
            } else if (!can_halve || to - from <= coarse) && differs(self, to) {
                let (mut same, mut other) = (from, to);
                while same.next_up() < other {
                    let between = middle(same, other);
                    *(if differs(self, between) { &mut other } else { &mut same }) = between;
                }
                return Ok(other);
            } else if can_halve {
                ends[depth] = if is_flow { from.midpoint(to) } else { middle(from, to) };
                depth += 1;
                continue;
            } else if is_flow {
                resolution = (2.0 * resolution).min(coarse);
            } else {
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
