//! Algorithm 6 of Mascart et al.: a queue of each channel's next time.

use super::intensities::Intensities;
use crate::events::fire;
use crate::halt::Outcome;
use crate::queues::Queue;
use crate::samplers::aggregators::FAST;
use crate::samplers::sampler::Sampler;
use crate::selection::pick;
use crate::world::World;

pub struct LocalGraph<I, Q> {
    intensities: I,
    queue: Q,
    /// The channels whose times must be drawn again.
    changed: Vec<u32>,
    times: Vec<f64>,
    /// The earliest time in the queue, when it was last searched.
    soonest: f64,
}

impl<I: Intensities, Q: Queue> LocalGraph<I, Q> {
    /// Decides again, by their rates, which of the fast channels has won at this time.
    #[cold]
    fn break_tie(&mut self, world: &mut World, time: f64) -> Outcome<u32> {
        let (mut channels, mut rates) = (Vec::new(), Vec::new());
        for channel in 0..world.program.rates() {
            let (rate, _) = self.intensities.piece(world, channel, time)?;
            if rate * time.abs() > FAST {
                channels.push(channel);
                rates.push(rate);
            }
        }
        self.changed.extend(&channels);
        Ok(channels[pick(&rates, &mut world.random)])
    }
}

impl<I: Intensities, Q: Queue> Sampler for LocalGraph<I, Q> {
    fn new(world: &mut World) -> Self {
        let queue = Q::new(world.program.rates() as usize);
        let (intensities, soonest) = (I::new(world), f64::INFINITY);
        Self { intensities, queue, changed: Vec::new(), times: Vec::new(), soonest }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.changed.extend(0..world.program.rates());
        self.update(world, None)
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let (time, channel) = self.queue.first();
        self.soonest = time;
        if time > horizon.min(f64::MAX) {
            return Ok(None);
        }
        let (rate, _) = self.intensities.piece(world, channel, time)?;
        let is_fast = rate * time.abs() > FAST;
        Ok(Some((time, if is_fast { self.break_tie(world, time)? } else { channel })))
    }

    fn fire(&mut self, world: &mut World, channel: u32) -> Outcome {
        self.changed.push(channel);
        self.intensities.add_event(world, channel, &mut self.changed);
        fire(world, channel)
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        self.intensities.update(world, &mut self.changed);
        // In two loops, so that the queue's misses of the cache overlap.
        for &channel in &self.changed {
            let area = world.random.exponential();
            self.times.push(self.intensities.invert(world, channel, area));
        }
        for (&channel, &time) in self.changed.iter().zip(&self.times) {
            self.queue.set(channel, time);
        }
        self.changed.clear();
        self.times.clear();
        Ok(())
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        self.intensities.restore_history(world);
        outcome
    }

    fn has_pending(&self) -> bool {
        self.soonest < f64::INFINITY
    }
}
