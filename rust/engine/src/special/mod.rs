//! Special functions, good to about 1e-13 of their value. A NaN gives NaN.
//!
//! The tail of a law comes as its cumulative hazard, `-ln P(X > x)`, and its hazard, because these
//! keep their digits where the survival rounds to 1 or underflows.

mod beta;
mod divided;
mod integrals;
mod quadrature;
mod quotients;

pub use beta::{beta_log_density, beta_log_tails};
pub use divided::{Mode, divided_exp};
pub use integrals::{gamma_by_shape, moderate_exp, moment};
pub use quadrature::{gauss_mean, tail_integral};
pub use quotients::{MOST_FACTORS, beta, binomial, is_whole, rising};

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, PI, SQRT_2};

use libm::{erfc, lgamma};

/// `ln sqrt(2 pi)`.
const LOG_ROOT_TAU: f64 = 0.918_938_533_204_672_8;
/// From this argument on, the asymptotic expansions below are exact to rounding.
const LARGE: f64 = 10.0;
/// Beyond this, `e^x` may overflow though `e^x / x` does not.
const NEAR_OVERFLOW: f64 = 700.0;

/// The coefficients start from the constant term.
fn polynomial(x: f64, coefficients: &[f64]) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// `factor e^x / x` for a large `x`.
fn exp_over(x: f64, factor: f64) -> f64 {
    let root = (0.5 * x).exp();
    if root == f64::INFINITY { root } else { root * factor / x * root }
}

/// `(e^x - 1) / x`, which is 1 at 0.
pub fn exprel(x: f64) -> f64 {
    if x == 0.0 {
        1.0
    } else if x > NEAR_OVERFLOW {
        exp_over(x, 1.0)
    } else if x.abs() > 0.5 {
        // Little cancels here, and `exp` is several times faster than `exp_m1`.
        (x.exp() - 1.0) / x
    } else {
        x.exp_m1() / x
    }
}

/// The derivative of [`exprel`].
pub fn exprel_slope(x: f64) -> f64 {
    if x.abs() < 0.5 {
        // The sum of (k + 1) x^k / (k + 2)!, nested by the ratios of its terms.
        let ratio = |k: f64| (k + 1.0) / (k * (k + 2.0));
        0.5 * (1..16).rev().fold(1.0, |sum, k| 1.0 + sum * (x * ratio(f64::from(k))))
    } else if x > NEAR_OVERFLOW {
        exp_over(x, 1.0 - 1.0 / x)
    } else {
        (x.exp() - exprel(x)) / x
    }
}

/// The derivative of `ln Gamma(x)`. It is `-inf` at 0 and NaN at the negative poles. Next to its
/// zeros the error is absolute.
pub fn digamma(mut x: f64) -> f64 {
    if x < 0.0 {
        let offset = x - x.round();
        return if offset == 0.0 { f64::NAN } else { digamma(1.0 - x) - PI / (PI * offset).tan() };
    }
    let mut passed = 0.0;
    while x < LARGE {
        passed += 1.0 / x.abs();
        x += 1.0;
    }
    // B(2k) / 2k, with the Bernoulli numbers B.
    const SERIES: [f64; 7] =
        [1. / 12., -1. / 120., 1. / 252., -1. / 240., 1. / 132., -691. / 32760., 1. / 12.];
    let y = 1.0 / (x * x);
    x.ln() - 0.5 / x - y * polynomial(y, &SERIES) - passed
}

/// `digamma(x + rise) - digamma(x)`, which keeps its digits where `x` is much the larger.
pub fn digamma_rise(x: f64, rise: f64) -> f64 {
    if x < 1e4 {
        return digamma(x + rise) - digamma(x);
    }
    let fall = rise / x / (x + rise);
    (rise / x).ln_1p() + fall * (0.5 + (1.0 / x + 1.0 / (x + rise)) / 12.0)
}

/// The log of a sum of numbers, given their logs.
pub fn log_sum(logs: impl IntoIterator<Item = f64>) -> f64 {
    logs.into_iter().fold(f64::NEG_INFINITY, |sum, log| {
        let (most, least) = if sum > log { (sum, log) } else { (log, sum) };
        if least.is_infinite() { most } else { most + (least - most).exp().ln_1p() }
    })
}

