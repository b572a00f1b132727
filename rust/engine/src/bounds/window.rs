//! The window over which thinning trusts a derived bound: of a rate, a hazard or a kernel.

use super::branch_and_bound::find_edge;
use super::function::{Function, narrowed};
use super::singularity::{Approach, Approached, Gap};
use crate::arithmetic::{Interval, LARGEST_RATE};

/// A window is shortened if its bounds leave more candidates than this in doubt.
const WASTE: f64 = 1.0;
/// The derivative is worth its cost only if they leave more than this.
pub const WASTE_TO_REFINE: f64 = 0.5;
/// A rate whose upper bound is this close to its value at the start of the window falls.
const TIGHT: f64 = 1.25;
/// How often a window is halved in search of an invalid rate.
pub const DEPTH: u32 = 30;
/// A rate that is 0 this late stays 0, even if its formula turns into infinity times 0.
pub const DISTANT_FUTURE: f64 = 1e30;

/// A window that reaches a gap, and is too wide for its bounds, keeps this share of its length.
pub const SHORT_OF_GAP: f64 = 15.0 / 16.0;

/// A function that is thinned.
pub trait Rate: Function + Sized {
    type Fault;

    /// Whether the first rejected candidate renews the bound, so that a falling rate can keep a
    /// long window.
    const RENEWS_AT_REJECTION: bool = false;

    /// The value, if it is valid.
    fn checked(&mut self, place: f64) -> Result<f64, Self::Fault>;

    /// Looks for a singular point, given the range over a window.
    fn approach(&mut self, range: Interval, window: (f64, f64)) -> Approached<Self::Fault>;

    fn depth(&self) -> u32 {
        DEPTH
    }

    /// The range, narrowed by the derivative where that can pay.
    fn enclose(&mut self, from: f64, to: f64) -> Interval {
        let range = self.over(from, to);
        let is_loose = range.lo < 0.0 || waste(range, to - from) > WASTE_TO_REFINE;
        let is_smooth = !range.jumps && !range.undefined && to < f64::INFINITY;
        match (is_loose && is_smooth).then(|| self.slope(from, to)).flatten() {
            Some(slope) => {
                narrowed(range, slope, (from, to), |place| Interval::point(self.at(place)))
            }
            None => range,
        }
    }
}

/// `lower <= rate <= upper` from the place at which it was made until `end`.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub upper: f64,
    pub lower: f64,
    /// Infinite if it reaches its limit.
    pub end: f64,
    /// The length to try next.
    pub length: f64,
}

/// What starts at a place.
pub enum Ahead {
    Window(Window),
    Gap(Gap),
    /// The enclosure is infinite up to this next double, and at no isolated point.
    Unbounded(f64),
}

/// The number of candidates that a range leaves in doubt over a length.
pub fn waste(range: Interval, length: f64) -> f64 {
    let doubt = range.hi - range.lo.max(0.0);
    if doubt <= 0.0 { 0.0 } else { doubt * length }
}

pub fn may_be_invalid(range: Interval) -> bool {
    range.lo < 0.0 || range.undefined
}

/// Bounds a rate from `now` on and up to `limit` at most, trying a window of `length` first.
pub fn window<R: Rate>(rate: &mut R, now: f64, limit: f64, length: f64) -> Result<Ahead, R::Fault> {
    let (mut length, mut value, mut has_looked, mut gap_start) =
        (length, None, false, f64::INFINITY);
    loop {
        let end = (now + length).max(now.next_up()).min(limit).min(gap_start);
        let (range, span) = (rate.enclose(now, end), end - now);
        if range.hi <= 0.0 && now > DISTANT_FUTURE && limit == f64::INFINITY || now == f64::MAX {
            return Ok(Ahead::Window(Window {
                upper: 0.0,
                lower: 0.0,
                end: f64::INFINITY,
                length,
            }));
        }
        let is_shortest = end <= now.next_up();
        if !has_looked || is_shortest {
            has_looked = span < f64::INFINITY;
            match rate.approach(range, (now, end))? {
                Some(Approach::Inside(gap)) => return Ok(Ahead::Gap(gap)),
                Some(Approach::Before(start)) if start < end => {
                    gap_start = start;
                    continue;
                }
                _ => {}
            }
        }
        let (is_finite, is_clear, doubt) =
            (range.hi < LARGEST_RATE, !may_be_invalid(range), waste(range, span));
        let is_kept = is_finite && is_clear && doubt <= WASTE || {
            let value = *value.insert(value.map_or_else(|| rate.checked(now), Ok)?);
            let falls = R::RENEWS_AT_REJECTION && is_clear && range.hi <= TIGHT * value;
            is_finite
                && (is_clear || span < f64::INFINITY)
                && (doubt <= WASTE || is_shortest || falls)
        };
        if is_kept {
            let length = length.max(span * if doubt < 0.1 * WASTE { 4.0 } else { 1.25 });
            let lower = if is_clear { range.lo.max(0.0) } else { 0.0 };
            // A fault is raised when the window is renewed there, unless something comes first.
            let end =
                match (!is_clear && end > now).then(|| first_invalid(rate, now, end)).flatten() {
                    Some((_, invalid)) => invalid,
                    None if end >= limit => f64::INFINITY,
                    None => end,
                };
            return Ok(Ahead::Window(Window { upper: range.hi.max(0.0), lower, end, length }));
        }
        if is_shortest {
            return Ok(Ahead::Unbounded(end));
        }
        // The doubt in the rate grows about as the length, so the waste as its square.
        length = match span {
            f64::INFINITY => now.abs().max(1.0).min(0.5 * (f64::MAX - now)),
            _ if end == gap_start && span > 16.0 * (end.next_up() - end) => span * SHORT_OF_GAP,
            _ if is_finite => span * (0.7 * (WASTE / doubt).sqrt()).clamp(0.0625, 0.5),
            _ => span * 0.0625,
        };
    }
}

/// The places on both sides of where a rate that is valid at `from` turns invalid, if that is found.
pub fn first_invalid<R: Rate>(rate: &mut R, from: f64, to: f64) -> Option<(f64, f64)> {
    let priority = |rate: &mut R, from, to| invalidity(rate.enclose(from, to));
    let depths = (rate.depth(), DEPTH);
    find_edge(rate, (from, to), depths, priority, |rate, place| rate.checked(place).is_err())
}

/// Positive if a range may hold an invalid rate, and larger if that is likelier.
pub fn invalidity(range: Interval) -> f64 {
    if range.undefined { f64::INFINITY } else { -range.lo }
}
