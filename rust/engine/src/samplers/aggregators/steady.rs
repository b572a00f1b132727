//! Sampling rates that are constant between events, or step at known times.

use super::Aggregator;
use crate::halt::Outcome;
use crate::samplers::Sampler;
use crate::setup::Lists;
use crate::world::World;

/// Gives an aggregator the exact rates.
pub struct Steady<A> {
    aggregator: A,
}

impl<A: Aggregator> Steady<A> {
    #[inline]
    fn refresh(&mut self, world: &mut World, channel: u32) -> Outcome {
        let rate = world.steady_rate(channel)?;
        self.aggregator.set(channel, rate, world.time, &mut world.random);
        Ok(())
    }
}

impl<A: Aggregator> Sampler for Steady<A> {
    fn new(world: &mut World) -> Self {
        Self { aggregator: A::new(world.program.rates() as usize) }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        (0..world.program.rates()).try_for_each(|channel| self.refresh(world, channel))
    }

    #[inline]
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let time = self.aggregator.peek(world.time, &mut world.random);
        Ok((time <= horizon && time < f64::INFINITY)
            .then(|| (time, self.aggregator.take(&mut world.random))))
    }

    #[inline]
    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        let readers: &Lists<u32> = world.setup.readers();
        for place in 0..world.touched.len() {
            for &channel in readers.of(world.touched[place]) {
                self.refresh(world, channel)?;
            }
        }
        Ok(())
    }
}
