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
