//! Linear flows in closed form.
//!
//! The variables at one index of a system are kept as of a time of their own, and are computed from
//! there when they are read. Only an event that changes them or their coefficients moves that time.

use super::decay::{SharedDecay, scaled};
use super::dynamics::{AtIndex, Dynamics, Motion, ROUNDING, Row, Sum, by_order};
use super::screen::{Screen, Traffic};
use crate::arithmetic::{Interval, greater, lesser};
use crate::lists::Each;
use crate::program::{Element, LinearSystem, entry};
use crate::setup::SystemTables;

#[derive(Clone)]
enum Values {
    Shared(SharedDecay),
    /// For each index, its time and then each variable.
    Apart(Vec<f64>),
    Screened(Box<Screen>),
}

/// What a run keeps of one system.
#[derive(Clone)]
pub struct Solution {
    order: usize,
    /// By entry, and then by index.
    coefficients: Vec<Each<f64>>,
    values: Values,
    /// The errors, by row and then by index, that a stepper has left at the start of the run, and
    /// that time. Empty if it has left none.
    inherited: (Vec<f64>, f64),
    /// When it is next checked for overflow.
    pub growth_check: f64,
    pub traffic: Traffic,
}

impl Solution {
    /// `cells` are those of the whole state.
    pub fn new(system: &LinearSystem, tables: &SystemTables, time: f64, cells: &[f64]) -> Self {
        let (order, size, coefficients) =
            (system.order(), system.size as usize, tables.coefficients.clone());
        let cells = &cells[system.first_cell as usize..][..order * size];
        let own = |index| std::iter::once(time).chain(cells[index..].iter().step_by(size).copied());
        let values = match tables.shared_slope {
            Some(slope) => {
                Values::Shared(SharedDecay::new(slope, coefficients[0].clone(), time, cells))
            }
            None => Values::Apart((0..size).flat_map(own).collect()),
        };
        let (inherited, traffic) = ((Vec::new(), time), Traffic::new(size, time));
        Self { order, coefficients, values, inherited, growth_check: f64::INFINITY, traffic }
    }

    /// Takes the values at the start to be off by these errors, by row and then by index.
    pub fn inherit(&mut self, errors: Vec<f64>) {
        if errors.iter().any(|&error| error > 0.0) {
            self.inherited.0 = errors;
        }
    }

    /// What is left of such an error at a time. It fades as far as the variable's own drift damps it.
    #[inline(always)]
    pub fn inherited_error(&self, row: usize, index: usize, time: f64) -> f64 {
        let (errors, start) = &self.inherited;
        errors.get(row * (errors.len() / self.order) + index).map_or(0.0, |error| {
            error * scaled(lesser(self.at(index).weight(row, row), 0.0), time - start).exp()
        })
    }

    pub fn shared(&self) -> Option<&SharedDecay> {
        if let Values::Shared(shared) = &self.values { Some(shared) } else { None }
    }

    pub fn shared_mut(&mut self) -> Option<&mut SharedDecay> {
        if let Values::Shared(shared) = &mut self.values { Some(shared) } else { None }
    }

