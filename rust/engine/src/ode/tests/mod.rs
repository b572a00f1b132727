//! Test problems, and the loop that integrates them.

mod accuracy;
mod algebra;
mod control;
mod paths;
mod switching;

use super::{Choice, Failure, Path, Settings, Solver, System};

const CHOICES: [Choice; 3] = [Choice::Tsit5, Choice::Rosenbrock23, Choice::Auto];

/// A small system, with a dense Jacobian by central differences.
struct Problem<const N: usize, F> {
    f: F,
    slopes: u64,
    jacobians: u64,
    patterns: u64,
}

trait Field<const N: usize>: Fn(f64, [f64; N]) -> [f64; N] + Copy {}
impl<const N: usize, F: Fn(f64, [f64; N]) -> [f64; N] + Copy> Field<N> for F {}

fn problem<const N: usize, F: Fn(f64, [f64; N]) -> [f64; N]>(f: F) -> Problem<N, F> {
    Problem { f, slopes: 0, jacobians: 0, patterns: 0 }
}

impl<const N: usize, F: Field<N>> System for Problem<N, F> {
    fn slope(&mut self, t: f64, y: &[f64], dy: &mut [f64]) {
        self.slopes += 1;
        dy.copy_from_slice(&(self.f)(t, y.try_into().unwrap()));
    }

    fn pattern(&mut self) -> Vec<(u32, u32)> {
        self.patterns += 1;
        (0..N as u32).flat_map(|column| (0..N as u32).map(move |row| (row, column))).collect()
    }

    fn jacobian(&mut self, t: f64, y: &[f64], values: &mut [f64], by_time: &mut [f64]) {
        const DELTA: f64 = 1e-6;
        self.jacobians += 1;
        // Column N is time.
        for (column, out) in values.chunks_mut(N.max(1)).chain([by_time]).enumerate() {
            let [above, below] = [DELTA, -DELTA].map(|delta| {
                let shift = |i| if i == column { delta } else { 0.0 };
                (self.f)(t + shift(N), std::array::from_fn(|i| y[i] + shift(i)))
            });
            for (row, out) in out.iter_mut().enumerate() {
                *out = (above[row] - below[row]) / (2.0 * DELTA);
            }
        }
    }
}

fn robertson(_: f64, [a, b, c]: [f64; 3]) -> [f64; 3] {
    [1e4 * b * c - 0.04 * a, 0.04 * a - 1e4 * b * c - 3e7 * b * b, 3e7 * b * b]
}

fn van_der_pol(mu: f64) -> impl Field<2> {
    move |_, [x, v]: [f64; 2]| [v, mu * (1.0 - x * x) * v - x]
}

fn solver(size: usize, choice: Choice, rtol: f64) -> Solver {
    Solver::new(size, Settings { rtol, atol: 1e-4 * rtol, choice, max_step: f64::INFINITY })
}

fn scale_free(size: usize, choice: Choice) -> Solver {
    Solver::new(size, Settings { rtol: 1e-6, atol: 0.0, choice, max_step: f64::INFINITY })
}

fn integrate(
    solver: &mut Solver,
    system: &mut impl System,
    start: &[f64],
    (mut t, end): (f64, f64),
) -> Result<Vec<f64>, Failure> {
    let (mut y, mut path) = (start.to_vec(), Path::default());
    while t < end {
        solver.step(system, t, &y, end, &mut path)?;
        assert!(path.start == t && t < path.end && path.end <= end);
        assert!(solver.steps() < 3_000_000, "stuck at {t}");
        t = path.end;
        y.copy_from_slice(path.end_values());
    }
    Ok(y)
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], relative: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert!((found - expected).abs() <= relative * expected.abs(), "{found} != {expected}");
    }
}
