//! Running a routine at a point: as native code if it runs often, and else in the interpreter.

use crate::eval::execute;
use crate::native::{NativeCode, Written};
use crate::program::Routine;
use crate::state::{At, Notice};

/// Runs a routine of the view's program, whose inputs are in their registers. Native code does not
/// show the view its indices.
#[inline(always)]
pub fn run<N: Notice>(routine: &Routine, written: Written, at: &mut At<N>, registers: &mut [f64]) {
    let (program, components) = (&*at.setup.program, at.components);
    let written = if components.len() >= program.flowing().len() { written } else { Written::All };
    let code = NativeCode::of(routine, written, 1, program);
    // SAFETY: a verified routine names only the cells and the components of its program.
    if !matches!(code, Some(code) if unsafe { code.run(registers, components, at) }) {
        execute(routine, registers, at);
    }
}
