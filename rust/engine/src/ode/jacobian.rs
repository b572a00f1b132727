//! The Jacobian `J`, a sparse matrix plus an optional term `u v^T`, and solves with `I - gamma J`.

use super::System;
use super::lu::{Lu, is_safe_pivot};
use super::vectors::{dot, greatest};

pub(super) struct Jacobian {
    pattern: Vec<(u32, u32)>,
    values: Vec<f64>,
    by_time: Vec<f64>,
    lu: Lu,
    has_rank_one: bool,
    u: Vec<f64>,
    v: Vec<f64>,
    /// Sherman-Morrison: if `x` solves the sparse part, `x + (v . x) correction` solves the whole.
    correction: Vec<f64>,
    /// A vector of the power iteration, and its image.
    iterates: [Vec<f64>; 2],
}

impl Jacobian {
    pub fn new(size: usize, system: &mut impl System) -> Self {
        let pattern = system.pattern();
        let mut lu = Lu::new(size, &pattern);
        lu.unroll(system, &pattern);
        Self {
            lu,
            values: vec![0.0; pattern.len()],
            pattern,
            by_time: vec![0.0; size],
            has_rank_one: false,
            u: vec![0.0; size],
            v: vec![0.0; size],
            correction: vec![0.0; size],
            iterates: [vec![0.0; size], vec![0.0; size]],
        }
    }

    /// Says whether all entries are finite. One that is not, as of a square root at 0, counts as 0.
    pub fn evaluate(&mut self, system: &mut impl System, t: f64, y: &[f64]) -> bool {
        system.jacobian(t, y, &mut self.values, &mut self.by_time);
        self.has_rank_one = system.rank_one(&mut self.u, &mut self.v);
        let is_finite = keep_finite(&mut self.values) & keep_finite(&mut self.by_time);
        is_finite & (!self.has_rank_one || keep_finite(&mut self.u) & keep_finite(&mut self.v))
    }

    pub fn by_time(&self) -> &[f64] {
        &self.by_time
    }

    /// Adds the diagonal of the sparse part to `out`.
    pub fn add_diagonal(&self, out: &mut [f64]) {
        for (&(row, column), value) in self.pattern.iter().zip(&self.values) {
            if row == column {
                out[row as usize] += value;
            }
        }
    }

    /// Prepares `solve` for `I - gamma J`, or names a component in which that is nearly singular.
    pub fn factor(&mut self, gamma: f64) -> Result<(), usize> {
        self.lu.factor(gamma, &self.values)?;
        if !self.has_rank_one {
            return Ok(());
        }
        self.correction.copy_from_slice(&self.u);
        self.lu.solve(&mut self.correction);
        let pivot = 1.0 - gamma * dot(&self.v, &self.correction);
        if !is_safe_pivot(pivot, 1.0) {
            return Err(greatest(self.v.len(), |i| (self.v[i] * self.correction[i]).abs()));
        }
        let scale = gamma / pivot;
        self.correction.iter_mut().for_each(|entry| *entry *= scale);
        Ok(())
    }

    /// Replaces `x` by `(I - gamma J)^-1 x`.
    pub fn solve(&mut self, x: &mut [f64]) {
        self.lu.solve(x);
        if self.has_rank_one {
            let weight = dot(&self.v, x);
            x.iter_mut().zip(&self.correction).for_each(|(x, entry)| *x += weight * entry);
        }
    }

    /// The work of one factorisation and some solves, in slopes. A slope is taken to cost as much
    /// as two of their multiply-adds for each component and each entry of the Jacobian.
    pub fn algebra_cost(&self, solves: usize) -> f64 {
        let slope = 2 * (self.pattern.len() + self.by_time.len()).max(1);
        (self.lu.factor_work() + solves * self.lu.solve_work()) as f64 / slope as f64
    }

    /// Estimates the spectral radius by power iteration. A norm of `J` would not do: it depends on
    /// the components' units, and is large for a mere integral of a large rate.
    pub fn fastest_rate(&mut self) -> f64 {
        for (i, x) in self.iterates[0].iter_mut().enumerate() {
            // Fibonacci hashing gives an irregular start, which has a share of every mode.
            let irregular = (i as u32 + 1).wrapping_mul(0x9e37_79b9) as i32;
            *x = f64::from(irregular);
        }
        // Two products in a row, since the growth under a pair of complex eigenvalues alternates.
        let mut growth = [0.0; 6];
        for growth in &mut growth {
            *growth = self.iterate();
            if !growth.is_normal() {
                return 0.0;
            }
        }
        (growth[4] * growth[5]).sqrt()
    }

    /// Multiplies the iterate by `J`, scales it to length 1 and returns the length that it had.
    fn iterate(&mut self) -> f64 {
        let [x, image] = &mut self.iterates;
        let weight = if self.has_rank_one { dot(&self.v, x) } else { 0.0 };
        for (image, u) in image.iter_mut().zip(&self.u) {
            *image = if self.has_rank_one { weight * u } else { 0.0 };
        }
        for (&(row, column), value) in self.pattern.iter().zip(&self.values) {
            image[row as usize] += value * x[column as usize];
        }
        let length = dot(image, image).sqrt();
        let scale = 1.0 / length;
        x.iter_mut().zip(image).for_each(|(x, image)| *x = *image * scale);
        length
    }
}

/// Says whether all were finite.
fn keep_finite(values: &mut [f64]) -> bool {
    let is_finite = values.iter().fold(true, |all, value| all & value.is_finite());
    if !is_finite {
        values.iter_mut().filter(|value| !value.is_finite()).for_each(|value| *value = 0.0);
    }
    is_finite
}
