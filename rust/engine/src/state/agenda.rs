//! What is scheduled: the changes of watches, triggers, the steps of kernels and delayed events.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use crate::program::Kind;
use crate::queues::{Heap, IndexedQueue, Queue};
use crate::setup::Setup;

/// An event that a delay has scheduled.
#[derive(Clone)]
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

    /// The heap's comparison, without a branch.
    fn le(&self, other: &Self) -> bool {
        (other.time < self.time) | (other.time == self.time) & (other.number <= self.number)
    }
}

impl PartialEq for Pending {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Pending {}

#[derive(Clone)]
pub struct Agenda {
    /// The earliest time that is scheduled, as of the last `settle`.
    pub next: f64,

    pub pending: BinaryHeap<Pending>,
    /// The channels of the triggers that fire at this instant.
    pub due: BinaryHeap<Reverse<u32>>,
    /// The members of the watches, then the timed triggers, then the pieces of the step kernels,
    /// and last the check of linear flows that grow.
    pub queue: Heap,
    /// Each timed trigger's process, and how many of its times have passed.
    pub timed: Vec<(usize, usize)>,
    pub first_timed: u32,
    /// The first item of each term's pieces, and then their end.
    pub piece_starts: Vec<u32>,
    pub scheduled: u64,
}

impl Agenda {
    pub fn new(setup: &Setup, t_start: f64) -> Self {
        let (program, mut timed) = (&setup.program, Vec::new());
        for (number, process) in program.processes.iter().enumerate().rev() {
            let Kind::Trigger { at, .. } = &process.kind else { break };
            timed
                .extend((!at.is_empty()).then(|| (number, at.partition_point(|&at| at < t_start))));
        }
        let first_timed = setup.derived_readers().watch_starts[program.watches.len()];
        let mut piece_starts = vec![first_timed + timed.len() as u32];
        for (term, tables) in setup.terms.iter().enumerate() {
            piece_starts.push(piece_starts[term] + tables.breaks.len() as u32);
        }
        let mut agenda = Self {
            next: f64::INFINITY,
            pending: BinaryHeap::new(),
            due: BinaryHeap::new(),
            queue: Heap::new(piece_starts[setup.terms.len()] as usize + 1),
            timed,
            first_timed,
            piece_starts,
            scheduled: 0,
        };
        (0..agenda.timed.len()).for_each(|trigger| agenda.arm(setup, trigger));
        agenda
    }

    pub fn growth_check(&self) -> u32 {
        self.piece_starts[self.piece_starts.len() - 1]
    }

    /// Whether only watches have anything ahead.
    pub fn is_spent(&self) -> bool {
        let items = self.first_timed..self.growth_check();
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

    pub fn arm(&mut self, setup: &Setup, trigger: usize) {
        let (process, passed) = self.timed[trigger];
        if let Kind::Trigger { at, .. } = &setup.program.processes[process].kind {
            let time = at.get(passed).copied().unwrap_or(f64::INFINITY);
            self.queue.set(self.first_timed + trigger as u32, time);
        }
    }
}
