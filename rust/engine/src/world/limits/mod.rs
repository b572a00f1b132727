//! What ends a run from outside its model: `max_events`, memory, explosions and the caller.

mod holdings;
mod spacing;

use std::time::{Duration, Instant};

use super::World;
use crate::halt::{Halt, Outcome, Status, shown};
use crate::memory::LEAST_STEP;
use crate::record::Pace;
use holdings::Holdings;
use spacing::Crowding;

/// Is told the time that a run has reached, about once a millisecond, and says whether to go on.
/// [`Pace::observed`] tells it more.
pub type Observer<'a> = &'a mut dyn FnMut(f64) -> bool;

const POLL_EVERY: Duration = Duration::from_millis(1);
const FIRST_STRIDE: u64 = 256;
const LONGEST_STRIDE: u64 = 8192;
/// A run has exploded when the events at one instant outnumber the members by this many.
pub const MOST_TIES: u64 = 1_000_000;

pub struct Limits<'a> {
    /// The number of events at which the limits are next checked.
    pub checkpoint: u64,
    /// That of the next full check. A run that saves each event has checkpoints between those.
    next_check: u64,
    /// What the sampler holds of events to come.
    pub pending_bytes: usize,
    pub crowding: Crowding,
    holdings: Holdings,
    observer: Observer<'a>,
    /// The events, or other pieces of work, from one poll to the next.
    stride: u64,
    work_left: u64,
    /// The number of events at which a check next polls.
    next_poll: u64,
    polled: Option<Instant>,
    /// The channel that had fired most often, and the number of events at which to look again.
    leader: (u32, u64),
    /// The time at the last check, and the number of events at the first check at that time.
    instant: (f64, u64),
}

impl<'a> Limits<'a> {
    pub fn new(observer: Observer<'a>) -> Self {
        let (stride, instant) = (FIRST_STRIDE, (f64::NAN, 0));
        Self {
            checkpoint: 0,
            next_check: 0,
            pending_bytes: 0,
            crowding: Crowding::new(),
            holdings: Holdings::default(),
            observer,
            stride,
            work_left: stride,
            next_poll: 0,
            polled: None,
            leader: (0, 0),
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
        let events = self.record.stats.events;
        // Spread over the events, the search takes no time.
        if events >= limits.leader.1.max(u64::from(self.program.channels()) / 16) {
            self.limits.leader = (self.busiest().map_or(0, |(_, channel)| channel), 2 * events + 1);
        }
        let (bytes, busiest) = (self.limits.holdings.bytes, self.limits.leader.0);
        Pace { time: self.time, events, bytes, busiest }.show();
        if (self.limits.observer)(self.time) {
            Ok(())
        } else {
            Err(Halt::new(Status::Interrupted, self.time))
        }
    }

    #[cold]
    pub fn check_limits(&mut self) -> Outcome {
        let events = self.record.stats.events;
        if !self.request.saves_events {
            return self.check_fully();
        }
        if events > 0 {
            self.save_event();
        }
        if events >= self.limits.next_check || self.limits.checkpoint == 0 {
            self.check_fully()?;
        }
        self.limits.checkpoint = events + 1;
        Ok(())
    }

    #[inline(never)]
    fn check_fully(&mut self) -> Outcome {
        let (events, request) = (self.record.stats.events, self.request);
        let next_look = self.look_at_crowding(self.time);
        if events >= request.max_events {
            return Err(Halt::new(Status::MaxEvents, self.time));
        }
        let room = self.check_memory()?;
        if self.limits.instant.0 != self.time {
            self.limits.instant = (self.time, events);
        } else if events - self.limits.instant.1 > MOST_TIES + u64::from(self.program.channels()) {
            return Err(self.exploded("over a million events fell at this one instant".into()));
        } else {
            self.check_standstill()?;
        }
        if events == 0 {
            // One event of a large model can take long, and no pace is known yet.
            let size = self.state.cells.len() as u64 + u64::from(self.program.channels());
            self.limits.stride = (FIRST_STRIDE * 4096 / size).clamp(1, FIRST_STRIDE);
            self.limits.work_left = self.limits.stride;
            self.limits.next_poll = self.limits.stride;
        } else if events >= self.limits.next_poll {
            self.poll()?;
            self.limits.next_poll = events + self.limits.stride;
        }
        let row = if request.saves_events { 8 * (1 + request.width(self.program)) } else { 0 };
        let fitting = (room / (self.record.bytes_per_event() + row).max(1)) as u64 + 1;
        let ahead = (self.limits.next_poll - events).min(fitting).min(next_look);
        self.limits.checkpoint = request.max_events.min(events + ahead);
        self.limits.next_check = self.limits.checkpoint;
        self.reserve_events(ahead as usize)
    }

    /// Sees to it that so many events can be kept without an allocation that could fail.
    #[inline]
    fn reserve_events(&mut self, events: usize) -> Outcome {
        let Some(log) = &self.record.log else { return Ok(()) };
        let (length, bytes) = (log.time.len(), self.record.bytes_per_event());
        if length * bytes < LEAST_STEP || log.capacity() >= length + events {
            return Ok(());
        }
        self.reserve((length, bytes), (events, usize::MAX), |record, more| {
            record.log.as_mut().is_some_and(|log| log.try_reserve(more))
        })
    }

    /// The channel that has fired most often, and how often.
    fn busiest(&self) -> Option<(&u64, u32)> {
        self.record.counts.iter().zip(0..).max()
    }

    #[cold]
    fn exploded(&self, cause: String) -> Box<Halt> {
        let busiest = self.busiest().map_or(String::new(), |(count, channel)| {
            format!(", {count} of them of {}", self.program.channel_name(channel))
        });
        let (time, events, stalling) =
            (shown(self.time), self.record.stats.events, self.stalling());
        let message = format!(
            "the run has exploded at t = {time} after {events} events{busiest}: {cause}{stalling}"
        );
        Halt::failure(self.time, message)
    }
}
