//! The beta law, whose tails are also those of the binomial and the negative binomial one.
//!
//! A point comes with its distance from 1, since either may be too small to get from the other.

use super::quadrature::{gauss_mean, tail_integral};
use super::{binomial_log_mass, digamma, log_factorial, log_fired, log_ratio};

/// From these shapes on, the continued fraction takes more terms near the mean than a quadrature.
const LARGE_SHAPES: f64 = 1e8;

/// The log of `x^a y^b / B(a, b)`.
fn log_powers([a, b]: [f64; 2], [x, y]: [f64; 2]) -> f64 {
    binomial_log_mass(a, b, x, y) + a.min(b).ln() + log_ratio(a.max(b), a + b)
}

pub fn beta_log_density([a, b]: [f64; 2], [x, y]: [f64; 2]) -> f64 {
    if x > 0.0 && y > 0.0 {
        return log_powers([a, b], [x, y]) - x.ln() - y.ln();
    }
    let (near, far) = if x == 0.0 { (a, b) } else { (b, a) };
    if near == 1.0 { far.ln() } else { f64::INFINITY.copysign(1.0 - near) }
}

/// `ln P(X <= x)` and `ln P(X > x)`.
pub fn beta_log_tails([a, b]: [f64; 2], [x, y]: [f64; 2]) -> [f64; 2] {
    if (b + 1.0) * x <= (a + 1.0) * y {
        let lower = log_lower([a, b], [x, y]);
        [lower, log_fired(-lower)]
    } else {
        let upper = log_lower([b, a], [y, x]);
        [log_fired(-upper), upper]
    }
}

/// The lower tail, at a point that is not much above the mean.
fn log_lower([a, b]: [f64; 2], [x, y]: [f64; 2]) -> f64 {
    if x == 0.0 {
        return f64::NEG_INFINITY;
    }
    if a < 0.01 {
        // The tail is near 1, so its logarithm is put together from parts that vanish with `a`.
        let (mut sum, mut term) = (0.0, 1.0);
        for n in (1..60).map(f64::from) {
            term *= (n - b) * x / n;
            sum += term / (a + n);
        }
        let rise = a * gauss_mean(digamma, 1.0 + b, a) - (a / b).ln_1p();
        return a * x.ln() + rise - log_factorial(a) + (a * sum).ln_1p();
    }
    let (powers, lead) = (log_powers([a, b], [x, y]), a * y - b * x);
    if a.min(b) > LARGE_SHAPES && lead * lead < 25.0 * a * y {
        let top = beta_log_density([a, b], [x, y]);
        let height = |u: f64| (beta_log_density([a, b], [x - u, y + u]) - top).exp();
        return top + tail_integral(height, x * y / ((a * y).sqrt() + lead.abs())).ln();
    }
    // The continued fraction of DiDonato and Morris (1992), by Lentz's method.
    let mut value = a * (lead + 1.0) / (a + 1.0);
    let (mut above, mut below) = (value, 0.0);
    for m in (1..).map(f64::from) {
        let part = m * ((b - m) * x) / (a + 2.0 * m - 1.0);
        let numerator = part * ((a + b + m - 1.0) * x) * ((a + m - 1.0) / (a + 2.0 * m - 1.0));
        let denominator = m + part + (lead + 1.0 + m * (1.0 + y)) * ((a + m) / (a + 2.0 * m + 1.0));
        (above, below) = (denominator + numerator / above, 1.0 / (denominator + numerator * below));
        value *= above * below;
        if !((above * below - 1.0).abs() > 4.0 * f64::EPSILON) {
            break;
        }
    }
    powers - value.ln()
}
