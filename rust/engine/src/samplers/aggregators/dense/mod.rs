//! The direct method for a few reactions of mass action: all rates are computed for each event,
//! with no dependency graph and no branch that depends on the reaction.
//!
//! Each event takes the next two numbers of the run's stream, and the arithmetic is the same for
//! one run and for a lane of a vector. So a run that leaves its lane goes on along the same path.

mod convoy;
mod lanes;
mod network;
#[cfg(test)]
mod tests;
mod vectors;

use std::sync::Arc;

pub use convoy::Convoy;

use super::{List, Pool, Steady};
use crate::halt::Outcome;
use crate::random::{Random, fraction, wait};
use crate::run::drive;
use crate::samplers::Sampler;
use crate::selection::{MAGNIFIER, TINY, search, sum};
use crate::world::{LARGEST_RATE, World};
use network::Network;
use vectors::Vectors;

/// With more reactions than this, it is cheaper to update only the rates that change.
const MOST_REACTIONS: u32 = 32;
/// Rates are summed in blocks of this many, which shortens the chain of additions.
const BLOCK: usize = 4;

/// The direct method, in the form that suits the world.
pub fn direct(world: &mut World) -> Outcome {
    match Network::of(world) {
        None => drive::<Steady<Pool<List>>>(world),
        Some(network) => match network.size() {
            ..=4 => drive::<Dense<4>>(world),
            5..=8 => drive::<Dense<8>>(world),
            9..=12 => drive::<Dense<12>>(world),
            13..=20 => drive::<Dense<20>>(world),
            _ => drive::<Dense<{ MOST_REACTIONS as usize }>>(world),
        },
    }
}

/// Whether a total shows that all rates are valid, and that a plain search will do.
#[inline(always)]
fn is_regular(total: f64) -> bool {
    (TINY <= total) & (total < LARGEST_RATE)
}

/// What each reaction adds to the two factors of every rate.
struct Shifts<const N: usize>([[[f64; N]; 2]; N]);

impl<const N: usize> Shifts<N> {
    fn new(network: &Network) -> Self {
        let mut shifts = [[[0.0; N]; 2]; N];
        for (reaction, [firsts, seconds]) in (0..).zip(&mut shifts) {
            for change in network.changes.of(reaction) {
                for (k, &[first, second]) in network.factors.iter().enumerate() {
                    firsts[k] += if first == change.cell { change.by } else { 0.0 };
                    seconds[k] += if second == change.cell { change.by } else { 0.0 };
                }
            }
        }
        Self(shifts)
    }
}

/// The waits and fractions of the next few events, which vector instructions compute together.
struct Draws {
    waits: [f64; Self::AHEAD],
    fractions: [f64; Self::AHEAD],
    used: usize,
}

impl Draws {
    const AHEAD: usize = 16;
    const NONE: Self =
        Self { waits: [0.0; Self::AHEAD], fractions: [0.0; Self::AHEAD], used: Self::AHEAD };

    #[inline(always)]
    fn next(&mut self, random: &mut Random) -> (f64, f64) {
        if self.used >= Self::AHEAD {
            let mut bits = [[0; Self::AHEAD]; 2];
            for k in 0..Self::AHEAD {
                (bits[0][k], bits[1][k]) = (random.bits(), random.bits());
            }
            for k in 0..Self::AHEAD {
                (self.waits[k], self.fractions[k]) = (wait(bits[0][k]), fraction(bits[1][k]));
            }
            self.used = 0;
        }
        self.used += 1;
        (self.waits[self.used - 1], self.fractions[self.used - 1])
    }
}

/// The sampler for up to `N` reactions.
struct Dense<const N: usize> {
    network: Arc<Network>,
    shifts: Arc<Shifts<N>>,
    draws: Draws,
    /// The event at which the sprint stopped. There is none if the total was not regular.
    held: Option<(f64, u32)>,
}

impl<const N: usize> Dense<N> {
    /// Fires plain reactions, following the factors of the rates in place of the counts.
    #[inline(always)]
    fn lap(&mut self, world: &mut World) -> Option<(f64, u32)> {
        let (mut constants, mut firsts, mut seconds) = ([0.0; N], [0.0; N], [0.0; N]);
        for (k, propensity) in world.setup.propensities.iter().enumerate().take(N) {
            constants[k] = propensity.constant;
            firsts[k] = world.state.cells[propensity.first as usize];
            seconds[k] = world.state.cells[propensity.second as usize] - propensity.less;
        }
        let (limit, mut left) = self.network.leeway(world);
        let (mut now, mut fired) = (world.time, [0; N]);
        let (shifts, plain, mut log) =
            (&self.shifts.0, self.network.plain, world.record.log.as_mut());
        let held = loop {
            let (mut sums, mut total) = ([0.0; N], 0.0);
            for block in 0..N / BLOCK {
                let (before, mut partial) = (total, 0.0);
                for place in 0..BLOCK {
                    let k = BLOCK * block + place;
                    let rate = constants[k] * firsts[k] * seconds[k];
                    partial = if place == 0 { rate } else { partial + rate };
                    total = if block == 0 { partial } else { before + partial };
                    sums[k] = total;
                }
            }
            if !is_regular(total) {
                break None;
            }
            let (wait, fraction) = self.draws.next(&mut world.random);
            let (time, target) = (now + wait / total, fraction * total);
            let mut reaction = 0;
            for sum in sums {
                reaction += usize::from(sum <= target);
            }
            if time > limit || left == 0 || plain >> reaction & 1 == 0 {
                break Some((time, reaction as u32));
            }
            for k in 0..N {
                firsts[k] += shifts[reaction][0][k];
                seconds[k] += shifts[reaction][1][k];
            }
            fired[reaction] += 1;
            if let Some(log) = &mut log {
                log.time.push(time);
                log.channel.push(reaction as u32);
            }
            (now, left) = (time, left - 1);
        };
        self.network.catch_up(world, fired, now);
        held
    }
}

impl<const N: usize> Sampler for Dense<N> {
    fn new(world: &mut World) -> Self {
        let network = Network::of(world).expect("the world has a dense network");
        let shifts = world.setup.layout.plans.get(|| Shifts::new(&network));
        Self { network, shifts, draws: Draws::NONE, held: None }
    }

    fn start(&mut self, _: &mut World) -> Outcome {
        Ok(())
    }

    #[inline]
    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if self.held.is_none() {
            let mut rates = [0.0; N];
            for reaction in 0..world.program.rates() {
                rates[reaction as usize] = world.steady_rate(reaction)?;
            }
            let total = sum(&rates);
            self.held = (total > 0.0).then(|| {
                let (wait, fraction) = self.draws.next(&mut world.random);
                let scale = if total < TINY { MAGNIFIER } else { 1.0 };
                let reaction = search(&rates.map(|rate| rate * scale), fraction * (total * scale));
                (world.time + wait / total, reaction as u32)
            });
        }
        Ok(self.held.take().filter(|&(time, _)| time <= horizon.min(f64::MAX)))
    }

    #[inline]
    fn update(&mut self, _: &mut World, _: Option<u32>) -> Outcome {
        Ok(())
    }

    #[inline]
    fn sprint(&mut self, world: &mut World) -> Outcome {
        self.held = Vectors::widest().at_most_256_bits().run(
            #[inline(always)]
            || self.lap(world),
        );
        Ok(())
    }
}
