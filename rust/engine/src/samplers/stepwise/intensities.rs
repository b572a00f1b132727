//! Intensities that are step functions of time.

use crate::halt::Outcome;
use crate::world::World;

/// The rates of all channels from now on, if no event comes and no state changes.
///
/// The times that it is asked about never go back.
pub trait Intensities {
    fn new(world: &mut World) -> Self;

    /// The rate of a channel at a time that the run has reached, and until when it stays so.
    fn piece(&mut self, world: &mut World, channel: u32, now: f64) -> Outcome<(f64, f64)>;

    /// When the integral of a rate from the world's time reaches `area`, or the rate turns invalid.
    fn invert(&mut self, world: &mut World, channel: u32, area: f64) -> f64;

    /// Sees an event of the sampler's just before the world does.
    fn add_event(&mut self, _world: &mut World, _channel: u32, _changed: &mut Vec<u32>) {}

    /// Takes in what the world has done, and adds the channels whose future that has changed.
    fn update(&mut self, _world: &mut World, _changed: &mut Vec<u32>) {}

    /// Leaves the history terms as if the world had kept them.
    fn restore_history(&self, _world: &mut World) {}

    /// Whether any change may be ahead that the agenda does not have.
    fn has_changes(&self) -> bool {
        false
    }
}

/// When the integral of a constant rate from `now` reaches `area`, if it does before `until`.
/// If not, `area` loses that integral.
#[inline(always)]
pub fn cross(area: &mut f64, rate: f64, now: f64, until: f64) -> Option<f64> {
    if rate > 0.0 {
        let whole = rate * (until - now);
        if *area < whole {
            let time = now + *area / rate;
            let is_rounded_up = time >= until && time < f64::INFINITY;
            return Some(if is_rounded_up { until.next_down() } else { time });
        }
        *area -= whole;
    }
    None
}
