//! The program: all that the compiler hands to the engine, as one MessagePack value.
//!
//! Parameters and state are *cells* in one array of doubles; cell 0 holds 1. The members of all
//! processes are numbered in one sequence, as *channels*.

mod blob;
mod clock;
mod cluster;
mod graph;
mod process;
mod routine;
mod solving;
mod verify;

use std::ops::Range;

use serde::Deserialize;

pub use blob::Blob;
pub use clock::{Clock, Curve, Guard, MOST_GUARDS, Test};
pub use cluster::{Cluster, Form, Influence, Kernel};
pub use graph::{Graph, Procedural};
pub use process::*;
pub use routine::{Instruction, KEY_LENGTH, Loop, Over, Routine, input};

use crate::halt::Invalid;
use crate::ode::Settings;

#[derive(Debug, Deserialize)]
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
    pub flows: Option<Flows>,
    /// How rates are integrated where there is no flow.
    settings: Option<Settings>,
    pub outputs: Vec<Output>,
    #[serde(default)]
    pub cluster: Option<Cluster>,
    #[serde(skip)]
    channels: Channels,
}

#[derive(Debug, Default)]
struct Channels {
    /// Where the channels of each rank of kind end.
    ends: [u32; 5],
    /// The process of each channel. Empty if the processes are few enough to search.
    owners: Vec<u32>,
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

/// A sum of one kernel over past events, in `size` slots.
///
/// An event reaches each slot on its route with the weight `amplitude * spread`.
#[derive(Debug, Deserialize)]
pub struct Term {
    pub source: u32,
    pub route: Route,
    pub size: u32,
    /// Of the event's member and marks. For steps it also reads the age. For stored events, its
    /// further outputs are stored with the event.
    pub amplitude: Routine,
    /// Whether the amplitude also reads the edge or the target, and so differs along the route.
    pub is_mixed: bool,
    /// Of the edge or the target, and the same for all events.
    pub spread: Option<Routine>,
    /// How much earlier the term is read. The kernel already holds it, so it is only checked.
    pub lag: Option<Routine>,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Route {
    /// To the slot of the member that fired.
    Own,
    /// To every slot.
    All,
    /// Along this graph's edges, to a slot for each node.
    Via(u32),
    /// Along this graph's edges, to a slot for each edge.
    Edges(u32),
}

#[derive(Debug, Deserialize)]
pub enum Shape {
    /// `age^k exp(-decay age)` for each `k` up to `order`. The decay may differ by slot.
    Trace { order: u32, decay: Routine },
    /// Constant between the ages that are the outputs of `edges`. The sums are cells.
    Steps { first_cell: u32, edges: Routine },
    /// Any other kernel, of `variables`: the age, the weight, and the further columns.
    Stored { kernel: Routine, variables: Vec<u32> },
}

/// Sums of state that are kept in cells by increments.
#[derive(Debug, Deserialize)]
pub struct Total {
    pub first_cell: u32,
    /// With a graph, the summands are its edges and each node has a sum; else there is one sum.
    pub graph: Option<u32>,
    pub summands: u32,
    /// Of the summand's number as the member.
    pub summand: Routine,
}

/// A value that is constant between known changes, kept in a cell for each member.
#[derive(Debug, Deserialize)]
pub struct Watch {
    /// What to call it in an error.
    pub name: String,
    pub first_cell: u32,
    pub size: u32,
    pub value: Routine,
    pub varies: Varies,
    pub role: Role,
    pub level: Option<Level>,
}

impl Watch {
    /// Whether it changes between events with the flow and with nothing else.
    pub fn follows_flow_alone(&self) -> bool {
        self.varies == Varies { flow: true, ..Varies::default() }
    }
}

/// The one quantity through which a comparison, or another step, reads the flow and time.
#[derive(Debug, Deserialize)]
pub struct Level {
    /// Outputs the quantity and its slope in time.
    pub motion: Routine,
    /// The watch's value, given the quantity in `register`.
    pub comparison: Routine,
    pub register: u32,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Role {
    /// A step that rates, flows and other watches read from the cell.
    Switch,
    Trigger {
        process: u32,
        at_start: bool,
    },
    Stop,
}

/// The differential equations of the cells `first_cell..first_cell + size`, their *components*.
#[derive(Debug, Deserialize)]
pub struct Flows {
    pub first_cell: u32,
    pub size: u32,
    pub blocks: Vec<Block>,
    pub settings: Settings,
    /// The step of the Euler-Maruyama scheme, if any flow has noise.
    pub dt: Option<f64>,
}

/// Equations that are evaluated together, once for each member.
#[derive(Debug, Deserialize)]
pub struct Block {
    pub size: u32,
    /// Each of these three has an output for each equation. The targets are cells.
    pub targets: Routine,
    pub drift: Routine,
    pub noise: Option<Routine>,
    /// Emits the derivatives by component, and outputs those by time.
    pub jacobian: Option<Routine>,
    /// The parts of the drift that depend on time and not on the flow, and may hide a pulse.
    pub forcing: Routine,
    /// The drift's nonlinear functions of the flow, and its kinks, if it has any.
    pub bends: [Option<Bends>; 2],
}

/// Parts of a drift that may hide a pulse.
#[derive(Debug, Deserialize)]
pub struct Bends {
    /// Emits the argument of each: in row 0 with the distance over which the function is smooth,
    /// and in row 1 if it has a kink at 0. It also computes those kinks.
    pub arguments: Routine,
    pub varies: Varies,
    /// Whether the arguments read anything that an event can change, but for the flow.
    pub reads_state: bool,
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
        value: Routine,
    },
}

const SEARCHED_PROCESSES: usize = 4;

impl Program {
    /// Decodes and verifies a program.
    pub fn load(bytes: &[u8]) -> Result<Self, Invalid> {
        let malformed = |cause| Invalid(format!("the program is malformed: {cause}"));
        let mut decoder = rmp_serde::Deserializer::from_read_ref(bytes);
        decoder.set_max_depth(128);
        let mut program =
            Self::deserialize(&mut decoder).map_err(|error| malformed(error.to_string()))?;
        verify::verify(&program).map_err(|cause| malformed(cause.to_string()))?;
        program.link();
        Ok(program)
    }

