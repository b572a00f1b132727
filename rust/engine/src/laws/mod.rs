//! The laws of marks, delays and clocks.
//!
//! A [`Law`] is only a name: its arguments may depend on the state, so every call is given them
//! as a slice. All methods but [`Law::check`] take arguments that it has accepted.

mod atoms;
mod check;
mod empirical;
#[cfg(test)]
mod tests;
mod waiting;

use rand_distr::{Distribution, Gamma};

use crate::random::Random;
use crate::selection::{pick, sum};
use crate::special::{gamma_log_density, log_ratio, normal_log_density, poisson_log_mass};
use atoms::Atoms;

/// A family of distributions. Each variant lists its arguments in order.
#[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize)]
pub enum Law {
    /// Rate.
    Exponential,
    /// Shape and scale.
    Gamma,
    /// Shape and scale.
    Weibull,
    /// The mean and the standard deviation of the logarithm.
    LogNormal,
    /// Low and high.
    Uniform,
    /// Shape and scale.
    Pareto,
    /// The value.
    Fixed,
    /// The samples, sorted.
    Empirical,
    /// A constant hazard, then pairs of an age and the probability of firing on reaching it.
    /// The pairs are in any order, and may share an age.
    Atoms,
    /// Mean and standard deviation.
    Normal,
    /// Mean.
    Poisson,
    /// The probability of a success. The value is the number of failures before the first.
    Geometric,
    /// The weight of each of the values 0, 1, ...
    Categorical,
}

impl Law {
    /// Draws a value, which is `+inf` for a waiting time that never ends.
    #[inline]
    pub fn sample(self, a: &[f64], random: &mut Random) -> f64 {
        match self {
            Self::Exponential | Self::Weibull | Self::Pareto | Self::Atoms => {
                self.invert(a, random.exponential())
            }
            Self::Gamma => {
                let unit = Gamma::new(a[0], 1.0).expect("the shape has been checked");
                a[1] * unit.sample(random.generator())
            }
            Self::LogNormal => (a[0] + a[1] * random.normal()).exp(),
            Self::Uniform => a[0] + (a[1] - a[0]) * random.uniform(),
            Self::Fixed => a[0],
            Self::Empirical => a[random.below(a.len() as u32) as usize],
            Self::Normal => a[0] + a[1] * random.normal(),
            Self::Poisson => random.poisson(a[0]),
            Self::Geometric => (random.exponential() / -(-a[0]).ln_1p()).floor(),
            Self::Categorical => pick(a, random) as f64,
        }
    }

    /// The log of the probability of `x` where that is positive, or else of the density at `x`.
    pub fn log_density(self, a: &[f64], x: f64) -> f64 {
        if x.is_nan() {
            return x;
        }
        let (least, most) = self.support(a);
        if x < least || x > most || x.is_infinite() {
            return f64::NEG_INFINITY;
        }
        match self {
            Self::Exponential => a[0].ln() - a[0] * x,
            Self::Gamma => gamma_log_density(a[0], x / a[1]) - a[1].ln(),
            Self::Weibull => {
                let power = if a[0] == 1.0 { 0.0 } else { (a[0] - 1.0) * log_ratio(x, a[1]) };
                log_ratio(a[0], a[1]) + power - self.cumulative(a, x)
            }
            Self::LogNormal if x == 0.0 => f64::NEG_INFINITY,
            Self::LogNormal => Self::Normal.log_density(a, x.ln()) - x.ln(),
            Self::Uniform => -(a[1] - a[0]).ln(),
            Self::Pareto => log_ratio(a[0], x) - self.cumulative(a, x),
            Self::Fixed | Self::Empirical => empirical::mass(a, x).ln(),
            Self::Atoms => Atoms::new(a).log_density(x),
            Self::Normal => normal_log_density((x - a[0]) / a[1]) - a[1].ln(),
            Self::Poisson | Self::Geometric | Self::Categorical if x.fract() != 0.0 => {
                f64::NEG_INFINITY
            }
            Self::Poisson => poisson_log_mass(x, a[0]),
            Self::Geometric => a[0].ln() + if x == 0.0 { 0.0 } else { x * (-a[0]).ln_1p() },
            Self::Categorical => log_ratio(a[x as usize], sum(a)),
        }
    }

    /// The ends of the least closed interval that holds every value, `+inf` among them.
    pub fn support(self, a: &[f64]) -> (f64, f64) {
        match self {
            Self::Exponential | Self::Atoms => Atoms::new(a).support(),
            Self::Poisson if a[0] == 0.0 => (0.0, 0.0),
            Self::Geometric if a[0] == 1.0 => (0.0, 0.0),
            Self::Gamma | Self::Weibull | Self::LogNormal | Self::Poisson | Self::Geometric => {
                (0.0, f64::INFINITY)
            }
            Self::Uniform | Self::Fixed | Self::Empirical => (a[0], a[a.len() - 1]),
            Self::Pareto => (a[1], f64::INFINITY),
            Self::Normal => (f64::NEG_INFINITY, f64::INFINITY),
            Self::Categorical => {
                let zero = |weight: &&f64| **weight == 0.0;
                let last = a.len() - 1 - a.iter().rev().take_while(zero).count();
                (a.iter().take_while(zero).count() as f64, last as f64)
            }
        }
    }
}
