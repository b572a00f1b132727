//! What a run leaves behind: its events, its saved states and its end.

mod saves;

use crate::eval::Key;
use crate::halt::{Halt, Status};
use crate::program::{Process, Program};
use crate::run::Request;
use crate::world::Memory;

/// Events in time order.
#[derive(Clone, Debug, Default)]
pub struct Log {
    pub time: Vec<f64>,
    pub channel: Vec<u32>,
    /// For each mark of the program, NaN where an event has none.
    pub marks: Vec<Vec<f64>>,
    /// Each event's cause, from a sampler that knows it.
    pub parent: Option<Vec<i32>>,
}

/// Counters of work, which do not depend on the machine's speed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    pub events: u64,
    pub rejected: u64,
    pub ode_steps: u64,
}

#[derive(Debug, Default)]
pub struct Record {
    pub status: Status,
    pub t_end: f64,
    /// Set if the status is `Failed`.
    pub failure: Option<Box<Halt>>,
    /// The number of events of each channel.
    pub counts: Vec<u64>,
    pub log: Option<Log>,
    /// The times of the saved rows, and the rows, each the saved outputs end to end.
    pub times: Vec<f64>,
    pub rows: Vec<f64>,
    /// All outputs at the end.
    pub finals: Vec<f64>,
    pub sparse: Vec<Vec<(Key, f64)>>,
    /// Empty if the program remembers nothing.
    pub memory: Memory,
    pub stats: Stats,
    /// The events at this instant whose rows are still to be saved.
    unsaved: usize,
}

impl Record {
    pub fn new(program: &Program, request: &Request) -> Self {
        let log = || Log { marks: vec![Vec::new(); program.marks.len()], ..Log::default() };
        Self {
            counts: vec![0; program.channels() as usize],
            log: request.keep_events.then(log),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub fn add(&mut self, time: f64, channel: u32) {
        self.counts[channel as usize] += 1;
        if let Some(log) = &mut self.log {
            log.time.push(time);
            log.channel.push(channel);
        }
    }

    /// Keeps the marks, which are in their registers, of the event that was just added.
    #[inline]
    pub fn add_marks(&mut self, program: &Program, process: &Process, registers: &[f64]) {
        let Some(log) = &mut self.log else { return };
        for draw in &process.marks {
            let values = &mut log.marks[draw.mark as usize];
            values.resize(log.time.len() - 1, f64::NAN);
            values.push(registers[program.marks[draw.mark as usize].register as usize]);
        }
    }

    pub fn bytes_per_event(&self) -> usize {
        let bytes = |log: &Log| 12 + 8 * log.marks.len() + if log.parent.is_some() { 4 } else { 0 };
        self.log.as_ref().map_or(0, bytes)
    }

    /// The bytes that grow with the number of events.
    pub fn bytes(&self, request: &Request) -> usize {
        let rows = if request.saves_events { 8 * (self.times.len() + self.rows.len()) } else { 0 };
        rows + self.log.as_ref().map_or(0, |log| log.time.len() * self.bytes_per_event())
    }
}
