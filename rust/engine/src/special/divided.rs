//! Divided differences of `exp(slope * time)` by the slope. They are what a chain of linear flows
//! passes on, also where slopes are equal (Bateman 1910).

/// Slopes that lie this close, over the time, are not subtracted.
const CLOSE: f64 = 1.0;
/// For those, a series of so many terms is exact to rounding.
const TERMS: usize = 19;

/// A slope, and `exp(slope * time)`.
pub type Mode = (f64, f64);

/// The divided difference over some modes, which are sorted by slope.
pub fn divided_exp(modes: &[Mode], time: f64) -> f64 {
    let (order, (least, factor), (most, largest)) =
        (modes.len() - 1, modes[0], modes[modes.len() - 1]);
    if order == 0 || largest == 0.0 {
        return largest;
    }
    if ((most - least) * time).abs() > CLOSE {
        let [upper, lower] = [&modes[1..], &modes[..order]].map(|part| divided_exp(part, time));
        return (upper - lower) / (most - least);
    }
    if order == 1 {
        let gap = most - least;
        return factor * if gap == 0.0 { time } else { (gap * time).exp_m1() / gap };
    }
    // The complete symmetric polynomials of the gaps, over factorials.
    let mut sums = [0.0; TERMS];
    sums[0] = 1.0;
    for &(slope, _) in modes.iter().filter(|mode| mode.0 != least) {
        (1..TERMS).for_each(|k| sums[k] += (slope - least) * time * sums[k - 1]);
    }
    let series = (0..TERMS).rev().fold(0.0, |sum, k| sums[k] + sum / (k + order + 1) as f64);
    (1..=order).fold(factor * series, |product, k| product * time / k as f64)
}
