//! The program: all that the compiler hands to the engine, as one MessagePack value.
//!
//! Parameters and state are *cells* in one array of doubles; cell 0 holds 1. The members of all
//! processes are numbered in one sequence, as *channels*.

mod blob;
mod clock;
mod cluster;
mod compiled;
mod derived;
mod flows;
mod graph;
mod history;
mod inputs;
mod process;
mod product;
mod routine;
mod systems;
mod timetable;

use std::ops::Range;

use serde::Deserialize;

use crate::ode::{Choice, Settings};
use blob::Blob;

pub use clock::{Clock, Curve, Distribution, MOST_GUARDS, Test};
pub use cluster::{Cluster, Form, Influence, Kernel};
pub use compiled::{Code, Compiled, Compiling};
pub use derived::{Level, Role, Threshold, Total, Watch};
pub use flows::{Block, Flows};
pub use graph::{Graph, Procedural};
pub use history::{Drive, Monotone, Part, Route, Shape, Term};
pub use inputs::Inputs;
pub use process::{Assignment, Draw, Effect, Jump, Kind, Place, Process, Rank, Reaction, Via};
pub use product::{Factor, Product, Summed};
pub use routine::{Instruction, KEY_LENGTH, Loop, Over, Routine, Varies, input};
pub use systems::{Element, Increment, LinearSystem, MOST_VARIABLES, Spread, entry};
pub use timetable::{Contacts, Timetable};

#[cfg(test)]
pub mod tests;
mod verify;

#[derive(Debug, Default, Deserialize)]
pub struct Program {
    /// The first contents of the registers: the constants, and zeros.
    pub registers: Blob<f64>,
    pub cells: Blob<f64>,
    /// The cells before this one never change in a run.
    pub first_state: u32,
    /// In the order of their cells.
    pub quantities: Vec<Quantity>,
    /// Values that follow from parameters unless a run gives them, in the order of evaluation.
    pub formulas: Vec<(u32, Routine)>,
    /// Computes, once for a setup, the registers that depend on parameters alone.
    pub prologue: Routine,
    /// Whether a parameter decides which cell is read or written.
    pub parameters_index: bool,
    pub sparse: Vec<Sparse>,
    pub graphs: Vec<Graph>,
    pub marks: Vec<Mark>,
    pub processes: Vec<Process>,
    pub terms: Vec<Term>,
    pub totals: Vec<Total>,
    pub watches: Vec<Watch>,
    /// The flows that the stepper follows, and those in closed form, whose cells come next.
    pub flows: Option<Flows>,
    pub systems: Vec<LinearSystem>,
    /// How rates are integrated where there is no flow.
    settings: Option<Settings>,
    pub outputs: Vec<Output>,
    pub cluster: Option<Cluster>,
    pub factors: Vec<Factor>,
    /// In the order in which they are drawn.
    pub first_values: Vec<FirstValue>,
    pub contacts: Vec<Contacts>,
    pub tallies: Vec<Tally>,
    #[serde(skip)]
    channels: Channels,
    #[serde(skip)]
    pub compiling: Compiling,
    /// Whether an event is all that can change anything: nothing is scheduled, watched or summed,
    /// and nothing flows.
    #[serde(skip)]
    pub has_only_events: bool,
    /// Whether a reaction in the tables does no more than change its cells.
    #[serde(skip)]
    pub has_bare_reactions: bool,
}

#[derive(Debug, Default)]
struct Channels {
    /// Where the channels of each rank of kind end.
    ends: [u32; 5],
    /// The process of each channel. Empty if the processes are few enough to search.
    owners: Vec<u32>,
    /// If they are, the complement of the first channel of each but the first, and then 0.
    firsts: [u32; SEARCHED_PROCESSES - 1],
}

#[derive(Debug, Deserialize)]
pub struct Quantity {
    pub name: String,
    pub first: u32,
    pub size: u32,
    pub is_array: bool,
    pub is_count: bool,
    /// Whether something reads it at an index that depends on the state.
    pub is_picked: bool,
    /// Empty unless it has several dimensions.
    pub shape: Vec<u32>,
}

/// The law from which a run draws each element of a state, unless it is given a value.
#[derive(Debug, Deserialize)]
pub struct FirstValue {
    pub quantity: u32,
    pub from: Distribution,
}

#[derive(Debug, Deserialize)]
pub struct Sparse {
    pub name: String,
    pub default: f64,
    pub dimensions: usize,
}

#[derive(Debug, Deserialize)]
pub struct Mark {
    pub name: String,
    pub register: u32,
}

/// A state or an observable, as results hold it.
#[derive(Debug, Deserialize)]
pub struct Output {
    pub size: u32,
    pub source: Source,
}

#[derive(Debug, Deserialize)]
pub enum Source {
    Cells(u32),
    /// Cells that results hold as the bits of 64-bit integers, so that NumPy can view them so.
    Counts(u32),
    Computed {
        name: String,
        value: Box<Routine>,
    },
    /// A report.
    Drawn {
        name: String,
        from: Box<Distribution>,
    },
}

