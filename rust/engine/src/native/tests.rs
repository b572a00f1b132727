use proptest::prelude::*;

use super::{NativeCode, NativeEnclosure, Written};
use crate::arithmetic::{Interval, Op::*};
use crate::eval::{Cells, execute};
use crate::program::{Compiling, Instruction, Program, Routine};

const INPUTS: u32 = 8;
const CELLS: [f64; 4] = [1.0, -0.0, 2.0, 1e300];

fn number() -> impl Strategy<Value = f64> {
    let edges = vec![0.0, -0.0, 1.0, 2.0, -1.0, 5e-324, 1e-200, 1e300, f64::INFINITY, f64::NAN];
    prop_oneof![3 => -4.0..4.0, 1 => prop::sample::select(edges)]
}

fn interval() -> impl Strategy<Value = Interval> {
    let flag = || prop::bool::weighted(0.1);
    (number(), prop::option::of(number()), flag(), flag()).prop_map(|(a, b, undefined, jumps)| {
        Interval::between(a, b.unwrap_or(a)).flagged(undefined, jumps)
    })
}

/// Each instruction writes the next register, and reads any earlier ones.
fn code() -> impl Strategy<Value = Vec<Instruction>> {
    let ops = prop::sample::select(vec![
        Neg, Abs, Square, Sqrt, Exp, Log, Tanh, Floor, Add, Sub, Mul, Div, Pow, Mod, Min, Max,
        Less, LessEqual, Equal, MulAdd, Select, And, Cell, Load, Piece, Member,
    ]);
    prop::collection::vec((ops, any::<[u32; 3]>()), 1..12).prop_map(|steps| {
        let instruction = |(out, (op, [a, b, c])): (u32, (_, [u32; 3]))| match op {
            Cell => Instruction { op, out, a: a % 4, b: 0, c: 0 },
            Load | Piece | Member => Instruction { op, out, a: a % out, b: b % 2, c: c % 4 },
            _ => Instruction { op, out, a: a % out, b: b % out, c: c % out },
        };
        (INPUTS..).zip(steps).map(instruction).collect()
    })
}

proptest! {
    #[test]
    fn native_code_gives_the_bits_of_the_interpreter_or_leaves_the_case_to_it(
        code in code(),
        rows in prop::collection::vec(prop::collection::vec(number(), 20), 30),
    ) {
        let (mut program, outputs) = (Program::default(), code.iter().map(|at| at.out).collect());
        program.compiling = Compiling::AtOnce;
        let (routine, view) = (Routine::without_results(code, outputs), &mut Cells::new(&program, &CELLS));
        let code = NativeCode::of(&routine, Written::Outputs, 1, &program).unwrap();
        for mut native in rows {
            let mut interpreted = native.clone();
            execute(&routine, &mut interpreted, view);
            // SAFETY: the routine names only these cells, and no component.
            let is_done = unsafe { code.run(&mut native, &[], view) };
            let is_same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits() || a.is_nan() && b.is_nan();
            let may_be_rare = routine.code().iter().any(|at| matches!(at.op, Div | Load | Member));
            let is_right = native.iter().zip(&interpreted).all(is_same);
            prop_assert!(is_done && is_right || !is_done && may_be_rare);
        }
    }

    #[test]
    fn native_enclosures_are_those_of_the_interpreter(
        code in code(),
        rows in prop::collection::vec(prop::collection::vec(interval(), 20), 30),
    ) {
        let (mut program, outputs) = (Program::default(), code.iter().map(|at| at.out).collect());
        program.compiling = Compiling::AtOnce;
        let (routine, view) = (Routine::new(code, outputs), &mut Cells::new(&program, &CELLS));
        let code = NativeEnclosure::of(&routine, &program).unwrap();
        for mut native in rows {
            let mut interpreted = native.clone();
            execute(&routine, &mut interpreted, view);
            // SAFETY: the routine names only these cells.
            unsafe { code.run(&mut native, view) };
            prop_assert_eq!(format!("{native:?}"), format!("{interpreted:?}"));
        }
    }
}

#[test]
fn a_routine_is_compiled_only_once_it_has_run_often() {
    let routine = Routine::new(vec![Instruction { op: Exp, out: 1, a: 0, b: 0, c: 0 }], vec![1]);
    let has_code =
        |runs| NativeCode::of(&routine, Written::All, runs, &Program::default()).is_some();
    assert_eq!([1000, 1_000_000, 0].map(has_code), [false, true, true]);
}
