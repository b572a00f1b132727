//! From candidates to events, and the loop that fires those.
//!
//! It saves and checks the limits without leaving the loop, so neither bears on the path.

use super::candidates::Candidate;
use super::dependents::Dependents;
use super::factors::Factors;
use super::tables::Tables;
use super::terms::Form;
use super::transitions::Write;
use super::windows::Windows;
use crate::arithmetic::{greater, lesser};
use crate::halt::{Halt, Outcome, shown};
use crate::recording::{count_event, move_to};
use crate::samplers::aggregators::rssa::SAMPLING;
use crate::setup::MOST_ASSIGNED;
use crate::world::World;

/// Pools are given up once they have wasted so many candidates for each term, beyond their allowance.
const MOST_WASTE: f64 = 8.0;
/// A term may exceed the bound of its pool by this factor, for its rounding.
const ROUNDING: f64 = 1.0 + 1e-12;

/// What is next: a time and a channel, or nothing up to the horizon.
pub type Next = Option<(f64, u32)>;

/// A candidate that is below its rate at the upper bound of its function of time.
struct Passed {
    channel: u32,
    timed: u16,
    height: f64,
    rate: f64,
}

pub struct Thinner {
    pub factors: Factors,
    pub windows: Windows,
    /// The time of the last candidate.
    pub now: f64,
    /// The rejections until the next is blamed.
    countdown: u32,
    /// The candidates that pools have wasted beyond their allowance, as of so many events.
    waste: (f64, u64),
    /// The events at which pools are tried again.
    pub retry: u64,
}

impl Thinner {
    pub fn new(tables: &Tables, now: f64) -> Self {
        let (factors, windows) = (Factors::new(), Windows::new(tables));
        Self { factors, windows, now, countdown: SAMPLING, waste: (0.0, 0), retry: u64::MAX }
    }

    /// The next event, if it comes by the horizon and before another form is due.
    #[inline(always)]
    pub fn accept<const POOLS: bool>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome<Option<u32>> {
        loop {
            if self.now >= self.windows.end && !self.open_window(tables, world)? {
                self.factors.due = Some(Form::Whole);
                return Ok(None);
            }
            let Some(passed) =
                self.thin::<POOLS>(tables, world, lesser(horizon, self.windows.end))?
            else {
                if self.now >= horizon || self.factors.due.is_some() {
                    return Ok(None);
                }
                continue;
            };
            let Passed { channel, timed, height, rate } = passed;
            if timed == 0 {
                return Ok(Some(channel));
            }
            let upper = self.factors.bounds.heights[timed as usize];
            if self.windows.accepts(tables, world, (timed, upper), height / rate, self.now)? {
                return Ok(Some(channel));
            }
            world.record.stats.rejected += 1;
            world.work()?;
        }
    }

    #[inline(never)]
    fn open_window(&mut self, tables: &Tables, world: &mut World) -> Outcome<bool> {
        world.work()?;
        let Factors { bounds, candidates, .. } = &mut self.factors;
        Ok(self.windows.open(tables, world, self.now, bounds, || candidates.discard()))
    }

    #[inline(always)]
    fn thin<const POOLS: bool>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome<Option<Passed>> {
        let (mut now, mut countdown) = (self.now, self.countdown);
        let passed = loop {
            let (candidate, pick) = self.factors.next::<POOLS>(tables, world)?;
            now += candidate.wait;
            if now > horizon {
                break None;
            }
            let cell = |cell: u32| world.state.cells[cell as usize];
            let (channel, own) = if POOLS {
                (pick.channel, pick.constant * cell(pick.cells[0]) * cell(pick.cells[1]))
            } else {
                let term = &tables.all.terms[candidate.place as usize];
                (term.channel, term.constant * cell(term.own))
            };
            let Candidate { height, timed, .. } = *candidate;
            let rate = own * candidate.shared(&world.state.cells);
            if height < rate {
                if POOLS
                    && own > ROUNDING * pick.scale
                    && candidate.place < tables.all.pools.first_group
                {
                    return Err(exceeded(world, channel, now, own / pick.scale));
                }
                break Some(Passed { channel, timed, height, rate });
            }
            countdown -= 1;
            if countdown == 0 {
                world.record.stats.rejected += u64::from(self.countdown);
                (self.countdown, countdown) = (SAMPLING, SAMPLING);
                self.blame(tables, world)?;
                if self.factors.due.is_some() {
                    break None;
                }
            }
        };
        world.record.stats.rejected += u64::from(self.countdown - countdown);
        (self.now, self.countdown) = (lesser(now, horizon), countdown);
        Ok(passed)
    }

