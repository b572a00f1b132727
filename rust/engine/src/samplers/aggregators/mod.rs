//! The classic methods, for rates that are constant between events or step at known times.

mod aggregator;
mod dense;
mod direct;
mod factored;
mod first_reaction;
mod next_reaction;
mod next_subvolume;
mod rejection_direct;
mod rssa;
mod sorting_direct;
mod steady;
mod stoichiometry;
mod tau_leap;

pub use aggregator::Aggregator;
pub use dense::{MOST_REACTIONS, drive_direct, is_dense};
pub use direct::Direct;
pub use factored::{Factored, Tables as FactorTables};
pub use first_reaction::FirstReaction;
pub use next_reaction::{FAST, NextReaction};
pub use next_subvolume::NextSubvolume;
pub use rejection_direct::Rejection;
pub use rssa::{AMPLE, Rssa};
pub use sorting_direct::SortingList;
pub use steady::Steady;
pub use tau_leap::TauLeap;
