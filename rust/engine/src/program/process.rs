//! Processes: when each fires, what it draws, and what it changes.

use std::ops::Range;

use serde::Deserialize;

use super::clock::{Clock, Distribution};
use super::history::Drive;
use super::product::Product;
use super::routine::{KEY_LENGTH, Routine, Varies};
use super::systems::Increment;
use super::timetable::Timetable;

#[derive(Debug, Deserialize)]
pub struct Process {
    pub name: String,
    /// The number of members.
    pub size: u32,
    pub is_family: bool,
    pub marks: Vec<Draw>,
    pub effects: Vec<Effect>,
    pub kind: Kind,
    /// The size of each index, if it is over several.
    pub shape: Vec<u32>,
    /// The channel of its first member.
    #[serde(skip)]
    pub first: u32,
    /// The history terms that sum over its events.
    #[serde(skip)]
    pub terms: Vec<u32>,
    /// The delayed processes that its events schedule.
    #[serde(skip)]
    pub followers: Vec<u32>,
    /// The numbers of its increments, among those of all processes.
    #[serde(skip)]
    pub increments: Range<usize>,
}

/// A program lists its processes in this order of kinds.
#[derive(Debug, Deserialize)]
pub enum Kind {
    Reaction(Reaction),
    Jump(Box<Jump>),
    Clock(Box<Clock>),
    Delayed {
        after: u32,
        delay: Box<Distribution>,
        /// Of the events that are due at one instant, that for which this is highest fires next.
        priority: Option<Box<Routine>>,
        /// An event is dropped if this is 0 when it is due.
        provided: Option<Box<Routine>>,
        via: Option<Via>,
        /// How many events of a member are under way at the start.
        pending: Option<Box<Routine>>,
    },
    /// Fires at these times, or when a watch says so.
    Trigger {
        times: Box<Timetable>,
        /// The first cell of its watch, if it fires only while that still holds.
        condition: Option<u32>,
    },
}

/// The edges that are the members of a delayed process. An event of its cause schedules those out
/// of its member, or those into it.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Via {
    pub graph: u32,
    pub is_reversed: bool,
}

/// A kind without its contents.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Rank {
    Reaction,
    Jump,
    Clock,
    Delayed,
    Trigger,
}

impl Kind {
    pub fn rank(&self) -> Rank {
        match self {
            Self::Reaction(_) => Rank::Reaction,
            Self::Jump(_) => Rank::Jump,
            Self::Clock(_) => Rank::Clock,
            Self::Delayed { .. } => Rank::Delayed,
            Self::Trigger { .. } => Rank::Trigger,
        }
    }
}

/// Mass action of order at most 2, whose constant and species are fixed for each member.
#[derive(Debug, Deserialize)]
pub struct Reaction {
    /// Fills the registers below for one member, unless they are the same for all.
    pub members: Option<Box<Routine>>,
    pub constant: u32,
    /// For each species, the register that holds its cell, and its coefficient.
    pub reactants: Vec<(u32, u32)>,
    pub products: Vec<(u32, u32)>,
    /// The rate of a jump that is this reaction. It decides wherever the table's is not valid.
    pub written: Option<Box<Routine>>,
}

#[derive(Debug, Deserialize)]
pub struct Jump {
    pub rate: Routine,
    pub varies: Varies,
    /// Its derivative in time, along the flow and the history, if it has one.
    pub slope: Option<Routine>,
    /// If it reads a flow: emits its derivatives by component, and outputs that by time.
    pub gradient: Option<Routine>,
    /// The user's upper bound, lower bound and their duration.
    pub bound: Option<Routine>,
    pub linear: Option<Linear>,
    pub drive: Option<Drive>,
    /// They add up to the rate, but for rounding. There are none if it is best taken whole, or
    /// varies in a way that they cannot.
    pub products: Vec<Product>,
}

/// A rate that is a baseline plus history terms, and reads no state.
#[derive(Debug, Deserialize)]
pub struct Linear {
    pub baseline: Routine,
    pub baseline_varies: bool,
    /// A member reads slot 0 of a term of one slot, the slots of its in-edges of a term by edges,
    /// and its own slot of any other. A term may be listed by several processes.
    pub terms: Vec<u32>,
}

#[derive(Debug, Deserialize)]
pub struct Draw {
    pub mark: u32,
    pub from: Distribution,
}

/// Assignments whose values one routine computes.
#[derive(Debug, Deserialize)]
pub struct Effect {
    /// The graph along whose edges out of the member the routine runs, if not just once.
    pub along: Option<u32>,
    pub routine: Routine,
    pub assignments: Vec<Assignment>,
    pub increments: Vec<Increment>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Assignment {
    pub place: Place,
    pub value: u32,
    /// Whether the value is added, as a reaction's changes are, so that a cell may take several.
    pub adds: bool,
}

/// Indices and keys are registers.
#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Place {
    Element { quantity: u32, index: u32 },
    Sparse { state: u32, key: [u32; KEY_LENGTH] },
}

impl Process {
    /// What its events do besides assigning, as a clause.
    pub fn what_follows(&self) -> Option<&'static str> {
        match () {
            () if !self.marks.is_empty() => Some("it draws marks"),
            () if !self.terms.is_empty() => Some("a kernel sums over its events"),
            () if !self.followers.is_empty() => Some("it starts a delay"),
            () => None,
        }
    }
}

impl Jump {
    /// Emits the rate's derivatives by the flowing cells, and outputs that by time alone.
    pub fn partials(&self) -> Option<&Routine> {
        if self.varies.flow { self.gradient.as_ref() } else { self.slope.as_ref() }
    }

    /// Whether the rate keeps Rosenbrock23 from integrating it.
    pub fn lacks_gradient(&self) -> bool {
        self.varies.at_all() && self.partials().is_none()
    }
}
