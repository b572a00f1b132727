use std::f64::consts::LN_2;

use super::law::{Form, Law};
use super::named::Named::{self, *};
use crate::random::Random;
use crate::special::tests::assert_close;

const INF: f64 = f64::INFINITY;
const SAMPLES: &[f64] = &[0.0, 1.0, 1.0, 1.0, 2.5, 4.0, 4.0];
const ATOMS: &[f64] = &[0.3, 2.0, 0.5, 0.0, 0.1, 5.0, 1.0, 2.0, 0.5, 1.0, 0.0];

const CONTINUOUS: &[(Named, &[f64])] = &[
    (Exponential, &[2.5]),
    (Gamma, &[0.2, 3.0]),
    (Gamma, &[1.0, 2.0]),
    (Gamma, &[4.5, 0.5]),
    (Gamma, &[2e4, 1e-3]),
    (Weibull, &[0.5, 2.0]),
    (Weibull, &[1.0, 2.0]),
    (Weibull, &[2.0, 3.0]),
    (Weibull, &[3.7, 0.1]),
    (LogNormal, &[0.5, 0.8]),
    (Uniform, &[1.0, 4.0]),
    (Pareto, &[8.0, 2.0]),
    (InverseGaussian, &[2.0, 5.0]),
    (InverseGaussian, &[1e3, 1e-3]),
    (LogLogistic, &[8.0, 2.0]),
    (Gompertz, &[0.4, 0.1]),
    (Gompertz, &[0.0, 2.0]),
];
const ATOMIC: &[(Named, &[f64])] =
    &[(Fixed, &[2.0]), (Empirical, SAMPLES), (Hazard, ATOMS), (Hazard, &[0.0, 3.0, 0.2, 1.0, 0.4])];

fn leaf(named: Named, size: usize) -> Law {
    Law { size: size as u32, form: Form::Named(named) }
}

fn check(named: Named, a: &[f64], waiting: bool) -> Result<(), String> {
    leaf(named, a.len()).check(a, waiting)
}

#[test]
fn a_nested_law_is_inverted_to_rounding_and_exactly_on_its_atoms() {
    let samples = Law { size: 0, form: Form::Empirical(SAMPLES.into()) };
    let mixture =
        Law { size: 6, form: Form::Mixture([leaf(Gamma, 2), samples, leaf(Fixed, 1)].into()) };
    let law = Law { size: 8, form: Form::Truncated([mixture].into()) };
    let a = &[0.5, INF, 3.0, 1.0, 1.0, 2.0, 1.5, 2.5];
    assert!(law.accepts(8) && !law.accepts(7) && law.check(a, true).is_ok());
    for level in [1e-9, 0.01, 0.1, 0.3, 1.0, 3.0, 30.0, 5000.0] {
        let age = law.invert(a, level);
        let [before, after] = [-1e-12, 1e-12].map(|step| law.cumulative(a, age * (1.0 + step)));
        assert!(before <= level && level <= after, "{level}: {age}");
    }
    for at in [1.0, 2.5, 4.0] {
        let (before, after) = (law.cumulative_before(a, at), law.cumulative(a, at));
        assert_eq!([before + 1e-12, after].map(|level| law.invert(a, level)), [at, at]);
        assert_close(law.next_atom(a, at - 0.1).unwrap().1, 1.0 - (before - after).exp(), 1e-13);
    }
}

#[test]
fn invert_undoes_cumulative_far_into_both_tails() {
    for &(law, a) in CONTINUOUS {
        for level in [1e-30, 1e-6, 0.1, LN_2, 3.0, 30.0, 700.0, 5000.0] {
            let age = law.invert(a, level);
            let [before, after] = [-1e-12, 1e-12].map(|step| law.cumulative(a, age * (1.0 + step)));
            assert!(before <= level && level <= after, "{law:?} {a:?} at {level}: {age}");
        }
    }
}