/// Counts the events of a process since the last report, for reports to read.
///
/// Its cells are that number for each member, then what the member's count in the record lacks of
/// its events since then, and last the time of that report.
#[derive(Debug, Deserialize)]
pub struct Tally {
    pub process: u32,
    pub first_cell: u32,
}

const SEARCHED_PROCESSES: usize = 4;

/// A flat index as the user writes it.
fn indices(mut flat: u32, shape: &[u32]) -> String {
    let mut later = String::new();
    for &size in shape.iter().skip(1).rev() {
        later = format!(", {}{later}", flat % size.max(1));
        flat /= size.max(1);
    }
    format!("{flat}{later}")
}

impl Program {
    fn link(&mut self) {
        let (mut next, many) = (0, self.processes.len() > SEARCHED_PROCESSES);
        let mut increments = 0;
        for number in 0..self.processes.len() as u32 {
            let process = &mut self.processes[number as usize];
            let count: usize = process.effects.iter().map(|one| one.increments.len()).sum();
            (process.first, process.increments) = (next, increments..increments + count);
            increments += count;
            next += process.size;
            self.channels.ends[process.kind.rank() as usize..].fill(next);
            if many {
                self.channels.owners.resize(next as usize, number);
            } else if number > 0 {
                self.channels.firsts[number as usize - 1] = !process.first;
            }
            if let Kind::Delayed { after, .. } = process.kind {
                self.processes[after as usize].followers.push(number);
            }
        }
        for (number, term) in (0..).zip(&self.terms) {
            self.processes[term.source as usize].terms.push(number);
        }
        let scheduled = || self.processes_from(Rank::Delayed).iter().map(|process| &process.kind);
        let has_delays = scheduled().any(|kind| kind.rank() == Rank::Delayed);
        let has_times = !self.contacts.is_empty()
            || scheduled()
                .any(|kind| matches!(kind, Kind::Trigger { times, .. } if !times.is_empty()));
        let has_steps = self.terms.iter().any(|term| matches!(term.shape, Shape::Steps { .. }));
        let is_derived = self.watches.iter().any(|watch| watch.size > 0) || !self.totals.is_empty();
        let is_fed =
            |term: &Term| self.processes[term.source as usize].kind.rank() == Rank::Reaction;
        let is_picked = self.quantities.iter().any(|quantity| quantity.is_picked);
        self.has_bare_reactions = !(has_delays || is_picked || self.terms.iter().any(is_fed));
        self.has_only_events =
            !(has_delays || has_times || has_steps || is_derived || self.has_flows());
    }

    /// The channels below this are reactions in tables.
    pub fn reactions(&self) -> u32 {
        self.channels.ends[Rank::Reaction as usize]
    }

    /// The channels below this have rates.
    pub fn rates(&self) -> u32 {
        self.channels.ends[Rank::Jump as usize]
    }

    pub fn channels(&self) -> u32 {
        self.channels.ends[Rank::Trigger as usize]
    }

    /// The number of a channel's process.
    #[inline]
    pub fn owner(&self, channel: u32) -> usize {
        match self.channels.owners.get(channel as usize) {
            Some(&owner) => owner as usize,
            None => self.channels.firsts.iter().filter(|&&first| !first <= channel).count(),
        }
    }

    /// The process and the member of a channel.
    #[inline]
    pub fn locate(&self, channel: u32) -> (&Process, u32) {
        let process = &self.processes[self.owner(channel)];
        (process, channel - process.first)
    }

    /// The jump and the member of a channel that has a rate and is not in the tables.
    #[inline]
    pub fn jump(&self, channel: u32) -> (&Jump, u32) {
        match self.locate(channel) {
            (Process { kind: Kind::Jump(jump), .. }, member) => (jump, member),
            _ => unreachable!("channel {channel} is not a jump"),
        }
    }

    /// The processes of one kind, and of all later kinds.
    pub fn processes_from(&self, rank: Rank) -> &[Process] {
        &self.processes[self.processes.partition_point(|process| process.kind.rank() < rank)..]
    }

    pub fn jumps(&self) -> impl Iterator<Item = (&Process, &Jump)> {
        self.processes_from(Rank::Jump).iter().map_while(|process| match &process.kind {
            Kind::Jump(jump) => Some((process, &**jump)),
            _ => None,
        })
    }

    pub fn has_flows(&self) -> bool {
        self.flows.is_some() || !self.systems.is_empty()
    }

    /// The cells of the linear systems.
    #[inline]
    pub fn solved(&self) -> Range<u32> {
        let ends = self.systems.first().zip(self.systems.last());
        ends.map_or(0..0, |(first, last)| first.first_cell..last.cell(last.order(), 0))
    }

    /// The cell of a component. Those of the linear systems follow those of the stepper.
    #[inline]
    pub fn cell_of_component(&self, component: usize) -> u32 {
        let first = self.flows.as_ref().map_or_else(|| self.solved().start, |x| x.first_cell);
        first + component as u32
    }

