//! The generator of a run: Xoshiro256++, with one stream for each seed, run and part of a run.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, Gamma, Poisson, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::vectors::{MOST_LANES, Vector};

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

    /// Another stream, which this one's state decides.
    pub fn fork(&self) -> Self {
        Self::from_words(self.words().map(|word| mix(!word)))
    }

    #[inline]
    fn words(&self) -> [u64; 4] {
        bytemuck::cast::<_, [u64; 4]>(self.0.state()).map(u64::from_le)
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

    /// A gamma number of unit scale and a positive shape.
    pub fn gamma(&mut self, shape: f64) -> f64 {
        if shape < 1e8 {
            return Gamma::new(shape, 1.0).expect("the shape is positive").sample(&mut self.0);
        }
        // The method of Marsaglia and Tsang (2000), whose test cancels in `rand_distr`'s form. It
        // comes down to the series of `ln(1 + u)` from the fourth term on, and two terms suffice.
        let centre = shape - 1.0 / 3.0;
        loop {
            let u = self.normal() / (9.0 * centre).sqrt();
            if self.exponential() >= 3.0 * centre * u.powi(4) * (0.25 - 0.2 * u) {
                return centre + centre * u * (3.0 + u * (3.0 + u));
            }
        }
    }

    /// A Poisson number. A mean beyond the range of `rand_distr`, 1.8e19, gives infinity.
    pub fn poisson(&mut self, mean: f64) -> f64 {
        if mean <= 0.0 {
            return 0.0;
        }
        Poisson::new(mean).map_or(f64::INFINITY, |law| law.sample(&mut self.0))
    }
}

/// The streams of several runs, laid out so that vector instructions step them all at once. Each
/// word is held as the double with its bits.
#[derive(Default)]
#[repr(align(64))]
pub struct Streams([[f64; MOST_LANES]; 4]);

impl Streams {
    #[inline]
    pub fn set(&mut self, lane: usize, random: &Random) {
        self.set_words(lane, random.words());
    }

    #[inline]
    pub fn get(&self, lane: usize) -> Random {
        Random::from_words(self.words(lane))
    }

    #[inline]
    fn words(&self, lane: usize) -> [u64; 4] {
        self.0.each_ref().map(|row| row[lane].to_bits())
    }

    #[inline]
    fn set_words(&mut self, lane: usize, words: [u64; 4]) {
        self.0.iter_mut().zip(words).for_each(|(row, word)| row[lane] = f64::from_bits(word));
    }

    /// Takes back the last numbers of a lane.
    #[inline]
    pub fn step_back(&mut self, lane: usize, numbers: usize) {
        let [mut a, mut b, mut c, mut d] = self.words(lane);
        for _ in 0..numbers {
            let (fourth, shifted) = (d.rotate_right(45), b ^ c);
            let second = shifted ^ shifted << 17 ^ shifted << 34 ^ shifted << 51;
            a ^= fourth;
            (b, c, d) = (second, b ^ second ^ a, fourth ^ second);
        }
        self.set_words(lane, [a, b, c, d]);
    }

    /// What `bits` will give next.
    #[inline(always)]
    pub fn peek<V: Vector>(&self) -> V {
        let (a, d) = (V::load(&self.0[0]), V::load(&self.0[3]));
        a.wrapping_add(d).rotate_left(23).wrapping_add(a)
    }

    /// What [`Random::bits`] would give in each of the first lanes.
    #[inline(always)]
    pub fn bits<V: Vector>(&mut self) -> V {
        let (bits, rows) = (self.peek(), &mut self.0);
        let (a, b, c, d) =
            (V::load(&rows[0]), V::load(&rows[1]), V::load(&rows[2]), V::load(&rows[3]));
        let (third, fourth) = (c.xor(a), d.xor(b));
        a.xor(fourth).store(&mut rows[0]);
        b.xor(third).store(&mut rows[1]);
        third.xor(b.shift_left(V::of_bits(17))).store(&mut rows[2]);
        fourth.rotate_left(45).store(&mut rows[3]);
        bits
    }
}

