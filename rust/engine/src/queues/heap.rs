//! The indexed heap of Gibson and Bruck (2000), holding only the items that have a time.

use std::hint::select_unpredictable;

use super::{IndexedQueue, Queue};

const ARITY: usize = 4;
/// With the root here, each set of siblings starts at a multiple of `ARITY`.
const ROOT: usize = ARITY - 1;

/// A time and an item as one integer that sorts by time and then by item, so that a comparison
/// takes two instructions and no branch.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
struct Entry(i128);

impl Entry {
    const NEVER: Self = Self::new(f64::INFINITY, 0);

    const fn new(time: f64, item: u32) -> Self {
        // Adding zero turns -0.0 into the 0.0 that it ties with.
        Self((Self::mirror((time + 0.0).to_bits() as i64) as i128) << 64 | item as i128)
    }

    /// Reverses the order of the negative floats, whose bits sort backwards. Its own inverse.
    const fn mirror(bits: i64) -> i64 {
        bits ^ ((bits >> 63) & i64::MAX)
    }

    fn time(self) -> f64 {
        f64::from_bits(Self::mirror((self.0 >> 64) as i64) as u64)
    }

    fn item(self) -> u32 {
        self.0 as u32
    }
}

/// A queue whose `set` is logarithmic in the number of items with a time, and whose `first` is free.
#[derive(Clone, Debug)]
pub struct Heap {
    /// The heap is `ROOT..end`. All other entries are `NEVER`, and at least `ARITY` follow `end`.
    entries: Vec<Entry>,
    end: usize,
    /// Where each item is in `entries`. Zero stands for absent, so the pages start untouched.
    slots: Vec<u32>,
}

impl Heap {
    /// The number of items that have a time.
    pub(super) fn live(&self) -> usize {
        self.end - ROOT
    }

    /// The earliest time but for that of the first item.
    pub fn second(&self) -> f64 {
        earliest(&self.entries[ARITY..2 * ARITY]).0.time()
    }

    /// Removes every item, at a cost in proportion to their number.
    pub(super) fn clear(&mut self) {
        for entry in &mut self.entries[ROOT..self.end] {
            self.slots[entry.item() as usize] = 0;
            *entry = Entry::NEVER;
        }
        self.end = ROOT;
    }

    fn place(&mut self, slot: usize, entry: Entry) {
        self.entries[slot] = entry;
        self.slots[entry.item() as usize] = slot as u32;
    }

    fn rise(&mut self, mut slot: usize, entry: Entry) {
        while slot > ROOT {
            let parent = slot / ARITY + ROOT - 1;
            let above = self.entries[parent];
            if above < entry {
                break;
            }
            self.place(slot, above);
            slot = parent;
        }
        self.place(slot, entry);
    }

    fn sink(&mut self, mut slot: usize, entry: Entry) {
        loop {
            let eldest = ARITY * (slot + 1 - ROOT);
            if eldest >= self.end {
                break;
            }
            let children = &self.entries[eldest..eldest + ARITY];
            let (below, child) = earliest(children);
            if entry < below {
                break;
            }
            self.place(slot, below);
            slot = eldest + child;
        }
        self.place(slot, entry);
    }

    fn replace(&mut self, slot: usize, entry: Entry) {
        if entry < self.entries[slot] { self.rise(slot, entry) } else { self.sink(slot, entry) }
    }
}

/// The least of `ARITY` siblings and its position, by a tournament without branches.
fn earliest(siblings: &[Entry]) -> (Entry, usize) {
    let earlier = |a: (Entry, usize), b: (Entry, usize)| select_unpredictable(b.0 < a.0, b, a);
    let pair = |at: usize| earlier((siblings[at], at), (siblings[at + 1], at + 1));
    earlier(pair(0), pair(2))
}

impl IndexedQueue for Heap {
    fn time(&self, item: u32) -> f64 {
        self.entries[self.slots[item as usize] as usize].time()
    }
}

impl Queue for Heap {
    fn new(size: usize) -> Self {
        assert!(size <= u32::MAX as usize - ROOT, "too many items for a heap");
        Self { entries: vec![Entry::NEVER; 2 * ARITY], end: ROOT, slots: vec![0; size] }
    }

    fn set(&mut self, item: u32, time: f64) {
        debug_assert!(!time.is_nan());
        let slot = self.slots[item as usize] as usize;
        if time < f64::INFINITY {
            let entry = Entry::new(time, item);
            if slot != 0 {
                return self.replace(slot, entry);
            }
            self.end += 1;
            if self.entries.len() < self.end + ARITY {
                self.entries.push(Entry::NEVER);
            }
            self.rise(self.end - 1, entry);
        } else if slot != 0 {
            self.slots[item as usize] = 0;
            self.end -= 1;
            let last = std::mem::replace(&mut self.entries[self.end], Entry::NEVER);
            if slot != self.end {
                self.replace(slot, last);
            }
        }
    }

    #[inline(always)]
    fn first(&mut self) -> (f64, u32) {
        let root = self.entries[ROOT];
        (root.time(), root.item())
    }
}
