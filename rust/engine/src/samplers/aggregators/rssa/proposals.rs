//! The ways in which RSSA draws a candidate from the upper bounds.

use crate::random::Random;
use crate::samplers::aggregators::direct::{List, Selection};
use crate::selection::{Composition, Urn};

/// Proposes channels, each at a rate that is at least its bound.
pub trait Proposals {
    /// All bounds are 0 at first.
    fn new(size: usize) -> Self;

    fn set(&mut self, channel: u32, bound: f64);

    /// Follows any calls of `set`.
    #[inline]
    fn sum_up(&mut self) {}

    /// The rate of all proposals.
    fn total(&mut self) -> f64;

    /// A channel, and a height that is uniform below the rate at which it is proposed. A number
    /// that is no channel is a proposal to reject. The total must be positive.
    fn propose(&mut self, random: &mut Random) -> (u32, f64);

    /// A channel's bound over the rate at which it is proposed.
    #[inline]
    fn fill(&self, _channel: u32) -> f64 {
        1.0
    }

    /// Takes note of rejections that came of a low `fill`.
    #[inline]
    fn charge(&mut self, _rejections: u32) {}
}

/// A selection proposes each channel at just its bound.
macro_rules! propose_by {
    ($selection:ty) => {
        impl Proposals for $selection {
            fn new(size: usize) -> Self {
                Selection::new(size)
            }

            #[inline]
            fn set(&mut self, channel: u32, bound: f64) {
                if bound != self.weight(channel) {
                    Selection::set(self, channel, bound);
                }
            }

            #[inline]
            fn total(&mut self) -> f64 {
                Selection::total(self)
            }

            #[inline]
            fn propose(&mut self, random: &mut Random) -> (u32, f64) {
                let channel = Selection::pick(self, random);
                (channel, random.uniform() * self.weight(channel))
            }
        }
    };
}

propose_by!(List);
propose_by!(Composition);

impl Proposals for Urn {
    fn new(size: usize) -> Self {
        Self::new(size)
    }

    #[inline]
    fn set(&mut self, channel: u32, bound: f64) {
        self.set(channel, bound);
    }

    #[inline]
    fn sum_up(&mut self) {
        self.sum_up();
    }

    #[inline(always)]
    fn total(&mut self) -> f64 {
        Self::total(self)
    }

    #[inline(always)]
    fn propose(&mut self, random: &mut Random) -> (u32, f64) {
        self.propose(random)
    }

    fn fill(&self, channel: u32) -> f64 {
        self.fill(channel)
    }

    fn charge(&mut self, rejections: u32) {
        self.charge(rejections);
    }
}
