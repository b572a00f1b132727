//! A sampler of any type that has the loop for small models, taking one turn at a time.

use crate::halt::Outcome;
use crate::samplers::absorption::AbsorptionCheck;
use crate::samplers::sampler::{Sampler, new_sampler, start_turns, take_turn, take_turns};
use crate::samplers::small::{Candidates, HasLoop};
use crate::world::World;

pub trait Turns {
    /// As [`HasLoop::candidates`], up to the world's horizon.
    fn candidates(&mut self, world: &mut World) -> Option<(&mut Candidates, f64)>;

    /// Fires one event or passes one scheduled time, and says whether the run goes on.
    fn take_one(&mut self, world: &mut World) -> Outcome<bool>;

    fn take_all(&mut self, world: &mut World) -> Outcome;

    fn finish(self: Box<Self>, world: &mut World, outcome: Outcome) -> Outcome;
}

/// Makes the sampler for a world that has begun, and starts it.
pub fn start<S: Sampler + HasLoop + 'static>(world: &mut World) -> Outcome<Box<dyn Turns>> {
    let mut sampler = new_sampler::<S>(world);
    match start_turns(world, &mut sampler) {
        Ok(absorption) => Ok(Box::new((sampler, absorption))),
        Err(halt) => Err(sampler.finish(world, Err(halt.clone())).err().unwrap_or(halt)),
    }
}

impl<S: Sampler + HasLoop> Turns for (S, AbsorptionCheck) {
    fn candidates(&mut self, world: &mut World) -> Option<(&mut Candidates, f64)> {
        let horizon = world.horizon();
        self.0.candidates(world, horizon)
    }

    fn take_one(&mut self, world: &mut World) -> Outcome<bool> {
        take_turn(world, &mut self.0, &mut self.1)
    }

    fn take_all(&mut self, world: &mut World) -> Outcome {
        take_turns(world, &mut self.0, &mut self.1)
    }

    fn finish(self: Box<Self>, world: &mut World, outcome: Outcome) -> Outcome {
        self.0.finish(world, outcome)
    }
}
