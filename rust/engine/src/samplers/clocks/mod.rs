//! The samplers for competing clocks (Dolgert, "Continuous-time, discrete-event simulation from
//! counting processes").
//!
//! Clocks and rates are independent until an event, so most of these put a sampler of the
//! clocks beside one of the rates, and take the sooner of their events.

mod direct;
mod firing_times;
mod hierarchical;
mod next_reaction;
mod next_to_fire;
mod prefetcher;
mod with_rates;

pub use direct::SummedHazards;
pub use hierarchical::Hierarchical;
pub use next_reaction::UnusedHazards;
pub use next_to_fire::{NextToFire, Queued, Waits};
pub use with_rates::WithRates;
