//! Small operations on vectors.

/// The scalar product, in four running sums so that it vectorises.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    let sum = (sums[0] + sums[2]) + (sums[1] + sums[3]);
    a_rest.iter().zip(b_rest).fold(sum, |sum, (a, b)| sum + a * b)
}

/// The first index below `size` with the greatest key.
pub(super) fn greatest(size: usize, key: impl Fn(usize) -> f64) -> usize {
    (0..size).rev().max_by(|&i, &j| key(i).total_cmp(&key(j))).unwrap_or(0)
}

#[inline(always)]
pub(super) fn weigh<const N: usize>(weights: [f64; N], terms: [f64; N]) -> f64 {
    let mut sum = weights[0] * terms[0];
    for j in 1..N {
        sum += weights[j] * terms[j];
    }
    sum
}

/// `out[i] = y[i] + h sum(weights[j] k(i)[j])`.
#[inline(always)]
pub(super) fn advance<const N: usize>(
    out: &mut [f64],
    y: &[f64],
    h: f64,
    weights: [f64; N],
    k: impl Fn(usize) -> [f64; N],
) {
    for i in 0..out.len() {
        out[i] = y[i] + h * weigh(weights, k(i));
    }
}
