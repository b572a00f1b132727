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
        Self::from_words(words)
    }

    #[inline]
    fn from_words(words: [u64; 4]) -> Self {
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
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    /// The wait for an event at a rate. At the rate 0 it is infinite, and nothing is drawn.
    #[inline]
    pub fn wait_at(&mut self, rate: f64) -> f64 {
        if rate > 0.0 { self.exponential() / rate } else { f64::INFINITY }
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

/// The streams of `N` runs, laid out so that vector instructions step them all at once.
pub struct Streams<const N: usize>([[u64; N]; 4]);

impl<const N: usize> Default for Streams<N> {
    fn default() -> Self {
        Self([[1; N]; 4])
    }
}

impl<const N: usize> Streams<N> {
    #[inline]
    pub fn set(&mut self, lane: usize, random: &Random) {
        let words: [u64; 4] = bytemuck::cast(random.0.state());
        self.0.iter_mut().zip(words).for_each(|(row, word)| row[lane] = u64::from_le(word));
    }

    #[inline]
    pub fn get(&self, lane: usize) -> Random {
        Random::from_words(self.0.each_ref().map(|row| row[lane]))
    }

    /// What [`Random::bits`] would give in each lane.
    #[inline(always)]
    pub fn bits(&mut self) -> [u64; N] {
        let (mut bits, [a, b, c, d]) = ([0; N], &mut self.0);
        for lane in 0..N {
            bits[lane] = a[lane].wrapping_add(d[lane]).rotate_left(23).wrapping_add(a[lane]);
            let (third, fourth) = (c[lane] ^ a[lane], d[lane] ^ b[lane]);
            (c[lane], d[lane]) = (third ^ b[lane] << 17, fourth.rotate_left(45));
            (a[lane], b[lane]) = (a[lane] ^ fourth, b[lane] ^ third);
        }
        bits
    }
}

/// Random bits as a number that is uniform on `[0, 1)`, by steps that vectors have.
#[inline(always)]
pub fn fraction(bits: u64) -> f64 {
    f64::from_bits(1f64.to_bits() | bits >> 12) - 1.0
}

/// Random bits as a positive number that is exponential with mean 1. Unlike the ziggurat and the
/// system's logarithm it has no branch and no table, so vectors compute the very same number.
#[inline(always)]
pub fn wait(bits: u64) -> f64 {
    const LEAST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const WHOLE: f64 = (1u64 << 52) as f64;
    // The uniform number is `mantissa / 2^halvings`, with a mantissa from 1 / sqrt 2 to sqrt 2.
    let lifted = (fraction(bits) + f64::EPSILON / 2.0).to_bits() + (1f64.to_bits() - LEAST);
    let halvings = (WHOLE + 1023.0) - f64::from_bits(WHOLE.to_bits() | lifted >> 52);
    let mantissa = f64::from_bits((lifted & ((1 << 52) - 1)) + LEAST);
    // Its logarithm is 2 artanh s, whose series needs ten terms as |s| < 0.172.
    let s = (mantissa - 1.0) / (mantissa + 1.0);
    let (square, fourth) = (s * s, (s * s) * (s * s));
    let pair = |power: f64| 2.0 / power + 2.0 / (power + 2.0) * square;
    let tail = pair(9.0) + fourth * (pair(13.0) + fourth * pair(17.0));
    halvings * std::f64::consts::LN_2 - s * (pair(1.0) + fourth * (pair(5.0) + fourth * tail))
}
