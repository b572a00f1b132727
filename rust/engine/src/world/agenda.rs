//! What is scheduled: the changes of watches, triggers, the steps of kernels and delayed events.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::World;
use crate::halt::{Invalid, Outcome};
use crate::history::Store;
use crate::program::{Kind, Process, Role};
use crate::queues::{Heap, Queue};
use crate::setup::{Scratch, Setup, split};

/// An event that a delay has scheduled.
pub struct Pending {
    pub time: f64,
    /// Events due at one instant fire in the order in which they were scheduled.
    pub number: u64,
    pub channel: u32,
    pub marks: Box<[f64]>,
}

impl Ord for Pending {
    fn cmp(&self, other: &Self) -> Ordering {
        other.time.total_cmp(&self.time).then(other.number.cmp(&self.number))
    }
}

impl PartialOrd for Pending {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Pending {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pending {}

/// The events that are certain to come, as a run hands them to the next.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Backlog {
    /// The pending delayed events, in no order. A channel tells the process and the member.
    pub time: Vec<f64>,
    pub channel: Vec<u32>,
    /// Of two at one time, that with the lower number was scheduled first, and fires first.
    pub number: Vec<u64>,
    /// The marks of those events end to end, each event's in the order of its process.
    pub marks: Vec<f64>,
    /// The channels of the triggers that have yet to fire at the instant at which the run ended.
    pub due: Vec<u32>,
}

pub struct Agenda {
    /// The earliest time that is scheduled, as of the last `settle`.
    pub next: f64,
    pub has_delays: bool,
    pub pending: BinaryHeap<Pending>,
    /// The channels of the triggers that fire at this instant.
    pub due: BinaryHeap<Reverse<u32>>,
    /// The members of the watches, then the timed triggers, then the pieces of the step kernels.
    pub(super) queue: Heap,
    /// Each timed trigger's process, and how many of its times have passed.
    timed: Vec<(usize, usize)>,
    first_timed: u32,
    /// The first item of each term's pieces, and then the number of items.
    piece_starts: Vec<u32>,
    scheduled: u64,
    /// Room for the items that are due together.
    ticking: Vec<u32>,
}

impl Agenda {
    pub fn new(setup: &Setup, t_start: f64) -> Self {
        let (program, mut timed, mut has_delays) = (&setup.program, Vec::new(), false);
        let scheduled = (0..program.processes.len()).rev().zip(program.processes.iter().rev());
        for (number, process) in scheduled.take_while(|(_, process)| process.kind.rank() > 2) {
            match &process.kind {
                Kind::Trigger { at, .. } if at.is_empty() => {}
                Kind::Trigger { at, .. } => {
                    timed.push((number, at.partition_point(|&at| at < t_start)))
                }
                _ => has_delays = true,
            }
        }
        let first_timed = setup.upkeep().watch_starts[program.watches.len()];
        let mut piece_starts = vec![first_timed + timed.len() as u32];
        for (term, tables) in setup.terms.iter().enumerate() {
            piece_starts.push(piece_starts[term] + tables.breaks.len() as u32);
        }
        let mut agenda = Self {
            next: f64::INFINITY,
            has_delays,
            pending: BinaryHeap::new(),
            due: BinaryHeap::new(),
            queue: Heap::new(piece_starts[setup.terms.len()] as usize),
            timed,
            first_timed,
            piece_starts,
            scheduled: 0,
            ticking: Vec::new(),
        };
        (0..agenda.timed.len()).for_each(|trigger| agenda.arm(setup, trigger));
        agenda
    }

    /// Whether nothing can ever be scheduled.
    pub fn is_unused(&self) -> bool {
        !self.has_delays && self.piece_starts.last() == Some(&0)
    }

    /// Whether only watches have anything ahead.
    pub fn is_spent(&self) -> bool {
        let items = self.first_timed..self.piece_starts[self.piece_starts.len() - 1];
        self.pending.is_empty()
            && items.into_iter().all(|item| self.queue.time(item) == f64::INFINITY)
    }

    pub fn bytes(&self) -> usize {
        let marks = self.pending.peek().map_or(0, |event| size_of_val(&*event.marks));
        self.pending.len() * (size_of::<Pending>() + marks)
    }

    /// Schedules a delayed event.
    pub fn push(&mut self, time: f64, channel: u32, marks: Box<[f64]>) {
        self.scheduled += 1;
        self.pending.push(Pending { time, number: self.scheduled, channel, marks });
    }

