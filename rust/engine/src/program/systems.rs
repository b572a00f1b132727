//! Linear flows, which have a closed form.

use serde::Deserialize;

use super::routine::Routine;

/// A system has at most this many variables.
pub const MOST_VARIABLES: usize = 6;

/// Arrays of one size, end to end from `first_cell` on. The elements at one index follow
/// `x' = A x + b`, where `A` is lower triangular, and `A` and `b` are constant between events.
#[derive(Debug, Deserialize)]
pub struct LinearSystem {
    pub first_cell: u32,
    pub size: u32,
    /// For each variable, where it starts among all that flow, in the order of declaration.
    pub places: Vec<u32>,
    pub equations: Vec<Equation>,
}

/// The drift of one variable, which is a *row*, at an element for each of some members.
#[derive(Debug, Deserialize)]
pub struct Equation {
    pub row: u32,
    pub size: u32,
    pub element: Routine,
    /// Outputs the row's *columns*: its entry of `b`, and those of `A` up to the diagonal.
    pub fixed: Routine,
    /// The columns that read state. They are the outputs of `changing` instead.
    pub columns: Vec<u32>,
    pub changing: Routine,
}

/// One value of a system.
#[derive(Clone, Copy, Debug, Default)]
pub struct Element {
    pub system: usize,
    pub row: usize,
    pub index: usize,
}

/// An event adds `amplitude * spread` to a system's variable at the target of each edge out of
/// its member. It assigns nothing else to those elements.
#[derive(Debug, Deserialize)]
pub struct Increment {
    pub graph: u32,
    pub first_cell: u32,
    /// A register, which the routine of the effect writes.
    pub amplitude: u32,
    pub spread: Spread,
}

/// The factor of each edge.
#[derive(Debug, Deserialize)]
pub enum Spread {
    One,
    Weight,
    /// Of the edge, with its source as the member.
    Computed(Box<Routine>),
}

impl LinearSystem {
    /// The number of variables.
    pub fn order(&self) -> usize {
        self.places.len()
    }

    pub fn cell(&self, row: usize, index: usize) -> u32 {
        self.first_cell + row as u32 * self.size + index as u32
    }

    /// The key that stands for all the variables at an index.
    pub fn key(&self, index: usize) -> u32 {
        self.cell(0, index)
    }
}

/// The place of a column among those of all rows.
pub const fn entry(row: usize, column: usize) -> usize {
    row * (row + 3) / 2 + column
}
