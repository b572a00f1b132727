//! Doubles: their limits, their use as indices, and bisection among them whatever their size.

/// Doubles hold every integer up to here, and tell it from the next.
pub const LARGEST_INTEGER: f64 = ((1u64 << 53) - 1) as f64;
/// A rate counts as infinite from here on, so that no sum of rates overflows.
pub const LARGEST_RATE: f64 = 1e295;

pub fn is_valid_rate(rate: f64) -> bool {
    (0.0..LARGEST_RATE).contains(&rate)
}

/// Unlike `f64::min` and `f64::max` these give `b` if either is NaN, and are one instruction.
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// A double as an index into `0..size`.
#[inline(always)]
pub fn as_index(value: f64, size: usize) -> Option<usize> {
    let index = value as i64;
    (index as f64 == value && (index as u64) < size as u64).then_some(index as usize)
}

/// The doubles in order, as integers.
fn ordinal(x: f64) -> i64 {
    let magnitude = x.abs().to_bits() as i64;
    if x < 0.0 { -magnitude } else { magnitude }
}

/// The middle of the doubles from `a` to `b`, so that 64 halvings reach any of them.
pub fn middle(a: f64, b: f64) -> f64 {
    let middle = ordinal(a).midpoint(ordinal(b));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

/// Narrows two numbers, of which only the second `differs`, down to neighbours.
pub fn bisect(mut same: f64, mut other: f64, mut differs: impl FnMut(f64) -> bool) -> (f64, f64) {
    while ordinal(same).abs_diff(ordinal(other)) > 1 {
        let between = middle(same, other);
        *(if differs(between) { &mut other } else { &mut same }) = between;
    }
    (same, other)
}