    fn arm(&mut self, setup: &Setup, trigger: usize) {
        let (process, passed) = self.timed[trigger];
        if let Kind::Trigger { at, .. } = &setup.program.processes[process].kind {
            let time = at.get(passed).copied().unwrap_or(f64::INFINITY);
            self.queue.set(self.first_timed + trigger as u32, time);
        }
    }
}

impl World<'_> {
    /// What is still to come after a run that has ended at `time`, in any way but a failure. Some
    /// of it is due at that very time if the run halted within an instant.
    pub fn export_backlog(&self, time: f64) -> Backlog {
        let Agenda { pending, due, timed, first_timed, queue, .. } = &self.agenda;
        let unseen = (*first_timed..).zip(timed).filter(|&(item, _)| queue.time(item) <= time);
        let unseen = unseen.flat_map(|(_, &(process, passed))| {
            let Process { first, size, kind, .. } = &self.program.processes[process];
            let at = if let Kind::Trigger { at, .. } = kind { &at[passed..] } else { &[] };
            at.iter().take_while(move |&&at| at <= time).flat_map(move |_| *first..first + size)
        });
        Backlog {
            time: pending.iter().map(|event| event.time).collect(),
            channel: pending.iter().map(|event| event.channel).collect(),
            number: pending.iter().map(|event| event.number).collect(),
            marks: pending.iter().flat_map(|event| &event.marks).copied().collect(),
            due: due.iter().map(|&Reverse(channel)| channel).chain(unseen).collect(),
        }
    }

    /// Gives a backlog to a run that starts at the time of the export, before its first `settle`.
    ///
    /// Timed triggers then fire at the start only if the backlog has them as due. Watches are left
    /// alone, and what they have made due is kept.
    pub fn import_backlog(&mut self, backlog: &Backlog) -> Result<(), Invalid> {
        let (program, Backlog { time, channel, number, marks, due }) = (self.program, backlog);
        let process = |channel| (channel < program.channels()).then(|| program.locate(channel).0);
        let is_of = |channel, rank| process(channel).is_some_and(|one| one.kind.rank() == rank);
        let width = |&channel: &u32| process(channel).map_or(0, |process| process.marks.len());
        let is_valid = [channel.len(), number.len()] == [time.len(); 2]
            && time.iter().all(|time| *time >= self.time)
            && channel.iter().all(|&channel| is_of(channel, 3))
            && channel.iter().map(width).sum::<usize>() == marks.len()
            && due.iter().all(|&channel| is_of(channel, 4));
        if !is_valid {
            return Err(Invalid("the pending events of the run do not fit the model".into()));
        }
        let (agenda, mut marks) = (&mut self.agenda, marks.iter().copied());
        let events = time.iter().zip(channel).zip(number).map(|((&time, channel), &number)| {
            let marks = marks.by_ref().take(width(channel)).collect();
            Pending { time, number, channel: *channel, marks }
        });
        agenda.pending = events.collect();
        agenda.scheduled = number.iter().copied().max().unwrap_or(0);
        agenda.due.extend(due.iter().copied().map(Reverse));
        for trigger in 0..agenda.timed.len() {
            if let Kind::Trigger { at, .. } = &program.processes[agenda.timed[trigger].0].kind {
                agenda.timed[trigger].1 = at.partition_point(|&at| at <= self.time);
            }
            agenda.arm(self.setup, trigger);
        }
        Ok(())
    }

    /// Brings all that follows from the touched keys up to date, and fires all that is due now.
    pub fn settle(&mut self) -> Outcome {
        loop {
            self.propagate()?;
            let (time, _) = self.agenda.queue.first();
            let delayed = self.agenda.pending.peek().map_or(f64::INFINITY, |event| event.time);
            if time <= self.time {
                self.tick_all()?;
                continue;
            }
            // Clocks see each event of an instant, and the steps that time makes there as one.
            self.review_clocks()?;
            if let Some(channel) = self.next_trigger() {
                self.fire(channel)?;
            } else if delayed <= self.time {
                self.deliver()?;
            } else {
                self.agenda.next = time.min(delayed);
                return Ok(());
            }
        }
    }

    /// Takes the first of the due triggers that still has cause to fire.
    fn next_trigger(&mut self) -> Option<u32> {
        loop {
            let Reverse(channel) = self.agenda.due.pop()?;
            let (process, member) = self.program.locate(channel);
            let Kind::Trigger { condition: Some(first_cell), .. } = process.kind else {
                return Some(channel);
            };
            // If its condition failed and came back while it waited, only the last turn counts.
            let is_repeated = self.agenda.due.peek() == Some(&Reverse(channel));
            if !is_repeated && self.state.cells[(first_cell + member) as usize] != 0.0 {
                return Some(channel);
            }
        }
    }

