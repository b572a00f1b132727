//! A queue for very many times that are set once and then fire or are cancelled, as most clocks' are.
//!
//! A time is appended to an unsorted list, and cancelling it only marks its item. The earliest
//! share of the list is sorted when its turn comes, which also tells what will fire soon. A time
//! that falls among those, or whose item is still listed, goes into a heap.

use crate::queues::{Heap, Queue};

/// With fewer items the heap stays in the cache, and takes them all.
const FEWEST_ITEMS: usize = 4096;
/// One part in this many of the list is sorted at a time, as judged from a sample.
const SHARE: usize = 8;
const SAMPLE: usize = 64;
/// How many entries ahead of the first an item is announced.
const NOTICE: usize = 8;

/// A set of items, at one bit each so that it stays in the cache.
struct Bits(Vec<u64>);

impl Bits {
    fn new(size: usize) -> Self {
        Self(vec![0; size.div_ceil(64)])
    }

    #[inline(always)]
    fn has(&self, item: u32) -> bool {
        self.0[item as usize / 64] >> (item % 64) & 1 != 0
    }

    /// Sets whether it has an item, and returns whether it had.
    #[inline(always)]
    fn replace(&mut self, item: u32, has: bool) -> bool {
        let (word, bit) = (&mut self.0[item as usize / 64], 1 << (item % 64));
        std::mem::replace(word, *word & !bit | (bit * u64::from(has))) & bit != 0
    }
}

/// What a timetable needs of its queue. The methods that [`Queue`] has mean the same.
pub trait Times {
    fn new(size: usize) -> Self;

    fn set(&mut self, item: u32, time: f64);

    fn first(&mut self) -> (f64, u32);

    /// The next item, not yet announced, that is likely to be first soon.
    #[inline]
    fn announce(&mut self) -> Option<u32> {
        None
    }
}

impl<Q: Queue> Times for Q {
    fn new(size: usize) -> Self {
        Queue::new(size)
    }

    #[inline]
    fn set(&mut self, item: u32, time: f64) {
        Queue::set(self, item, time);
    }

    #[inline]
    fn first(&mut self) -> (f64, u32) {
        Queue::first(self)
    }
}

pub struct Calendar {
    has_few: bool,
    /// The items that have an entry, those whose entry is not cancelled, and those in the heap.
    listed: Bits,
    live: Bits,
    heaped: Bits,
    /// The entries up to `boundary`, the earliest last, and those after it.
    near: Vec<(f64, u32)>,
    far: Vec<(f64, u32)>,
    boundary: f64,
    /// The entries of `near` from this place on have been announced.
    announced: usize,
    heap: Heap,
}

impl Calendar {
    /// Moves the boundary on, past at least one entry of `far`.
    #[inline(never)]
    fn advance(&mut self) {
        let (mut sample, mut size) = ([0.0; SAMPLE], 0);
        for &(time, _) in self.far.iter().step_by(self.far.len().div_ceil(SAMPLE)) {
            (sample[size], size) = (time, size + 1);
        }
        self.boundary = *sample[..size].select_nth_unstable_by(size / SHARE, f64::total_cmp).1;
        for place in (0..self.far.len()).rev() {
            if self.far[place].0 <= self.boundary {
                self.near.push(self.far.swap_remove(place));
            }
        }
        let mut kept = 0;
        for place in 0..self.near.len() {
            // Cancelled entries are overwritten, as no branch could predict them.
            let (time, item) = self.near[place];
            let is_live = self.live.has(item);
            self.listed.replace(item, is_live);
            (self.near[kept], kept) = ((time, item), kept + usize::from(is_live));
        }
        self.near.truncate(kept);
        self.near.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for tied in self.near.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            tied.sort_unstable_by_key(|&(_, item)| !item);
        }
        self.announced = self.near.len();
    }

    #[inline(never)]
    fn set_in_heap(&mut self, item: u32, time: f64) {
        Queue::set(&mut self.heap, item, time);
    }
}

impl Times for Calendar {
    fn new(size: usize) -> Self {
        let has_few = size < FEWEST_ITEMS;
        let bits = if has_few { 0 } else { size };
        Self {
            has_few,
            listed: Bits::new(bits),
            live: Bits::new(bits),
            heaped: Bits::new(bits),
            near: Vec::new(),
            far: Vec::new(),
            boundary: f64::NEG_INFINITY,
            announced: 0,
            heap: Queue::new(size),
        }
    }

    #[inline(always)]
    fn set(&mut self, item: u32, time: f64) {
        if self.has_few {
            return self.set_in_heap(item, time);
        }
        let was_heaped = !self.live.replace(item, false) && self.heaped.replace(item, false);
        if time < f64::INFINITY {
            let is_free =
                !self.listed.has(item) || self.near.pop_if(|first| first.1 == item).is_some();
            if !is_free || time <= self.boundary {
                self.listed.replace(item, !is_free);
                self.heaped.replace(item, true);
                return self.set_in_heap(item, time);
            }
            self.listed.replace(item, true);
            self.live.replace(item, true);
            self.far.push((time, item));
        }
        if was_heaped {
            self.set_in_heap(item, f64::INFINITY);
        }
    }

    #[inline]
    fn first(&mut self) -> (f64, u32) {
        let heaped = Queue::first(&mut self.heap);
        loop {
            while let Some(&listed) = self.near.last() {
                if self.live.has(listed.1) {
                    return if heaped < listed { heaped } else { listed };
                }
                self.listed.replace(listed.1, false);
                self.near.pop();
            }
            if heaped.0 <= self.boundary || self.far.is_empty() {
                return heaped;
            }
            self.advance();
        }
    }

    #[inline]
    fn announce(&mut self) -> Option<u32> {
        self.announced = self.announced.min(self.near.len());
        while self.announced > 0 && self.announced + NOTICE > self.near.len() {
            self.announced -= 1;
            let (_, item) = self.near[self.announced];
            if self.live.has(item) {
                return Some(item);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::{Calendar, FEWEST_ITEMS, Heap, Times};
    use crate::random::Random;

    #[test]
    fn it_gives_the_answers_of_a_heap() {
        let random = &mut Random::new([1; 4], 0, 0);
        for (used, grain) in [(3, 1e9), (50, 4.0), (4000, 1e9), (4000, 30.0), (4000, 0.5)] {
            let (mut calendar, mut heap) = (Calendar::new(FEWEST_ITEMS), Heap::new(FEWEST_ITEMS));
            let (mut now, mut first) = (-5.0, 0);
            for _ in 0..20_000 {
                for item in [first, random.below(used), random.below(used)] {
                    let wait = (random.exponential() * grain).floor() / grain;
                    let time = if random.below(4) == 0 { f64::INFINITY } else { now + wait };
                    calendar.set(item, time);
                    heap.set(item, time);
                }
                let expected = heap.first();
                assert_eq!(calendar.first(), expected);
                assert!(calendar.announce().is_none_or(|item| item < used));
                assert!(calendar.near.len() + calendar.far.len() <= used as usize);
                (now, first) = (if expected.0.is_finite() { expected.0 } else { now }, expected.1);
            }
        }
    }
}
