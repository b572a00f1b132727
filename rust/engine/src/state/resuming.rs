//! The state as a run hands it to the one that resumes it, but for its counts and variables.
//!
//! It is written as named arrays of doubles. Users store these, so their layout in
//! `docs/stored-runs.md` is a promise. It holds no drawn time of a clock, so each clock goes on
//! with its law conditional on having survived to its age.

use std::cmp::Reverse;
use std::ops::Range;

use super::accuracy::UNRECORDED;
use super::agenda::{Agenda, Pending};
use super::clocks::{ENABLED, each_flagged};
use super::crossings::{Doubt, Tracking};
use super::history::Store;
use super::period::Period;
use super::timetables::{Timed, set_contacts};
use super::{PendingOffspring, State};
use crate::arithmetic::as_index;
use crate::eval::Key;
use crate::halt::{Checked, Invalid};
use crate::lists::family_and_member;
use crate::program::{Kind, LinearSystem, Program, Rank, Role};
use crate::setup::Setup;

pub type Memory = Vec<(String, Vec<f64>)>;

/// The end of an earlier part of a run.
#[derive(Clone, Debug)]
pub struct Resumption {
    /// How often the run has been resumed, this time included.
    pub part: u64,
    pub memory: Memory,
    pub sparse: Vec<Vec<(Key, f64)>>,
}

impl Resumption {
    fn find(&self, name: &str) -> Option<&Vec<f64>> {
        self.memory.iter().find(|(other, _)| other == name).map(|(_, values)| values)
    }

    fn reals(&self, name: &str) -> Checked<Vec<f64>> {
        self.find(name).cloned().ok_or_else(|| damaged(&format!("it lacks '{name}'")))
    }

    fn integers(&self, name: &str) -> Checked<Vec<u32>> {
        let whole = |value| as_index(value, 1 << 31).map(|value| value as u32);
        let integers: Option<_> = self.reals(name)?.into_iter().map(whole).collect();
        integers.ok_or_else(|| damaged(&format!("'{name}' holds a number that is no channel")))
    }
}

fn doubles<T: Into<f64>>(values: impl IntoIterator<Item = T>) -> Vec<f64> {
    values.into_iter().map(Into::into).collect()
}

fn damaged(fault: &str) -> Invalid {
    Invalid(format!("the run to resume is damaged: {fault}"))
}

/// The cell and the channel of each member of the triggers that have conditions.
fn conditions(program: &Program) -> impl Iterator<Item = (usize, u32)> {
    let members = program.watches.iter().filter_map(|watch| {
        let Role::Trigger { process, .. } = watch.role else { return None };
        let first = program.processes[process as usize].first;
        Some((watch.first_cell as usize..).zip(first..first + watch.size))
    });
    members.flatten()
}

/// Whether a channel is of a trigger that has times for each member.
fn is_by_member(program: &Program, channel: u32) -> bool {
    matches!(&program.locate(channel).0.kind, Kind::Trigger { times, .. } if times.by_member)
}

/// The channels that some of a trigger's times make due.
pub(super) fn channels_of<'a>(
    program: &'a Program,
    timed: &'a Timed,
    rows: Range<usize>,
) -> impl Iterator<Item = u32> + 'a {
    let (process, (_, members)) = (&program.processes[timed.process], timed.rows(program));
    let fired = move |row: usize| match timed.table(program).by_member {
        true => members[row]..members[row] + 1,
        false => 0..process.size,
    };
    rows.flat_map(fired).map(|member| process.first + member)
}

/// The cell of a member of a watch, if there is such a member and it has a level or a threshold.
fn cell_with_level(setup: &Setup, item: u32) -> Option<usize> {
    let (number, member) = family_and_member(&setup.derived_readers().watch_starts, item);
    let watch = setup.program.watches.get(number)?;
    (watch.level.is_some() || watch.threshold.is_some())
        .then_some((watch.first_cell + member) as usize)
}

/// Whether the stepper follows each flowing value, in the order of declaration.
pub(super) fn stepped(program: &Program) -> Vec<bool> {
    let mut is_stepped = vec![true; program.flowing().len() + program.solved().len()];
    program.systems.iter().flat_map(places).for_each(|(.., place)| is_stepped[place] = false);
    is_stepped
}

