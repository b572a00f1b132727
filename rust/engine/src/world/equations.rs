//! The flows of a program as a system for the steppers.

use super::{At, Margin, Notice, State};
use crate::eval::{Abreast, Interval, LANES, Lanes, Number, as_index, execute, execute_batches};
use crate::ode::System;
use crate::program::{Block, Routine, input};

pub struct Equations<'a> {
    pub state: &'a State<'a>,
    pub registers: &'a mut [f64],
    pub scratch: &'a mut Registers,
    /// The time and the components at the start of the step.
    pub start: (f64, &'a [f64]),
}

/// The registers for families and for enclosures, each filled when first needed.
#[derive(Default)]
pub struct Registers {
    lanes: Vec<Lanes>,
    intervals: Vec<Interval>,
}

/// Passes on the entries of a Jacobian as `(row, column, entry)`, numbered by component.
struct Entries<'a, F> {
    rows: &'a [u32],
    first_cell: f64,
    size: usize,
    visit: F,
}

impl<F: FnMut(u32, u32, f64)> Notice for Entries<'_, F> {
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

impl<'a> Equations<'a> {
    /// Calls `visit(self, block, components)` for each block, with the components that its
    /// equations move, member by member.
    #[inline(always)]
    fn each_block(&mut self, time: f64, mut visit: impl FnMut(&mut Self, &'a Block, &'a [u32])) {
        let setup = self.state.setup;
        let Some(flows) = &setup.program.flows else { return };
        let mut components = &setup.layout.components[..];
        self.registers[input::TIME] = time;
        for block in &flows.blocks {
            let own;
            (own, components) =
                components.split_at(block.size as usize * block.targets.outputs().len());
            visit(self, block, own);
        }
    }

    /// Runs a routine for a member, and writes its outputs to their components.
    #[inline(always)]
    fn run(
        &mut self,
        (routine, member, components): (&Routine, u32, &[u32]),
        mut view: At<impl Notice>,
        out: &mut [f64],
    ) {
        self.registers[input::MEMBER] = member.into();
        execute_batches(routine, self.registers, &mut view);
        for (&component, &register) in components.iter().zip(routine.outputs()) {
            out[component as usize] = self.registers[register as usize];
        }
    }

    /// The same for each member of a block.
    #[inline(never)]
    fn run_family(
        &mut self,
        (routine, block, components): (&Routine, &Block, &[u32]),
        (time, y): (f64, &[f64]),
        out: &mut [f64],
    ) {
        let state = self.state;
        let view = || At { state, time, components: y, notice: () };
        let is_wide = block.size >= LANES as u32 && routine.is_straight();
        let done =
            if is_wide { self.run_abreast((routine, block, components), view(), out) } else { 0 };
        for member in done..block.size {
            self.run((routine, member, moved_by(block, member, components)), view(), out);
        }
    }

    /// The same for as many of a block's members as fill whole sets of lanes, whose number it
    /// returns.
    #[inline(never)]
    fn run_abreast(
        &mut self,
        (routine, block, components): (&Routine, &Block, &[u32]),
        view: At<()>,
        out: &mut [f64],
    ) -> u32 {
        let lanes = &mut self.scratch.lanes;
        if lanes.is_empty() {
            lanes.extend(self.registers.iter().map(|&value| Lanes::of(value)));
        }
        lanes[input::TIME] = Lanes::of(view.time);
        let (view, equations) = (&mut Abreast(view), block.targets.outputs().len());
        let done = block.size - block.size % LANES as u32;
        for first in (0..done).step_by(LANES) {
            lanes[input::MEMBER] = Lanes::counting(first);
            execute(routine, lanes, view);
            let components = &components[first as usize * equations..][..LANES * equations];
            for (equation, &register) in routine.outputs()[..equations].iter().enumerate() {
                for (lane, value) in lanes[register as usize].0.into_iter().enumerate() {
                    out[components[lane * equations + equation] as usize] = value;
                }
            }
        }
        done
    }

