use super::definition::*;

pub struct Fixed;

impl Definition for Fixed {
    const ARGUMENTS: &[(&str, Rule)] = &[("value", FiniteOrNever)];
    const HAS_ATOMS: bool = true;

    fn sample(a: &[f64], _random: &mut Random) -> f64 {
        a[0]
    }

    fn log_density(_a: &[f64], _x: f64) -> f64 {
        0.0
    }

    fn log_never(a: &[f64]) -> f64 {
        if a[0] == f64::INFINITY { 0.0 } else { f64::NEG_INFINITY }
    }

    fn support(a: &[f64]) -> Window {
        (a[0], a[0])
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        if a[0] <= age { f64::INFINITY } else { 0.0 }
    }

    fn cumulative_before(a: &[f64], age: f64) -> f64 {
        if a[0] < age { f64::INFINITY } else { 0.0 }
    }

    fn invert(a: &[f64], _level: f64) -> f64 {
        a[0]
    }

    fn next_atom(a: &[f64], age: f64) -> Option<(f64, f64)> {
        if a[0] < age || a[0] == f64::INFINITY { None } else { Some((a[0], 1.0)) }
    }
}
