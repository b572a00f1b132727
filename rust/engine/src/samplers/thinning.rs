//! Thinning in step with time: candidates come at each channel's upper bound, and one is
//! accepted with the probability rate / bound when its time arrives.
//!
//! With a queue of candidates this is Coevolve (Farajtabar et al. 2017, in the synced form of
//! Zagatti et al. 2024), whose event costs only the channels that it touches. With one wait at
//! the total bound it is Ogata's method (1981). A constant rate is its own bound, and is never
//! rejected.

use std::sync::Arc;

use super::aggregators::{Aggregator, NextReaction, Steady};
use super::falling::Falling;
use super::links::{Links, Private, Verdict};
use super::refusals::varying_rate;
use super::sampler::{Sampler, drive};
use crate::arithmetic::LARGEST_RATE;
use crate::bounds::Window;
use crate::halt::Outcome;
use crate::queues::{Heap, Queue, Scan};
use crate::rates::{Ends, bound_outlasts, check_bound, derive_bounds, given_bound, rate_at};
use crate::state::Store;
use crate::world::World;

/// Up to this many channels, searching all their times costs less than keeping a heap.
const SCANNED: u32 = 160;

pub fn drive_coevolve(world: &mut World) -> Outcome {
    if world.program.rates() <= SCANNED {
        drive::<Thinning<NextReaction<Scan>>>(world)
    } else if varying_rate(world.setup).is_none() {
        drive::<Steady<NextReaction<Heap>>>(world)
    } else {
        drive::<Thinning<NextReaction<Heap>, false>>(world)
    }
}

/// Where a channel's bound comes from.
#[derive(Clone, Copy, PartialEq)]
enum Basis {
    /// The rate is constant.
    Steady,
    /// The rate is a baseline plus traces that fall, so its present value is a bound for ever.
    Falling,
    /// The rate is a monotone function of a drive that has a bracket.
    Linked,
    Derived,
    Given,
}

#[derive(Clone, Copy)]
struct Channel {
    upper: f64,
    lower: f64,
    /// The length of window to try next.
    length: f64,
    /// The update in which it was last renewed.
    turn: u32,
    basis: Basis,
}

/// With `FALLS`, a linear rate is its own bound. That beats a bracket unless it moves in a large heap.
pub struct Thinning<A, const FALLS: bool = true> {
    candidates: A,
    channels: Vec<Channel>,
    /// When each window ends.
    ends: Heap,
    falling: Arc<Falling>,
    links: Links,
    /// The time of the last candidate or renewal, which runs ahead of the world's.
    now: f64,
    turn: u32,
}

impl<A: Aggregator, const FALLS: bool> Thinning<A, FALLS> {
    /// Bounds a channel afresh from now on.
    #[inline(always)]
    fn renew(&mut self, world: &mut World, channel: u32) -> Outcome {
        let state = &mut self.channels[channel as usize];
        let upper = if state.basis == Basis::Steady {
            rate_at(world, channel, self.now)?
        } else if let Some(rate) = self.falling.rate(world, channel, self.now) {
            if std::mem::replace(&mut state.basis, Basis::Falling) != Basis::Falling {
                state.lower = self.falling.baselines[channel as usize];
                self.ends.set(channel, f64::INFINITY);
            }
            rate
        } else if let Some([lower, upper]) = self.links.open(world, channel, self.now) {
            if std::mem::replace(&mut state.basis, Basis::Linked) != Basis::Linked {
                self.ends.set(channel, f64::INFINITY);
            }
            state.lower = lower;
            upper
        } else {
            self.open_window(world, channel)?
        };
        self.channels[channel as usize].upper = upper;
        self.candidates.set(channel, upper, self.now, &mut world.random);
        Ok(())
    }

    /// Renews the channels of the touched keys from a place on, as long as these are slots of one
    /// private term whose rates go on falling. Returns how many keys that has dealt with.
    fn renew_privately(&mut self, world: &mut World, place: usize) -> usize {
        let keys = &world.scratch.touched[place..];
        let Some(Private { term, first_key, channels }) = self.links.private(keys[0]) else {
            return 0;
        };
        let Store::Trace(trace) = &world.state.stores[*term] else { return 0 };
        let (now, range) = (self.now, channels.start as usize..channels.end as usize);
        let Some(baselines) = self.falling.baselines.get(range.clone()) else { return 0 };
        let states = &mut self.channels[range];
        let values = trace.fresh_values(&world.setup.terms[*term], now);
        for (done, key) in keys.iter().enumerate() {
            let slot = key.wrapping_sub(*first_key) as usize;
            let Some(value @ 0.0..) = values(slot) else { return done };
            let (state, rate) = (&mut states[slot], baselines[slot] + value);
            if state.basis != Basis::Falling || rate >= LARGEST_RATE {
                return done;
            }
            state.upper = rate;
            self.candidates.set(channels.start + slot as u32, rate, now, &mut world.random);
        }
        keys.len()
    }