    /// Follows one of a sample of the rejections, which may have come about within a pool.
    #[inline(never)]
    fn blame(&mut self, tables: &Tables, world: &mut World) -> Outcome {
        let events = world.record.stats.events;
        match self.factors.culprit(tables, &world.state.cells) {
            Some(_) if events >= self.retry => self.factors.due = Some(Form::Pooled),
            Some((group, term)) => {
                self.factors.bounds.blame(tables, &world.state.cells, group, term)
            }
            None => {
                let allowed = tables.all.allowance * (events - self.waste.1) as f64;
                self.waste = (greater(self.waste.0 - allowed, 0.0) + f64::from(SAMPLING), events);
                if self.waste.0 > MOST_WASTE * tables.all.terms.len() as f64 {
                    self.factors.due = Some(Form::Bracketed);
                }
            }
        }
        world.work()
    }

    /// Fires events up to one that is left to the world, and gives that, unless another form is due
    /// first. It is compiled for tables with `POOLS` or without, and for a `WIDTH` of writes, or with 0 for any.
    #[inline(never)]
    pub fn fire_up_to<const POOLS: bool, const WIDTH: usize>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome<Option<Next>> {
        let width = if WIDTH > 0 { WIDTH } else { tables.transitions.width.min(MOST_ASSIGNED) };
        let Dependents { factors, has_eager_sums, .. } = &tables.dependents;
        let (mut cells, mut values) = ([0; MOST_ASSIGNED], [0.0; MOST_ASSIGNED]);
        while self.factors.due.is_none() {
            let Some(channel) = self.accept::<POOLS>(tables, world, horizon)? else {
                return Ok(self.factors.due.is_none().then_some(None));
            };
            let (writes, mut is_valid) = (&tables.transitions.writes.of(channel)[..width], true);
            for (k, Write { assigned, .. }) in writes.iter().enumerate() {
                let source = world.state.cells[assigned.source.wrapping_add(channel) as usize];
                let (value, may_assign) = assigned.value(source);
                (cells[k], values[k]) = (assigned.cell.wrapping_add(channel), value);
                is_valid &= may_assign;
            }
            let (cells, values) = (&cells[..width], &values[..width]);
            move_to(world, self.now)?;
            if !is_valid || !self.factors.try_assign(tables, world, cells, values) {
                return Ok(Some(Some((self.now, channel))));
            }
            world.record.add(self.now, channel);
            for (&cell, &value) in cells.iter().zip(values) {
                self.factors.follow::<POOLS>(tables, world, cell, value);
            }
            count_event(world)?;
            if *has_eager_sums {
                for &cell in cells {
                    for sum in tables.dependents.sums(cell) {
                        self.factors.renew::<POOLS>(tables, world, sum, factors.of(sum))?;
                    }
                }
            }
            if !factors.is_empty() {
                for (write, &cell) in writes.iter().zip(cells) {
                    self.factors.renew::<POOLS>(tables, world, cell, factors.at(write.readers))?;
                }
            }
        }
        Ok(None)
    }
}

#[cold]
fn exceeded(world: &World, channel: u32, time: f64, share: f64) -> Box<Halt> {
    let (name, [share, at]) = (world.program.channel_name(channel), [share, time].map(shown));
    let message = format!(
        "the rate of {name} is {share} times its bound at t = {at}: that was derived, so the fault is \
         pointproc's; method='coevolve' avoids it"
    );
    Halt::failure(time, message)
}
