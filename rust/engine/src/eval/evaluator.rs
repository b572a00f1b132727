//! Running the routines that read parameters and no state.

use super::execute::execute;
use super::view::Cells;
use crate::program::{Program, Routine, input};

/// Runs routines that read nothing but cells.
pub struct Evaluator<'a> {
    pub program: &'a Program,
    pub cells: &'a [f64],
    pub registers: &'a mut [f64],
}

impl Evaluator<'_> {
    pub fn run(&mut self, routine: &Routine, member: u32) {
        self.registers[input::MEMBER] = member.into();
        execute(routine, self.registers, &mut Cells::new(self.program, self.cells));
    }

    /// Runs a routine and returns its first output.
    pub fn value(&mut self, routine: &Routine, member: u32) -> f64 {
        self.run(routine, member);
        self.registers[routine.outputs()[0] as usize]
    }
}
