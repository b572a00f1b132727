//! One run: what is asked for, and the loop in which a sampler and the world take turns.

use crate::halt::{Invalid, Outcome, Status};
use crate::program::{Shape, Source};
use crate::random::Random;
use crate::record::{Log, Record};
use crate::samplers::{Method, Sampler, branching};
use crate::setup::Setup;
use crate::world::{Observer, Resumption, World};

/// A run without an end whose flow has come this far with no event has died out.
const ETERNITY: f64 = 1e100;

#[derive(Clone, Debug)]
pub struct Request {
    pub t_start: f64,
    pub t_end: f64,
    /// Sorted, and within the run.
    pub save_at: Vec<f64>,
    /// Whether to save a row at each event instead.
    pub saves_events: bool,
    /// The outputs that a row holds.
    pub outputs: Vec<u32>,
    pub keep_events: bool,
    /// Events up to `t_start`, which feed the history terms.
    pub history: Log,
    pub resumes: Option<Resumption>,
    pub max_events: u64,
    pub max_memory: usize,
}

impl Request {
    /// A run from 0 that keeps its events and saves nothing.
    pub fn until(t_end: f64) -> Self {
        Self {
            t_start: 0.0,
            t_end,
            save_at: Vec::new(),
            saves_events: false,
            outputs: Vec::new(),
            keep_events: true,
            history: Log::default(),
            resumes: None,
            max_events: u64::MAX,
            max_memory: 1 << 31,
        }
    }

    pub fn span(&self) -> f64 {
        self.t_end - self.t_start
    }

    /// The time of a row, or infinity after the last.
    #[inline]
    pub fn save_time(&self, row: usize) -> f64 {
        self.save_at.get(row).copied().unwrap_or(f64::INFINITY)
    }

    /// Checks what the engine relies on. The Python side words these faults for users.
    pub fn check(&self, setup: &Setup) -> Result<(), Invalid> {
        let (program, Log { time, channel, marks, .. }) = (&setup.program, &self.history);
        let is_valid = self.t_start.is_finite()
            && self.t_start <= self.t_end
            && self.save_at.is_sorted()
            && self.save_at.iter().all(|time| (self.t_start..=self.t_end).contains(time))
            && self.outputs.iter().all(|&output| (output as usize) < program.outputs.len())
            && time.is_sorted()
            && time.iter().all(|time| time.is_finite() && *time <= self.t_start)
            && channel.len() == time.len()
            && channel.iter().all(|&channel| channel < program.channels())
            && marks.iter().all(|values| values.len() == time.len());
        if is_valid { Ok(()) } else { Err(Invalid("the request does not fit the program".into())) }
    }
}

/// Simulates one run. The method must accept the setup, and the request must have been checked.
pub fn run<'a>(
    setup: &'a Setup,
    method: &Method,
    request: &'a Request,
    random: Random,
    observer: Observer<'a>,
) -> Record {
    let mut world = World::new(setup, request, random, observer);
    let outcome = match world.begin() {
        Ok(()) => (method.form(setup).simulate)(&mut world),
        Err(halt) if method.name == "branching" && halt.status != Status::Failed => {
            branching::bequeath(&mut world).and(Err(halt))
        }
        ended => ended,
    };
    world.finish(outcome)
}

/// Lets a sampler choose the events of a world that has begun, until its end.
pub fn drive<S: Sampler>(world: &mut World) -> Outcome {
    let mut sampler = S::new(world);
    steer(world, &mut sampler)
}

/// The same with a sampler that the caller needs afterwards.
#[inline]
pub fn steer(world: &mut World, sampler: &mut impl Sampler) -> Outcome {
    step(world, sampler)?;
    sampler.start(world)?;
    let mut lull = Lull::new(world);
    loop {
        world.clear_touched();
        sampler.sprint(world)?;
        let horizon = world.horizon();
        let fired = sampler.next(world, horizon)?;
        if let Some((time, channel)) = fired {
            world.move_to(time)?;
            sampler.fire(world, channel)?;
        } else {
            let next = world.agenda.next.min(world.state.trajectory.end);
            let is_over = horizon >= world.request.t_end && world.agenda.next > world.request.t_end;
            if is_over || next == f64::INFINITY || lull.is_final(world, sampler)? {
                return lull.end(world);
            }
            world.move_to(next)?;
        }
        if !world.is_quiet {
            world.settle()?;
        }
        step(world, sampler)?;
        sampler.update(world, fired.map(|(_, channel)| channel))?;
    }
}

#[inline]
fn step(world: &mut World, sampler: &mut impl Sampler) -> Outcome {
    if !world.needs_step() {
        return Ok(());
    }
    sampler.step(world)?;
    world.touched.push(world.setup.layout.keys.flow);
    world.work()?;
    world.settle()
}

/// Tells when a run without an end has died out, although flows or switches would go on for ever.
struct Lull {
    /// The number of events at the last turn without one, and how many such turns have followed.
    events: u64,
    turns: u64,
    /// Whether outputs can change between events in a way that cannot be traced back.
    outputs_drift: bool,
}

impl Lull {
    fn new(world: &World) -> Self {
        let program = world.program;
        let steps = program.terms.iter().any(|term| matches!(term.shape, Shape::Steps { .. }));
        let computes = || {
            program.outputs.iter().any(|output| matches!(output.source, Source::Computed { .. }))
        };
        Self {
            events: u64::MAX,
            turns: 0,
            outputs_drift: program.flows.is_some() || steps && computes(),
        }
    }

    fn is_final(&mut self, world: &mut World, sampler: &impl Sampler) -> Outcome<bool> {
        if world.request.t_end < f64::INFINITY {
            return Ok(false);
        }
        if self.events != world.record.stats.events {
            (self.events, self.turns) = (world.record.stats.events, 0);
            if self.outputs_drift {
                world.save_finals(world.last_event)?;
            }
        }
        self.turns += 1;
        let is_due =
            self.turns >= 16 && self.turns.is_power_of_two() && world.next_save == f64::INFINITY;
        let is_eternal = world.motion.is_some() && world.time > ETERNITY;
        Ok(is_eternal || is_due && !sampler.has_pending() && world.has_died_out())
    }

    /// Drops the final outputs if they were taken before the last event.
    fn end(&self, world: &mut World) -> Outcome {
        if self.events != world.record.stats.events {
            world.record.finals.clear();
        }
        Ok(())
    }
}
