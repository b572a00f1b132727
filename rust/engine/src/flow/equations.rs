//! The flows of a program as a system for the steppers.

use std::sync::Arc;

use crate::ode::{Algebra, Listing, System};
use crate::routines::{Routines, algebra};
use crate::setup::Registers;
use crate::state::{Across, At, Margin};
use crate::world::World;

pub struct Equations<'a> {
    pub routines: &'a dyn Routines,
    pub registers: &'a mut Registers,
    /// The start of the step.
    pub start: At<'a>,
}

impl<'a> Equations<'a> {
    /// Those of a world, for a step from its time and from these components.
    pub fn new(world: &'a mut World, components: &'a [f64]) -> Self {
        let start = At::new(world.setup, &world.state, world.state.time, components);
        Self { routines: world.routines, registers: &mut world.registers, start }
    }

    pub fn at<'y>(&self, time: f64, components: &'y [f64]) -> At<'y>
    where
        'a: 'y,
    {
        At { time, components, ..self.start }
    }
}

impl System for Equations<'_> {
    fn slope(&mut self, time: f64, y: &[f64], dy: &mut [f64]) {
        self.routines.drift(&mut self.at(time, y), self.registers, dy);
    }

    fn rounding(&mut self, time: f64, y: &[f64], widths: &mut [f64]) {
        let near = &mut Across::near(self.at(time, y), Margin::Rounding);
        for (block, components) in self.start.setup.blocks() {
            for member in 0..block.size {
                self.routines.enclose(&block.drift, member, near, self.registers);
                let outputs =
                    block.drift.outputs().iter().map(|&at| self.registers.enclosed()[at as usize]);
                for (&component, range) in block.moved_by(member, components).iter().zip(outputs) {
                    widths[component as usize] =
                        if range.jumps { 0.0 } else { range.hi - range.lo };
                }
            }
        }
    }

    fn algebra(
        &self,
        pattern: &[(u32, u32)],
        listings: &dyn Fn() -> [Listing; 2],
    ) -> Option<Arc<dyn Algebra>> {
        algebra(self.start.setup, pattern, listings)
    }

    fn pattern(&mut self) -> Vec<(u32, u32)> {
        let (mut pattern, by_time) = (Vec::new(), &mut vec![0.0; self.start.components.len()]);
        let visit = &mut |row, column, _| pattern.push((row, column));
        self.routines.jacobian(self.start, self.registers, by_time, visit);
        pattern
    }

    fn jacobian(&mut self, time: f64, y: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        self.routines.entries(self.at(time, y), self.registers, by_time, values);
    }
}
