//! The next reaction method for any hazard (Anderson 2007): a clock fires when its cumulative
//! hazard has used up an exponential draw, and keeps the unused part when its law changes or it is
//! disabled. So it takes one random number for each event.

use super::firing_times::FiringTimes;
use super::with_rates::{ClockSampler, accepted};
use crate::halt::Outcome;
use crate::hazards::{enabled_clock, read_clock};
use crate::queues::Heap;
use crate::state::Period;
use crate::world::World;

/// A clock as it was last scheduled.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// The cumulative hazard that was left until its event, or 0 before it is drawn.
    unused: f64,
    /// Its period and its age then, if it was enabled.
    running: Option<(Period, f64)>,
}

pub struct UnusedHazards {
    times: FiringTimes<Heap>,
    entries: Vec<Entry>,
    /// The values of each clock's law as it was last scheduled, `stride` apart.
    held: Vec<f64>,
    stride: usize,
    values: Vec<f64>,
}

impl UnusedHazards {
    /// Takes from a clock's unused hazard what it has used since it was last scheduled.
    fn charge(&mut self, world: &mut World, clock: u32) -> Outcome {
        let entry = &mut self.entries[clock as usize];
        let Some((period, age)) = entry.running.take() else { return Ok(()) };
        if self.times.is_instant(clock) {
            // Its age has not moved by what it has used.
            entry.unused = 0.0;
            return Ok(());
        }
        let mut reading = enabled_clock(world, clock, Some(period));
        let present = std::mem::replace(&mut reading.age, age);
        let values = &self.held[clock as usize * self.stride..][..self.stride];
        entry.unused =
            (entry.unused - reading.used(world, values, present)?).max(f64::MIN_POSITIVE);
        Ok(())
    }

    fn schedule(&mut self, world: &mut World, clock: u32) -> Outcome {
        let reading = read_clock(world, clock, world.state.time, &mut self.values)?;
        world.record.stats.rejected += 1;
        let entry = &mut self.entries[clock as usize];
        if entry.unused == 0.0 {
            entry.unused = world.random.exponential();
        }
        entry.running = Some((reading.period, reading.age));
        self.held[clock as usize * self.stride..][..self.values.len()]
            .copy_from_slice(&self.values);
        self.times.schedule(&reading, reading.invert(world, &self.values, entry.unused)?);
        Ok(())
    }
}

impl ClockSampler for UnusedHazards {
    fn new(world: &mut World) -> Self {
        let count = world.program.clock_count() as usize;
        let stride = world.program.most_law_values();
        let (entries, held) = (vec![Entry::default(); count], vec![0.0; count * stride]);
        Self { times: FiringTimes::new(count), entries, held, stride, values: Vec::new() }
    }

    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        if let Some(clock) = fired {
            self.entries[clock as usize] = Entry::default();
        }
        while let Some(clock) = world.state.clocks.next_changed() {
            self.charge(world, clock)?;
            if world.state.clocks.is_enabled(clock) {
                self.schedule(world, clock)?;
            } else {
                self.times.remove(clock);
            }
        }
        Ok(())
    }

    fn first(&mut self, _: &mut World) -> (f64, u32) {
        self.times.first()
    }

    fn take(&mut self, world: &mut World, time: f64, clock: u32) -> Outcome<Option<u32>> {
        let Some(age) = self.times.take(clock) else { return Ok(accepted(world, clock)) };
        // Only a fault brings a review here, and its time has come.
        let mut reading = read_clock(world, clock, time, &mut self.values)?;
        reading.age = age;
        let (unused, running) = (world.random.exponential(), Some((reading.period, age)));
        self.entries[clock as usize] = Entry { unused, running };
        let due = reading.invert(world, &self.values, unused)?;
        self.times.schedule(&reading, due);
        Ok(None)
    }
}
