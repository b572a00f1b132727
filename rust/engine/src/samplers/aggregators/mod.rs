//! The classic methods, for rates that are constant between events or step at known times.

mod pool;
mod race;
mod steady;

pub use pool::{List, Pool};
pub use race::Race;
pub use steady::Steady;

use super::Method;
use super::catalogue::varying_rate;
use crate::random::Random;
use crate::run::drive;
use crate::setup::Setup;

pub const METHODS: &[Method] = &[Method {
    name: "direct",
    summary: "one wait at the total rate, then a linear search",
    is_exact: true,
    refusal: varying_rate,
    simulate: drive::<Steady<Pool<List>>>,
}];

/// The fastest method for rates that are all constant between events, and why.
pub fn choose(setup: &Setup) -> (&'static str, String) {
    match setup.program.rates() {
        ..=32 => ("direct", "there are few rates, all constant between events".into()),
        _ => ("coevolve", "there are many rates, all constant between events".into()),
    }
}

/// Poisson processes whose rates change now and then: the exact rates, or bounds on them.
pub trait Aggregator {
    /// All rates are 0 at first.
    fn new(size: usize) -> Self;

    /// The rate of a channel changes at `now`.
    fn set(&mut self, channel: u32, rate: f64, now: f64, random: &mut Random);

    /// The time of the next event. It stands until a `set` or a `take`.
    fn peek(&mut self, now: f64, random: &mut Random) -> f64;

    /// The channel of the event that `peek` gave, which has then passed.
    fn take(&mut self, random: &mut Random) -> u32;
}
