//! What a run is asked to do.

use super::log::Log;
use crate::halt::{Checked, Invalid};
use crate::program::Program;
use crate::setup::Setup;
use crate::state::Resumption;

#[derive(Clone, Debug)]
pub struct Request {
    pub t_start: f64,
    pub t_end: f64,
    /// Sorted, and within the run.
    pub save_at: Vec<f64>,
    /// Whether to save a row at each event instead.
    pub saves_events: bool,
    /// The outputs that a row holds.
    pub outputs: Vec<u32>,
    pub keep_events: bool,
    /// Events up to `t_start`, which feed the history terms.
    pub history: Log,
    pub resumes: Option<Resumption>,
    pub max_events: u64,
    pub max_memory: usize,
}

impl Request {
    /// A run from 0 that keeps its events and saves nothing.
    pub fn until(t_end: f64) -> Self {
        Self {
            t_start: 0.0,
            t_end,
            save_at: Vec::new(),
            saves_events: false,
            outputs: Vec::new(),
            keep_events: true,
            history: Log::default(),
            resumes: None,
            max_events: u64::MAX,
            max_memory: 1 << 31,
        }
    }

    pub fn span(&self) -> f64 {
        self.t_end - self.t_start
    }

    /// The time of a row, or infinity after the last.
    pub fn save_time(&self, row: usize) -> f64 {
        self.save_at.get(row).copied().unwrap_or(f64::INFINITY)
    }

    /// Checks what the engine relies on. The Python side words these faults for users.
    pub fn check(&self, setup: &Setup) -> Checked {
        let (program, Log { time, channel, marks, .. }) = (&setup.program, &self.history);
        let is_valid = self.t_start.is_finite()
            && self.t_start <= self.t_end
            && self.save_at.is_sorted()
            && self.save_at.iter().all(|time| (self.t_start..=self.t_end).contains(time))
            && self.outputs.iter().all(|&output| (output as usize) < program.outputs.len())
            && time.is_sorted()
            && time.iter().all(|time| time.is_finite() && *time <= self.t_start)
            && channel.len() == time.len()
            && channel.iter().all(|&channel| channel < program.channels())
            && marks.iter().all(|values| values.len() == time.len());
        if is_valid { Ok(()) } else { Err(Invalid("the request does not fit the program".into())) }
    }

    /// The number of values in a row.
    pub fn width(&self, program: &Program) -> usize {
        self.outputs.iter().map(|&output| program.outputs[output as usize].size as usize).sum()
    }
}
