//! Orders of convergence, and agreement with reference solutions.

use super::super::implicit::Implicit;
use super::super::trial::{Landing, Trial};
use super::super::tsit5::{A2, A3, A4, A5, A6, DENSE, ERROR, NODES, Tsit5, WEIGHTS};
use super::*;

/// For each rooted tree up to order 5: its order, its density and its elementary weights.
fn trees() -> Vec<(i32, f64, [f64; 7])> {
    let rows: [&[f64]; 7] = [&[], &A2, &A3, &A4, &A5, &A6, &WEIGHTS];
    let mut trees = vec![(1, 1.0, [1.0; 7])];
    for order in 2..=5 {
        // Every tree is a smaller one with a branch grafted on its root. Some come up twice.
        let smaller = trees.clone();
        for &(stem_order, stem_density, stem) in &smaller {
            for (_, density, branch) in smaller.iter().filter(|tree| tree.0 + stem_order == order) {
                let density = stem_density / f64::from(stem_order) * density * f64::from(order);
                trees.push((
                    order,
                    density,
                    std::array::from_fn(|i| stem[i] * sum(rows[i], branch)),
                ));
            }
        }
    }
    trees
}

fn sum(weights: &[f64], terms: &[f64]) -> f64 {
    weights.iter().zip(terms).map(|(weight, term)| weight * term).sum()
}

#[test]
fn tsit5_meets_the_order_conditions() {
    // The coefficients have 16 digits, and the largest is near 100.
    let trees = trees();
    assert_close(&trees[1].2, &NODES, 1e-14);
    for (order, density, stages) in trees {
        assert!((sum(&WEIGHTS, &stages) - 1.0 / density).abs() < 1e-12);
        if order == 5 {
            continue;
        }
        assert!(sum(&ERROR, &stages).abs() < 1e-12);
        let differences = stages.map(|stage| stage - stages[0]);
        for (power, weights) in (2..).zip(DENSE) {
            let expected = if power == order { 1.0 / density } else { 0.0 };
            let miss = sum(&weights, &differences[1..]) - expected;
            assert!(miss.abs() < 1e-12, "{miss}");
        }
    }
}

/// The errors of one step at its end and inside it, and the estimate of the error, for a nonlinear
/// equation that depends on time and has the solution `1 / (1 + t^2)`. `Auto` stands for Rodas4.
fn local_errors(choice: Choice, h: f64) -> [f64; 3] {
    let exact = |t: f64| 1.0 / (1.0 + t * t);
    let mut system = problem(|t, [y]| [-2.0 * t * y * y]);
    let (t, mut landing, mut path) = (0.8, Landing::new(1), Path::default());
    let y = [exact(t)];
    let trial = Trial { t, h, latest: t + h, y: &y, slope: &(system.f)(t, y) };
    if choice == Choice::Tsit5 {
        let mut stepper = Tsit5::new(1);
        stepper.attempt(&mut system, &trial, &mut landing);
        stepper.interpolate(&trial, &landing, path.renew(t, t + h, &landing.y));
    } else {
        let mut stepper = Implicit::new(1, &mut system, choice == Choice::Auto);
        stepper.prepare(&mut system, t, &y);
        stepper.attempt(&mut system, &trial, &mut landing);
        stepper.interpolate(&trial, path.renew(t, t + h, &landing.y));
    }
    let error = |t| path.value(0, t) - exact(t);
    [error(t + h), error(t + 0.4 * h), landing.error[0]]
}

#[test]
fn steps_interpolants_and_estimates_have_their_orders() {
    for (choice, orders) in CHOICES.into_iter().zip([[6.0, 5.0, 5.0], [3.0; 3], [5.0, 4.0, 4.0]]) {
        let (coarse, fine) = (local_errors(choice, 0.02), local_errors(choice, 0.01));
        for ((coarse, fine), expected) in coarse.iter().zip(fine).zip(orders) {
            let order = (coarse / fine).log2();
            assert!((order - expected).abs() < 0.25, "{choice:?}: {order} for {expected}");
        }
    }
}

#[test]
fn rosenbrock_estimates_its_own_error() {
    let [error, _, estimate] = local_errors(Choice::Rosenbrock23, 0.001);
    assert_close(&[estimate], &[-error], 0.01);
}

/// The ends of steps of any length are right here, so only the defect keeps the steps short.
#[test]
fn the_interpolant_of_rodas_follows_a_very_stiff_flow() {
    let mut system = problem(|t: f64, [y]| [1e9 * (2.0 + t.sin() - y) + t.cos()]);
    let (mut solver, mut path) = (solver(1, Choice::Auto, 1e-6), Path::default());
    let (mut t, mut y) = (0.0, 2.0);
    while t < 20.0 {
        solver.step(&mut system, t, &[y], 20.0, &mut path).unwrap();
        for inside in (1..10).map(|k| t + (path.end - t) * f64::from(k) / 10.0) {
            assert_close(&[path.value(0, inside)], &[2.0 + inside.sin()], 3e-6);
        }
        (t, y) = (path.end, path.end_values()[0]);
    }
    assert!(solver.steps() < 1500, "{}", solver.steps());
}

// The references are from SciPy 1.17's Radau at rtol 1e-12 and atol 1e-16; its LSODA agrees to
// 1e-9. A method of order 2 leaves a global error of some tens of rtol^(2/3) = 1e-6.
fn check<const N: usize>(choice: Choice, f: impl Field<N>, y: [f64; N], end: f64, to: [f64; N]) {
    let found = integrate(&mut solver(N, choice, 1e-9), &mut problem(f), &y, (0.0, end)).unwrap();
    assert_close(&found, &to, if choice == Choice::Tsit5 { 1e-7 } else { 1e-4 });
}

#[test]
fn robertson_agrees_with_scipy() {
    for choice in CHOICES {
        let expected = [0.7158270687194148, 9.185534764558208e-6, 0.28416374574582026];
        check(choice, robertson, [1.0, 0.0, 0.0], 40.0, expected);
    }
    for choice in [Choice::Rosenbrock23, Choice::Auto] {
        let expected = [0.0178659211423225, 7.274751468528761e-8, 0.9821340061101637];
        check(choice, robertson, [1.0, 0.0, 0.0], 1e5, expected);
    }
}

#[test]
fn van_der_pol_agrees_with_scipy() {
    for choice in CHOICES {
        let expected = [2.008149762174951, -0.0425088752732311];
        check(choice, van_der_pol(1.0), [2.0, 0.0], 20.0, expected);
    }
    for choice in [Choice::Rosenbrock23, Choice::Auto] {
        let expected = [1.7061677321704902, -0.0008928097010247904];
        check(choice, van_der_pol(1000.0), [2.0, 0.0], 2000.0, expected);
    }
}
