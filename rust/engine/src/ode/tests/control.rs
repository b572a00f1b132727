//! Limits, restarts and failures.

use super::super::Cause;
use super::*;

const FOREVER: f64 = f64::INFINITY;

#[test]
fn a_limit_one_ulp_ahead_is_met_and_does_not_shrink_the_step() {
    for choice in CHOICES {
        let mut system = problem(|_, [y]| [-y]);
        let (mut solver, mut path) = (solver(1, choice, 1e-6), Path::default());
        let mut y = [1.0];
        let mut step = |limit: fn(f64) -> f64| {
            solver.step(&mut system, path.end, &y, limit(path.end), &mut path).unwrap();
            y[0] = path.end_values()[0];
            assert_eq!(path.end == limit(path.start), limit(path.start).is_finite());
            path.end - path.start
        };
        assert_eq!(step(f64::next_up), 5e-324);
        let usual = (0..10).map(|_| step(|_| FOREVER)).fold(0.0, f64::max);
        assert!(usual > 0.01 && step(f64::next_up) < 1e-15);
        assert!(step(|_| FOREVER) > 0.8 * usual);
    }
}

#[test]
fn a_discontinuity_at_the_limit_is_not_felt() {
    for choice in CHOICES {
        let mut system = problem(|t, [_]| [if t < 1.0 { 1.0 } else { f64::NAN }]);
        let mut solver = solver(1, choice, 1e-9);
        assert_close(
            &integrate(&mut solver, &mut system, &[1.0], (0.0, 1.0)).unwrap(),
            &[2.0],
            1e-14,
        );
        assert!(solver.steps() < 8);
    }
}

#[test]
fn a_resting_or_empty_system_reaches_an_infinite_limit() {
    for choice in CHOICES {
        let (mut resting, mut empty) = (problem(|_, [_]| [0.0]), problem(|_, []| []));
        let mut relative = scale_free(1, choice);
        assert_eq!(integrate(&mut relative, &mut resting, &[0.0], (0.0, FOREVER)), Ok(vec![0.0]));
        let end = integrate(&mut solver(0, choice, 1e-6), &mut empty, &[], (0.0, FOREVER));
        assert_eq!(end, Ok(vec![]));
    }
}

#[test]
fn steps_that_are_always_cut_stay_in_proportion() {
    let mut system = problem(|_, [_]| [1.0]);
    let (mut solver, mut path, mut t) = (solver(1, Choice::Auto, 1e-6), Path::default(), 0.0);
    for _ in 0..400 {
        solver.step(&mut system, t, &[0.0], FOREVER, &mut path).unwrap();
        solver.restart();
        t = path.end.min(t + 1.0);
    }
    assert_eq!((path.end - path.start).round(), 10.0);
}

#[test]
fn only_a_restart_costs_another_slope() {
    for (choice, slopes) in [(Choice::Tsit5, 6), (Choice::Rosenbrock23, 2)] {
        let (mut system, mut solver) = (problem(|_, [y]| [-y]), solver(1, choice, 1e-9));
        let y = integrate(&mut solver, &mut system, &[1.0], (0.0, 1.0)).unwrap();
        let before = system.slopes;
        integrate(&mut solver, &mut system, &y, (1.0, 1.0001)).unwrap();
        assert_eq!(system.slopes - before, slopes);
        solver.restart();
        let y = integrate(&mut solver, &mut system, &[5.0], (1.0001, 1.0002)).unwrap();
        assert_eq!(system.slopes - before, 2 * slopes + 1);
        assert_close(&y, &[5.0 * (-1e-4f64).exp()], 1e-12);
    }
}

#[test]
fn a_reset_solver_repeats_its_run_exactly() {
    let (mut system, mut solver) = (problem(van_der_pol(100.0)), solver(2, Choice::Auto, 1e-5));
    let [first, second] = [(); 2].map(|()| {
        let y = integrate(&mut solver, &mut system, &[2.0, 0.0], (0.0, 200.0));
        let steps = solver.steps();
        solver.reset();
        (y.unwrap(), steps)
    });
    assert_eq!((first, system.patterns), (second, 1));
}

