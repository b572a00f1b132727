use rand_distr::Distribution;

use super::definition::*;
use crate::special::{gamma_cumulative, gamma_hazard, gamma_invert, gamma_log_density};

pub struct Gamma;

impl Definition for Gamma {
    const ARGUMENTS: &[(&str, Rule)] = &[("shape", Positive), ("scale", Positive)];

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        let unit = rand_distr::Gamma::new(a[0], 1.0).expect("the shape has been checked");
        a[1] * unit.sample(random.generator())
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        gamma_log_density(a[0], x / a[1]) - a[1].ln()
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        gamma_cumulative(a[0], age / a[1])
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        a[1] * gamma_invert(a[0], level)
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        gamma_hazard(a[0], age / a[1]) / a[1]
    }
}
