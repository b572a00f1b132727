//! The opcodes. A function is one row of the table: its value at a point, and its range.

use std::f64::consts::FRAC_PI_2;

use serde::Deserialize;

use super::doubles::{greater, lesser};
use super::functions::{
    angle, at_corners, compared, cosh, defined, finite, gamma_like, log_gamma, logarithm,
    logarithm_at, modulo, modulo_at, monotone, partial, power, power_at, sign, special, tangent,
    tanh, wave,
};
use super::interval::{Interval, quotient};
use super::number::Number;
use super::quotients::{betas, binomials, risings};
use crate::special::{
    beta, binomial, digamma, exprel, exprel_slope, gamma_by_shape, gamma_cumulative, gamma_hazard,
    moment, normal_hazard, rising,
};

const INF: f64 = f64::INFINITY;

type OverRange = unsafe extern "C" fn(*mut Interval, *const Interval, *const Interval);

macro_rules! opcodes {
    (
        unary { $($unary:ident: $at1:expr, $over1:expr;)* }
        binary { $($binary:ident: $at2:expr, $over2:expr;)* }
        other { $($(#[$doc:meta])* $other:ident: $registers:literal;)* }
    ) => {
        #[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq)]
        pub enum Op {
            $($unary,)*
            $($binary,)*
            $($(#[$doc])* $other,)*
        }

        impl Op {
            /// How many of an instruction's operands, from the first, are registers.
            pub fn register_operands(self) -> usize {
                match self {
                    $(Self::$unary => 1,)*
                    $(Self::$binary => 2,)*
                    $(Self::$other => $registers,)*
                }
            }

            /// How many operands a function of the table has; `None` for the other opcodes.
            pub fn arity(self) -> Option<usize> {
                match self {
                    $(Self::$other => None,)*
                    _ => Some(self.register_operands()),
                }
            }

            /// A function of the table at a point, for native code to call.
            pub fn at_point(self) -> Option<extern "C" fn(f64, f64) -> f64> {
                macro_rules! function {
                    ($op:ident) => {{
                        extern "C" fn at(a: f64, b: f64) -> f64 {
                            Op::$op.apply(|| a, || b).unwrap_or(f64::NAN)
                        }
                        Some(at)
                    }};
                }
                match self {
                    $(Self::$unary => function!($unary),)*
                    $(Self::$binary => function!($binary),)*
                    $(Self::$other => None,)*
                }
            }

            /// The same over intervals. It writes the first from the other two, which may be that one.
            pub fn over_range(self) -> Option<OverRange> {
                macro_rules! function {
                    ($op:ident) => {{
                        unsafe extern "C" fn over(out: *mut Interval, a: *const Interval, b: *const Interval) {
                            // SAFETY: the caller gives three valid intervals.
                            unsafe { *out = Op::$op.apply(|| *a, || *b).unwrap_or(Interval::ANYTHING) };
                        }
                        Some(over)
                    }};
                }
                match self {
                    $(Self::$unary => function!($unary),)*
                    $(Self::$binary => function!($binary),)*
                    $(Self::$other => None,)*
                }
            }

            /// The value of a function of the table; `None` for the other opcodes. It asks only
            /// for the operands that are registers.
            #[inline(always)]
            pub fn apply<N: Number>(self, a: impl Fn() -> N, b: impl Fn() -> N) -> Option<N> {
                match self {
                    $(Self::$unary => Some(a().unary($at1, $over1)),)*
                    $(Self::$binary => Some(a().binary(b(), $at2, $over2)),)*
                    $(Self::$other => None,)*
                }
            }
        }
    };
}

opcodes! {
    unary {
        Neg: |x| -x, Interval::negated;
        Abs: f64::abs, Interval::magnitude;
        Square: |x| x * x, Interval::squared;
        Sign: sign, |x| x.stepped(sign);
        Floor: f64::floor, |x| x.stepped(f64::floor);
        Ceil: f64::ceil, |x| x.stepped(f64::ceil);
        Sqrt: |x| finite(x).sqrt(), |x| partial(x, 0.0, INF, f64::sqrt);
        Exp: f64::exp, |x| monotone(x, f64::exp);
        Expm1: f64::exp_m1, |x| monotone(x, f64::exp_m1).within(-1.0, INF);
        Log: logarithm_at, logarithm;
        Log1p: |x| finite(x).ln_1p(), |x| partial(x, -1.0, INF, f64::ln_1p);
        Sin: f64::sin, |x| wave(x, FRAC_PI_2, f64::sin);
        Cos: f64::cos, |x| wave(x, 0.0, f64::cos);
        Tan: f64::tan, tangent;
        Asin: f64::asin, |x| partial(x, -1.0, 1.0, f64::asin);
        Acos: f64::acos, |x| partial(x, -1.0, 1.0, f64::acos);
        Atan: f64::atan, |x| monotone(x, f64::atan);
        Sinh: f64::sinh, |x| monotone(x, f64::sinh);
        Cosh: cosh, |x| monotone(x.magnitude(), cosh).within(1.0, INF);
        Tanh: tanh, |x| monotone(x, tanh).within(-1.0, 1.0);
        Asinh: |x| libm::asinh(finite(x)), |x| monotone(x, libm::asinh);
        Acosh: |x| libm::acosh(finite(x)), |x| partial(x, 1.0, INF, libm::acosh);
        Atanh: libm::atanh, |x| partial(x, -1.0, 1.0, libm::atanh);
        Erf: libm::erf, |x| monotone(x, libm::erf).within(-1.0, 1.0);
        Erfc: libm::erfc, |x| monotone(x, libm::erfc).within(0.0, 2.0);
        Gamma: libm::tgamma, |x| gamma_like(x, libm::tgamma);
        LogGamma: log_gamma, |x| gamma_like(x, log_gamma);
        Digamma: digamma, |x| if x.lo > 0.0 { special(x, digamma) } else { Interval::ANYTHING };
        Exprel: exprel, |x| monotone(x, exprel);
        ExprelSlope: exprel_slope, |x| special(x, exprel_slope);
        NormalHazard: normal_hazard, |x| special(x, normal_hazard);
    }
    binary {
        Add: |a, b| a + b, Interval::plus;
        Sub: |a, b| a - b, Interval::minus;
        Mul: |a, b| a * b, Interval::times;
        Div: quotient, Interval::over;
        Pow: power_at, power;
        Mod: modulo_at, modulo;
        Atan2: f64::atan2, angle;
        Min: |a, b| defined(a, b, lesser(a, b)), Interval::least;
        Max: |a, b| defined(a, b, greater(a, b)), Interval::most;
        Less: |a, b| compared(a, b, a < b),
            |a, b| Interval::truth(a.hi < b.lo, a.lo >= b.hi);
        LessEqual: |a, b| compared(a, b, a <= b),
            |a, b| Interval::truth(a.hi <= b.lo, a.lo > b.hi);
        Equal: |a, b| compared(a, b, a == b),
            |a, b| Interval::truth(a.lo == b.hi && a.hi == b.lo, a.hi < b.lo || a.lo > b.hi);
        Binomial: binomial, binomials;
        Rising: rising, risings;
        Beta: beta, betas;
        Moment: moment, |power, x| special(x, |x| moment(power.lo, x));
        GammaCumulative: gamma_cumulative, |shape, age| at_corners(shape, age, gamma_cumulative);
        GammaByShape: gamma_by_shape, |shape, age| at_corners(shape, age, gamma_by_shape);
        // It falls with the shape, and is monotone in the age.
        GammaHazard: gamma_hazard, |shape, age| if shape.lo > 0.0 && age.lo >= 0.0 {
            let at = |shape| special(age, |age| gamma_hazard(shape, age));
            at(shape.lo).hull(at(shape.hi))
        } else {
            Interval::ANYTHING
        };
    }
    other {
        /// `a * b + c`, rounded twice as the two instructions are.
        MulAdd: 3;
        /// `b` if `a` holds, else `c`.
        Select: 3;
        /// Both truth values hold. A false one decides, whatever the other is.
        And: 2;
        /// Cell `a`.
        Cell: 0;
        /// Element `a` of the `c` cells from `b` on.
        Load: 1;
        /// The same at an index that depends on the state.
        Pick: 1;
        /// The same for the cells of a switch.
        Switch: 1;
        /// The number of the cell that `Load` would read.
        Address: 1;
        /// `a`, if it is one of the `c` members of a family, or of the `c` places along an axis of the
        /// array that starts at the cell `b`.
        Member: 1;
        /// How many of the `c` sorted cells from `b` on are at most `a`.
        Piece: 1;
        /// Element `a` of the `c` flowing components from `b` on.
        Flow: 1;
        /// Its derivative in time.
        FlowSlope: 1;
        /// The same two for components that follow those of the stepper, and have a closed form.
        Solved: 1;
        SolvedSlope: 1;
        /// Slot `a` of term `b`, with the age to the power `c`.
        Trace: 1;
        /// Its derivative in time.
        TraceSlope: 1;
        /// Sparse state `a` at the routine's key `b`.
        Sparse: 0;
        /// The source of edge `a` of graph `b`.
        Source: 1;
        /// Its target.
        Target: 1;
        /// Its weight.
        Weight: 1;
        /// The sum that is the routine's loop `a`.
        Loop: 0;
        /// Hands the view the entry `b` for column `a` of row `c`, and gives 0.
        Emit: 2;
    }
}
