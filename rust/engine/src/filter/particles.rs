//! The particles of a filter: their threads, and resampling.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use super::advance::{Advance, Step};
use super::particle::{Kept, Particle};
use crate::halt::{Checked, Halt, Invalid, Status};
use crate::program::Source;
use crate::random::{Key, Random};
use crate::record::{Record, Request};
use crate::recording::into_record;
use crate::samplers::Method;
use crate::setup::Setup;
use crate::state::State;
use crate::world::World;

/// A step that took less than this would gain nothing from more threads.
const WORTH_THREADS: Duration = Duration::from_micros(400);
const WATCH_EVERY: Duration = Duration::from_millis(20);

pub struct Filter {
    method: &'static Method,
    key: Key,
    threads: usize,
    particles: Vec<Particle>,
    /// From the last report to the next.
    request: Request,
    steps: u64,
    /// What the last step took on all its threads together.
    work: Duration,
}

#[derive(Default)]
pub struct Resampled {
    /// The log of the mean weight. If that is 0, no particle is left.
    pub log_likelihood: f64,
    /// The effective sample size before resampling.
    pub ess: f64,
    pub ancestors: Vec<u32>,
    /// All outputs of each new particle, if they were asked for.
    pub outputs: Vec<f64>,
    /// That of the first particle with one.
    pub failure: Option<Box<Halt>>,
}

impl Filter {
    /// Besides what a run takes.
    pub const BYTES_PER_PARTICLE: usize = size_of::<Particle>() + size_of::<State>() + 1024;

    /// `request` gives the start and the limits.
    pub fn new(
        method: &'static Method,
        request: Request,
        count: usize,
        key: Key,
        threads: usize,
    ) -> Self {
        let request = Request { t_end: request.t_start, keep_events: false, ..request };
        let particles = vec![Particle::default(); count];
        Self { method, key, threads, particles, request, steps: 0, work: Duration::MAX }
    }

    /// Checks what a step relies on. The Python side words these faults for users.
    pub fn check(&self, setup: &Setup, step: &Step) -> Checked {
        let is_report = |(number, values): &(usize, Vec<f64>)| {
            setup.program.outputs.get(*number).is_some_and(|output| {
                matches!(output.source, Source::Drawn { .. })
                    && output.size as usize == values.len()
            })
        };
        let is_valid = (self.request.t_end..f64::INFINITY).contains(&step.time)
            && step.measured.iter().all(is_report)
            && self
                .particles
                .iter()
                .all(|one| matches!(one.kept, Kept::Nothing) == (self.steps == 0))
            && !self.particles.is_empty();
        if is_valid { Ok(()) } else { Err(Invalid("the step does not fit the filter".into())) }
    }

    /// Takes all particles to the next report, weighs and resamples them. It gives None, and has no
    /// use any more, once `goes_on` has said no.
    pub fn step(
        &mut self,
        setup: &Setup,
        step: &Step,
        mut goes_on: impl FnMut() -> bool,
    ) -> Option<Resampled> {
        (self.request.t_start, self.request.t_end) = (self.request.t_end, step.time);
        self.steps += 1;
        let mut particles = std::mem::take(&mut self.particles);
        let threads = if self.work < WORTH_THREADS { 1 } else { self.threads.max(1) };
        let (count, stop, started) = (particles.len(), &AtomicBool::new(false), Instant::now());
        let (method, request, key, steps) = (self.method, &self.request, self.key, self.steps);
        let part = &Advance { method, request, key, steps, setup, step, count, stop };
        let look = RefCell::new(|| stop.fetch_or(!stop.load(Relaxed) && !goes_on(), Relaxed));
        let failure = std::thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            let size = count.div_ceil(threads);
            let mut shares = (0..).step_by(size).zip(particles.chunks_mut(size));
            let (_, own) = shares.next()?;
            let others: Vec<_> = shares
                .map(|(first, share)| {
                    let alive = alive.clone();
                    scope.spawn(move || (part.run(first, share, &|| ()), drop(alive)).0)
                })
                .collect();
            drop(alive);
            let failure = part.run(0, own, &|| _ = look.borrow_mut()());
            while !others.is_empty()
                && ended.recv_timeout(WATCH_EVERY) == Err(mpsc::RecvTimeoutError::Timeout)
            {
                look.borrow_mut()();
            }
            let joined = others.into_iter().map(|other| other.join());
            let failures =
                joined.map(|x| x.unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            failures.fold(failure, Option::or)
        });
        self.work = started.elapsed() * threads as u32;
        (!stop.load(Relaxed)).then(|| Resampled { failure, ..self.resample(particles) })
    }

    /// Systematic resampling (Kitagawa 1996).
    fn resample(&mut self, mut particles: Vec<Particle>) -> Resampled {
        let count = particles.len();
        let most = particles.iter().map(|one| one.log_weight).fold(f64::NEG_INFINITY, f64::max);
        if most == f64::NEG_INFINITY {
            return Resampled { log_likelihood: most, ..Resampled::default() };
        }
        let weights: Vec<_> = particles.iter().map(|one| (one.log_weight - most).exp()).collect();
        let total: f64 = weights.iter().sum();
        let offset = Random::new(self.key, count as u64, self.steps).uniform();
        // A particle that survives keeps its place, and its further copies take those of the others.
        let (mut vacant, mut copies) = (Vec::new(), Vec::new());
        let (mut reached, mut taken) = (0.0, 0);
        for (number, weight) in weights.iter().enumerate() {
            reached += weight;
            let end = (reached / total * count as f64 - offset).ceil() as usize;
            let end = if reached == total { count } else { end.min(count) };
            match end - std::mem::replace(&mut taken, end) {
                0 => vacant.push(number),
                own => copies.extend(std::iter::repeat_n(number, own - 1)),
            }
        }
        let mut ancestors: Vec<_> = (0..count as u32).collect();
        for (place, ancestor) in vacant.into_iter().zip(copies) {
            let [copy, original] =
                particles.get_disjoint_mut([place, ancestor]).expect("two places");
            copy.copy(original);
            ancestors[place] = ancestor as u32;
        }
        let outputs = particles.iter().flat_map(|particle| &particle.finals).copied().collect();
        self.particles = particles;
        let ess = total * total / weights.iter().map(|weight| weight * weight).sum::<f64>();
        let log_likelihood = most + (total / count as f64).ln();
        Resampled { log_likelihood, ess, ancestors, outputs, failure: None }
    }

    /// Each particle as a run of no length that can be resumed.
    pub fn records(&self, setup: &Setup) -> impl Iterator<Item = Record> {
        let request = Request { t_start: self.request.t_end, ..self.request.clone() };
        self.particles.iter().map(move |particle| {
            let (state, observer) =
                (particle.clone().take_state(setup, request.t_start), &mut |_| true);
            let random = Random::new(self.key, 0, 0);
            let mut world = World::from_state(state, setup, &request, random, observer);
            world.record.t_end = world.state.time;
            world.record.status =
                if particle.has_stopped { Status::Stopped } else { Status::Finished };
            into_record(world)
        })
    }
}
