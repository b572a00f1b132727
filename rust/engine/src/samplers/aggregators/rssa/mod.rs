//! The rejection-based stochastic simulation algorithm (Thanh, Priami and Zunino 2014), with a
//! linear search, with composition and rejection (Thanh, Zunino and Priami 2017), or with an urn.
//!
//! Each count has a bracket, and each rate has bounds that hold while the counts stay in theirs.
//! Candidates come at the upper bounds and are accepted with the probability rate / bound, so an
//! event updates no rate unless a count leaves its bracket.
//!
//! The bracket of mass action is lowered only when that pays: a sample of the rejections is blamed
//! on their cause, and a count is bracketed anew once it has wasted more than that costs.

mod blame;
mod brackets;
mod inner_loop;

use std::sync::Arc;

use super::stoichiometry::Stoichiometry;
use crate::halt::Outcome;
use crate::random::Random;
use crate::rates::{rate_at, steady_rate};
use crate::samplers::sampler::Sampler;
use crate::selection::Proposals;
use crate::world::World;
pub use blame::{SAMPLING, is_worth_curing};
use brackets::Brackets;
pub use brackets::{AMPLE, headroom};

#[derive(Clone, Copy)]
pub struct Candidate {
    time: f64,
    channel: u32,
    /// It is accepted if the rate is above this.
    height: f64,
}

impl Candidate {
    const NEVER: Self = Self { time: f64::INFINITY, channel: u32::MAX, height: 0.0 };
}

pub struct Rssa<P> {
    proposals: P,
    brackets: Brackets,
    stoichiometry: Arc<Stoichiometry>,
    /// The lower bound of each rate in bytecode. `None` where the brackets give no bounds of use:
    /// that rate is its own upper bound, and is evaluated whenever what it reads changes.
    lower: Vec<Option<f64>>,
    /// The rejections that each cell has been blamed for.
    wasted: Vec<u32>,
    /// The rejections until the next is blamed.
    countdown: u32,
    /// The candidate at which `fire_many` stopped, for `next` to judge.
    held: Option<Candidate>,
}

impl<P: Proposals> Rssa<P> {
    #[inline(always)]
    fn draw(proposals: &mut P, now: f64, random: &mut Random) -> Candidate {
        let total = proposals.rate();
        if total == 0.0 {
            return Candidate::NEVER;
        }
        let time = now + random.exponential() / total;
        let (channel, height) = proposals.propose(random);
        Candidate { time, channel, height }
    }

    /// Bounds a rate anew.
    fn refresh(&mut self, world: &mut World, channel: u32) -> Outcome {
        let propensity = world.setup.propensities.get(channel as usize);
        let bound = match propensity.and_then(|propensity| self.brackets.bound(propensity)) {
            Some(bound) => bound,
            None => self.bound_with_care(world, channel)?,
        };
        self.proposals.set_bound(channel, bound);
        Ok(())
    }

    #[inline(never)]
    fn bound_with_care(&mut self, world: &mut World, channel: u32) -> Outcome<f64> {
        if let Some(propensity) = world.setup.propensities.get(channel as usize) {
            // The rate could become invalid as a count rises, so each rise must be seen.
            for cell in propensity.reactants().map(|cell| cell as usize) {
                let high = &mut self.brackets.high[cell];
                *high = high.min(world.state.cells[cell]);
            }
        } else {
            let bounds = self.brackets.enclose(world, channel);
            let lower = &mut self.lower[(channel - world.program.reactions()) as usize];
            *lower = bounds.map(|(lower, _)| lower);
            if let Some((_, upper)) = bounds {
                return Ok(upper);
            }
        }
        steady_rate(world, channel)
    }

    fn refresh_readers(&mut self, world: &mut World, key: u32) -> Outcome {
        world.setup.readers().of(key).iter().try_for_each(|&channel| self.refresh(world, channel))
    }

