//! The L-stable Rosenbrock triple of orders 2(3) with its quadratic interpolant, for stiff flows:
//! `ode23s` of Shampine and Reichelt, "The MATLAB ODE suite" (1997).

use std::f64::consts::SQRT_2;

use super::System;
use super::jacobian::Jacobian;
use super::trial::{Landing, Trial};

const D: f64 = 1.0 / (2.0 + SQRT_2);
const E32: f64 = 6.0 + SQRT_2;

/// The estimated local error is of this order in the step size.
pub(super) const ERROR_ORDER: f64 = 3.0;

/// That estimate is of the step's own result, which may be off by this many times as much.
pub(super) const ERROR_SHARE: f64 = 2.0;

/// The slopes and the solves of one attempt.
pub(super) const WORK: (usize, usize) = (2, 3);

pub(super) struct Rosenbrock23 {
    k1: Vec<f64>,
    k2: Vec<f64>,
    middle_slope: Vec<f64>,
}

impl Rosenbrock23 {
    pub fn new(size: usize) -> Self {
        let [k1, k2, middle_slope] = [(); 3].map(|()| vec![0.0; size]);
        Self { k1, k2, middle_slope }
    }

    /// Needs the Jacobian at the trial's start. An error is the component in which `I - h D J` cannot
    /// be factored.
    pub fn attempt(
        &mut self,
        system: &mut impl System,
        jacobian: &mut Jacobian,
        trial: &Trial,
        landing: &mut Landing,
    ) -> Result<(), usize> {
        let (h, y, size) = (trial.h, trial.y, trial.y.len());
        jacobian.factor(h * D)?;
        let (f0, by_time) = (&trial.slope[..size], &jacobian.by_time()[..size]);
        let (f1, f2) = (&mut self.middle_slope[..size], &mut landing.slope[..size]);
        let (k1, k2) = (&mut self.k1[..size], &mut self.k2[..size]);
        let (state, k3) = (&mut landing.y[..size], &mut landing.error[..size]);

        for i in 0..size {
            k1[i] = f0[i] + h * D * by_time[i];
        }
        jacobian.solve(k1);
        for i in 0..size {
            state[i] = y[i] + 0.5 * h * k1[i];
        }
        system.slope(trial.time(0.5), state, f1);

        for i in 0..size {
            k2[i] = f1[i] - k1[i];
        }
        jacobian.solve(k2);
        for i in 0..size {
            k2[i] += k1[i];
            state[i] = y[i] + h * k2[i];
        }
        system.slope(trial.latest, state, f2);

        let by_time = &jacobian.by_time()[..size];
        for i in 0..size {
            k3[i] = f2[i] - E32 * (k2[i] - f1[i]) - 2.0 * (k1[i] - f0[i]) + h * D * by_time[i];
        }
        jacobian.solve(k3);
        for (i, error) in k3.iter_mut().enumerate() {
            *error = h / 6.0 * (k1[i] - 2.0 * k2[i] + *error);
        }
        Ok(())
    }

    /// Writes the interpolant of the latest attempt.
    pub fn interpolate(&self, trial: &Trial, polynomials: &mut [[f64; 5]]) {
        let stages = self.k1.iter().zip(&self.k2);
        for ((polynomial, y), (k1, k2)) in polynomials.iter_mut().zip(trial.y).zip(stages) {
            let bend = trial.h * (k2 - k1) * (1.0 / (1.0 - 2.0 * D));
            *polynomial = [*y, trial.h * k2 - bend, bend, 0.0, 0.0];
        }
    }
}
