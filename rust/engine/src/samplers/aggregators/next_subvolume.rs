//! The next subvolume method (Elf and Ehrenberg 2004): subvolumes compete at their total rates, and
//! the direct method picks a channel within the winner.
//!
//! Subvolume `i` holds the channels whose rates read element `i` of an array (the first such
//! element, if there are several), and member `i` of the families whose rates read none.
//! What involves no array shares one more subvolume. Any partition would be exact.

use std::sync::Arc;

use super::aggregator::Aggregator;
use super::next_reaction::NextReaction;
use crate::lists::Lists;
use crate::queues::Heap;
use crate::random::Random;
use crate::selection::{pick, sum};
use crate::setup::Setup;

struct Partition {
    channels: Lists<u32>,
    /// Each channel's subvolume, and its place among the channels of all subvolumes.
    homes: Vec<(u32, u32)>,
    size: usize,
}

impl Partition {
    fn new(subvolumes: &[u32]) -> Self {
        let size = subvolumes.iter().max().map_or(0, |&last| last as usize + 1);
        let channels = Lists::grouped(size, || subvolumes.iter().copied().zip(0..));
        let mut homes = vec![(0, 0); subvolumes.len()];
        for (place, &channel) in (0..).zip(channels.items()) {
            homes[channel as usize] = (subvolumes[channel as usize], place);
        }
        Self { channels, homes, size }
    }

    fn of(setup: &Setup) -> Self {
        let (program, readers) = (&setup.program, setup.readers());
        let by_member = |channel| match program.locate(channel) {
            (process, member) if process.is_family => member + 1,
            _ => 0,
        };
        let mut subvolumes: Vec<u32> = (0..program.rates()).map(by_member).collect();
        for array in program.quantities.iter().rev().filter(|quantity| quantity.is_array) {
            for element in (0..array.size).rev() {
                for &channel in readers.of(array.first + element) {
                    subvolumes[channel as usize] = element + 1;
                }
            }
        }
        Self::new(&subvolumes)
    }
}

pub struct NextSubvolume {
    partition: Arc<Partition>,
    /// In the order of the partition's channels.
    rates: Vec<f64>,
    queue: NextReaction<Heap>,
    /// The subvolumes whose totals are out of date. They may repeat.
    changed: Vec<u32>,
}

impl NextSubvolume {
    fn with(partition: Arc<Partition>) -> Self {
        let (rates, queue) = (vec![0.0; partition.homes.len()], NextReaction::new(partition.size));
        Self { partition, rates, queue, changed: Vec::new() }
    }

    /// The channels of a subvolume that has some, and their rates.
    fn contents(&self, subvolume: u32) -> (&[u32], &[f64]) {
        let channels = self.partition.channels.of(subvolume);
        let first = self.partition.homes[channels[0] as usize].1 as usize;
        (channels, &self.rates[first..first + channels.len()])
    }
}

impl Aggregator for NextSubvolume {
    fn new(size: usize) -> Self {
        Self::with(Arc::new(Partition::new(&vec![0; size])))
    }

    fn of(setup: &Setup) -> Self {
        Self::with(setup.layout.cache.get(|| Partition::of(setup)))
    }

    fn set(&mut self, channel: u32, rate: f64, _: f64, _: &mut Random) {
        let (subvolume, place) = self.partition.homes[channel as usize];
        self.rates[place as usize] = rate;
        if self.changed.last() != Some(&subvolume) {
            self.changed.push(subvolume);
        }
    }

    fn peek(&mut self, now: f64, random: &mut Random) -> f64 {
        while let Some(subvolume) = self.changed.pop() {
            self.queue.set(subvolume, sum(self.contents(subvolume).1), now, random);
        }
        self.queue.peek(now, random)
    }

    fn take(&mut self, random: &mut Random) -> u32 {
        let subvolume = self.queue.take(random);
        let (channels, rates) = self.contents(subvolume);
        channels[pick(rates, random)]
    }
}
