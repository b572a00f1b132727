//! Drawing from a curve by thinning, over windows of age on which it is enclosed.

use super::curve::{Fault, HazardCurve, OLDEST, trial_length};
use crate::bounds::{Ahead, Rate, Window, window};
use crate::halt::{Explained, shown};
use crate::program::Distribution;
use crate::state::Period;
use crate::world::World;

/// The windows of one stage. Any more are better spent once their time has come.
const STAGE: u32 = 24;
/// The stages after which the draw of a delay is given up.
const MOST_STAGES: u32 = 100_000;

/// What is next for a clock, at an age.
#[derive(Clone, Copy, Debug)]
pub enum Due {
    Fires(f64),
    /// There is no event before this age, at which it must be looked at again.
    Review(f64),
}

impl Due {
    pub const NEVER: Self = Self::Fires(f64::INFINITY);
}

impl HazardCurve<'_, '_> {
    /// Looks for an event from `age` on, and stops at `until` or earlier.
    pub fn thin(&mut self, age: f64, until: f64) -> Result<Due, Fault> {
        if age >= until {
            return Ok(Due::Review(until));
        }
        let (mut age, mass) = self.onset(age);
        if mass > 0.0 && self.world.random.exponential() < mass {
            return Ok(Due::Fires(age.min(until)));
        }
        let (mut length, mut windows) = (trial_length(age, self.checked(age)?, 2.0), 0);
        self.until = until;
        while age < until && windows < STAGE {
            age = match window(self, age, until, length)? {
                Ahead::Gap(gap) => match self.world.random.exponential() / gap.mass {
                    share @ ..1.0 => return Ok(Due::Fires(age + share * (gap.to - age))),
                    _ => gap.to,
                },
                Ahead::Unbounded(_) if self.ends_at(age)? => return Ok(Due::Fires(age)),
                Ahead::Unbounded(end) => end,
                Ahead::Window(window) => {
                    let end = window.end.min(until);
                    if let Some(age) = self.first_accepted(age, window)? {
                        return Ok(Due::Fires(age));
                    }
                    (length, windows) = (window.length, windows + 1);
                    if window.upper > 0.0 && window.upper * (end - age) < 1e-3 {
                        length = length.max(trial_length(end, window.upper, 0.5));
                    }
                    end
                }
            };
        }
        Ok(Due::Review(age.min(until)))
    }

    /// The first candidate of a window that is accepted.
    fn first_accepted(&mut self, from: f64, window: Window) -> Result<Option<f64>, Fault> {
        let (Window { lower, upper, .. }, to) = (window, window.end.min(self.until));
        if !(upper > 0.0) {
            return Ok(None);
        }
        let mut wait = 0.0;
        loop {
            wait += self.world.random.exponential() / upper;
            if wait >= to - from {
                break;
            }
            let (age, height) = (from + wait, self.world.random.uniform() * upper);
            if height < lower {
                return Ok(Some(age));
            }
            let rate = self.checked(age)?;
            if (rate - upper) * (to - from) > 1e-6 && rate > upper * (1.0 + 1e-6) {
                let (rate, bound) = (shown(rate), shown(upper));
                let cause = format!("its hazard of {rate} passes the derived bound of {bound}");
                return Err(Fault { age, cause });
            }
            if height < rate {
                return Ok(Some(age));
            }
            self.world.record.stats.rejected += 1;
        }
        Ok(None)
    }
}

/// Draws a delay or a mark from a law that has a curve, given its values.
pub fn sample_curve(
    world: &mut World,
    from: &Distribution,
    member: u32,
    values: &[f64],
) -> Explained<f64> {
    let (arguments, captured) = values.split_at(from.arguments.outputs().len());
    let (atom, now) = (from.law.sample(arguments, &mut world.random), world.state.time);
    let mut curve =
        HazardCurve::new(world, (from, member), captured, Period::default(), (now, now));
    let (mut age, until) = (0.0, atom.min(OLDEST));
    for _ in 0..MOST_STAGES {
        match curve.thin(age, until).map_err(|fault| fault.cause)? {
            Due::Fires(age) => return Ok(age),
            Due::Review(reached) if reached < until => age = reached,
            Due::Review(_) => return Ok(atom),
        }
    }
    Err(format!("its hazard is too far below its enclosure, up to the age {}", shown(age)))
}
