//! The intensities of a linear Hawkes process: a constant plus one schedule for each channel.
//!
//! Nothing else reads the history terms, so the world need not keep them during the run, and the
//! end of a step costs nothing until its channel is next drawn.

use std::collections::VecDeque;
use std::sync::Arc;

use super::intensities::{Intensities, cross};
use super::schedule::Schedules;
use crate::arithmetic::greater;
use crate::eval::Evaluator;
use crate::events::add_to_history;
use crate::halt::Outcome;
use crate::lists::Each;
use crate::program::{Shape, Term, input};
use crate::setup::{LinearProcesses, LinearRates, Setup, TermTables};
use crate::world::World;

/// Up to this many channels, their schedules stay in the processor's cache.
const CACHED: u32 = 2048;
/// No sum of products of two factors below this is too large for a rate.
const LARGEST_FACTOR: f64 = 1e130;

/// The ages between which a kernel is not 0, and its height there by source.
struct Step {
    ages: (f64, f64),
    heights: Each<f64>,
}

/// A history term, as the steps that it adds to the channels from `first` on.
#[derive(Default)]
struct Kernel {
    first: u32,
    steps: Vec<Step>,
}

pub struct StepKernels {
    baselines: Each<f64>,
    by_term: Vec<Kernel>,
    /// The age from which no event counts.
    reach: f64,
}

fn are_valid(factors: &[f64]) -> bool {
    factors.iter().all(|factor| (0.0..LARGEST_FACTOR).contains(factor))
}

impl StepKernels {
    /// `None` unless all rates are such sums of steps, which end and are never negative.
    pub fn of(setup: &Setup) -> Option<Arc<Self>> {
        let kernels = setup.cache.get(|| setup.evaluate(|s| Self::new(setup, s)).map(Arc::new));
        Option::clone(&kernels)
    }

    fn new(setup: &Setup, evaluator: &mut Evaluator) -> Option<Self> {
        let (program, linear) = (&*setup.program, LinearProcesses::of(setup));
        let baselines = linear.all_baselines(program)?;
        (!program.cluster.as_ref()?.reads_history).then_some(())?;
        let mut kernels: Vec<_> = program.terms.iter().map(|_| None).collect();
        for LinearRates { channels, terms, .. } in &linear.0 {
            for number in terms.iter().map(|&number| number as usize) {
                let term = &program.terms[number];
                let steps = steps(term, &setup.terms[number], evaluator)?;
                let kernel = Kernel { first: channels.start, steps };
                if term.size as usize != channels.len() || kernels[number].replace(kernel).is_some()
                {
                    return None;
                }
            }
        }
        let kernels: Vec<_> = kernels.into_iter().map(Option::unwrap_or_default).collect();
        let ends = kernels.iter().flat_map(|kernel| &kernel.steps).map(|step| step.ages.1);
        let reach = ends.fold(0.0, f64::max);
        let is_valid = !baselines.is_empty() && are_valid(&baselines) && reach < f64::INFINITY;
        is_valid.then(|| Self { baselines: Each::new(baselines), by_term: kernels, reach })
    }
}

fn steps(term: &Term, tables: &TermTables, evaluator: &mut Evaluator) -> Option<Vec<Step>> {
    let source = &evaluator.program.processes[term.source as usize];
    let is_tabulated = matches!(term.shape, Shape::Steps { .. })
        && !term.is_mixed
        && source.marks.is_empty()
        && (1..=evaluator.program.rates().saturating_sub(source.first)).contains(&source.size);
    if !(is_tabulated && are_valid(&tables.spreads.0)) {
        return None;
    }
    let mut steps = Vec::new();
    for piece in 0..tables.breaks.len() {
        evaluator.registers[input::AGE] = tables.age_in(piece);
        let height = |member: u32| {
            evaluator.registers[input::SOURCE] = member.into();
            evaluator.value(&term.amplitude, member)
        };
        let heights = Each::new((0..source.size).map(height).collect());
        are_valid(&heights.0).then_some(())?;
        if heights.0 != [0.0] {
            steps.push(Step { ages: tables.ages(piece), heights });
        }
    }
    Some(steps)
}

