//! The counters by which a run keeps to its limits, and lets its caller interrupt it.

use std::time::{Duration, Instant};

use crate::halt::{Halt, Outcome, Status};
use crate::memory::{Claim, LEAST_STEP};
use crate::record::Record;

/// Is told how far a run has come, about once a millisecond, and says whether to go on.
pub type Observer<'a> = &'a mut dyn FnMut(Progress) -> bool;

#[derive(Clone, Copy, Debug, Default)]
pub struct Progress {
    pub time: f64,
    pub events: u64,
    /// What counts against `max_memory`.
    pub bytes: usize,
    /// The channel that had fired most often when they were last compared.
    pub busiest: u32,
}

const POLL_EVERY: Duration = Duration::from_millis(1);
pub const FIRST_STRIDE: u64 = 256;
const LONGEST_STRIDE: u64 = 8192;

pub struct Limits<'a> {
    /// The number of events at which the limits are next checked.
    pub checkpoint: u64,
    /// That of the next full check. A run that saves each event has checkpoints between those.
    pub next_check: u64,
    /// What the sampler holds of events to come.
    pub pending_bytes: usize,
    pub rounding: RoundingBias,
    pub memory: MemoryUse,
    pub observer: Observer<'a>,
    /// The events, or other pieces of work, from one poll to the next.
    pub stride: u64,
    pub work_left: u64,
    /// The number of events at which a check next polls.
    pub next_poll: u64,
    pub polled: Option<Instant>,
    /// The channel that had fired most often, and the number of events at which to look again.
    pub leader: (u32, u64),
    /// The time at the last check, and the number of events at the first check at that time.
    pub instant: (f64, u64),
}

#[derive(Default)]
pub struct MemoryUse {
    pub claim: Claim,
    /// The bytes at which the claim is renewed.
    pub claimed_until: usize,
    /// As of the last check.
    pub bytes: usize,
    /// What events have added since then, of what one event can add much of.
    pub unchecked: usize,
    /// The sampler's bytes at which the next check is brought forward.
    pub most_pending: usize,
}

#[derive(Default)]
pub struct RoundingBias {
    /// The events of triggers and delays, whose times were not drawn as waits from the last.
    pub scheduled: u64,
    /// The time and the number of drawn events at the last look.
    pub seen: (f64, u64),
    /// The drawn events of the looks before that between which no time passed.
    pub tied: u64,
    /// The events that rounding is expected to have added, and the last time at which it did.
    pub excess: (f64, f64),
}

impl<'a> Limits<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        let (claimed_until, most_pending) = (LEAST_STEP, LEAST_STEP);
        let memory = MemoryUse { claimed_until, most_pending, ..MemoryUse::default() };
        Self {
            checkpoint: 0,
            next_check: 0,
            pending_bytes: 0,
            rounding: RoundingBias { seen: (f64::NAN, 0), ..RoundingBias::default() },
            memory,
            observer,
            stride: FIRST_STRIDE,
            work_left: FIRST_STRIDE,
            next_poll: 0,
            polled: None,
            leader: (0, 0),
            instant: (f64::NAN, 0),
        }
    }

    /// Forgets a run's events, for another run.
    pub fn restart(&mut self) {
        (self.checkpoint, self.next_check, self.pending_bytes, self.polled) = (0, 0, 0, None);
        self.rounding = RoundingBias { seen: (f64::NAN, 0), ..RoundingBias::default() };
        (self.leader, self.instant) = ((0, 0), (f64::NAN, 0));
    }

    /// Asks the observer whether to go on, and paces the next call.
    #[cold]
    pub fn poll(&mut self, record: &Record, time: f64) -> Outcome {
        let (now, events) = (Instant::now(), record.stats.events);
        if let Some(before) = self.polled.replace(now) {
            let pace = POLL_EVERY.as_secs_f64() / (now - before).as_secs_f64();
            self.stride = ((self.stride as f64 * pace.min(4.0)) as u64).clamp(1, LONGEST_STRIDE);
        }
        self.work_left = self.stride;
        // Spread over the events, the search takes no time.
        if events >= self.leader.1.max(record.counts.len() as u64 / 16) {
            self.leader = (record.busiest().map_or(0, |(_, channel)| channel), 2 * events + 1);
        }
        let progress = Progress { time, events, bytes: self.memory.bytes, busiest: self.leader.0 };
        if (self.observer)(progress) { Ok(()) } else { Err(Halt::new(Status::Interrupted, time)) }
    }

    /// Brings the next check forward when events have taken much. The pace of the checks is that
    /// of the events before, which may have been far smaller.
    pub fn took(&mut self, bytes: usize) {
        self.memory.unchecked += bytes;
        if self.memory.unchecked > LEAST_STEP {
            self.checkpoint = 0;
        }
    }

    /// Sets `pending_bytes`, for a sampler in which one event can add much to them.
    pub fn holds(&mut self, bytes: usize) {
        self.pending_bytes = bytes;
        if bytes > self.memory.most_pending {
            self.checkpoint = 0;
        }
    }
}
