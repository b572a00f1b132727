//! Numbers with the digits of a double and an exponent that does not overflow.

use std::cmp::Ordering;
use std::f64::consts::{LN_2, LOG2_E, SQRT_2};
use std::ops::{Add, Div, Mul, Neg, Sub};

use super::interval::Interval;
use super::number::{Binary, Number};
use super::ops::Op;
use crate::special::normal_cumulative;

/// What the double nearest to `ln 2` lacks of it.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
/// `fraction * 2^exponent`. The fraction has a size from 0.5 to below 1, or else is 0, infinite
/// or NaN with the exponent 0. Within the range of doubles, arithmetic gives their bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Extended {
    fraction: f64,
    exponent: f64,
}

impl Extended {
    pub const ZERO: Self = Self { fraction: 0.0, exponent: 0.0 };

    fn new(factor: f64, exponent: f64) -> Self {
        if factor == 0.0 || !factor.is_finite() {
            Self { fraction: factor, ..Self::ZERO }
        } else if exponent.is_finite() {
            let (fraction, more) = libm::frexp(factor);
            Self { fraction, exponent: exponent + f64::from(more) }
        } else {
            Self { fraction: factor * exponent.exp2(), ..Self::ZERO }
        }
    }

    /// The nearest double.
    pub fn double(self) -> f64 {
        libm::scalbn(self.fraction, self.exponent.clamp(-4096.0, 4096.0) as i32)
    }

    /// The same, but it is 0 only if the number is.
    pub fn signed_double(self) -> f64 {
        let double = self.double();
        if double == 0.0 && self.fraction != 0.0 {
            0f64.next_up().copysign(self.fraction)
        } else {
            double
        }
    }

    pub fn is_finite(self) -> bool {
        self.fraction.is_finite()
    }

    pub fn is_nan(self) -> bool {
        self.fraction.is_nan()
    }

    pub fn is_tiny(self) -> bool {
        self.exponent < f64::from(f64::MIN_EXP)
    }

    fn is_huge(self) -> bool {
        self.exponent > f64::from(f64::MAX_EXP)
    }

    /// The relative error that a power or an exponential with this result may have.
    pub fn error(self) -> f64 {
        (1e-12 + 1e-15 * self.exponent.abs()).min(0.5)
    }

    pub fn abs(self) -> Self {
        Self { fraction: self.fraction.abs(), ..self }
    }

    fn exp(x: f64) -> Self {
        let (plain, twos) = (x.exp(), (x * LOG2_E).round());
        if plain.is_normal() || !x.is_finite() {
            Self::of(plain)
        } else if x.abs() < 1e15 {
            Self::new((twos.mul_add(-LN_2, x) - twos * LN_2_REST).exp(), twos)
        } else {
            Self::new(1.0, twos)
        }
    }

    fn ln(self) -> f64 {
        if self.is_tiny() || self.is_huge() {
            self.fraction.ln() + self.exponent * LN_2
        } else {
            self.double().ln()
        }
    }

    fn sqrt(self) -> Self {
        let half = (0.5 * self.exponent).floor();
        Self::new((self.fraction * (1.0 + (self.exponent - 2.0 * half))).sqrt(), half)
    }

    fn power(self, exponent: f64) -> Self {
        if self.is_nan() || exponent.is_nan() {
            return Self::of(f64::NAN);
        }
        let plain = self.double().powf(exponent);
        let is_ordinary = self.fraction.is_normal() && exponent.is_finite();
        if !is_ordinary || plain.is_normal() && !self.is_tiny() {
            return Self::of(plain);
        }
        Self::of(self.fraction.signum().powf(exponent)) * Self::exp(exponent * self.abs().ln())
    }