/// `ln(1 - e^-level)`: the log of the probability of having fired by a cumulative hazard.
pub fn log_fired(level: f64) -> f64 {
    if level < LN_2 { (-(-level).exp_m1()).ln() } else { (-(-level).exp()).ln_1p() }
}

/// The log density of the standard normal law.
pub fn normal_log_density(z: f64) -> f64 {
    -0.5 * z * z - LOG_ROOT_TAU
}

fn normal_survival(z: f64) -> f64 {
    0.5 * erfc(z * FRAC_1_SQRT_2)
}

/// The density of the standard normal law over its survival.
pub fn normal_hazard(z: f64) -> f64 {
    if z >= LARGE {
        // Laplace's continued fraction.
        (1..16).rev().fold(z, |rest, k| z + f64::from(k) / rest)
    } else {
        normal_log_density(z).exp() / normal_survival(z)
    }
}

/// By how much Mills' ratio, which is 1 over [`normal_hazard`], falls from `z` on, per unit of `gap`.
pub fn mills_fall(z: f64, gap: f64) -> f64 {
    if gap > 0.02 * z.max(1.0) {
        return (1.0 / normal_hazard(z) - 1.0 / normal_hazard(z + gap)) / gap;
    }
    let slope = |z: f64| match z {
        LARGE.. => 1.0 / (1.0 + z * (2..17).rev().fold(z, |rest, k| z + f64::from(k) / rest)),
        _ => 1.0 - z / normal_hazard(z),
    };
    gauss_mean(slope, z, gap)
}

/// `-ln P(Z > z)` for the standard normal law.
pub fn normal_cumulative(z: f64) -> f64 {
    if z < 0.0 {
        -(-normal_survival(-z)).ln_1p()
    } else if z < LARGE {
        -normal_survival(z).ln()
    } else {
        normal_hazard(z).ln() - normal_log_density(z)
    }
}

/// The inverse of [`normal_cumulative`]. Next to its zero the error is absolute.
pub fn normal_invert(level: f64) -> f64 {
    let (sign, level) = if level < LN_2 { (-1.0, -log_fired(level)) } else { (1.0, level) };
    let t = SQRT_2 * level.sqrt();
    if t > 1e10 {
        return sign * t;
    }
    // Hastings' approximation is within 4.5e-4, and each of Newton's steps squares the error.
    let guess = t - polynomial(t, &[2.515517, 0.802853, 0.010328])
        / polynomial(t, &[1.0, 1.432788, 0.189269, 0.001308]);
    sign * (0..3).fold(guess, |z, _| z - (normal_cumulative(z) - level) / normal_hazard(z))
}

/// `ln(x / y)` for `x, y >= 0`, also where the ratio is near 1 or out of range.
pub fn log_ratio(x: f64, y: f64) -> f64 {
    let ratio = x / y;
    if (0.5..2.0).contains(&ratio) {
        ((x - y) / y).ln_1p()
    } else if ratio.is_normal() {
        ratio.ln()
    } else {
        x.ln() - y.ln()
    }
}

/// `ln Gamma(1 + a)`, with the digits of `a` that the sum rounds away.
fn log_factorial(a: f64) -> f64 {
    let sum = 1.0 + a;
    if a < 0.01 { lgamma(sum) + digamma(sum) * (a - (sum - 1.0)) } else { lgamma(sum) }
}

/// What Stirling's formula lacks of `ln Gamma(1 + a)`, for a large `a`.
fn stirling_error(a: f64) -> f64 {
    const SERIES: [f64; 7] =
        [1. / 12., -1. / 360., 1. / 1260., -1. / 1680., 1. / 1188., -691. / 360360., 1. / 156.];
    polynomial(1.0 / (a * a), &SERIES) / a
}

