//! Several members of a family in one pass of the interpreter, each with the bits that it would
//! get alone.

use std::array::from_fn;

use super::interval::Interval;
use super::number::{Binary, Number};

pub const LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub fn each(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = [0.0; LANES];
        for (lane, slot) in lanes.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self(lanes)
    }

    /// The numbers from `first` on.
    pub fn counting(first: u32) -> Self {
        Self(from_fn(|lane| f64::from(first) + lane as f64))
    }
}

impl Number for Lanes {
    fn of(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn single(self) -> Option<f64> {
        self.0.iter().all(|&value| value == self.0[0]).then_some(self.0[0])
    }

    #[inline(always)]
    fn unary(self, at: impl Fn(f64) -> f64, _: impl Fn(Interval) -> Interval) -> Self {
        Self::each(|lane| at(self.0[lane]))
    }

    #[inline(always)]
    fn binary(self, other: Self, at: impl Binary<f64>, _: impl Binary<Interval>) -> Self {
        Self::each(|lane| at(self.0[lane], other.0[lane]))
    }

    #[inline(always)]
    fn select(self, then: Self, otherwise: Self) -> Self {
        Self::each(|lane| self.0[lane].select(then.0[lane], otherwise.0[lane]))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self::each(|lane| self.0[lane].and(other.0[lane]))
    }

    #[inline(always)]
    fn gather(self, size: usize, mut read: impl FnMut(usize) -> Self) -> Self {
        Self::each(|lane| self.0[lane].gather(size, |index| read(index).0[lane]))
    }
}
