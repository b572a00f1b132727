//! The samplers. Each chooses the events of the channels that have rates; the world does the rest.

pub mod aggregators;
pub mod branching;
mod catalogue;
mod clocks;
mod compensator;
mod stepwise;
pub mod thinning;

pub use catalogue::{CATALOGUE, Method, choose};

use crate::halt::Outcome;
use crate::world::World;

pub trait Sampler: Sized {
    fn new(world: &mut World) -> Self;

    /// Evaluates all rates, once the world has begun and taken its first step.
    fn start(&mut self, world: &mut World) -> Outcome;

    /// The time and the channel of the next event, if it comes at or before `horizon`. The state
    /// stays as it is until then, but for what varies with time.
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>>;

    /// Fires the event that `next` gave, once the world has moved to its time.
    #[inline(always)]
    fn fire(&mut self, world: &mut World, channel: u32) -> Outcome {
        world.fire(channel)
    }

    /// The world has moved to `world.time` and changed the keys `world.touched`: by the event
    /// that `next` gave, if `fired`, and by whatever was scheduled.
    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome;

    /// May fire any number of events in a loop of its own, with the path that `next`,
    /// `World::fire` and `update` would give, and must leave no key touched.
    #[inline(always)]
    fn sprint(&mut self, _world: &mut World) -> Outcome {
        Ok(())
    }

    /// Gives the trajectory its next step.
    #[inline]
    fn step(&mut self, world: &mut World) -> Outcome {
        world.step_flow()
    }

    /// Whether it holds an event that will come although every rate is 0.
    fn has_pending(&self) -> bool {
        false
    }
}
