//! Sampling rates that are constant between events, or step at known times.

use std::sync::Arc;

use super::aggregator::Aggregator;
use super::stoichiometry::Stoichiometry;
use crate::events::undo_overflow;
use crate::halt::Outcome;
use crate::lists::Lists;
use crate::rates::steady_rate;
use crate::recording::{count_event, move_to};
use crate::samplers::sampler::Sampler;
use crate::setup::Setup;
use crate::world::World;

/// Lists of dependents would be quadratic in a network with hubs, so longer ones are not kept.
const MOST_DEPENDENTS: usize = 32;

/// For each reaction, the channels whose rates it changes, each once and in the order of `update`.
struct Dependents {
    lists: Lists<u32>,
    /// Whether a reaction is isolated and has a list.
    is_listed: Vec<bool>,
    stoichiometry: Arc<Stoichiometry>,
}

impl Dependents {
    fn new(setup: &Setup, stoichiometry: Arc<Stoichiometry>) -> Self {
        let (mut lists, mut is_listed, mut list) = (Lists::default(), Vec::new(), Vec::new());
        for (reaction, own) in (0..).zip(&stoichiometry.reactions) {
            let changes = setup.layout.changes.of(reaction).iter();
            let readers = changes.map(|change| setup.readers().of(change.cell));
            let is_short = readers.clone().map(<[u32]>::len).sum::<usize>() <= MOST_DEPENDENTS;
            is_listed.push(own.is_isolated && is_short);
            if is_short {
                for &reader in readers.flatten() {
                    if !list.contains(&reader) {
                        list.push(reader);
                    }
                }
            }
            lists.push(list.drain(..));
        }
        Self { lists, is_listed, stoichiometry }
    }
}

/// Gives an aggregator the exact rates.
pub struct Steady<A> {
    aggregator: A,
    dependents: Arc<Dependents>,
    /// The event at which `fire_many` stopped, for `next` to give.
    held: Option<(f64, u32)>,
}

impl<A: Aggregator> Steady<A> {
    #[inline(always)]
    fn refresh(aggregator: &mut A, world: &mut World, channel: u32) -> Outcome {
        let rate = steady_rate(world, channel)?;
        aggregator.set(channel, rate, world.state.time, &mut world.random);
        Ok(())
    }

    #[inline(always)]
    fn draw(aggregator: &mut A, world: &mut World, horizon: f64) -> Option<(f64, u32)> {
        let time = aggregator.peek(world.state.time, &mut world.random);
        (time <= horizon.min(f64::MAX)).then(|| (time, aggregator.take(&mut world.random)))
    }
}

impl<A: Aggregator> Sampler for Steady<A> {
    fn new(world: &mut World) -> Self {
        let setup = world.setup;
        let dependents =
            setup.layout.cache.get(|| Dependents::new(setup, Stoichiometry::of(world)));
        Self { aggregator: A::of(setup), dependents, held: None }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        (0..world.program.rates())
            .try_for_each(|channel| Self::refresh(&mut self.aggregator, world, channel))
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        Ok(self.held.take().or_else(|| Self::draw(&mut self.aggregator, world, horizon)))
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        let readers: &Lists<u32> = world.setup.readers();
        for place in 0..world.scratch.touched.len() {
            for &channel in readers.of(world.scratch.touched[place]) {
                Self::refresh(&mut self.aggregator, world, channel)?;
            }
        }
        Ok(())
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        let Dependents { lists, is_listed, stoichiometry } = &*self.dependents;
        if is_listed.is_empty() || world.scratch.flow.is_some() {
            return Ok(());
        }
        let horizon = world.horizon();
        while let Some((time, channel)) = Self::draw(&mut self.aggregator, world, horizon) {
            if is_listed.get(channel as usize) != Some(&true) {
                self.held = Some((time, channel));
                break;
            }
            move_to(world, time)?;
            if stoichiometry.reactions[channel as usize].overflows(stoichiometry.width, world) {
                return Err(undo_overflow(world, channel));
            }
            world.record.add(time, channel);
            count_event(world)?;
            for &dependent in lists.of(channel) {
                Self::refresh(&mut self.aggregator, world, dependent)?;
            }
        }
        Ok(())
    }
}
