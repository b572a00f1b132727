use std::f64::consts::LN_2;

use super::definition::*;
use crate::halt::shown;

pub struct Uniform;

impl Definition for Uniform {
    const ARGUMENTS: &[(&str, Rule)] = &[("low", Finite), ("high", Finite)];

    fn check(a: &[f64]) -> Result<(), String> {
        check_each(Self::ARGUMENTS, a)?;
        if a[1] <= a[0] {
            return Err(fault(&"high", a[1], &format!("above its low, {}", shown(a[0]))));
        }
        Finite.check("width", a[1] - a[0])
    }

    fn sample(a: &[f64], random: &mut Random) -> f64 {
        a[0] + (a[1] - a[0]) * random.uniform()
    }

    fn log_density(a: &[f64], _x: f64) -> f64 {
        -(a[1] - a[0]).ln()
    }

    fn support(a: &[f64]) -> Window {
        (a[0], a[1])
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        let age = age.clamp(a[0], a[1]);
        ((age - a[0]) / (a[1] - age)).ln_1p()
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        let width = a[1] - a[0];
        if level < LN_2 { a[0] - width * (-level).exp_m1() } else { a[1] - width * (-level).exp() }
    }

    fn hazard(a: &[f64], age: f64) -> f64 {
        if age < a[0] { 0.0 } else { 1.0 / (a[1] - age.min(a[1])) }
    }
}
