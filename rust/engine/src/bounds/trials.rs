//! Finding the length of a window that many rates share, by trials.

use super::window::DISTANT_FUTURE;
use crate::arithmetic::lesser;

/// How often a window is shortened, and the least share of the time that it may span.
const MOST_TRIALS: u32 = 24;
const SHORTEST: f64 = 1e-9;

/// The end of the first window from `now`, to `limit` at most, that passes a trial. One that fails gives
/// the length to try next.
#[inline(always)]
pub fn first_window(
    (now, limit): (f64, f64),
    length: &mut f64,
    mut trial: impl FnMut(f64) -> Result<(), f64>,
) -> Option<f64> {
    for _ in 0..MOST_TRIALS {
        let end = lesser(now + *length, limit);
        if end - now <= SHORTEST * now.abs() && (end < limit || end >= DISTANT_FUTURE) {
            break;
        }
        match trial(end) {
            Ok(()) => return Some(end),
            Err(shorter) => *length = shorter,
        }
    }
    None
}