#[test]
fn a_nan_in_a_stage_is_a_rejection() {
    // Steps grow while the decay is off, and overshoot 0 when it comes on.
    for choice in CHOICES {
        let mut system = problem(|t, [y]| [if t < 1e3 { 0.0 } else { -y * y.sqrt() }]);
        let y = integrate(&mut solver(1, choice, 1e-8), &mut system, &[1.0], (0.0, 1018.0));
        assert_close(&y.unwrap(), &[0.01], 1e-4);
    }
}

#[test]
fn a_flow_may_come_to_rest_on_the_edge_of_its_domain() {
    for choice in CHOICES {
        let mut system = problem(|_, [y, _]| [1.0 - y, (1.0 - y).sqrt()]);
        let y = integrate(&mut solver(2, choice, 1e-7), &mut system, &[0.0; 2], (0.0, 200.0));
        assert_close(&y.unwrap(), &[1.0, 2.0], 1e-4);
    }
}

#[test]
fn a_jacobian_that_is_not_finite_does_not_stop_a_step() {
    let mut system = problem(|_, [x, _]| [1.0, x.sqrt()]);
    let mut solver = solver(2, Choice::Rosenbrock23, 1e-8);
    let y = integrate(&mut solver, &mut system, &[0.0, 0.0], (0.0, 9.0));
    assert_close(&y.unwrap(), &[9.0, 18.0], 1e-5);
}

/// Checks the failure of `y' = f(t, y)` from `y = 1`, set between two components that do no harm.
fn check_failure(f: fn(f64, f64) -> f64, cause: Cause, time: f64) {
    for choice in CHOICES {
        for rtol in [1e-3, 1e-8] {
            let mut system = problem(move |t, [a, y, _]| [-a, f(t, y), 1.0]);
            let result =
                integrate(&mut solver(3, choice, rtol), &mut system, &[1.0; 3], (0.0, 1e3));
            let failure = result.expect_err(&format!("{choice:?} at {rtol}"));
            assert_eq!((failure.cause, failure.component), (cause, 1), "{choice:?} {failure:?}");
            assert_close(&[failure.time], &[time], 0.02);
        }
    }
}

#[test]
fn a_slope_that_is_not_finite_fails() {
    check_failure(|_, y| (-y).sqrt(), Cause::NotFinite, 0.0);
    check_failure(|t, _| 1.0 / t, Cause::NotFinite, 0.0);

    let (mut system, mut solver) = (problem(|_, [y]| [y.ln()]), solver(1, Choice::Auto, 1e-6));
    integrate(&mut solver, &mut system, &[2.0], (0.0, 1.0)).unwrap();
    solver.restart();
    let expected = Failure { component: 0, time: 1.0, value: -3.0, cause: Cause::NotFinite };
    assert_eq!(integrate(&mut solver, &mut system, &[-3.0], (1.0, 2.0)), Err(expected));
}

#[test]
fn a_blow_up_fails() {
    check_failure(|_, y| y * y, Cause::BlowUp, 1.0);
    check_failure(|_, y| y, Cause::BlowUp, f64::MAX.ln());
    check_failure(|_, y| y.exp(), Cause::BlowUp, (-1.0f64).exp());
}

#[test]
fn a_step_that_vanishes_fails() {
    check_failure(|t, _| (2.0 - t).sqrt(), Cause::StepVanished, 2.0);
    check_failure(|_, y| 1e-3 + (2.0 - y).sqrt(), Cause::StepVanished, 1.986);
}

#[test]
fn chatter_across_a_pole_fails() {
    for choice in CHOICES {
        let mut system = problem(|_, [_, y]| [1.0, 1.0 / (2.0 - y)]);
        let result = integrate(&mut solver(2, choice, 1e-7), &mut system, &[1.0; 2], (0.0, 1.0));
        let failure = result.unwrap_err();
        assert_eq!((failure.cause, failure.component), (Cause::StepVanished, 1));
        assert_close(&[failure.time, failure.value], &[0.5, 2.0], 1e-3);
    }
}
