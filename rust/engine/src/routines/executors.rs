//! The two ways to run a routine at a point.

use crate::eval::{execute, execute_batches};
use crate::native::{NativeCode, Written};
use crate::program::{Program, Routine};
use crate::state::At;

pub trait Executor: Copy + Sync {
    fn code<'r>(
        self,
        routine: &'r Routine,
        written: Written,
        runs: u32,
        program: &Program,
    ) -> Option<NativeCode<'r>>;

    /// Runs a routine of the view's program, whose inputs are in their registers.
    #[inline(always)]
    fn execute(self, routine: &Routine, written: Written, at: &mut At, registers: &mut [f64]) {
        let has_flow =
            written == Written::All || at.components.len() >= at.setup.program.flowing().len();
        let code = if has_flow { self.code(routine, written, 1, &at.setup.program) } else { None };
        // SAFETY: a verified routine names only the cells and the components of its program.
        if !code.is_some_and(|code| unsafe { code.run(registers, at.components, at) }) {
            match written {
                Written::All => execute(routine, registers, at),
                Written::Outputs => execute_batches(routine, registers, at),
            }
        }
    }
}

#[derive(Clone, Copy)]
pub struct Interpreter;

/// Native code for the routines that run often, and the interpreter for the rest.
#[derive(Clone, Copy)]
pub struct Native;

impl Executor for Interpreter {
    fn code<'r>(self, _: &'r Routine, _: Written, _: u32, _: &Program) -> Option<NativeCode<'r>> {
        None
    }
}

impl Executor for Native {
    #[inline(always)]
    fn code<'r>(
        self,
        routine: &'r Routine,
        written: Written,
        runs: u32,
        program: &Program,
    ) -> Option<NativeCode<'r>> {
        NativeCode::of(routine, written, runs, program)
    }
}
