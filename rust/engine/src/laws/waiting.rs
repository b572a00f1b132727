//! A law as that of a clock: its cumulative hazard, its atoms and its last value.
//!
//! A named law has these in closed form. Truncations and mixtures have them from their chances.

use std::f64::consts::LN_2;

use super::definition::Window;
use super::law::{Form, Law, View};
use super::named::Named;
use super::roots::{age_at_level, halfway};
use super::windows::Event;
use crate::special::log_fired;

const INF: f64 = f64::INFINITY;

/// The last value of a law, beyond which a clock is overdue.
#[derive(Clone, Copy)]
pub struct Last {
    pub age: f64,
    pub is_atom: bool,
}

fn from(age: f64) -> Event {
    Event::Within((age, INF))
}

impl Law {
    /// Whether it has one value, which leaves nothing to chance.
    #[inline]
    pub fn is_certain(&self) -> bool {
        matches!(self.form, Form::Named(Named::Fixed))
    }

    /// Whether it is given as a hazard and atoms that each have a probability on being reached.
    #[inline]
    pub fn is_hazard(&self) -> bool {
        matches!(self.form, Form::Named(Named::Hazard))
    }

    /// Whether a waiting time can take single ages with positive probability.
    #[inline]
    pub fn has_atoms(&self) -> bool {
        let is_atomic = |form: &Form| match form {
            Form::Named(named) => named.has_atoms(),
            other => matches!(other, Form::Empirical(_)),
        };
        if let Form::Named(named) = self.form { named.has_atoms() } else { self.holds(&is_atomic) }
    }

    /// Whether it can take any other ages.
    pub fn has_density(&self) -> bool {
        self.holds(&|form| matches!(form, Form::Named(named) if *named != Named::Fixed))
    }

    /// Whether it has a last value for some arguments.
    #[inline]
    pub fn may_end(&self) -> bool {
        !matches!(self.form, Form::Named(named) if !matches!(named, Named::Uniform | Named::Fixed))
    }

    #[inline]
    pub fn last(&self, a: &[f64]) -> Option<Last> {
        let age = self.may_end().then(|| self.support(a).1).filter(|&age| age < INF)?;
        Some(Last { age, is_atom: self.first_atom(a, (age, age)).is_some() })
    }

    /// The hazard without its atoms, if that is the same at all ages.
    #[inline]
    pub fn constant_hazard(&self, a: &[f64]) -> Option<f64> {
        (self.is_memoryless() || self.is_hazard()).then(|| a[0])
    }

    /// The first age within a window that has an atom.
    fn first_atom(&self, a: &[f64], (low, high): Window) -> Option<f64> {
        match self.view(a) {
            View::Leaf(named, a) => Some(named.next_atom(a, low)?.0).filter(|&at| at <= high),
            View::Truncated(own, part, a) => part.first_atom(a, (low.max(own.0), high.min(own.1))),
            View::Mixture(weights) => (self.components(a, weights))
                .filter_map(|(_, part, a)| part.first_atom(a, (low, high)))
                .reduce(f64::min),
        }
    }

    /// The first atom at or after `age`, and the probability of firing there on reaching it.
    pub fn next_atom(&self, a: &[f64], age: f64) -> Option<(f64, f64)> {
        if let View::Leaf(named, a) = self.view(a) {
            return named.next_atom(a, age);
        }
        let at = self.first_atom(a, (age, INF))?;
        let [here, later] =
            [Event::Within((at, at)), from(at.next_up())].map(|event| self.log_chance(a, event));
        Some((at, 1.0 / (1.0 + (later - here).exp())))
    }

    /// For a `Hazard`, the first age of an atom from `age` on, even if its probability is 0 for now.
    pub fn next_atom_age(&self, a: &[f64], age: f64) -> Option<f64> {
        let ages = a.iter().skip(1).step_by(2).filter(|_| self.is_hazard());
        ages.copied().filter(|&at| at >= age).reduce(f64::min)
    }

    /// That the wait is longer than `age`.
    fn beyond(&self, a: &[f64], age: f64) -> Event {
        from(if self.first_atom(a, (age, age)).is_some() { age.next_up() } else { age })
    }

    /// `-ln P(T > age)`.
    pub fn cumulative(&self, a: &[f64], age: f64) -> f64 {
        if let View::Leaf(named, a) = self.view(a) {
            return named.cumulative(a, age);
        }
        match -self.log_chance(a, self.beyond(a, age)) {
            // Only the chance of having fired has the digits of a small level.
            ..LN_2 => -log_fired(-self.log_chance(a, Event::Within((-INF, age)))),
            level => level,
        }
    }