#[test]
fn hazard_is_the_slope_of_cumulative_and_density_over_survival() {
    for &(law, a) in CONTINUOUS {
        for level in [0.01, 0.5, 3.0, if law == Uniform { 5.0 } else { 2000.0 }] {
            let age = law.invert(a, level);
            let (hazard, step) = (law.hazard(a, age), 1e-7 * age);
            let rise = law.cumulative(a, age + step) - law.cumulative(a, age - step);
            assert_close(rise / (2.0 * step), hazard, 1e-7);
            assert_close((law.log_density(a, age) + law.cumulative(a, age)).exp(), hazard, 1e-11);
        }
    }
}

#[test]
fn the_ends_of_time_have_their_limits() {
    for &(law, a) in CONTINUOUS {
        assert_eq!(check(law, a, true), Ok(()));
        assert_eq!([-1.0, 0.0, INF].map(|age| law.cumulative(a, age)), [0.0, 0.0, INF]);
        assert_eq!([0.0, INF].map(|level| law.invert(a, level)), [0.0, law.support(a).1]);
        assert_close(law.log_density(a, 0.0).exp(), law.hazard(a, 0.0), 1e-15);
        assert!(law.hazard(a, INF) >= 0.0 && !law.has_atoms() && law.next_atom(a, 0.0).is_none());
    }
    for law in [Gamma, Weibull] {
        assert_eq!([0.5, 1.0, 2.0].map(|shape| law.hazard(&[shape, 4.0], 0.0)), [INF, 0.25, 0.0]);
    }
    for law in [Exponential, Hazard] {
        assert_eq!((law.invert(&[-0.0], 1.0), law.cumulative(&[0.0], INF)), (INF, 0.0));
    }
}

#[test]
fn an_atom_is_a_step_of_cumulative_that_invert_finds_exactly() {
    for &(law, a) in ATOMIC {
        assert!(law.has_atoms() && law.next_atom(a, 0.0).is_some());
        let mut age = 0.0;
        while let Some((at, probability)) = law.next_atom(a, age) {
            let (before, after) = (law.cumulative_before(a, at), law.cumulative(a, at));
            assert_close(1.0 - (before - after).exp(), probability, 1e-14);
            assert_close(law.log_density(a, at).exp(), probability * (-before).exp(), 1e-14);
            assert_eq!([before + 1e-12, after].map(|level| law.invert(a, level)), [at, at]);
            assert!(after == INF || law.invert(a, after.next_up()) > at);
            age = at.next_up();
        }
    }
}

#[test]
fn atoms_at_one_age_are_merged_and_empty_ones_ignored() {
    assert_eq!(Hazard.next_atom(ATOMS, 0.5), Some((2.0, 0.75)));
    assert_close(Hazard.cumulative(ATOMS, 3.0), 0.9 - (0.9_f64 * 0.25).ln(), 1e-15);
    assert_eq!(Hazard.support(ATOMS), (0.0, 5.0));
    assert_eq!(Hazard.support(&[0.0, 3.0, 0.2, 1.0, 0.0]), (3.0, INF));
    assert_eq!(Empirical.next_atom(SAMPLES, 0.5), Some((1.0, 0.5)));
}

/// The Kolmogorov-Smirnov test, given `P(X < x)` and `P(X <= x)`. A right law exceeds the bound
/// with a probability of at most `2 exp(-2 * 2.3^2)`, or 5e-5.
fn assert_samples_follow(law: Named, a: &[f64], distribution: impl Fn(f64) -> [f64; 2]) {
    const DRAWS: usize = 50_000;
    let mut random = Random::new([1, 2, 3, 4], 0, 0);
    let mut draws: Vec<f64> = (0..DRAWS).map(|_| law.sample(a, &mut random)).collect();
    draws.sort_by(f64::total_cmp);
    let (least, most) = law.support(a);
    assert!(least <= draws[0] && draws[DRAWS - 1] <= most);
    let mut passed = 0;
    for tied in draws.chunk_by(|x, y| x == y) {
        for (count, expected) in [passed, passed + tied.len()].iter().zip(distribution(tied[0])) {
            let distance = (*count as f64 / DRAWS as f64 - expected).abs();
            assert!(distance < 2.3 / (DRAWS as f64).sqrt(), "{law:?} {a:?} at {}", tied[0]);
        }
        passed += tied.len();
    }
}

