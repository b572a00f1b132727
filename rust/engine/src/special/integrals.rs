//! The special functions that integrals of kernels and hazards, and their derivatives, lead to.

use std::f64::consts::LOG2_E;

use super::{digamma, exprel, exprel_slope, gamma_cumulative, poisson_log_mass};

/// Beyond this shape the series and the fraction below take too many terms.
const LARGEST_SHAPE: f64 = 1e12;

/// `e^x` for `|x| < 700`, with no branch or call, so that a loop over it becomes vector code.
#[inline(always)]
pub fn moderate_exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, which is then in the lowest bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    // The leading bits of ln 2, whose multiples are exact, and the rest.
    const HIGH: f64 = 0.693_359_375;
    const LOW: f64 = -2.121_944_400_546_905_8e-4;
    let rounded = x * LOG2_E + ROUNDER;
    let rest = (x - (rounded - ROUNDER) * HIGH) - (rounded - ROUNDER) * LOW;
    // Taylor's series, by its even and odd terms.
    let (square, mut even, mut odd) = (rest * rest, 1.0 / 479_001_600.0, 1.0 / 39_916_800.0);
    even = even * square + 1.0 / 3_628_800.0;
    for (below, above) in [(40_320.0, 362_880.0), (720.0, 5040.0), (24.0, 120.0), (2.0, 6.0)] {
        (even, odd) = (even * square + 1.0 / below, odd * square + 1.0 / above);
    }
    let series = 1.0 + (rest + square * (even + rest * odd));
    f64::from_bits(series.to_bits().wrapping_add(rounded.to_bits() << 52))
}

/// The integral of `u^power e^(x u)` from 0 to 1, for a whole `power`.
pub fn moment(power: f64, x: f64) -> f64 {
    if power == 0.0 || x.is_nan() || x == f64::INFINITY {
        return exprel(x);
    }
    if power == 1.0 {
        return exprel_slope(x);
    }
    if x.abs() > power + 1.0 {
        // Integration by parts, in the direction that damps rounding.
        let end = x.exp();
        return (1..=power as u32).fold(exprel(x), |lower, k| (end - f64::from(k) * lower) / x);
    }
    // Two series, each of positive terms on its side of 0.
    let (mut sum, mut term, mut k) = (0.0, 1.0 / (power + 1.0), 1.0);
    while term > f64::EPSILON * sum {
        sum += term;
        term *= if x < 0.0 { -x } else { x * (power + k) / k } / (power + k + 1.0);
        k += 1.0;
    }
    if x < 0.0 { sum * x.exp() } else { sum }
}

/// The derivative of [`gamma_cumulative`] by the shape.
pub fn gamma_by_shape(shape: f64, x: f64) -> f64 {
    if !(shape > 0.0 && shape < LARGEST_SHAPE && x < f64::INFINITY) {
        return f64::NAN;
    }
    if x <= 0.0 {
        return 0.0;
    }
    if x < shape + 1.0 {
        // The distribution function is a sum of Poisson masses, differentiated term by term.
        let (mut count, mut mass) = (shape, poisson_log_mass(shape, x).exp());
        let (mut score, mut fired, mut slope) = (x.ln() - digamma(shape + 1.0), 0.0, 0.0);
        while mass > f64::EPSILON * fired {
            (fired, slope, count) = (fired + mass, slope + mass * score, count + 1.0);
            (mass, score) = (mass * x / count, score - 1.0 / count);
        }
        return slope * gamma_cumulative(shape, x).exp();
    }
    // Legendre's continued fraction for `x` times the hazard, with its derivative.
    let depth = (12.0 + 100.0 / x + 6.0 * shape.sqrt()) as u32;
    let (mut value, mut slope) = (x + f64::from(2 * depth + 1) - shape, -1.0);
    for k in (1..=depth).rev().map(f64::from) {
        let part = k * (k - shape) / value;
        (value, slope) = (x + 2.0 * k - 1.0 - shape - part, (k + part * slope) / value - 1.0);
    }
    digamma(shape) - x.ln() + slope / value
}
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_is_good_to_rounding() {
        for x in (-69_000..69_000).map(|k| f64::from(k) * 0.010_1) {
            assert!((moderate_exp(x) / x.exp() - 1.0).abs() < 1e-15, "{x}");
        }
    }

    #[test]
    fn moments_agree_with_simpsons_rule() {
        for power in [0, 1, 2, 5, 17] {
            for x in [-40.0, -6.5, -2.5, -1e-9, 0.0, 0.7, 5.9, 25.0] {
                let height = |k: u32| {
                    let u = f64::from(k) / 20_000.0;
                    u.powi(power) * (x * u).exp()
                };
                let panel = |k: u32| height(2 * k) + 4.0 * height(2 * k + 1) + height(2 * k + 2);
                let expected = (0..10_000).map(panel).sum::<f64>() / 60_000.0;
                assert!((moment(power.into(), x) / expected - 1.0).abs() < 1e-11, "{power} {x}");
            }
        }
    }

    #[test]
    fn the_derivative_by_the_shape_agrees_with_differences() {
        for shape in [0.05, 0.5, 1.0, 4.0, 300.0] {
            for x in [0.7 * shape, shape + 0.99, shape + 1.0, 3.0 * shape + 5.0, 2000.0] {
                let step = 1e-6 * shape;
                let rise = gamma_cumulative(shape + step, x) - gamma_cumulative(shape - step, x);
                let ratio = gamma_by_shape(shape, x) * 2.0 * step / rise;
                assert!((ratio - 1.0).abs() < 1e-6, "{shape} {x}");
            }
        }
    }
}
