//! The flow and the total rate as one system for the steppers.
//!
//! Its components are those of the flow, then the *integral*, and under `chv_full` the sum of the
//! general rates and the sum of each decay. In time, the integral is the compensator.
//!
//! With the time changed, let `R` be the total rate plus the fictitious one, and `R0` its value at
//! the start of the step. The variable is the integral of `R / R0`, each slope is multiplied by
//! `R0 / R`, and the integral is the time since the start. Dividing by `R0` leaves the variable in
//! units of time, so that a step size still suits the flow after the total rate has jumped.

use super::rates::Rates;
use crate::arithmetic::{LARGEST_RATE, as_index, greater, lesser};
use crate::flow::Equations;
use crate::ode::System;
use crate::program::{Jump, Routine};
use crate::state::At;

/// How one step is taken.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    pub start: f64,
    /// No rate is evaluated at a later time.
    pub latest: f64,
    pub changes_time: bool,
    /// Whether the general rates are read from their component, rather than evaluated.
    pub integrates_general: bool,
    pub fictitious: f64,
    /// `R0`.
    pub pace: f64,
    /// What 1 stands for in the integral and in an intensity. They bring those components to a
    /// scale on which the absolute tolerance has a meaning, whatever the size of the rates.
    pub integral_unit: f64,
    pub rate_unit: f64,
}

pub struct Field<'a> {
    pub flow: Equations<'a>,
    pub rates: &'a Rates,
    pub frame: Frame,
    /// The slope at the start of the step.
    pub first_slope: &'a [f64],
    /// The gradient of the total rate by the components, once `jacobian` has run.
    pub gradient: &'a mut [f64],
    /// The pattern of the flow's own Jacobian, once it has been asked for.
    pub places: &'a mut Vec<(u32, u32)>,
    /// The greatest total rate that a stage has met.
    pub highest: f64,
}

impl Field<'_> {
    fn integral(&self) -> usize {
        self.flow.start.components.len()
    }

    /// Adds up a routine of each general channel. `slopes` are those of the flow, and the
    /// derivatives that the routines emit are added to the gradient.
    #[inline(never)]
    fn add_up(
        &mut self,
        (time, y, slopes): (f64, &[f64], &[f64]),
        routine: impl Fn(&Jump) -> Option<&Routine>,
        counted: impl Fn(f64) -> f64,
    ) -> f64 {
        let (at, gradient) =
            (At { slopes, ..self.flow.at(time, y) }, &mut self.gradient[..y.len()]);
        let (program, Equations { routines, registers, .. }) = (&at.setup.program, &mut self.flow);
        let add = &mut |cell: f64, entry| {
            let component = as_index(cell - f64::from(program.flowing().start), y.len());
            component.into_iter().for_each(|component| gradient[component] += entry);
        };
        self.rates.general().iter().fold(0.0, |total, &channel| {
            let (jump, member) = program.jump(channel);
            let value =
                |routine| counted(routines.gradient(routine, at.of(member), registers, add));
            total + routine(jump).map_or(0.0, value)
        })
    }

    /// The slope, given the sum of the general rates if that is known.
    #[inline(always)]
    pub fn slope_with(&mut self, place: f64, z: &[f64], dz: &mut [f64], general: Option<f64>) {
        let (frame, integral) = (self.frame, self.integral());
        let time = if frame.changes_time {
            lesser(
                greater(frame.start + z[integral] * frame.integral_unit, frame.start),
                frame.latest,
            )
        } else {
            place
        };
        let (dy, rest) = dz.split_at_mut(integral);
        let (mut total, mut general_slope) = (self.rates.steady(), 0.0);
        if integral > 0 || !self.rates.general().is_empty() {
            let rate;
            (rate, general_slope) = self.evaluate(time, z, dy, general);
            total += rate;
        }
        for (k, (group, sum)) in self.rates.decays().enumerate() {
            total += match z.get(integral + 2 + k) {
                Some(state) => state * frame.rate_unit,
                None => sum * (-group.decay * (time - frame.start)).exp(),
            };
        }
        self.highest = greater(total, self.highest);
        let (factor, rise) = match frame.changes_time {
            true => (frame.pace / (greater(total, 0.0) + frame.fictitious), 1.0),
            false => (1.0, total),
        };
        dy.iter_mut().for_each(|slope| *slope *= factor);
        rest[0] = rise / frame.integral_unit * factor;
        if let [_, own, decays @ ..] = rest {
            *own = general_slope * factor;
            let mut groups = self.rates.decays();
            for (slope, state) in decays.iter_mut().zip(&z[integral + 2..]) {
                // Once a negative trace has made all rates general, no decay is left for it.
                *slope = groups.next().map_or(0.0, |(group, _)| -group.decay * state * factor);
            }
        }
    }

    /// Writes the slopes of the flow, and gives the sum of the general rates and its component's slope.
    #[inline(never)]
    fn evaluate(&mut self, time: f64, z: &[f64], dy: &mut [f64], known: Option<f64>) -> (f64, f64) {
        let (y, unit) = (&z[..dy.len()], self.frame.rate_unit);
        if !y.is_empty() {
            self.flow.slope(time, y, dy);
        }
        if self.frame.integrates_general {
            let slope = self.add_up((time, y, dy), |jump| jump.slope.as_ref(), |slope| slope);
            return (z[y.len() + 1].max(0.0) * unit, slope / unit);
        }
        // A stage may stray where the path never goes. `check_step` judges the path itself.
        let valid = |rate: f64| if rate > 0.0 { rate.min(LARGEST_RATE) } else { 0.0 };
        (known.unwrap_or_else(|| self.add_up((time, y, dy), |jump| Some(&jump.rate), valid)), 0.0)
    }
}

