//! The ways in which RSSA draws a candidate from the upper bounds.

use super::Selection;
use crate::random::Random;

/// Proposes channels, each at a rate that is at least its bound.
pub trait Proposals {
    /// All bounds are 0 at first.
    fn with_size(size: usize) -> Self;

    fn set_bound(&mut self, channel: u32, bound: f64);

    /// Follows any calls of `set`.
    fn sum_up(&mut self) {}

    /// The rate of all proposals.
    fn rate(&mut self) -> f64;

    /// A channel, and a height that is uniform below the rate at which it is proposed. A number
    /// that is no channel is a proposal to reject. The total must be positive.
    fn propose(&mut self, random: &mut Random) -> (u32, f64);

    /// A channel's bound over the rate at which it is proposed.
    fn fill(&self, _channel: u32) -> f64 {
        1.0
    }

    /// Takes note of rejections that came of a low `fill`.
    fn charge(&mut self, _rejections: u32) {}
}

/// A selection proposes each channel at just its bound.
impl<S: Selection> Proposals for S {
    fn with_size(size: usize) -> Self {
        S::new(size)
    }

    fn set_bound(&mut self, channel: u32, bound: f64) {
        if bound != self.weight(channel) {
            self.set(channel, bound);
        }
    }

    fn rate(&mut self) -> f64 {
        self.total()
    }

    fn propose(&mut self, random: &mut Random) -> (u32, f64) {
        let channel = self.pick(random);
        (channel, random.uniform() * self.weight(channel))
    }
}
