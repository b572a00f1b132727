//! A named law within a window of its values: the chance of that, its derivatives, and draws.
//!
//! All is in logarithms, and from the nearer tail, so that a window may lie however far out.

use super::categorical;
use super::definition::Window;
use super::empirical::samples_within;
use super::named::Named;
use super::roots::{halfway, root};
use crate::random::Random;
use crate::special::{gauss_mean, log_fired, log_ratio, log_sum};

const INF: f64 = f64::INFINITY;
/// The draws of the whole law that are tried before one is made by inversion.
const TRIES: u32 = 8;
/// The probabilities of up to this many counts are added one by one.
const FEW_COUNTS: f64 = 8.0;

/// What has a chance.
#[derive(Clone, Copy)]
pub enum Event {
    Within(Window),
    /// The density at a value, without atoms.
    Near(f64),
}

fn counts((least, most): Window) -> impl Iterator<Item = f64> {
    (0..=(most - least) as u32).map(move |k| least + f64::from(k))
}

impl Named {
    /// The least and the greatest of its values within a window, if it has any.
    pub fn ends(self, a: &[f64], window: Window) -> Option<Window> {
        if self == Self::Empirical {
            let samples = samples_within(a, window);
            return Some((*samples.first()?, *samples.last()?));
        }
        let support = self.support(a);
        let (least, most) = (window.0.max(support.0), window.1.min(support.1));
        if self.is_count() {
            return (least.ceil() <= most.floor() && least < INF)
                .then(|| (least.ceil(), most.floor()));
        }
        let has_point = self.has_atoms() || most == INF && self.log_never(a) > -INF;
        (least < most || least == most && has_point).then_some((least, most))
    }

    fn is_continuous(self) -> bool {
        !(self.is_count() || self.has_atoms())
    }

    pub fn log_chance(self, a: &[f64], event: Event) -> f64 {
        match event {
            Event::Near(x) if self.is_continuous() => self.log_density(a, x),
            Event::Near(_) => -INF,
            Event::Within(window) => {
                self.ends(a, window).map_or(-INF, |at| self.log_between(a, at))
            }
        }
    }

    fn log_between(self, a: &[f64], (least, most): Window) -> f64 {
        let support = self.support(a);
        if support == (least, most) {
            return 0.0;
        } else if self == Self::Empirical {
            return log_ratio(samples_within(a, (least, most)).len() as f64, a.len() as f64);
        } else if least == INF {
            return self.log_never(a);
        } else if self.is_count() && most - least < FEW_COUNTS {
            return log_sum(counts((least, most)).map(|k| self.log_density(a, k)));
        }
        let [before, from] = self.log_tails(a, least - f64::from(self.is_count()));
        let [until, after] = self.log_tails(a, most);
        let (outer, inner) = if from < until { (from, after) } else { (until, before) };
        let is_narrow = most - least < 0.01 * (least - support.0).min(support.1 - most);
        if outer == -INF {
            outer
        } else if outer - inner < 1e-3 && is_narrow && !self.is_count() {
            // The tails would cancel.
            let top = self.log_density(a, least);
            let mean = gauss_mean(|x| (self.log_density(a, x) - top).exp(), least, most - least);
            top + ((most - least) * mean).ln()
        } else {
            outer + log_fired((outer - inner).max(0.0))
        }
    }

    /// Adds `weight` times the derivatives of `log_chance`, which is finite, by each argument.
    pub fn add_slopes(self, a: &[f64], event: Event, weight: f64, slopes: &mut [f64]) {
        let mut add = |factor: f64, parts: [f64; 2]| {
            for (slope, part) in slopes.iter_mut().zip(parts).filter(|_| factor != 0.0) {
                *slope += weight * factor * part;
            }
        };
        let window = match event {
            Event::Near(x) => return add(1.0, self.score(a, x)),
            Event::Within(window) => window,
        };
        let Some((least, most)) = self.ends(a, window).filter(|_| !self.has_atoms()) else {
            return;
        };
        if self == Self::Categorical {
            return categorical::add_slopes(a, least as usize..=most as usize, weight, slopes);
        } else if least == most {
            return add(1.0, self.score(a, least));
        }
        let chance = self.log_between(a, (least, most));
        for (end, sign) in [(least - f64::from(self.is_count()), 1.0), (most, -1.0)] {
            let (scale, parts) = self.survival_slopes(a, end);
            add(sign * (scale - chance).exp(), parts);
        }
    }

    /// Draws a value on the condition that it lies in a window, which has a chance.
    pub fn sample_within(self, a: &[f64], window: Window, random: &mut Random) -> f64 {
        if self == Self::Empirical {
            return self.sample(samples_within(a, window), random);
        }
        let mut tried = (0..TRIES).map(|_| self.sample(a, random));
        if let Some(x) = tried.find(|x| (window.0..=window.1).contains(x)) {
            return x;
        }
        let (least, mut most) = self.ends(a, window).expect("the window has been checked");
        if most == INF && self.log_never(a) > -INF {
            if self.log_between(a, (least, most)) - random.exponential() < self.log_never(a) {
                return INF;
            }
            most = f64::MAX;
        }
        self.invert_within(a, (least, most), random.exponential())
    }

    /// The value beyond which, as seen from the likelier end, lies the share `e^-level` of a window.
    fn invert_within(self, a: &[f64], (least, most): Window, level: f64) -> f64 {
        let (target, unit) =
            (self.log_between(a, (least, most)) - level, f64::from(self.is_count()));
        let is_rising = self.log_density(a, most) > self.log_density(a, least);
        let step = |x: f64| {
            let (rest, sign) = if is_rising { ((least, x), 1.0) } else { ((x + unit, most), -1.0) };
            let chance = self.log_chance(a, Event::Within(rest));
            let (gap, share) = (sign * (chance - target), (self.log_density(a, x) - chance).exp());
            let slope = if self.is_count() { (-sign * share).ln_1p().abs() } else { share };
            (gap, if slope.is_finite() { x - gap / slope } else { f64::NAN })
        };
        let start = if is_rising { most } else { least };
        let start = if start.is_finite() { start } else { halfway(least, most) };
        root(step, (least - unit, most), start, self.is_count())
    }
}
