//! Next to fire (Glynn 1989): each clock has a time in a queue, and is drawn again from its
//! present age when its law changes. A draw need not be an inversion, so this is the fastest way
//! to run many clocks.
//!
//! With `ALL`, everything is drawn again after each event: the first reaction method
//! (Gillespie 1976).

use super::firing_times::FiringTimes;
use super::prefetcher::Prefetcher;
use super::with_rates::{ClockSampler, accepted};
use crate::halt::Outcome;
use crate::hazards::{fresh_wait, read_clock};
use crate::queues::{Calendar, Queue};
use crate::rates::steady_rate;
use crate::samplers::sampler::Sampler;
use crate::world::World;

pub struct NextToFire<Q, const ALL: bool> {
    times: FiringTimes<Q>,
    prefetcher: Prefetcher,
    count: u32,
    values: Vec<f64>,
}

impl<Q: Queue, const ALL: bool> NextToFire<Q, ALL> {
    #[inline(always)]
    pub fn redraw(&mut self, world: &mut World, clock: u32) -> Outcome {
        if !world.state.clocks.is_enabled(clock) {
            self.times.remove(clock);
            return Ok(());
        }
        world.record.stats.rejected += 1;
        let Some((wait, is_continuous)) = fresh_wait(world, clock) else {
            return self.read_and_draw(world, clock);
        };
        let now = world.state.time;
        self.times.set(clock, now, now + wait, if is_continuous { wait } else { 0.0 });
        Ok(())
    }

    fn read_and_draw(&mut self, world: &mut World, clock: u32) -> Outcome {
        let reading = read_clock(world, clock, world.state.time, &mut self.values)?;
        self.times.schedule(&reading, reading.draw(world, &mut self.values)?);
        if reading.family.law.curve.is_some() { world.work() } else { Ok(()) }
    }
}

impl<Q: Queue, const ALL: bool> ClockSampler for NextToFire<Q, ALL> {
    fn new(world: &mut World) -> Self {
        let count = world.program.clock_count();
        let times = FiringTimes::new(count as usize);
        Self { times, prefetcher: Prefetcher::default(), count, values: Vec::new() }
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        while let Some(clock) = world.state.clocks.next_changed() {
            if !ALL {
                self.redraw(world, clock)?;
            }
        }
        (0..if ALL { self.count } else { 0 }).try_for_each(|clock| self.redraw(world, clock))
    }

    fn first(&mut self, _: &mut World) -> (f64, u32) {
        self.times.first()
    }

    fn take(&mut self, world: &mut World, time: f64, clock: u32) -> Outcome<Option<u32>> {
        let queue = &mut self.times.queue;
        while let Some(upcoming) = queue.announce() {
            self.prefetcher.announce(world, upcoming, |clock| queue.expect(clock));
        }
        let Some(age) = self.times.take(clock) else { return Ok(accepted(world, clock)) };
        let mut reading = read_clock(world, clock, time, &mut self.values)?;
        reading.age = age;
        self.times.schedule(&reading, reading.draw(world, &mut self.values)?);
        Ok(None)
    }
}

/// The same for constant rates, which are exponential clocks.
pub struct Waits<Q, const ALL: bool> {
    times: FiringTimes<Q>,
}

impl<Q: Queue, const ALL: bool> Waits<Q, ALL> {
    fn redraw(&mut self, world: &mut World, channel: u32) -> Outcome {
        let rate = steady_rate(world, channel)?;
        let wait = world.random.wait_at(rate);
        self.times.set(channel, world.state.time, world.state.time + wait, wait);
        Ok(())
    }
}

impl<Q: Queue, const ALL: bool> Sampler for Waits<Q, ALL> {
    fn new(world: &mut World) -> Self {
        Self { times: FiringTimes::new(world.program.rates() as usize) }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        (0..world.program.rates()).try_for_each(|channel| self.redraw(world, channel))
    }

    fn next(&mut self, _: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        let (time, channel) = self.times.first();
        if time > horizon || time == f64::INFINITY {
            return Ok(None);
        }
        self.times.take(channel);
        Ok(Some((time, channel)))
    }

    fn update(&mut self, world: &mut World, mut fired: Option<u32>) -> Outcome {
        if ALL {
            return self.start(world);
        }
        let readers = world.setup.readers();
        for place in 0..world.scratch.touched.len() {
            for &channel in readers.of(world.scratch.touched[place]) {
                fired.take_if(|fired| *fired == channel);
                self.redraw(world, channel)?;
            }
        }
        fired.map_or(Ok(()), |channel| self.redraw(world, channel))
    }
}

pub type Queued = NextToFire<Calendar, false>;
