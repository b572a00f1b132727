//! The sampler of one run.

use std::sync::Arc;

use super::network::Network;
use super::rates::{Rates, Shifts};
use super::{MOST_REACTIONS, is_regular};
use crate::halt::Outcome;
use crate::rates::steady_rate;
use crate::samplers::aggregators::direct::Direct;
use crate::samplers::aggregators::steady::Steady;
use crate::samplers::draws::Draws;
use crate::samplers::sampler::{Sampler, drive};
use crate::samplers::small::{Small, Unrolled};
use crate::selection::{List, MAGNIFIER, TINY, search, sum};
use crate::setup::Setup;
use crate::vectors::Vectors;
use crate::world::World;

/// Whether all rates are a few reactions from which nothing but rates follows.
pub fn is_dense(setup: &Setup) -> bool {
    Network::of(setup).is_some_and(|all| all.isolated.count_ones() as usize == all.size())
}

/// The direct method, in the form that suits the world.
pub fn drive_direct(world: &mut World) -> Outcome {
    match Network::of(world.setup) {
        _ if !is_dense(world.setup) && Unrolled::of(world.setup).is_ok() => {
            drive::<Small<Steady<Direct<List>>>>(world)
        }
        None => drive::<Steady<Direct<List>>>(world),
        Some(network) => match network.size() {
            ..=2 => drive::<Dense<2>>(world),
            3..=4 => drive::<Dense<4>>(world),
            5..=8 => drive::<Dense<8>>(world),
            9..=12 => drive::<Dense<12>>(world),
            13..=20 => drive::<Dense<20>>(world),
            _ => drive::<Dense<{ MOST_REACTIONS as usize }>>(world),
        },
    }
}

/// The sampler for up to `N` reactions.
struct Dense<const N: usize> {
    network: Arc<Network>,
    shifts: Arc<Shifts<N>>,
    rates: Rates<N>,
    /// So few that computing them overlaps with the events before.
    draws: Draws<4>,
    /// The event at which `fire_many` stopped. There is none if the total was not regular.
    held: Option<(f64, u32)>,
}

impl<const N: usize> Dense<N> {
    /// Fires isolated reactions as far as the allowance goes, and gives the event that it stopped at.
    #[inline(always)]
    fn inner_loop(&mut self, world: &mut World) -> Option<(f64, u32)> {
        self.rates.read(world);
        let (limit, mut left) = self.network.allowance(world);
        let (mut now, mut fired) = (world.state.time, [0; N]);
        let (shifts, isolated, mut log) =
            (&*self.shifts, self.network.isolated, world.record.log.as_mut());
        let held = loop {
            let sums = self.rates.sums();
            let total = sums[N - 1];
            if !is_regular(total) {
                break None;
            }
            let (wait, fraction) = self.draws.next_inline(&mut world.candidates);
            let (time, target) = (now + wait / total, fraction * total);
            let mut reaction = 0;
            for sum in sums {
                reaction += usize::from(sum <= target);
            }
            if time > limit || left == 0 || isolated >> reaction & 1 == 0 {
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
        let network = Network::of(world.setup).expect("the world has a dense network");
        let shifts = world.setup.layout.cache.get(|| Shifts::new(&network));
        Self { network, shifts, rates: Rates::ZERO, draws: Draws::NONE, held: None }
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if self.held.is_none() {
            let mut rates = [0.0; N];
            for reaction in 0..world.program.rates() {
                rates[reaction as usize] = steady_rate(world, reaction)?;
            }
            let total = sum(&rates);
            let (wait, fraction) = self.draws.next_inline(&mut world.candidates);
            self.held = (total > 0.0).then(|| {
                let scale = if total < TINY { MAGNIFIER } else { 1.0 };
                let reaction = search(&rates.map(|rate| rate * scale), fraction * (total * scale));
                (world.state.time + wait / total, reaction as u32)
            });
        }
        Ok(self.held.take().filter(|&(time, _)| time <= horizon.min(f64::MAX)))
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        self.held = Vectors::widest().at_most_256_bits().run(
            #[inline(always)]
            || self.inner_loop(world),
        );
        Ok(())
    }
}
