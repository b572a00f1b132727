//! History terms: sums of a kernel over past events, updated along each event's route.

mod steps;
mod stored;
pub(super) mod trace;

use crate::program::{Program, Shape, Term};
use crate::setup::TermTables;
use steps::Steps;
use stored::Stored;
use trace::Trace;

/// What a run keeps of one term.
#[derive(Clone)]
pub enum Store {
    Trace(Trace),
    Steps(Steps),
    Stored(Stored),
}

impl Store {
    pub fn new(program: &Program, term: &Term, tables: &TermTables, time: f64) -> Self {
        match &term.shape {
            Shape::Trace { order, .. } => Self::Trace(Trace::new(term.size, *order, tables, time)),
            Shape::Steps { .. } => Self::Steps(Steps::new(program, term, tables)),
            Shape::Stored { variables, profile, .. } => {
                Self::Stored(Stored::new(term.size, variables.len(), profile.is_some()))
            }
        }
    }

    /// Its content as of `time`, which is no earlier than its last event, in terms of the model:
    ///
    /// - a trace: for each slot, the sum for each power of the age;
    /// - steps: for each slot, what the events past the kernel's last edge add for good; then for
    ///   each other event, in order, its time, its member and its process's marks;
    /// - stored events: for each, its slot, its time, its weight and its further columns.
    pub fn export(&self, tables: &TermTables, time: f64) -> Vec<f64> {
        match self {
            Self::Trace(trace) => trace.export(tables, time),
            Self::Steps(steps) => steps.export(),
            Self::Stored(stored) => stored.export(),
        }
    }

    pub fn steps(&mut self) -> Option<&mut Steps> {
        if let Self::Steps(steps) = self { Some(steps) } else { None }
    }

    /// The bytes of the past events that it holds.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Trace(_) => 0,
            Self::Steps(steps) => steps.bytes(),
            Self::Stored(stored) => stored.bytes(),
        }
    }
}
