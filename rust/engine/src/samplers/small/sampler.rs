//! The sampler of a small model.

use std::sync::Arc;

use super::candidates::{Candidates, Stop};
use super::routines::Unrolled;
use crate::events::{add_up_totals, review_clocks, settle};
use crate::halt::Outcome;
use crate::queues::Queue;
use crate::rates::{check_bound, rate_at};
use crate::recording::move_to;
use crate::samplers::sampler::Sampler;
use crate::watches::review_watch;
use crate::world::World;

/// The turns that are left to the general sampler at first, and at most.
const GENERAL_TURNS: (u32, u32) = (8, 4096);

/// `G` is the same method for any model. It takes over for a while where a rate or a bound is not
/// regular, to pass a singular point or to name a fault. All waits are without memory, so either
/// can start afresh at any time.
pub struct Small<G> {
    model: Arc<Unrolled>,
    candidates: Candidates,
    /// What `fire_many` has found to be next.
    held: Option<Option<(f64, u32)>>,
    /// With the turns that it has left.
    general: Option<(G, u32)>,
    turns: u32,
}

/// A sampler whose loop for small models a lane of an ensemble can stand in for.
pub trait HasLoop {
    /// The loop and the horizon that it would be given, unless the general sampler has taken over.
    fn candidates(&mut self, world: &mut World, horizon: f64) -> Option<(&mut Candidates, f64)>;
}

impl<G> HasLoop for Small<G> {
    fn candidates(&mut self, _: &mut World, horizon: f64) -> Option<(&mut Candidates, f64)> {
        self.general.is_none().then_some((&mut self.candidates, horizon))
    }
}

/// Lets totals and guards follow the loop's events. No condition has changed, so nothing else happens.
pub fn catch_up(world: &mut World) -> Outcome {
    if !world.program.has_only_events {
        settle(world)?;
    }
    review_clocks(world)?;
    world.clear_touched();
    // Their rounding would tell where the loop has stopped.
    add_up_totals(world);
    Ok(())
}

impl<G: Sampler> Small<G> {
    /// The next event that the world is to fire, unless the general sampler has taken over.
    fn advance(
        &mut self,
        world: &mut World,
        horizon: f64,
        may_fire: bool,
    ) -> Outcome<Option<Option<(f64, u32)>>> {
        loop {
            let stop = self.candidates.advance(&self.model, world, horizon, may_fire);
            if may_fire && !world.scratch.touched.is_empty() {
                catch_up(world)?;
            }
            match stop {
                Stop::Event(time, channel) => return Ok(Some(Some((time, channel)))),
                Stop::Horizon => return Ok(Some(None)),
                Stop::Idle => world.work()?,
                Stop::Outside(time, channel, height, bounds) => {
                    self.model.signals.iter().for_each(|signal| signal.set_piece(world, time));
                    let rate = rate_at(world, channel, time)?;
                    check_bound(world, channel, time, rate, bounds)?;
                    if height < rate {
                        return Ok(Some(Some((time, channel))));
                    }
                    world.record.stats.rejected += 1;
                    world.work()?;
                }
                Stop::Irregular => {
                    // A run that is in a lane leaves it for good.
                    self.candidates.draw_ahead();
                    move_to(world, self.candidates.now)?;
                    for signal in &self.model.signals {
                        signal.set_piece(world, world.state.time);
                        review_watch(world, signal.item)?;
                        let agenda = &mut world.state.agenda;
                        agenda.next = agenda.next.min(agenda.queue.first().0);
                    }
                    let (general, _) = self.general.insert((G::new(world), self.turns));
                    self.turns = (2 * self.turns).min(GENERAL_TURNS.1);
                    return general.start(world).map(|()| None);
                }
            }
        }
    }
}

impl<G: Sampler> Sampler for Small<G> {
    const FIRES_BESIDE_CLOCKS: bool = true;

    fn new(world: &mut World) -> Self {
        let model = Unrolled::of(world.setup).expect("the model is small");
        let candidates = Candidates::new(&model, world);
        Self { model, candidates, held: None, general: None, turns: GENERAL_TURNS.0 }
    }

    /// Takes the knots that windows may span off the agenda.
    fn start(&mut self, world: &mut World) -> Outcome {
        self.model.signals.iter().try_for_each(|signal| {
            world.state.agenda.queue.set(signal.item, f64::INFINITY);
            settle(world)
        })
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if self.general.is_none() && self.held.is_none() {
            self.held = self.advance(world, horizon, false)?;
        }
        match &mut self.general {
            Some((general, _)) => general.next(world, horizon.min(world.horizon())),
            None => Ok(self.held.take().flatten()),
        }
    }

    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        self.candidates.now = world.state.time;
        if self.general.take_if(|(_, turns)| *turns == 0).is_some() {
            self.start(world)?;
        }
        if self.general.is_none() {
            add_up_totals(world);
        }
        self.general.iter_mut().try_for_each(|(general, turns)| {
            *turns -= 1;
            general.update(world, fired)
        })
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        self.fire_beside_clocks(world, world.horizon())
    }

    fn fire_beside_clocks(&mut self, world: &mut World, horizon: f64) -> Outcome {
        if self.general.is_none() {
            self.held = self.advance(world, horizon, true)?;
        }
        Ok(())
    }
}
