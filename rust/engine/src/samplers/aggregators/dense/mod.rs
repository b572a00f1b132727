//! The direct method for a few reactions of mass action: all rates are computed for each event,
//! with no dependency graph and no branch that depends on the reaction.
//!
//! Each event takes the next two numbers of the run's stream, and the arithmetic is the same for
//! one run and for a lane of a vector. So a run that leaves its lane goes on along the same path.

mod convoy;
mod draws;
mod lanes;
mod network;
mod rates;
#[cfg(test)]
mod tests;
mod vectors;

use std::sync::Arc;

pub use convoy::Convoy;

use super::{List, Pool, Steady};
use crate::halt::Outcome;
use crate::run::drive;
use crate::samplers::Sampler;
use crate::selection::{MAGNIFIER, TINY, search, sum};
use crate::world::{LARGEST_RATE, World};
use draws::Draws;
use network::Network;
use rates::{Rates, Shifts};
use vectors::Vectors;

/// With more reactions than this, it is cheaper to update only the rates that change.
pub const MOST_REACTIONS: u32 = 32;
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

/// The sampler for up to `N` reactions.
struct Dense<const N: usize> {
    network: Arc<Network>,
    shifts: Arc<Shifts<N>>,
    rates: Rates<N>,
    draws: Draws,
    /// The event at which the sprint stopped. There is none if the total was not regular.
    held: Option<(f64, u32)>,
}

impl<const N: usize> Dense<N> {
    /// Fires plain reactions as far as the leeway goes, and gives the event that it stopped at.
    #[inline(always)]
    fn lap(&mut self, world: &mut World) -> Option<(f64, u32)> {
        self.rates.read(world);
        let (limit, mut left) = self.network.leeway(world);
        let (mut now, mut fired) = (world.time, [0; N]);
        let (shifts, plain, mut log) =
            (&*self.shifts, self.network.plain, world.record.log.as_mut());
        let held = loop {
            let sums = self.rates.sums();
            let total = sums[N - 1];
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
            self.rates.follow(shifts, reaction);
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
        Self { network, shifts, rates: Rates::ZERO, draws: Draws::NONE, held: None }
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