    /// A function of the table of opcodes. One of a single operand ignores `other`.
    pub fn apply(self, op: Op, other: Self) -> Self {
        let (x, is_huge) = (self.double(), self.is_huge());
        let plainly = |a: f64, b: f64| Self::of(op.apply(|| a, || b).unwrap_or(f64::NAN));
        let is_large = x.abs() > 700.0 && self.is_finite();
        match op {
            Op::Add => self + other,
            Op::Sub => self - other,
            Op::Mul => self * other,
            Op::Div => self / other,
            Op::Pow => self.power(other.double()),
            Op::Neg => -self,
            Op::Abs => self.abs(),
            Op::Square => self * self,
            Op::Sqrt => self.sqrt(),
            Op::Exp => Self::exp(x),
            Op::Log => Self::of(self.ln()),
            Op::Min | Op::Max | Op::Less | Op::LessEqual | Op::Equal => {
                match (self.partial_cmp(&other), op) {
                    (None, _) => Self::of(f64::NAN),
                    (Some(Ordering::Less), Op::Min) | (Some(Ordering::Greater), Op::Max) => self,
                    (_, Op::Min | Op::Max) => other,
                    (Some(order), _) => plainly(f64::from(order as i8), 0.0),
                }
            }
            _ if self.is_tiny() && op.is_identity_near_zero() => self,
            Op::Floor | Op::Ceil if is_huge => self,
            Op::Log1p if x.is_infinite() => Self::of(self.ln()),
            Op::Acosh if x.is_infinite() => Self::of(self.ln() + LN_2),
            Op::Asinh if x.is_infinite() => Self::of((self.abs().ln() + LN_2).copysign(x)),
            Op::Cosh if is_large => Self::exp(x.abs()) * Self::of(0.5),
            Op::Sinh if is_large => Self::exp(x.abs()) * Self::of(0.5f64.copysign(x)),
            Op::Expm1 if is_large && x > 0.0 => Self::exp(x),
            Op::Exprel if is_large && x > 0.0 => Self::exp(x) / self,
            Op::ExprelSlope if is_large && x > 0.0 => Self::exp(x) * Self::of(1.0 - 1.0 / x) / self,
            Op::Gamma if x > 171.0 => Self::exp(libm::lgamma(x)),
            Op::Erfc if x > 26.0 => Self::exp(LN_2 - normal_cumulative(SQRT_2 * x)),
            _ => plainly(self.signed_double(), other.signed_double()),
        }
    }
}

impl Op {
    /// Whether the function is `x` to first order at 0.
    pub fn is_identity_near_zero(self) -> bool {
        use Op::*;
        matches!(self, Expm1 | Log1p | Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh)
    }
}

impl Add for Extended {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let is_first =
            other.fraction == 0.0 || self.fraction != 0.0 && self.exponent >= other.exponent;
        let (large, small) = if is_first { (self, other) } else { (other, self) };
        let aligned = Self { exponent: small.exponent - large.exponent, ..small }.double();
        Self::new(large.fraction + aligned, large.exponent)
    }
}

impl Sub for Extended {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Extended {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.fraction * other.fraction, self.exponent + other.exponent)
    }
}

impl Div for Extended {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self::new(self.fraction / other.fraction, self.exponent - other.exponent)
    }
}

impl Neg for Extended {
    type Output = Self;

    fn neg(self) -> Self {
        Self { fraction: -self.fraction, ..self }
    }
}

impl PartialOrd for Extended {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self == other { 0.0 } else { (*self - *other).fraction }.partial_cmp(&0.0)
    }
}

impl Number for Extended {
    fn of(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    fn single(self) -> Option<f64> {
        Some(self.signed_double())
    }

    fn unary(self, at: impl Fn(f64) -> f64, _: impl Fn(Interval) -> Interval) -> Self {
        Self::of(at(self.double()))
    }

    fn binary(self, other: Self, at: impl Binary<f64>, _: impl Binary<Interval>) -> Self {
        Self::of(at(self.double(), other.double()))
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        match self.fraction {
            0.0 => otherwise,
            _ if self.is_nan() => self,
            _ => then,
        }
    }

    fn gather(self, size: usize, read: impl FnMut(usize) -> Self) -> Self {
        super::as_index(self.double(), size).map_or(Self::of(f64::NAN), read)
    }

    fn plus(self, other: Self) -> Self {
        self + other
    }

    fn times(self, other: Self) -> Self {
        self * other
    }
}
