//! A law as a tree of truncations and mixtures: its checks, draws, densities and their derivatives.

use std::sync::Arc;

use serde::{Deserialize, Deserializer};

use super::categorical::Categorical;
use super::definition::{Definition, EVERYTHING, Window, fault};
use super::named::Named;
use super::windows::Event;
use crate::halt::shown;
use crate::random::Random;
use crate::selection::{pick, sum};
use crate::special::{log_ratio, log_sum};

const INF: f64 = f64::INFINITY;
/// Below this log of a window's chance, rounding would leave few digits of the chances within it.
const LEAST_LOG_CHANCE: f64 = -1e9;

#[derive(Clone, Debug, Deserialize)]
pub struct Law {
    /// How many arguments it takes, with those of its parts.
    pub(super) size: u32,
    pub(super) form: Form,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) enum Form {
    Named(Named),
    /// Sorted samples, which stand for the arguments of the named law.
    Empirical(#[serde(deserialize_with = "shared")] Arc<[f64]>),
    /// Its arguments are the two ends, which belong to it, and then those of its part.
    Truncated(Box<[Law; 1]>),
    /// Its arguments are the weights, and then those of each part.
    Mixture(Box<[Law]>),
}

fn shared<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<[f64]>, D::Error> {
    Vec::deserialize(from).map(Arc::from)
}

/// A law with its arguments.
pub(super) enum View<'a> {
    Leaf(Named, &'a [f64]),
    Truncated(Window, &'a Law, &'a [f64]),
    Mixture(&'a [f64]),
}

fn overlap(a: Window, b: Window) -> Window {
    (a.0.max(b.0), a.1.min(b.1))
}

fn hull(a: Window, b: Window) -> Window {
    (a.0.min(b.0), a.1.max(b.1))
}

fn restricted(event: Event, window: Window) -> Event {
    match event {
        Event::Within(other) => Event::Within(overlap(window, other)),
        Event::Near(x) if (window.0..=window.1).contains(&x) => event,
        Event::Near(_) => Event::Within((INF, -INF)),
    }
}

impl Law {
    #[inline]
    pub(super) fn view<'a>(&'a self, a: &'a [f64]) -> View<'a> {
        match &self.form {
            Form::Named(named) => View::Leaf(*named, a),
            Form::Empirical(samples) => View::Leaf(Named::Empirical, samples),
            Form::Truncated(part) => View::Truncated((a[0], a[1]), &part[0], &a[2..]),
            Form::Mixture(parts) => View::Mixture(&a[..parts.len()]),
        }
    }

    /// How many arguments come before those of its parts, and the parts.
    fn branches(&self) -> (usize, &[Law]) {
        match &self.form {
            Form::Truncated(part) => (2, &part[..]),
            Form::Mixture(parts) => (parts.len(), parts),
            _ => (self.size as usize, &[]),
        }
    }

    /// Each part, and the place of its arguments.
    fn parts(&self) -> impl Iterator<Item = (&Law, std::ops::Range<usize>)> + Clone {
        let (own, parts) = self.branches();
        parts.iter().scan(own, |end, part| {
            let start = std::mem::replace(end, *end + part.size as usize);
            Some((part, start..*end))
        })
    }

    /// The parts of a mixture that have a weight, with the log of their share and their arguments.
    pub(super) fn components<'a>(
        &'a self,
        a: &'a [f64],
        weights: &'a [f64],
    ) -> impl Iterator<Item = (f64, &'a Law, &'a [f64])> {
        let total = sum(weights);
        let weighted = weights.iter().zip(self.parts()).filter(|(weight, _)| **weight > 0.0);
        weighted.map(move |(&weight, (part, at))| (log_ratio(weight, total), part, &a[at]))
    }

    /// Whether it or any law within it passes a test.
    pub(super) fn holds(&self, test: &impl Fn(&Form) -> bool) -> bool {
        test(&self.form) || self.branches().1.iter().any(|part| part.holds(test))
    }

    pub fn is_categorical(&self) -> bool {
        matches!(self.form, Form::Named(Named::Categorical))
    }

    /// Whether it is well formed, and takes this number of arguments.
    pub fn accepts(&self, count: usize) -> bool {
        let (own, parts) = self.branches();
        let is_sound = |part: &Law| {
            !matches!(part.form, Form::Named(Named::Hazard)) && part.accepts(part.size as usize)
        };
        let fits = match &self.form {
            Form::Named(named) => *named != Named::Empirical && named.accepts(count),
            Form::Empirical(samples) => Named::Empirical.accepts(samples.len()) && count == 0,
            _ => !parts.is_empty() && parts.iter().all(is_sound),
        };
        let taken = parts.iter().fold(own, |sum, part| sum + part.size as usize);
        fits && count == taken && count == self.size as usize
    }

    /// Refuses invalid arguments, and a law that does not suit a waiting time or else a mark.
    pub fn check(&self, a: &[f64], waiting: bool) -> Result<(), String> {
        self.check_arguments(a)?;
        if !waiting {
            // A rate of 0 has always given an infinite mark.
            let is_finite = self.is_memoryless() || self.log_never(a) == -INF;
            return if is_finite {
                Ok(())
            } else {
                Err("it can be inf, and a mark is finite".into())
            };
        }
        let is_for_marks = match self.view(a) {
            View::Leaf(named, _) => !named.is_waiting_time(),
            _ => self.holds(&|form| matches!(form, Form::Named(named) if named.is_count())),
        };
        match self.support(a).0 {
            _ if is_for_marks => Err("it is a law for marks, not for a waiting time".into()),
            least @ ..0.0 => {
                Err(format!("it can be {}, and a waiting time is not negative", shown(least)))
            }
            _ => Ok(()),
        }
    }

    fn check_arguments(&self, a: &[f64]) -> Result<(), String> {
        match self.view(a) {
            View::Leaf(named, a) => named.check(a),
            View::Mixture(weights) => {
                Categorical::check(weights)?;
                self.parts().enumerate().try_for_each(|(k, (part, at))| {
                    part.check_arguments(&a[at]).map_err(|fault| format!("in law {k}, {fault}"))
                })
            }
            View::Truncated((low, high), part, a) => {
                part.check_arguments(a).map_err(|fault| format!("in its law, {fault}"))?;
                if !(low < INF) {
                    return Err(fault(&"low", low, &"below inf"));
                } else if !(low <= high) {
                    return Err(fault(&"high", high, &format!("at least its low, {}", shown(low))));
                }
                let lack = match part.log_chance(a, Event::Within((low, high))) {
                    LEAST_LOG_CHANCE.. => return Ok(()),
                    _ if part.ends(a, (low, high)).is_none() => "no values",
                    _ => "a probability below exp(-1e9)",
                };
                Err(format!("its law has {lack} from {} to {}", shown(low), shown(high)))
            }
        }
    }

    /// Draws a value, which is `+inf` for a waiting time that never ends.
    #[inline]
    pub fn sample(&self, a: &[f64], random: &mut Random) -> f64 {
        match self.form {
            Form::Named(named) => named.sample(a, random),
            _ => self.sample_within(a, EVERYTHING, random),
        }
    }

    fn sample_within(&self, a: &[f64], window: Window, random: &mut Random) -> f64 {
        match self.view(a) {
            View::Leaf(named, a) if window == EVERYTHING => named.sample(a, random),
            View::Leaf(named, a) => named.sample_within(a, window, random),
            View::Truncated(own, part, a) => part.sample_within(a, overlap(own, window), random),
            View::Mixture(weights) if window == EVERYTHING => {
                let (part, at) =
                    self.parts().nth(pick(weights, random)).expect("each has a weight");
                part.sample(&a[at], random)
            }
            View::Mixture(weights) => {
                // The first of exponential waits, at rates in proportion to the parts' chances.
                let waits = self.components(a, weights).map(|(share, part, a)| {
                    let chance = share + part.log_chance(a, Event::Within(window));
                    (random.exponential().ln() - chance, part, a)
                });
                let (_, part, a) =
                    waits.min_by(|x, y| x.0.total_cmp(&y.0)).expect("one has weight");
                part.sample_within(a, window, random)
            }
        }
    }

    /// The least and the greatest of its values within a window, if it has any.
    fn ends(&self, a: &[f64], window: Window) -> Option<Window> {
        match self.view(a) {
            View::Leaf(named, a) => named.ends(a, window),
            View::Truncated(own, part, a) => part.ends(a, overlap(own, window)),
            View::Mixture(weights) => {
                self.components(a, weights).filter_map(|(_, x, a)| x.ends(a, window)).reduce(hull)
            }
        }
    }

    pub(super) fn support(&self, a: &[f64]) -> Window {
        match self.view(a) {
            View::Leaf(named, a) => named.support(a),
            _ => self.ends(a, EVERYTHING).unwrap_or((INF, INF)),
        }
    }

    /// A window that holds all values, while each argument lies between its low and its high.
    pub fn range(&self, lows: &[f64], highs: &[f64]) -> Window {
        let of_parts = self.parts().map(|(part, at)| part.range(&lows[at.clone()], &highs[at]));
        let all = of_parts.fold((INF, -INF), hull);
        match &self.form {
            Form::Named(named) => named.range(lows, highs),
            Form::Empirical(samples) => Named::Empirical.support(samples),
            Form::Truncated(_) => overlap(all, (lows[0], highs[1])),
            Form::Mixture(_) => all,
        }
    }

    pub(super) fn log_chance(&self, a: &[f64], event: Event) -> f64 {
        match self.view(a) {
            View::Leaf(named, a) => named.log_chance(a, event),
            View::Truncated(window, part, a) => match part.log_chance(a, restricted(event, window))
            {
                f64::NEG_INFINITY => -INF,
                chance => chance - part.log_chance(a, Event::Within(window)),
            },
            View::Mixture(weights) => log_sum(
                self.components(a, weights).map(|(share, x, a)| share + x.log_chance(a, event)),
            ),
        }
    }

    pub(super) fn log_never(&self, a: &[f64]) -> f64 {
        match self.view(a) {
            View::Leaf(named, a) => named.log_never(a),
            _ => self.log_chance(a, Event::Within((INF, INF))),
        }
    }

    /// The event that a value is: an atom where that has a probability.
    fn event_of(&self, a: &[f64], x: f64) -> Event {
        let atom = Event::Within((x, x));
        if self.log_chance(a, atom) > -INF { atom } else { Event::Near(x) }
    }

    /// The log of the probability of `x` where that is positive, or else of the density at `x`.
    pub fn log_density(&self, a: &[f64], x: f64) -> f64 {
        match self.view(a) {
            View::Leaf(named, a) => named.log_density(a, x),
            _ if x.is_nan() => x,
            _ => self.log_chance(a, self.event_of(a, x)),
        }
    }

    /// Adds the derivatives of a finite `log_density` by each argument. They mean nothing for
    /// those that are ends of its values or whole.
    pub fn add_density_slopes(&self, a: &mut [f64], x: f64, slopes: &mut [f64]) {
        let event = self.event_of(a, x);
        self.move_inside(a);
        self.add_slopes(a, event, 1.0, slopes);
    }

    /// Takes the arguments of its parts a trifle off the edges of their ranges. There a part may
    /// have no chance of an event, and still a share in the derivative.
    pub(super) fn move_inside(&self, a: &mut [f64]) {
        for (part, at) in self.parts() {
            let a = &mut a[at];
            match part.form {
                Form::Named(named) => {
                    named.rules().iter().zip(a).for_each(|((_, rule), x)| *x = rule.inside(*x));
                }
                _ => part.move_inside(a),
            }
        }
    }

    /// Adds `weight` times the derivatives of a finite `log_chance` by each argument.
    pub(super) fn add_slopes(&self, a: &[f64], event: Event, weight: f64, slopes: &mut [f64]) {
        match self.view(a) {
            View::Leaf(named, a) => named.add_slopes(a, event, weight, slopes),
            View::Truncated(window, part, a) => {
                part.add_slopes(a, restricted(event, window), weight, &mut slopes[2..]);
                part.add_slopes(a, Event::Within(window), -weight, &mut slopes[2..]);
            }
            View::Mixture(weights) => {
                let (whole, total) = (self.log_chance(a, event), sum(weights));
                for (k, (part, at)) in self.parts().enumerate() {
                    let own = part.log_chance(&a[at.clone()], event) - whole;
                    slopes[k] += weight * own.exp_m1() / total;
                    let share = (own + log_ratio(weights[k], total)).exp();
                    if share > 0.0 {
                        part.add_slopes(&a[at.clone()], event, weight * share, &mut slopes[at]);
                    }
                }
            }
        }
    }

    /// Whether its hazard is the same at all ages.
    #[inline]
    pub fn is_memoryless(&self) -> bool {
        matches!(self.form, Form::Named(Named::Exponential))
    }
}
