//! Which registers of a routine change in a run, and through which cells.

use rustc_hash::FxHashMap;

use super::Program;
use super::routine::{Instruction, Routine, input};
use crate::arithmetic::{Op, as_index};

pub struct Inputs {
    /// The instruction of each register that changes.
    pub changing: FxHashMap<u32, Instruction>,
    /// Those that read a cell of state, which for one member is always the same.
    pub loads: Vec<Instruction>,
    /// The other registers that decide the first output. Members that agree in them have one function.
    pub fixed: Vec<u32>,
}

impl Inputs {
    /// `None` if the routine has a loop, or reads the time or any other state.
    pub fn of(routine: &Routine, program: &Program) -> Option<Self> {
        let mut reads_time = false;
        routine.each_register(&mut |register| reads_time |= register == input::TIME);
        (routine.is_straight() && routine.reads_only_cells() && !reads_time).then_some(())?;
        let (mut changing, mut loads, mut fixed) = (FxHashMap::default(), Vec::new(), Vec::new());
        for &at in routine.code() {
            let first = match at.op {
                Op::Cell => at.a,
                Op::Load | Op::Switch | Op::Pick | Op::Piece => at.b,
                _ => 0,
            };
            let has_changing_operand = at.operands().any(|operand| changing.contains_key(&operand));
            if first >= program.first_state {
                (!has_changing_operand && at.op != Op::Piece).then_some(())?;
                loads.push(at);
            } else if has_changing_operand {
                fixed.extend(at.operands().filter(|operand| !changing.contains_key(operand)));
            } else {
                continue;
            }
            changing.insert(at.out, at).is_none().then_some(())?;
        }
        fixed.extend(
            routine.outputs().iter().take(1).filter(|output| !changing.contains_key(output)),
        );
        Some(Self { changing, loads, fixed })
    }
}

impl Instruction {
    /// The cell that one of the loads has read, if its index is in range.
    pub fn cell_read(&self, registers: &[f64]) -> Option<u32> {
        if self.op == Op::Cell {
            return Some(self.a);
        }
        as_index(registers[self.a as usize], self.c as usize).map(|index| self.b + index as u32)
    }
}