/// `x - a - a ln(x / a)`, without the cancellation where `x` is near `a`.
fn deviance(a: f64, x: f64) -> f64 {
    let s = (0.5 * x - 0.5 * a) / (0.5 * x + 0.5 * a);
    if s.abs() < 0.25 {
        // ln(x / a) = 2 atanh(s).
        let series = (1..14).rev().fold(0.0, |sum, k| (sum + 1.0 / f64::from(2 * k + 1)) * s * s);
        s * (x - a - a * (2.0 * series))
    } else {
        x - a - a * log_ratio(x, a)
    }
}

/// `ln(mean^count e^-mean / count!)` for a real `count >= 0` and a finite mean.
pub fn poisson_log_mass(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        -mean
    } else if count < LARGE {
        count * mean.ln() - mean - log_factorial(count)
    } else {
        -deviance(count, mean) - 0.5 * count.ln() - LOG_ROOT_TAU - stirling_error(count)
    }
}

/// The log of the binomial probability of real numbers of successes and failures, whose chances
/// are `p` and `q`. As a quotient of Poisson's it has no large terms that cancel (Loader 2000).
pub fn binomial_log_mass(successes: f64, failures: f64, p: f64, q: f64) -> f64 {
    let all = |count: f64, chance: f64, other: f64| match count {
        0.0 => 0.0,
        _ => count * if other < 0.5 { (-other).ln_1p() } else { chance.ln() },
    };
    if successes == 0.0 || failures == 0.0 {
        return all(successes, p, q) + all(failures, q, p);
    }
    let n = successes + failures;
    poisson_log_mass(successes, n * p) + poisson_log_mass(failures, n * q) - poisson_log_mass(n, n)
}

/// The log density of the gamma law of unit scale, at a finite `x >= 0`.
pub fn gamma_log_density(shape: f64, x: f64) -> f64 {
    if shape >= 1.0 {
        poisson_log_mass(shape - 1.0, x)
    } else {
        (shape - 1.0) * x.ln() - x - lgamma(shape)
    }
}

/// The hazard of the gamma law of unit scale.
pub fn gamma_hazard(shape: f64, x: f64) -> f64 {
    gamma_tail(shape, x).1
}

/// `-ln P(X > x)` for the gamma law of unit scale.
pub fn gamma_cumulative(shape: f64, x: f64) -> f64 {
    gamma_tail(shape, x).0
}

/// `ln P(X <= x)` and `ln P(X > x)` for the gamma law of unit scale.
pub fn gamma_log_tails(a: f64, x: f64) -> [f64; 2] {
    let level = gamma_cumulative(a, x);
    let fired = if !(level < 1e-200) || x >= a + 1.0 {
        log_fired(level)
    } else if is_near_large_shape(a, x) {
        let z = (2.0 * deviance(a, x)).sqrt();
        normal_log_density(z) + (1.0 / normal_hazard(z) - temme_correction(a, -z)).ln()
    } else {
        poisson_log_mass(a, x) + lower_series(a, x).ln()
    };
    [fired, -level]
}

/// Whether the series and the fraction would take some `sqrt(a)` terms.
fn is_near_large_shape(a: f64, x: f64) -> bool {
    a >= 1e4 && (x - a).abs() < 0.1 * a
}

/// The cumulative hazard and the hazard.
fn gamma_tail(a: f64, x: f64) -> (f64, f64) {
    if !(a > 0.0 && a < f64::INFINITY) || x.is_nan() {
        return (f64::NAN, f64::NAN);
    }
    if x < 0.0 {
        return (0.0, 0.0);
    }
    if x == f64::INFINITY || a == 1.0 {
        return (x, 1.0);
    }
    let from_fired =
        |fired: f64| (-(-fired).ln_1p(), gamma_log_density(a, x).exp() / (1.0 - fired));
    let from_hazard = |hazard: f64| (hazard.ln() - gamma_log_density(a, x), hazard);
    if is_near_large_shape(a, x) {
        let z = (2.0 * deviance(a, x)).sqrt().copysign(x - a);
        let correction = temme_correction(a, z);
        return if z < 0.0 {
            from_fired(normal_survival(-z) - normal_log_density(z).exp() * correction)
        } else {
            let density = a.sqrt() / x * (-stirling_error(a)).exp();
            let survival = 1.0 / normal_hazard(z) + correction;
            (-normal_log_density(z) - survival.ln(), density / survival)
        };
    }
    if x >= a + 1.0 {
        return from_hazard(legendre_hazard(a, x));
    }
    let fired = poisson_log_mass(a, x).exp() * lower_series(a, x);
    if fired < 0.9 {
        return from_fired(fired);
    }
    let survival = small_shape_survival(a, x);
    (-survival.ln(), gamma_log_density(a, x).exp() / survival)
}

