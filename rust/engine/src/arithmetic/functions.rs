//! Enclosures of the functions beyond arithmetic, and the point forms that `std` lacks.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::interval::Interval;

const INF: f64 = f64::INFINITY;
/// Covers the error of the system's elementary functions, twice over.
const LIBRARY_ERROR: f64 = 2e-15;
/// The same for special functions.
const SPECIAL_ERROR: f64 = 1e-12;
/// Where the gamma function is least among the positive numbers.
const GAMMA_MINIMUM: f64 = 1.461_632_144_968_362_3;

/// The range of a monotone function.
pub fn monotone(x: Interval, f: impl Fn(f64) -> f64) -> Interval {
    Interval::between(f(x.lo), f(x.hi)).padded(LIBRARY_ERROR)
}

pub fn special(x: Interval, f: impl Fn(f64) -> f64) -> Interval {
    monotone(x, f).padded(SPECIAL_ERROR)
}

/// The range of a function that is monotone from `lo` to `hi`, and NaN elsewhere.
pub fn partial(x: Interval, lo: f64, hi: f64, f: impl Fn(f64) -> f64) -> Interval {
    monotone(x.within(lo, hi), f).flagged(x.lo < lo || x.hi > hi, false)
}

/// Whether `x` may hold `phase + k period` for some integer `k`.
fn meets(x: Interval, phase: f64, period: f64) -> bool {
    let turns = Interval::new((x.lo - phase) / period, (x.hi - phase) / period);
    let doubt = 1e-15 * (1.0 + turns.magnitude().hi);
    !((turns.hi + doubt).floor() < turns.lo - doubt)
}

/// The range of a sinusoid with a crest at `crest`.
pub fn wave(x: Interval, crest: f64, f: impl Fn(f64) -> f64) -> Interval {
    if !(x.hi - x.lo < TAU) {
        return Interval::new(-1.0, 1.0).flagged(!x.is_bounded(), false);
    }
    let ends = monotone(x, f).within(-1.0, 1.0);
    let lo = if meets(x, crest + PI, TAU) { -1.0 } else { ends.lo };
    Interval::new(lo, if meets(x, crest, TAU) { 1.0 } else { ends.hi })
}

pub fn tangent(x: Interval) -> Interval {
    if meets(x, FRAC_PI_2, PI) {
        return Interval::new(-INF, INF).flagged(!x.is_bounded(), true);
    }
    monotone(x, f64::tan)
}

/// The range of the gamma function or its logarithm, which fall and then rise above 0.
pub fn gamma_like(x: Interval, f: impl Fn(f64) -> f64) -> Interval {
    if x.lo <= 0.0 {
        return Interval::ANYTHING;
    }
    let ends = special(x, &f);
    if x.holds(GAMMA_MINIMUM) {
        ends.hull(special(Interval::point(GAMMA_MINIMUM), f))
    } else {
        ends
    }
}

/// The range of a function of a positive shape and an age that is monotone in each.
pub fn at_corners(shape: Interval, age: Interval, f: fn(f64, f64) -> f64) -> Interval {
    let corners = [shape.lo, shape.hi].map(|shape| [age.lo, age.hi].map(|age| f(shape, age)));
    if shape.lo <= 0.0 || corners.as_flattened().iter().any(|value| value.is_nan()) {
        return Interval::ANYTHING;
    }
    let [low, high] = corners.map(|[early, late]| Interval::between(early, late));
    low.hull(high).padded(1e-12)
}

/// By `exp`, which is several times faster than the `exp_m1` on which the system's `tanh` rests,
/// wherever that loses no more than two bits.
pub fn tanh(x: f64) -> f64 {
    if x.abs() < 0.125 {
        return x.tanh();
    }
    let fall = (-2.0 * x.abs()).exp();
    ((1.0 - fall) / (1.0 + fall)).copysign(x)
}

/// By `exp` likewise, short of where that overflows.
pub fn cosh(x: f64) -> f64 {
    if x.abs() > 700.0 {
        return x.cosh();
    }
    let rise = x.abs().exp();
    0.5 * (rise + 1.0 / rise)
}

/// NaN for an operand that has overflowed, or has lost digits by underflow.
pub fn logarithm_at(x: f64) -> f64 {
    if x.is_normal() || x == 0.0 { x.ln() } else { f64::NAN }
}

