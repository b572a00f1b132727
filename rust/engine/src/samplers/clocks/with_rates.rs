//! Clocks beside rates: the next event is the sooner of theirs, and a clock wins a tie.

use crate::events::{choose_clock, review_clocks};
use crate::halt::Outcome;
use crate::samplers::sampler::Sampler;
use crate::samplers::small::{Candidates, HasLoop};
use crate::world::World;

/// Schedules the clocks.
pub trait ClockSampler {
    fn new(world: &mut World) -> Self;

    /// Schedules again the clocks that have changed. One of them may have `fired`.
    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome;

    /// The time and the clock of what is next, an event or a review. The lowest clock wins a tie.
    fn first(&mut self, world: &mut World) -> (f64, u32);

    /// Carries out what `first` gave, and returns the clock that fires, if it was no review.
    fn take(&mut self, world: &mut World, time: f64, clock: u32) -> Outcome<Option<u32>>;
}

/// What `take` gives for a candidate that fires. Each time that a clock is scheduled is a candidate,
/// which counts as rejected until then.
#[inline(always)]
pub fn accepted(world: &mut World, clock: u32) -> Option<u32> {
    world.record.stats.rejected -= 1;
    Some(clock)
}

pub struct WithRates<R, K> {
    /// None if the model has no rates.
    rates: Option<R>,
    clocks: K,
    /// What the clocks last had first.
    soonest: f64,
}

/// The latest time for an event of the rates.
fn before_clocks(clocks: &mut impl ClockSampler, world: &mut World, horizon: f64) -> f64 {
    let (time, _) = clocks.first(world);
    if time <= horizon && time < f64::INFINITY { time.next_down() } else { horizon }
}

impl<R: HasLoop, K: ClockSampler> HasLoop for WithRates<R, K> {
    fn candidates(&mut self, world: &mut World, horizon: f64) -> Option<(&mut Candidates, f64)> {
        let horizon = before_clocks(&mut self.clocks, world, horizon);
        self.rates.as_mut()?.candidates(world, horizon)
    }
}

impl<R: Sampler, K: ClockSampler> Sampler for WithRates<R, K> {
    const CHOOSES_TOTALS: bool = R::CHOOSES_TOTALS;

    fn new(world: &mut World) -> Self {
        let rates = (world.program.rates() > 0).then(|| R::new(world));
        Self { rates, clocks: K::new(world), soonest: f64::INFINITY }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.rates.iter_mut().try_for_each(|rates| rates.start(world))?;
        self.clocks.update(world, None)
    }

    #[inline(always)]
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        loop {
            let (time, clock) = self.clocks.first(world);
            let is_due = time <= horizon && time < f64::INFINITY;
            self.soonest = time;
            if let Some(rates) = &mut self.rates
                && let Some(event) =
                    rates.next(world, if is_due { time.next_down() } else { horizon })?
            {
                world.state.clocks.pass(event.0);
                return Ok(Some(event));
            }
            if !is_due {
                world.state.clocks.pass(horizon);
                return Ok(None);
            }
            if let Some(clock) = self.clocks.take(world, time, clock)? {
                return Ok(Some((time, choose_clock(world, clock, time))));
            }
            world.work()?;
        }
    }

    #[inline(always)]
    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        let first_clock = world.program.rates();
        if let Some(rates) = &mut self.rates {
            rates.update(world, fired.filter(|&channel| channel < first_clock))?;
        }
        review_clocks(world)?;
        self.clocks.update(world, fired.and_then(|channel| channel.checked_sub(first_clock)))
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        let Some(rates) = self.rates.as_mut().filter(|_| R::FIRES_BESIDE_CLOCKS) else {
            return Ok(());
        };
        let (horizon, events) = (world.horizon(), world.record.stats.events);
        let horizon = before_clocks(&mut self.clocks, world, horizon);
        let outcome = rates.fire_beside_clocks(world, horizon);
        if world.record.stats.events > events {
            world.state.clocks.pass(world.state.last_event);
        }
        outcome
    }

    fn has_pending(&self) -> bool {
        self.soonest < f64::INFINITY
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        self.rates.into_iter().fold(outcome, |outcome, rates| rates.finish(world, outcome))
    }
}
