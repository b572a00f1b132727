//! The one way in which a run computes with its model's state.
//!
//! Samplers, the world and replays ask for rates, effects, bounds, drifts and scores through
//! [`Routines`]. They never run bytecode on the state themselves, so another implementation, which
//! must give the same bits, can take the interpreter's place at any moment of a run.

mod blocks;
mod diagnosis;
mod interpreter;
mod writes;

use crate::arithmetic::Interval;
use crate::program::{Process, Routine};
use crate::setup::Registers;
use crate::state::{Across, At};

pub use diagnosis::{index_fault, possible_values};
pub use interpreter::Interpreter;
pub use writes::{Target, Write};

/// Outputs beyond the first are left in their registers. Marks and the age are read from theirs.
pub trait Routines: Sync {
    /// The first output of a routine for one member: a rate, a condition or an argument of a law.
    fn value(&self, routine: &Routine, member: u32, at: &mut At, registers: &mut Registers) -> f64;

    /// A range that holds that output for all the states of a view.
    fn enclose(
        &self,
        routine: &Routine,
        member: u32,
        across: &mut Across,
        registers: &mut Registers,
    ) -> Interval;

    /// The first output, and `add(cell, derivative)` for each derivative that the routine emits:
    /// those of a rate by the flow, or those of a score by the parameters.
    fn gradient(
        &self,
        routine: &Routine,
        member: u32,
        at: At,
        registers: &mut Registers,
        add: &mut dyn FnMut(f64, f64),
    ) -> f64;

    /// Lists the assignments of a member's event, or says what is wrong with one.
    fn effect(
        &self,
        event: (&Process, u32),
        at: At,
        registers: &mut Registers,
        writes: &mut Vec<Write>,
    ) -> Result<(), String>;

    /// Writes the drift of each component.
    fn drift(&self, at: At, registers: &mut Registers, slopes: &mut [f64]);

    /// Writes the size of each component's noise.
    fn noise(&self, at: At, registers: &mut Registers, sizes: &mut [f64]);

    /// Calls `visit(row, column, entry)` for the entries of the drift's Jacobian, always in one
    /// order, and writes its derivatives by time.
    fn jacobian(
        &self,
        at: At,
        registers: &mut Registers,
        by_time: &mut [f64],
        visit: &mut dyn FnMut(u32, u32, f64),
    );
}
