//! Linear search, which is fastest for a few dozen weights.

use super::{MAGNIFIER, Selection, TINY};
use crate::random::Random;

/// Draws an index in proportion to its weight.
///
/// # Panics
/// If no weight is positive.
pub fn pick(weights: &[f64], random: &mut Random) -> usize {
    pick_from(weights, sum(weights), random)
}

/// The same, for weights whose sum is known.
pub fn pick_from(weights: &[f64], total: f64, random: &mut Random) -> usize {
    if total >= TINY {
        return search(weights, random.uniform() * total);
    }
    let mut target = random.uniform() * (total * MAGNIFIER);
    let reached = weights.iter().position(|weight| {
        target -= weight * MAGNIFIER;
        target < 0.0
    });
    reached.unwrap_or_else(|| last_positive(weights))
}

/// The index whose share of `[0, sum)` holds `target`. If rounding has put the target at or past
/// the end, the last index of positive weight.
///
/// # Panics
/// If no weight is positive.
pub fn search(weights: &[f64], mut target: f64) -> usize {
    // Four at a time: a quarter of the branches, and of the chain of dependent subtractions.
    let (blocks, rest) = weights.as_chunks();
    for (block, &[a, b, c, d]) in blocks.iter().enumerate() {
        let partial = [a, a + b, a + b + c];
        let whole = partial[2] + d;
        if target < whole {
            return 4 * block + partial.iter().filter(|&&sum| sum <= target).count();
        }
        target -= whole;
    }
    let (mut partial, mut passed) = (0.0, 0);
    for weight in rest {
        partial += weight;
        passed += usize::from(partial <= target);
    }
    if passed < rest.len() { 4 * blocks.len() + passed } else { last_positive(weights) }
}

#[cold]
fn last_positive(weights: &[f64]) -> usize {
    weights.iter().rposition(|&weight| weight > 0.0).expect("a pick needs a positive weight")
}

/// The sum of the weights, in independent lanes that the compiler can vectorise.
pub fn sum(weights: &[f64]) -> f64 {
    let (blocks, rest) = weights.as_chunks::<8>();
    let rest = rest.iter().fold(0.0, |sum, weight| sum + weight);
    let Some((&(mut lanes), blocks)) = blocks.split_first() else { return rest };
    for block in blocks {
        lanes = std::array::from_fn(|lane| lanes[lane] + block[lane]);
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h)) + rest
}

/// A list that is summed afresh after any change, and searched from its start.
pub struct List {
    rates: Vec<f64>,
    /// NaN until it is summed.
    total: f64,
}

impl Selection for List {
    fn new(size: usize) -> Self {
        Self { rates: vec![0.0; size], total: 0.0 }
    }

    fn set(&mut self, channel: u32, rate: f64) {
        (self.rates[channel as usize], self.total) = (rate, f64::NAN);
    }

    fn total(&mut self) -> f64 {
        if self.total.is_nan() {
            self.total = sum(&self.rates);
        }
        self.total
    }

    fn pick(&mut self, random: &mut Random) -> u32 {
        pick_from(&self.rates, self.total, random) as u32
    }

    fn weight(&self, channel: u32) -> f64 {
        self.rates[channel as usize]
    }
}
