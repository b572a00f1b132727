//! Fixed rules for the smooth integrands of special functions.

/// The mean of a function over a short stretch, by Gauss' rule of three points.
pub fn gauss_mean(f: impl Fn(f64) -> f64, from: f64, length: f64) -> f64 {
    let at = |offset: f64| f(from + length * (0.5 + offset));
    let offset = 0.15_f64.sqrt();
    (5.0 * (at(-offset) + at(offset)) + 8.0 * at(0.0)) / 18.0
}

/// The integral from 0 on of a log-concave function that falls by about `e` over `length`. It is
/// the trapezoidal rule after the substitution `exp(t - exp(-t))` (Takahasi and Mori 1974).
pub fn tail_integral(f: impl Fn(f64) -> f64, length: f64) -> f64 {
    const STEP: f64 = 0.125;
    let weighted = (-28..=32).map(|k| f64::from(k) * STEP).map(|t| {
        let u = length * (t - (-t).exp()).exp();
        f(u) * u * (1.0 + (-t).exp())
    });
    STEP * weighted.sum::<f64>()
}
