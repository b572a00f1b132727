//! Sampling rates that are constant between events, or step at known times.

use std::sync::Arc;

use super::Aggregator;
use super::plain::Steps;
use crate::halt::Outcome;
use crate::samplers::Sampler;
use crate::setup::{Lists, Setup};
use crate::world::World;

/// Lists of dependents would be quadratic in a network with hubs, so longer ones are not kept.
const MOST_DEPENDENTS: usize = 32;

/// For each reaction, the channels whose rates it changes, each once and in the order of `update`.
struct Dependents {
    lists: Lists<u32>,
    /// Whether a reaction is plain and has a list.
    is_listed: Vec<bool>,
    steps: Arc<Steps>,
}

impl Dependents {
    fn new(setup: &Setup, steps: Arc<Steps>) -> Self {
        let (mut lists, mut is_listed, mut list) = (Lists::default(), Vec::new(), Vec::new());
        for (reaction, step) in (0..).zip(&steps.steps) {
            let changes = setup.layout.changes.of(reaction).iter();
            let readers = changes.map(|change| setup.readers().of(change.cell));
            let is_short = readers.clone().map(<[u32]>::len).sum::<usize>() <= MOST_DEPENDENTS;
            is_listed.push(step.is_plain && is_short);
            if is_short {
                for &reader in readers.flatten() {
                    if !list.contains(&reader) {
                        list.push(reader);
                    }
                }
            }
            lists.push(list.drain(..));
        }
        Self { lists, is_listed, steps }
    }
}

/// Gives an aggregator the exact rates.
pub struct Steady<A> {
    aggregator: A,
    dependents: Arc<Dependents>,
    /// The event at which a sprint stopped, for `next` to give.
    held: Option<(f64, u32)>,
}

impl<A: Aggregator> Steady<A> {
    #[inline(always)]
    fn refresh(aggregator: &mut A, world: &mut World, channel: u32) -> Outcome {
        let rate = world.steady_rate(channel)?;
        aggregator.set(channel, rate, world.time, &mut world.random);
        Ok(())
    }

    #[inline(always)]
    fn draw(aggregator: &mut A, world: &mut World, horizon: f64) -> Option<(f64, u32)> {
        let time = aggregator.peek(world.time, &mut world.random);
        (time <= horizon.min(f64::MAX)).then(|| (time, aggregator.take(&mut world.random)))
    }
}

impl<A: Aggregator> Sampler for Steady<A> {
    fn new(world: &mut World) -> Self {
        let setup = world.setup;
        let dependents = setup.layout.plans.get(|| Dependents::new(setup, Steps::of(world)));
        Self { aggregator: A::of(setup), dependents, held: None }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        (0..world.program.rates())
            .try_for_each(|channel| Self::refresh(&mut self.aggregator, world, channel))
    }

    #[inline]
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        Ok(self.held.take().or_else(|| Self::draw(&mut self.aggregator, world, horizon)))
    }

    #[inline]
    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        let readers: &Lists<u32> = world.setup.readers();
        for place in 0..world.touched.len() {
            for &channel in readers.of(world.touched[place]) {
                Self::refresh(&mut self.aggregator, world, channel)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn sprint(&mut self, world: &mut World) -> Outcome {
        let Dependents { lists, is_listed, steps } = &*self.dependents;
        if is_listed.is_empty() || world.motion.is_some() {
            return Ok(());
        }
        let horizon = world.horizon();
        while let Some((time, channel)) = Self::draw(&mut self.aggregator, world, horizon) {
            if is_listed.get(channel as usize) != Some(&true) {
                self.held = Some((time, channel));
                break;
            }
            world.move_to(time)?;
            if steps.steps[channel as usize].overflows(steps.width(), world) {
                return Err(world.undo_overflow(channel));
            }
            world.record.add(time, channel);
            world.count_event()?;
            for &dependent in lists.of(channel) {
                Self::refresh(&mut self.aggregator, world, dependent)?;
            }
        }
        Ok(())
    }
}
