//! What an implementation provides, and the assignments that it computes for an event.

use crate::arithmetic::Interval;
use crate::eval::Key;
use crate::halt::Explained;
use crate::native::NativeCode;
use crate::program::{Process, Program, Routine};
use crate::setup::Registers;
use crate::state::{Across, At};

pub type Writes<'a> = &'a mut Vec<Write>;
/// Is given a cell and the derivative by it.
pub type Partials<'a> = &'a mut dyn FnMut(f64, f64);
/// Is given the row, the column and the value of an entry.
pub type Entries<'a> = &'a mut dyn FnMut(u32, u32, f64);

/// Outputs beyond the first are left in their registers. Marks and the age are read from theirs.
pub trait Routines: Sync {
    /// The first output of a routine for one member: a rate, a condition or an argument of a law.
    fn value(&self, routine: &Routine, at: &mut At, registers: &mut Registers) -> f64;

    /// Runs a routine for one member, and leaves all that it computes in the registers.
    fn run(&self, routine: &Routine, at: &mut At, registers: &mut Registers);

    /// A range that holds the first output for all the states of a view.
    fn enclose(
        &self,
        routine: &Routine,
        member: u32,
        across: &mut Across,
        registers: &mut Registers,
    ) -> Interval;

    /// The first output, and `add(cell, derivative)` for each derivative that the routine emits:
    /// those of a rate by the flow, or those of a score by the parameters.
    fn gradient(&self, routine: &Routine, at: At, registers: &mut Registers, add: Partials) -> f64;

    /// Lists the assignments of a member's event, or says what is wrong with one.
    fn effect(&self, of: &Process, at: At, registers: &mut Registers, writes: Writes) -> Explained;

    /// Writes the drift of each component.
    fn drift(&self, at: &mut At, registers: &mut Registers, slopes: &mut [f64]);

    /// Writes the size of each component's noise.
    fn noise(&self, at: &mut At, registers: &mut Registers, sizes: &mut [f64]);

    /// Calls `visit(row, column, entry)` for the entries of the drift's Jacobian, always in one
    /// order, and writes its derivatives by time.
    fn jacobian(&self, at: At, registers: &mut Registers, by_time: &mut [f64], visit: Entries);

    /// The same, but it only writes the entries in that order.
    fn entries(&self, at: At, registers: &mut Registers, by_time: &mut [f64], entries: &mut [f64]);

    /// The native code of a routine that reads only registers and cells, for a loop that has run it
    /// so often since it last asked.
    fn native<'r>(&self, routine: &'r Routine, runs: u32, of: &Program) -> Option<NativeCode<'r>>;
}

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
