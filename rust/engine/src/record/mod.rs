//! What a run leaves behind: its events, its saved states and its end.

mod log;

mod request;

use crate::eval::Key;
use crate::halt::{Halt, Status};
use crate::program::{Process, Program};
use crate::state::Memory;

pub use log::Log;
pub use request::Request;

/// The most saved times, and saved values, for which a run has room at its start.
const FIRST_ROOM: usize = 1024;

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
    /// The keys of each sparse state, and their values.
    pub sparse: Vec<(Vec<Key>, Vec<f64>)>,
    /// Why the result may be wrong, for the user to be told.
    pub warning: Option<String>,
    /// Empty if the program remembers nothing.
    pub memory: Memory,
    pub stats: Stats,
    /// The next time at which the state is saved.
    pub next_save: f64,
    /// The events at this instant whose rows are still to be saved.
    pub unsaved: usize,
}

impl Record {
    pub fn new(program: &Program, request: &Request) -> Self {
        let log = || Log { marks: vec![Vec::new(); program.marks.len()], ..Log::default() };
        // Growing these step by step is a good part of a short run.
        let times = request.save_at.len().min(FIRST_ROOM);
        Self {
            counts: vec![0; program.channels() as usize],
            times: Vec::with_capacity(times),
            rows: Vec::with_capacity((times * request.width(program)).min(FIRST_ROOM)),
            log: request.keep_events.then(log),
            next_save: request.save_time(0),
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
    pub fn add_marks(&mut self, program: &Program, process: &Process, registers: &[f64]) {
        let Some(log) = &mut self.log else { return };
        for draw in &process.marks {
            let values = &mut log.marks[draw.mark as usize];
            values.resize(log.time.len() - 1, f64::NAN);
            values.push(registers[program.marks[draw.mark as usize].register as usize]);
        }
    }

    /// Gives the latest events NaN for the marks that they do not have.
    pub fn fill_marks(&mut self) {
        if let Some(log) = &mut self.log {
            log.marks.iter_mut().for_each(|values| values.resize(log.time.len(), f64::NAN));
        }
    }

    /// Gives back the room for growth of each list that has more than `spare` bytes of it.
    pub fn shrink(&mut self, spare: usize) {
        fn shrink<T>(list: &mut Vec<T>, spare: usize) {
            if (list.capacity() - list.len()) * size_of::<T>() > spare {
                list.shrink_to_fit();
            }
        }
        shrink(&mut self.times, spare);
        shrink(&mut self.rows, spare);
        if let Some(Log { time, channel, marks, parent }) = &mut self.log {
            shrink(channel, spare);
            marks.iter_mut().chain([time]).for_each(|values| shrink(values, spare));
            parent.iter_mut().for_each(|parents| shrink(parents, spare));
        }
    }

    /// The bytes of what a run that has ended leaves for the next: sparse state and its memory.
    pub fn bytes_to_resume(&self) -> usize {
        let keys: usize = self.sparse.iter().map(|(keys, _)| keys.len()).sum();
        let numbers: usize = self.memory.iter().map(|(_, values)| values.len()).sum();
        keys * size_of::<(Key, f64)>() + numbers * size_of::<f64>()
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

    /// How often the channel has fired that has fired most often, and that channel.
    pub fn busiest(&self) -> Option<(&u64, u32)> {
        self.counts.iter().zip(0..).max()
    }
}
