//! The slots that are each the whole drive of one channel, and that nothing else reads.
//!
//! An event that adds to such a slot concerns nobody while the drive stays in its bracket.

use std::ops::Range;
use std::sync::Arc;

use super::{Drives, Setup};

#[derive(Default)]
pub struct PrivateSlots {
    /// The first key of each family that has such slots, with its channels.
    families: Vec<(u32, Range<u32>)>,
    /// By channel, whether its slot is one.
    is_private: Vec<bool>,
}

impl PrivateSlots {
    pub fn of(setup: &Setup) -> Arc<Self> {
        setup.cache.get(|| Self::new(setup))
    }

    fn new(setup: &Setup) -> Self {
        let (drives, derived, mut slots) =
            (Drives::of(setup), setup.derived_readers(), Self::default());
        if setup.program.clocks().any(|(_, clock)| clock.is_timed) {
            return slots;
        }
        for (process, _) in setup.program.jumps() {
            let Some(first_key) = drives.own_slots(process).map(|first| first.key) else {
                continue;
            };
            let channels = process.first..process.first + process.size;
            let is_private =
                |(key, channel)| setup.readers().of(key) == [channel] && !derived.reads(key);
            slots.is_private.resize(process.first as usize, false);
            slots.is_private.extend((first_key..).zip(channels.clone()).map(is_private));
            if slots.is_private[process.first as usize..].contains(&true) {
                slots.families.push((first_key, channels));
            }
        }
        slots
    }

    /// The channel of a key that lies in a family with such slots.
    #[inline(always)]
    pub fn channel_of(&self, key: u32) -> Option<u32> {
        self.families.iter().find_map(|(first_key, channels)| {
            let slot = key.wrapping_sub(*first_key);
            (slot < channels.end - channels.start).then(|| channels.start + slot)
        })
    }

    pub fn has(&self, channel: u32) -> bool {
        self.is_private.get(channel as usize) == Some(&true)
    }

    /// The channels of the slots from a key on, in their order. They may be fewer than the slots.
    #[inline(always)]
    pub fn channels(&self, first_key: u32) -> Range<usize> {
        let family = self.families.iter().find(|(key, _)| *key == first_key);
        family.map_or(0..0, |(_, channels)| channels.start as usize..channels.end as usize)
    }
}
