//! What a run hands to the one that resumes it, besides its counts and variables.
//!
//! It is the state of the model and of no sampler, as named arrays of doubles. Users store these,
//! so their layout in `docs/stored-runs.md` is a promise.

use std::cmp::Reverse;

use super::World;
use crate::eval::{Key, as_index};
use crate::halt::{Halt, Outcome};
use crate::program::{Kind, Program, Role, Watch};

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
    fn array(&self, name: &str) -> &[f64] {
        self.memory.iter().find(|(other, _)| other == name).map_or(&[], |(_, values)| values)
    }
}

impl Program {
    /// Whether its future depends on more than its counts, variables and sparse state.
    pub fn remembers(&self) -> bool {
        !self.terms.is_empty() || self.channels() > self.rates()
    }

    /// The watches of triggers, each with the channel of its first member.
    fn conditions(&self) -> impl Iterator<Item = (&Watch, u32)> {
        self.watches.iter().filter_map(|watch| match watch.role {
            Role::Trigger { process, .. } => Some((watch, self.processes[process as usize].first)),
            _ => None,
        })
    }
}

impl World<'_> {
    /// The memory of a run that has ended at `time`.
    pub fn memory(&mut self, _time: f64) -> Memory {
        let mut held = Vec::new();
        for (watch, first) in self.program.conditions() {
            let cells = &self.state.cells[watch.first_cell as usize..][..watch.size as usize];
            held.extend((first..).zip(cells).filter(|(_, cell)| **cell != 0.0).map(|(k, _)| k));
        }
        let due = self.due_triggers();
        let as_doubles = |channels: Vec<u32>| channels.into_iter().map(f64::from).collect();
        vec![("held".into(), as_doubles(held)), ("due".into(), as_doubles(due))]
    }

    /// Takes the place of the start of a fresh run.
    pub(super) fn resume(&mut self, from: &Resumption) -> Outcome {
        if from.sparse.len() != self.state.sparse.len() {
            return Err(self.damaged("sparse state"));
        }
        for (stored, cells) in self.state.sparse.iter_mut().zip(&from.sparse) {
            stored.extend(cells.iter().copied());
        }
        self.start_totals();
        let mut held = self.triggers(from, "held")?;
        held.sort_unstable();
        self.start_watches(Some(&held))?;
        let due = self.triggers(from, "due")?;
        self.agenda.due.extend(due.into_iter().map(Reverse));
        self.start_clocks()
    }

    fn triggers(&self, from: &Resumption, name: &str) -> Outcome<Vec<u32>> {
        let trigger = |&number: &f64| {
            let channel = as_index(number, self.program.channels() as usize)? as u32;
            matches!(self.program.locate(channel).0.kind, Kind::Trigger { .. }).then_some(channel)
        };
        let channels: Option<_> = from.array(name).iter().map(trigger).collect();
        channels.ok_or_else(|| self.damaged("triggers"))
    }

    fn damaged(&self, what: &str) -> Box<Halt> {
        let message = format!("the run to resume is damaged: its {what} do not fit the model");
        Halt::failure(self.time, message)
    }
}
