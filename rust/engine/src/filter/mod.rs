//! The bootstrap particle filter (Gordon, Salmond and Smith 1993), on copies of whole states.
//!
//! Each particle has a stream for each step, so the result is the same on any number of threads.

mod advance;
mod particle;
mod particles;

pub use advance::Step;
pub use particles::{Filter, Resampled};
