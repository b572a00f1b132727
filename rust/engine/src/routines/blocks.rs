//! Running the blocks of a flow's equations.

use super::execution::run;
use crate::arithmetic::{LANES, Lanes, Number, as_index};
use crate::eval::{Broadcast, execute};
use crate::native::Written;
use crate::program::{Block, Routine, input};
use crate::setup::Registers;
use crate::state::{At, Notice};

/// Passes on the entries of a Jacobian as `(row, column, entry)`, numbered by component.
struct ByComponent<'a, F> {
    rows: &'a [u32],
    first_cell: f64,
    size: usize,
    visit: &'a mut F,
}

impl<F: FnMut(u32, u32, f64)> Notice for ByComponent<'_, F> {
    /// An entry that is not finite may count as 0.
    const MENDS_ENTRIES: bool = false;

    #[inline(always)]
    fn emit(&mut self, row: usize, cell: f64, entry: f64) {
        let Some(&row) = self.rows.get(row) else { return };
        // An element out of range belongs to a branch that is not taken.
        match as_index(cell - self.first_cell, self.size) {
            Some(column) => (self.visit)(row, column as u32, entry),
            None => (self.visit)(row, row, 0.0),
        }
    }
}

/// Writes the outputs of a routine that has run to their components.
#[inline(always)]
fn scatter(routine: &Routine, components: &[u32], registers: &[f64], out: &mut [f64]) {
    for (&component, &register) in components.iter().zip(routine.outputs()) {
        out[component as usize] = registers[register as usize];
    }
}

/// Runs a routine for each member of a block. As many as fill whole sets of lanes run in those.
#[inline(never)]
fn run_family(
    (routine, block, components): (&Routine, &Block, &[u32]),
    at: &mut At,
    registers: &mut Registers,
    out: &mut [f64],
) {
    let in_lanes = if routine.is_straight() { block.size - block.size % LANES as u32 } else { 0 };
    for first in (0..in_lanes).step_by(LANES) {
        let (lanes, equations) = (registers.lanes(at.setup), block.targets.outputs().len());
        (lanes[input::TIME], lanes[input::MEMBER]) = (Lanes::of(at.time), Lanes::counting(first));
        execute(routine, lanes, &mut Broadcast(*at));
        let components = &components[first as usize * equations..][..LANES * equations];
        for (equation, &register) in routine.outputs()[..equations].iter().enumerate() {
            for (lane, value) in lanes[register as usize].0.into_iter().enumerate() {
                out[components[lane * equations + equation] as usize] = value;
            }
        }
    }
    for member in in_lanes..block.size {
        registers[input::MEMBER] = member.into();
        run(routine, Written::Outputs, at, registers);
        scatter(routine, block.moved_by(member, components), registers, out);
    }
}

/// Writes the outputs of one routine of each block by component, and 0 for the others.
#[inline(always)]
pub fn by_component(
    part: impl Fn(&Block) -> Option<&Routine>,
    at: &mut At,
    registers: &mut Registers,
    out: &mut [f64],
) {
    if at.setup.layout.components.len() < out.len() {
        out.fill(0.0);
    }
    registers[input::TIME] = at.time;
    for (block, components) in at.setup.blocks() {
        match part(block) {
            None => components.iter().for_each(|&component| out[component as usize] = 0.0),
            Some(routine) if block.size == 1 => {
                registers[input::MEMBER] = 0.0;
                run(routine, Written::Outputs, at, registers);
                scatter(routine, components, registers, out);
            }
            Some(routine) => run_family((routine, block, components), at, registers, out),
        }
    }
}

pub fn jacobian(
    at: At,
    registers: &mut [f64],
    by_time: &mut [f64],
    mut visit: impl FnMut(u32, u32, f64),
) {
    let flowing = at.setup.program.flowing();
    by_time.fill(0.0);
    registers[input::TIME] = at.time;
    for (block, components) in at.setup.blocks() {
        let Some(routine) = &block.jacobian else { continue };
        for member in 0..block.size {
            let (rows, first_cell) = (block.moved_by(member, components), flowing.start.into());
            let entries = ByComponent { rows, first_cell, size: flowing.len(), visit: &mut visit };
            registers[input::MEMBER] = member.into();
            run(routine, Written::Outputs, &mut at.noting(entries), registers);
            scatter(routine, rows, registers, by_time);
        }
    }
}
