//! A binary tree of partial sums.

use super::{MAGNIFIER, Selection, TINY};
use crate::random::Random;

/// Weights that are set and picked in logarithmic time.
#[derive(Clone, Debug)]
pub struct SumTree {
    /// Node 1 is the root, node `n` is the sum of `2n` and `2n + 1`, and the second half are the
    /// weights. A sum is always recomputed from its two parts, so rounding does not build up.
    nodes: Vec<f64>,
}

impl Selection for SumTree {
    fn new(size: usize) -> Self {
        Self { nodes: vec![0.0; 2 * size.next_power_of_two()] }
    }

    fn set(&mut self, index: u32, weight: f64) {
        debug_assert!(weight >= 0.0);
        let mut node = self.leaves() + index as usize;
        let mut sum = weight;
        self.nodes[node] = sum;
        while node > 1 {
            // SAFETY: `node` is in bounds, by the checked store above and as it only falls. So
            // is its sibling, since the length is even.
            unsafe {
                sum += *self.nodes.get_unchecked(node ^ 1);
                node /= 2;
                *self.nodes.get_unchecked_mut(node) = sum;
            }
        }
    }

    fn weight(&self, index: u32) -> f64 {
        self.nodes[self.leaves() + index as usize]
    }

    fn pick(&mut self, random: &mut Random) -> u32 {
        if (TINY..f64::INFINITY).contains(&self.sum())
            && let Some(index) = self.descend(random.uniform(), 1.0)
        {
            return index;
        }
        self.pick_with_care(random)
    }

    fn total(&mut self) -> f64 {
        self.sum()
    }
}

impl SumTree {
    /// The sum of the weights.
    pub fn sum(&self) -> f64 {
        self.nodes[1]
    }

    fn leaves(&self) -> usize {
        self.nodes.len() / 2
    }

    /// One weight.
    #[cold]
    fn pick_with_care(&self, random: &mut Random) -> u32 {
        let total = self.sum();
        assert!(total > 0.0 && total.is_finite(), "a pick needs a positive, finite total");
        let scale = if total < TINY { MAGNIFIER } else { 1.0 };
        loop {
            if let Some(index) = self.descend(random.uniform(), scale) {
                return index;
            }
        }
    }

    /// The index at `fraction` of the total, unless rounding leads to a weight of zero.
    #[inline(always)]
    fn descend(&self, fraction: f64, scale: f64) -> Option<u32> {
        let mut target = fraction * (self.sum() * scale);
        let mut node = 1;
        while node < self.leaves() {
            let left = self.nodes[2 * node] * scale;
            let right = target >= left;
            // A mask, because a choice between floats is compiled to a branch.
            target -= f64::from_bits(left.to_bits() & u64::from(right).wrapping_neg());
            node = 2 * node + usize::from(right);
        }
        (self.nodes[node] > 0.0).then_some((node - self.leaves()) as u32)
    }
}
