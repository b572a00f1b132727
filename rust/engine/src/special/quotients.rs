//! Quotients of gamma functions, on the whole real line and with SymPy's values at the poles.

use libm::lgamma_r;

/// A product of up to so many factors is multiplied out.
pub const MOST_FACTORS: f64 = 64.0;

pub fn is_whole(x: f64) -> bool {
    x.fract() == 0.0
}

fn is_pole(x: f64) -> bool {
    x <= 0.0 && is_whole(x)
}

/// `(-1)^k` for a whole `k`.
fn parity(k: f64) -> f64 {
    if k % 2.0 == 0.0 { 1.0 } else { -1.0 }
}

/// The product of the gamma function at `above` over that at `below`.
fn quotient(above: &[f64], below: &[f64]) -> f64 {
    match [above, below].map(|side| side.iter().any(|&x| is_pole(x))) {
        [true, _] => f64::NAN,
        [_, true] if above.iter().chain(below).all(|x| !x.is_nan()) => 0.0,
        _ => {
            let [above, below] = [above, below].map(|side| {
                let factors = side.iter().map(|&x| lgamma_r(x));
                factors.fold((0.0, 1), |(sum, product), (log, sign)| (sum + log, product * sign))
            });
            f64::from(above.1 * below.1) * (above.0 - below.0).exp()
        }
    }
}

pub fn binomial(n: f64, k: f64) -> f64 {
    if !is_whole(k) || n.is_nan() {
        return quotient(&[n + 1.0], &[k + 1.0, n - k + 1.0]);
    }
    if k < 0.0 {
        return 0.0;
    }
    if is_pole(n + 1.0) {
        return parity(k) * binomial(k - n - 1.0, k);
    }
    let k = if is_whole(n) { k.min(n - k) } else { k };
    if !(0.0..=MOST_FACTORS).contains(&k) {
        return quotient(&[n + 1.0], &[k + 1.0, n - k + 1.0]);
    }
    let product =
        (0..k as u32).map(f64::from).fold(1.0, |product, j| product * (n - j) / (j + 1.0));
    if is_whole(n) { product.round() } else { product }
}

/// The rising factorial, `gamma(x + k) / gamma(x)`.
pub fn rising(x: f64, k: f64) -> f64 {
    if is_whole(k) && k.abs() <= MOST_FACTORS && !x.is_nan() {
        let product: f64 = (0..k.abs() as u32).map(|j| x + (k.min(0.0) + f64::from(j))).product();
        return if k < 0.0 { 1.0 / product } else { product };
    }
    if is_pole(x) && is_pole(x + k) {
        return parity(k) * rising(1.0 - x - k, k);
    }
    quotient(&[x + k], &[x])
}

pub fn beta(a: f64, b: f64) -> f64 {
    if is_pole(a + b) && is_pole(a) != is_pole(b) {
        // The poles above and below the bar cancel.
        let (pole, whole) = (a.min(b), a.max(b));
        return parity(whole) / (whole * binomial(-pole, whole));
    }
    quotient(&[a, b], &[a + b])
}
