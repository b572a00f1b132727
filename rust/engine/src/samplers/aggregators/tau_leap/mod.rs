//! Tau-leaping with the step of Cao, Gillespie and Petzold (2006). It is approximate.
//!
//! In a leap, each reaction fires a Poisson number of times at its rate from the start. A
//! *critical* channel, one that is near to using up a reactant or is no isolated reaction, fires at
//! most once, and ends the leap. Where a leap would hold only a few events, exact steps follow.

mod bridge;
mod excursion;
mod network;
mod readers;

use std::sync::Arc;

use super::direct::Direct;
use super::steady::Steady;
use crate::arithmetic::LARGEST_INTEGER;
use crate::events::{fire, settle};
use crate::halt::{Outcome, shown};
use crate::rates::steady_rate;
use crate::recording::move_to;
use crate::samplers::sampler::Sampler;
use crate::selection::{SumTree, pick, sum};
use crate::world::World;
use bridge::{Part, Share, fire_part};
use excursion::Excursion;
use network::{Flux, Network};

/// A leap that is expected to hold fewer events than this is not taken.
const FEWEST_EVENTS: f64 = 10.0;
/// The exact steps that follow then, and one for each channel, whose rates the attempt has cost.
const EXACT_STEPS: u64 = 100;
/// A leap is expected to hold at most this many events, and a run at most `LONGEST_RUN`.
const MOST_EVENTS: f64 = (1u64 << 44) as f64;
const LONGEST_RUN: u64 = 1 << 53;

pub struct TauLeap {
    exact: Steady<Direct<SumTree>>,
    network: Arc<Network>,
    excursion: Excursion,
    /// The exact steps to take before the next attempt at a leap.
    steps_left: u64,
    rates: Vec<f64>,
    /// The channels of positive rate that are leapt over, and the rates of all others.
    free: Vec<u32>,
    critical: Vec<f64>,
    flux: Vec<Flux>,
    shares: Vec<Share>,
    /// What a leap takes from each cell and adds to it. All zero between leaps.
    moved: Vec<[f64; 2]>,
}

impl TauLeap {
    /// Takes a leap that ends by `horizon`, if one is worth it.
    fn leap(&mut self, world: &mut World, horizon: f64) -> Outcome<bool> {
        self.free.clear();
        for channel in 0..world.program.rates() {
            let rate = steady_rate(world, channel)?;
            let is_free = rate > 0.0 && self.network.is_free(channel, &world.state.cells);
            self.free.extend(is_free.then_some(channel));
            self.rates[channel as usize] = rate;
            self.critical[channel as usize] = if is_free { 0.0 } else { rate };
        }
        let (from, (mut free_rate, mut critical_rate)) = (world.state.time, self.measure());
        let mut length = self.network.longest_leap(world, &self.flux).min(MOST_EVENTS / free_rate);
        loop {
            let end = (from + length).min(horizon).min(f64::MAX);
            if self.make_rare_critical(end - from) {
                (free_rate, critical_rate) = self.measure();
            }
            if !((end - from).min(1.0 / critical_rate) * free_rate >= FEWEST_EVENTS) {
                return Ok(false);
            }
            length = length.min(end - from) / 2.0;
            let (dependents, motion) = (&self.network.dependents, (&*self.flux, &*self.rates));
            if !self.excursion.is_uneventful(world, dependents, motion, end) {
                continue;
            }
            let critical_time = from + world.random.exponential() / critical_rate;
            let to = end.min(critical_time);
            if !self.draw(world, to - from) {
                continue;
            }
            self.land(world, to)?;
            if critical_time < end {
                let channel = pick(&self.critical, &mut world.random) as u32;
                // The leap may have used up what this event needs.
                if steady_rate(world, channel)? > 0.0 {
                    fire(world, channel)?;
                }
            }
            return Ok(true);
        }
    }