/// The total rate enters the Jacobian as a product of two vectors, which keeps the rest sparse.
impl System for Field<'_> {
    #[inline(always)]
    fn slope(&mut self, place: f64, z: &[f64], dz: &mut [f64]) {
        self.slope_with(place, z, dz, None);
    }

    fn has_exact_jacobian(&self) -> bool {
        false
    }

    fn rounding(&mut self, time: f64, z: &[f64], widths: &mut [f64]) {
        let integral = self.integral();
        self.flow.rounding(time, &z[..integral], &mut widths[..integral]);
    }

    /// The flow's entries, its column for the integral, the row of the general rates, and the
    /// diagonal of the decays.
    fn pattern(&mut self) -> Vec<(u32, u32)> {
        *self.places = self.flow.pattern();
        let (integral, size) = (self.integral() as u32, self.gradient.len() as u32);
        let mut pattern = self.places.clone();
        pattern.extend((0..integral).map(|row| (row, integral)));
        if size > integral + 1 {
            pattern.extend((0..=integral).map(|column| (integral + 1, column)));
            pattern.extend((integral + 2..size).map(|decay| (decay, decay)));
        }
        pattern
    }

    fn jacobian(&mut self, time: f64, z: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        let (frame, integral) = (self.frame, self.integral());
        let (of_flow, rest) = values.split_at_mut(self.places.len());
        let (column, rest) = rest.split_at_mut(integral);
        rest.fill(0.0);
        by_time.fill(0.0);
        self.gradient.fill(0.0);
        self.flow.jacobian(time, &z[..integral], of_flow, &mut by_time[..integral]);
        let mut rise =
            self.add_up((time, &z[..integral], &[]), |jump| jump.partials(), |rise| rise);
        if frame.integrates_general {
            // The rates' curvature is left out: it is not stiff, and Rosenbrock23 keeps its order.
            for (&(row, column), entry) in self.places.iter().zip(&*of_flow) {
                rest[column as usize] += self.gradient[row as usize] * entry / frame.rate_unit;
            }
            let forced = self.gradient.iter().zip(&by_time[..integral]).map(|(a, b)| a * b);
            by_time[integral + 1] = forced.sum::<f64>() / frame.rate_unit;
            self.gradient.fill(0.0);
            (self.gradient[integral + 1], rise) = (frame.rate_unit, 0.0);
        }
        for (k, (group, sum)) in self.rates.decays().enumerate() {
            if let Some(entry) = self.gradient.get_mut(integral + 2 + k) {
                (*entry, rest[integral + 1 + k]) = (frame.rate_unit, -group.decay);
            } else {
                rise -= group.decay * sum;
            }
        }
        if frame.changes_time {
            for (entry, slope) in column.iter_mut().zip(&*by_time) {
                *entry = slope * frame.integral_unit;
            }
            if frame.integrates_general {
                rest[integral] = by_time[integral + 1] * frame.integral_unit;
            }
            self.gradient[integral] = rise * frame.integral_unit;
            by_time.fill(0.0);
        } else {
            column.fill(0.0);
            by_time[integral] = rise / frame.integral_unit;
        }
    }

    fn rank_one(&mut self, u: &mut [f64], v: &mut [f64]) -> bool {
        v.copy_from_slice(self.gradient);
        if self.frame.changes_time {
            u.iter_mut().zip(self.first_slope).for_each(|(u, slope)| *u = -slope / self.frame.pace);
        } else {
            u.fill(0.0);
            u[self.integral()] = 1.0 / self.frame.integral_unit;
        }
        true
    }
}
