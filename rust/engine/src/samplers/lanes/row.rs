//! One number for each lane.

use std::ops::{Deref, DerefMut};

use crate::vectors::{MOST_LANES, Vector};

#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Row(pub [f64; MOST_LANES]);

impl Row {
    pub const ZERO: Self = Self([0.0; MOST_LANES]);

    /// Its first lanes.
    #[inline(always)]
    pub fn get<V: Vector>(&self) -> V {
        V::load(&self.0)
    }

    #[inline(always)]
    pub fn set(&mut self, values: impl Vector) {
        values.store(&mut self.0);
    }
}

impl Deref for Row {
    type Target = [f64; MOST_LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// The lanes whose bits are set, from the first.
pub fn lanes_of(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then_some(bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}