    /// Finds the flux of the free channels, their total rate, and that of the critical ones.
    fn measure(&mut self) -> (f64, f64) {
        self.network.measure(&self.free, &self.rates, &mut self.flux);
        (self.free.iter().map(|&channel| self.rates[channel as usize]).sum(), sum(&self.critical))
    }

    /// A single event may change a condition or a rate in bytecode, so a channel that could do so
    /// and is not expected to fire in the leap ends it. Tells whether there was one.
    fn make_rare_critical(&mut self, length: f64) -> bool {
        let before = self.free.len();
        self.free.retain(|&channel| {
            let rate = self.rates[channel as usize];
            let is_rare = self.network.has_dependents[channel as usize] && rate * length < 1.0;
            if is_rare {
                self.critical[channel as usize] = rate;
            }
            !is_rare
        });
        self.free.len() < before
    }

    /// Draws the numbers of events, and tells whether the counts stay valid in any order of them.
    fn draw(&mut self, world: &mut World, length: f64) -> bool {
        self.shares.clear();
        for &channel in &self.free {
            let events = world.random.poisson(self.rates[channel as usize] * length);
            self.shares.extend((events > 0.0).then_some((channel, events as u64)));
            for change in self.network.changes.of(channel) {
                self.moved[change.cell as usize][usize::from(change.by > 0.0)] +=
                    change.by * events;
            }
        }
        let mut is_valid = true;
        for change in self.shares.iter().flat_map(|&(channel, _)| self.network.changes.of(channel))
        {
            let [loss, gain] = std::mem::take(&mut self.moved[change.cell as usize]);
            let count = world.state.cells[change.cell as usize];
            is_valid &= count + loss >= 0.0 && count + gain <= LARGEST_INTEGER;
        }
        is_valid
    }

    /// Fires the events that were drawn, and moves on to the leap's end.
    fn land(&mut self, world: &mut World, to: f64) -> Outcome {
        if world.record.stats.events > LONGEST_RUN {
            let at = shown(world.state.time);
            let message =
                format!("the run has exploded at t = {at}: its events are too many to count");
            return Err(world.failure(message));
        }
        if !world.program.has_only_events {
            let changes =
                self.shares.iter().flat_map(|&(channel, _)| self.network.changes.of(channel));
            world.scratch.touched.extend(changes.map(|change| change.cell));
            let layout = &world.setup.layout;
            let arrays = layout.picked.iter().map(|array| layout.keys.quantities + array);
            world.scratch.touched.extend(arrays);
        }
        let part = Part { from: world.state.time, to, first: 0, seed: world.random.bits() };
        fire_part(world, &self.network, &mut self.shares, part)?;
        move_to(world, to)?;
        world.work()
    }
}

impl Sampler for TauLeap {
    fn new(world: &mut World) -> Self {
        let (setup, rates, cells) =
            (world.setup, world.program.rates() as usize, world.state.cells.len());
        let network = setup.layout.cache.get(|| Network::new(setup));
        Self {
            exact: Steady::new(world),
            excursion: Excursion::new(setup, &network.dependents),
            network,
            steps_left: 0,
            rates: vec![0.0; rates],
            free: Vec::new(),
            critical: vec![0.0; rates],
            flux: vec![Flux::default(); cells],
            shares: Vec::new(),
            moved: vec![[0.0; 2]; cells],
        }
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let next = self.exact.next(world, horizon)?;
        self.steps_left -= 1;
        Ok(next)
    }

    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        self.exact.update(world, fired)
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        if self.steps_left > 0 {
            return Ok(());
        }
        while self.leap(world, world.horizon())? {
            if !world.program.has_only_events {
                settle(world)?;
            }
            world.clear_touched();
        }
        // Where the horizon is all that cut the leap short, leaping goes on after it.
        let is_cut = (world.horizon() - world.state.time) * sum(&self.rates) < FEWEST_EVENTS;
        self.steps_left = if is_cut { 1 } else { EXACT_STEPS + self.rates.len() as u64 };
        self.exact.start(world)
    }
}