    fn link(&mut self) {
        let (mut next, many) = (0, self.processes.len() > SEARCHED_PROCESSES);
        for number in 0..self.processes.len() as u32 {
            let process = &mut self.processes[number as usize];
            process.first = next;
            next += process.size;
            self.channels.ends[process.kind.rank() as usize..].fill(next);
            if many {
                self.channels.owners.resize(next as usize, number);
            }
            if let Kind::Delayed { after, .. } = process.kind {
                self.processes[after as usize].followers.push(number);
            }
        }
        for (number, term) in (0..).zip(&self.terms) {
            self.processes[term.source as usize].terms.push(number);
        }
    }

    /// The channels below this are reactions in tables.
    #[inline]
    pub fn reactions(&self) -> u32 {
        self.channels.ends[0]
    }

    /// The channels below this have rates.
    #[inline]
    pub fn rates(&self) -> u32 {
        self.channels.ends[1]
    }

    pub fn channels(&self) -> u32 {
        self.channels.ends[4]
    }

    /// The number of a channel's process.
    #[inline]
    pub fn owner(&self, channel: u32) -> usize {
        match self.channels.owners.get(channel as usize) {
            Some(&owner) => owner as usize,
            None => self.processes[1..].iter().filter(|process| process.first <= channel).count(),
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

    pub fn jumps(&self) -> impl Iterator<Item = (&Process, &Jump)> {
        let reactions = self.processes.partition_point(|process| process.kind.rank() == 0);
        self.processes[reactions..].iter().map_while(|process| match &process.kind {
            Kind::Jump(jump) => Some((process, &**jump)),
            _ => None,
        })
    }

    /// The cells that flow.
    #[inline]
    pub fn flowing(&self) -> Range<u32> {
        self.flows.as_ref().map_or(0..0, |flows| flows.first_cell..flows.first_cell + flows.size)
    }

    /// The number of the quantity that a cell belongs to.
    pub fn quantity_of(&self, cell: u32) -> usize {
        self.quantities.partition_point(|quantity| quantity.first <= cell).saturating_sub(1)
    }

    /// A cell as the user writes it.
    pub fn cell_name(&self, cell: u32) -> String {
        match self.quantities.get(self.quantity_of(cell)) {
            Some(Quantity { name, first, is_array: true, .. }) => {
                format!("{name}[{}]", cell.wrapping_sub(*first))
            }
            Some(quantity) => quantity.name.clone(),
            None => format!("cell {cell}"),
        }
    }

    /// A channel as a message names it.
    pub fn channel_name(&self, channel: u32) -> String {
        match self.locate(channel) {
            (process, member) if process.is_family => {
                format!("'{}' (member {member})", process.name)
            }
            (process, _) => format!("'{}'", process.name),
        }
    }
}
