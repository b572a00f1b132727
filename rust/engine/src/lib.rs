//! Exact simulation of point processes.
//!
//! A [`Program`] is verified once. A [`Setup`] binds it to the values of its parameters. A run
//! takes a [`state::State`] forward under a sampler, and ends as a [`Record`].

mod arithmetic;
mod bounds;
pub mod ensemble;
pub mod eval;
mod events;
pub mod filter;
mod flow;
pub mod halt;
mod hazards;
pub mod laws;
mod lists;
pub mod memory;
mod native;
mod ode;
mod prefetch;
pub mod program;
pub mod queues;
pub mod random;
mod rates;
pub mod record;
pub mod recording;
pub mod replay;
mod routines;
pub mod run;
pub mod samplers;
mod selection;
mod setup;
mod special;
pub mod state;
mod vectors;
mod watches;
pub mod world;

pub use program::Program;
pub use record::{Record, Request};
pub use setup::Setup;