    fn at(&self, index: usize) -> AtIndex<'_> {
        AtIndex(&self.coefficients, index)
    }

    /// The columns of a row for all indices, each perhaps as one value.
    pub fn columns(&self, row: usize) -> &[Each<f64>] {
        &self.coefficients[entry(row, 0)..entry(row + 1, 0)]
    }

    /// The time as of which an index is kept, and its variables then.
    #[inline(always)]
    fn held(&self, index: usize) -> (f64, Row<f64>) {
        let held = match &self.values {
            Values::Shared(shared) => shared.held(index),
            Values::Apart(all) => &all[index * (1 + self.order)..][..1 + self.order],
            Values::Screened(screen) => return screen.held(index),
        };
        (held[0], std::array::from_fn(|row| held.get(1 + row).copied().unwrap_or(0.0)))
    }

    /// The first `rows` variables at a time.
    #[inline(always)]
    fn sums(&self, rows: usize, index: usize, time: f64) -> Row<Sum> {
        let (since, values) = self.held(index);
        if time == since {
            return std::array::from_fn(|row| Sum(values[row], 0.0));
        }
        self.at(index).advance(&values[..rows], time - since)
    }

    #[inline(always)]
    pub fn value(&self, row: usize, index: usize, time: f64) -> f64 {
        match &self.values {
            Values::Shared(shared) => shared.value(index, time),
            _ => self.sums(row + 1, index, time)[row].0,
        }
    }

    /// Holds the first `rows` variables from `from` to `to`, which may be infinite.
    fn ranges(&self, rows: usize, index: usize, from: f64, to: f64) -> Row<Interval> {
        self.at(index).ranges(rows, self.sums(rows, index, from).map(Sum::range), to - from)
    }

    pub fn enclose(&self, row: usize, index: usize, from: f64, to: f64) -> Interval {
        if from == to {
            return Interval::point(self.value(row, index, from));
        }
        self.ranges(row + 1, index, from, to)[row]
    }

    /// Holds the derivative in time.
    pub fn enclose_slope(&self, row: usize, index: usize, from: f64, to: f64) -> Interval {
        self.at(index).input(row, &self.ranges(row + 1, index, from, to)[..=row])
    }

    /// Holds all that rounding leaves possible at a time, with that of the time itself.
    pub fn enclose_rounded(&self, row: usize, index: usize, time: f64) -> Interval {
        let slope = self.enclose_slope(row, index, time, time).magnitude().hi;
        let blur = scaled(slope, ROUNDING * time.abs()) + self.inherited_error(row, index, time);
        self.ranges(row + 1, index, time, time)[row].plus(Interval::new(-blur, blur))
    }

    /// With a window of at most `longest`.
    #[inline(always)]
    pub fn motion(&self, row: usize, index: usize, time: f64, longest: f64) -> Motion {
        let sums = self.sums(row + 1, index, time);
        by_order!(row + 1, Dynamics::motion(&self.at(index), &sums, longest))
    }

    /// The value that a variable was last kept as.
    pub fn last_known(&self, element: Element) -> f64 {
        self.held(element.index).1[element.row]
    }

    /// Gives a variable a value at a time.
    #[inline(always)]
    pub fn assign(&mut self, row: usize, index: usize, time: f64, value: f64) {
        if !self.inherited.0.is_empty() {
            let size = self.inherited.0.len() / self.order;
            self.inherited.0[row * size + index] = 0.0;
        }
        match &mut self.values {
            Values::Shared(shared) => shared.set(index, time, value),
            _ => self.restart((row, index), time, |_| value),
        }
    }

    /// Keeps an index as of a time from now on, where `change` gives one variable a new value.
    #[inline]
    pub fn restart(
        &mut self,
        (row, index): (usize, usize),
        time: f64,
        change: impl FnOnce(f64) -> f64,
    ) {
        let value = match &mut self.values {
            Values::Shared(shared) => {
                return shared.set(index, time, change(shared.value(index, time)));
            }
            Values::Screened(screen) => screen.restart(&self.coefficients, (row, index), time),
            Values::Apart(all) => {
                let own = &mut all[index * (1 + self.order)..][..1 + self.order];
                let since = std::mem::replace(&mut own[0], time);
                if since != time {
                    let sums = AtIndex(&self.coefficients, index).advance(&own[1..], time - since);
                    own[1..].iter_mut().zip(sums).for_each(|(value, sum)| *value = sum.0);
                }
                &mut own[1 + row]
            }
        };
        *value = change(*value);
    }

    /// Changes a coefficient from a time on, and says whether it was another.
    pub fn set_coefficient(&mut self, entry: usize, index: usize, time: f64, value: f64) -> bool {
        if self.coefficients[entry].0[index] == value {
            return false;
        }
        self.restart((0, index), time, |value| value);
        self.coefficients[entry].0[index] = value;
        if let Values::Shared(shared) = &mut self.values {
            shared.constants.0[index] = value;
        }
        true
    }

    /// The largest magnitude of a variable's coefficient in its own drift.
    pub fn steepest(&self) -> f64 {
        let slopes = (0..self.order).flat_map(|row| &self.coefficients[entry(row, 1 + row)].0);
        slopes.fold(0.0, |most, slope| greater(most, slope.abs()))
    }

    #[inline(always)]
    pub fn screen(&self) -> Option<&Screen> {
        if let Values::Screened(screen) = &self.values { Some(screen) } else { None }
    }

    /// Its screen, if it has one, and the coefficients that this works with.
    #[inline(always)]
    pub fn screened(&mut self) -> Option<(&mut Screen, &[Each<f64>])> {
        let Values::Screened(screen) = &mut self.values else { return None };
        Some((screen, &self.coefficients))
    }

    /// Starts a screen for the thresholds of one variable, given the band of each index.
    pub fn start_screen(&mut self, row: usize, bands: Vec<[f64; 2]>, time: f64) {
        let screen =
            Screen::new((self.order, row), |at| self.held(at), bands, (self.steepest(), time));
        self.values = Values::Screened(Box::new(screen));
    }

    pub fn end_screen(&mut self) {
        if let Some(screen) = self.screen() {
            let own = |(time, values)| {
                std::iter::once(time).chain::<Row<f64>>(values).take(1 + self.order)
            };
            self.values =
                Values::Apart((0..screen.size()).flat_map(|at| own(screen.held(at))).collect());
        }
    }
}
