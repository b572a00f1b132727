//! Running a routine again with extended exponents, after a part of it has left the doubles.
//!
//! An operation that would hide an overflow, as `1e300 / inf` does, gives NaN instead. So it is
//! enough to look at the results of a routine, and no instruction has to report anything.

use std::cell::Cell;
use std::thread::LocalKey;

use super::converted::Converted;
use super::execute::execute_once;
use super::view::{AnyView, Register};
use crate::arithmetic::{Extended, ExtendedInterval, Interval, LANES, Lanes, Number, Op};
use crate::program::{Instruction, Routine, input};

/// A number that has a form with extended exponents for each of its lanes.
pub trait Extensible: Register {
    type Extended: Register + 'static;

    const LANES: usize = 1;

    /// This thread's registers, which are kept to spare their allocation.
    fn registers() -> &'static LocalKey<Cell<Vec<Self::Extended>>>;

    fn extended(self, lane: usize) -> Self::Extended;

    fn store(&mut self, lane: usize, value: Self::Extended);

    /// Whether it has certainly neither overflowed nor underflowed.
    fn is_normal(self) -> bool;

    /// A result as a view widens it.
    fn rounded(value: Self::Extended, _: &mut AnyView<Self>) -> Self::Extended {
        value
    }
}

thread_local! {
    static POINTS: Cell<Vec<Extended>> = const { Cell::new(Vec::new()) };
    static INTERVALS: Cell<Vec<ExtendedInterval>> = const { Cell::new(Vec::new()) };
}

impl Extensible for f64 {
    type Extended = Extended;

    fn registers() -> &'static LocalKey<Cell<Vec<Extended>>> {
        &POINTS
    }

    fn extended(self, _: usize) -> Extended {
        Extended::of(self)
    }

    fn store(&mut self, _: usize, value: Extended) {
        *self = value.double();
    }

    fn is_normal(self) -> bool {
        self.is_normal()
    }
}

impl Extensible for Lanes {
    type Extended = Extended;

    const LANES: usize = LANES;

    fn registers() -> &'static LocalKey<Cell<Vec<Extended>>> {
        &POINTS
    }

    fn extended(self, lane: usize) -> Extended {
        Extended::of(self.0[lane])
    }

    fn store(&mut self, lane: usize, value: Extended) {
        self.0[lane] = value.double();
    }

    fn is_normal(self) -> bool {
        self.0.into_iter().all(f64::is_normal)
    }
}

impl Extensible for Interval {
    type Extended = ExtendedInterval;

    fn registers() -> &'static LocalKey<Cell<Vec<ExtendedInterval>>> {
        &INTERVALS
    }

    fn extended(self, _: usize) -> ExtendedInterval {
        self.into()
    }

    fn store(&mut self, _: usize, value: ExtendedInterval) {
        *self = value.doubles();
    }

    fn is_normal(self) -> bool {
        self.lo.is_normal() && self.hi.is_normal()
    }

    fn rounded(value: ExtendedInterval, view: &mut AnyView<Self>) -> ExtendedInterval {
        let (plain, widened) = (value.doubles(), view.rounded(value.doubles()));
        if plain.is_normal() && widened != plain { widened.into() } else { value }
    }
}

/// Whether the enclosures that a routine has left may be mended by extended exponents. They
/// cannot be if all are bounded and no divisor reaches 0, or if the time is not bounded.
pub fn may_have_overflowed(routine: &Routine, registers: &[Interval]) -> bool {
    let mut is_bounded = routine.loops().is_empty();
    routine.each_register(&mut |register| is_bounded &= registers[register].is_bounded());
    let divides_by_zero = |at: &Instruction| {
        at.op == Op::Div && registers[at.b as usize].magnitude().lo < f64::MIN_POSITIVE
    };
    (!is_bounded || routine.code().iter().any(divides_by_zero))
        && registers[input::TIME].is_bounded()
}

/// Writes the registers of a routine's instructions anew. Nothing is emitted.
#[cold]
#[inline(never)]
pub fn run_extended<N: Extensible>(routine: &Routine, registers: &mut [N], view: &mut AnyView<N>) {
    let prologue = &view.program().prologue;
    let is_derived = |register: usize| {
        let place = prologue.code().binary_search_by_key(&register, |at| at.out as usize);
        place.is_ok_and(|place| prologue.code()[place].op != Op::Cell)
    };
    let mut needs_prologue = false;
    routine.each_register(&mut |register| {
        needs_prologue |= !registers[register].is_normal() && is_derived(register);
    });
    let mut extended = N::registers().take();
    extended.resize(extended.len().max(registers.len()), Number::of(0.0));
    for lane in 0..N::LANES {
        let (convert, rounded) = (&|value: N| value.extended(lane), N::rounded);
        let view =
            &mut Converted { view: &mut *view, convert, flowing: |value, _, _| value, rounded };
        if needs_prologue {
            prologue.each_register(&mut |at| extended[at] = registers[at].extended(lane));
            execute_once(prologue, &mut extended, view);
        }
        routine.each_register(&mut |at| {
            if !(needs_prologue && is_derived(at)) {
                extended[at] = registers[at].extended(lane);
            }
        });
        execute_once(routine, &mut extended, view);
        for &Instruction { out, .. } in routine.code() {
            registers[out as usize].store(lane, extended[out as usize]);
        }
    }
    N::registers().set(extended);
}
