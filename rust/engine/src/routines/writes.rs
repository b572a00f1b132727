//! The assignments of an event, between their computing and their taking effect.

use crate::eval::Key;
use crate::program::Program;

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Target {
    Cell(u32),
    Sparse(u32, Key),
}

/// An assignment that has been computed, and waits until all of its event's are.
#[derive(Clone, Copy)]
pub struct Write {
    pub target: Target,
    pub value: f64,
    pub adds: bool,
    pub is_count: bool,
}

impl Target {
    pub fn name(self, program: &Program) -> String {
        match self {
            Target::Cell(cell) => program.cell_name(cell),
            Target::Sparse(state, key) => {
                let state = &program.sparse[state as usize];
                format!("{}{:?}", state.name, &key[..state.dimensions.min(key.len())])
            }
        }
    }
}
