//! The routines of a model from their bytecode, whichever way that is run at a point.

use super::blocks::{by_component, jacobian};
use super::diagnosis::{index_fault, out_of_range};
use super::execution::run;
use super::interface::{Entries, Partials, Routines, Target, Write, Writes};
use crate::arithmetic::{Interval, as_index};
use crate::eval::{as_key, execute};
use crate::halt::{Explained, shown};
use crate::native::{NativeCode, NativeEnclosure, Written};
use crate::program::{Effect, Place, Process, Program, Routine, input};
use crate::setup::Registers;
use crate::state::{Across, At, Notice};

pub struct Bytecode;

/// Passes on what a routine emits, with its cell.
struct Derivatives<'a>(Partials<'a>);

impl Notice for Derivatives<'_> {
    fn emit(&mut self, _: usize, cell: f64, entry: f64) {
        (self.0)(cell, entry);
    }
}

#[inline(always)]
fn run_member(routine: &Routine, at: &mut At, registers: &mut [f64]) {
    (registers[input::TIME], registers[input::MEMBER]) = (at.time, at.member.into());
    run(routine, Written::All, at, registers);
}

impl Routines for Bytecode {
    fn native<'r>(&self, routine: &'r Routine, runs: u32, of: &Program) -> Option<NativeCode<'r>> {
        NativeCode::of(routine, Written::Outputs, runs, of)
    }

    fn value(&self, routine: &Routine, at: &mut At, registers: &mut Registers) -> f64 {
        run_member(routine, at, registers);
        registers[routine.outputs()[0] as usize]
    }

    fn run(&self, routine: &Routine, at: &mut At, registers: &mut Registers) {
        run_member(routine, at, registers);
    }

    fn enclose(
        &self,
        routine: &Routine,
        member: u32,
        across: &mut Across,
        registers: &mut Registers,
    ) -> Interval {
        let intervals = registers.intervals(across.setup);
        intervals[input::TIME] = across.times();
        intervals[input::MEMBER] = Interval::point(member.into());
        let program = Some(&*across.setup.program).filter(|_| !across.widens());
        match program.and_then(|program| NativeEnclosure::of(routine, program)) {
            // SAFETY: a verified routine names only the cells of its program.
            Some(code) => unsafe { code.run(intervals, across) },
            None => execute(routine, intervals, across),
        }
        intervals[routine.outputs()[0] as usize]
    }

    fn gradient(&self, routine: &Routine, at: At, registers: &mut Registers, add: Partials) -> f64 {
        (registers[input::TIME], registers[input::MEMBER]) = (at.time, at.member.into());
        run(routine, Written::Outputs, &mut at.noting(Derivatives(add)), registers);
        registers[routine.outputs()[0] as usize]
    }

    fn effect(&self, of: &Process, at: At, registers: &mut Registers, writes: Writes) -> Explained {
        for effect in &of.effects {
            let Some(graph) = effect.along else {
                assign(effect, at, registers, writes)?;
                continue;
            };
            for edge in at.setup.program.graphs[graph as usize].out_edges(at.member) {
                registers[input::EDGE] = edge as f64;
                assign(effect, at, registers, writes)?;
            }
        }
        Ok(())
    }

    fn drift(&self, at: &mut At, registers: &mut Registers, slopes: &mut [f64]) {
        by_component(|block| Some(&block.drift), at, registers, slopes);
    }

    fn noise(&self, at: &mut At, registers: &mut Registers, sizes: &mut [f64]) {
        by_component(|block| block.noise.as_ref(), at, registers, sizes);
    }

    fn jacobian(&self, at: At, registers: &mut Registers, by_time: &mut [f64], visit: Entries) {
        jacobian(at, registers, by_time, visit);
    }

    fn entries(&self, at: At, registers: &mut Registers, by_time: &mut [f64], entries: &mut [f64]) {
        let mut entries = entries.iter_mut();
        let write = |_, _, value| entries.next().into_iter().for_each(|entry| *entry = value);
        jacobian(at, registers, by_time, write);
    }
}

fn assign(effect: &Effect, mut at: At, registers: &mut [f64], writes: Writes) -> Explained {
    let program = &*at.setup.program;
    run_member(&effect.routine, &mut at, registers);
    for assignment in &effect.assignments {
        let (target, is_count) = match assignment.place {
            Place::Element { quantity, index } => {
                let (quantity, index) =
                    (&program.quantities[quantity as usize], registers[index as usize]);
                let Some(index) = as_index(index, quantity.size as usize) else {
                    let (name, cause) =
                        (&quantity.name, index_fault(&effect.routine, at, registers));
                    if index.is_nan() && !cause.is_empty() {
                        return Err(format!(
                            "assigns to {name} at an index that is not valid{cause}"
                        ));
                    }
                    let element = out_of_range(name, index, quantity.size);
                    return Err(format!("assigns to {element}"));
                };
                (Target::Cell(quantity.first + index as u32), quantity.is_count)
            }
            Place::Sparse { state, key } => {
                let numbers = key.map(|register| registers[register as usize]);
                let Some(key) = as_key(numbers) else {
                    let name = &program.sparse[state as usize].name;
                    let wrong = numbers.into_iter().find(|&x| as_key([x; 4]).is_none());
                    let wrong = shown(wrong.unwrap_or(f64::NAN));
                    return Err(format!("keys {name} by {wrong}, which is no integer"));
                };
                (Target::Sparse(state, key), false)
            }
        };
        let value = registers[assignment.value as usize];
        if value.is_nan() {
            let cause = index_fault(&effect.routine, at, registers);
            return Err(format!("takes {} to NaN{cause}", target.name(program)));
        }
        writes.push(Write { target, value, adds: assignment.adds, is_count });
    }
    Ok(())
}