    /// `-ln P(T >= age)`, which leaves out an atom at `age`.
    pub fn cumulative_before(&self, a: &[f64], age: f64) -> f64 {
        match self.view(a) {
            View::Leaf(named, a) => named.cumulative_before(a, age),
            _ if self.first_atom(a, (age, age)).is_some() => self.cumulative(a, age.next_down()),
            _ => self.cumulative(a, age),
        }
    }

    /// The hazard without its atoms. It is infinite from a last value on that is no atom.
    pub fn hazard(&self, a: &[f64], age: f64) -> f64 {
        if let View::Leaf(named, a) = self.view(a) {
            return named.hazard(a, age);
        }
        match self.log_chance(a, from(age)) {
            f64::NEG_INFINITY if self.last(a).is_some_and(|last| last.is_atom) => 0.0,
            f64::NEG_INFINITY => INF,
            survival => (self.log_chance(a, Event::Near(age)) - survival).exp(),
        }
    }

    /// The least age whose `cumulative` is at least `level`, or `+inf` if there is none.
    pub fn invert(&self, a: &[f64], level: f64) -> f64 {
        if let View::Leaf(named, a) = self.view(a) {
            return named.invert(a, level);
        }
        if level > -self.log_never(a) {
            return INF;
        }
        // The bracket is narrowed until it holds no atom.
        let (mut low, mut high) = self.support(a);
        let mut unseen = (low, high);
        while let Some(first) = self.first_atom(a, unseen) {
            let middle = halfway(first, unseen.1);
            let Some(at) = self.first_atom(a, (middle, unseen.1)) else {
                let is_alone = self.first_atom(a, (first.next_up(), middle)).is_none();
                unseen.1 = if is_alone { first } else { middle };
                continue;
            };
            if self.cumulative(a, at) < level {
                (low, unseen.0) = (at, at.next_up());
            } else if self.cumulative_before(a, at) < level {
                return at;
            } else {
                (high, unseen.1) = (at, at.next_down());
            }
        }
        age_at_level(|age| (self.cumulative(a, age), self.hazard(a, age)), level, (low, high), 1.0)
    }

    /// The stretches between two ages that hold no atom, as far as a last atom.
    fn stretches(&self, a: &[f64], (start, to): Window) -> impl Iterator<Item = Window> {
        let to = self.last(a).filter(|last| last.is_atom).map_or(to, |last| last.age.min(to));
        let after = move |start: f64| {
            (start < to).then(|| (start, self.first_atom(a, (start.next_up(), to)).unwrap_or(to)))
        };
        std::iter::successors(after(start).filter(|_| self.has_density()), move |&(_, end)| {
            after(end)
        })
    }

    /// The integral of the hazard, without its atoms, between two ages. Not for a `Hazard`.
    pub fn integral(&self, a: &[f64], ages: Window) -> f64 {
        let between = |(start, end): Window| match self.cumulative_before(a, end) {
            f64::INFINITY => INF,
            total => (total - self.cumulative(a, start)).max(0.0),
        };
        if self.has_atoms() { self.stretches(a, ages).map(between).sum() } else { between(ages) }
    }

    /// Adds the derivatives, by each argument, of the log of an event's chance given another.
    fn add_conditional_slopes(&self, a: &[f64], [event, given]: [Event; 2], slopes: &mut [f64]) {
        if self.log_chance(a, event) > -INF {
            self.add_slopes(a, event, 1.0, slopes);
            self.add_slopes(a, given, -1.0, slopes);
        }
    }

    /// Adds those of minus the `integral`.
    pub fn add_survival_slopes(&self, a: &mut [f64], ages: Window, slopes: &mut [f64]) {
        self.move_inside(a);
        for (start, end) in self.stretches(a, ages) {
            self.add_conditional_slopes(a, [from(end), self.beyond(a, start)], slopes);
        }
    }

    /// Adds those of the log of the `hazard`.
    pub fn add_hazard_slopes(&self, a: &mut [f64], age: f64, slopes: &mut [f64]) {
        self.move_inside(a);
        self.add_conditional_slopes(a, [Event::Near(age), from(age)], slopes);
    }

    /// Adds those of the log of the probability that an atom fires, or that it does not.
    pub fn add_atom_slopes(&self, a: &mut [f64], age: f64, fires: bool, slopes: &mut [f64]) {
        self.move_inside(a);
        let outcome = if fires { Event::Within((age, age)) } else { from(age.next_up()) };
        self.add_conditional_slopes(a, [outcome, from(age)], slopes);
    }
}