/// The sum of `x^n / ((a + 1) ... (a + n))`.
fn lower_series(a: f64, x: f64) -> f64 {
    let (mut sum, mut term, mut factor) = (1.0, 1.0, a);
    while term > 1e-17 * sum {
        factor += 1.0;
        term *= x / factor;
        sum += term;
    }
    sum
}

/// The gamma survival for `a < 1` and `x < 2`, where one minus the lower series would cancel.
fn small_shape_survival(a: f64, x: f64) -> f64 {
    let series = (1..26).rev().map(f64::from).fold(0.0, |sum, n| (sum + 1.0 / (a + n)) * (-x / n));
    let leading = a * x.ln() - log_factorial(a);
    -leading.exp_m1() - a * leading.exp() * series
}

/// The gamma hazard for `x >= a + 1`: Legendre's continued fraction, summed by Steed's method.
fn legendre_hazard(a: f64, x: f64) -> f64 {
    let mut sum = x - a + 1.0;
    let mut inverse = 1.0 / (sum + 2.0);
    let (mut step, mut n) = ((a - 1.0) * inverse, 1.0);
    while step.abs() > 1e-17 * sum {
        sum += step;
        n += 1.0;
        let carried = n * ((a - n) * inverse);
        inverse = 1.0 / (x - a + 2.0 * n + 1.0 + carried);
        step *= -carried * inverse;
    }
    sum / x
}

/// The gamma survival less the normal one at the signed root `z` of twice the deviance, in units
/// of the normal density. This is Temme's uniform expansion, for `a >= 1e4` and `x` within 10%.
fn temme_correction(a: f64, z: f64) -> f64 {
    const ORDERS: [&[f64]; 3] = [
        &[-1. / 3., 1. / 12., -2. / 135., 1. / 864., 1. / 2835., -139. / 777600., 1. / 25515.],
        &[-1. / 540., -1. / 288., 1. / 378., -77. / 77760., 1. / 4860.],
        &[25. / 6048., -139. / 51840., 1. / 1296.],
    ];
    let root = a.sqrt();
    polynomial(1.0 / a, &ORDERS.map(|order| polynomial(z / root, order))) / root
}

/// The inverse of [`gamma_cumulative`], for a positive shape and `level >= 0`.
pub fn gamma_invert(shape: f64, level: f64) -> f64 {
    if level == f64::INFINITY || shape == 1.0 {
        return level;
    }
    // P(X <= x) is at most x^shape / shape!, and equals it to rounding where x is this small.
    let least = ((log_fired(level) + log_factorial(shape)) / shape).exp();
    if !(least > 1e-17) {
        return least;
    }
    // Wilson and Hilferty's cube of a normal, which overshoots in the far tail.
    let root = 1.0 - 1.0 / (9.0 * shape) + normal_invert(level) / (3.0 * shape.sqrt());
    let mut x = (shape * root.powi(3)).max(least).min(2.0 * (level + shape)).min(f64::MAX);
    let (mut low, mut high) = (0.0, f64::INFINITY);
    loop {
        // Newton's method on the logarithms, in which both tails are straight lines.
        let (cumulative, hazard) = gamma_tail(shape, x);
        let excess = log_ratio(cumulative, level);
        let step = excess * (cumulative / (x * hazard));
        let next = x + x * (-step).exp_m1();
        if (excess.abs() < 1e-8 && step.abs() < 1e-8) || next == x {
            return next;
        }
        *(if excess < 0.0 { &mut low } else { &mut high }) = x;
        let middle = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
        if middle == low {
            return high;
        }
        x = if low < next && next < high { next } else { middle };
    }
}

#[cfg(test)]
pub(crate) mod tests;
