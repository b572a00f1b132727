//! The binned queue of Sanft and Othmer (2015), whose cost does not grow with its size.
//!
//! A window of time is cut into equal bins, each an unsorted linked list; later items wait
//! outside. A cursor moves over the bins, and only the bin under it is searched. A time before
//! the cursor goes into that bin too.
//!
//! A rebuild lays a new window from the earliest time, at a cost in proportion to the number of
//! live items. It happens when the cursor leaves the window, or when overfull bins have cost as
//! much as it does. No width separates ties, so a crowded bin is emptied into a heap: `k` tied
//! items cost `log k` each instead of `k`.

use std::hint::select_unpredictable;

use super::{Heap, IndexedQueue, Queue};

/// The items that a bin should hold when the cursor reaches it.
const LOAD: f64 = 2.0;
/// The bins of a window, for each live item.
const BINS_PER_ITEM: usize = 1;
/// A bin with more items than this strains the table; a table with no more has a single bin.
const FULL: usize = 6;
/// A bin with more items than this is emptied into the heap.
const CROWDED: usize = 24;
/// Roughly what it costs to rebuild or heap an item, in items searched.
const MOVE_COST: usize = 8;
/// The fewest of the earliest items whose spacing is a fair measure for the width of a bin.
const LEAST_SAMPLE: usize = 32;

/// In place of a link back: the item is not among the members.
const ABSENT: u32 = u32::MAX;
/// In place of a link back: the item is a member, but its time is past the window.
const OUTSIDE: u32 = u32::MAX - 1;
/// In place of a link back: the item is in the heap.
const HEAPED: u32 = u32::MAX - 2;

#[derive(Clone, Copy, Debug)]
struct Node {
    time: f64,
    next: u32,
    previous: u32,
}

/// A queue whose operations take constant amortised time.
#[derive(Clone, Debug)]
pub struct Table {
    /// The items, then the node `end`, then the head of each bin.
    nodes: Vec<Node>,
    /// The node that ends every list, so that linking needs no branch.
    end: u32,
    /// The items that have had a time since the last rebuild.
    members: Vec<u32>,
    /// The items of the cursor's bin, while that is crowded.
    crowd: Heap,
    origin: f64,
    bins_per_time: f64,
    bins: u32,
    cursor: u32,
    /// How many of the earliest items set the width of a bin.
    sample: usize,
    /// The calls of `set` since the last rebuild.
    changes: usize,
    /// The work that overfull bins have caused since the last rebuild.
    strain: usize,
    scratch: Vec<f64>,
}

impl Table {
    fn head(&self, bin: u32) -> usize {
        self.end as usize + 1 + bin as usize
    }

    /// Puts an unlinked member where its time belongs. Order rests only on the bin being a
    /// monotone function of the time, which rounding and the saturating cast preserve.
    fn link(&mut self, item: u32, time: f64) {
        let bin = (((time - self.origin) * self.bins_per_time) as u32).max(self.cursor);
        if bin < self.bins && time < f64::INFINITY {
            let head = self.head(bin);
            let next = std::mem::replace(&mut self.nodes[head].next, item);
            self.nodes[next as usize].previous = item;
            self.nodes[item as usize] = Node { time, next, previous: head as u32 };
        } else {
            self.nodes[item as usize] = Node { time, next: self.end, previous: OUTSIDE };
        }
    }

    /// The earliest item of the cursor's list, and the length of that list.
    fn search_bin(&self) -> ((f64, u32), usize) {
        let (mut least, mut first, mut length) = (f64::INFINITY, 0, 0);
        let mut item = self.nodes[self.head(self.cursor)].next;
        while item != self.end {
            let Node { time, next, .. } = self.nodes[item as usize];
            let earlier = (time < least) | ((time == least) & (item < first));
            first = select_unpredictable(earlier, item, first);
            least = if time < least { time } else { least };
            length += 1;
            item = next;
        }
        ((least, first), length)
    }

    /// Answers `first` when the cursor's bin is overfull, given the length of its list.
    #[cold]
    fn first_under_strain(&mut self, listed: (f64, u32), length: usize) -> (f64, u32) {
        if self.strain > MOVE_COST * (self.members.len() + LEAST_SAMPLE) {
            self.sample = (length + self.crowd.live()) / 2;
            self.rebuild();
            return self.first();
        }
        if length <= CROWDED && self.crowd.live() == 0 {
            self.strain += length;
            return listed;
        }
        self.strain += MOVE_COST * length;
        let head = self.head(self.cursor);
        let mut item = std::mem::replace(&mut self.nodes[head].next, self.end);
        while item != self.end {
            let node = &mut self.nodes[item as usize];
            node.previous = HEAPED;
            self.crowd.set(item, node.time);
            item = node.next;
        }
        self.crowd.first()
    }

