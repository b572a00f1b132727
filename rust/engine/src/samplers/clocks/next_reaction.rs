//! The next reaction method for any hazard (Anderson 2007): a clock fires when its cumulative
//! hazard has used up an exponential draw, and keeps the unused part when its law changes or it is
//! disabled. So it takes one random number for each event.

use super::beside::{Keeper, accepted, count_draw};
use super::timetable::Timetable;
use crate::clocks::{Spell, value_count};
use crate::halt::Outcome;
use crate::queues::Heap;
use crate::world::World;

/// A clock as it was last scheduled.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// The cumulative hazard that was left until its event, or 0 before it is drawn.
    unused: f64,
    /// Its spell and its age then, if it was enabled.
    running: Option<(Spell, f64)>,
}

pub struct NextReaction {
    timetable: Timetable<Heap>,
    entries: Vec<Entry>,
    /// The values of each clock's law as it was last scheduled, `stride` apart.
    held: Vec<f64>,
    stride: usize,
    values: Vec<f64>,
}

impl NextReaction {
    /// Takes from a clock's unused hazard what it has used since it was last scheduled.
    #[inline]
    fn charge(&mut self, world: &mut World, clock: u32) -> Outcome {
        let entry = &mut self.entries[clock as usize];
        let Some((spell, age)) = entry.running.take() else { return Ok(()) };
        if self.timetable.is_instant(clock) {
            // Its age has not moved by what it has used.
            entry.unused = 0.0;
            return Ok(());
        }
        let mut reading = world.reading(clock, Some(spell));
        let present = std::mem::replace(&mut reading.age, age);
        let values = &self.held[clock as usize * self.stride..][..self.stride];
        entry.unused =
            (entry.unused - reading.used(world, values, present)?).max(f64::MIN_POSITIVE);
        Ok(())
    }

    #[inline]
    fn schedule(&mut self, world: &mut World, clock: u32) -> Outcome {
        let reading = world.read_clock(clock, world.time, &mut self.values)?;
        count_draw(world);
        let entry = &mut self.entries[clock as usize];
        if entry.unused == 0.0 {
            entry.unused = world.random.exponential();
        }
        entry.running = Some((reading.spell, reading.age));
        self.held[clock as usize * self.stride..][..self.values.len()]
            .copy_from_slice(&self.values);
        self.timetable.schedule(&reading, reading.invert(world, &self.values, entry.unused)?);
        Ok(())
    }
}

impl Keeper for NextReaction {
    fn new(world: &mut World) -> Self {
        let count = world.program.clock_count() as usize;
        let stride = world.program.clocks().map(|(_, family)| value_count(family)).max();
        let stride = stride.unwrap_or(0);
        Self {
            timetable: Timetable::new(count),
            entries: vec![Entry::default(); count],
            held: vec![0.0; count * stride],
            stride,
            values: Vec::new(),
        }
    }

    #[inline]
    fn update(&mut self, world: &mut World, fired: Option<u32>) -> Outcome {
        if let Some(clock) = fired {
            self.entries[clock as usize] = Entry::default();
        }
        while let Some(clock) = world.clocks.next_changed() {
            self.charge(world, clock)?;
            if world.clocks.is_enabled(clock) {
                self.schedule(world, clock)?;
            } else {
                self.timetable.remove(clock);
            }
        }
        Ok(())
    }

    #[inline]
    fn first(&mut self, _: &mut World) -> (f64, u32) {
        self.timetable.first()
    }

    #[inline]
    fn take(&mut self, world: &mut World, time: f64, clock: u32) -> Outcome<Option<u32>> {
        let Some(age) = self.timetable.take(clock) else { return Ok(accepted(world, clock)) };
        // Only a fault brings a review here, and its time has come.
        let mut reading = world.read_clock(clock, time, &mut self.values)?;
        reading.age = age;
        let (unused, running) = (world.random.exponential(), Some((reading.spell, age)));
        self.entries[clock as usize] = Entry { unused, running };
        let due = reading.invert(world, &self.values, unused)?;
        self.timetable.schedule(&reading, due);
        Ok(None)
    }
}
