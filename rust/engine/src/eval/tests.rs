use proptest::prelude::*;

use super::view::Register;
use super::{Cells, enclose_box, evaluate, execute_once};
use crate::arithmetic::{Interval, LANES, Lanes, Number, Op, Op::*};
use crate::program::{Instruction, Program, Routine, input};

/// The registers that follow the inputs hold these.
const CONSTANTS: [f64; 5] = [1.0, -2.5, 0.0, 1e-3, 700.0];
const ONE: u32 = input::COUNT as u32;
const FIRST: u32 = ONE + CONSTANTS.len() as u32;
const TIME: u32 = input::TIME as u32;

/// Each step writes the next register, and the last is the output.
fn routine(steps: &[(Op, u32, u32)]) -> Routine {
    let code = (FIRST..).zip(steps).map(|(out, &(op, a, b))| Instruction { op, out, a, b, c: a });
    Routine::new(code.collect(), vec![FIRST + steps.len() as u32 - 1])
}

fn registers<N: Number>(time: N) -> Vec<N> {
    let mut registers = vec![time; input::COUNT];
    registers.extend(CONSTANTS.into_iter().chain([0.0; 32]).map(N::of));
    registers
}

fn value<N: Register>(routine: &Routine, time: N) -> N {
    evaluate(routine, &mut registers(time), &mut Cells::new(&Program::default(), &[]))
}

/// The result of each step, with nothing computed again.
fn parts<N: Register>(routine: &Routine, time: N) -> Vec<N> {
    let mut registers = registers(time);
    execute_once(routine, &mut registers, &mut Cells::new(&Program::default(), &[]));
    registers[FIRST as usize..][..routine.code().len()].to_vec()
}

/// Operands lean to the latest results, so that most steps bear on the output.
fn any_routine() -> impl Strategy<Value = Routine> {
    let ops = prop::sample::select(vec![
        Neg, Abs, Square, Sign, Floor, Ceil, Sqrt, Exp, Expm1, Log, Log1p, Sin, Cos, Tan, Asin,
        Atan, Sinh, Cosh, Tanh, Erf, LogGamma, Exprel, Add, Sub, Mul, Div, Pow, Mod, Atan2, Min,
        Max, Less, MulAdd, Select,
    ]);
    prop::collection::vec((ops, 0..2u32, any::<u32>()), 1..8).prop_map(|steps| {
        let step = |(k, (op, back, other)): (u32, (Op, u32, u32))| {
            let (first, second) = (
                if k > back { FIRST + k - 1 - back } else { TIME },
                ONE - 1 + other % (FIRST + k + 1 - ONE),
            );
            if other >> 31 == 0 { (op, first, second) } else { (op, second, first) }
        };
        routine(&(0..).zip(steps).map(step).collect::<Vec<_>>())
    })
}

proptest! {


    #[test]
    fn an_enclosure_holds_every_value(
        routine in any_routine(),
        from in -8.0..8.0,
        width in (-12.0..1.5f64).prop_map(libm::exp10),
    ) {
        let range = value(&routine, Interval::new(from, from + width));
        // Extended exponents may have served one of the two, and round otherwise.
        let tiny = Interval::new(-f64::MIN_POSITIVE, f64::MIN_POSITIVE);
        let range = range.padded(1e-15).plus(tiny).doubting(range);
        let reads_sign = routine.code().iter().any(|at| matches!(at.op, Div | Pow | Atan2));
        for time in (0..=16).map(|k| from + width * f64::from(k) / 16.0) {
            let (parts, value) = (parts(&routine, time), value(&routine, time));
            // An interval does not know the sign of a zero, and may know more than an underflow.
            let is_lost = |(at, &x): (&Instruction, &f64)| {
                x == 0.0 && (reads_sign || matches!(at.op, Exp | Square | Mul))
            };
            if !(reads_sign && time == 0.0 || routine.code().iter().zip(&parts).any(is_lost)) {
                let may_be_nan = range.undefined && parts.iter().any(|x| x.is_nan());
                prop_assert!(range.holds(value) || may_be_nan, "{value:e} at {time}: {range:?}");
            } }
    }

    #[test]
    fn each_lane_gives_the_value_of_its_point(routine in any_routine(), first in -8.0..8.0) {
        // One lane that is not finite has all of them computed again, which may round otherwise.
let times = Lanes::each(|lane| first + lane as f64); let values = parts(&routine, times).pop().unwrap();
        for lane in 0..LANES {
            let (own, alone) = (values.0[lane], parts(&routine, times.0[lane]).pop().unwrap());
            prop_assert!(own == alone || own.is_nan() && alone.is_nan(), "{own} and {alone}");
        }
    }
}

#[test]
fn a_part_that_overflows_does_not_spoil_the_result() {
    let logistic = routine(&[(Exp, TIME, 0), (Add, FIRST, ONE), (Div, FIRST, FIRST + 1)]);
    assert_eq!(value(&logistic, 1000.0), 1.0);
    let range = value(&logistic, Interval::new(1000.0, 1000.5));
    assert!(range.holds(1.0) && range.hi < 2.0 && !range.undefined, "{range:?}");
}

#[test]
fn enclosures_hold_at_zero_and_beyond_the_doubles() {
    let power = routine(&[(Min, TIME, ONE + 2), (Sign, FIRST, 0), (Pow, FIRST, FIRST + 1)]);
    assert!(value(&power, Interval::new(-1.0, 1.0)).holds(-4.0));
    let logarithm = routine(&[(Pow, TIME, ONE + 4), (Floor, FIRST, 0), (Log, FIRST + 1, 0)]);
    assert!(value(&logarithm, Interval::new(7.0, 8.0)).holds(700.0 * 7.5f64.ln()));
    assert!(value(&routine(&[(Mod, ONE + 2, TIME)]), Interval::point(0.0)).undefined);
}

#[test]
fn only_rounding_may_leave_a_domain() {
    let squares = [(Cos, TIME, 0), (Square, FIRST, 0), (Sin, TIME, 0), (Square, FIRST + 2, 0)];
    let rest = [(Sub, ONE, FIRST + 1), (Sub, FIRST + 4, FIRST + 3), (Sqrt, FIRST + 5, 0)];
    let root = routine(&[&squares[..], &rest].concat());
    assert!((1..100).all(|k| value(&root, 0.1 * f64::from(k)) < 1e-7));
    assert!(value(&routine(&[(Sqrt, TIME, 0)]), -1e-3).is_nan());
}

#[test]
fn a_box_is_halved_where_its_enclosure_is_loose() {
    let mut program = Program::default();
    program.registers.0 = registers(0.0);
    let parabola = routine(&[(Sub, ONE, TIME), (Mul, FIRST, TIME)]);
    let range = enclose_box(&program, &parabola, &[(input::TIME, 0.0, 1.0)]);
    assert!(range.lo <= 0.0 && (0.25..0.26).contains(&range.hi), "{range:?}");
}
