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

    fn support(weights: &[f64]) -> (f64, f64) {
        let zero = |weight: &&f64| **weight == 0.0;
        let last = weights.len() - 1 - weights.iter().rev().take_while(zero).count();
        (weights.iter().take_while(zero).count() as f64, last as f64)
    }
}
