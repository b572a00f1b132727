//! The one way in which a run computes with its model's state.
//!
//! Samplers, the world and replays ask for rates, effects, bounds, drifts and scores through
//! [`Routines`]. They never run bytecode on the state themselves, so another implementation, which
//! must give the same bits, can take the interpreter's place at any moment of a run.

mod algebra;
mod blocks;
mod bytecode;
mod diagnosis;
mod execution;
mod interface;

pub use algebra::algebra;
pub use bytecode::Bytecode;
pub use diagnosis::index_fault;
pub use interface::{Routines, Target, Write};
