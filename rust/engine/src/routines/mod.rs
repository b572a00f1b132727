//! The one way in which a run computes with its model's state.
//!
//! Samplers, the world and replays ask for rates, effects, bounds, drifts and scores through
//! [`Routines`]. They never run bytecode on the state themselves, so another implementation, which
//! must give the same bits, can take the interpreter's place at any moment of a run.

mod blocks;
mod bytecode;
mod diagnosis;
mod executors;
mod interface;

pub use bytecode::routines_of;
pub use diagnosis::index_fault;
pub use interface::{Routines, Target, Write};
