//! The law that gives each of some sorted samples the same probability.

use crate::special::log_ratio;

fn below(samples: &[f64], x: f64) -> usize {
    samples.partition_point(|&sample| sample < x)
}

fn up_to(samples: &[f64], x: f64) -> usize {
    samples.partition_point(|&sample| sample <= x)
}

/// The cumulative hazard once `passed` samples are behind.
fn level_after(samples: &[f64], passed: usize) -> f64 {
    log_ratio(samples.len() as f64, (samples.len() - passed) as f64)
}

pub fn mass(samples: &[f64], x: f64) -> f64 {
    (up_to(samples, x) - below(samples, x)) as f64 / samples.len() as f64
}

pub fn cumulative(samples: &[f64], age: f64) -> f64 {
    level_after(samples, up_to(samples, age))
}

pub fn cumulative_before(samples: &[f64], age: f64) -> f64 {
    level_after(samples, below(samples, age))
}

pub fn invert(samples: &[f64], level: f64) -> f64 {
    // The closed form may round to the wrong side of a step, so it only starts the search.
    let mut passed = ((samples.len() as f64 * -(-level).exp_m1()) as usize).max(1);
    while level_after(samples, passed) < level {
        passed += 1;
    }
    samples[passed - 1]
}

pub fn next_atom(samples: &[f64], age: f64) -> Option<(f64, f64)> {
    let rest = &samples[below(samples, age)..];
    rest.first().map(|&next| (next, mass(rest, next)))
}
