//! The ways in which thinning draws candidates from the upper bounds.

use super::aggregators::Aggregator;
use crate::random::Random;
use crate::selection::{Proposals, Urn};

/// As an [`Aggregator`], but it may propose a channel more often than its bound says.
pub trait Candidates {
    /// About how many rejected candidates cost as much as moving a bound.
    const PATIENCE: u32;

    fn new(size: usize) -> Self;

    fn set(&mut self, channel: u32, bound: f64, now: f64, random: &mut Random);

    fn peek(&mut self, now: f64, random: &mut Random) -> f64;

    /// The channel of the candidate that `peek` gave, unless that lies above its `bound`. It may
    /// come with a height that is uniform under the bound.
    fn take(&mut self, bound: impl Fn(u32) -> f64, random: &mut Random) -> Option<Candidate>;
}

pub type Candidate = (u32, Option<f64>);

impl<A: Aggregator> Candidates for A {
    const PATIENCE: u32 = 3;

    fn new(size: usize) -> Self {
        Aggregator::new(size)
    }

    #[inline(always)]
    fn set(&mut self, channel: u32, bound: f64, now: f64, random: &mut Random) {
        Aggregator::set(self, channel, bound, now, random);
    }

    #[inline(always)]
    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        Aggregator::peek(self, now, random)
    }

    #[inline(always)]
    fn take(&mut self, _: impl Fn(u32) -> f64, random: &mut Random) -> Option<Candidate> {
        Some((Aggregator::take(self, random), None))
    }
}

/// One wait at the total bound, and a channel by one look-up.
pub struct FromUrn {
    urn: Urn,
    /// The time of the next candidate, or NaN until it is drawn.
    next: f64,
    /// The mean wait, or NaN until the bounds are summed.
    mean: f64,
    /// The next wait in units of that. It is drawn ahead, while a verdict is still awaited.
    wait: f64,
}

impl Candidates for FromUrn {
    const PATIENCE: u32 = 12;

    fn new(size: usize) -> Self {
        Self { urn: Urn::with_size(size), next: f64::NAN, mean: f64::NAN, wait: f64::NAN }
    }

    fn set(&mut self, channel: u32, bound: f64, _: f64, _: &mut Random) {
        self.urn.set_bound(channel, bound);
        (self.next, self.mean) = (f64::NAN, f64::NAN);
    }

    #[inline(always)]
    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        if self.next.is_nan() {
            let wait = std::mem::replace(&mut self.wait, random.exponential());
            self.next = now + wait * self.mean;
            if self.next.is_nan() {
                self.urn.sum_up();
                let wait = if wait.is_nan() { random.exponential() } else { wait };
                (self.next, self.mean) = (now + wait / self.urn.rate(), 1.0 / self.urn.rate());
            }
        }
        self.next
    }

    #[inline(always)]
    fn take(&mut self, bound: impl Fn(u32) -> f64, random: &mut Random) -> Option<Candidate> {
        self.next = f64::NAN;
        let rate = self.urn.rate();
        let (channel, height) = self.urn.propose(random);
        let is_under = channel != Urn::NOTHING && height < bound(channel);
        if !is_under {
            self.urn.charge(1);
        }
        // Either may have filled the urn anew.
        if self.urn.rate() != rate {
            self.mean = f64::NAN;
        }
        is_under.then_some((channel, Some(height)))
    }
}
