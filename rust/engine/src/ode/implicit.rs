//! The steppers for stiff flows, with the Jacobian that they share.
//!
//! Rodas4 needs the exact Jacobian. Rosenbrock23 keeps its order with any matrix, and so takes each
//! step that has none.

use super::System;
use super::jacobian::Jacobian;
use super::rodas::{self, Rodas4};
use super::rosenbrock::{self, Rosenbrock23};
use super::trial::{Landing, Trial};

pub(super) struct Implicit {
    pub jacobian: Jacobian,
    rosenbrock: Rosenbrock23,
    rodas: Option<Rodas4>,
    /// Whether Rodas4 takes the present step.
    is_rodas: bool,
}

impl Implicit {
    pub fn new(size: usize, system: &mut impl System, wants_rodas: bool) -> Self {
        let is_rodas = wants_rodas && system.has_exact_jacobian();
        let (jacobian, rodas) = (Jacobian::new(size, system), is_rodas.then(|| Rodas4::new(size)));
        Self { jacobian, rosenbrock: Rosenbrock23::new(size), rodas, is_rodas }
    }

    /// Takes the Jacobian at the start of a step.
    pub fn prepare(&mut self, system: &mut impl System, t: f64, y: &[f64]) {
        self.is_rodas = self.jacobian.evaluate(system, t, y) && self.rodas.is_some();
    }

    /// If the matrix cannot be factored, the error of the component at fault is infinite.
    pub fn attempt(&mut self, system: &mut impl System, trial: &Trial, landing: &mut Landing) {
        let attempted = match &mut self.rodas {
            Some(rodas) if self.is_rodas => {
                rodas.attempt(system, &mut self.jacobian, trial, landing)
            }
            _ => self.rosenbrock.attempt(system, &mut self.jacobian, trial, landing),
        };
        if let Err(component) = attempted {
            landing.y.copy_from_slice(trial.y);
            landing.error.fill(0.0);
            landing.error[component] = f64::INFINITY;
        }
    }

    pub fn interpolate(&self, trial: &Trial, polynomials: &mut [[f64; 5]]) {
        match &self.rodas {
            Some(rodas) if self.is_rodas => rodas.interpolate(trial, polynomials),
            _ => self.rosenbrock.interpolate(trial, polynomials),
        }
    }

    pub fn error_order(&self) -> f64 {
        if self.is_rodas { rodas::ERROR_ORDER } else { rosenbrock::ERROR_ORDER }
    }

    pub fn error_share(&self) -> f64 {
        if self.is_rodas { rodas::ERROR_SHARE } else { rosenbrock::ERROR_SHARE }
    }

    /// The work of an attempt, in slopes. The Jacobian is taken as two.
    pub fn cost(&self) -> f64 {
        let (slopes, solves) = if self.rodas.is_some() { rodas::WORK } else { rosenbrock::WORK };
        (slopes + 2) as f64 + self.jacobian.algebra_cost(solves)
    }
}
