//! What the table of opcodes needs of a number, and its forms for doubles and intervals.

use super::doubles::{as_index, greater, lesser};
use super::interval::Interval;

pub trait Binary<T>: Fn(T, T) -> T {}
impl<T, F: Fn(T, T) -> T> Binary<T> for F {}

pub trait Number: Copy {
    fn of(value: f64) -> Self;

    /// Its value, if it has just one.
    fn single(self) -> Option<f64>;

    fn is_zero(self) -> bool {
        self.single() == Some(0.0)
    }

    fn unary(self, at: impl Fn(f64) -> f64, over: impl Fn(Interval) -> Interval) -> Self;

    fn binary(self, other: Self, at: impl Binary<f64>, over: impl Binary<Interval>) -> Self;

    /// `then` if this truth value holds, else `otherwise`. The other may be anything.
    fn select(self, then: Self, otherwise: Self) -> Self;

    /// Reads at this index, which gives NaN unless it is an integer in `0..size`.
    fn gather(self, size: usize, read: impl FnMut(usize) -> Self) -> Self;

    /// Both truth values hold. A false one decides, whatever the other is.
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        let no = Self::of(0.0);
        if other.is_zero() { no } else { self.select(other, no) }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.binary(other, |a, b| a + b, Interval::plus)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self.binary(other, |a, b| a * b, Interval::times)
    }
}

impl Number for f64 {
    fn of(value: f64) -> Self {
        value
    }

    fn single(self) -> Option<f64> {
        Some(self)
    }

    #[inline(always)]
    fn unary(self, at: impl Fn(f64) -> f64, _: impl Fn(Interval) -> Interval) -> Self {
        at(self)
    }

    #[inline(always)]
    fn binary(self, other: Self, at: impl Binary<f64>, _: impl Binary<Interval>) -> Self {
        at(self, other)
    }

    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        let chosen = if self == 0.0 { otherwise } else { then };
        if self.is_nan() { self } else { chosen }
    }

    #[inline(always)]
    fn gather(self, size: usize, mut read: impl FnMut(usize) -> Self) -> Self {
        match as_index(self, size) {
            Some(index) => read(index),
            None => f64::NAN,
        }
    }
}

/// The value at a point, if the operands are points. The range stands in for a NaN too, as it holds
/// the value at the edge of the function's domain.
#[inline(always)]
fn at_or_over(value: Option<f64>, over: impl Fn() -> Interval) -> Interval {
    match value {
        Some(value) if !value.is_nan() => Interval::point(value),
        _ => over().flagged(value.is_some(), false),
    }
}

#[cold]
#[inline(never)]
fn unbounded(
    a: Interval,
    b: Interval,
    at: impl Binary<f64>,
    over: impl Binary<Interval>,
) -> Interval {
    a.binary(b, at, over)
}

impl Number for Interval {
    fn of(value: f64) -> Self {
        Self::point(value)
    }

    fn single(self) -> Option<f64> {
        (self.is_point() & !self.undefined).then_some(self.lo)
    }

    #[inline(always)]
    fn unary(self, at: impl Fn(f64) -> f64, over: impl Fn(Interval) -> Interval) -> Self {
        at_or_over(self.is_point().then(|| at(self.lo)), || over(self)).doubting(self)
    }

    #[inline(always)]
    fn binary(self, other: Self, at: impl Binary<f64>, over: impl Binary<Interval>) -> Self {
        let points = self.is_point() & other.is_point();
        let range = at_or_over(points.then(|| at(self.lo, other.lo)), || over(self, other));
        range.doubting(self).doubting(other)
    }

    /// A sum or a product that stays bounded needs no special case.
    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        let (lo, hi) = (self.lo + other.lo, self.hi + other.hi);
        match hi - lo < f64::INFINITY {
            true => Self { lo, hi, ..self }.doubting(other),
            false => unbounded(self, other, |a, b| a + b, Interval::plus),
        }
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        let [a, b] = [self.lo * other.lo, self.lo * other.hi];
        let [c, d] = [self.hi * other.lo, self.hi * other.hi];
        let (lo, hi) = (lesser(lesser(a, b), lesser(c, d)), greater(greater(a, b), greater(c, d)));
        match (a + d).abs() < f64::INFINITY && hi - lo < f64::INFINITY {
            true => Self { lo, hi, ..self }.doubting(other),
            false => unbounded(self, other, |a, b| a * b, Interval::times),
        }
    }

    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        if !self.holds(0.0) {
            then.flagged(self.undefined, false)
        } else if self.is_point() {
            otherwise.flagged(self.undefined, false)
        } else {
            then.hull(otherwise).flagged(self.undefined, true)
        }
    }

    #[inline(always)]
    fn gather(self, size: usize, mut read: impl FnMut(usize) -> Self) -> Self {
        if self.is_point() {
            return as_index(self.lo, size).map_or(Self::ANYTHING, read).doubting(self);
        }
        // An index that varies continuously is mostly no integer.
        let undefined = self.undefined || !self.jumps || self.lo < 0.0 || self.hi >= size as f64;
        let indices = self.lo.ceil() as usize..size.min((self.hi + 1.0) as usize);
        indices.map(&mut read).reduce(Self::hull).unwrap_or(Self::ANYTHING).flagged(undefined, true)
    }
}
