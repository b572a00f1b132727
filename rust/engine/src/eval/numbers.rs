//! The numbers that the interpreter runs on, and what each does with a suspect result.

use super::domain::execute_at_edges;
use super::overflow::{may_have_overflowed, run_extended};
use super::view::{AnyView, Register};
use crate::arithmetic::{Extended, ExtendedInterval, Interval, LANES, Lanes, Number, Op};
use crate::program::Routine;

impl Register for f64 {
    fn is_suspect(self) -> bool {
        !self.is_finite()
    }

    fn execute_extended(routine: &Routine, registers: &mut [Self], view: &mut AnyView<Self>) {
        run_extended(routine, registers, view);
        execute_at_edges(routine, registers, view, &|x| x, &|x, value| *x = value);
    }
}

impl Register for Interval {
    #[inline(always)]
    fn function(op: Op, a: impl Fn() -> Self, b: impl Fn() -> Self) -> Option<Self> {
        match op {
            Op::Add => Some(Number::plus(a(), b())),
            Op::Sub => Some(Number::plus(a(), b().negated().doubting(b()))),
            Op::Mul => Some(Number::times(a(), b())),
            _ => op.apply(a, b),
        }
    }

    #[inline(always)]
    fn is_suspect(self) -> bool {
        self.undefined | !self.is_bounded()
    }

    fn execute_extended(routine: &Routine, registers: &mut [Self], view: &mut AnyView<Self>) {
        if may_have_overflowed(routine, registers) {
            run_extended(routine, registers, view);
        }
    }
}

impl Register for Lanes {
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

    fn execute_extended(routine: &Routine, registers: &mut [Self], view: &mut AnyView<Self>) {
        run_extended(routine, registers, view);
        for lane in 0..LANES {
            let (get, set) = (|x: Self| x.0[lane], |x: &mut Self, value| x.0[lane] = value);
            execute_at_edges(routine, registers, view, &get, &set);
        }
    }
}

impl Register for Extended {
    fn function(op: Op, a: impl Fn() -> Self, b: impl Fn() -> Self) -> Option<Self> {
        op.arity().map(|arity| a().apply(op, if arity == 2 { b() } else { Self::ZERO }))
    }
}

impl Register for ExtendedInterval {
    fn function(op: Op, a: impl Fn() -> Self, b: impl Fn() -> Self) -> Option<Self> {
        op.arity().map(|arity| a().apply(op, if arity == 2 { b() } else { Self::of(0.0) }))
    }
}
