//! A queue of times that also orders the waits which are too short to move the time.

use crate::hazards::{Due, EnabledClock};
use crate::queues::{Heap, IndexedQueue, Queue};

/// The items whose waits round to the present instant.
struct Instant {
    time: f64,
    waits: Heap,
    /// The wait of the last item that was taken.
    elapsed: f64,
}

pub struct FiringTimes<Q> {
    pub queue: Q,
    size: usize,
    /// Made when first needed.
    instant: Option<Box<Instant>>,
    /// The age of each clock's review, or NaN if it fires. Empty until there is a review.
    reviews: Vec<f64>,
}

impl<Q: Queue> FiringTimes<Q> {
    pub fn new(size: usize) -> Self {
        Self { queue: Q::new(size), size, instant: None, reviews: Vec::new() }
    }

    /// Puts an item at `time`, which is a continuous `wait` after `now`, or else has a wait of 0.
    #[inline(always)]
    pub fn set(&mut self, item: u32, now: f64, time: f64, wait: f64) {
        let is_instant = time == now && wait > 0.0;
        self.queue.set(item, if is_instant { f64::INFINITY } else { time });
        if is_instant || self.instant.is_some() {
            self.set_instant(item, now, if is_instant { wait } else { f64::INFINITY });
        }
    }

    #[inline(never)]
    fn set_instant(&mut self, item: u32, now: f64, wait: f64) {
        let new = || Box::new(Instant { time: now, waits: Heap::new(self.size), elapsed: 0.0 });
        let instant = self.instant.get_or_insert_with(new);
        if wait < f64::INFINITY && instant.time != now {
            (instant.time, instant.elapsed) = (now, 0.0);
        }
        instant.waits.set(item, instant.elapsed + wait);
    }

    pub fn remove(&mut self, item: u32) {
        self.set(item, 0.0, f64::INFINITY, 0.0);
    }

    pub fn schedule(&mut self, reading: &EnabledClock, due: Due) {
        let (age, review) = match due {
            Due::Fires(age) => (age, f64::NAN),
            Due::Review(age) => {
                self.reviews.resize(self.size, f64::NAN);
                (age, age)
            }
        };
        if let Some(slot) = self.reviews.get_mut(reading.clock as usize) {
            *slot = review;
        }
        let wait = if reading.law().has_atoms() { 0.0 } else { age - reading.age };
        self.set(reading.clock, reading.now, reading.time_of(age), wait);
    }

    /// Whether the wait of an item is too short to move the time.
    pub fn is_instant(&self, item: u32) -> bool {
        self.instant.as_ref().is_some_and(|instant| instant.waits.time(item) < f64::INFINITY)
    }

    pub fn first(&mut self) -> (f64, u32) {
        let first = self.queue.first();
        if let Some(instant) = &mut self.instant
            && instant.time < first.0
            && let (..f64::INFINITY, item) = instant.waits.first()
        {
            return (instant.time, item);
        }
        first
    }

    /// Notes that the first item has come, and returns the age of its review, if it is one.
    pub fn take(&mut self, item: u32) -> Option<f64> {
        if let Some(instant) = &mut self.instant
            && let wait @ ..f64::INFINITY = instant.waits.time(item)
        {
            instant.elapsed = wait;
        }
        self.reviews.get(item as usize).copied().filter(|age| !age.is_nan())
    }
}
