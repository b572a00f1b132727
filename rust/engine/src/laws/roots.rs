//! Inverting a distribution that has no inverse in closed form.

use crate::special::log_ratio;

/// From a gap this small, one more of Newton's steps is exact to rounding.
const CLOSE: f64 = 1e-9;
/// After this many steps, every other one halves the bracket.
const FREE_STEPS: u32 = 12;

/// The double that has as many between it and `low` as between it and `high`.
pub fn halfway(low: f64, high: f64) -> f64 {
    let ordered = |bits: i64| if bits < 0 { i64::MIN - bits } else { bits };
    let [low, high] = [low, high].map(|x| ordered(x.to_bits() as i64));
    f64::from_bits(ordered(low.midpoint(high)) as u64)
}

/// The least `x` above `low` and up to `high` at which a rising gap is not negative. `step` gives
/// the gap, which is one of logarithms, and the next `x` by Newton's method or NaN.
pub fn root(
    step: impl Fn(f64) -> (f64, f64),
    (mut low, mut high): (f64, f64),
    mut x: f64,
    is_whole: bool,
) -> f64 {
    for turn in 0.. {
        let (gap, mut next) = step(x);
        *(if gap < 0.0 { &mut low } else { &mut high }) = x;
        let middle = if is_whole {
            low.midpoint(high).floor().min(4.0 * low + 8.0)
        } else {
            halfway(low, high)
        };
        if !(low < middle && middle < high) {
            break;
        }
        if is_whole {
            next = if gap < 0.0 { next.ceil() } else { next.ceil().min(x - 1.0) };
        } else if gap.abs() <= CLOSE || next == x {
            return if (low..=high).contains(&next) { next } else { x };
        }
        let is_taken = low < next && next < high && (turn < FREE_STEPS || turn % 2 == 1);
        x = if is_taken { next } else { middle };
    }
    high
}

/// The age within a bracket at which a continuous cumulative hazard reaches a level. `at` gives it
/// and the hazard. The steps are on logarithms, in which most tails are straight lines.
pub fn age_at_level(
    at: impl Fn(f64) -> (f64, f64),
    level: f64,
    bracket: (f64, f64),
    guess: f64,
) -> f64 {
    let step = |age: f64| {
        let (cumulative, hazard) = at(age);
        let (gap, power) = (log_ratio(cumulative, level), age * hazard / cumulative);
        (gap, if power.is_finite() { age + age * (-gap / power).exp_m1() } else { f64::NAN })
    };
    let is_inside = bracket.0 < guess && guess < bracket.1;
    root(step, bracket, if is_inside { guess } else { halfway(bracket.0, bracket.1) }, false)
}
