//! Thinning in step with time: candidates come at each channel's upper bound, and one is
//! accepted with the probability rate / bound when its time arrives.
//!
//! With a queue of candidates this is Coevolve (Farajtabar et al. 2017, in the synced form of
//! Zagatti et al. 2024), whose event costs only the channels that it touches. With one wait at
//! the total bound it is Ogata's method (1981). A constant rate is its own bound, and is never
//! rejected.

use super::aggregators::{NextReaction, Steady};
use super::candidates::{Candidate, Candidates};
use super::links::{Bounds, Links, Verdict};
use super::refusals::varying_rate;
use super::sampler::{Sampler, drive};
use crate::bounds::Window;
use crate::halt::Outcome;
use crate::prefetch::prefetch;
use crate::queues::{Heap, IndexedQueue, Queue, Scan};
use crate::rates::{bound_outlasts, check_bound, derive_bounds, given_bound, rate_at};
use crate::setup::Setup;
use crate::world::World;

/// Up to this many channels, searching all their times costs less than keeping a heap.
const SCANNED: u32 = 160;

pub fn drive_coevolve(world: &mut World) -> Outcome {
    if world.program.rates() <= SCANNED {
        drive::<Thinning<NextReaction<Scan>>>(world)
    } else if varying_rate(world.setup).is_none() {
        drive::<Steady<NextReaction<Heap>>>(world)
    } else {
        drive::<Thinning<NextReaction<Heap>>>(world)
    }
}

/// What is kept of more channels than this is asked for ahead, as it is not in the nearest caches.
const CACHED: usize = 4096;
/// From this many channels on, a look-up in an urn beats a search for the next candidate.
const MANY_CHANNELS: u32 = 32;

/// Whether Ogata's method draws from an urn. That pays if bounds are many and seldom move.
pub fn takes_urn(setup: &Setup) -> bool {
    let program = &setup.program;
    let linked = program.jumps().filter(|(_, jump)| jump.drive.is_some());
    let linked: u32 = linked.map(|(process, _)| process.size).sum();
    linked >= MANY_CHANNELS.max(program.rates() / 2)
}

/// Where a channel's bound comes from.
#[derive(Clone, Copy, PartialEq)]
enum Basis {
    /// The rate is constant.
    Steady,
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

pub struct Thinning<A> {
    candidates: A,
    channels: Vec<Channel>,
    /// When each window ends.
    ends: Heap,
    links: Links,
    /// The time of the last candidate or renewal, which runs ahead of the world's.
    now: f64,
    turn: u32,
}

impl<A: Candidates> Thinning<A> {
    /// Bounds a channel afresh from now on.
    #[inline(always)]
    fn renew(&mut self, world: &mut World, channel: u32) -> Outcome {
        let state = &mut self.channels[channel as usize];
        let upper = if state.basis == Basis::Steady {
            rate_at(world, channel, self.now)?
        } else if let Some(Bounds { lower, upper, end }) = self.links.open(world, channel, self.now)
        {
            (state.basis, state.lower) = (Basis::Linked, lower);
            self.ends.set(channel, end);
            upper
        } else {
            self.open_window(world, channel)?
        };
        self.channels[channel as usize].upper = upper;
        self.candidates.set(channel, upper, self.now, &mut world.random);
        Ok(())
    }

    /// Takes the bounds of a channel's bracket, or renews it if it has lost that.
    #[inline(always)]
    fn relink(&mut self, world: &mut World, channel: u32, bounds: Option<Bounds>) -> Outcome {
        let Some(Bounds { lower, upper, end }) = bounds else { return self.renew(world, channel) };
        let state = &mut self.channels[channel as usize];
        state.lower = lower;
        if end != self.ends.time(channel) {
            self.ends.set(channel, end);
        }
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

    /// Decides a candidate.
    #[inline(always)]
    fn accepts(&mut self, world: &mut World, (channel, height): Candidate) -> Outcome<bool> {
        let Channel { upper, lower, basis, .. } = self.channels[channel as usize];
        if basis == Basis::Steady {
            return Ok(true);
        }
        let height = height.unwrap_or_else(|| world.random.uniform() * upper);
        // A derived lower bound can be trusted to spare the evaluation. A given one is checked.
        if height < lower && basis != Basis::Given {
            return Ok(true);
        }
        if basis == Basis::Linked {
            let bounds = match self.links.judge(world, channel, self.now, (height, upper))? {
                Verdict::Accepted => return Ok(true),
                Verdict::Rejected => return Ok(false),
                Verdict::Moved(bounds) => bounds,
            };
            return self.relink(world, channel, bounds).map(|()| false);
        }
        let rate = rate_at(world, channel, self.now)?;
        check_bound(world, channel, self.now, rate, (lower, upper))?;
        if rate < 0.5 * upper && height >= rate {
            self.renew(world, channel)?;
        }
        Ok(height < rate)
    }
}

impl<A: Candidates> Sampler for Thinning<A> {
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
        let links = Links::new(world, A::PATIENCE);
        let (candidates, ends) = (A::new(size), Heap::new(size));
        Self { candidates, channels, ends, links, now: world.state.time, turn: 0 }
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
                let bound = |channel: u32| self.channels[channel as usize].upper;
                let proposed = self.candidates.take(bound, &mut world.random);
                if self.channels.len() > CACHED
                    && let Some(channel) = self.candidates.upcoming()
                {
                    prefetch(&self.channels, channel as usize);
                    prefetch(&world.record.counts, channel as usize);
                    self.links.expect(world, channel);
                }
                if let Some(proposed) = proposed
                    && self.accepts(world, proposed)?
                {
                    return Ok(Some((candidate, proposed.0)));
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
        let readers = world.setup.readers();
        for place in 0..world.scratch.touched.len() {
            let key = world.scratch.touched[place];
            if let Some(channel) = world.scratch.limits.channel_of(key) {
                prefetch(&self.channels, channel as usize);
                self.candidates.expect(channel);
                let bounds = self.links.follow(world, channel, self.now);
                self.relink(world, channel, bounds)?;
                continue;
            }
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
