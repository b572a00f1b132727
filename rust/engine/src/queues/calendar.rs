//! A queue for very many times that are set once and then fire or are cancelled, as most clocks' are.
//!
//! A time is appended to the unsorted list of its day, and cancelling it only marks its item. A day
//! is sorted when its turn comes, which also tells what will fire soon. A time that falls on a day
//! which has begun, or whose item is still listed, goes into a heap.

use super::{Heap, Queue};
use crate::prefetch::prefetch;

/// With fewer items the heap stays in the cache, and takes them all.
const FEWEST_ITEMS: usize = 4096;
/// The days that are laid out at a time. They hold half of the entries, as judged from a sample.
const MOST_DAYS: usize = 128;
const ENTRIES_PER_DAY: usize = 64;
const SAMPLE: usize = 64;
/// How many entries ahead of the first an item is announced.
const NOTICE: usize = 8;

/// What is known of an item: it has an entry, that entry is its time, or the heap has its time.
const LISTED: u8 = 1;
const LIVE: u8 = 2;
const HEAPED: u8 = 4;

/// Those bits for all items, two items to a byte so that more of them stay in the cache.
struct States(Vec<u8>);

impl States {
    fn get(&self, item: u32) -> u8 {
        self.0[item as usize / 2] >> (item % 2 * 4) & 15
    }

    fn flip(&mut self, item: u32, bits: u8) {
        self.0[item as usize / 2] ^= bits << (item % 2 * 4);
    }
}

pub struct Calendar {
    states: States,
    /// The entries of each day, and at `last` those of all later times. None if items are few.
    days: Vec<Vec<(f64, u32)>>,
    last: usize,
    origin: f64,
    days_per_time: f64,
    /// How many days have begun, and what is left of the latest, the earliest entry last.
    begun: usize,
    near: Vec<(f64, u32)>,
    /// The entries of `near` from this place on have been announced.
    announced: usize,
    heap: Heap,
}

impl Calendar {
    /// Order rests only on this being monotone, which rounding and the saturating cast preserve.
    #[inline(always)]
    fn day(&self, time: f64) -> usize {
        (((time - self.origin) * self.days_per_time) as u32 as usize).min(self.last)
    }

    /// Spreads the later entries over new days, the first of which gets at least one.
    fn lay_out(&mut self) {
        let mut later = std::mem::take(&mut self.days[self.last]);
        let (mut sample, mut size) = ([0.0; SAMPLE], 0);
        for &(time, _) in later.iter().step_by(later.len().div_ceil(SAMPLE)) {
            (sample[size], size) = (time, size + 1);
        }
        let (earlier, &mut median, _) =
            sample[..size].select_nth_unstable_by(size / 2, f64::total_cmp);
        self.origin = earlier.iter().copied().fold(median, f64::min);
        (self.begun, self.last) = (0, later.len().div_ceil(2 * ENTRIES_PER_DAY).min(MOST_DAYS));
        self.days_per_time = self.last as f64 / (median - self.origin).abs();
        self.days.resize(self.last + 1, Vec::new());
        later.retain(|&entry| {
            let day = self.day(entry.0);
            if day < self.last {
                self.days[day].push(entry);
            }
            day == self.last
        });
        self.days[self.last] = later;
    }

    fn first_of_all(&mut self) -> (f64, u32) {
        let heaped = self.heap.first();
        loop {
            while let Some(&listed) = self.near.last() {
                if self.states.get(listed.1) & LIVE != 0 {
                    return if heaped < listed { heaped } else { listed };
                }
                self.states.flip(listed.1, LISTED);
                self.near.pop();
            }
            let is_spent = self.begun == self.last && self.days[self.last].is_empty();
            if is_spent || self.day(heaped.0) < self.begun && heaped.0 < f64::INFINITY {
                return heaped;
            }
            self.begin_day();
        }
    }

    #[inline(never)]
    fn begin_day(&mut self) {
        if self.begun == self.last {
            self.lay_out();
        }
        std::mem::swap(&mut self.near, &mut self.days[self.begun]);
        self.begun += 1;
        let mut kept = 0;
        for place in 0..self.near.len() {
            // Cancelled entries are overwritten, as no branch could predict them.
            let (time, item) = self.near[place];
            let is_live = self.states.get(item) & LIVE != 0;
            self.states.flip(item, LISTED * u8::from(!is_live));
            (self.near[kept], kept) = ((time, item), kept + usize::from(is_live));
        }
        self.near.truncate(kept);
        self.near.sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
        for tied in self.near.chunk_by_mut(|a, b| a.0 == b.0).filter(|tied| tied.len() > 1) {
            tied.sort_unstable_by_key(|&(_, item)| !item);
        }
        self.announced = self.near.len();
    }
}

impl Queue for Calendar {
    fn new(size: usize) -> Self {
        Self {
            states: States(vec![0; if size < FEWEST_ITEMS { 0 } else { size.div_ceil(2) }]),
            days: if size < FEWEST_ITEMS { Vec::new() } else { vec![Vec::new()] },
            last: 0,
            origin: 0.0,
            days_per_time: 0.0,
            begun: 0,
            near: Vec::new(),
            announced: 0,
            heap: Queue::new(size),
        }
    }

    #[inline(always)]
    fn set(&mut self, item: u32, time: f64) {
        if self.days.is_empty() {
            return self.heap.set(item, time);
        }
        let old = self.states.get(item);
        let mut new = old & LISTED;
        if time < f64::INFINITY {
            if new != 0 && self.near.pop_if(|first| first.1 == item).is_some() {
                new = 0;
            }
            let day = self.day(time);
            if new != 0 || day < self.begun {
                self.states.flip(item, old ^ (new | HEAPED));
                return self.heap.set(item, time);
            }
            new = LISTED | LIVE;
            self.days[day].push((time, item));
        }
        self.states.flip(item, old ^ new);
        if old & HEAPED != 0 {
            self.heap.set(item, f64::INFINITY);
        }
    }

    #[inline(always)]
    fn first(&mut self) -> (f64, u32) {
        if self.days.is_empty() { self.heap.first() } else { self.first_of_all() }
    }

    #[inline(always)]
    fn announce(&mut self) -> Option<u32> {
        self.announced = self.announced.min(self.near.len());
        while self.announced > 0 && self.announced + NOTICE > self.near.len() {
            self.announced -= 1;
            let (_, item) = self.near[self.announced];
            if self.states.get(item) & LIVE != 0 {
                return Some(item);
            }
        }
        None
    }

    fn expect(&self, item: u32) {
        prefetch(&self.states.0, item as usize / 2);
    }
}

#[cfg(test)]
mod tests {
    use super::{Calendar, FEWEST_ITEMS, Heap, Queue};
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
                let listed = calendar.days.iter().map(Vec::len).sum::<usize>();
                assert!(calendar.near.len() + listed <= used as usize);
                (now, first) = (if expected.0.is_finite() { expected.0 } else { now }, expected.1);
            }
        }
    }
}