pub fn logarithm(x: Interval) -> Interval {
    let lo = if x.lo.is_subnormal() { x.lo.min(0.0) } else { x.lo };
    partial(Interval { lo, ..x }, 0.0, INF, f64::ln)
}

pub fn log_gamma(x: f64) -> f64 {
    if x >= 0.0 { libm::lgamma(x) } else { f64::NAN }
}

/// Unlike `powf`, this keeps a NaN in `1^NaN` and `NaN^0`, and it hides no overflow.
pub fn power_at(base: f64, exponent: f64) -> f64 {
    let base = if exponent < 1.0 { finite(base) } else { base };
    if base.is_nan() || exponent.is_nan() { f64::NAN } else { base.powf(exponent) }
}

pub fn power(base: Interval, exponent: Interval) -> Interval {
    let n = exponent.lo;
    if n < 1.0 && base.is_point() && !base.is_bounded() {
        return Interval::ANYTHING;
    }
    if exponent.is_point() && n.fract() == 0.0 {
        let pole = n < 0.0 && base.holds(0.0);
        return if n % 2.0 == 0.0 {
            monotone(base.magnitude(), |x| x.powf(n)).flagged(false, pole)
        } else if pole {
            Interval::point(1.0).over(monotone(base, |x| x.powf(-n))).padded(LIBRARY_ERROR)
        } else {
            monotone(base, |x| x.powf(n))
        };
    }
    // For a base from 0 up, the power is monotone in each argument.
    let sizes = |base: Interval| {
        let raised = |power| monotone(base.magnitude(), |x| x.abs().powf(power));
        raised(exponent.lo).hull(raised(exponent.hi))
    };
    let whole_exponent = exponent.hi.floor() >= exponent.lo;
    if base.lo == -INF || base.lo < 0.0 && whole_exponent {
        let most = sizes(base).hi;
        return Interval::new(-most, most).flagged(true, true);
    }
    let at_zero = base.holds(0.0) && exponent.lo <= 0.0;
    sizes(base.within(0.0, INF)).flagged(base.lo < 0.0, at_zero)
}

/// The remainder with the sign of the divisor, as in Python.
pub fn modulo_at(a: f64, b: f64) -> f64 {
    let remainder = a % b;
    if remainder != 0.0 && (remainder < 0.0) != (b < 0.0) { remainder + b } else { remainder }
}

pub fn modulo(a: Interval, b: Interval) -> Interval {
    if b.is_point() && a.hi - a.lo < 0.75 * b.lo.abs() {
        let (lo, hi) = (modulo_at(a.lo, b.lo), modulo_at(a.hi, b.lo));
        if lo <= hi {
            return Interval::new(lo, hi);
        }
    }
    let turns = a.over(b).padded(1e-15).stepped(f64::floor);
    let range = b.hull(Interval::point(0.0));
    let is_bounded = a.is_bounded() && b.is_bounded() && turns.is_bounded();
    if turns.is_point() && !turns.jumps && is_bounded && !b.holds(0.0) {
        let whole = turns.times(b).padded(1e-15);
        return a.minus(whole).padded(1e-15).within(range.lo, range.hi);
    }
    range.flagged(b.holds(0.0) || !a.is_bounded(), true)
}

/// The angle of the point `(x, y)`.
pub fn angle(y: Interval, x: Interval) -> Interval {
    if y.holds(0.0) && x.lo <= 0.0 {
        return Interval::new(-PI, PI).flagged(false, true);
    }
    monotone(y, |y| y.atan2(x.lo)).hull(monotone(y, |y| y.atan2(x.hi)))
}

pub fn sign(x: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x.signum() }
}

/// NaN in place of an infinity, for a function that would bring an overflow back into range.
pub fn finite(x: f64) -> f64 {
    if x.abs() == INF { f64::NAN } else { x }
}

/// A truth value, which is NaN if an operand is, or if both have overflowed alike.
pub fn compared(a: f64, b: f64, holds: bool) -> f64 {
    if (a - b).is_nan() { f64::NAN } else { f64::from(holds) }
}

/// Gives NaN if either operand is, as `min` and `max` do not.
pub fn defined(a: f64, b: f64, value: f64) -> f64 {
    if a.is_nan() | b.is_nan() { f64::NAN } else { value }
}