/// The row and the index of each value of a system, and its place in that order.
pub(super) fn places(system: &LinearSystem) -> impl Iterator<Item = (usize, usize, usize)> {
    system.places.iter().enumerate().flat_map(|(row, &first)| {
        (0..system.size as usize).map(move |index| (row, index, first as usize + index))
    })
}

impl State {
    /// The memory of a run that has ended in any way but a failure. It is empty if the run cannot
    /// go on.
    pub fn export(&mut self, setup: &Setup) -> Memory {
        let (program, mut memory) = (&*setup.program, Memory::new());
        let mut add = |name: &str, values| memory.push((name.into(), values));
        match self.offspring.take().filter(|_| !program.terms.is_empty()) {
            Some(PendingOffspring { time, channel, parents }) => {
                add("unborn.time", time);
                add("unborn.channel", doubles(channel));
                add("unborn.mothers", parents);
            }
            None if !self.keeps_history && !program.terms.is_empty() => return memory,
            None => {}
        }
        for (term, store) in self.stores.iter().enumerate().filter(|_| self.keeps_history) {
            add(&format!("history.{term}"), store.export(&setup.terms[term], self.time));
        }
        for (number, tally) in program.tallies.iter().enumerate() {
            add(&format!("reports.{number}"), self.cells[program.cells_of_tally(tally)].to_vec());
        }
        if program.has_flows() {
            let mut errors = self.trajectory.error.export(&stepped(program));
            for (system, solution) in program.systems.iter().zip(&self.solutions) {
                for (row, index, place) in places(system) {
                    errors[1 + place] = solution.inherited_error(row, index, self.time);
                }
            }
            add("flows.errors", errors);
            let doubts = (0..).zip(&self.crossings).filter_map(|(item, Tracking { doubt, .. })| {
                let doubt =
                    doubt.filter(|doubt| (doubt.since..doubt.until).contains(&self.time))?;
                Some([item.into(), self.cells[cell_with_level(setup, item)?], doubt.value])
            });
            add("flows.doubts", doubts.flatten().collect());
        }
        if program.channels() > program.rates() {
            let names = ["channel", "enabled", "start", "base", "floor"];
            for (name, values) in names.into_iter().zip(self.export_clocks(program)) {
                add(&format!("clocks.{name}"), values);
            }
            let pending = || self.agenda.pending.iter();
            add("pending.time", pending().map(|event| event.time).collect());
            add("pending.channel", doubles(pending().map(|event| event.channel)));
            add("pending.order", pending().map(|event| event.number as f64).collect());
            add("pending.marks", pending().flat_map(|event| &event.marks).copied().collect());
            add("triggers.due", doubles(self.due_triggers(program)));
            let held = conditions(program).filter(|&(cell, _)| self.cells[cell] != 0.0);
            add("triggers.held", doubles(held.map(|(_, channel)| channel)));
        }
        memory
    }

    /// A row for each clock that is enabled or remembers an earlier period, as five columns.
    ///
    /// A run that halts just after an event has not yet looked at the conditions again. That is
    /// left to the run that resumes it, which does it at the same instant.
    fn export_clocks(&self, program: &Program) -> [Vec<f64>; 5] {
        let (clocks, mut columns) = (&self.clocks, <[Vec<f64>; 5]>::default());
        for (process, family) in program.clocks().filter(|_| !clocks.flags.is_empty()) {
            let first = process.first - program.rates();
            let flags = &clocks.flags[first as usize..][..process.size as usize];
            let may_remember = !family.needs_only_start();
            each_flagged(
                flags,
                |flags| may_remember | (flags & ENABLED != 0),
                |member| {
                    let (clock, channel) = (first + member, process.first + member);
                    let (period, is_enabled) =
                        (clocks.period(clock, family), clocks.is_enabled(clock));
                    let Period { start, base, mut floor, turn } = period;
                    let has_chance =
                        is_enabled && family.law.law.has_atoms() && !family.law.law.is_certain();
                    if has_chance && clocks.turns.has_passed(clock, turn, self.time) {
                        floor = clocks.age(clock, family, &period, self.time).max(floor);
                    }
                    if is_enabled || base != 0.0 || floor != 0.0 {
                        let row = [channel.into(), is_enabled.into(), start, base, floor];
                        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
                    }
                },
            );
        }
        columns
    }

