//! The methods that integrate the total rate. An event falls where that integral, the
//! compensator, has grown by an exponential draw, and goes to a channel by its share of the rate.
//!
//! `inverse` integrates the compensator beside the flow and finds that root on the dense output.
//! `chv` (Veltz 2015) makes the compensator the independent variable and time a component, so
//! there is no root to find. `chv_full` also integrates the intensities, by their derivatives.
//!
//! No step depends on the draw, and each is kept until a rate or the flow is changed. So a step
//! may hold many events, and each may draw afresh.

mod audit;
mod field;
mod rates;
mod stepping;

use super::aggregators::{Pool, Steady};
use super::{Method, Sampler};
use crate::halt::Outcome;
use crate::ode::Choice;
use crate::run::drive;
use crate::selection::SumTree;
use crate::setup::Setup;
use crate::world::World;
use rates::Rates;
use stepping::{Form, Stepper};

pub const METHODS: &[Method] = &[
    Method {
        name: "inverse",
        summary: "root finding on the integral of the total rate",
        is_exact: true,
        refusal,
        simulate: simulate::<false, false>,
    },
    Method {
        name: "chv",
        summary: "the change of time variable",
        is_exact: true,
        refusal,
        simulate: simulate::<true, false>,
    },
    Method {
        name: "chv_full",
        summary: "the change of time variable, with the intensities as states",
        is_exact: true,
        refusal: |setup| refusal(setup).or_else(|| missing_slope(setup)),
        simulate: simulate::<true, true>,
    },
];

fn refusal(setup: &Setup) -> Option<String> {
    let program = &setup.program;
    let (process, _) = program.jumps().find(|(_, jump)| jump.varies.at_all())?;
    if program.flows.as_ref().is_some_and(|flows| flows.dt.is_some()) {
        return Some(format!(
            "it integrates the rate of '{}' together with the flow, and a flow with noise is no \
             ordinary differential equation",
            process.name
        ));
    }
    let (process, _) = program.jumps().find(|(_, jump)| jump.lacks_gradient())?;
    (program.solving().choice == Choice::Rosenbrock23).then(|| {
        format!(
            "ode='rosenbrock23' needs the derivatives of the rate of '{}', which has none or \
             indexes a flowing array by state",
            process.name
        )
    })
}

fn missing_slope(setup: &Setup) -> Option<String> {
    let mut jumps = setup.program.jumps();
    let (process, _) = jumps.find(|(_, jump)| jump.varies.at_all() && jump.slope.is_none())?;
    Some(format!("it needs the derivative of the rate of '{}', which has none", process.name))
}

fn simulate<const CHANGES_TIME: bool, const FULL: bool>(world: &mut World) -> Outcome {
    if world.program.jumps().any(|(_, jump)| jump.varies.at_all()) {
        drive::<Compensator<CHANGES_TIME, FULL>>(world)
    } else {
        // The compensator is linear between events, and its inverse is the direct method.
        drive::<Steady<Pool<SumTree>>>(world)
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
        if world.motion.is_none() {
            world.state.trajectory.hold(world.time, &[]);
        }
        let rates = Rates::new(world, true);
        let form = Form { changes_time: CHANGES_TIME, is_full: FULL };
        Self { stepper: Stepper::new(world, &rates, form), rates, level: 0.0 }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        self.update(world, None)?;
        self.rates.evaluate(world, world.time).map(drop)
    }

    fn step(&mut self, world: &mut World) -> Outcome {
        let has_changed = self.rates.refresh(world)?;
        self.stepper.step(world, &mut self.rates, has_changed)?;
        self.level = world.random.exponential();
        Ok(())
    }

    #[inline]
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if world.state.trajectory.end <= world.time {
            return Ok(None);
        }
        let mut now = world.time;
        loop {
            now = self.stepper.time_at(world, self.level).max(now);
            self.stepper.check_until(now.min(horizon))?;
            if now > horizon.min(f64::MAX) {
                return Ok(None);
            }
            self.level += world.random.exponential();
            if let Some(channel) = self.rates.pick(world, now, self.stepper.fictitious_rate())? {
                return Ok(Some((now, channel)));
            }
            world.record.stats.rejected += 1;
            world.work()?;
        }
    }

    #[inline]
    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        if self.rates.refresh(world)? {
            world.state.trajectory.end = world.time;
        }
        self.rates.rewind();
        Ok(())
    }
}
