//! What the interpreter needs of a number. It runs on doubles, on intervals and on lanes.

use super::{Interval, Op, View, domain, overflow};
use crate::program::Routine;

pub trait Number: Copy {
    fn of(value: f64) -> Self;

    /// Its value, if it has just one.
    fn single(self) -> Option<f64>;

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.single() == Some(0.0)
    }

    /// A function of the table of opcodes, as [`Op::apply`] gives it.
    #[inline(always)]
    fn function(op: Op, a: impl Fn() -> Self, b: impl Fn() -> Self) -> Option<Self> {
        op.apply(a, b)
    }

    /// Whether it may stem from a part that has left the range of the doubles.
    #[inline(always)]
    fn is_suspect(self) -> bool {
        false
    }

    /// Runs a routine with a suspect result again, with exponents that do not overflow.
    fn execute_extended(_: &Routine, _: &mut [Self], _: &mut dyn View<Number = Self>) {}

    fn unary(self, at: impl Fn(f64) -> f64, over: impl Fn(Interval) -> Interval) -> Self;

    fn binary(
        self,
        other: Self,
        at: impl Fn(f64, f64) -> f64,
        over: impl Fn(Interval, Interval) -> Interval,
    ) -> Self;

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

/// A double as an index into `0..size`.
#[inline(always)]
pub fn as_index(value: f64, size: usize) -> Option<usize> {
    let index = value as i64;
    (index as f64 == value && (index as u64) < size as u64).then_some(index as usize)
}

impl Number for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn single(self) -> Option<f64> {
        Some(self)
    }

    #[inline(always)]
    fn is_suspect(self) -> bool {
        !self.is_finite()
    }

    fn execute_extended(
        routine: &Routine,
        registers: &mut [Self],
        view: &mut dyn View<Number = Self>,
    ) {
        overflow::execute_extended(routine, registers, view);
        domain::execute_at_edges(routine, registers, view, &|x| x, &|x, value| *x = value);
    }

    #[inline(always)]
    fn unary(self, at: impl Fn(f64) -> f64, _: impl Fn(Interval) -> Interval) -> Self {
        at(self)
    }

    #[inline(always)]
    fn binary(
        self,
        other: Self,
        at: impl Fn(f64, f64) -> f64,
        _: impl Fn(Interval, Interval) -> Interval,
    ) -> Self {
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

impl Number for Interval {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self::point(value)
    }

    #[inline(always)]
    fn single(self) -> Option<f64> {
        (self.is_point() & !self.undefined).then_some(self.lo)
    }

    #[inline(always)]
    fn is_suspect(self) -> bool {
        self.undefined | !self.is_bounded()
    }

    fn execute_extended(
        routine: &Routine,
        registers: &mut [Self],
        view: &mut dyn View<Number = Self>,
    ) {
        if overflow::may_have_overflowed(routine, registers) {
            overflow::execute_extended(routine, registers, view);
        }
    }

    #[inline(always)]
    fn unary(self, at: impl Fn(f64) -> f64, over: impl Fn(Interval) -> Interval) -> Self {
        at_or_over(self.is_point().then(|| at(self.lo)), || over(self)).doubting(self)
    }

    #[inline(always)]
    fn binary(
        self,
        other: Self,
        at: impl Fn(f64, f64) -> f64,
        over: impl Fn(Interval, Interval) -> Interval,
    ) -> Self {
        let points = self.is_point() & other.is_point();
        let range = at_or_over(points.then(|| at(self.lo, other.lo)), || over(self, other));
        range.doubting(self).doubting(other)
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
