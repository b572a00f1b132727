//! The flow and the total rate as one system for the steppers.
//!
//! Its components are those of the flow, then the *tally*, and under `chv_full` the sum of the
//! general rates and the sum of each lump. In time, the tally is the compensator.
//!
//! With the time changed, let `R` be the total rate plus the fictitious one, and `R0` its value at
//! the start of the step. The variable is the integral of `R / R0`, each slope is multiplied by
//! `R0 / R`, and the tally is the time since the start. Dividing by `R0` leaves the variable in
//! units of time, so that a step size still suits the flow after the total rate has jumped.

use super::rates::Rates;
use crate::eval::{Interval, Key, View, as_index, evaluate};
use crate::ode::System;
use crate::program::{Program, Routine, input};
use crate::world::{At, Equations, LARGEST_RATE};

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
    /// What 1 stands for in the tally and in an intensity. They bring those components to a
    /// scale on which the absolute tolerance has a meaning, whatever the size of the rates.
    pub tally_unit: f64,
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
    #[inline]
    fn tally(&self) -> usize {
        self.flow.start.1.len()
    }

    /// Adds up a routine of each general channel. `slopes` are those of the flow, and the
    /// derivatives that the routines emit are added to the gradient.
    #[inline(never)]
    fn add_up(
        &mut self,
        (time, y, slopes): (f64, &[f64], &[f64]),
        routine: impl Fn(&crate::program::Jump) -> Option<&Routine>,
        counted: impl Fn(f64) -> f64,
    ) -> f64 {
        let Equations { state, registers, .. } = &mut self.flow;
        let at = At { state, time, components: y, notice: () };
        let view = &mut Moving { at, slopes, gradient: &mut self.gradient[..y.len()] };
        registers[input::TIME] = time;
        self.rates.general().iter().fold(0.0, |total, &channel| {
            let (jump, member) = state.setup.program.jump(channel);
            registers[input::MEMBER] = member.into();
            total + routine(jump).map_or(0.0, |routine| counted(evaluate(routine, registers, view)))
        })
    }

    /// The slope, given the sum of the general rates if that is known.
    #[inline]
    pub fn slope_with(&mut self, place: f64, z: &[f64], dz: &mut [f64], general: Option<f64>) {
        let (frame, tally) = (self.frame, self.tally());
        let time = if frame.changes_time {
            (frame.start + z[tally] * frame.tally_unit).max(frame.start).min(frame.latest)
        } else {
            place
        };
        let (y, (dy, rest)) = (&z[..tally], dz.split_at_mut(tally));
        if tally > 0 {
            self.flow.slope(time, y, dy);
        }
        let mut total = self.rates.steady();
        if frame.integrates_general {
            total += z[tally + 1].max(0.0) * frame.rate_unit;
            let slope = self.add_up((time, y, dy), |jump| jump.slope.as_ref(), |slope| slope);
            rest[1] = slope / frame.rate_unit;
        } else {
            // A stage may stray where the path never goes. The audit judges the path itself.
            let valid = |rate: f64| if rate > 0.0 { rate.min(LARGEST_RATE) } else { 0.0 };
            if !self.rates.general().is_empty() {
                total += general
                    .unwrap_or_else(|| self.add_up((time, y, dy), |jump| Some(&jump.rate), valid));
            }
            if let Some(unused) = rest.get_mut(1) {
                *unused = 0.0;
            }
        }
        // Once a negative trace has made all rates general, no lump is left for its component.
        for unused in rest.iter_mut().skip(2 + self.rates.lumps().len()) {
            *unused = 0.0;
        }
        for (k, (lump, sum)) in self.rates.lumps().enumerate() {
            total += if let Some(&state) = z.get(tally + 2 + k) {
                rest[2 + k] = -lump.decay * state;
                state * frame.rate_unit
            } else {
                sum * (-lump.decay * (time - frame.start)).exp()
            };
        }
        self.highest = self.highest.max(total);
        if frame.changes_time {
            rest[0] = 1.0 / frame.tally_unit;
            let factor = frame.pace / (total.max(0.0) + frame.fictitious);
            dz.iter_mut().for_each(|slope| *slope *= factor);
        } else {
            rest[0] = total / frame.tally_unit;
        }
    }
}

