//! State that follows from other state, and is kept in cells.

use serde::Deserialize;

use super::routine::{Routine, Varies};

/// Sums of state that are kept in cells by increments.
#[derive(Debug, Deserialize)]
pub struct Total {
    pub first_cell: u32,
    /// With a graph, the summands are its edges and each node has a sum; else there is one sum.
    pub graph: Option<u32>,
    pub summands: u32,
    /// Of the summand's number as the member.
    pub summand: Routine,
    /// If so, a sampler that splits the rates into products may do without it.
    pub only_rates_read: bool,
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
    pub threshold: Option<Threshold>,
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

/// A comparison that holds where `weight * x + constant` is positive, and fails where that is negative.
#[derive(Debug, Deserialize)]
pub struct Threshold {
    /// `x` is an element of the variable of a linear system that starts here.
    pub first_cell: u32,
    /// Outputs its index, the weight and the constant, which are constant between events.
    pub terms: Routine,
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
