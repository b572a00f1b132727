//! Watches: values that are constant until a change that is found in advance, such as conditions
//! and the steps of a rate or a drift.

use std::cmp::Reverse;

use super::crossings::{Comparison, Crossing, Doubt};
use super::pile_up::Pace;
use super::search::{Found, Verdict};
use super::{Margin, World};
use crate::eval::Number;
use crate::halt::{Halt, Outcome, Status, shown};
use crate::program::{Role, Watch};
use crate::queues::Queue;
use crate::setup::split;

/// What is remembered of a member of a watch that reads the flow.
#[derive(Clone, Copy)]
pub(super) struct Tracking {
    pace: Pace,
    /// The crossing at which it last changed, and the next one in the present step.
    last: Crossing,
    next: Crossing,
    doubt: Option<Doubt>,
}

impl Tracking {
    const NEW: Self =
        Self { pace: Pace::NEW, last: Crossing::NONE, next: Crossing::NONE, doubt: None };
}

impl World<'_> {
    /// A resumed run lists, in order, the channels of the triggers whose conditions held, and the
    /// rows that `export_doubts` gave.
    pub(super) fn start_watches(&mut self, held: Option<&[u32]>, doubts: &[[f64; 3]]) -> Outcome {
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
                    let (item, mut value) = (first + member, held.into());
                    let row = doubts.binary_search_by(|row| row[0].total_cmp(&item.into()));
                    if let (Ok(row), Some(_)) = (row, &watch.level) {
                        let [_, kept, level] = doubts[row];
                        let doubt = Doubt { since: self.time, until: f64::INFINITY, value: level };
                        (self.tracking(item).doubt, value) = (Some(doubt), kept);
                    }
                    self.state.cells[(watch.first_cell + member) as usize] = value;
                    self.review(item)?;
                }
            }
        }
        Ok(())
    }

    /// For each crossing that is in doubt at a time: its item, the value that is kept, and the level.
    pub(super) fn export_doubts(&self, time: f64) -> Vec<f64> {
        let all = self.motion.iter().flat_map(|motion| (0..).zip(&motion.tracking));
        let rows = all.filter_map(|(item, tracking): (u32, _)| {
            let doubt =
                tracking.doubt.filter(|doubt| (doubt.since..doubt.until).contains(&time))?;
            let (number, member) = split(&self.upkeep.watch_starts, item);
            let cell = self.program.watches[number].first_cell + member;
            Some([item.into(), self.state.cells[cell as usize], doubt.value])
        });
        rows.flatten().collect()
    }

    /// Reviews the members of watches that read a touched key, but those known not to change.
    #[inline]
    pub(super) fn review_readers(&mut self, key: u32, items: &[u32]) -> Outcome {
        let is_flow = key == self.setup.layout.keys.flow;
        if is_flow && self.is_far_from_thresholds() && self.upkeep.follow_flow_alone {
            return Ok(());
        }
        items.iter().try_for_each(|&item| {
            let watch = |world: &Self| split(&world.upkeep.watch_starts, item).0;
            if self.motion.is_some() && self.program.watches[watch(self)].follows_flow_alone() {
                if !is_flow {
                    self.suspend_thresholds();
                } else if self.is_far_from_thresholds() {
                    return Ok(());
                }
            }
            self.review(item)
        })
    }

    fn suspend_thresholds(&mut self) {
        let step = self.state.trajectory.number;
        self.motion.iter_mut().for_each(|motion| motion.thresholds.suspend(step));
    }

    /// Evaluates a member of a watch now, acts on a change, and schedules the next.
    pub(super) fn review(&mut self, item: u32) -> Outcome {
        let (number, member) = split(&self.upkeep.watch_starts, item);
        let watch = &self.program.watches[number];
        let cell = watch.first_cell + member;
        let (old, value) =
            (self.state.cells[cell as usize], self.value(&watch.value, member, self.time));
        if value.is_nan() && watch.role != Role::Switch {
            let cause = self.missed_index(&watch.value, member, self.time);
            let fault = format!("compares a NaN{cause}");
            return Err(self.watch_fault(watch, member, self.time, &fault));
        }
        let comparison = watch.level.as_ref().map(|level| Comparison { watch, level, member });
        let is_in_doubt = comparison.is_some_and(|of| self.stays_in_doubt(of, item));
        if !is_in_doubt && differ(old, value) {
            self.state.cells[cell as usize] = value;
            if watch.varies.flow {
                self.suspend_thresholds();
                self.check_pace(watch, member, item, value)?;
            }
            match watch.role {
                Role::Switch => self.touched.push(cell),
                _ if value == 0.0 => {}
                Role::Stop => return Err(Halt::new(Status::Stopped, self.time)),
                Role::Trigger { process, .. } => {
                    let first = self.program.processes[process as usize].first;
                    self.agenda.due.push(Reverse(first + member));
                }
            }
        }
        if watch.varies.at_all() {
            let found = match comparison {
                Some(of) => self.next_crossing(of, item, value)?,
                None => self.next_change(watch, member, value, None),
            };
            let next = match found {
                Found::Change(time) | Found::NoneUntil(time) => time,
                Found::Nothing => f64::INFINITY,
                Found::Undecided(time) => {
                    let fault = "stays so near to changing that its change cannot be located";
                    return Err(self.watch_fault(watch, member, time, fault));
                }
            };
            self.agenda.queue.set(item, next);
        }
        Ok(())
    }

    fn tracking(&mut self, item: u32) -> &mut Tracking {
        let all = &mut self.motion.as_mut().expect("the watch reads a flow").tracking;
        if all.len() <= item as usize {
            all.resize(item as usize + 1, Tracking::NEW);
        }
        &mut all[item as usize]
    }

    /// Whether a crossing is in doubt now. If it no longer is, that is forgotten.
    fn stays_in_doubt(&mut self, of: Comparison, item: u32) -> bool {
        let (time, Some(doubt)) = (self.time, self.tracking(item).doubt.take()) else {
            return false;
        };
        let stays =
            (doubt.since..doubt.until).contains(&time) && !self.is_decided(of, time, Margin::Error);
        self.tracking(item).doubt = stays.then_some(Doubt { until: f64::INFINITY, ..doubt });
        stays
    }

    /// Notes that a watch on the flow changes to `value` now, and fails if its changes pile up.
    fn check_pace(&mut self, watch: &Watch, member: u32, item: u32, value: f64) -> Outcome {
        let (time, span) = (self.time, self.request.span());
        let scale = time.abs().max(if span.is_finite() { span.min(1.0) } else { 0.0 });
        let Tracking { pace, last, next, .. } = self.tracking(item);
        let chatters = next.time == time && pace.chatters(*last, *next);
        last.is_arrival = false;
        if next.time == time {
            *last = std::mem::replace(next, Crossing::NONE);
        }
        if chatters || value != 0.0 && pace.piles_up(time, scale) {
            return Err(self.pile_up(watch, member));
        }
        Ok(())
    }

    /// When a comparison that now computes to `value` next changes, or comes into or out of doubt.
    fn next_crossing(&mut self, of: Comparison, item: u32, value: f64) -> Outcome<Found> {
        if self.state.trajectory.end <= self.time {
            return Ok(Found::Nothing);
        }
        self.refresh_damping();
        let Tracking { last, doubt, .. } = *self.tracking(item);
        if last.time == self.time && self.loses_rebound(of, last) {
            return Err(self.pile_up(of.watch, of.member));
        }
        let found = match doubt {
            Some(doubt) => self.departure(of, doubt.value),
            None => self.next_change(of.watch, of.member, value, Some(of)),
        };
        let (Found::Change(time) | Found::NoneUntil(time)) = found else { return Ok(found) };
        // A level that stays within its error of the threshold is costly to follow, and in doubt.
        let lingers =
            |world: &mut Self| doubt.is_none() && !world.is_decided(of, time, Margin::Error);
        if matches!(found, Found::Change(_)) || lingers(self) {
            let mut next = self.crossing(of, time);
            let doubt = match doubt {
                Some(doubt) => Some(Doubt { until: time, ..doubt }),
                None if self.is_transversal(of, next, last) => None,
                None if !last.is_arrival && self.arrives(of, time) => {
                    next.is_arrival = true;
                    None
                }
                None => Some(Doubt { since: time, until: f64::INFINITY, value: next.value }),
            };
            let tracking = self.tracking(item);
            (tracking.next, tracking.doubt) = (next, doubt);
        }
        Ok(found)
    }

    /// The first time at which a watch computes to another value than `value`.
    fn next_change(
        &mut self,
        watch: &Watch,
        member: u32,
        value: f64,
        comparison: Option<Comparison>,
    ) -> Found {
        let judge = |world: &mut Self, from, to, pieces| {
            let range = world.enclose(&watch.value, member, from, to);
            if range.single() == Some(value)
                || comparison.is_some_and(|of| world.keeps_by_level(of, value, (from, to), pieces))
            {
                Verdict::Unchanged
            } else if value.is_nan() || range.undefined {
                Verdict::MayBeNan
            } else {
                Verdict::Open
            }
        };
        self.first_change(watch.varies.flow, judge, |world, time| {
            differ(world.value(&watch.value, member, time), value)
        })
    }

    fn watch_fault(&self, watch: &Watch, member: u32, time: f64, fault: &str) -> Box<Halt> {
        let member = if watch.size > 1 { format!(" (member {member})") } else { String::new() };
        Halt::failure(self.time, format!("at t = {}, {}{member} {fault}", shown(time), watch.name))
    }

    #[cold]
    fn pile_up(&mut self, watch: &Watch, member: u32) -> Box<Halt> {
        self.value(&watch.value, member, self.time);
        let name =
            |component| self.program.cell_name(self.program.flowing().start + component as u32);
        let names: Vec<_> = self.components_read(&watch.value).into_iter().map(name).collect();
        let on = if names.is_empty() { "the flow".into() } else { names.join(" and ") };
        let steers = !self.upkeep.flows.of(watch.first_cell + member).is_empty();
        let fault = if steers {
            "changes back and forth without end, as the flow slides along its threshold: smooth \
             the switch, as tanh(x / width) does, or let triggers with a gap between their \
             thresholds set a variable"
        } else {
            "turns true ever more often, so that its events pile up at one instant: give the \
             model a state of rest, or a gap between its thresholds"
        };
        self.watch_fault(watch, member, self.time, &format!("on {on} {fault}"))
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

fn differ(a: f64, b: f64) -> bool {
    a != b && !(a.is_nan() && b.is_nan())
}
