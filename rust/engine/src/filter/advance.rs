//! Taking particles from one report to the next, and weighing them there.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::particle::{Kept, Particle};
use crate::halt::{Checked, Halt, Invalid, Outcome, Status};
use crate::random::{Key, Random};
use crate::record::Request;
use crate::recording::{carry_tallies, check_limits, log_density, read_finals, tally_events};
use crate::run::begin_for;
use crate::samplers::{EnsembleInLanes, Method};
use crate::setup::Setup;
use crate::vectors::Vectors;
use crate::world::{Observer, World};

pub struct Step<'a> {
    pub time: f64,
    /// The number of each report among the outputs, and what was measured.
    pub measured: &'a [(usize, Vec<f64>)],
    /// Quantities with values for each particle, end to end. A particle that they make invalid is lost.
    pub sweep: &'a [(u32, Vec<f64>)],
    pub keeps_outputs: bool,
}

/// What the threads of one step share.
pub struct Advance<'a> {
    pub method: &'static Method,
    pub request: &'a Request,
    pub key: Key,
    pub steps: u64,
    pub setup: &'a Setup,
    pub step: &'a Step<'a>,
    pub count: usize,
    pub stop: &'a AtomicBool,
}

impl Advance<'_> {
    /// Takes some consecutive particles to the report and weighs them. Gives the first failure.
    pub fn run(
        &self,
        first: usize,
        particles: &mut [Particle],
        look: &dyn Fn(),
    ) -> Option<Box<Halt>> {
        let Self { method, request, key, steps, .. } = self;
        let failure = RefCell::new(None::<(usize, Box<Halt>)>);
        let fail = |number: usize, particle: &mut Particle, halt: Box<Halt>| {
            (particle.kept, particle.log_weight) = (Kept::Nothing, f64::NEG_INFINITY);
            let mut failure = failure.borrow_mut();
            if failure.as_ref().is_none_or(|&(earlier, _)| number < earlier) {
                *failure = Some((number, halt));
            }
        };
        let own = (first..).zip(&mut *particles).filter(|_| !self.step.sweep.is_empty());
        let setups: Vec<_> = own
            .map(|(number, particle)| {
                let moved = self.move_to_own_setup(number, particle);
                moved
                    .map_err(|Invalid(fault)| {
                        fail(number, particle, Halt::failure(request.t_start, fault))
                    })
                    .ok()
            })
            .collect();
        // A world that held nothing but cells serves the next particle too.
        let spare = RefCell::new(Vec::new());
        let end =
            |(number, particle): (usize, &mut Particle), mut world: Box<_>, outcome| match self
                .weigh(particle, &mut world, outcome)
            {
                Ok(()) => spare.borrow_mut().extend(particle.keep(world)),
                Err(halt) => fail(number, particle, halt),
            };
        let goes_on = |_| (look(), !self.stop.load(Relaxed)).1;
        let mut observers = vec![goes_on; particles.len()];
        let suits = particles.len() >= EnsembleInLanes::FEWEST_RUNS
            && self.setup.keeps_layout(self.step.sweep.iter().map(|(quantity, _)| *quantity))
            && method.has_lanes(self.setup);
        let mut lanes =
            suits.then(|| EnsembleInLanes::new(self.setup, Vectors::widest())).flatten();
        let mut observers = observers.iter_mut();
        let mut begun = (first..).zip(particles).filter_map(|(number, particle)| {
            if number % 64 == 0 {
                look();
            }
            let setup = setups.get(number - first).map_or(Some(self.setup), Option::as_deref)?;
            (!self.stop.load(Relaxed)).then_some(())?;
            let random = Random::new(*key, number as u64, *steps);
            let used = matches!(particle.kept, Kept::Cells(_)).then(|| spare.borrow_mut().pop());
            let (world, outcome) = if let (Some(Some(mut world)), Kept::Cells(cells)) =
                (used, &particle.kept)
            {
                World::restart(&mut world, setup, cells, random);
                let outcome = check_limits(&mut world);
                (world, outcome)
            } else {
                let (state, observer) =
                    (particle.take_state(setup, request.t_start), observers.next()? as Observer);
                let mut world =
                    Box::new(World::from_state(state, setup, request, random, observer));
                let outcome = match particle.has_stopped {
                    true => Err(Halt::new(Status::Stopped, world.state.time)),
                    false => begin_for(&mut world, method),
                };
                (world, outcome)
            };
            match outcome {
                Ok(()) => Some(((number, particle), world)),
                over => (end((number, particle), world, over), None).1,
            }
        });
        let alone = |label, mut world: Box<_>| {
            let outcome = method.simulate(&mut world);
            end(label, world, outcome);
        };
        if let Some(lanes) = &mut lanes {
            let worlds =
                begun.by_ref().filter_map(|(label, world)| match (method.in_lanes)(world.setup) {
                    Some(sampling) => Some((label, world, sampling)),
                    None => (alone(label, world), None).1,
                });
            lanes.run(worlds, end);
        }
        begun.for_each(|(label, world)| alone(label, world));
        failure.take().map(|(_, halt)| halt)
    }

    /// Gives a particle the values that the sweep has for it.
    fn move_to_own_setup(&self, number: usize, particle: &mut Particle) -> Checked<Arc<Setup>> {
        let values = self.step.sweep.iter().map(|(quantity, values)| {
            let size = values.len() / self.count;
            (*quantity, Arc::from(&values[number * size..][..size]))
        });
        let (setup, method) = (Arc::new(self.setup.with(values)?), self.method);
        if let Some(cause) = method.refusal(&setup) {
            return Err(Invalid(format!("'{}' cannot run it, because {cause}", method.name)));
        }
        if let Kept::State(state) = &mut particle.kept {
            state.change_parameters(particle.setup.as_deref().unwrap_or(self.setup), &setup)?;
        }
        particle.setup = (!setup.program.has_only_cells()).then(|| setup.clone());
        Ok(setup)
    }

    /// A particle that has stopped keeps its last state at all later reports.
    fn weigh(&self, particle: &mut Particle, world: &mut World, outcome: Outcome) -> Outcome {
        particle.has_stopped = outcome.is_err();
        let time = match outcome {
            Ok(()) => self.step.time,
            Err(halt) if halt.status == Status::Stopped => halt.time,
            Err(halt) => return Err(halt),
        };
        particle.log_weight = 0.0;
        tally_events(world, self.step.time, true);
        for (report, values) in self.step.measured {
            particle.log_weight += log_density(world, *report, time, values)?;
        }
        if self.step.keeps_outputs {
            world.scratch.report_key = world.random.bits();
            read_finals(world, time)?;
            std::mem::swap(&mut particle.finals, &mut world.record.finals);
        }
        carry_tallies(world);
        world.state.end_at(world.program, time);
        Ok(())
    }
}
