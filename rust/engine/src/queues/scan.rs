//! A flat array of times, searched in full for each event.

use std::hint::select_unpredictable;

use super::{IndexedQueue, Queue};
use crate::arithmetic::lesser;

/// The times that one step of the vectorised search reads.
const BLOCK: usize = 16;
/// Up to this size, vectors do not repay their stall on a time that has just been stored.
const SHORT: usize = 6;

/// A queue whose `set` is one store, and whose `first` is linear in the number of items.
#[derive(Clone, Debug)]
pub struct Scan {
    /// Padded with `+inf` to whole blocks, unless it is short.
    times: Vec<f64>,
}

impl IndexedQueue for Scan {
    fn time(&self, item: u32) -> f64 {
        self.times[item as usize]
    }
}

impl Queue for Scan {
    fn new(size: usize) -> Self {
        let padded = if size <= SHORT { size } else { size.next_multiple_of(BLOCK) };
        Self { times: vec![f64::INFINITY; padded] }
    }

    fn set(&mut self, item: u32, time: f64) {
        debug_assert!(!time.is_nan());
        self.times[item as usize] = time;
    }

    fn first(&mut self) -> (f64, u32) {
        if self.times.len() <= SHORT {
            return first_of_few(&self.times);
        }
        let blocks = self.times.as_chunks().0;
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            // SAFETY: the processor has AVX2.
            return unsafe { first_with_avx2(blocks) };
        }
        first_portably(blocks)
    }
}

fn first_of_few(times: &[f64]) -> (f64, u32) {
    let (mut least, mut first) = (f64::INFINITY, 0);
    for (item, &time) in times.iter().enumerate() {
        first = select_unpredictable(time < least, item as u32, first);
        least = lesser(time, least);
    }
    (least, first)
}

pub(super) fn first_portably(blocks: &[[f64; BLOCK]]) -> (f64, u32) {
    let mut lanes = [f64::INFINITY; BLOCK];
    for block in blocks {
        lanes = std::array::from_fn(|lane| lesser(block[lane], lanes[lane]));
    }
    let least = lanes.into_iter().fold(f64::INFINITY, lesser);
    let first = blocks.as_flattened().iter().position(|&time| time == least);
    (least, first.unwrap_or(0) as u32)
}

/// One pass finds the least time and a second its item; no branch depends on the times.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
fn first_with_avx2(blocks: &[[f64; BLOCK]]) -> (f64, u32) {
    use std::arch::x86_64::*;

    let vectors = |block: &[f64; BLOCK]| bytemuck::cast::<_, [__m256d; 4]>(*block);
    let mut least = _mm256_set1_pd(f64::INFINITY);
    for block in blocks {
        let [a, b, c, d] = vectors(block);
        least = _mm256_min_pd(least, _mm256_min_pd(_mm256_min_pd(a, b), _mm256_min_pd(c, d)));
    }
    least = _mm256_min_pd(least, _mm256_permute2f128_pd::<1>(least, least));
    least = _mm256_min_pd(least, _mm256_permute_pd::<0b0101>(least));

    let matches = |times| _mm256_movemask_pd(_mm256_cmp_pd::<_CMP_EQ_OQ>(times, least)) as u32;
    let (mut start, mut lanes) = (0, 0);
    for (index, block) in blocks.iter().enumerate().rev() {
        let [a, b, c, d] = vectors(block);
        let found = matches(a) | matches(b) << 4 | matches(c) << 8 | matches(d) << 12;
        (start, lanes) = select_unpredictable(found != 0, (index * BLOCK, found), (start, lanes));
    }
    (_mm256_cvtsd_f64(least), start as u32 + lanes.trailing_zeros())
}
