//! Values, enclosures and inversion of the dense output.

use proptest::prelude::*;

use super::*;

fn path(start: f64, end: f64, polynomial: [f64; 5]) -> Path {
    let mut path = Path::default();
    path.renew(start, end, &[polynomial.iter().sum()])[0] = polynomial;
    path
}

fn coefficient() -> impl Strategy<Value = f64> {
    let scale = prop::sample::select(vec![0.0, 1e-320, 1e-16, 1e-8, 1.0, 1.0, 1.0, 1e8]);
    (-1.0..1.0, scale).prop_map(|(x, scale): (f64, f64)| x * scale)
}

fn fraction() -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), Just(1.0), Just(0.5), 0.0..1.0]
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(4000))]

    #[test]
    fn enclosures_hold_every_value_and_slope(
        p in prop::array::uniform5(coefficient()),
        (start, width) in (-10.0..10.0f64, prop_oneof![1e-14..1e-12, 0.1..10.0]),
        (a, b) in (fraction(), fraction()),
    ) {
        let path = path(start, start + width, p);
        let (from, to) = (start + a.min(b) * width, start + a.max(b) * width);
        let (values, slopes) = (path.enclose(0, from, to), path.enclose_slope(0, from, to));
        let inner = (0..16).map(|i| from + f64::from(i) / 16.0 * (to - from));
        for t in inner.chain([from.next_up(), to.next_down(), to]).map(|t| t.clamp(from, to)) {
            prop_assert!((values.0..=values.1).contains(&path.value(0, t)));
            let theta = (t - start) / (path.end - start);
            let slope = p[1] + theta * (2.0 * p[2] + theta * (3.0 * p[3] + theta * (4.0 * p[4])));
            prop_assert!((slopes.0..=slopes.1).contains(&(slope / (path.end - start))));
        }
    }

    #[test]
    fn reach_finds_the_first_time(
        mut p in prop::array::uniform5(coefficient()),
        start in prop_oneof![Just(0.0), -10.0..1e6],
        share in fraction(),
    ) {
        p[1..].iter_mut().for_each(|c| *c = c.abs());
        let path = path(start, start + 0.3, p);
        let level = (p[0] + share * (path.end_values()[0] - p[0])).min(path.end_values()[0]);
        let t = path.reach(0, level);
        prop_assert!(start <= t && t <= path.end && path.value(0, t) >= level);
        prop_assert!(t == start || path.value(0, t.next_down()) < level);
    }
}

#[test]
fn monotone_and_constant_components_are_enclosed_tightly() {
    let rising = path(1.0, 3.0, [0.0, 0.0, 1.0, -0.2, 0.1]);
    for (from, to) in [(1.0, 3.0), (1.0, 1.5), (1.7, 2.1), (2.0, 3.0)] {
        let (low, high) = rising.enclose(0, from, to);
        assert_close(&[low, high], &[rising.value(0, from), rising.value(0, to)], 1e-13);
        let constant = path(1.0, 3.0, [0.1, 0.0, 0.0, 0.0, 0.0]);
        assert_eq!(constant.enclose(0, from, to), (0.1, 0.1));
        assert_eq!(constant.enclose_slope(0, from, to), (0.0, 0.0));
    }
}

#[test]
fn a_line_interpolates_and_inverts() {
    let (mut line, mut out) = (Path::default(), [0.0; 2]);
    line.set_linear(1.0, 3.0, &[0.0, 5.0], &[4.0, 1.0]);
    line.fill(1.5, &mut out);
    assert_eq!(out, [1.0, 4.0]);
    assert_eq!([-1.0, 3.0, 9.0].map(|level| line.reach(0, level)), [1.0, 2.5, 3.0]);
    assert_close(&<[f64; 2]>::from(line.enclose_slope(1, 1.0, 3.0)), &[-2.0; 2], 1e-13);
}

#[test]
fn a_step_is_exact_at_both_ends_and_keeps_a_constant() {
    for choice in CHOICES {
        let mut system = problem(|t, [x, c]| [(t * x).cos() * c, 0.0]);
        let (mut solver, mut path) = (solver(2, choice, 1e-4), Path::default());
        let (mut y, mut out) = ([0.3, 0.7], [0.0; 2]);
        for _ in 0..30 {
            solver.step(&mut system, path.end, &y, f64::INFINITY, &mut path).unwrap();
            path.fill(path.start, &mut out);
            assert_eq!(out, y);
            path.fill(path.end, &mut y);
            assert_eq!(y, path.end_values());
            assert_close(&[path.value(0, path.end.next_down())], &y[..1], 1e-13);
            assert_eq!(path.enclose(1, path.start, path.end), (0.7, 0.7));
        }
    }
}
