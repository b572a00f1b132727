//! The methods that integrate the total rate. An event falls where that integral, the
//! compensator, has grown by an exponential draw, and goes to a channel by its share of the rate.
//!
//! `inverse` integrates the compensator beside the flow and finds that root on the dense output.
//! `chv` (Veltz 2015) makes the compensator the independent variable and time a component, so
//! there is no root to find. `chv_full` also integrates the intensities, by their derivatives.
//!
//! No step depends on the draw, and each is kept until a rate or the flow is changed. So a step
//! may hold many events, and each may draw afresh.

mod field;
mod rates;
mod step_check;
mod stepping;

use super::aggregators::{Direct, Steady};
use super::sampler::{Sampler, drive};
use crate::halt::Outcome;
use crate::selection::SumTree;
use crate::world::World;
use rates::Rates;
use stepping::{Form, Stepper};

pub fn drive_compensator<const CHANGES_TIME: bool, const FULL: bool>(world: &mut World) -> Outcome {
    if world.program.jumps().any(|(_, jump)| jump.varies.at_all()) {
        drive::<Compensator<CHANGES_TIME, FULL>>(world)
    } else {
        // The compensator is linear between events, and its inverse is the direct method.
        drive::<Steady<Direct<SumTree>>>(world)
    }
}

struct Compensator<const CHANGES_TIME: bool, const FULL: bool> {
    rates: Rates,
    stepper: Stepper,
    /// The compensator, from the start of the step, at which the next event falls.
    level: f64,
}

impl<const CHANGES_TIME: bool, const FULL: bool> Sampler for Compensator<CHANGES_TIME, FULL> {
    fn new(world: &mut World) -> Self {
        if world.scratch.flow.is_none() {
            world.state.trajectory.hold(world.state.time, &[]);
        }
        let rates = Rates::new(world, true);
        let form = Form { changes_time: CHANGES_TIME, is_full: FULL };
        Self { stepper: Stepper::new(world, &rates, form), rates, level: 0.0 }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.update(world, None)?;
        self.rates.evaluate(world, world.state.time).map(drop)
    }

    fn step(&mut self, world: &mut World) -> Outcome {
        let has_changed = self.rates.refresh(world)?;
        self.stepper.step(world, &mut self.rates, has_changed)?;
        self.level = world.random.exponential();
        Ok(())
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if world.state.trajectory.end <= world.state.time {
            return Ok(None);
        }
        let mut now = world.state.time;
        loop {
            now = self.stepper.time_at(world, self.level).max(now);
            self.stepper
                .fault
                .take_if(|fault| fault.time <= now.min(horizon))
                .map_or(Ok(()), Err)?;
            if now > horizon.min(f64::MAX) {
                return Ok(None);
            }
            self.level += world.random.exponential();
            if let Some(channel) = self.rates.pick(world, now, self.stepper.frame.fictitious)? {
                return Ok(Some((now, channel)));
            }
            world.record.stats.rejected += 1;
            world.work()?;
        }
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        if self.rates.refresh(world)? {
            world.state.trajectory.end = world.state.time;
        }
        // The touched keys are about to be cleared.
        self.rates.seen = Some(0);
        Ok(())
    }
}
