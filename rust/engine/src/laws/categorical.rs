use std::ops::RangeInclusive;

use super::definition::*;
use crate::selection::{pick, sum};
use crate::special::log_ratio;

/// Its arguments are the weights of the values 0, 1, ...
pub struct Categorical;

impl Definition for Categorical {
    const IS_WAITING_TIME: bool = false;
    const IS_COUNT: bool = true;

    fn accepts(count: usize) -> bool {
        (1..=u32::MAX as usize).contains(&count)
    }

    fn check(weights: &[f64]) -> Result<(), String> {
        for (k, &weight) in weights.iter().enumerate() {
            NotNegative.check(format_args!("weight {k}"), weight)?;
        }
        Positive.check("total weight", sum(weights))
    }

    fn sample(weights: &[f64], random: &mut Random) -> f64 {
        pick(weights, random) as f64
    }

    fn log_density(weights: &[f64], x: f64) -> f64 {
        log_ratio(weights[x as usize], sum(weights))
    }

    fn log_tails(weights: &[f64], x: f64) -> [f64; 2] {
        let (up_to, above) = weights.split_at(x as usize + 1);
        [sum(above) / sum(up_to), sum(up_to) / sum(above)].map(|odds| -odds.ln_1p())
    }

    fn support(weights: &[f64]) -> Window {
        let zero = |weight: &&f64| **weight == 0.0;
        let last = weights.len() - 1 - weights.iter().rev().take_while(zero).count();
        (weights.iter().take_while(zero).count() as f64, last as f64)
    }
}

/// Adds `factor` times the derivatives of the log of the probability of some values.
pub fn add_slopes(weights: &[f64], values: RangeInclusive<usize>, factor: f64, slopes: &mut [f64]) {
    let (own, all) = (factor / sum(&weights[values.clone()]), factor / sum(weights));
    slopes.iter_mut().for_each(|slope| *slope -= all);
    slopes[values].iter_mut().for_each(|slope| *slope += own);
}
