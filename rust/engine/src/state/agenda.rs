//! What is scheduled: the changes of watches, triggers, contacts, the steps of kernels and delays.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use super::timetables::Timed;
use crate::program::Program;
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
    /// The members of the watches, then the timed triggers, the graphs with contacts, the pieces of
    /// the step kernels, and last the checks and sweeps of linear flows.
    pub queue: Heap,
    pub timed: Vec<Timed>,
    /// For each graph with contacts, how many of their changes have passed.
    pub contacts: Vec<usize>,
    pub first_timed: u32,
    /// The first item of each term's pieces, and then their end.
    pub piece_starts: Vec<u32>,
    pub scheduled: u64,
}

impl Agenda {
    pub fn new(setup: &Setup, t_start: f64) -> Self {
        let (program, timed) = (&*setup.program, Timed::all(setup));
        let first_timed = setup.derived_readers().watch_starts[program.watches.len()];
        let mut piece_starts = vec![first_timed + (timed.len() + program.contacts.len()) as u32];
        for (term, tables) in setup.terms.iter().enumerate() {
            piece_starts.push(piece_starts[term] + tables.breaks.len() as u32);
        }
        let mut agenda = Self {
            next: f64::INFINITY,
            pending: BinaryHeap::new(),
            due: BinaryHeap::new(),
            queue: Heap::new(piece_starts[setup.terms.len()] as usize + 1),
            timed,
            contacts: vec![0; program.contacts.len()],
            first_timed,
            piece_starts,
            scheduled: 0,
        };
        agenda.pass_times(program, |at| at < t_start);
        agenda
    }

    /// Takes the times of triggers and contacts as passed as far as a condition holds.
    pub fn pass_times(&mut self, program: &Program, has_passed: impl Fn(f64) -> bool) {
        for trigger in 0..self.timed.len() {
            let timed = &mut self.timed[trigger];
            timed.passed = timed.rows(program).0.partition_point(|&at| has_passed(at));
            self.arm(program, trigger);
        }
        for (graph, contacts) in program.contacts.iter().enumerate() {
            self.pass_contacts(program, graph, contacts.at.partition_point(|&at| has_passed(at)));
        }
    }

    pub fn first_contacts(&self) -> u32 {
        self.first_timed + self.timed.len() as u32
    }

    pub fn systems_item(&self) -> u32 {
        self.piece_starts[self.piece_starts.len() - 1]
    }

    /// Whether only watches have anything ahead.
    pub fn is_spent(&self) -> bool {
        let items = self.first_timed..self.systems_item();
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

    /// Puts a trigger's next time in the queue. One that is NaN is an error of the run's start.
    #[inline]
    pub fn arm(&mut self, program: &Program, trigger: usize) {
        let time = self.timed[trigger].next(program).min(f64::INFINITY);
        self.queue.set(self.first_timed + trigger as u32, time);
    }

    #[inline]
    pub fn disarm(&mut self, trigger: usize) {
        self.queue.set(self.first_timed + trigger as u32, f64::INFINITY);
    }

    #[inline]
    pub fn pass_contacts(&mut self, program: &Program, graph: usize, passed: usize) {
        self.contacts[graph] = passed;
        let time = program.contacts[graph].at.get(passed).copied().unwrap_or(f64::INFINITY);
        self.queue.set(self.first_contacts() + graph as u32, time);
    }
}