#[test]
fn waiting_times_follow_their_cumulative() {
    for &(law, a) in CONTINUOUS.iter().chain(ATOMIC) {
        assert_samples_follow(law, a, |age| {
            let through = if age == INF { INF } else { law.cumulative(a, age) };
            [law.cumulative_before(a, age), through].map(|level| -(-level).exp_m1())
        });
    }
}

#[test]
fn marks_follow_their_law() {
    assert_samples_follow(Normal, &[1.0, 2.0], |x| [0.5 * libm::erfc((1.0 - x) / 8f64.sqrt()); 2]);
    let counts: [(Named, &[f64]); 6] = [
        (Poisson, &[0.0]),
        (Poisson, &[3.0]),
        (Poisson, &[200.0]),
        (Geometric, &[0.2]),
        (Geometric, &[1.0]),
        (Categorical, &[0.0, 2.0, 0.0, 1.0, 5.0, 0.5, 0.0]),
    ];
    for (law, a) in counts {
        let below = |x: f64| (0..x as u32).map(|k| law.log_density(a, k.into()).exp()).sum();
        assert_samples_follow(law, a, |x| [below(x), below(x + 1.0)]);
        assert_eq!([-1.0, 1.5, INF].map(|x| law.log_density(a, x)), [-INF; 3]);
    }
}

#[test]
fn log_densities_match_scipy() {
    let cases: [(Named, &[f64], f64); 7] = [
        (Gamma, &[4.5, 0.5], -1.4894312479843044),
        (Weibull, &[1.7, 2.0], -1.8709952137370611),
        (LogNormal, &[0.5, 0.8], -2.0743577956714416),
        (Pareto, &[1.5, 2.0], -1.3013448427221919),
        (Normal, &[1.0, 4.0], -2.430232894324563),
        (Poisson, &[2.2], -1.6263873881352442),
        (Geometric, &[0.2], -2.2788685663767296),
    ];
    for (law, a, expected) in cases {
        assert_close(law.log_density(a, 3.0), expected, 1e-14);
    }
}

#[test]
fn a_fault_names_its_argument() {
    let cases: [(Named, &[f64], &str); 12] = [
        (Gamma, &[-1.0, 1.0], "its shape is -1, and must be positive and finite"),
        (Binomial, &[1.5, 0.5], "its n is 1.5, and must be whole, from 0 to 2^53"),
        (Exponential, &[f64::NAN], "its rate is NaN, and must be finite and not negative"),
        (Uniform, &[2.0, 2.0], "its high is 2, and must be above its low, 2"),
        (Uniform, &[-1e308, 1e308], "its width is inf, and must be finite"),
        (Empirical, &[-0.5, 1.0], "it can be -0.5, and a waiting time is not negative"),
        (Empirical, &[0.5, INF], "its greatest sample is inf, and must be finite"),
        (Hazard, &[0.0, 1.0, 1.5], "its probability of atom 0 is 1.5, and must be between 0 and 1"),
        (Normal, &[0.0, 1.0], "it is a law for marks, not for a waiting time"),
        (Poisson, &[1e30], "its mean is 1e30, and must be at most 1.844e19"),
        (Geometric, &[0.0], "its p is 0, and must be above 0 and at most 1"),
        (Categorical, &[0.0, 0.0], "its total weight is 0, and must be positive and finite"),
    ];
    for (law, a, message) in cases {
        assert_eq!(check(law, a, true), Err(message.into()));
    }
    assert_eq!(check(Empirical, &[-0.5, 1.0], false), Ok(()));
}
