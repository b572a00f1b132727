//! Enclosures of the quotients of gamma functions.

use super::functions::{gamma_like, log_gamma, monotone};
use super::interval::Interval;
use crate::special::{MOST_FACTORS, is_whole};

/// Covers the rounding of a product of `MOST_FACTORS` factors.
const PRODUCT_ERROR: f64 = 1e-13;

fn moved(x: Interval, by: f64) -> Interval {
    x.plus(Interval::point(by))
}

/// `x (x + 1) ... (x + count - 1)`.
fn product(x: Interval, count: f64) -> Interval {
    let factors = (0..count as u32).map(|j| moved(x, j.into()));
    factors.fold(Interval::point(1.0), Interval::times).padded(PRODUCT_ERROR)
}

/// The number of factors that `k` asks for, if they are few.
fn few(k: Interval) -> Option<f64> {
    (k.is_point() && is_whole(k.lo) && (0.0..=MOST_FACTORS).contains(&k.lo)).then_some(k.lo)
}

/// The product of the gamma function at `above` over that at `below`.
///
/// Each argument is raised to 1 or more by `gamma(x) = gamma(x + 1) / x`, so a pole below the bar
/// becomes a zero of a polynomial.
fn quotient(above: &[Interval], below: &[Interval]) -> Interval {
    if !above.iter().chain(below).all(|x| x.lo >= -2.0 * MOST_FACTORS) {
        return Interval::ANYTHING;
    }
    let [above, below] = [above, below].map(|side| {
        side.iter().fold((Interval::point(0.0), Interval::point(1.0)), |(log, divisor), &x| {
            let steps = (1.0 - x.lo).ceil().max(0.0);
            (log.plus(gamma_like(moved(x, steps), log_gamma)), divisor.times(product(x, steps)))
        })
    });
    monotone(above.0.minus(below.0), f64::exp).times(below.1).over(above.1).padded(PRODUCT_ERROR)
}

pub fn binomials(n: Interval, k: Interval) -> Interval {
    match few(k) {
        Some(k) => product(moved(n, 1.0 - k), k).over(product(Interval::point(1.0), k)),
        None => quotient(&[moved(n, 1.0)], &[moved(k, 1.0), moved(n.minus(k), 1.0)]),
    }
}

pub fn risings(x: Interval, k: Interval) -> Interval {
    few(k).map_or_else(|| quotient(&[x.plus(k)], &[x]), |k| product(x, k))
}

pub fn betas(a: Interval, b: Interval) -> Interval {
    quotient(&[a, b], &[a.plus(b)])
}
