//! The flows of a program as a system for the steppers.

use super::{At, Notice, State};
use crate::eval::{as_index, execute};
use crate::ode::System;
use crate::program::{Block, Routine, input};

pub struct Equations<'a> {
    pub state: &'a State<'a>,
    pub registers: &'a mut [f64],
    /// The time and the components at the start of the step.
    pub start: (f64, &'a [f64]),
}

/// Passes on the entries of a Jacobian as `(row, column, entry)`, numbered by component.
struct Entries<'a, F> {
    rows: &'a [u32],
    first_cell: f64,
    size: usize,
    visit: F,
}

impl<F: FnMut(u32, u32, f64)> Notice for Entries<'_, F> {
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
    /// Calls `visit(self, block, components)` for each member, whose register is then set.
    #[inline]
    fn each_member(&mut self, time: f64, mut visit: impl FnMut(&mut Self, &'a Block, &'a [u32])) {
        let setup = self.state.setup;
        let mut components = &setup.layout.components[..];
        self.registers[input::TIME] = time;
        for block in setup.program.flows.iter().flat_map(|flows| &flows.blocks) {
            for member in 0..block.size {
                let own;
                (own, components) = components.split_at(block.targets.outputs().len());
                self.registers[input::MEMBER] = member.into();
                visit(self, block, own);
            }
        }
    }

    #[inline]
    fn scatter(&self, routine: &Routine, components: &[u32], out: &mut [f64]) {
        for (&component, &register) in components.iter().zip(routine.outputs()) {
            out[component as usize] = self.registers[register as usize];
        }
    }

    /// Writes the outputs of one routine of each block by component, and 0 for the others.
    #[inline]
    pub fn evaluate(
        &mut self,
        time: f64,
        y: &[f64],
        out: &mut [f64],
        part: fn(&Block) -> Option<&Routine>,
    ) {
        out.fill(0.0);
        self.each_member(time, |this, block, components| {
            let Some(routine) = part(block) else { return };
            execute(
                routine,
                this.registers,
                &mut At { state: this.state, time, components: y, notice: () },
            );
            this.scatter(routine, components, out);
        });
    }

    /// Visits the entries of the Jacobian, always in one order, and writes the slopes in time.
    pub fn entries(
        &mut self,
        time: f64,
        y: &[f64],
        by_time: &mut [f64],
        visit: &mut dyn FnMut(u32, u32, f64),
    ) {
        let flowing = self.state.setup.program.flowing();
        by_time.fill(0.0);
        self.each_member(time, |this, block, rows| {
            let Some(routine) = &block.jacobian else { return };
            let notice = Entries {
                rows,
                first_cell: flowing.start.into(),
                size: flowing.len(),
                visit: &mut *visit,
            };
            execute(
                routine,
                this.registers,
                &mut At { state: this.state, time, components: y, notice },
            );
            this.scatter(routine, rows, by_time);
        });
    }
}

impl System for Equations<'_> {
    #[inline]
    fn slope(&mut self, time: f64, y: &[f64], dy: &mut [f64]) {
        self.evaluate(time, y, dy, |block| Some(&block.drift));
    }

    fn pattern(&mut self) -> Vec<(u32, u32)> {
        let ((time, y), mut pattern) = (self.start, Vec::new());
        self.entries(time, y, &mut vec![0.0; y.len()], &mut |row, column, _| {
            pattern.push((row, column))
        });
        pattern
    }

    fn jacobian(&mut self, time: f64, y: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        let mut values = values.iter_mut();
        self.entries(time, y, by_time, &mut |_, _, entry| {
            values.next().into_iter().for_each(|value| *value = entry)
        });
    }
}