/// Random bits as a number that is uniform on `[0, 1)`, by steps that vectors have.
#[inline(always)]
pub fn fraction(bits: u64) -> f64 {
    fractions(f64::from_bits(bits))
}

#[inline(always)]
pub fn fractions<V: Vector>(bits: V) -> V {
    bits.shift_right(V::of_bits(12)).or(V::of(1.0)).sub(V::of(1.0))
}

/// Random bits as a positive number that is exponential with mean 1. Unlike the ziggurat and the
/// system's logarithm it has no branch and no table, so vectors compute the very same number.
#[inline(always)]
pub fn wait(bits: u64) -> f64 {
    waits(f64::from_bits(bits))
}

#[inline(always)]
pub fn waits<V: Vector>(bits: V) -> V {
    const LEAST: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const WHOLE: f64 = (1u64 << 52) as f64;
    // The uniform number is `mantissa / 2^halvings`, with a mantissa from 1 / sqrt 2 to sqrt 2.
    let uniform = fractions(bits).add(V::of(f64::EPSILON / 2.0));
    let lifted = uniform.wrapping_add(V::of_bits(1f64.to_bits() - LEAST));
    let halvings = V::of(WHOLE + 1023.0).sub(lifted.shift_right(V::of_bits(52)).or(V::of(WHOLE)));
    let mantissa = lifted.and(V::of_bits((1 << 52) - 1)).wrapping_add(V::of_bits(LEAST));
    // Its logarithm is 2 artanh s, whose series needs ten terms as |s| < 0.172.
    let s = mantissa.sub(V::of(1.0)).div(mantissa.add(V::of(1.0)));
    let square = s.mul(s);
    let mut series = V::of(2.0 / 17.0).add(V::of(2.0 / 19.0).mul(square));
    for power in [13.0, 9.0, 5.0, 1.0] {
        let pair = V::of(2.0 / power).add(V::of(2.0 / (power + 2.0)).mul(square));
        series = pair.add(square.mul(square).mul(series));
    }
    halvings.mul(V::of(std::f64::consts::LN_2)).sub(s.mul(series))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::vectors::{VectorWork, Vectors};

    #[test]
    fn a_wait_is_the_logarithm_of_a_uniform_number() {
        let mut random = Random::new([1, 2, 3, 4], 0, 0);
        let small = (0..64).flat_map(|shift| [u64::MAX >> shift, u64::MAX << shift]);
        for bits in small.chain([0]).chain((0..100_000).map(|_| random.bits())) {
            let exact = -libm::log(fraction(bits) + f64::EPSILON / 2.0);
            assert!(exact > 0.0 && (wait(bits) / exact - 1.0).abs() < 1e-15, "{bits:x}");
        }
    }

    impl VectorWork for &mut Streams {
        type Output = [f64; MOST_LANES];

        fn run<V: Vector>(self) -> Self::Output {
            let mut drawn = [0.0; MOST_LANES];
            waits(self.bits::<V>()).store(&mut drawn);
            drawn
        }
    }

    #[test]
    fn each_lane_draws_its_own_stream_and_can_take_that_back() {
        for vectors in Vectors::all() {
            let (lanes, mut streams) = (vectors.most_lanes(), Streams::default());
            let random = |lane: usize| Random::new([1, 2, 3, 4], lane as u64, 0);
            (0..lanes).for_each(|lane| streams.set(lane, &random(lane)));
            let drawn: Vec<_> = (0..50).map(|_| vectors.run_on(lanes, &mut streams)).collect();
            for (lane, mut alone) in (0..lanes).map(random).enumerate() {
                assert!(drawn.iter().all(|row| row[lane] == wait(alone.bits())), "{vectors:?}");
                streams.step_back(lane, drawn.len());
                assert_eq!(streams.words(lane), random(lane).words());
            }
        }
    }
}
