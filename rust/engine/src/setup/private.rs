//! The slots that are each the whole drive of one channel, and that nothing else reads.
//!
//! An event that adds to such a slot concerns nobody while the drive stays in its bracket.

use std::ops::Range;
use std::sync::Arc;

use super::{Drives, Setup};

/// The first key of each family of such slots, with their channels.
#[derive(Default)]
pub struct PrivateSlots(Vec<(u32, Range<u32>)>);

impl PrivateSlots {
    pub fn of(setup: &Setup) -> Arc<Self> {
        setup.cache.get(|| Self::new(setup))
    }

    fn new(setup: &Setup) -> Self {
        let (drives, derived) = (Drives::of(setup), setup.derived_readers());
        if setup.program.clocks().any(|(_, clock)| clock.is_timed) {
            return Self::default();
        }
        let private = setup.program.jumps().filter_map(|(process, _)| {
            let first_key = drives.own_slots(process)?.key;
            let channels = process.first..process.first + process.size;
            let is_private =
                |(key, channel)| setup.readers().of(key) == [channel] && !derived.reads(key);
            (first_key..).zip(channels.clone()).all(is_private).then_some((first_key, channels))
        });
        Self(private.collect())
    }

    /// The channels of the slots from a key on, in their order. They may be fewer than the slots.
    #[inline(always)]
    pub fn channels(&self, first_key: u32) -> Range<usize> {
        let family = self.0.iter().find(|(key, _)| *key == first_key);
        family.map_or(0..0, |(_, channels)| channels.start as usize..channels.end as usize)
    }
}