    /// Follows a change of a key.
    fn follow(&mut self, world: &mut World, key: u32) -> Outcome {
        match world.state.cells.get(key as usize) {
            Some(&value) if self.brackets.holds(key as usize, value) => {
                let reactions = world.program.reactions();
                let readers = world.setup.readers().of(key).iter().rev();
                for &channel in readers.take_while(|&&channel| channel >= reactions) {
                    if self.lower[(channel - reactions) as usize].is_none() {
                        self.refresh(world, channel)?;
                    }
                }
                return Ok(());
            }
            Some(&value) => self.brackets.lay(key as usize, value),
            None => {}
        }
        self.refresh_readers(world, key)
    }

    /// Blames a rejection on the reactant or the rounding that leaves the most room under the
    /// channel's bound.
    #[inline(never)]
    fn review(&mut self, world: &mut World, channel: u32) -> Outcome {
        self.countdown = SAMPLING;
        let (mut loosest, mut least) = (None, self.proposals.fill(channel));
        if let Some(propensity) = world.setup.propensities.get(channel as usize) {
            for (cell, less) in [(propensity.first, 0.0), (propensity.second, propensity.less)] {
                let (count, high) =
                    (world.state.cells[cell as usize], self.brackets.high[cell as usize]);
                let fill = (count - less) / (high - less);
                if fill < least {
                    (loosest, least) = (Some(cell), fill);
                }
            }
        }
        match loosest {
            Some(cell) => {
                let wasted = &mut self.wasted[cell as usize];
                if is_worth_curing(wasted, world.setup.readers().of(cell).len()) {
                    *wasted = 0;
                    self.brackets.lay(cell as usize, world.state.cells[cell as usize]);
                    self.refresh_readers(world, cell)?;
                    self.proposals.sum_up();
                }
            }
            None => self.proposals.charge(SAMPLING),
        }
        world.work()
    }

    fn is_accepted(&self, world: &mut World, candidate: Candidate) -> Outcome<bool> {
        let Candidate { channel, height, .. } = candidate;
        let Some(code) = channel.checked_sub(world.program.reactions()) else {
            return Ok(height < world.setup.propensities[channel as usize].at(&world.state.cells));
        };
        Ok(match self.lower.get(code as usize) {
            Some(Some(lower)) if height < *lower => true,
            Some(_) => height < rate_at(world, channel, world.state.time)?,
            None => false,
        })
    }
}

impl<P: Proposals> Sampler for Rssa<P> {
    fn new(world: &mut World) -> Self {
        let (rates, reactions) = (world.program.rates(), world.program.reactions());
        Self {
            proposals: P::with_size(rates as usize),
            brackets: Brackets::new(world),
            stoichiometry: Stoichiometry::of(world),
            lower: vec![None; (rates - reactions) as usize],
            wasted: vec![0; world.state.cells.len()],
            countdown: SAMPLING,
            held: None,
        }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        let cells = world.state.cells.iter().enumerate();
        cells.for_each(|(cell, &value)| self.brackets.lay(cell, value));
        (0..world.program.rates()).try_for_each(|channel| self.refresh(world, channel))?;
        self.proposals.sum_up();
        Ok(())
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let mut now = world.state.time;
        loop {
            let held = self.held.take();
            let candidate =
                held.unwrap_or_else(|| Self::draw(&mut self.proposals, now, &mut world.random));
            if candidate.time > horizon.min(f64::MAX) {
                return Ok(None);
            }
            if self.is_accepted(world, candidate)? {
                return Ok(Some((candidate.time, candidate.channel)));
            }
            now = candidate.time;
            world.record.stats.rejected += 1;
            self.countdown -= 1;
            if self.countdown == 0 {
                self.review(world, candidate.channel)?;
            }
        }
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        for place in 0..world.scratch.touched.len() {
            self.follow(world, world.scratch.touched[place])?;
        }
        self.proposals.sum_up();
        Ok(())
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        let has_loop = !self.stoichiometry.reactions.is_empty() && world.scratch.flow.is_none();
        if has_loop { self.run(world) } else { Ok(()) }
    }
}
