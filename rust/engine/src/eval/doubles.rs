//! Bisection among the doubles themselves, whatever their size.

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
