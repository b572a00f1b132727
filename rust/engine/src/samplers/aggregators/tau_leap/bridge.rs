//! The events of one leap, in time order.
//!
//! Given their numbers, the events of a leap are uniform over it. They are placed by halving the
//! leap, but only as finely as a save, a kept event or `max_events` asks for. Each part has a
//! generator of its own, so whatever is asked for sees the same events.

use std::vec::Drain;

use rand_distr::{Binomial, Distribution};

use super::network::Network;
use crate::halt::Outcome;
use crate::random::Random;
use crate::recording::{count_event, move_to};
use crate::world::World;

/// A channel and its number of events.
pub type Share = (u32, u64);

/// A stretch of a leap, whose events are the shares from `first` on.
#[derive(Clone, Copy)]
pub struct Part {
    pub from: f64,
    pub to: f64,
    pub first: usize,
    pub seed: u64,
}

/// Fires the events of a part, and drops its shares.
pub fn fire_part(world: &mut World, of: &Network, shares: &mut Vec<Share>, part: Part) -> Outcome {
    let Part { from, to, first, seed } = part;
    let events: u64 = shares[first..].iter().map(|&(_, events)| events).sum();
    if events == 0 {
        shares.truncate(first);
        return Ok(());
    }
    let request = world.request;
    let is_seen = request.keep_events
        || request.saves_events
        || world.record.next_save < to
        || world.record.stats.events + events >= request.max_events;
    if !is_seen {
        return fire_shares(world, of, shares.drain(first..), to);
    }
    let random = &mut Random::new([seed, 0, 0, 0], 0, 0);
    if events == 1 {
        let time = (to - random.uniform() * (to - from)).max(from);
        return fire_shares(world, of, shares.drain(first..), time);
    }
    let end = shares.len();
    for place in first..end {
        let (channel, all) = shares[place];
        let early = Binomial::new(all, 0.5).map_or(0, |law| law.sample(random.generator()));
        shares[place].1 -= early;
        shares.extend((early > 0).then_some((channel, early)));
    }
    let middle = from.midpoint(to);
    fire_part(world, of, shares, Part { from, to: middle, first: end, seed: random.bits() })?;
    fire_part(world, of, shares, Part { from: middle, to, first, seed: random.bits() })
}

fn fire_shares(world: &mut World, network: &Network, shares: Drain<Share>, time: f64) -> Outcome {
    move_to(world, time)?;
    for (channel, events) in shares.filter(|&(_, events)| events > 0) {
        for change in network.changes.of(channel) {
            world.state.cells[change.cell as usize] += change.by * events as f64;
        }
        // Where events are kept, they come one at a time.
        world.record.add(time, channel);
        world.record.counts[channel as usize] += events - 1;
        world.record.stats.events += events;
    }
    world.record.stats.events -= 1;
    count_event(world)
}