    /// The channels of the triggers that have yet to fire at this instant.
    fn due_triggers(&self, program: &Program) -> Vec<u32> {
        let Agenda { due, timed, .. } = &self.agenda;
        let due = due.iter().map(|&Reverse(channel)| channel);
        let mut due: Vec<_> = due.filter(|&channel| !is_by_member(program, channel)).collect();
        for timed in timed {
            let rows = timed.passed..timed.rows(program).0.partition_point(|&at| at <= self.time);
            due.extend(channels_of(program, timed, rows));
        }
        due
    }

    /// Gives a new state, whose setup has the counts and variables of the earlier run, the rest.
    pub fn import(&mut self, setup: &Setup, from: &Resumption) -> Checked {
        let program = &*setup.program;
        if from.sparse.len() != self.sparse.len() {
            return Err(damaged("it lacks sparse state"));
        }
        for (stored, cells) in self.sparse.iter_mut().zip(&from.sparse) {
            stored.extend(cells.iter().copied());
        }
        if from.find("unborn.time").is_some() {
            self.offspring = Some(PendingOffspring {
                time: from.reals("unborn.time")?,
                channel: from.integers("unborn.channel")?,
                parents: from.reals("unborn.mothers")?,
            });
        } else if !program.terms.is_empty() {
            from.reals("history.0")?;
        }
        let terms: Vec<_> = (0..).map_while(|term| from.find(&format!("history.{term}"))).collect();
        if !terms.is_empty() && self.import_history(setup, &terms).is_none() {
            return Err(Invalid("the history terms do not come from a run of this model".into()));
        }
        for (number, tally) in program.tallies.iter().enumerate() {
            let (stored, cells) =
                (from.reals(&format!("reports.{number}"))?, program.cells_of_tally(tally));
            if stored.len() != cells.len() {
                return Err(damaged("its events since the last report do not fit the model"));
            }
            self.cells[cells].copy_from_slice(&stored);
        }
        let error = &mut self.trajectory.error;
        match from.find("flows.errors") {
            Some(errors) => (error.import(errors, &stepped(program)))
                .ok_or_else(|| damaged("'flows.errors' does not fit"))?,
            None => error.assume_absolute(),
        }
        for (system, solution) in program.systems.iter().zip(&mut self.solutions) {
            let errors = from.find("flows.errors");
            let error =
                |(.., place): (_, _, usize)| errors.map_or(UNRECORDED, |all| all[1 + place].abs());
            solution.inherit(places(system).map(error).collect());
        }
        self.agenda.pass_times(program, |at| at <= self.time);
        for (contacts, &passed) in program.contacts.iter().zip(&self.agenda.contacts) {
            set_contacts(contacts, passed, &mut self.cells);
        }
        if program.channels() > program.rates() {
            let mut held = from.integers("triggers.held")?;
            held.sort_unstable();
            for (cell, channel) in conditions(program) {
                self.cells[cell] = held.binary_search(&channel).is_ok().into();
            }
            self.import_clocks(program, from)?;
            self.import_agenda(setup, from)?;
        }
        let doubts = from.find("flows.doubts").map_or(&[][..], |rows| rows.as_chunks().0);
        for &[item, kept, value] in doubts {
            if let Some(cell) = cell_with_level(setup, item as u32) {
                let doubt = Doubt { since: self.time, until: f64::INFINITY, value };
                (self.tracking(item as u32).doubt, self.cells[cell]) = (Some(doubt), kept);
            }
        }
        Ok(())
    }

    /// Fills the empty terms with what [`Store::export`] gave as of the present time.
    fn import_history(&mut self, setup: &Setup, terms: &[&Vec<f64>]) -> Option<()> {
        let (program, registers) = (&*setup.program, &mut setup.registers.clone());
        (terms.len() == program.terms.len()).then_some(())?;
        for (number, (term, numbers)) in program.terms.iter().zip(terms).enumerate() {
            let first = setup.layout.keys.terms[number] as usize;
            let rows = match &mut self.stores[number] {
                Store::Trace(trace) => {
                    trace.import(&setup.terms[number], self.time, numbers).and(Some(&[][..]))
                }
                Store::Stored(stored) => stored.import(numbers).and(Some(&[][..])),
                Store::Steps(steps) => {
                    steps.import(numbers, &mut self.cells[first..][..term.size as usize])
                }
            };
            let mut latest = f64::MIN;
            for row in rows?.chunks(term.row_length(program)) {
                as_index(row[1], program.processes[term.source as usize].size as usize)?;
                let evaluator = &mut setup.evaluator(registers);
                let (time, member) = term.load_row(evaluator, |column| row[column]);
                latest = (latest..=self.time).contains(&time).then_some(time)?;
                self.stores[number].steps()?.push(term, evaluator, time, member);
                self.enter_piece(setup, (number, 0), registers, |_| {});
            }
        }
        self.apply_due_steps(setup, registers);
        Some(())
    }

