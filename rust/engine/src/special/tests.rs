//! The reference values were computed by mpmath with 50 digits.

use super::*;

const INF: f64 = f64::INFINITY;

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let close = found == expected || (found / expected - 1.0).abs() <= tolerance;
    assert!(close, "found {found:e}, expected {expected:e}");
}

#[test]
fn functions_of_one_argument_match_references() {
    assert_close(exprel(-1e-09), 0.9999999995, 1e-13);
    assert_close(exprel(712.0), 2.3184146982986436e+306, 1e-13);
    assert_close(exprel_slope(-30.0), 0.001111111111107888, 1e-13);
    assert_close(exprel_slope(1e-09), 0.5000000003333334, 1e-13);
    assert_close(exprel_slope(0.49), 0.6977039892659589, 1e-13);
    assert_close(exprel_slope(0.51), 0.7074483447770692, 1e-13);
    assert_close(exprel_slope(712.0), 2.315158497879685e+306, 1e-13);
    assert_close(digamma(-2.3), 3.3173231575618227, 1e-13);
    assert_close(digamma(0.01), -100.56088545786868, 1e-13);
    assert_close(digamma(25.0), 3.198742512851974, 1e-13);
    assert_close(normal_hazard(-8.0), 5.052271083536895e-15, 1e-13);
    assert_close(normal_hazard(2.0), 2.373215532822841, 1e-13);
    assert_close(normal_hazard(10.0), 10.098093233962512, 1e-13);
    assert_close(normal_hazard(1000.0), 1000.000999998, 1e-13);
    assert_close(normal_cumulative(-8.0), 6.220960574271786e-16, 1e-13);
    assert_close(normal_cumulative(2.0), 3.783184333682032, 1e-13);
    assert_close(normal_cumulative(1000.0), 500007.82669481216, 1e-13);
}

#[test]
fn every_branch_of_the_gamma_tail_matches_references() {
    for (shape, x, cumulative, hazard) in [
        (1e-09, 0.5, 21.303488708467093, 2.1670570565836287),
        (0.5, 1e-20, 1.1283791671591745e-10, 5641895836.114182),
        (0.5, 2.0, 3.0900371531220867, 1.1866077664114205),
        (4.5, 3.0, 0.30121551496853244, 0.2705284405558253),
        (4.5, 2000.0, 1975.8488273065966, 0.9982508756556474),
        (60.0, 55.0, 0.3110201764815929, 0.06141195498092868),
        (1000000.0, 998000.0, 0.022957635391017948, 5.520787617467711e-05),
        (1000000.0, 1050000.0, 1214.6672117582427, 0.04763903125288809),
    ] {
        assert_close(gamma_cumulative(shape, x), cumulative, 1e-13);
        assert_close(gamma_hazard(shape, x), hazard, 1e-13);
        assert_close(gamma_invert(shape, cumulative), x, 1e-13);
    }
}

#[test]
fn limits_are_taken_and_nan_is_kept() {
    let ends = [-INF, 0.0, INF];
    assert_eq!(ends.map(exprel), [0.0, 1.0, INF]);
    assert_eq!(ends.map(exprel_slope), [0.0, 0.5, INF]);
    assert_eq!(ends.map(normal_cumulative), [0.0, LN_2, INF]);
    assert_eq!(ends.map(|x| gamma_hazard(0.5, x)), [0.0, INF, 1.0]);
    assert_eq!([-INF, INF].map(normal_hazard), [0.0, INF]);
    assert_eq!([0.0, INF].map(normal_invert), [-INF, INF]);
    assert_eq!([0.0, INF].map(digamma), [-INF, INF]);
    for function in [exprel, exprel_slope, digamma, normal_hazard, |x| gamma_hazard(2.0, x)] {
        assert!(function(f64::NAN).is_nan());
    }
    assert!(digamma(-2.0).is_nan() && gamma_hazard(0.0, 1.0).is_nan());
}