    /// Totals come first, then switches, and conditions last, so that none reads a stale value.
    fn propagate(&mut self) -> Outcome {
        let (from, upkeep) = (self.settled, self.upkeep);
        if from == self.touched.len() {
            return Ok(());
        }
        self.for_readers(from, &upkeep.summands, |world, _, summands| {
            summands.iter().for_each(|&summand| world.update_summand(summand));
            Ok(())
        })?;
        self.for_readers(from, &upkeep.switches, Self::review_readers)?;
        if self.motion.is_some() {
            let steers =
                |&key: &u32| key != self.setup.layout.keys.flow && !upkeep.flows.of(key).is_empty();
            if self.touched[from..].iter().any(steers) {
                self.cut_step([]);
            }
        }
        self.for_readers(from, &upkeep.conditions, Self::review_readers)?;
        self.settled = self.touched.len();
        Ok(())
    }

    /// Visits each touched key from a place on with its readers, also those touched meanwhile.
    #[inline]
    fn for_readers(
        &mut self,
        mut place: usize,
        readers: &crate::setup::Lists<u32>,
        mut visit: impl FnMut(&mut Self, u32, &[u32]) -> Outcome,
    ) -> Outcome {
        while let Some(&key) = self.touched.get(place).filter(|_| !readers.items().is_empty()) {
            let readers = readers.of(key);
            if !readers.is_empty() {
                visit(self, key, readers)?;
            }
            place += 1;
        }
        Ok(())
    }

    /// Deals with all items that are due. Conditions wait until what they read has changed, so
    /// that none sees one half of an instant.
    fn tick_all(&mut self) -> Outcome {
        let mut items = std::mem::take(&mut self.agenda.ticking);
        while self.agenda.queue.first().0 <= self.time {
            let (_, item) = self.agenda.queue.first();
            self.agenda.queue.set(item, f64::INFINITY);
            items.push(item);
        }
        items.sort_unstable();
        let (program, upkeep, first_timed) = (self.program, self.upkeep, self.agenda.first_timed);
        let is_condition = |item: u32| {
            item < first_timed
                && program.watches[split(&upkeep.watch_starts, item).0].role != Role::Switch
        };
        // What has not been dealt with stays due, also if the run halts meanwhile.
        items.iter().for_each(|&item| self.agenda.queue.set(item, self.time));
        let must_wait = !items.iter().all(|&item| is_condition(item));
        for item in items.drain(..).filter(|&item| !(must_wait && is_condition(item))) {
            self.tick(item)?;
        }
        self.agenda.ticking = items;
        Ok(())
    }

    fn tick(&mut self, item: u32) -> Outcome {
        if item < self.agenda.first_timed {
            self.review(item)?;
        } else if item < self.agenda.piece_starts[0] {
            let trigger = (item - self.agenda.first_timed) as usize;
            let process = &self.program.processes[self.agenda.timed[trigger].0];
            self.agenda.due.extend((process.first..process.first + process.size).map(Reverse));
            self.agenda.timed[trigger].1 += 1;
            self.agenda.arm(self.setup, trigger);
        } else {
            let (term, piece) = split(&self.agenda.piece_starts, item);
            self.enter_piece(term, piece as usize);
        }
        self.work()
    }

    /// Applies every increment of a step kernel that is due.
    pub(super) fn age_steps(&mut self) {
        for term in 0..self.program.terms.len() {
            let first = self.agenda.piece_starts[term];
            for item in first..self.agenda.piece_starts[term + 1] {
                while self.agenda.queue.time(item) <= self.time {
                    self.enter_piece(term, (item - first) as usize);
                }
            }
        }
    }

    /// Moves the event that is next due into a piece of a step kernel.
    pub(super) fn enter_piece(&mut self, number: usize, piece: usize) {
        let Store::Steps(steps) = &mut self.state.stores[number] else { return };
        let (term, tables) = (&self.program.terms[number], &self.setup.terms[number]);
        let first = self.setup.layout.keys.terms[number];
        let scratch = &mut Scratch {
            program: self.program,
            cells: &self.setup.cells,
            registers: &mut self.registers,
        };
        let sums = &mut self.state.cells[first as usize..][..term.size as usize];
        steps.enter((term, tables), scratch, piece, sums, |slot| self.touched.push(first + slot));
        for piece in piece.max(1)..tables.breaks.len().min(piece + 2) {
            self.agenda
                .queue
                .set(self.agenda.piece_starts[number] + piece as u32, steps.due(tables, piece));
        }
    }
}
