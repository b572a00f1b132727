//! Narrowing an enclosure by the derivative.

use crate::arithmetic::Interval;

/// Narrows the range of a continuous function of one variable by the range of its slope: to its
/// ends if it is monotone, and else to the mean-value form about the middle.
pub fn narrowed(
    range: Interval,
    slope: Interval,
    (from, to): (f64, f64),
    mut at: impl FnMut(f64) -> Interval,
) -> Interval {
    if range.undefined || range.jumps || slope.undefined || !(to - from).is_finite() {
        return range;
    }
    let narrow = if slope.lo >= 0.0 || slope.hi <= 0.0 {
        at(from).hull(at(to))
    } else {
        let middle = from.midpoint(to);
        at(middle).plus(slope.times(Interval::new(from - middle, to - middle)))
    };
    // Computed values follow the slope only up to their rounding.
    let noise = 1e-13 * narrow.magnitude().hi;
    let narrow = narrow.plus(Interval::new(-noise, noise));
    if narrow.undefined { range } else { narrow.within(range.lo, range.hi) }
}
