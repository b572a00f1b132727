//! What a stepper is given and what it gives back.

use super::vectors::dot;
use crate::arithmetic::lesser;

/// A step to attempt.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    pub t: f64,
    pub h: f64,
    /// The time of the stages at the step's end. No stage is later.
    pub latest: f64,
    pub y: &'a [f64],
    pub slope: &'a [f64],
}

impl Trial<'_> {
    /// The time of a stage at the fraction `node` of the step.
    pub fn time(&self, node: f64) -> f64 {
        lesser(self.t + node * self.h, self.latest)
    }
}

/// The state and the slope at the end of a trial, and the estimate of its local error.
pub(super) struct Landing {
    pub y: Vec<f64>,
    pub slope: Vec<f64>,
    pub error: Vec<f64>,
    /// The error that the tolerance allows.
    pub allowed: Vec<f64>,
    /// The one over the other.
    pub ratios: Vec<f64>,
}

impl Landing {
    pub fn new(size: usize) -> Self {
        let zeros = || vec![0.0; size];
        Self { y: zeros(), slope: zeros(), error: zeros(), allowed: zeros(), ratios: zeros() }
    }

    /// Brings the ratios up to date.
    pub fn divide(&mut self) {
        let ratios = self.error.iter().zip(&self.allowed).map(|(error, allowed)| error / allowed);
        self.ratios.iter_mut().zip(ratios).for_each(|(slot, ratio)| *slot = ratio);
    }

    pub fn mean_square(&self) -> f64 {
        dot(&self.ratios, &self.ratios) * (1.0 / self.y.len().max(1) as f64)
    }
}
