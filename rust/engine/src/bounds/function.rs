//! A function of the time or the age: its enclosures, and how finely the doubles resolve it.

use crate::arithmetic::{Interval, LARGEST_RATE};

/// Next to 0, places count as this share of the span apart.
const FINEST: f64 = 1e-30;
/// The doubles are too coarse where more than this mass lies between two of them.
pub const COARSE: f64 = 1e-7;
/// A gap is at most this many spacings wide, unless rounding spoils the values further out.
pub const WIDEST: f64 = 65536.0;
/// The share of the span over which rounding may spoil values and enclosures.
pub const NEIGHBOURHOOD: f64 = 1.0 / 256.0;

/// A function of the time or the age.
pub trait Function {
    fn at(&mut self, place: f64) -> f64;

    fn over(&mut self, from: f64, to: f64) -> Interval;

    /// The range of the derivative, if there is one.
    fn slope(&mut self, _from: f64, _to: f64) -> Option<Interval> {
        None
    }

    /// The values that rounding leaves possible.
    fn about(&mut self, place: f64) -> Interval {
        let places = Interval::point(place).padded(4.0 * f64::EPSILON);
        self.over(places.lo, places.hi)
    }

    /// The length of the range in which it is of interest.
    fn span(&self) -> f64;

    /// The greatest number that a place is rounded to on its way into the function.
    fn magnitude(&self, place: f64) -> f64 {
        place.abs()
    }
}

pub fn is_number(value: f64) -> bool {
    value.abs() < LARGEST_RATE
}

/// The distance between the places that a function tells apart.
pub fn spacing(function: &impl Function, place: f64) -> f64 {
    let size = function.magnitude(place) * (1.0 + 1e-9);
    (size.next_up() - size).max(FINEST * function.span())
}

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