    /// Writes the outputs of one routine of each block by component, and 0 for the others.
    #[inline(always)]
    pub fn evaluate(
        &mut self,
        time: f64,
        y: &[f64],
        out: &mut [f64],
        part: impl Fn(&Block) -> Option<&Routine>,
    ) {
        let state = self.state;
        if state.setup.layout.components.len() < out.len() {
            out.fill(0.0);
        }
        let view = || At { state, time, components: y, notice: () };
        self.each_block(time, |this, block, components| {
            let Some(routine) = part(block) else {
                return components.iter().for_each(|&component| out[component as usize] = 0.0);
            };
            if block.size == 1 {
                this.run((routine, 0, components), view(), out);
            } else {
                this.run_family((routine, block, components), (time, y), out);
            }
        });
    }

    /// Writes the diagonal of the Jacobian at the start of the step.
    pub fn diagonal(&mut self, out: &mut [f64], scratch: &mut [f64]) {
        let (time, y) = self.start;
        out.fill(0.0);
        self.entries(time, y, scratch, |row, column, entry| {
            if row == column {
                out[row as usize] += entry;
            }
        });
    }

    /// Visits the entries of the Jacobian, always in one order, and writes the slopes in time.
    #[inline(always)]
    fn entries(
        &mut self,
        time: f64,
        y: &[f64],
        by_time: &mut [f64],
        mut visit: impl FnMut(u32, u32, f64),
    ) {
        let (state, flowing) = (self.state, self.state.setup.program.flowing());
        by_time.fill(0.0);
        self.each_block(time, |this, block, components| {
            let Some(routine) = &block.jacobian else { return };
            for member in 0..block.size {
                let (rows, first_cell) =
                    (moved_by(block, member, components), flowing.start.into());
                let notice = Entries { rows, first_cell, size: flowing.len(), visit: &mut visit };
                this.run(
                    (routine, member, rows),
                    At { state, time, components: y, notice },
                    by_time,
                );
            }
        });
    }
}

/// A member's share of the components of its block.
#[inline(always)]
fn moved_by<'a>(block: &Block, member: u32, components: &'a [u32]) -> &'a [u32] {
    let equations = block.targets.outputs().len();
    &components[member as usize * equations..][..equations]
}

impl System for Equations<'_> {
    #[inline(never)]
    fn slope(&mut self, time: f64, y: &[f64], dy: &mut [f64]) {
        self.evaluate(time, y, dy, |block| Some(&block.drift));
    }

    fn rounding(&mut self, time: f64, y: &[f64], widths: &mut [f64]) {
        let state = self.state;
        if self.scratch.intervals.is_empty() {
            self.scratch.intervals = state.setup.intervals();
        }
        self.each_block(time, |this, block, components| {
            let intervals = &mut this.scratch.intervals;
            for member in 0..block.size {
                let view = &mut state.near(time, y, Margin::Rounding);
                intervals[input::TIME] = view.times();
                intervals[input::MEMBER] = Interval::point(member.into());
                execute(&block.drift, intervals, view);
                let outputs = block.drift.outputs().iter().map(|&at| intervals[at as usize]);
                for (&component, range) in moved_by(block, member, components).iter().zip(outputs) {
                    widths[component as usize] =
                        if range.jumps { 0.0 } else { range.hi - range.lo };
                }
            }
        });
    }

    fn pattern(&mut self) -> Vec<(u32, u32)> {
        let ((time, y), mut pattern) = (self.start, Vec::new());
        self.entries(time, y, &mut vec![0.0; y.len()], |row, column, _| {
            pattern.push((row, column))
        });
        pattern
    }

    fn jacobian(&mut self, time: f64, y: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        let mut values = values.iter_mut();
        self.entries(time, y, by_time, |_, _, entry| {
            if let Some(value) = values.next() {
                *value = entry;
            }
        });
    }
}
