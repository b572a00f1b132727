//! Hierarchical sampling: groups of clocks have samplers of their own, and the soonest wins.
//!
//! Exponential clocks share one wait at their total rate, so a change of rate draws nothing. The
//! other clocks are in a queue.

use super::next_to_fire::Queued;
use super::with_rates::ClockSampler;
use crate::arithmetic::LARGEST_RATE;
use crate::halt::Outcome;
use crate::hazards::read_clock;
use crate::program::Clock;
use crate::samplers::aggregators::{Aggregator, Direct};
use crate::selection::SumTree;
use crate::world::World;

/// Stands for whichever of the exponential clocks is picked.
const EXPONENTIAL: u32 = u32::MAX;

pub struct Hierarchical {
    /// None if no clock is exponential.
    direct: Option<Direct<SumTree>>,
    queued: Queued,
    values: Vec<f64>,
}

fn is_memoryless(family: &Clock) -> bool {
    family.law.law.is_memoryless() && family.law.curve.is_none() && family.since.is_none()
}

impl ClockSampler for Hierarchical {
    fn new(world: &mut World) -> Self {
        let has_exponential = world.program.clocks().any(|(_, family)| is_memoryless(family));
        let direct = has_exponential.then(|| Direct::new(world.program.clock_count() as usize));
        Self { direct, queued: Queued::new(world), values: Vec::new() }
    }

    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        let Some(direct) = &mut self.direct else { return self.queued.update(world, fired) };
        while let Some(clock) = world.state.clocks.next_changed() {
            if !is_memoryless(world.program.clock(clock).0) {
                self.queued.redraw(world, clock)?;
                continue;
            }
            let mut rate = 0.0;
            if world.state.clocks.is_enabled(clock) {
                read_clock(world, clock, world.state.time, &mut self.values)?;
                rate = self.values[0].abs();
            }
            // No sum of rates may overflow, and a wait at such a rate rounds to nothing.
            direct.set(clock, rate.min(LARGEST_RATE), world.state.time, &mut world.random);
        }
        Ok(())
    }

    fn first(&mut self, world: &mut World) -> (f64, u32) {
        let queued = self.queued.first(world);
        match self.direct.as_mut().map(|direct| direct.peek(world.state.time, &mut world.random)) {
            Some(time) if time < queued.0 => (time, EXPONENTIAL),
            _ => queued,
        }
    }

    fn take(&mut self, world: &mut World, time: f64, clock: u32) -> Outcome<Option<u32>> {
        match &mut self.direct {
            Some(direct) if clock == EXPONENTIAL => Ok(Some(direct.take(&mut world.random))),
            _ => self.queued.take(world, time, clock),
        }
    }
}
