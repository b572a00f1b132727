//! A small network with its species numbered closely, and what a loop of its own owes the world.

use std::sync::Arc;

use super::MOST_REACTIONS;
use crate::arithmetic::{LARGEST_INTEGER, is_valid_rate};
use crate::lists::Lists;
use crate::samplers::aggregators::stoichiometry::is_watched;
use crate::setup::{Change, Propensity, Setup};
use crate::world::World;

/// The most events that are fired before the world catches up.
const LONGEST_LOOP: u64 = 1 << 14;

pub struct Network {
    /// The cell of each species. The first is cell 0, which holds 1.
    pub cells: Vec<u32>,
    /// The two species that each rate multiplies.
    pub factors: Vec<[u32; 2]>,
    /// What each reaction changes, with species in place of cells.
    pub changes: Lists<Change>,
    /// A bit for each reaction, set if nothing but rates follows from its changes.
    pub isolated: u32,
    /// No count up to this can overflow in one loop.
    safe_count: f64,
}

impl Network {
    /// The setup's network, if all its rates are a few reactions with valid constants.
    pub fn of(setup: &Setup) -> Option<Arc<Self>> {
        let (program, size) = (&setup.program, setup.program.rates());
        let is_dense = size == program.reactions()
            && size <= MOST_REACTIONS
            && program.has_bare_reactions
            && !program.has_flows()
            && setup.propensities.iter().all(|rate| is_valid_rate(rate.constant));
        let build = || {
            Self::new(&setup.propensities, &setup.layout.changes, |cell| is_watched(setup, cell))
        };
        is_dense.then(|| setup.layout.cache.get(build))
    }

    pub fn new(
        propensities: &[Propensity],
        changes: &Lists<Change>,
        is_watched: impl Fn(u32) -> bool,
    ) -> Self {
        let read = propensities.iter().flat_map(Propensity::reactants);
        let written = changes.items().iter().map(|change| change.cell);
        let mut cells: Vec<u32> = read.chain(written).chain([0]).collect();
        cells.sort_unstable();
        cells.dedup();
        let species = |cell: u32| cells.partition_point(|&other| other < cell) as u32;
        let (mut renumbered, mut isolated) = (Lists::default(), 0);
        for reaction in 0..propensities.len() as u32 {
            let own = changes.of(reaction).iter();
            isolated |= u32::from(!own.clone().any(|change| is_watched(change.cell))) << reaction;
            renumbered.push(own.map(|&Change { cell, by }| Change { cell: species(cell), by }));
        }
        let factors = propensities.iter().map(|rate| [rate.first, rate.second].map(species));
        let step = changes.items().iter().map(|change| change.by.abs()).fold(0.0, f64::max);
        let safe_count = LARGEST_INTEGER - step * LONGEST_LOOP as f64;
        Self { factors: factors.collect(), cells, changes: renumbered, isolated, safe_count }
    }

    pub fn size(&self) -> usize {
        self.factors.len()
    }

    /// The time up to which, and the number of times that, isolated reactions may fire unseen.
    pub fn allowance(&self, world: &World) -> (f64, u64) {
        let is_safe = |&cell: &u32| world.state.cells[cell as usize] <= self.safe_count;
        let events = world.limits.checkpoint.saturating_sub(world.record.stats.events + 1);
        let events = if self.cells.iter().all(is_safe) { events.min(LONGEST_LOOP) } else { 0 };
        (world.horizon().min(world.record.next_save).min(f64::MAX), events)
    }

    /// Tells the world how often each reaction has fired, and when the last one did.
    pub fn catch_up(&self, world: &mut World, fired: impl IntoIterator<Item = u32>, time: f64) {
        let mut events = 0;
        for (reaction, times) in (0..self.size()).zip(fired) {
            for change in self.changes.of(reaction as u32) {
                let cell = self.cells[change.cell as usize];
                world.state.cells[cell as usize] += change.by * f64::from(times);
            }
            world.record.counts[reaction] += u64::from(times);
            events += u64::from(times);
        }
        if events > 0 {
            world.record.stats.events += events;
            (world.state.time, world.state.last_event) = (time, time);
        }
    }
}
