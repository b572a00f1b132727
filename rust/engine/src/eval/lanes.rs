//! Several members of a family in one pass of the interpreter, each with the bits that it would
//! get alone.

use std::array::from_fn;

use super::{Interval, Number, Op, View, domain, overflow};
use crate::program::{Program, Routine};

pub const LANES: usize = 8;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    fn each(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = [0.0; LANES];
        for (lane, slot) in lanes.iter_mut().enumerate() {
            *slot = value(lane);
        }
        Self(lanes)
    }

    /// The numbers from `first` on.
    #[inline]
    pub fn counting(first: u32) -> Self {
        Self(from_fn(|lane| f64::from(first) + lane as f64))
    }
}

impl Number for Lanes {
    #[inline(always)]
    fn of(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn single(self) -> Option<f64> {
        self.0.iter().all(|&value| value == self.0[0]).then_some(self.0[0])
    }

    /// One test of all divisors lets the quotients be computed as vectors.
    #[inline(always)]
    fn function(op: Op, a: impl Fn() -> Self, b: impl Fn() -> Self) -> Option<Self> {
        let is_normal = |x: f64| (x.abs() >= f64::MIN_POSITIVE) & (x.abs() <= f64::MAX);
        if op == Op::Div && b().0.iter().fold(true, |all, &x| all & is_normal(x)) {
            let (a, b) = (a(), b());
            return Some(Self::each(|lane| a.0[lane] / b.0[lane]));
        }
        op.apply(a, b)
    }

    #[inline(always)]
    fn is_suspect(self) -> bool {
        self.0.iter().fold(false, |any, x| any | !x.is_finite())
    }

    fn execute_extended(
        routine: &Routine,
        registers: &mut [Self],
        view: &mut dyn View<Number = Self>,
    ) {
        overflow::execute_extended(routine, registers, view);
        for lane in 0..LANES {
            let (get, set) = (|x: Self| x.0[lane], |x: &mut Self, value| x.0[lane] = value);
            domain::execute_at_edges(routine, registers, view, &get, &set);
        }
    }

    #[inline(always)]
    fn unary(self, at: impl Fn(f64) -> f64, _: impl Fn(Interval) -> Interval) -> Self {
        Self::each(|lane| at(self.0[lane]))
    }

    #[inline(always)]
    fn binary(
        self,
        other: Self,
        at: impl Fn(f64, f64) -> f64,
        _: impl Fn(Interval, Interval) -> Interval,
    ) -> Self {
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

/// Shows a view of doubles to every lane. It serves routines that are
/// [straight](crate::program::Routine::is_straight) and emit nothing.
pub struct Abreast<V>(pub V);

impl<'a, V: View<'a, Number = f64>> View<'a> for Abreast<V> {
    type Number = Lanes;

    #[inline(always)]
    fn program(&self) -> &'a Program {
        self.0.program()
    }

    #[inline(always)]
    fn cells(&self) -> &'a [f64] {
        self.0.cells()
    }

    #[inline(always)]
    fn flow(&mut self, component: usize) -> Lanes {
        Lanes::of(self.0.flow(component))
    }

    fn flow_range(&mut self, component: usize) -> Option<Interval> {
        self.0.flow_range(component)
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> Lanes {
        Lanes::of(self.0.trace(term, slot, power))
    }
}
