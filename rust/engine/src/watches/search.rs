//! Finding the first instant in a window at which something changes.
//!
//! The search bisects with enclosures, down to neighbouring doubles. So it finds a change that is
//! undone a moment later, however long the window is.

use crate::arithmetic::{bisect, middle};
use crate::world::World;

/// After this many enclosures, a search reports how far it came.
const BUDGET: u32 = 2048;
/// Where rounding keeps enclosures from deciding, pieces are passed on the word of their ends. They
/// grow by this factor, up to these shares of the step or the time: for a number, and for a NaN.
const COARSENING: f64 = 1.25;
const COARSEST_OF_STEP: (f64, f64) = (1.0 / 4096.0, 1.0 / 16.0);
const COARSEST_OF_TIME: (f64, f64) = (1e-9, 1e-4);
/// How many pieces it passes so before it gives up.
const MOST_UNDECIDED: u32 = 200_000;
/// Along the flow, bisection of points may guess so many changes. A guess is the first change if an
/// enclosure clears all of the way to it but this share.
const GUESSES: (u32, f64) = (4, 1e-12);
/// For so many ulps beside a change, rounding leaves enclosures along the flow undecided.
const BLURRED: f64 = 256.0;

pub enum Found {
    Change(f64),
    /// There is none up to this time, and the rest is still to be searched.
    NoneUntil(f64),
    Nothing,
    /// From this time on, enclosures stay undecided.
    Undecided(f64),
}

/// What an enclosure says of a piece.
#[derive(Clone, Copy, PartialEq)]
pub enum Verdict {
    Unchanged,
    Open,
    MayBeNan,
}

/// How much of each end of a piece an enclosure need not clear.
fn blur(end: f64, length: f64) -> f64 {
    let blur = BLURRED * f64::EPSILON * end.abs();
    if 4.0 * blur < length { blur } else { 0.0 }
}

/// The first time after now at which `differs` holds: in the present step if it is `on_flow`,
/// and else in the run. `judge` gets a piece, and the number of those before it.
pub fn first_change(
    world: &mut World,
    on_flow: bool,
    judge: impl Fn(&mut World, f64, f64, u32) -> Verdict,
    differs: impl Fn(&mut World, f64) -> bool,
) -> Found {
    let step = &world.state.trajectory;
    let until = if on_flow { step.end } else { world.request.t_end }.min(f64::MAX);
    let length = if on_flow { until - step.start } else { world.request.span().min(1.0) };
    // Up to `from` there is no change. The ends of the pieces still to search are stacked.
    let (mut from, mut ends, mut depth) = (world.state.time, [until; 66], 1);
    let (mut resolution, mut pieces, mut undecided) = (0.0, 0, 0);
    let (mut guesses, mut may_guess) = (if on_flow { GUESSES.0 } else { 0 }, true);
    while depth > 0 && from < until {
        let to = ends[depth - 1];
        let start =
            if on_flow && from == world.state.time { from + blur(from, to - from) } else { from };
        let verdict = judge(world, start, to, pieces);
        pieces += 1;
        if verdict == Verdict::Unchanged {
            if pieces > BUDGET && depth > 1 {
                return Found::NoneUntil(to);
            }
            if to - from > 64.0 * resolution {
                resolution = 0.0;
            }
            (from, depth, may_guess) = (to, depth - 1, true);
            continue;
        }
        let can_halve = to - from > resolution && from.next_up() < to && depth < ends.len();
        if (may_guess && guesses > 0 || !can_halve) && differs(world, to) {
            let (same, other) = bisect(from, to, |time| differs(world, time));
            let end = same - blur(same, same - from).max(GUESSES.1 * (same - from));
            if !can_halve || start < end && judge(world, start, end, pieces) == Verdict::Unchanged {
                return Found::Change(other);
            }
            (guesses, may_guess) = (guesses - 1, false);
        }
        if can_halve {
            ends[depth] = if on_flow { from.midpoint(to) } else { middle(from, to) };
            depth += 1;
            continue;
        }
        undecided += 1;
        if undecided > MOST_UNDECIDED {
            return Found::Undecided(from);
        }
        let scale = to.abs().max(length);
        let (span, shares) =
            if on_flow { (length, COARSEST_OF_STEP) } else { (scale, COARSEST_OF_TIME) };
        let coarsest = span * if verdict == Verdict::MayBeNan { shares.1 } else { shares.0 };
        resolution = (COARSENING * resolution).max(4.0 * scale * f64::EPSILON).min(coarsest);
        (from, depth) = (to, depth - 1);
    }
    Found::Nothing
}
