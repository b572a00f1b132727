//! The pieces of state that an event can change, and that routines read.
//!
//! A piece of state is a *key*. An event lists the keys that it touched, and their readers are
//! brought up to date.

use crate::lists::Lists;
use crate::program::{Program, Shape};

/// The numbering of keys. Each cell is its own key; after the cells come these.
#[derive(Debug)]
pub struct Keys {
    /// The first key of each term, which has one for each slot.
    pub terms: Vec<u32>,
    /// The first of a key for each quantity, which stands for any of its elements.
    pub quantities: u32,
    /// The first of a key for each sparse state.
    pub sparse: u32,
    /// The last key, which stands for every flowing component, and is touched at each step.
    pub flow: u32,
}

impl Keys {
    pub fn new(program: &Program) -> Self {
        let mut next = program.cells.len() as u32;
        let mut take = |count: u32| {
            next += count;
            next - count
        };
        let terms = (program.terms.iter())
            .map(|term| match term.shape {
                Shape::Steps { first_cell, .. } => first_cell,
                _ => take(term.size),
            })
            .collect();
        let quantities = take(program.quantities.len() as u32);
        Self { terms, quantities, sparse: take(program.sparse.len() as u32), flow: take(1) }
    }
}

/// The readers that are kept up to date whatever the sampler: totals, watches and flows.
#[derive(Debug, Default)]
pub struct DerivedReaders {
    /// Summands are numbered through all totals, and the members of watches through all watches.
    pub summands: Lists<u32>,
    pub switches: Lists<u32>,
    pub conditions: Lists<u32>,
    /// Whether each watch that reads the flow reads nothing else that varies.
    pub only_flow: bool,
    /// Not empty for the keys that a flow of the stepper reads.
    pub flows: Lists<u32>,
    /// The members of the equations of linear flows whose coefficients read state, numbered through
    /// those equations. Each is given as its system and its place there.
    pub coefficients: Lists<u32>,
    pub equations: Vec<(usize, usize)>,
    pub equation_starts: Vec<u32>,
    /// The first number of each total's summands and of each watch's members, and then the end.
    pub total_starts: Vec<u32>,
    pub watch_starts: Vec<u32>,
}

impl DerivedReaders {
    /// Whether a total, a switch, a condition or a flow reads a key.
    pub fn reads(&self, key: u32) -> bool {
        let Self { summands, switches, conditions, flows, coefficients, .. } = self;
        let lists = [summands, switches, conditions, flows, coefficients];
        lists.iter().any(|readers| !readers.of(key).is_empty())
    }
}
