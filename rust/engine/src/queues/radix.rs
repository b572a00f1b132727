//! The offspring that are not yet born, in slabs of time.
//!
//! The present slab is a short sorted list. Later times wait unsorted in a radix heap (Ahuja et
//! al. 1990): a slab holds the times that first differ from the present slab's end in one digit
//! of their bits, and is split by the next digit when its turn comes, unless it is small. So the
//! slabs fit any scale and any tail of the delays, and an item is moved only a few times.

use crate::arithmetic::lesser;

#[derive(Clone, Copy, Debug)]
pub struct Child {
    pub time: f64,
    pub channel: u32,
    /// The number of the event that caused it, or -1.
    pub parent: i32,
}

/// In place of a channel: the item only marks where the later slabs may start.
const BORDER: u32 = u32::MAX;
const DIGIT_BITS: u32 = 5;
const DIGITS: usize = 1 << DIGIT_BITS;
const LEVELS: usize = u64::BITS.div_ceil(DIGIT_BITS) as usize;
/// A slab of at most this many items is sorted whole.
const SMALL: usize = 24;
/// The present slab is split when it grows to this many.
const CROWDED: usize = 40;
/// A spent slab gives back its memory if it has room for more items than this.
const KEPT: usize = 4096;

/// An integer that sorts as the time does.
fn key(time: f64) -> u64 {
    let bits = (time + 0.0).to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// The earliest time whose key is at least this.
fn time_from(key: u64) -> f64 {
    f64::from_bits(key ^ ((!key as i64 >> 63) as u64 | 1 << 63)).max(f64::NEG_INFINITY)
}

pub struct RadixQueue {
    /// The border, and then the items whose keys are at most `end`, the latest first.
    present: Vec<Child>,
    end: u64,
    /// By level and digit. Empty until the present slab is first split.
    slabs: Vec<Vec<Child>>,
    /// For each level, a bit for each slab that holds something.
    filled: [u32; LEVELS],
    later: usize,
}

impl Default for RadixQueue {
    fn default() -> Self {
        let mut present = Vec::with_capacity(CROWDED + 2);
        present.push(Child { time: f64::INFINITY, channel: BORDER, parent: -1 });
        Self { present, end: u64::MAX, slabs: Vec::new(), filled: [0; LEVELS], later: 0 }
    }
}

impl RadixQueue {
    pub fn count(&self) -> usize {
        self.present.len() - 1 + self.later
    }

    /// In no order.
    pub fn items(&self) -> impl Iterator<Item = &Child> {
        self.present[1..].iter().chain(self.slabs.iter().flatten())
    }

    /// No item is earlier than this.
    pub fn earliest(&self) -> f64 {
        self.present[self.present.len() - 1].time
    }

    /// The channel of an item that comes soon, or `BORDER`.
    pub fn soon(&self) -> u32 {
        self.present[self.present.len().saturating_sub(2)].channel
    }

    /// Takes the item at `earliest`, or opens the next slab and gives none. The clock must then
    /// reach that time before anything is added.
    #[inline(always)]
    pub fn take(&mut self) -> Option<Child> {
        if self.present.len() > 1 {
            return self.present.pop();
        }
        self.open_next();
        None
    }

    /// Adds an item at or after `now`.
    #[inline(always)]
    pub fn add(&mut self, item: Child, now: f64) {
        if key(item.time) > self.end {
            return self.defer(item);
        }
        self.insert(item);
        if self.present.len() > CROWDED {
            self.split_present(now);
        }
    }

    #[inline(always)]
    fn insert(&mut self, item: Child) {
        let mut place = self.present.len();
        self.present.push(item);
        let present = &mut self.present[..];
        while present[place - 1].time < item.time {
            present[place] = present[place - 1];
            place -= 1;
        }
        present[place] = item;
    }

    fn defer(&mut self, item: Child) {
        let key = key(item.time);
        let level = (key ^ self.end).ilog2() / DIGIT_BITS;
        let digit = (key >> (level * DIGIT_BITS)) as usize % DIGITS;
        self.slabs[level as usize * DIGITS + digit].push(item);
        self.filled[level as usize] |= 1 << digit;
        self.later += 1;
        let border = &mut self.present[0].time;
        *border = lesser(*border, item.time);
    }

    /// Ends the present slab at `now`. The finer levels are empty while it ends later.
    #[cold]
    fn split_present(&mut self, now: f64) {
        if key(now) >= self.end {
            return;
        }
        self.slabs.resize_with(LEVELS * DIGITS, Vec::new);
        self.end = key(now);
        let later = self.present[1..].partition_point(|item| item.time > now);
        (1..=later).for_each(|place| self.defer(self.present[place]));
        self.present.drain(1..=later);
    }

    /// The level and the digit of the earliest slab, and its first key.
    fn next_slab(&self) -> Option<(usize, usize, u64)> {
        let level = self.filled.iter().position(|&digits| digits != 0)?;
        let (digit, shift) = (self.filled[level].trailing_zeros(), level as u32 * DIGIT_BITS);
        let prefix = self.end >> shift & !(DIGITS as u64 - 1);
        Some((level, digit as usize, (prefix | u64::from(digit)) << shift))
    }

    #[inline(never)]
    fn open_next(&mut self) {
        let Some((level, digit, first)) = self.next_slab() else { return };
        let mut slab = std::mem::take(&mut self.slabs[level * DIGITS + digit]);
        self.filled[level] &= !(1 << digit);
        self.later -= slab.len();
        self.present[0].time = f64::INFINITY;
        if slab.len() <= SMALL {
            let width = 1 << (level as u32 * DIGIT_BITS);
            self.end = if self.later == 0 { u64::MAX } else { first + (width - 1) };
            slab.iter().for_each(|&item| self.insert(item));
        } else {
            self.end = first;
            for &item in &slab {
                if key(item.time) == first { self.present.push(item) } else { self.defer(item) }
            }
        }
        if let Some((.., first)) = self.next_slab() {
            self.present[0].time = time_from(first);
        }
        if slab.capacity() <= KEPT {
            slab.clear();
            self.slabs[level * DIGITS + digit] = slab;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    #[test]
    fn items_leave_in_order_at_any_scale_and_crowding() {
        let mut random = Random::new([1, 2, 3, 4], 0, 0);
        for (start, scale, tail) in [(0.0, 1.0, 1), (-5.0, 0.1, 6), (1e15, 1.0, 2), (-0.0, 1e-9, 9)]
        {
            let (mut queue, mut now, mut held) = (RadixQueue::default(), start, Vec::new());
            for turn in 0..20_000 {
                let burst = if turn % 2000 == 0 { 600 } else { random.below(2) };
                for _ in 0..burst {
                    let time = now + scale * random.exponential().powi(tail);
                    queue.add(Child { time, channel: 0, parent: 0 }, now);
                    held.insert(held.partition_point(|&other| other > time), time);
                }
                let horizon = now + 0.05 * scale * random.exponential();
                let mut taken = None;
                while taken.is_none() && queue.earliest() <= horizon {
                    taken = queue.take().map(|item| item.time);
                }
                assert_eq!(taken, held.pop_if(|time| *time <= horizon));
                assert_eq!(queue.count(), held.len());
                now = taken.unwrap_or(horizon);
            }
        }
    }
}
