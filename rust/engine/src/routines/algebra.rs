//! Native code for the linear algebra of a stiff flow.

use std::sync::Arc;

use crate::eval::Cells;
use crate::native::{NativeCode, Written};
use crate::ode::{Algebra, Listing};
use crate::program::{Instruction, Program, Routine};
use crate::setup::Setup;

struct Compiled {
    program: Arc<Program>,
    pattern: Vec<(u32, u32)>,
    routines: [Routine; 2],
}

/// Setups that share a layout share the code, which is for the first pattern that one has had.
pub fn algebra(
    setup: &Setup,
    pattern: &[(u32, u32)],
    listings: &dyn Fn() -> [Listing; 2],
) -> Option<Arc<dyn Algebra>> {
    let routine = |Listing { code, outputs }| {
        let code = code.into_iter().map(|(op, [out, a, b])| Instruction { op, out, a, b, c: 0 });
        Routine::without_results(code.collect(), outputs)
    };
    let build = || Compiled {
        program: setup.program.clone(),
        pattern: pattern.to_vec(),
        routines: listings().map(routine),
    };
    let compiled = setup.layout.cache.get(build);
    (compiled.pattern == pattern).then_some(compiled)
}

impl Algebra for Compiled {
    fn run(&self, listing: usize, registers: &mut [f64]) -> bool {
        let code = NativeCode::of(&self.routines[listing], Written::Outputs, 1, &self.program);
        let view = &mut Cells::new(&self.program, &[]);
        // SAFETY: a listing is arithmetic on registers, and names no cell and no component.
        code.is_some_and(|code| unsafe { code.run(registers, &[], view) })
    }
}
