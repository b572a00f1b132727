//! Exact simulation of point processes.
//!
//! A [`Program`] is verified once. A [`Setup`] binds it to the values of its parameters. A run
//! is a `World` that a sampler drives, and ends as a [`Record`].

pub mod bounds;
mod cache;
pub mod clocks;
pub mod ensemble;
pub mod eval;
pub mod halt;
pub mod history;
pub mod laws;
pub mod memory;
pub mod ode;
pub mod program;
pub mod queues;
pub mod random;
pub mod record;
pub mod replay;
pub mod run;
pub mod samplers;
pub mod selection;
pub mod setup;
pub mod special;
pub mod world;

pub use program::Program;
pub use record::Record;
pub use run::Request;
pub use setup::Setup;
