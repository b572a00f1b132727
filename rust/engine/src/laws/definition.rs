//! What the file of a law provides, and the rules for its arguments.

use std::fmt::Display;

use crate::halt::shown;
pub use crate::random::Random;
use crate::special::log_fired;
pub use Rule::*;

/// The ends of a closed interval of values.
pub type Window = (f64, f64);
pub const EVERYTHING: Window = (f64::NEG_INFINITY, f64::INFINITY);

/// Derivatives by the first two arguments, as the log of a common scale and what that multiplies.
pub type Slopes = (f64, [f64; 2]);

/// Up to here, a double holds every whole number.
pub const MOST_COUNT: f64 = (1u64 << 53) as f64;

#[derive(Clone, Copy)]
pub enum Rule {
    Finite,
    FiniteOrNever,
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
            FiniteOrNever => (x > f64::NEG_INFINITY, "finite or inf"),
            Positive => (x > 0.0 && x.is_finite(), "positive and finite"),
            NotNegative => (x >= 0.0 && x.is_finite(), "finite and not negative"),
            Probability => ((0.0..=1.0).contains(&x), "between 0 and 1"),
            PositiveProbability => (x > 0.0 && x <= 1.0, "above 0 and at most 1"),
            Count => ((0.0..=MOST_COUNT).contains(&x) && x.fract() == 0.0, "whole, from 0 to 2^53"),
        };
        if holds { Ok(()) } else { Err(fault(&name, x, &needs)) }
    }

    /// `x`, but a trifle within the range if it is on an edge.
    pub fn inside(self, x: f64) -> f64 {
        match (self, x) {
            (NotNegative | Probability, 0.0) => 1e-150,
            (Probability | PositiveProbability, 1.0) => x.next_down(),
            _ => x,
        }
    }
}

pub fn check_each(rules: &[(&str, Rule)], a: &[f64]) -> Result<(), String> {
    rules.iter().zip(a).try_for_each(|(&(name, rule), &x)| rule.check(name, x))
}

#[cold]
pub fn fault(name: &dyn Display, x: f64, needs: &dyn Display) -> String {
    format!("its {name} is {}, and must be {needs}", shown(x))
}

/// A product that is 0 if `factor` is, whatever the other.
pub fn times(factor: f64, other: f64) -> f64 {
    if factor == 0.0 { 0.0 } else { factor * other }
}

/// The derivative of the survival by a shape, over the lesser of the two `tails`. The log of that
/// tail is smooth over `length`, so differences of the sixth order give it to about 1e-11.
pub fn by_shape(tails: [f64; 2], shape: f64, length: f64, at: impl Fn(f64) -> [f64; 2]) -> f64 {
    let (side, step) = (usize::from(tails[1] < tails[0]), length / 128.0);
    let rise = |steps: f64| at(shape + steps * step)[side] - at(shape - steps * step)[side];
    let slope = (45.0 * rise(1.0) - 9.0 * rise(2.0) + rise(3.0)) / (60.0 * step);
    if side == 1 { slope } else { -slope }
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

    /// Its derivatives by the first two arguments, but for ends of the values and whole numbers.
    fn score(_a: &[f64], _x: f64) -> [f64; 2] {
        [0.0; 2]
    }

    /// The least window that holds every value, `+inf` among them.
    fn support(_a: &[f64]) -> Window {
        (0.0, f64::INFINITY)
    }

    /// A window that holds the supports for all arguments between the lows and the highs.
    fn range(lows: &[f64], highs: &[f64]) -> Window {
        let (low, high) = (Self::support(lows), Self::support(highs));
        (low.0.min(high.0), low.1.max(high.1))
    }

    /// The log of the probability of `+inf`.
    fn log_never(_a: &[f64]) -> f64 {
        f64::NEG_INFINITY
    }

    /// `ln P(X <= x)` and `ln P(X > x)`, where neither is empty. Laws with atoms need none.
    fn log_tails(a: &[f64], x: f64) -> [f64; 2] {
        let level = Self::cumulative(a, x);
        [log_fired(level), -level]
    }

    /// The derivatives of `P(X > x)` there, for the same arguments as `score`.
    fn survival_slopes(_a: &[f64], _x: f64) -> Slopes {
        (0.0, [0.0; 2])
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
