//! What is scheduled: the changes of watches, triggers, the steps of kernels and delayed events.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::World;
use crate::halt::Outcome;
use crate::history::Store;
use crate::program::{Kind, Process};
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
}

impl Agenda {
    pub fn new(setup: &Setup, t_start: f64) -> Self {
        let (program, mut timed, mut has_delays) = (&setup.program, Vec::new(), false);
        let scheduled = (0..program.processes.len()).rev().zip(program.processes.iter().rev());
        for (number, process) in scheduled.take_while(|(_, process)| process.kind.rank() > 2) {
            match &process.kind {
                Kind::Trigger { at } if at.is_empty() => {}
                Kind::Trigger { at } => {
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
        if let Kind::Trigger { at } = &setup.program.processes[process].kind {
            let time = at.get(passed).copied().unwrap_or(f64::INFINITY);
            self.queue.set(self.first_timed + trigger as u32, time);
        }
    }
}

impl World<'_> {
    /// Brings all that follows from the touched keys up to date, and fires all that is due now.
    pub fn settle(&mut self) -> Outcome {
        loop {
            self.propagate()?;
            let (time, item) = self.agenda.queue.first();
            let delayed = self.agenda.pending.peek().map_or(f64::INFINITY, |event| event.time);
            if time <= self.time {
                self.tick(item)?;
                continue;
            }
            // Clocks see each event of an instant, and the steps that time makes there as one.
            self.review_clocks()?;
            if let Some(Reverse(channel)) = self.agenda.due.pop() {
                self.fire(channel)?;
            } else if delayed <= self.time {
                self.deliver()?;
            } else {
                self.agenda.next = time.min(delayed);
                return Ok(());
            }
        }
    }

    /// The channels of the triggers that are still to fire at this instant.
    pub(super) fn due_triggers(&self) -> Vec<u32> {
        let mut due: Vec<u32> = self.agenda.due.iter().map(|channel| channel.0).collect();
        for &(process, passed) in &self.agenda.timed {
            let process = &self.program.processes[process];
            let Kind::Trigger { at } = &process.kind else { continue };
            for _ in at[passed..].iter().take_while(|&&at| at <= self.time) {
                due.extend(process.first..process.first + process.size);
            }
        }
        due
    }

    /// Totals come first, then switches, and conditions last, so that none reads a stale value.
    fn propagate(&mut self) -> Outcome {
        let (from, upkeep) = (self.settled, self.upkeep);
        if from == self.touched.len() {
            return Ok(());
        }
        self.for_readers(from, &upkeep.summands, |world, summand| {
            world.update_summand(summand);
            Ok(())
        })?;
        self.for_readers(from, &upkeep.switches, Self::review)?;
        if self.motion.is_some() {
            let steers =
                |&key: &u32| key != self.setup.layout.keys.flow && !upkeep.flows.of(key).is_empty();
            if self.touched[from..].iter().any(steers) {
                self.cut_step([]);
            }
        }
        self.for_readers(from, &upkeep.conditions, Self::review)?;
        self.settled = self.touched.len();
        Ok(())
    }

    /// Visits the readers of the touched keys from a place on, and of those touched meanwhile.
    #[inline]
    fn for_readers(
        &mut self,
        mut place: usize,
        readers: &crate::setup::Lists<u32>,
        mut visit: impl FnMut(&mut Self, u32) -> Outcome,
    ) -> Outcome {
        while let Some(&key) = self.touched.get(place).filter(|_| !readers.items().is_empty()) {
            readers.of(key).iter().try_for_each(|&reader| visit(self, reader))?;
            place += 1;
        }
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

    /// Schedules the delayed event that follows one whose marks are in their registers.
    pub(super) fn schedule(&mut self, follower: &Process, member: u32) -> Outcome {
        let Kind::Delayed { delay, .. } = &follower.kind else { return Ok(()) };
        let channel = follower.first + member;
        let wait = self.sample(delay, member, true).map_err(|fault| {
            self.blame(
                channel,
                format!("cannot be scheduled, as the law of its delay is invalid: {fault}"),
            )
        })?;
        if wait < f64::INFINITY {
            let marks = follower.marks.iter().map(|draw| &self.program.marks[draw.mark as usize]);
            let marks = marks.map(|mark| self.registers[mark.register as usize]).collect();
            self.agenda.push(self.time + wait, channel, marks);
        }
        Ok(())
    }

    fn deliver(&mut self) -> Outcome {
        let Some(event) = self.agenda.pending.pop() else { return Ok(()) };
        for (draw, &value) in self.program.locate(event.channel).0.marks.iter().zip(&event.marks) {
            self.registers[self.program.marks[draw.mark as usize].register as usize] = value;
        }
        self.happen(event.channel)?;
        self.count_event()
    }
}