pub struct Linear {
    kernels: Arc<StepKernels>,
    schedules: Schedules,
    /// The time and the channel of each event of this run that may still count.
    recent: VecDeque<(f64, u32)>,
}

impl Linear {
    /// Adds the kernel of an event to the schedules of its children.
    #[inline(always)]
    fn spread(&mut self, world: &World, term: usize, event: (f64, u32), changed: &mut Vec<u32>) {
        let ((time, member), program) = (event, world.program);
        let (kernel, tables) = (&self.kernels.by_term[term], &world.setup.terms[term]);
        for Step { ages, heights } in &kernel.steps {
            let (span, height) = ((time + ages.0, time + ages.1), heights.of(member as usize));
            program.terms[term].each_link(
                program,
                member,
                #[inline(always)]
                |link| {
                    let (channel, weight) =
                        (kernel.first + link.slot, height * tables.spreads.of(link.number));
                    if weight > 0.0 {
                        self.schedules.raise(channel as usize, world.state.time, span, weight);
                        changed.push(channel);
                    }
                },
            );
        }
    }

    /// Brings the schedules of a member's children into the cache together, and not in turn.
    fn prefetch(&self, world: &World, term: usize, member: u32) {
        let first = self.kernels.by_term[term].first;
        world.program.terms[term].each_link(world.program, member, |link| {
            self.schedules.prefetch((first + link.slot) as usize);
        });
    }

    #[inline(always)]
    fn rate(&self, channel: u32, level: f64) -> f64 {
        // A level is below 0 only by rounding.
        self.kernels.baselines.of(channel as usize) + greater(level, 0.0)
    }
}

impl Intensities for Linear {
    fn new(world: &mut World) -> Self {
        let kernels = StepKernels::of(world.setup).expect("the setup is linear");
        let schedules = Schedules::new(world.program.rates() as usize);
        let (mut linear, mut changed) =
            (Self { kernels, schedules, recent: VecDeque::new() }, Vec::new());
        world.state.keeps_history = false;
        for (number, term) in world.program.terms.iter().enumerate() {
            let rows = world.state.stores[number].steps().map(|steps| steps.rows());
            for row in rows.unwrap_or_default().chunks(term.row_length(world.program)) {
                linear.spread(world, number, (row[0], row[1] as u32), &mut changed);
                changed.clear();
            }
        }
        linear
    }

    #[inline(always)]
    fn piece(&mut self, _: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)> {
        let cursor = self.schedules.prune(channel as usize, now);
        Ok((self.rate(channel, cursor.level), self.schedules.until(channel as usize, cursor)))
    }

    #[inline(always)]
    fn invert(&mut self, world: &mut World, channel: u32, mut area: f64) -> f64 {
        let (number, mut now) = (channel as usize, world.state.time);
        let mut cursor = self.schedules.prune(number, now);
        loop {
            let until = self.schedules.until(number, cursor);
            let time = cross(&mut area, self.rate(channel, cursor.level), now, until);
            if time.is_some() || until == f64::INFINITY {
                return time.unwrap_or(until);
            }
            self.schedules.pass(number, &mut cursor);
            now = until;
        }
    }

    #[inline(always)]
    fn add_event(&mut self, world: &mut World, channel: u32, changed: &mut Vec<u32>) {
        let ((process, member), now) = (world.program.locate(channel), world.state.time);
        for &term in &process.terms {
            if world.program.rates() > CACHED {
                self.prefetch(world, term as usize, member);
            }
            self.spread(world, term as usize, (now, member), changed);
        }
        while self.recent.front().is_some_and(|&(time, _)| time + self.kernels.reach <= now) {
            self.recent.pop_front();
        }
        self.recent.push_back((now, channel));
        world.limits.holds(self.schedules.bytes() + self.recent.len() * size_of::<(f64, u32)>());
    }

    fn restore_history(&self, world: &mut World) {
        for &(time, channel) in &self.recent {
            let (process, member) = world.program.locate(channel);
            add_to_history(world, process, member, time);
            world.scratch.touched.clear();
        }
        world.state.apply_due_steps(world.setup, &mut world.registers);
        world.state.keeps_history = true;
    }

    fn has_changes(&self) -> bool {
        self.schedules.bytes() > 0
    }
}
