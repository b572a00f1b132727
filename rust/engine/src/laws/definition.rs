//! What the file of a law provides, and the rules for its arguments.

use std::fmt::Display;

use crate::halt::shown;
pub use crate::random::Random;
pub use Rule::*;

/// Up to here, a double holds every whole number.
pub const MOST_COUNT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy)]
pub enum Rule {
    Finite,
    Positive,
    NotNegative,
    Probability,
    PositiveProbability,
    Count,
}

impl Rule {
    pub fn check(self, name: impl Display, x: f64) -> Result<(), String> {
        let (holds, needs) = match self {
            Finite => (x.is_finite(), "finite"),
            Positive => (x > 0.0 && x.is_finite(), "positive and finite"),
            NotNegative => (x >= 0.0 && x.is_finite(), "finite and not negative"),
            Probability => ((0.0..=1.0).contains(&x), "between 0 and 1"),
            PositiveProbability => (x > 0.0 && x <= 1.0, "above 0 and at most 1"),
            Count => ((0.0..=MOST_COUNT).contains(&x) && x.fract() == 0.0, "whole, from 0 to 2^53"),
        };
        if holds { Ok(()) } else { Err(fault(&name, x, &needs)) }
    }
}

pub fn check_each(rules: &[(&str, Rule)], a: &[f64]) -> Result<(), String> {
    rules.iter().zip(a).try_for_each(|(&(name, rule), &x)| rule.check(name, x))
}

#[cold]
pub fn fault(name: &dyn Display, x: f64, needs: &dyn Display) -> String {
    format!("its {name} is {}, and must be {needs}", shown(x))
}

/// A law with the arguments `a`. That of a waiting time `T` is given by its cumulative hazard,
/// which keeps its digits where the survival underflows. No age is negative, and no level is 0.
pub trait Definition {
    /// The names and rules of the arguments, unless their number varies.
    const ARGUMENTS: &[(&str, Rule)] = &[];
    /// If not, it is a law for marks, and needs nothing from `cumulative` on.
    const IS_WAITING_TIME: bool = true;
    /// Whether a waiting time can take single ages with positive probability.
    const HAS_ATOMS: bool = false;
    /// Whether all values are whole.
    const IS_COUNT: bool = false;

    /// Whether the law can have this number of arguments.
    fn accepts(count: usize) -> bool {
        count == Self::ARGUMENTS.len()
    }

    fn check(a: &[f64]) -> Result<(), String> {
        check_each(Self::ARGUMENTS, a)
    }

    /// Draws a value, which is `+inf` for a waiting time that never ends.
    fn sample(a: &[f64], random: &mut Random) -> f64 {
        let level = random.exponential();
        if level <= 0.0 { 0.0 } else { Self::invert(a, level) }
    }

    /// The log of the probability of `x` where that is positive, or else of the density at `x`.
    /// `x` is finite, within the support, and whole for a count.
    fn log_density(a: &[f64], x: f64) -> f64;

    /// The ends of the least closed interval that holds every value, `+inf` among them.
    fn support(_a: &[f64]) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    /// `-ln P(T > age)`.
    fn cumulative(_a: &[f64], _age: f64) -> f64 {
        unreachable!("a law for marks has no cumulative hazard")
    }

    /// `-ln P(T >= age)`, which leaves out an atom at `age`.
    fn cumulative_before(a: &[f64], age: f64) -> f64 {
        Self::cumulative(a, age)
    }

    /// The least age, from 0, whose `cumulative` is at least `level`, or `+inf` if there is none.
    /// It is exact at an atom, and good to rounding elsewhere.
    fn invert(_a: &[f64], _level: f64) -> f64 {
        unreachable!("a law for marks has no cumulative hazard")
    }

    /// The hazard without its atoms, continuous from the right. It may be `+inf` at age 0, and is
    /// so from the end of a continuous law on.
    fn hazard(_a: &[f64], _age: f64) -> f64 {
        assert!(Self::HAS_ATOMS, "only a law of atoms alone has no hazard");
        0.0
    }

    /// The first atom at or after `age`, and the probability of firing there on reaching it. Atoms
    /// that share an age count as one, and those of probability 0 as none.
    fn next_atom(_a: &[f64], _age: f64) -> Option<(f64, f64)> {
        None
    }
}
