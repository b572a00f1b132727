//! What ends a run from outside its model: `max_events`, memory, explosions and the caller.

use std::time::{Duration, Instant};

use super::World;
use crate::halt::{Halt, Outcome, Status, shown};

/// Is told the time that a run has reached, about once a millisecond, and says whether to go on.
pub type Observer<'a> = &'a mut dyn FnMut(f64) -> bool;

const POLL_EVERY: Duration = Duration::from_millis(1);
const FIRST_STRIDE: u64 = 256;
const LONGEST_STRIDE: u64 = 8192;
/// A run has exploded when the events at one instant outnumber the members by this many.
pub const MOST_TIES: u64 = 1_000_000;

pub struct Limits<'a> {
    /// The number of events at which the limits are next checked.
    pub checkpoint: u64,
    /// What the sampler holds of events to come.
    pub pending_bytes: usize,
    observer: Observer<'a>,
    /// The events, or other pieces of work, from one poll to the next.
    stride: u64,
    work_left: u64,
    polled: Option<Instant>,
    /// The time at the last check, and the number of events at the first check at that time.
    instant: (f64, u64),
}

impl<'a> Limits<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        let (stride, instant) = (FIRST_STRIDE, (f64::NAN, 0));
        Self {
            checkpoint: 0,
            pending_bytes: 0,
            observer,
            stride,
            work_left: stride,
            polled: None,
            instant,
        }
    }
}

impl World<'_> {
    /// Follows each event, once it is recorded.
    #[inline(always)]
    pub fn count_event(&mut self) -> Outcome {
        self.last_event = self.time;
        self.record.stats.events += 1;
        if self.record.stats.events >= self.limits.checkpoint {
            self.check_limits()
        } else {
            Ok(())
        }
    }

    /// Follows each piece of work that is no event, so that Ctrl-C is seen in any loop.
    #[inline]
    pub fn work(&mut self) -> Outcome {
        self.limits.work_left -= 1;
        if self.limits.work_left == 0 { self.poll() } else { Ok(()) }
    }

    /// Asks the observer whether to go on, and paces the next call.
    #[cold]
    pub fn poll(&mut self) -> Outcome {
        let (limits, now) = (&mut self.limits, Instant::now());
        if let Some(before) = limits.polled.replace(now) {
            let pace = POLL_EVERY.as_secs_f64() / (now - before).as_secs_f64();
            limits.stride =
                ((limits.stride as f64 * pace.min(4.0)) as u64).clamp(1, LONGEST_STRIDE);
        }
        limits.work_left = limits.stride;
        if (limits.observer)(self.time) {
            Ok(())
        } else {
            Err(Halt::new(Status::Interrupted, self.time))
        }
    }

    #[cold]
    pub fn check_limits(&mut self) -> Outcome {
        let (events, request) = (self.record.stats.events, self.request);
        if request.saves_events && events > 0 {
            self.save_event();
        }
        if events >= request.max_events {
            return Err(Halt::new(Status::MaxEvents, self.time));
        }
        let room = self.check_memory()?;
        if self.limits.instant.0 != self.time {
            self.limits.instant = (self.time, events);
        } else if events - self.limits.instant.1 > MOST_TIES + u64::from(self.program.channels()) {
            return Err(self.exploded("over a million events fell at this one instant".into()));
        }
        if request.saves_events {
            self.limits.checkpoint = events + 1;
            return self.work();
        }
        if events == 0 {
            // One event of a large model can take long, and no pace is known yet.
            let size = self.state.cells.len() as u64 + u64::from(self.program.channels());
            self.limits.stride = (FIRST_STRIDE * 4096 / size).clamp(1, FIRST_STRIDE);
            self.limits.work_left = self.limits.stride;
        } else {
            self.poll()?;
        }
        let fitting = (room / self.record.bytes_per_event().max(1)) as u64 + 1;
        self.limits.checkpoint = request.max_events.min(events + self.limits.stride.min(fitting));
        Ok(())
    }

    /// The bytes that `max_memory` has left.
    pub fn check_memory(&self) -> Outcome<usize> {
        let history: usize = self.state.stores.iter().map(|store| store.bytes()).sum();
        let held = self.record.bytes(self.request)
            + history
            + self.agenda.bytes()
            + self.limits.pending_bytes;
        self.request.max_memory.checked_sub(held).ok_or_else(|| {
            self.exploded(format!(
                "its kept and pending events pass max_memory = {} bytes. If so many are meant, use \
                 sim.stream, keep_events=False or a larger max_memory",
                self.request.max_memory
            ))
        })
    }

    #[cold]
    fn exploded(&self, cause: String) -> Box<Halt> {
        let counts = self.record.counts.iter().zip(0..);
        let busiest = counts.max().map_or(String::new(), |(count, channel)| {
            format!(", {count} of them of {}", self.program.channel_name(channel))
        });
        let (time, events) = (shown(self.time), self.record.stats.events);
        let message =
            format!("the run has exploded at t = {time} after {events} events{busiest}: {cause}");
        Halt::failure(self.time, message)
    }
}
