use super::definition::*;
use super::exponential::Exponential;

/// A constant hazard, then pairs of an age and the probability `p` of firing on reaching it.
///
/// An atom adds `-ln(1 - p)` to the cumulative hazard. The atoms are few and their ages may change,
/// so they are searched and never sorted. Several may share an age.
pub struct Hazard;

impl Definition for Hazard {
    const HAS_ATOMS: bool = true;

    fn accepts(count: usize) -> bool {
        count % 2 == 1
    }

    fn check(a: &[f64]) -> Result<(), String> {
        Exponential::check(a)?;
        a[1..].chunks_exact(2).enumerate().try_for_each(|(k, atom)| {
            NotNegative.check(format_args!("age of atom {k}"), atom[0])?;
            Probability.check(format_args!("probability of atom {k}"), atom[1])
        })
    }

    fn log_density(a: &[f64], age: f64) -> f64 {
        let probability = probability(a, age);
        (if probability > 0.0 { probability } else { a[0] }).ln() - Self::cumulative_before(a, age)
    }

    fn support(a: &[f64]) -> Window {
        let earliest = |least: f64| {
            atoms(a).filter(|&(_, p)| p >= least).fold(f64::INFINITY, |age, (at, _)| at.min(age))
        };
        (if a[0] > 0.0 { 0.0 } else { earliest(0.0) }, earliest(1.0))
    }

    fn cumulative(a: &[f64], age: f64) -> f64 {
        Exponential::cumulative(a, age) + jumps(a, |at| at <= age)
    }

    fn cumulative_before(a: &[f64], age: f64) -> f64 {
        Exponential::cumulative(a, age) + jumps(a, |at| at < age)
    }

    fn invert(a: &[f64], level: f64) -> f64 {
        // The answer is after each atom that leaves the level unreached, and not after any other.
        let (mut passed, mut reached) = (f64::NEG_INFINITY, f64::INFINITY);
        for (at, _) in atoms(a) {
            if passed < at && at < reached {
                *(if Self::cumulative(a, at) < level { &mut passed } else { &mut reached }) = at;
            }
        }
        Exponential::invert(a, level - jumps(a, |at| at <= passed)).clamp(passed.next_up(), reached)
    }

    fn hazard(a: &[f64], _age: f64) -> f64 {
        a[0]
    }

    fn next_atom(a: &[f64], age: f64) -> Option<(f64, f64)> {
        let next = atoms(a).map(|(at, _)| at).filter(|&at| at >= age).reduce(f64::min)?;
        Some((next, probability(a, next)))
    }
}

/// The ages and probabilities of the atoms that can fire.
fn atoms(a: &[f64]) -> impl Iterator<Item = (f64, f64)> {
    a[1..].as_chunks().0.iter().map(|&[at, p]| (at, p)).filter(|&(_, p)| p > 0.0)
}

/// What the atoms at the chosen ages add to the cumulative hazard.
fn jumps(a: &[f64], chosen: impl Fn(f64) -> bool) -> f64 {
    atoms(a).filter(|&(at, _)| chosen(at)).fold(0.0, |sum, (_, p)| sum - (-p).ln_1p())
}

/// The probability that any of the atoms at `age` fires.
fn probability(a: &[f64], age: f64) -> f64 {
    atoms(a).filter(|&(at, _)| at == age).fold(0.0, |any, (_, p)| any + (1.0 - any) * p)
}
