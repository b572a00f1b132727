//! Running a routine again after an argument has left a function's domain, as that of a square
//! root does at -1e-17. If rounding or the solver's error explains that, the function takes its
//! value at the edge of the domain.

use std::cell::Cell;

use super::converted::Converted;
use super::execute::execute_once;
use super::view::{AnyView, Register};
use crate::arithmetic::{Binary, Interval, Number, as_index, bisect};
use crate::program::Routine;

/// The most rounding that one value gathers, as a sum of history does.
pub const GATHERED_ROUNDING: f64 = 1e-13;

/// A computed value, and the range in which the true one lies.
#[derive(Clone, Copy)]
struct Uncertain {
    value: f64,
    range: Interval,
}

thread_local! {
    static REGISTERS: Cell<Vec<Uncertain>> = const { Cell::new(Vec::new()) };
}

impl Uncertain {
    /// `f` at the value, or if that is NaN at the nearest point of the range where it is finite.
    fn apply(self, f: impl Fn(f64) -> f64) -> f64 {
        let result = f(self.value);
        let is_known = self.value.is_finite() && self.range.is_bounded() && !self.range.jumps;
        if !result.is_nan() || !is_known {
            return result;
        }
        let is_inside = |x| f(x).is_finite();
        let inside = [self.range.hi, self.range.lo].into_iter().find(|&end| is_inside(end));
        inside.map_or(result, |inside| f(bisect(self.value, inside, is_inside).1))
    }

    fn rounded(self) -> Self {
        let is_exact = self.range.is_point() && self.value.fract() == 0.0;
        if is_exact { self } else { Self { range: self.range.padded(GATHERED_ROUNDING), ..self } }
    }
}

impl Number for Uncertain {
    fn of(value: f64) -> Self {
        Self { value, range: Interval::point(value) }
    }

    fn single(self) -> Option<f64> {
        Some(self.value)
    }

    fn unary(self, at: impl Fn(f64) -> f64, over: impl Fn(Interval) -> Interval) -> Self {
        Self { value: self.apply(&at), range: self.range.unary(&at, over) }
    }

    fn binary(self, other: Self, at: impl Binary<f64>, over: impl Binary<Interval>) -> Self {
        let value = self.apply(|first| at(first, other.value));
        Self { value, range: self.range.binary(other.range, &at, over) }
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        let chosen = if self.value == 0.0 { otherwise } else { then };
        if self.value.is_nan() { self } else { chosen }
    }

    fn gather(self, size: usize, read: impl FnMut(usize) -> Self) -> Self {
        as_index(self.value, size).map_or(Self::of(f64::NAN), read)
    }
}

/// Mends those registers of a routine that are NaN in one lane.
/// `get` and `set` reach that lane.
#[cold]
#[inline(never)]
pub fn execute_at_edges<N: Register>(
    routine: &Routine,
    registers: &mut [N],
    view: &mut AnyView<N>,
    get: &dyn Fn(N) -> f64,
    set: &dyn Fn(&mut N, f64),
) {
    if !routine.results().iter().any(|&result| get(registers[result as usize]).is_nan()) {
        return;
    }
    let mut uncertain = REGISTERS.take();
    uncertain.resize(uncertain.len().max(registers.len()), Number::of(0.0));
    let convert = &|value| Uncertain::of(get(value));
    routine.each_register(&mut |at| uncertain[at] = convert(registers[at]).rounded());
    let flowing = |x: Uncertain, component, view: &mut AnyView<N>| Uncertain {
        range: view.flow_range(component).unwrap_or(x.range),
        ..x
    };
    let view = &mut Converted { view, convert, flowing, rounded: |x, _| x.rounded() };
    execute_once(routine, &mut uncertain, view);
    for out in routine.code().iter().map(|instruction| instruction.out as usize) {
        if get(registers[out]).is_nan() {
            set(&mut registers[out], uncertain[out].value);
        }
    }
    REGISTERS.set(uncertain);
}

impl Register for Uncertain {}
