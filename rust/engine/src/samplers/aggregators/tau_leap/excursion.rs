//! Whether a leap could carry the counts into, or across, a region where something differs.
//!
//! Rates in bytecode and conditions are enclosed over all the counts that a leap may pass through,
//! before its events are drawn. So leaps shrink towards a threshold, and exact steps fire_part it.

use super::network::{EPSILON, Flux};
use super::readers::{CodedReaders, summand};
use crate::arithmetic::Interval;
use crate::lists::family_and_member;
use crate::program::Routine;
use crate::setup::Setup;
use crate::state::Extent;
use crate::world::World;

/// Counts are followed along their drift, and out to this many standard deviations. A rate may
/// change by `EPSILON` for the drift, and by as much again for each deviation.
const DEVIATIONS: [f64; 2] = [0.0, 5.0];
/// A rate may change in any way if that adds no more than this to the expected number of events.
const NEGLIGIBLE: f64 = 1e-9;

pub struct Excursion {
    /// How far each cell may fall and rise.
    reach: Vec<[f64; 2]>,
}

impl Excursion {
    pub fn new(setup: &Setup, dependents: &CodedReaders) -> Self {
        let cells = if dependents.species.is_empty() { 0 } else { setup.cells.len() };
        Self { reach: vec![[0.0; 2]; cells] }
    }

    /// Whether in a leap until `end` no condition would change, and no rate by much.
    pub fn is_uneventful(
        &mut self,
        world: &mut World,
        dependents: &CodedReaders,
        (flux, rates): (&[Flux], &[f64]),
        end: f64,
    ) -> bool {
        let setup = world.setup;
        DEVIATIONS.into_iter().all(|deviations| {
            for cell in dependents.species.iter().map(|&cell| cell as usize) {
                let [fall, rise] = flux[cell].reach(end - world.state.time, deviations);
                self.reach[cell] = [fall.min(world.state.cells[cell]), rise];
            }
            self.reach_totals(world, dependents, end);
            let tolerance = EPSILON * (1.0 + deviations);
            dependents.watches.iter().all(|&item| {
                let (number, member) =
                    family_and_member(&setup.derived_readers().watch_starts, item);
                self.enclose(world, &setup.program.watches[number].value, member, end).is_point()
            }) && dependents.channels.iter().all(|&channel| {
                let ((jump, member), rate) = (setup.program.jump(channel), rates[channel as usize]);
                let range = self.enclose(world, &jump.rate, member, end);
                let change = (range.hi - rate).max(rate - range.lo);
                change <= tolerance * rate || change * (end - world.state.time) <= NEGLIGIBLE
            })
        })
    }

    /// A total is numbered after those that its summands read.
    fn reach_totals(&mut self, world: &mut World, dependents: &CodedReaders, end: f64) {
        let setup = world.setup;
        let summands = dependents.summands.iter().map(|&number| summand(setup, number));
        summands.clone().for_each(|(_, _, cell)| self.reach[cell as usize] = [0.0; 2]);
        for (routine, member, cell) in summands {
            let now = world.value(routine, member, world.state.time);
            let range = self.enclose(world, routine, member, end);
            let [fall, rise] = &mut self.reach[cell as usize];
            *fall += now - range.lo;
            *rise += range.hi - now;
        }
    }

    /// A range over all the states that a leap may pass through.
    fn enclose(&self, world: &mut World, routine: &Routine, member: u32, end: f64) -> Interval {
        let side = &|cell: usize, value| match self.reach[cell] {
            [0.0, 0.0] => Interval::point(value),
            [fall, rise] => Interval::new(value - fall, value + rise).flagged(false, true),
        };
        let range =
            world.enclose_over(routine, member, (world.state.time, end), Extent::Cells(side));
        if range.undefined { Interval::ANYTHING } else { range }
    }
}
