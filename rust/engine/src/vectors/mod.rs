//! One source compiled for several sets of vector instructions, of which one is taken at run time.
//!
//! Rust never fuses or reorders arithmetic on floats, so all sets give the same bits.

mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use vector::Vector;

/// The most lanes that `run_on` gives, on any processor.
pub const MOST_LANES: usize = 32;

/// Work for vectors of any width. Its callees must be `#[inline(always)]`.
pub trait VectorWork {
    type Output;

    fn run<V: Vector>(self) -> Self::Output;
}

#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
enum Set {
    Portable,
    Avx2,
    Avx512,
}

/// A set of instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct Vectors(Set);

impl Vectors {
    /// From the narrowest to the widest.
    pub fn all() -> impl Iterator<Item = Self> {
        #[cfg(target_arch = "x86_64")]
        let wider = match is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
            true => 1 + usize::from(is_x86_feature_detected!("avx512dq")),
            false => 0,
        };
        #[cfg(not(target_arch = "x86_64"))]
        let wider = 0;
        [Set::Portable, Set::Avx2, Set::Avx512].into_iter().take(1 + wider).map(Self)
    }

    pub fn widest() -> Self {
        Self::all().last().unwrap_or(Self(Set::Portable))
    }

    /// Wider vectors slow some processors down, which only pays if they are full.
    pub fn at_most_256_bits(self) -> Self {
        Self(self.0.min(Set::Avx2))
    }

    /// The lanes of four vectors, beyond which the registers run out.
    pub fn most_lanes(self) -> usize {
        8 << self.0 as usize
    }

    /// Runs `work` on 8, 16 or 32 lanes, and at most on `most_lanes`.
    pub fn run_on<W: VectorWork>(self, lanes: usize, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        macro_rules! on {
            ($with:ident, $vector:ty) => {
                // SAFETY: `all` has found these instructions.
                unsafe {
                    $with(
                        #[inline(always)]
                        || work.run::<$vector>(),
                    )
                }
            };
        }
        match (self.0, lanes) {
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, ..=8) => on!(with_avx512, x86::Avx512),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, ..=16) => on!(with_avx512, [x86::Avx512; 2]),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx512, _) => on!(with_avx512, [x86::Avx512; 4]),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, ..=8) => on!(with_avx2, [x86::Avx2; 2]),
            #[cfg(target_arch = "x86_64")]
            (Set::Avx2, _) => on!(with_avx2, [x86::Avx2; 4]),
            _ => work.run::<[f64; 8]>(),
        }
    }

    /// Only what is inlined into `work` gains, so it and its callees are `#[inline(always)]`.
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            // SAFETY: `all` has found these instructions.
            #[cfg(target_arch = "x86_64")]
            Set::Avx512 => unsafe { with_avx512(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Set::Avx2 => unsafe { with_avx2(work) },
            _ => work(),
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,popcnt")]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512dq")]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}
