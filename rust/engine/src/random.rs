//! The generator of a run: Xoshiro256++, with one stream for each seed, run and part of a run.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

/// The 256 bits that a user's seed comes down to.
pub type Key = [u64; 4];

/// The finaliser of SplitMix64: a bijection whose every output bit depends on every input bit.
#[inline]
pub fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// One stream of random numbers.
#[derive(Clone)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    /// The stream of one run of an ensemble. `part` counts how often that run has been resumed.
    /// Run `k` is run 0 of the key with `k` in its last word, so it can be repeated alone.
    pub fn new(key: Key, run: u64, part: u64) -> Self {
        const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
        let mut words = key;
        words[3] ^= run;
        words[2] ^= part;
        // Each assignment can be undone, so different runs of one key never share a state.
        for k in 0..8 {
            words[k % 4] =
                mix(words[k % 4].wrapping_add(GOLDEN) ^ words[(k + 3) % 4].rotate_left(29));
        }
        Self(Xoshiro256PlusPlus::from_seed(bytemuck::cast(words.map(u64::to_le))))
    }

    /// The generator itself, for the distributions of `rand_distr`.
    pub fn generator(&mut self) -> &mut impl Rng {
        &mut self.0
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform on `[0, 1)`.
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as f64 * (1.0 / (1u64 << 53) as f64)
    }

    /// Exponential with mean 1, and positive.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    #[inline]
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }

    /// Uniform on `0..count`.
    #[inline]
    pub fn below(&mut self, count: u32) -> u32 {
        self.0.random_range(0..count)
    }

    /// A Poisson number. A mean beyond the range of `rand_distr`, 1.8e19, gives infinity.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        if mean <= 0.0 {
            return 0.0;
        }
        Poisson::new(mean).map_or(f64::INFINITY, |law| law.sample(&mut self.0))
    }
}