    fn import_clocks(&mut self, program: &Program, from: &Resumption) -> Checked {
        let channels = from.integers("clocks.channel")?;
        let [enabled, start, base, floor] =
            ["enabled", "start", "base", "floor"].map(|name| from.reals(&format!("clocks.{name}")));
        let (enabled, start, base, floor) = (enabled?, start?, base?, floor?);
        let clocks = program.rates()..program.rates() + program.clock_count();
        let is_valid = [enabled.len(), start.len(), base.len(), floor.len()] == [channels.len(); 4]
            && channels.iter().all(|channel| clocks.contains(channel))
            && start.iter().all(|start| start.is_finite())
            && base.iter().chain(&floor).all(|age| (0.0..f64::INFINITY).contains(age));
        if !is_valid {
            return Err(damaged("the clocks of the run do not fit the model"));
        }
        self.clocks.allocate(program);
        for (k, clock) in channels.iter().map(|channel| channel - clocks.start).enumerate() {
            let period = Period { start: start[k], base: base[k], floor: floor[k], turn: 0 };
            self.clocks.set_period(clock, program.clock(clock).0, period);
            self.clocks.flags[clock as usize] |= if enabled[k] != 0.0 { ENABLED } else { 0 };
        }
        Ok(())
    }

    /// Timed triggers then fire at the start only if the earlier run has left them due.
    fn import_agenda(&mut self, setup: &Setup, from: &Resumption) -> Checked {
        let (order, time) = (from.reals("pending.order")?, from.reals("pending.time")?);
        let (channels, marks) = (from.integers("pending.channel")?, from.reals("pending.marks")?);
        let (due, program) = (from.integers("triggers.due")?, &*setup.program);
        let process = |channel| (channel < program.channels()).then(|| program.locate(channel).0);
        let is_of = |channel, rank| process(channel).is_some_and(|one| one.kind.rank() == rank);
        let width = |&channel: &u32| process(channel).map_or(0, |process| process.marks.len());
        let is_valid = [channels.len(), order.len()] == [time.len(); 2]
            && time.iter().all(|time| *time >= self.time)
            && channels.iter().all(|&channel| is_of(channel, Rank::Delayed))
            && channels.iter().map(width).sum::<usize>() == marks.len()
            && due.iter().all(|&channel| is_of(channel, Rank::Trigger));
        if !is_valid {
            return Err(damaged("the pending events of the run do not fit the model"));
        }
        let (agenda, mut marks) = (&mut self.agenda, marks.into_iter());
        let events = time.into_iter().zip(channels).zip(order).map(|((time, channel), order)| {
            let marks = marks.by_ref().take(width(&channel)).collect();
            Pending { time, number: (order as u64).min(1 << 53), channel, marks }
        });
        agenda.pending = events.collect();
        agenda.scheduled = agenda.pending.iter().map(|event| event.number).max().unwrap_or(0);
        for channel in due.into_iter().rev() {
            if !is_by_member(program, channel) {
                agenda.due.push(Reverse(channel));
                continue;
            }
            let (process, member) = (program.owner(channel), program.locate(channel).1);
            let trigger = agenda.timed.binary_search_by_key(&process, |timed| timed.process).ok();
            let has_row =
                |&at: &usize| agenda.timed[at].take_back(program, self.time, member).is_some();
            let Some(trigger) = trigger.filter(has_row) else {
                let name = program.channel_name(channel);
                return Err(damaged(&format!("{name} was left due, and has no time there")));
            };
            agenda.arm(program, trigger);
        }
        Ok(())
    }
}
