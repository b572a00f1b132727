//! Explaining a value that is not valid. That is rare, and always done by the interpreter.

use crate::arithmetic::{Op, as_index};
use crate::eval::execute;
use crate::halt::shown;
use crate::program::{Instruction, Routine, input};
use crate::state::{At, Notice};

/// Keeps the first read at an index that is out of range.
pub struct Miss(Option<(Instruction, f64)>);

impl Notice for Miss {
    fn indexing(&mut self, instruction: &Instruction, index: f64) {
        if as_index(index, instruction.c as usize).is_none() {
            self.0.get_or_insert((*instruction, index));
        }
    }
}

/// A clause that names the index out of range in a routine that gave NaN, if there is one.
#[cold]
pub fn index_fault(routine: &Routine, at: At, registers: &mut [f64]) -> String {
    (registers[input::TIME], registers[input::MEMBER]) = (at.time, at.member.into());
    let (program, mut view) = (&at.setup.program, at.noting(Miss(None)));
    execute(routine, registers, &mut view);
    let Some((read, index)) = view.notice.0 else { return String::new() };
    if read.op == Op::Member && read.b == 0 {
        let (member, size) = (shown(index), read.c);
        return format!(": it reads a history with member={member}, of {size} members from 0");
    }
    let is_component = matches!(read.op, Op::Flow | Op::Solved);
    let first = if is_component { program.cell_of_component(read.b as usize) } else { read.b };
    let quantity = program.quantities.get(program.quantity_of(first));
    let name = quantity.map_or("an array", |quantity| &quantity.name);
    if read.op == Op::Member {
        let (fault, index, size) = (fault_of(index), shown(index), read.c);
        return format!(
            ": it reads {name} at the index {index} along an axis of {size} elements, which {fault}"
        );
    }
    format!(": it reads {}", out_of_range(name, index, read.c))
}

fn fault_of(index: f64) -> &'static str {
    if index.fract() == 0.0 { "is out of range" } else { "is no integer" }
}

pub fn out_of_range(name: &str, index: f64, size: u32) -> String {
    let fault = fault_of(index);
    format!("{name}[{}], an index that {fault} ({name} has {size} elements)", shown(index))
}
