//! When a bracket is worth lowering: a sample of the rejections is blamed on their cause.

/// One in so many rejections is blamed, for all of them.
pub const SAMPLING: u32 = 16;
/// The rejections that a new bracket is worth, and those for each bound or term that it concerns.
const BRACKET_COST: usize = 28;
const READER_COST: usize = 4;

/// Adds a sample of rejections to a blame, and says whether that now exceeds the cost of its cure.
pub fn is_worth_curing(wasted: &mut u32, readers: usize) -> bool {
    *wasted = wasted.saturating_add(SAMPLING);
    *wasted as usize >= (BRACKET_COST + READER_COST * readers).min(u32::MAX as usize)
}
