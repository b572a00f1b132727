//! Intervals that hold every value which the same operations give on doubles.
//!
//! Rounding to nearest is monotone, so the basic operations hold those values as they stand.
//! Library functions are not monotone to the last bit, and are padded outward. A zero at the end
//! of an interval has the sign of the rest, so that `1 / [0, 2]` is `[0.5, inf]`.

use super::doubles::{greater, lesser};

/// The values that are not NaN lie in `lo..=hi`, whose ends are never NaN.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Interval {
    pub lo: f64,
    pub hi: f64,
    /// Some value may be NaN.
    pub undefined: bool,
    /// The function may be discontinuous, so that its derivative says nothing of its range.
    pub jumps: bool,
}

const INF: f64 = f64::INFINITY;

/// Beside a dividend within this factor of 1, a divisor beyond the doubles is as good as 0 or
/// infinite.
const MODERATE: f64 = 1e100;

/// `a / b`, or NaN where that would hide an overflow or an underflow of `b`.
#[inline(always)]
pub fn quotient(a: f64, b: f64) -> f64 {
    #[cold]
    #[inline(never)]
    fn beyond_range(a: f64, b: f64) -> f64 {
        let is_lost = if b.is_infinite() { a.abs() > MODERATE } else { a.abs() < 1.0 / MODERATE };
        if is_lost { f64::NAN } else { a / b }
    }
    if b.is_normal() { a / b } else { beyond_range(a, b) }
}

impl Interval {
    pub const ANYTHING: Self = Self { lo: -INF, hi: INF, undefined: true, jumps: true };
    pub const ANY_FINITE: Self = Self { lo: f64::MIN, hi: f64::MAX, undefined: false, jumps: true };
    const UNDECIDED: Self = Self { lo: 0.0, hi: 1.0, undefined: false, jumps: true };

    #[inline]
    pub fn new(lo: f64, hi: f64) -> Self {
        if lo <= hi { Self { lo, hi, undefined: false, jumps: false } } else { Self::ANYTHING }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The interval between two values in either order.
    pub fn between(a: f64, b: f64) -> Self {
        if a <= b { Self::new(a, b) } else { Self::new(b, a) }
    }

    pub fn is_point(self) -> bool {
        self.lo == self.hi
    }

    pub fn holds(self, value: f64) -> bool {
        (self.lo <= value) & (value <= self.hi)
    }

    pub fn is_bounded(self) -> bool {
        (self.lo > -INF) & (self.hi < INF)
    }

    /// Adds the doubts of an operand.
    pub fn doubting(self, operand: Self) -> Self {
        self.flagged(operand.undefined, operand.jumps)
    }

    #[inline]
    pub fn flagged(self, undefined: bool, jumps: bool) -> Self {
        Self { undefined: self.undefined | undefined, jumps: self.jumps | jumps, ..self }
    }

    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lo: lesser(self.lo, other.lo), hi: greater(self.hi, other.hi), ..self }
            .doubting(other)
    }

    /// Moves each end outward by a fraction of itself, which keeps zero and the signs.
    #[inline]
    pub fn padded(self, fraction: f64) -> Self {
        let (less, more) = (1.0 - fraction, 1.0 + fraction);
        let lo = lesser(self.lo * less, self.lo * more);
        Self { lo, hi: greater(self.hi * less, self.hi * more), ..self }
    }

    /// Cuts the interval to a range that the function is known to keep to.
    #[inline]
    pub fn within(self, lo: f64, hi: f64) -> Self {
        Self { lo: self.lo.clamp(lo, hi), hi: self.hi.clamp(lo, hi), ..self }
    }

    pub fn negated(self) -> Self {
        Self::new(-self.hi, -self.lo)
    }

    #[inline]
    pub fn plus(self, other: Self) -> Self {
        let opposed = (self.hi == INF) & (other.lo == -INF) | (self.lo == -INF) & (other.hi == INF);
        Self::new(self.lo + other.lo, self.hi + other.hi).flagged(opposed, false)
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    #[inline]
    fn corners(self, other: Self, f: impl Fn(f64, f64) -> f64) -> Self {
        let (a, b) = (f(self.lo, other.lo), f(self.lo, other.hi));
        let (c, d) = (f(self.hi, other.lo), f(self.hi, other.hi));
        Self::new(lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d)))
    }

    #[inline]
    pub fn times(self, other: Self) -> Self {
        if self.is_bounded() & other.is_bounded() {
            return self.corners(other, |a, b| a * b);
        }
        let zero_by_infinity =
            self.holds(0.0) && !other.is_bounded() || other.holds(0.0) && !self.is_bounded();
        self.corners(other, |a, b| if a == 0.0 || b == 0.0 { 0.0 } else { a * b })
            .flagged(zero_by_infinity, false)
    }

    #[inline]
    pub fn over(self, other: Self) -> Self {
        // A subnormal divisor has lost digits, and so counts as reaching 0.
        if (other.lo < f64::MIN_POSITIVE) & (other.hi > -f64::MIN_POSITIVE) {
            let reciprocal = match (other.lo < 0.0, other.hi > 0.0) {
                _ if other.magnitude().hi < f64::MIN_POSITIVE => Self::new(-INF, INF),
                (false, true) => Self::new(1.0 / other.hi, INF),
                (true, false) => Self::new(-INF, 1.0 / other.lo),
                _ => Self::new(-INF, INF),
            };
            return self.times(reciprocal).padded(1e-15).flagged(false, true);
        }
        if !other.is_bounded() && other.is_point() && self.magnitude().hi > MODERATE {
            return Self::ANYTHING;
        }
        if self.is_bounded() | other.is_bounded() {
            return self.corners(other, |a, b| a / b);
        }
        self.times(Self::between(1.0 / other.lo, 1.0 / other.hi)).padded(1e-15).flagged(true, false)
    }

    #[inline]
    pub fn magnitude(self) -> Self {
        Self::new(greater(0.0, greater(self.lo, -self.hi)), greater(-self.lo, self.hi))
    }

    #[inline]
    pub fn squared(self) -> Self {
        let size = self.magnitude();
        Self::new(size.lo * size.lo, size.hi * size.hi)
    }

    pub fn least(self, other: Self) -> Self {
        Self::new(lesser(self.lo, other.lo), lesser(self.hi, other.hi))
    }

    pub fn most(self, other: Self) -> Self {
        Self::new(greater(self.lo, other.lo), greater(self.hi, other.hi))
    }

    /// The range of a function that never falls and changes only in steps.
    pub fn stepped(self, f: impl Fn(f64) -> f64) -> Self {
        let range = Self::new(f(self.lo), f(self.hi));
        range.flagged(false, !range.is_point())
    }

    /// A truth value, as 0 or 1.
    #[inline]
    pub fn truth(always: bool, never: bool) -> Self {
        if always | never { Self::point(f64::from(always)) } else { Self::UNDECIDED }
    }
}
