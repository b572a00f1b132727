//! A law as that of a waiting time `T`, in terms of its cumulative hazard.
//!
//! That scale keeps its digits where the survival underflows. These methods need a law that
//! [`Law::check`] has accepted as a waiting time, and panic on a law for marks.

use std::f64::consts::LN_2;

use super::{Atoms, Law, empirical};
use crate::special::{
    gamma_cumulative, gamma_hazard, gamma_invert, log_ratio, normal_cumulative, normal_hazard,
    normal_invert,
};

/// `powf`, without its cost for the exponents that Weibull shapes of 1 and 2 lead to.
#[inline]
fn power(x: f64, exponent: f64) -> f64 {
    match exponent {
        0.0 => 1.0,
        0.5 => x.sqrt(),
        1.0 => x,
        2.0 => x * x,
        _ => x.powf(exponent),
    }
}

impl Law {
    /// `-ln P(T > age)`.
    #[inline]
    pub fn cumulative(self, a: &[f64], age: f64) -> f64 {
        if age < 0.0 {
            return 0.0;
        }
        match self {
            Self::Exponential | Self::Atoms => Atoms::new(a).cumulative(age),
            Self::Gamma => gamma_cumulative(a[0], age / a[1]),
            Self::Weibull => power(age / a[1], a[0]),
            Self::LogNormal => normal_cumulative((age.ln() - a[0]) / a[1]),
            Self::Uniform => {
                let age = age.clamp(a[0], a[1]);
                ((age - a[0]) / (a[1] - age)).ln_1p()
            }
            Self::Pareto if age <= a[1] => 0.0,
            Self::Pareto => a[0] * log_ratio(age, a[1]),
            Self::Fixed | Self::Empirical => empirical::cumulative(a, age),
            _ => self.not_waiting(),
        }
    }

    /// `-ln P(T >= age)`, which leaves out an atom at `age`.
    #[inline]
    pub fn cumulative_before(self, a: &[f64], age: f64) -> f64 {
        match self {
            Self::Fixed | Self::Empirical => empirical::cumulative_before(a, age),
            Self::Atoms if age >= 0.0 => Atoms::new(a).cumulative_before(age),
            _ => self.cumulative(a, age),
        }
    }

    /// The least age, from 0, whose [`cumulative`](Self::cumulative) is at least `level`, or `+inf`
    /// if there is none. It is exact at an atom, and good to rounding elsewhere.
    #[inline]
    pub fn invert(self, a: &[f64], level: f64) -> f64 {
        if level <= 0.0 {
            return 0.0;
        }
        match self {
            Self::Exponential => level / a[0].abs(),
            Self::Gamma => a[1] * gamma_invert(a[0], level),
            Self::Weibull => a[1] * power(level, 1.0 / a[0]),
            Self::LogNormal => (a[0] + a[1] * normal_invert(level)).exp(),
            Self::Uniform if level < LN_2 => a[0] - (a[1] - a[0]) * (-level).exp_m1(),
            Self::Uniform => a[1] - (a[1] - a[0]) * (-level).exp(),
            Self::Pareto => a[1] * (level / a[0]).exp(),
            Self::Fixed => a[0],
            Self::Empirical => empirical::invert(a, level),
            Self::Atoms => Atoms::new(a).invert(level),
            _ => self.not_waiting(),
        }
    }

    /// The hazard without its atoms, continuous from the right. It may be `+inf` at age 0, and is
    /// so from the end of `Uniform` on.
    #[inline]
    pub fn hazard(self, a: &[f64], age: f64) -> f64 {
        if age < 0.0 {
            return 0.0;
        }
        match self {
            Self::Exponential | Self::Atoms => a[0],
            Self::Gamma => gamma_hazard(a[0], age / a[1]) / a[1],
            Self::Weibull => a[0] * power(age / a[1], a[0] - 1.0) / a[1],
            Self::LogNormal if age == 0.0 || age == f64::INFINITY => 0.0,
            Self::LogNormal => normal_hazard((age.ln() - a[0]) / a[1]) / a[1] / age,
            Self::Uniform if age < a[0] => 0.0,
            Self::Uniform => 1.0 / (a[1] - age.min(a[1])),
            Self::Pareto if age < a[1] => 0.0,
            Self::Pareto => a[0] / age,
            Self::Fixed | Self::Empirical => 0.0,
            _ => self.not_waiting(),
        }
    }

    /// Whether a waiting time of this law can take single ages with positive probability.
    #[inline]
    pub fn has_atoms(self) -> bool {
        matches!(self, Self::Fixed | Self::Empirical | Self::Atoms)
    }

    /// The first atom at or after `age`, and the probability of firing there on reaching it. Atoms
    /// that share an age count as one, and those of probability 0 as none.
    pub fn next_atom(self, a: &[f64], age: f64) -> Option<(f64, f64)> {
        match self {
            Self::Fixed | Self::Empirical => empirical::next_atom(a, age),
            Self::Atoms => Atoms::new(a).next_atom(age),
            _ => None,
        }
    }

    #[cold]
    fn not_waiting(self) -> ! {
        panic!("{self:?} is a law for marks, not for a waiting time")
    }
}
