//! Hierarchical sampling: groups of clocks have samplers of their own, and the soonest wins.
//!
//! Exponential clocks share one wait at their total rate, so a change of rate draws nothing. The
//! other clocks are in a queue.

use super::Queued;
use super::beside::Keeper;
use crate::halt::Outcome;
use crate::laws::Law;
use crate::program::Clock;
use crate::samplers::aggregators::{Aggregator, Pool};
use crate::selection::SumTree;
use crate::world::{LARGEST_RATE, World};

/// Stands for whichever of the exponential clocks is picked.
const POOLED: u32 = u32::MAX;

pub struct Grouped {
    /// None if no clock is exponential.
    pool: Option<Pool<SumTree>>,
    queued: Queued,
    values: Vec<f64>,
}

fn is_memoryless(family: &Clock) -> bool {
    family.law.law == Law::Exponential && family.law.curve.is_none() && family.since.is_none()
}

impl Keeper for Grouped {
    fn new(world: &mut World) -> Self {
        let has_pool = world.program.clocks().any(|(_, family)| is_memoryless(family));
        let pool = has_pool.then(|| Pool::new(world.program.clock_count() as usize));
        Self { pool, queued: Queued::new(world), values: Vec::new() }
    }

    #[inline]
    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        let Some(pool) = &mut self.pool else { return self.queued.update(world, fired) };
        while let Some(clock) = world.clocks.next_changed() {
            if !is_memoryless(world.program.clock(clock).0) {
                self.queued.redraw(world, clock)?;
                continue;
            }
            let mut rate = 0.0;
            if world.clocks.is_enabled(clock) {
                world.read_clock(clock, world.time, &mut self.values)?;
                rate = self.values[0].abs();
            }
            // No sum of rates may overflow, and a wait at such a rate rounds to nothing.
            pool.set(clock, rate.min(LARGEST_RATE), world.time, &mut world.random);
        }
        Ok(())
    }

    #[inline]
    fn first(&mut self, world: &mut World) -> (f64, u32) {
        let queued = self.queued.first(world);
        match self.pool.as_mut().map(|pool| pool.peek(world.time, &mut world.random)) {
            Some(time) if time < queued.0 => (time, POOLED),
            _ => queued,
        }
    }

    #[inline]
    fn take(&mut self, world: &mut World, time: f64, clock: u32) -> Outcome<Option<u32>> {
        match &mut self.pool {
            Some(pool) if clock == POOLED => Ok(Some(pool.take(&mut world.random))),
            _ => self.queued.take(world, time, clock),
        }
    }
}
