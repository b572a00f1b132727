//! The values between which a sampler need not hear of additions to a slot.

use std::sync::Arc;

use crate::setup::PrivateSlots;

/// No part of the state: they belong to the sampler's bounds, and there are none at first.
#[derive(Default)]
pub struct SlotLimits {
    pub private: Option<Arc<PrivateSlots>>,
    /// By channel, a low and a high one, or NaN.
    pub by_channel: Vec<[f64; 2]>,
}

impl SlotLimits {
    /// Those of a slot that something else reads stay NaN.
    #[inline(always)]
    pub fn set(&mut self, channel: u32, limits: [f64; 2]) {
        if self.private.as_ref().is_some_and(|private| private.has(channel)) {
            self.by_channel[channel as usize] = limits;
        }
    }

    /// The channel whose limits a key has, if it has any.
    #[inline(always)]
    pub fn channel_of(&self, key: u32) -> Option<u32> {
        let channel = self.private.as_ref()?.channel_of(key)?;
        (!self.by_channel[channel as usize][0].is_nan()).then_some(channel)
    }

    /// Whether a value lies within those of a slot.
    pub fn hold(&self, first_key: u32, slot: usize, value: f64) -> bool {
        self.of(first_key).get(slot).is_some_and(|&[low, high]| low <= value && value <= high)
    }

    /// Those of the slots from a key on, as far as they have any.
    #[inline(always)]
    pub fn of(&self, first_key: u32) -> &[[f64; 2]] {
        self.private.as_ref().map_or(&[], |private| &self.by_channel[private.channels(first_key)])
    }
}