    /// Takes the bounds of a channel's bracket, or renews it if it has lost that.
    #[inline(always)]
    fn relink(&mut self, world: &mut World, channel: u32, bounds: Option<Ends>) -> Outcome {
        let Some([lower, upper]) = bounds else { return self.renew(world, channel) };
        let state = &mut self.channels[channel as usize];
        state.lower = lower;
        if std::mem::replace(&mut state.upper, upper) != upper {
            self.candidates.set(channel, upper, self.now, &mut world.random);
        }
        Ok(())
    }

    /// Returns the upper bound.
    #[inline(never)]
    fn open_window(&mut self, world: &mut World, channel: u32) -> Outcome<f64> {
        let (state, now) = (&mut self.channels[channel as usize], self.now);
        let window = if state.basis == Basis::Given {
            let [upper, lower, length] = given_bound(world, channel, now)?;
            let rate = rate_at(world, channel, now)?;
            check_bound(world, channel, now, rate, (lower, upper))?;
            Window { upper, lower, end: (now + length).max(now.next_up()), length }
        } else {
            state.basis = Basis::Derived;
            derive_bounds(world, channel, now, state.length)?
        };
        (state.lower, state.length) = (window.lower, window.length);
        self.ends.set(channel, window.end);
        Ok(window.upper)
    }

    /// Decides a candidate of a channel whose rate varies.
    fn accepts(&mut self, world: &mut World, channel: u32) -> Outcome<bool> {
        let Channel { upper, lower, basis, .. } = self.channels[channel as usize];
        let height = world.random.uniform() * upper;
        // A derived lower bound can be trusted to spare the evaluation. A given one is checked.
        if height < lower && basis != Basis::Given {
            return Ok(true);
        }
        if basis == Basis::Linked {
            let bounds = match self.links.judge(world, channel, self.now, height)? {
                Verdict::Accepted => return Ok(true),
                Verdict::Rejected(bounds) => Some(bounds),
                Verdict::Abandoned => None,
            };
            return self.relink(world, channel, bounds).map(|()| false);
        }
        let falling =
            (basis == Basis::Falling).then(|| self.falling.rate(world, channel, self.now));
        let rate = match falling.flatten() {
            Some(rate) => rate,
            None => rate_at(world, channel, self.now)?,
        };
        check_bound(world, channel, self.now, rate, (lower, upper))?;
        if basis == Basis::Falling {
            self.channels[channel as usize].upper = rate;
            self.candidates.set(channel, rate, self.now, &mut world.random);
        } else if rate < 0.5 * upper && height >= rate {
            self.renew(world, channel)?;
        }
        Ok(height < rate)
    }
}

impl<A: Aggregator, const FALLS: bool> Sampler for Thinning<A, FALLS> {
    fn new(world: &mut World) -> Self {
        let size = world.program.rates() as usize;
        let length = f64::INFINITY;
        let steady = Channel { upper: 0.0, lower: 0.0, length, turn: 0, basis: Basis::Steady };
        let mut channels = vec![steady; size];
        for (process, jump) in world.program.jumps() {
            let basis = match jump.bound {
                Some(_) => Basis::Given,
                None if jump.varies.at_all() => Basis::Derived,
                None => Basis::Steady,
            };
            channels[process.first as usize..][..process.size as usize]
                .fill(Channel { basis, ..steady });
        }
        let falling = if FALLS {
            world.setup.cache.get(|| Falling::new(world.setup))
        } else {
            Arc::default()
        };
        let links = Links::new(world.setup);
        let (candidates, ends) = (A::new(size), Heap::new(size));
        Self { candidates, channels, ends, falling, links, now: world.state.time, turn: 0 }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        (0..world.program.rates()).try_for_each(|channel| self.renew(world, channel))
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let horizon = horizon.min(f64::MAX);
        loop {
            let candidate = self.candidates.peek(self.now, &mut world.random);
            let (end, ending) = self.ends.first();
            if end <= candidate && end <= horizon {
                self.now = self.now.max(end);
                self.renew(world, ending)?;
            } else if candidate <= horizon {
                self.now = candidate;
                let channel = self.candidates.take(&mut world.random);
                if self.channels[channel as usize].basis == Basis::Steady
                    || self.accepts(world, channel)?
                {
                    return Ok(Some((candidate, channel)));
                }
                world.record.stats.rejected += 1;
            } else {
                return Ok(None);
            }
            world.work()?;
        }
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        self.now = world.state.time;
        self.turn = self.turn.checked_add(1).unwrap_or_else(|| {
            self.channels.iter_mut().for_each(|channel| channel.turn = 0);
            1
        });
        let (readers, mut place) = (world.setup.readers(), 0);
        while place < world.scratch.touched.len() {
            place += if FALLS { self.renew_privately(world, place) } else { 0 };
            place += self.links.unmoved(world, &world.scratch.touched[place..], self.now);
            let Some(&key) = world.scratch.touched.get(place) else { break };
            place += 1;
            for &channel in readers.of(key) {
                if bound_outlasts(world, key, channel) {
                    continue;
                }
                if self.links.is_driven_by(channel, key) {
                    let bounds = self.links.follow(world, channel, self.now);
                    self.relink(world, channel, bounds)?;
                } else if std::mem::replace(&mut self.channels[channel as usize].turn, self.turn)
                    != self.turn
                {
                    self.renew(world, channel)?;
                }
            }
        }
        Ok(())
    }
}