/// The total rate enters the Jacobian as a product of two vectors, which keeps the rest sparse.
impl System for Field<'_> {
    #[inline]
    fn slope(&mut self, place: f64, z: &[f64], dz: &mut [f64]) {
        self.slope_with(place, z, dz, None);
    }

    fn rounding(&mut self, time: f64, z: &[f64], widths: &mut [f64]) {
        let tally = self.tally();
        self.flow.rounding(time, &z[..tally], &mut widths[..tally]);
    }

    /// The flow's entries, its column for the tally, the row of the general rates, and the
    /// diagonal of the lumps.
    fn pattern(&mut self) -> Vec<(u32, u32)> {
        *self.places = self.flow.pattern();
        let (tally, size) = (self.tally() as u32, self.gradient.len() as u32);
        let mut pattern = self.places.clone();
        pattern.extend((0..tally).map(|row| (row, tally)));
        if size > tally + 1 {
            pattern.extend((0..=tally).map(|column| (tally + 1, column)));
            pattern.extend((tally + 2..size).map(|lump| (lump, lump)));
        }
        pattern
    }

    fn jacobian(&mut self, time: f64, z: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        let (frame, tally) = (self.frame, self.tally());
        let (of_flow, rest) = values.split_at_mut(self.places.len());
        let (column, rest) = rest.split_at_mut(tally);
        rest.fill(0.0);
        by_time.fill(0.0);
        self.gradient.fill(0.0);
        self.flow.jacobian(time, &z[..tally], of_flow, &mut by_time[..tally]);
        let mut rise = self.add_up((time, &z[..tally], &[]), |jump| jump.partials(), |rise| rise);
        if frame.integrates_general {
            // The rates' curvature is left out: it is not stiff, and Rosenbrock23 keeps its order.
            for (&(row, column), entry) in self.places.iter().zip(&*of_flow) {
                rest[column as usize] += self.gradient[row as usize] * entry / frame.rate_unit;
            }
            let forced = self.gradient.iter().zip(&by_time[..tally]).map(|(a, b)| a * b);
            by_time[tally + 1] = forced.sum::<f64>() / frame.rate_unit;
            self.gradient.fill(0.0);
            (self.gradient[tally + 1], rise) = (frame.rate_unit, 0.0);
        }
        for (k, (lump, sum)) in self.rates.lumps().enumerate() {
            if let Some(entry) = self.gradient.get_mut(tally + 2 + k) {
                (*entry, rest[tally + 1 + k]) = (frame.rate_unit, -lump.decay);
            } else {
                rise -= lump.decay * sum;
            }
        }
        if frame.changes_time {
            for (entry, slope) in column.iter_mut().zip(&*by_time) {
                *entry = slope * frame.tally_unit;
            }
            if frame.integrates_general {
                rest[tally] = by_time[tally + 1] * frame.tally_unit;
            }
            self.gradient[tally] = rise * frame.tally_unit;
            by_time.fill(0.0);
        } else {
            column.fill(0.0);
            by_time[tally] = rise / frame.tally_unit;
        }
    }

    fn rank_one(&mut self, u: &mut [f64], v: &mut [f64]) -> bool {
        v.copy_from_slice(self.gradient);
        if self.frame.changes_time {
            u.iter_mut().zip(self.first_slope).for_each(|(u, slope)| *u = -slope / self.frame.pace);
        } else {
            u.fill(0.0);
            u[self.tally()] = 1.0 / self.frame.tally_unit;
        }
        true
    }
}

/// The state at a stage, with the slopes of the flow there.
struct Moving<'a, 'b> {
    at: At<'a, ()>,
    slopes: &'b [f64],
    gradient: &'b mut [f64],
}

impl<'a> View<'a> for Moving<'a, '_> {
    type Number = f64;

    fn program(&self) -> &'a Program {
        self.at.program()
    }

    fn cells(&self) -> &'a [f64] {
        self.at.cells()
    }

    fn flow(&mut self, component: usize) -> f64 {
        self.at.components[component]
    }

    fn flow_range(&mut self, component: usize) -> Option<Interval> {
        self.at.flow_range(component)
    }

    fn flow_slope(&mut self, component: usize) -> f64 {
        self.slopes.get(component).copied().unwrap_or(0.0)
    }

    fn trace(&mut self, term: usize, slot: usize, power: usize) -> f64 {
        self.at.trace(term, slot, power)
    }

    fn decay(&self, term: usize, slot: usize) -> f64 {
        self.at.decay(term, slot)
    }

    fn events(&mut self, term: usize, slot: usize) -> &'a [f64] {
        self.at.events(term, slot)
    }

    fn age(&self, of_event_at: f64) -> f64 {
        self.at.age(of_event_at)
    }

    fn sparse(&mut self, state: usize, key: Option<Key>) -> f64 {
        self.at.sparse(state, key)
    }

    fn emit(&mut self, _: usize, cell: f64, entry: f64) {
        let first = f64::from(self.program().flowing().start);
        if let Some(component) = as_index(cell - first, self.gradient.len()) {
            self.gradient[component] += entry;
        }
    }
}