    /// The value that a cell of the linear systems stands for.
    #[inline]
    pub fn element(&self, cell: u32) -> Element {
        let system = self.systems.partition_point(|system| system.first_cell <= cell) - 1;
        let (offset, size) = (cell - self.systems[system].first_cell, self.systems[system].size);
        let row = if offset < size { 0 } else { offset / size };
        Element { system, row: row as usize, index: (offset - row * size) as usize }
    }

    /// The cells that the stepper moves.
    #[inline]
    pub fn flowing(&self) -> Range<u32> {
        self.flows.as_ref().map_or(0..0, |flows| flows.first_cell..flows.first_cell + flows.size)
    }

    /// The number of the quantity that a cell belongs to.
    pub fn quantity_of(&self, cell: u32) -> usize {
        self.quantities.partition_point(|quantity| quantity.first <= cell).saturating_sub(1)
    }

    pub fn is_count(&self, cell: u32) -> bool {
        let quantity = self.quantities.get(self.quantity_of(cell));
        quantity.is_some_and(|one| one.is_count && cell.wrapping_sub(one.first) < one.size)
    }

    /// The cells of the sums of a total.
    pub fn sums_of(&self, total: &Total) -> Range<u32> {
        let size = total.graph.map_or(1, |graph| self.graphs[graph as usize].size());
        total.first_cell..total.first_cell + size
    }

    /// The number of the total that has a sum in a cell.
    pub fn total_at(&self, cell: u32) -> Option<usize> {
        self.totals.iter().position(|total| self.sums_of(total).contains(&cell))
    }

    /// The cell of the sum that a summand of a total belongs to.
    pub fn cell_of_sum(&self, total: &Total, summand: u32) -> u32 {
        let graph = total.graph.map(|graph| &self.graphs[graph as usize]);
        total.first_cell + graph.map_or(0, |graph| graph.target(summand as usize))
    }

    /// A cell as the user writes it.
    pub fn cell_name(&self, cell: u32) -> String {
        match self.quantities.get(self.quantity_of(cell)) {
            Some(Quantity { name, first, is_array: true, shape, .. }) => {
                format!("{name}[{}]", indices(cell.wrapping_sub(*first), shape))
            }
            Some(quantity) => quantity.name.clone(),
            None => format!("cell {cell}"),
        }
    }

    /// A channel as a message names it.
    pub fn channel_name(&self, channel: u32) -> String {
        match self.locate(channel) {
            (process, member) if !process.shape.is_empty() => {
                format!("'{}' (member [{}])", process.name, indices(member, &process.shape))
            }
            (process, member) if process.is_family => {
                format!("'{}' (member {member})", process.name)
            }
            (process, _) => format!("'{}'", process.name),
        }
    }

    /// The number of members of clocks. Their channels follow those that have rates.
    #[inline]
    pub fn clock_count(&self) -> u32 {
        self.clocks().map(|(process, _)| process.size).sum()
    }

    pub fn clocks(&self) -> impl Iterator<Item = (&Process, &Clock)> {
        self.processes_from(Rank::Clock).iter().map_while(|process| match &process.kind {
            Kind::Clock(clock) => Some((process, &**clock)),
            _ => None,
        })
    }

    /// The most arguments and captured values that the law of a clock has.
    pub fn most_law_values(&self) -> usize {
        self.clocks().map(|(_, family)| family.value_count()).max().unwrap_or(0)
    }

    /// The family and the member of a clock, by its number among the clocks.
    #[inline]
    pub fn clock(&self, clock: u32) -> (&Clock, u32) {
        match self.locate(self.rates() + clock) {
            (Process { kind: Kind::Clock(family), .. }, member) => (family, member),
            _ => unreachable!("there is no clock {clock}"),
        }
    }

    /// The tolerances and the stepper.
    pub fn solving(&self) -> Settings {
        let of_flows = self.flows.as_ref().map(|flows| flows.settings);
        let usual =
            Settings { rtol: 1e-6, atol: 0.0, choice: Choice::Auto, max_step: f64::INFINITY };
        of_flows.or(self.settings).unwrap_or(usual)
    }

    /// Whether its future depends on more than its counts, variables and sparse state.
    pub fn remembers(&self) -> bool {
        !(self.terms.is_empty() && self.tallies.is_empty()) || self.channels() > self.rates()
    }

    /// Whether the time and the cells are all the state of a run.
    pub fn has_only_cells(&self) -> bool {
        let has_no_tables = self.terms.is_empty() && self.sparse.is_empty();
        self.has_only_events && has_no_tables && self.channels() == self.rates()
    }

    pub fn cells_of_tally(&self, tally: &Tally) -> Range<usize> {
        let (first, size) =
            (tally.first_cell as usize, self.processes[tally.process as usize].size);
        first..first + 2 * size as usize + 1
    }

    /// Puts a value for each mark into its register.
    #[inline]
    pub fn load_marks(&self, values: impl Iterator<Item = f64>, registers: &mut [f64]) {
        for (mark, value) in self.marks.iter().zip(values) {
            registers[mark.register as usize] = value;
        }
    }
}
