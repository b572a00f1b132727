//! One source compiled for several sets of vector instructions, of which one is taken at run time.
//!
//! Rust never fuses or reorders arithmetic on floats, so all sets give the same bits.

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
