use super::definition::*;
use crate::special::log_ratio;

/// Its arguments are sorted samples, which all have the same probability.
pub struct Empirical;

impl Definition for Empirical {
    const HAS_ATOMS: bool = true;

    fn accepts(count: usize) -> bool {
        (1..=u32::MAX as usize).contains(&count)
    }

    fn check(samples: &[f64]) -> Result<(), String> {
        Finite.check("least sample", samples[0])?;
        Finite.check("greatest sample", samples[samples.len() - 1])
    }

    fn sample(samples: &[f64], random: &mut Random) -> f64 {
        samples[random.below(samples.len() as u32) as usize]
    }

    fn log_density(samples: &[f64], x: f64) -> f64 {
        mass(samples, x).ln()
    }

    fn support(samples: &[f64]) -> Window {
        (samples[0], samples[samples.len() - 1])
    }

    fn cumulative(samples: &[f64], age: f64) -> f64 {
        level_after(samples, up_to(samples, age))
    }

    fn cumulative_before(samples: &[f64], age: f64) -> f64 {
        level_after(samples, below(samples, age))
    }

    fn invert(samples: &[f64], level: f64) -> f64 {
        // The closed form may round to the wrong side of a step, so it only starts the search.
        let mut passed = ((samples.len() as f64 * -(-level).exp_m1()) as usize).max(1);
        while level_after(samples, passed) < level {
            passed += 1;
        }
        samples[passed - 1]
    }

    fn next_atom(samples: &[f64], age: f64) -> Option<(f64, f64)> {
        let rest = &samples[below(samples, age)..];
        rest.first().map(|&next| (next, mass(rest, next)))
    }
}

pub fn samples_within(samples: &[f64], (low, high): Window) -> &[f64] {
    let rest = &samples[below(samples, low)..];
    &rest[..up_to(rest, high)]
}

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

fn mass(samples: &[f64], x: f64) -> f64 {
    (up_to(samples, x) - below(samples, x)) as f64 / samples.len() as f64
}
