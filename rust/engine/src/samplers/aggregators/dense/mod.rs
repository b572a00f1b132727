//! The direct method for a few reactions of mass action: all rates are computed for each event,
//! with no dependency graph and no branch that depends on the reaction.
//!
//! It draws and computes as the loop for small models does. So a run that leaves its lane in an
//! ensemble goes on along the same path.

mod direct;
mod network;
mod rates;

use crate::arithmetic::LARGEST_RATE;
use crate::selection::TINY;

pub use direct::{drive_direct, is_dense};

/// With more reactions than this, it is cheaper to update only the rates that change.
pub const MOST_REACTIONS: u32 = 32;
/// Rates are summed in blocks of this many, which shortens the chain of additions.
pub const BLOCK: usize = 4;

/// Whether a total shows that all rates are valid, and that a plain search will do.
#[inline(always)]
pub fn is_regular(total: f64) -> bool {
    (TINY..LARGEST_RATE).contains(&total)
}
