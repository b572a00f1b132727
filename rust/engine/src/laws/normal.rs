use super::definition::*;
use crate::special::normal_log_density;

pub struct Normal;

impl Definition for Normal {
    const ARGUMENTS: &[(&str, Rule)] = &[("mean", Finite), ("sd", Positive)];
    const IS_WAITING_TIME: bool = false;

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        a[0] + a[1] * random.normal()
    }

    fn log_density(a: &[f64], x: f64) -> f64 {
        normal_log_density((x - a[0]) / a[1]) - a[1].ln()
    }

    fn support(_a: &[f64]) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }
}
