//! What the classic methods have in common.

use crate::random::Random;
use crate::setup::Setup;

/// Poisson processes whose rates change now and then: the exact rates, or bounds on them.
pub trait Aggregator: Sized {
    /// All rates are 0 at first.
    fn new(size: usize) -> Self;

    /// The same for the channels of a setup that have rates, whose structure it may use.
    fn of(setup: &Setup) -> Self {
        Self::new(setup.program.rates() as usize)
    }

    /// The rate of a channel changes at `now`.
    fn set(&mut self, channel: u32, rate: f64, now: f64, random: &mut Random);

    /// The time of the next event. It stands until a `set` or a `take`.
    fn peek(&mut self, now: f64, random: &mut Random) -> f64;

    /// The channel of the event that `peek` gave, which has then passed.
    fn take(&mut self, random: &mut Random) -> u32;
}
