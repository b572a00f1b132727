//! The vectors of AVX2 and AVX-512. Only `Vectors::run_on` names them, once it knows that the
//! processor has their instructions.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::vector::{Vector, operations};

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx2(__m256d);

#[derive(Clone, Copy)]
#[repr(transparent)]
pub(super) struct Avx512(__m512d);

macro_rules! vector {
    ($type:ident, $lanes:literal, $of:ident, $bits:expr; $($name:ident => $operation:expr;)*) => {
        #[allow(clippy::useless_transmute, clippy::missing_transmute_annotations)]
        impl Vector for $type {
            const LANES: usize = $lanes;

            #[inline(always)]
            fn each(value: impl Fn(usize) -> f64) -> Self {
                let mut values = [0.0; $lanes];
                for lane in 0..$lanes {
                    values[lane] = value(lane);
                }
                Self::load(&values)
            }

            #[inline(always)]
            fn of(value: f64) -> Self {
                // SAFETY: the processor has these instructions.
                Self(unsafe { $of(value) })
            }

            #[inline(always)]
            fn load(values: &[f64]) -> Self {
                // SAFETY: the slice is as large as a vector, and any bits are one.
                unsafe { values[..$lanes].as_ptr().cast::<Self>().read_unaligned() }
            }

            #[inline(always)]
            fn store(self, values: &mut [f64]) {
                // SAFETY: the slice is as large as a vector, and any bits are doubles.
                unsafe { values[..$lanes].as_mut_ptr().cast::<Self>().write_unaligned(self) }
            }

            #[inline(always)]
            fn lanes(self) -> u64 {
                // SAFETY: the processor has these instructions, and any bits are a vector.
                unsafe { $bits(transmute(self)) as u64 }
            }

            operations! { a, b:
                // SAFETY: as above.
                $($name => unsafe { transmute($operation(transmute(a), transmute(b))) };)*
            }
        }
    };
}

vector! { Avx2, 4, _mm256_set1_pd, _mm256_movemask_pd;
    add => _mm256_add_pd;
    sub => _mm256_sub_pd;
    mul => _mm256_mul_pd;
    div => _mm256_div_pd;
    less => _mm256_cmp_pd::<_CMP_LT_OQ>;
    less_equal => _mm256_cmp_pd::<_CMP_LE_OQ>;
    equal => _mm256_cmp_pd::<_CMP_EQ_OQ>;
    and => _mm256_and_si256;
    or => _mm256_or_si256;
    xor => _mm256_xor_si256;
    wrapping_add => _mm256_add_epi64;
    shift_left => _mm256_sllv_epi64;
    shift_right => _mm256_srlv_epi64;
}

#[target_feature(enable = "avx512dq")]
#[inline]
fn compared<const TEST: i32>(a: __m512d, b: __m512d) -> __m512i {
    _mm512_movm_epi64(_mm512_cmp_pd_mask::<TEST>(a, b))
}

vector! { Avx512, 8, _mm512_set1_pd, _mm512_movepi64_mask;
    add => _mm512_add_pd;
    sub => _mm512_sub_pd;
    mul => _mm512_mul_pd;
    div => _mm512_div_pd;
    less => compared::<_CMP_LT_OQ>;
    less_equal => compared::<_CMP_LE_OQ>;
    equal => compared::<_CMP_EQ_OQ>;
    and => _mm512_and_si512;
    or => _mm512_or_si512;
    xor => _mm512_xor_si512;
    wrapping_add => _mm512_add_epi64;
    shift_left => _mm512_sllv_epi64;
    shift_right => _mm512_srlv_epi64;
}
