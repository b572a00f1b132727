//! What a run hands to the one that resumes it, besides its counts and variables.
//!
//! It is the state of the model and of no sampler, as named arrays of doubles. Users store these,
//! so their layout in `docs/stored-runs.md` is a promise.

use super::{Backlog, World};
use crate::clocks::Ages;
use crate::eval::{Key, as_index};
use crate::halt::{Halt, Invalid, Outcome};
use crate::program::{Program, Role, Watch};
use crate::samplers::branching::Progeny;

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

    fn reals(&self, name: &str) -> Result<Vec<f64>, Invalid> {
        self.find(name).cloned().ok_or_else(|| Invalid(format!("it lacks '{name}'")))
    }

    fn integers(&self, name: &str) -> Result<Vec<u32>, Invalid> {
        let whole = |value| as_index(value, 1 << 31).map(|value| value as u32);
        let integers: Option<_> = self.reals(name)?.into_iter().map(whole).collect();
        integers.ok_or_else(|| Invalid(format!("'{name}' holds a number that is no channel")))
    }
}

fn doubles<T: Into<f64>>(values: impl IntoIterator<Item = T>) -> Vec<f64> {
    values.into_iter().map(Into::into).collect()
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
    /// The memory of a run that has ended at `time`. It is empty if the run cannot go on.
    pub fn memory(&mut self, time: f64) -> Memory {
        let (program, mut memory) = (self.program, Memory::new());
        let mut add = |name: &str, values| memory.push((name.into(), values));
        match self.unborn.take().filter(|_| !program.terms.is_empty()) {
            Some(Progeny { time, channel, mothers }) => {
                add("unborn.time", time);
                add("unborn.channel", doubles(channel));
                add("unborn.mothers", mothers);
            }
            None if !self.keeps_history && !program.terms.is_empty() => return memory,
            None => {}
        }
        for (term, values) in self.export_history(time).into_iter().enumerate() {
            add(&format!("history.{term}"), values);
        }
        if program.flows.is_some() {
            let trajectory = &self.state.trajectory;
            add("flows.errors", trajectory.error.export(&trajectory.path, trajectory.place(time)));
            add("flows.doubts", self.export_doubts(time));
        }
        if program.channels() > program.rates() {
            let Ages { clock, is_enabled, start, base, floor } = self.export_clocks(time);
            add("clocks.channel", doubles(clock.iter().map(|clock| program.rates() + clock)));
            add("clocks.enabled", doubles(is_enabled));
            add("clocks.start", start);
            add("clocks.base", base);
            add("clocks.floor", floor);
            let Backlog { time, channel, number, marks, due } = self.export_backlog(time);
            add("pending.time", time);
            add("pending.channel", doubles(channel));
            add("pending.order", number.into_iter().map(|number| number as f64).collect());
            add("pending.marks", marks);
            add("triggers.due", doubles(due));
            let held = program.conditions().flat_map(|(watch, first)| {
                let cells = &self.state.cells[watch.first_cell as usize..][..watch.size as usize];
                (first..).zip(cells).filter(|(_, cell)| **cell != 0.0).map(|(channel, _)| channel)
            });
            add("triggers.held", doubles(held));
        }
        memory
    }

    /// Takes the place of the start of a fresh run.
    pub(super) fn resume(&mut self, from: &Resumption) -> Outcome {
        let time = self.time;
        let damaged = |fault| Halt::failure(time, format!("the run to resume is damaged: {fault}"));
        self.restore_past(from).map_err(damaged)?;
        let terms = (0..).map_while(|term| from.find(&format!("history.{term}")).cloned());
        self.import_history(&terms.collect::<Vec<_>>())?;
        self.start_totals();
        if let Some(errors) = from.find("flows.errors") {
            let imported = self.state.trajectory.error.import(errors);
            imported.ok_or_else(|| damaged(Invalid("'flows.errors' does not fit".into())))?;
        } else {
            self.state.trajectory.error.assume_absolute();
        }
        let doubts = from.find("flows.doubts").map_or(&[][..], |rows| rows.as_chunks().0);
        if self.program.channels() == self.program.rates() {
            return self.start_watches(None, doubts);
        }
        let mut held = from.integers("triggers.held").map_err(damaged)?;
        held.sort_unstable();
        self.restore_schedule(from).map_err(damaged)?;
        // The clocks are restored first, as a run may stop as soon as its conditions are read.
        self.start_watches(Some(&held), doubts)
    }

    fn restore_past(&mut self, from: &Resumption) -> Result<(), Invalid> {
        if from.sparse.len() != self.state.sparse.len() {
            return Err(Invalid("it lacks sparse state".into()));
        }
        for (stored, cells) in self.state.sparse.iter_mut().zip(&from.sparse) {
            stored.extend(cells.iter().copied());
        }
        if from.find("unborn.time").is_some() {
            self.unborn = Some(Progeny {
                time: from.reals("unborn.time")?,
                channel: from.integers("unborn.channel")?,
                mothers: from.reals("unborn.mothers")?,
            });
        } else if !self.program.terms.is_empty() {
            from.reals("history.0")?;
        }
        Ok(())
    }

    fn restore_schedule(&mut self, from: &Resumption) -> Result<(), Invalid> {
        let (channels, rates) = (from.integers("clocks.channel")?, self.program.rates());
        self.import_clocks(&Ages {
            clock: channels.into_iter().map(|channel| channel.wrapping_sub(rates)).collect(),
            is_enabled: from.reals("clocks.enabled")?.into_iter().map(|x| x != 0.0).collect(),
            start: from.reals("clocks.start")?,
            base: from.reals("clocks.base")?,
            floor: from.reals("clocks.floor")?,
        })?;
        let order = from.reals("pending.order")?.into_iter();
        self.import_backlog(&Backlog {
            time: from.reals("pending.time")?,
            channel: from.integers("pending.channel")?,
            number: order.map(|number| (number as u64).min(1 << 53)).collect(),
            marks: from.reals("pending.marks")?,
            due: from.integers("triggers.due")?,
        })
    }
}
