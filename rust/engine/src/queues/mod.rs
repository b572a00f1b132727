//! Priority queues of firing times.
//!
//! All give the same answers and differ only in cost. [`Scan`] suits up to a few hundred items of
//! which many change between events, and [`Heap`] any number. Three sort times into buckets:
//!
//! - [`Table`] is the published part of `ccnrm`, and suits times that are moved often.
//! - [`Calendar`] suits times that are set once. The epidemic of 10^5 nodes takes 2.5 times as long
//!   with any other.
//! - [`RadixQueue`] has no index, so it needs no size in advance. With any other, `branching` takes
//!   1.1 to 1.4 times as long on the Hawkes networks of the benchmarks.

mod calendar;
mod heap;
mod radix;
mod scan;
mod table;
#[cfg(test)]
mod tests;

pub use calendar::Calendar;
pub use heap::Heap;
pub use radix::{Child, RadixQueue};
pub use scan::Scan;
pub use table::Table;

/// A time for each of the items `0..size`. A time may be negative or `+inf`, but never NaN.
pub trait Queue {
    /// A queue with every item at `+inf`.
    fn new(size: usize) -> Self;

    /// Moves an item to `time`; `+inf` removes it.
    fn set(&mut self, item: u32, time: f64);

    /// The earliest time and the lowest item that has it, or `(INFINITY, 0)` if there is none.
    fn first(&mut self) -> (f64, u32);

    /// The next item, not yet announced, that is likely to be first soon.
    fn announce(&mut self) -> Option<u32> {
        None
    }

    /// Hints that an item may soon be set.
    fn expect(&self, _item: u32) {}
}

/// A queue that can tell the time of any item.
pub trait IndexedQueue: Queue {
    fn time(&self, item: u32) -> f64;
}
