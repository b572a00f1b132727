//! How `Choice::Auto` changes its stepper.

use super::*;

/// The work of a run: its steps, and the times at which the stepper changed, first to the implicit one.
struct Work {
    steps: u64,
    jacobians: u64,
    switches: Vec<f64>,
}

/// Integrates up to `end`. Every `gap` a jump cuts the step and flips the last component.
fn work<const N: usize>(
    (choice, rtol): (Choice, f64),
    f: impl Field<N>,
    mut y: [f64; N],
    (gap, end): (f64, f64),
) -> Work {
    let (mut solver, mut system, mut path) = (solver(N, choice, rtol), problem(f), Path::default());
    let (mut t, mut jump, mut switches) = (0.0, gap, Vec::new());
    while t < end {
        let before = system.jacobians;
        solver.step(&mut system, t, &y, end, &mut path).unwrap();
        if (system.jacobians > before) != (switches.len() % 2 == 1) {
            switches.push(t);
        }
        t = path.end.min(jump);
        path.fill(t, &mut y);
        if t == jump {
            (y[N - 1], jump) = (1.0 - y[N - 1], jump + gap);
            solver.restart();
        }
    }
    assert_eq!(system.patterns, u64::from(system.jacobians > 0));
    Work { steps: solver.steps(), jacobians: system.jacobians, switches }
}

const NEVER: f64 = f64::INFINITY;

/// Relaxes to a cosine at a rate that depends on time.
fn relaxation(rate: fn(f64) -> f64) -> impl Field<1> {
    move |t: f64, [y]: [f64; 1]| [rate(t) * (t.cos() - y)]
}

/// A gate drives a slow component, which a fast one follows.
fn gated(_: f64, [slow, fast, gate]: [f64; 3]) -> [f64; 3] {
    [gate - slow, 1e4 * (slow - fast), 0.0]
}

#[test]
fn a_flow_that_is_not_stiff_never_needs_the_jacobian() {
    for rtol in [1e-3, 1e-6, 1e-9] {
        let auto = work((Choice::Auto, rtol), van_der_pol(1.0), [2.0, 0.0], (NEVER, 50.0));
        assert_eq!(auto.jacobians, 0);
    }
}

#[test]
fn a_stiff_flow_takes_about_as_few_steps_as_with_rosenbrock() {
    for rtol in [1e-3, 1e-6] {
        let [auto, implicit] = [Choice::Auto, Choice::Rosenbrock23].map(|choice| {
            [
                work((choice, rtol), robertson, [1.0, 0.0, 0.0], (NEVER, 1e5)).steps,
                work((choice, rtol), van_der_pol(1000.0), [2.0, 0.0], (NEVER, 2000.0)).steps,
                work((choice, rtol), gated, [1.0, 1.0, 0.0], (0.1, 10.0)).steps,
            ]
        });
        for (auto, implicit) in auto.into_iter().zip(implicit) {
            assert!(auto <= implicit + implicit / 20 + 15, "{auto} against {implicit}");
        }
    }
}

#[test]
fn a_stiff_spell_causes_one_switch_each_way() {
    let f = relaxation(|t| 1.0 + 1e5 * (-(t - 10.0).powi(2)).exp());
    let Work { switches, .. } = work((Choice::Auto, 1e-4), f, [1.0], (NEVER, 30.0));
    assert!(matches!(switches[..], [6.5..8.5, 11.5..15.0]), "{switches:?}");
}

#[test]
fn rodas_takes_over_where_rosenbrock_would_not_pay() {
    let [explicit, implicit, auto] =
        CHOICES.map(|choice| work((choice, 1e-6), relaxation(|_| 1e3), [1.0], (NEVER, 20.0)));
    assert!(explicit.steps < implicit.steps && 3 * auto.steps < explicit.steps);
}

#[test]
fn tsit5_keeps_a_mildly_stiff_flow_at_a_tight_tolerance() {
    let [explicit, implicit, auto] =
        CHOICES.map(|choice| work((choice, 1e-6), relaxation(|_| 200.0), [1.0], (NEVER, 20.0)));
    assert!(explicit.steps < implicit.steps);
    assert!(auto.steps < explicit.steps + explicit.steps / 20);
    assert!(auto.jacobians < auto.steps / 10);
}

#[test]
fn stiffness_is_found_although_jumps_cut_every_step() {
    let [explicit, _, auto] =
        CHOICES.map(|choice| work((choice, 1e-3), gated, [1.0, 1.0, 0.0], (0.002, 1.0)));
    assert!(explicit.steps > 2500 && auto.steps < 520, "{} {}", explicit.steps, auto.steps);
    assert_eq!(auto.switches.len(), 1);
}

#[test]
fn tsit5_keeps_a_stiff_flow_whose_jumps_outpace_its_fastest_rate() {
    let auto = work((Choice::Auto, 1e-3), gated, [1.0, 1.0, 0.0], (1e-4, 0.5));
    assert!(auto.jacobians < auto.steps / 20, "{} of {}", auto.jacobians, auto.steps);
}

#[test]
fn a_rate_too_fast_for_any_explicit_step_is_handed_over_at_once() {
    let run = |choice| {
        let mut system = problem(|_, [y]| [1e20 * (1.0 - y)]);
        integrate(&mut solver(1, choice, 1e-6), &mut system, &[1.0 + 1e-9], (1.0, 2.0))
    };
    assert!(run(Choice::Tsit5).is_err());
    assert_close(&run(Choice::Auto).unwrap(), &[1.0], 1e-12);
}
