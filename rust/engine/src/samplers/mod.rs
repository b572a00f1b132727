//! The samplers. Each chooses the events of the channels that have rates or clocks.

mod absorption;
mod aggregators;
mod branching;
mod candidates;
mod catalogue;
mod choice;
mod clocks;
mod compensator;
mod draws;
mod lanes;
mod links;
mod paths;
mod refusals;
mod sampler;
mod small;
mod squeeze;
mod stepwise;
mod thinning;

pub use catalogue::{CATALOGUE, Method};
pub use choice::choose;
pub use lanes::EnsembleInLanes;
