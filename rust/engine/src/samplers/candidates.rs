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

    /// The channel that is likely to be taken next, if that is known. It may be no channel.
    fn upcoming(&self) -> Option<u32> {
        None
    }

    /// A channel's bound is about to be set.
    fn expect(&self, _channel: u32) {}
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
///
/// Each wait and each proposal is drawn one candidate ahead, so that the processor has them ready
/// whatever the verdict on that one is.
pub struct FromUrn {
    urn: Urn,
    /// The bounds, until the urn is first filled.
    first: Vec<f64>,
    /// The time of the next candidate, or NaN until it is drawn.
    next: f64,
    /// The mean wait, or NaN if the urn has changed since it was summed and `proposal` was drawn.
    mean: f64,
    /// In units of the mean.
    wait: f64,
    proposal: (u32, f64),
}

impl FromUrn {
    #[inline(never)]
    fn renew(&mut self, now: f64, random: &mut Random) {
        if !self.first.is_empty() {
            self.urn = Urn::filled(std::mem::take(&mut self.first).into_iter());
            self.wait = random.exponential();
        }
        self.urn.sum_up();
        let rate = self.urn.rate();
        if rate > 0.0 {
            self.proposal = self.urn.propose(random);
        }
        // A proposal may fill the urn anew, and belongs to the urn as it was.
        self.mean = if self.urn.rate() == rate { 1.0 / rate } else { f64::NAN };
        self.next = now + std::mem::replace(&mut self.wait, random.exponential()) / rate;
    }
}

impl Candidates for FromUrn {
    const PATIENCE: u32 = 12;

    fn new(size: usize) -> Self {
        let ([next, mean, wait], proposal) = ([f64::NAN; 3], (Urn::NOTHING, 0.0));
        Self { urn: Urn::with_size(0), first: vec![0.0; size], next, mean, wait, proposal }
    }

    fn set(&mut self, channel: u32, bound: f64, _: f64, _: &mut Random) {
        match self.first.get_mut(channel as usize) {
            Some(first) => *first = bound,
            None => self.urn.set_bound(channel, bound),
        }
        (self.next, self.mean) = (f64::NAN, f64::NAN);
    }

    #[inline(always)]
    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        if self.mean.is_nan() && self.next.is_nan() {
            self.renew(now, random);
        } else if self.next.is_nan() {
            self.next = now + self.mean * std::mem::replace(&mut self.wait, random.exponential());
        }
        self.next
    }

    #[inline(always)]
    fn take(&mut self, bound: impl Fn(u32) -> f64, random: &mut Random) -> Option<Candidate> {
        let ((channel, height), rate) = (self.proposal, self.urn.rate());
        let is_under = channel != Urn::NOTHING && height < bound(channel);
        if !is_under {
            self.urn.charge(1);
        }
        (self.next, self.proposal) = (f64::NAN, self.urn.propose(random));
        if self.urn.rate() != rate {
            self.mean = f64::NAN;
        }
        is_under.then_some((channel, Some(height)))
    }

    fn upcoming(&self) -> Option<u32> {
        Some(self.proposal.0)
    }

    fn expect(&self, channel: u32) {
        self.urn.expect(channel);
    }
}
