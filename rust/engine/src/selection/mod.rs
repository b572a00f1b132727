//! Picking an index in proportion to its weight.
//!
//! Weights are finite and not negative, and a pick needs a positive, finite total. No method
//! picks an index of weight zero, and none keeps the rounding of weights that have since changed.

mod alias;
mod composition;
mod linear;
mod proposals;
mod running_sum;
mod sum_tree;
#[cfg(test)]
mod tests;
mod urn;

use crate::random::Random;
pub use alias::{AliasCell, AliasScratch, append_alias, draw_alias};
pub use composition::Composition;
pub use linear::{List, pick, pick_from, search, sum};
pub use proposals::Proposals;
pub use running_sum::RunningSum;
pub use sum_tree::SumTree;
pub use urn::Urn;

/// Weights that change, and a way to pick by them.
pub trait Selection {
    /// All weights are 0 at first.
    fn new(size: usize) -> Self;

    fn set(&mut self, index: u32, weight: f64);

    fn weight(&self, index: u32) -> f64;

    fn total(&mut self) -> f64;

    /// Follows a call of `total` that gave a positive number, with no `set` between them.
    fn pick(&mut self, random: &mut Random) -> u32;
}

/// A uniform fraction of a total below this could be subnormal, and so too coarse to pick with.
pub const TINY: f64 = 1e-280;
/// 2^512, which lifts such totals and their weights without rounding.
pub const MAGNIFIER: f64 = f64::from_bits((1023 + 512) << 52);

/// Splits one draw into a uniform index below `count` and a uniform 64-bit fraction. Any range of
/// fractions at any index has its due probability to within 2^-64.
pub fn split(bits: u64, count: usize) -> (usize, u64) {
    let product = u128::from(bits) * count as u128;
    ((product >> 64) as usize, product as u64)
}
