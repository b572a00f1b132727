//! Isolated points at which a function is infinite or undefined, and the gaps in which they are
//! passed.
//!
//! Next to such a point no enclosure is finite, the doubles are too far apart, and the computed
//! values may be all rounding. So the integral over a short gap on each side is found apart.

use super::function::{COARSE, Function, NEIGHBOURHOOD, WIDEST, is_number, spacing};
use super::power_law::Flank;
use crate::arithmetic::{Interval, LARGEST_RATE, bisect, middle};
use crate::halt::shown;

/// A run does not go on towards a pole that has more events than this before it.
const COUNTLESS: f64 = 1e6;
/// The most enclosures that a search for a singular point takes.
const SEARCH_STEPS: u32 = 400;

/// A range that ends or starts at a singular point.
#[derive(Clone, Copy, Debug)]
pub struct Gap {
    pub from: f64,
    pub to: f64,
    /// The singular point.
    pub point: f64,
    /// The end that lies away from it.
    pub outer: f64,
    /// The integral, which is infinite at a pole that is not integrable.
    pub mass: f64,
    /// Whether the values follow no power of the distance, so that the mass is a guess.
    pub is_doubtful: bool,
    /// Whether it is a pole that is not integrable, and that takes countless events to reach.
    pub is_remote: bool,
}

impl Gap {
    /// The constant rate that has its mass.
    pub fn level(&self) -> f64 {
        self.mass / (self.to - self.from)
    }

    /// Why it cannot be passed, as a clause that follows the name of a rate of `variable`.
    pub fn fault(&self, variable: &str) -> Option<String> {
        let point = format!("{variable} = {}", shown(self.point));
        if self.mass.is_infinite() {
            Some(format!(
                "is infinite (inf) at {point}, in a pole that cannot be integrated: {CURE}"
            ))
        } else if self.is_doubtful {
            Some(format!("cannot be integrated at {point}, as it follows no power there: {CURE}"))
        } else {
            None
        }
    }
}

const CURE: &str = "a rate may grow as 1 / distance**p only for p below 0.999. Keep it finite with \
                    a small offset or with sp.Min";

fn is_singular(range: Interval) -> bool {
    !(range.lo > -LARGEST_RATE && range.hi < LARGEST_RATE)
}

/// The first double from which the enclosure up to the next is infinite.
fn first_singular(function: &mut impl Function, from: f64, to: f64, left: &mut u32) -> Option<f64> {
    *left = left.checked_sub(1)?;
    if !is_singular(function.over(from, to)) {
        return None;
    }
    let middle = middle(from, to);
    if !(from < middle && middle < to) {
        return Some(from);
    }
    first_singular(function, from, middle, left)
        .or_else(|| first_singular(function, middle, to, left))
}

/// The first singular point from just before `now` up to `to`.
fn first_point(function: &mut impl Function, now: f64, to: f64) -> Option<f64> {
    let next = now.next_up();
    if !is_number(function.at(now)) {
        return Some(now);
    }
    if !is_number(function.at(next)) {
        // The mere start of a range without values is none.
        let beyond = next + WIDEST * spacing(function, next);
        let is_point = is_singular(function.over(now, next)) || is_number(function.at(beyond));
        return is_point.then_some(next);
    }
    let first = first_singular(function, now, to, &mut { SEARCH_STEPS });
    if first == Some(now) {
        return first;
    }
    // A condition such as `t > 1` lets a rate start one double after its pole.
    let before = now - spacing(function, now);
    if is_singular(function.over(before, now)) {
        return Some(bisect(before, now, |x| !is_singular(function.over(x, now))).0);
    }
    // Enclosures may be infinite for some way on both sides of the point.
    let (first, reach) = (first?, NEIGHBOURHOOD * function.span());
    let mut singular = |x: f64| is_singular(function.over(x, x.next_up()));
    let mut distances = std::iter::successors(Some(first.next_up() - first), |x| Some(16.0 * x));
    let beyond = distances.find(|&distance| distance > reach || !singular(first + distance))?;
    if beyond > reach {
        return Some(first.next_up());
    }
    Some(first.midpoint(bisect(first, first + beyond, |x| !singular(x)).1))
}

/// Whether the range of a function from `now` on rules out a singular point that matters.
pub fn is_regular(function: &impl Function, range: Interval, now: f64) -> bool {
    !range.undefined && range.magnitude().hi * spacing(function, now) <= COARSE
}

/// Whether the `start` of a gap that was found before lies in a window, with no singular point on
/// the way to it. That spares a search. If the gap is gone, the window is merely cut short.
pub fn leads_to(function: &mut impl Function, (now, to): (f64, f64), start: f64) -> bool {
    now < start && start < to && is_regular_until(function, now, start)
}

#[cold]
fn is_regular_until(function: &mut impl Function, now: f64, start: f64) -> bool {
    !is_singular(function.over(now - spacing(function, now), start))
}

/// The next gap, if the `range` of a function from `now` to `to` suggests a singular point and
/// there is one. The gap starts at `now` or later, and ends at `until` or earlier.
pub fn next_gap(
    function: &mut impl Function,
    range: Interval,
    (now, to): (f64, f64),
    until: f64,
) -> Option<Gap> {
    if is_regular(function, range, now) || to == f64::INFINITY {
        return None;
    }
    search(function, range.magnitude().hi, now, to, until)
}

#[cold]
fn search(function: &mut impl Function, height: f64, now: f64, to: f64, until: f64) -> Option<Gap> {
    let span = function.span();
    let is_crowded = is_number(height) && height * span > COUNTLESS;
    let ahead = if is_crowded { NEIGHBOURHOOD * span } else { 0.0 };
    let ahead = ahead.max(2.0 * WIDEST * spacing(function, to));
    let point = first_point(function, now, (to + ahead).min(until).max(to))?;
    let side = Flank::new(function, point, if point > now { -1.0 } else { 1.0 })?;
    let (from, to, near, far) = if point > now {
        let (from, to) = (now.max(point - side.width), point.min(until));
        (from, to, point - to, point - from)
    } else {
        let to = until.min(point + side.width);
        (now, to, 0.0, to - point)
    };
    // What holds for the point alone has no mass. That of the pole is taken from the next double.
    let is_point = near == 0.0 && point <= now && far <= spacing(function, point);
    let mut mass = if is_point { 0.0 } else { side.mass(function, far) };
    if near > 0.0 {
        mass -= side.mass(function, near);
    }
    let outer = if point > now { from } else { to };
    let is_remote = mass.is_infinite() && function.at(outer) * far > COUNTLESS;
    let gap = Gap { from, to, point, outer, mass, is_doubtful: side.is_doubtful, is_remote };
    (from < to && !mass.is_nan()).then_some(gap)
}

/// The value next to an isolated point, on the side of a `direction`, if it is integrable there.
#[cold]
pub fn value_beside(function: &mut impl Function, point: f64, direction: f64) -> Option<f64> {
    let side = Flank::new(function, point, direction)?;
    side.mass(function, side.width).is_finite().then_some(side.nearest)
}

/// How a function stands to its next singular point.
pub enum Approach {
    Inside(Gap),
    /// A gap starts at this place.
    Before(f64),
}

pub type Approached<Fault> = Result<Option<Approach>, Fault>;
