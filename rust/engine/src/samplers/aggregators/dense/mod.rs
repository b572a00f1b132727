//! The direct method for a few reactions of mass action: all rates are computed for each event,
//! with no dependency graph and no branch that depends on the reaction.
//!
//! Each event takes the next two numbers of the run's stream, and the arithmetic is the same for
//! one run and for a lane of a vector. So a run that leaves its lane goes on along the same path.

mod direct;
mod ensemble;
mod lanes;
mod network;
mod rates;
#[cfg(test)]
mod tests;

use crate::arithmetic::LARGEST_RATE;
use crate::selection::TINY;

pub use direct::{drive_direct, is_dense};
pub use ensemble::EnsembleInLanes;

/// With more reactions than this, it is cheaper to update only the rates that change.
pub const MOST_REACTIONS: u32 = 32;
/// Rates are summed in blocks of this many, which shortens the chain of additions.
pub const BLOCK: usize = 4;

/// Whether a total shows that all rates are valid, and that a plain search will do.
#[inline(always)]
#[expect(clippy::manual_range_contains, reason = "lanes need a test without a branch")]
pub fn is_regular(total: f64) -> bool {
    (TINY <= total) & (total < LARGEST_RATE)
}
