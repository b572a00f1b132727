//! The runs of an ensemble of a small model, each in a lane of the same vectors.
//!
//! A lane fires the events that the loop for small models would fire, from the same numbers and by
//! the same arithmetic. Before any other candidate it pauses, and the run's own sampler takes a turn.
//! So a run has one path, whether it is in a lane for all, some or none of its events.

mod ensemble;
mod lane_routine;
mod row;
mod steps;
mod turns;

pub use ensemble::{EnsembleInLanes, Sampling};
pub use turns::start;
