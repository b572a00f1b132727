//! Whether a leap could carry the counts into, or across, a region where something differs.
//!
//! Rates in bytecode and conditions are enclosed over all the counts that a leap may pass through,
//! before its events are drawn. So leaps shrink towards a threshold, and exact steps cross it.

use super::network::{EPSILON, Flux};
use crate::eval::{Interval, Key, Number, View, evaluate};
use crate::program::{Program, Routine, input};
use crate::setup::{Setup, split};
use crate::world::{Across, World};

/// Counts are followed along their drift, and out to this many standard deviations. A rate may
/// change by `EPSILON` for the drift, and by as much again for each deviation.
const DEVIATIONS: [f64; 2] = [0.0, 5.0];
/// A rate may change in any way if that adds no more than this to the expected number of events.
const NEGLIGIBLE: f64 = 1e-9;

/// What reads the counts that leaps change, directly or through totals, and is not mass action.
#[derive(Default)]
pub struct Dependents {
    /// Those of the counts that are read so. All lists are sorted.
    pub species: Vec<u32>,
    summands: Vec<u32>,
    watches: Vec<u32>,
    channels: Vec<u32>,
}

/// The routine of a summand, its member, and the cell of its total.
fn summand(setup: &Setup, summand: u32) -> (&Routine, u32, u32) {
    let (number, k) = split(&setup.upkeep().total_starts, summand);
    let (total, graphs) = (&setup.program.totals[number], &setup.program.graphs);
    let slot = total.graph.map_or(0, |graph| graphs[graph as usize].target(k as usize));
    (&total.summand, k, total.first_cell + slot)
}

impl Dependents {
    pub fn new(setup: &Setup, species: &[u32]) -> Self {
        let (program, mut found) = (&setup.program, Self::default());
        let mut is_read = vec![None; setup.layout.keys.flow as usize];
        let mut read = |found: &mut Self, key: u32| {
            *is_read[key as usize].get_or_insert_with(|| found.add_readers(setup, key))
        };
        for &cell in species {
            let quantity = program.quantity_of(cell);
            let is_picked = program.quantities[quantity].is_picked
                && read(&mut found, setup.layout.keys.quantities + quantity as u32);
            if read(&mut found, cell) || is_picked {
                found.species.push(cell);
            }
        }
        let mut place = 0;
        while let Some(&next) = found.summands.get(place) {
            read(&mut found, summand(setup, next).2);
            place += 1;
        }
        for list in [&mut found.summands, &mut found.watches, &mut found.channels] {
            list.sort_unstable();
            list.dedup();
        }
        found
    }

    /// Tells whether the key has any.
    fn add_readers(&mut self, setup: &Setup, key: u32) -> bool {
        let size = |found: &Self| found.summands.len() + found.watches.len() + found.channels.len();
        let (upkeep, before) = (setup.upkeep(), size(self));
        self.summands.extend(upkeep.summands.of(key));
        self.watches.extend(upkeep.switches.of(key).iter().chain(upkeep.conditions.of(key)));
        let readers = setup.readers().of(key).iter();
        self.channels.extend(readers.filter(|&&channel| channel >= setup.program.reactions()));
        size(self) > before
    }
}

pub struct Excursion {
    /// How far each cell may fall and rise.
    reach: Vec<[f64; 2]>,
    registers: Vec<Interval>,
}

impl Excursion {
    pub fn new(setup: &Setup, dependents: &Dependents) -> Self {
        if dependents.species.is_empty() {
            return Self { reach: Vec::new(), registers: Vec::new() };
        }
        Self { reach: vec![[0.0; 2]; setup.cells.len()], registers: setup.intervals() }
    }

    /// Whether in a leap until `end` no condition would change, and no rate by much.
    pub fn is_uneventful(
        &mut self,
        world: &mut World,
        dependents: &Dependents,
        (flux, rates): (&[Flux], &[f64]),
        end: f64,
    ) -> bool {
        let setup = world.setup;
        DEVIATIONS.into_iter().all(|deviations| {
            for cell in dependents.species.iter().map(|&cell| cell as usize) {
                let [fall, rise] = flux[cell].reach(end - world.time, deviations);
                self.reach[cell] = [fall.min(world.state.cells[cell]), rise];
            }
            self.reach_totals(world, dependents, end);
            let tolerance = EPSILON * (1.0 + deviations);
            dependents.watches.iter().all(|&item| {
                let (number, member) = split(&setup.upkeep().watch_starts, item);
                self.enclose(world, &setup.program.watches[number].value, member, end).is_point()
            }) && dependents.channels.iter().all(|&channel| {
                let ((jump, member), rate) = (setup.program.jump(channel), rates[channel as usize]);
                let range = self.enclose(world, &jump.rate, member, end);
                let change = (range.hi - rate).max(rate - range.lo);
                change <= tolerance * rate || change * (end - world.time) <= NEGLIGIBLE
            })
        })
    }

    /// A total is numbered after those that its summands read.
    fn reach_totals(&mut self, world: &mut World, dependents: &Dependents, end: f64) {
        let setup = world.setup;
        let summands = dependents.summands.iter().map(|&number| summand(setup, number));
        summands.clone().for_each(|(_, _, cell)| self.reach[cell as usize] = [0.0; 2]);
        for (routine, member, cell) in summands {
            let now = world.value(routine, member, world.time);
            let range = self.enclose(world, routine, member, end);
            let [fall, rise] = &mut self.reach[cell as usize];
            *fall += now - range.lo;
            *rise += range.hi - now;
        }
    }

    fn enclose(&mut self, world: &World, routine: &Routine, member: u32, end: f64) -> Interval {
        self.registers[input::TIME] = Interval::new(world.time, end);
        self.registers[input::MEMBER] = Interval::point(member.into());
        let mut view = Passed { reach: &self.reach, rest: world.state.across(world.time, end) };
        let range = evaluate(routine, &mut self.registers, &mut view);
        if range.undefined { Interval::ANYTHING } else { range }
    }
}

/// All the states that a leap may pass through.
struct Passed<'a> {
    reach: &'a [[f64; 2]],
    rest: Across<'a, false>,
}

impl<'a> View<'a> for Passed<'a> {
    type Number = Interval;

    fn program(&self) -> &'a Program {
        self.rest.program()
    }

    fn cells(&self) -> &'a [f64] {
        self.rest.cells()
    }

    fn cell(&mut self, cell: usize) -> Interval {
        match (self.cells()[cell], self.reach[cell]) {
            (value, [0.0, 0.0]) => Interval::of(value),
            (value, [fall, rise]) => Interval::new(value - fall, value + rise).flagged(false, true),
        }
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> Interval {
        self.rest.trace(term, slot, power)
    }

    fn decay(&self, term: usize, slot: usize) -> f64 {
        self.rest.decay(term, slot)
    }

    fn events(&mut self, term: usize, slot: usize) -> &'a [f64] {
        self.rest.events(term, slot)
    }

    fn age(&self, of_event_at: f64) -> Interval {
        self.rest.age(of_event_at)
    }

    fn sparse(&mut self, state: usize, key: Option<Key>) -> Interval {
        self.rest.sparse(state, key)
    }
}