    #[cold]
    fn leave_window(&mut self) {
        // A window that saw too little to pay for itself is followed by one that holds a fixed
        // share of the items, and so must.
        let share = self.members.len() / 4;
        if self.changes < share || self.bins == 1 {
            self.sample = share;
        }
        self.rebuild();
    }

    fn rebuild(&mut self) {
        self.crowd.clear();
        self.scratch.clear();
        self.members.retain(|&item| {
            let node = &mut self.nodes[item as usize];
            let live = node.time < f64::INFINITY;
            if live {
                self.scratch.push(node.time);
            } else {
                node.previous = ABSENT;
            }
            live
        });
        (self.origin, self.bins_per_time) = window(&mut self.scratch, self.sample);
        let bins = if self.bins_per_time > 0.0 { BINS_PER_ITEM * self.members.len() } else { 1 };
        (self.bins, self.cursor, self.changes, self.strain) = (bins as u32, 0, 0, 0);

        let empty = Node { time: f64::INFINITY, next: self.end, previous: ABSENT };
        self.nodes.truncate(self.head(0));
        self.nodes.resize(self.head(self.bins), empty);
        for index in 0..self.members.len() {
            let item = self.members[index];
            self.link(item, self.nodes[item as usize].time);
        }
    }
}

/// The start of a window and its bins to a unit of time, from the spacing of the `sample` earliest
/// times, which the window then holds. Zero bins to the unit put every time into one bin.
fn window(times: &mut [f64], sample: usize) -> (f64, f64) {
    if times.len() <= FULL {
        return (0.0, 0.0);
    }
    let rank = sample.max(LEAST_SAMPLE).min(times.len() / 2);
    let (earlier, &mut mut last, later) = times.select_nth_unstable_by(rank, f64::total_cmp);
    let origin = earlier.iter().copied().fold(last, f64::min);
    if last == origin {
        last = later.iter().copied().filter(|&time| time > origin).fold(f64::INFINITY, f64::min);
    }
    let density = rank as f64 / LOAD / (last - origin);
    // The density is NaN if both times are -inf, or zero if only the first is.
    (origin, if density > 0.0 { density.min(f64::MAX) } else { 0.0 })
}

impl IndexedQueue for Table {
    fn time(&self, item: u32) -> f64 {
        self.nodes[item as usize].time
    }
}

impl Queue for Table {
    fn new(size: usize) -> Self {
        assert!(size < (HEAPED as usize - 2) / (BINS_PER_ITEM + 1), "too many items for a table");
        let end = size as u32;
        Self {
            nodes: vec![Node { time: f64::INFINITY, next: end, previous: ABSENT }; size + 2],
            end,
            members: Vec::new(),
            crowd: Heap::new(size),
            origin: 0.0,
            bins_per_time: 0.0,
            bins: 1,
            // Past the window, so that nothing is linked before the first search lays one.
            cursor: 1,
            sample: 0,
            changes: 0,
            strain: 0,
            scratch: Vec::new(),
        }
    }

    fn set(&mut self, item: u32, time: f64) {
        debug_assert!(item < self.end && !time.is_nan());
        let Node { next, previous, .. } = self.nodes[item as usize];
        if previous < HEAPED {
            self.nodes[previous as usize].next = next;
            self.nodes[next as usize].previous = previous;
        } else if previous == HEAPED {
            self.crowd.set(item, f64::INFINITY);
        } else if previous == ABSENT {
            if time == f64::INFINITY {
                return;
            }
            self.members.push(item);
        }
        self.changes += 1;
        self.link(item, time);
    }

    fn first(&mut self) -> (f64, u32) {
        loop {
            while self.cursor < self.bins {
                let (listed, length) = self.search_bin();
                if length > FULL || self.crowd.live() > 0 {
                    return self.first_under_strain(listed, length);
                }
                if length > 0 {
                    return listed;
                }
                self.cursor += 1;
            }
            self.leave_window();
            if self.members.is_empty() {
                return (f64::INFINITY, 0);
            }
        }
    }
}
