//! Intervals whose ends are [`Extended`] numbers.

use super::extended::Extended;
use super::interval::Interval;
use super::number::{Binary, Number};
use super::ops::Op;

const ZERO: Extended = Extended::ZERO;

/// The fields mean what those of an [`Interval`] do.
#[derive(Clone, Copy, Debug)]
pub struct ExtendedInterval {
    lo: Extended,
    hi: Extended,
    undefined: bool,
    jumps: bool,
}

impl From<Interval> for ExtendedInterval {
    fn from(Interval { lo, hi, undefined, jumps }: Interval) -> Self {
        Self { lo: Extended::of(lo), hi: Extended::of(hi), undefined, jumps }
    }
}

impl ExtendedInterval {
    /// The interval of the nearest doubles.
    pub fn doubles(self) -> Interval {
        Interval::new(self.lo.double(), self.hi.double()).flagged(self.undefined, self.jumps)
    }

    /// The same, with ends that keep their signs.
    fn signed_doubles(self) -> Interval {
        Interval { lo: self.lo.signed_double(), hi: self.hi.signed_double(), ..self.doubles() }
    }

    /// The least interval that holds some values, unless one is NaN.
    fn around<const N: usize>(values: [Extended; N]) -> Option<Self> {
        let end = |op| values.into_iter().fold(values[0], |end, value| end.apply(op, value));
        let (lo, hi) = (end(Op::Min), end(Op::Max));
        (!lo.is_nan()).then_some(Self { lo, hi, undefined: false, jumps: false })
    }

    fn flagged(self, undefined: bool, jumps: bool) -> Self {
        Self { undefined: self.undefined | undefined, jumps: self.jumps | jumps, ..self }
    }

    fn doubting(self, operand: Self) -> Self {
        self.flagged(operand.undefined, operand.jumps)
    }

    fn hull(self, other: Self) -> Self {
        let (lo, hi) = (self.lo.apply(Op::Min, other.lo), self.hi.apply(Op::Max, other.hi));
        Self { lo, hi, ..self }.doubting(other)
    }

    fn holds_zero(self) -> bool {
        self.lo <= ZERO && ZERO <= self.hi
    }

    fn is_bounded(self) -> bool {
        self.lo.is_finite() && self.hi.is_finite()
    }

    fn magnitude(self) -> Self {
        let lo = self.lo.apply(Op::Max, -self.hi).apply(Op::Max, ZERO);
        Self { lo, hi: self.hi.apply(Op::Max, -self.lo), ..self }
    }

    fn padded(self) -> Self {
        let moved = |end: Extended, outward: f64| {
            end * Extended::of(1.0 + end.error() * if end < ZERO { -outward } else { outward })
        };
        Self { lo: moved(self.lo, -1.0), hi: moved(self.hi, 1.0), ..self }
    }

    /// The range of a function that is monotone in each operand.
    fn corners(self, other: Self, f: impl Fn(Extended, Extended) -> Extended) -> Option<Self> {
        let (a, b) = (self, other);
        Self::around([f(a.lo, b.lo), f(a.lo, b.hi), f(a.hi, b.lo), f(a.hi, b.hi)])
    }

    fn product(self, other: Self) -> Option<Self> {
        let zero_by_infinity =
            self.holds_zero() && !other.is_bounded() || other.holds_zero() && !self.is_bounded();
        let range = self.corners(other, |a, b| if a == ZERO || b == ZERO { ZERO } else { a * b });
        range.map(|range| range.flagged(zero_by_infinity, false))
    }

    /// The range of a function, where the exponents can matter to it.
    fn range(self, op: Op, other: Self) -> Option<Self> {
        let at = |a: Extended, b: Extended| a.apply(op, b);
        let ends = |x: Self| Self::around([at(x.lo, other.lo), at(x.hi, other.hi)]);
        let whole = other.single().filter(|power| power.fract() == 0.0);
        match op {
            _ if self.lo == self.hi && other.lo == other.hi => {
                Self::around([at(self.lo, other.lo)])
            }
            Op::Neg | Op::Min | Op::Max => ends(self),
            Op::Abs | Op::Square => ends(self.magnitude()),
            Op::Add | Op::Sub if self.is_bounded() || other.is_bounded() => self.corners(other, at),
            Op::Mul => self.product(other),
            Op::Div if !other.holds_zero() => self.corners(other, at),
            Op::Div if other.lo == ZERO && other.hi > ZERO => {
                let reciprocal = [Extended::of(1.0) / other.hi, Extended::of(f64::INFINITY)];
                Some(self.product(Self::around(reciprocal)?)?.padded().flagged(false, true))
            }
            Op::Less | Op::LessEqual | Op::Equal => {
                let gap = self.corners(other, |a, b| a - b)?.signed_doubles();
                op.apply(|| gap, || Interval::point(0.0)).map(Self::from)
            }
            Op::Pow if self.lo > ZERO || self.lo == ZERO && other.lo > ZERO => {
                self.corners(other, at).map(Self::padded)
            }
            Op::Pow if whole.is_some_and(|power| power > 0.0 || !self.holds_zero()) => {
                ends(if whole? % 2.0 == 0.0 { self.magnitude() } else { self }).map(Self::padded)
            }
            Op::Floor | Op::Ceil if !self.doubles().is_bounded() => {
                Some(ends(self)?.flagged(false, true))
            }
            Op::Cosh => ends(self.magnitude()).map(Self::padded),
            Op::Gamma if self.lo.double() > 2.0 => ends(self).map(Self::padded),
            Op::Sqrt | Op::Exp | Op::Expm1 | Op::Log | Op::Log1p | Op::Sinh | Op::Asinh => {
                ends(self).map(Self::padded)
            }
            Op::Acosh | Op::Erfc | Op::Exprel | Op::ExprelSlope => ends(self).map(Self::padded),
            _ if op.is_identity_near_zero() && self.magnitude().hi.is_tiny() => Some(self.padded()),
            _ => None,
        }
    }

    pub fn apply(self, op: Op, other: Self) -> Self {
        let plainly = || {
            let range = op.apply(|| self.signed_doubles(), || other.signed_doubles());
            range.unwrap_or(Interval::ANYTHING).into()
        };
        self.range(op, other).unwrap_or_else(plainly).doubting(self).doubting(other)
    }
}

impl Number for ExtendedInterval {
    fn of(value: f64) -> Self {
        Interval::point(value).into()
    }

    fn single(self) -> Option<f64> {
        self.signed_doubles().single()
    }

    fn unary(self, at: impl Fn(f64) -> f64, over: impl Fn(Interval) -> Interval) -> Self {
        self.doubles().unary(at, over).into()
    }

    fn binary(self, other: Self, at: impl Binary<f64>, over: impl Binary<Interval>) -> Self {
        self.doubles().binary(other.doubles(), at, over).into()
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        if !self.holds_zero() {
            then.flagged(self.undefined, false)
        } else if self.lo == self.hi {
            otherwise.flagged(self.undefined, false)
        } else {
            then.hull(otherwise).flagged(self.undefined, true)
        }
    }

    fn gather(self, size: usize, mut read: impl FnMut(usize) -> Self) -> Self {
        let mut all: Option<Self> = None;
        let plain = self.doubles().gather(size, |index| {
            let value = read(index);
            all = Some(all.map_or(value, |all| all.hull(value)));
            value.doubles()
        });
        all.map_or(plain.into(), |all| all.flagged(plain.undefined, plain.jumps))
    }

    fn plus(self, other: Self) -> Self {
        self.apply(Op::Add, other)
    }

    fn times(self, other: Self) -> Self {
        self.apply(Op::Mul, other)
    }
}
