//! The numbers that routines run on: doubles, intervals, lanes of doubles, and the first two with
//! extended exponents. The table of opcodes gives each function for all of them.

mod doubles;
mod extended;
mod extended_interval;
mod functions;
mod interval;
mod lanes;
mod number;
mod ops;
mod quotients;

pub use doubles::{
    LARGEST_INTEGER, LARGEST_RATE, as_index, bisect, greater, is_valid_rate, lesser, middle,
};
pub use extended::Extended;
pub use extended_interval::ExtendedInterval;
pub use functions::defined;
pub use interval::Interval;
pub use lanes::{LANES, Lanes};
pub use number::{Binary, Number};
pub use ops::Op;
