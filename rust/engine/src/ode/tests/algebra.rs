//! The sparse factorisation and the rank-one term.

use proptest::collection::vec;
use proptest::prelude::*;

use super::super::jacobian::Jacobian;
use super::super::lu::Lu;
use super::*;

/// `y' = (S + u v^T) y`, with a sparse `S`.
#[derive(Default)]
struct Linear {
    entries: Vec<(u32, u32, f64)>,
    u_and_v: Vec<(f64, f64)>,
}

impl Linear {
    fn evaluated(&mut self, size: usize) -> Jacobian {
        let mut jacobian = Jacobian::new(size, self);
        jacobian.evaluate(self, 0.0, &vec![0.0; size]);
        jacobian
    }
}

impl System for Linear {
    fn slope(&mut self, _: f64, y: &[f64], dy: &mut [f64]) {
        dy.fill(0.0);
        let weight: f64 = self.u_and_v.iter().zip(y).map(|((_, v), y)| v * y).sum();
        dy.iter_mut().zip(&self.u_and_v).for_each(|(dy, (u, _))| *dy = weight * u);
        for &(row, column, value) in &self.entries {
            dy[row as usize] += value * y[column as usize];
        }
    }

    fn pattern(&mut self) -> Vec<(u32, u32)> {
        self.entries.iter().map(|&(row, column, _)| (row, column)).collect()
    }

    fn jacobian(&mut self, _: f64, _: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        values.iter_mut().zip(&self.entries).for_each(|(value, entry)| *value = entry.2);
        by_time.fill(0.0);
    }

    fn rank_one(&mut self, u: &mut [f64], v: &mut [f64]) -> bool {
        self.u_and_v.iter().enumerate().for_each(|(i, pair)| (u[i], v[i]) = *pair);
        !self.u_and_v.is_empty()
    }
}

proptest! {
    #[test]
    fn a_solve_inverts_the_matrix(
        entries in vec((0..12u32, 0..12u32, -1.0..1.0), 0..150),
        u_and_v in prop_oneof![Just(vec![]), vec((-1.0..1.0, -1.0..1.0), 12)],
        right in vec(-1.0..1.0f64, 12),
    ) {
        let mut system = Linear { entries, u_and_v };
        let mut jacobian = system.evaluated(12);
        for gamma in [0.05, 0.02] {
            let (mut x, mut product) = (right.clone(), [0.0; 12]);
            jacobian.factor(gamma).unwrap();
            jacobian.solve(&mut x);
            system.slope(0.0, &x, &mut product);
            for i in 0..12 {
                prop_assert!((x[i] - gamma * product[i] - right[i]).abs() < 1e-13);
            }
        }
    }
}

#[test]
fn a_matrix_with_too_many_updates_to_list_is_inverted() {
    let places = (0..70).flat_map(|row| (0..70).map(move |column| (row, column)));
    let entries = places.map(|(i, j)| (i, j, f64::from(i * i + 3 * j * j + i * j).sin())).collect();
    let mut system = Linear { entries, ..Linear::default() };
    let (mut jacobian, mut x, mut product) = (system.evaluated(70), [1.0; 70], [0.0; 70]);
    jacobian.factor(0.01).unwrap();
    jacobian.solve(&mut x);
    system.slope(0.0, &x, &mut product);
    let found: Vec<f64> = x.iter().zip(product).map(|(x, product)| x - 0.01 * product).collect();
    assert_close(&found, &[1.0; 70], 1e-13);
}

#[test]
fn a_large_band_with_a_full_row_and_column_has_no_fill() {
    let size = 100_000;
    let band = (2..size).flat_map(|i| [(i, i - 1), (i - 1, i)]);
    let pattern: Vec<_> = band.chain((1..size).flat_map(|i| [(0, i), (i, 0)])).collect();
    assert_eq!(Lu::new(size as usize, &pattern).solve_work(), pattern.len() + size as usize);
}

#[test]
fn a_tiny_pivot_is_refused_and_leaves_nothing_behind() {
    let entries = vec![(0, 0, 1.0), (0, 1, 1.0), (1, 0, 1.0)];
    let mut jacobian = Linear { entries, ..Linear::default() }.evaluated(2);
    assert_eq!(jacobian.factor(1.0 + 1e-9), Err(0));
    jacobian.factor(0.5).unwrap();
    let mut x = [-0.5, 1.5];
    jacobian.solve(&mut x);
    assert_close(&x, &[1.0, 2.0], 1e-15);

    let u_and_v = vec![(0.0, 1.0), (2.0, 1.0)];
    assert_eq!(Linear { u_and_v, ..Linear::default() }.evaluated(2).factor(0.5), Err(1));
}

#[test]
fn the_fastest_rate_ignores_units() {
    // An oscillator of frequency 1000, and a large multiple of its integral.
    let entries = vec![(0, 1, 1.0), (1, 0, -1e6), (2, 0, 1e9)];
    let mut jacobian = Linear { entries, ..Linear::default() }.evaluated(3);
    assert_close(&[jacobian.fastest_rate()], &[1000.0], 1e-6);
}

#[test]
fn stiffness_in_the_rank_one_term_is_tamed() {
    // All decay at the rate 1, and their mean at a million more.
    for choice in [Choice::Rosenbrock23, Choice::Auto] {
        let entries = (0..4).map(|i| (i, i, -1.0)).collect();
        let mut system = Linear { entries, u_and_v: vec![(-1e6, 0.25); 4] };
        let mut solver = solver(4, choice, 1e-6);
        let found = integrate(&mut solver, &mut system, &[0.0, 1.0, 3.0, 4.0], (0.0, 1.0)).unwrap();
        assert_close(&found, &[-2.0, -1.0, 1.0, 2.0].map(|y| y * (-1.0f64).exp()), 1e-4);
        assert!(solver.steps() < 400, "{}", solver.steps());
    }
}
