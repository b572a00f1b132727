//! The drive of a rate: its value, and the range that it keeps to until the next event.
//!
//! Traces and linear flows give both at once. Stored events are enclosed in blocks that grow with their age, at a
//! cost that is logarithmic in their number. The enclosure of the oldest serves many readings.

use crate::arithmetic::{Interval, greater, lesser};
use crate::program::{Monotone, Shape};
use crate::setup::{Origin, Summand};
use crate::state::{At, SharedDecay, State, Store};
use crate::world::World;

/// The ages of the grid differ in their exponent and in so many further bits.
const GRID_BITS: u32 = 7;
const GRID_SHIFT: u32 = 52 - GRID_BITS;
/// How many values of a kernel are remembered: those of 32 octaves.
const REMEMBERED: usize = 32 << GRID_BITS;
/// Up to this level of detail, kernels are read from the grid.
const LAST_ON_GRID: u32 = 1;
/// A tail starts where a block holds so many events. It is kept while half as many more come.
const TAIL_BLOCK: f64 = 32.0;

/// A low and a high end.
pub type Ends = [f64; 2];

#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// Holds the drive. The ends are equal unless it has stored events.
    pub now: Ends,
    /// Holds it from now on, as far as was asked.
    pub ahead: Ends,
    /// The most stored events in one of its summands.
    pub events: usize,
}

/// What the oldest events of a slot add for a while, and what they take.
#[derive(Clone, Copy, Default)]
struct Tail {
    events: usize,
    fingerprint: Option<[f64; 3]>,
    times: (f64, f64),
    sums: [Ends; 2],
}

/// What has been needed of each term of stored events.
#[derive(Default)]
pub struct Grids(Vec<Grid>);

#[derive(Default)]
struct Grid {
    /// The magnitudes of the kernel on a geometric grid of ages.
    values: Vec<(u64, f64)>,
    /// By slot and level of detail.
    tails: Vec<[Tail; LAST_ON_GRID as usize + 1]>,
}

/// By how much of the events before it a block is longer than 1, at a level of detail.
pub fn growth(level: u32) -> f64 {
    0.5 / (1u64 << (2 * level)) as f64
}

/// The value of a monotone function. Its further outputs are left in their registers.
#[inline(always)]
pub fn apply(world: &mut World, function: &Monotone, member: u32, argument: f64) -> f64 {
    world.registers[function.argument as usize] = argument;
    world.value(&function.routine, member, world.state.time)
}

/// The slots of a summand, if they decay at one speed.
#[inline(always)]
pub fn shared_decay(state: &State, origin: Origin) -> Option<&SharedDecay> {
    match origin {
        Origin::System(system, _) => state.solutions[system as usize].shared(),
        Origin::Term(term, _) => match &state.stores[term as usize] {
            Store::Trace(trace) => trace.shared.as_ref(),
            _ => None,
        },
    }
}

/// The slot that is the whole of a drive, if it is one of those.
#[inline(always)]
pub fn one_slot<'a>(state: &'a State, drive: &[Summand]) -> Option<(&'a SharedDecay, usize)> {
    let [Summand { origin, slot, weight: 1.0, .. }] = *drive else { return None };
    Some((shared_decay(state, origin)?, slot as usize))
}

#[inline(always)]
fn read_shared(shared: &SharedDecay, slot: usize, (time, until): (f64, f64)) -> Reading {
    let value = shared.value(slot, time);
    let last = shared.advanced(slot, value, until - time);
    Reading { now: [value; 2], ahead: [lesser(last, value), greater(last, value)], events: 0 }
}

impl Grids {
    /// Reads a drive at a time, and from there to a later one, which may be infinite.
    #[inline(always)]
    pub fn read(&mut self, world: &mut World, drive: &[Summand], times: (f64, f64)) -> Reading {
        match one_slot(&world.state, drive) {
            Some((shared, slot)) => read_shared(shared, slot, times),
            None => self.read_in_detail(world, drive, times, 0),
        }
    }

    /// The same at a level of detail.
    #[inline(never)]
    pub fn read_in_detail(
        &mut self,
        world: &mut World,
        drive: &[Summand],
        (time, until): (f64, f64),
        level: u32,
    ) -> Reading {
        let mut sum = Reading::default();
        for &Summand { origin, slot, weight, .. } in drive {
            let (state, slot) = (&world.state, slot as usize);
            let within = |value: f64, range: Interval| Reading {
                now: [value; 2],
                ahead: [range.lo, range.hi],
                events: 0,
            };
            let mut part = match origin {
                _ if let Some(shared) = shared_decay(state, origin) => {
                    read_shared(shared, slot, (time, until))
                }
                Origin::System(system, row) => {
                    let (solution, row) = (&state.solutions[system as usize], row.into());
                    within(
                        solution.value(row, slot, time),
                        solution.enclose(row, slot, time, until),
                    )
                }
                Origin::Term(term, power) => match &state.stores[term as usize] {
                    Store::Trace(trace) => {
                        let (tables, power) = (&world.setup.terms[term as usize], power.into());
                        let value = trace.value(tables, slot, power, time);
                        let range = match (power, until) {
                            (0, f64::INFINITY) => Interval::between(value, 0.0),
                            _ => trace.enclose(tables, slot, power, time, until),
                        };
                        within(value, range)
                    }
                    _ => self.read_stored(world, (term as usize, slot), time, level),
                },
            };
            if weight < 0.0 {
                part.now.reverse();
                part.ahead.reverse();
            }
            for end in 0..2 {
                sum.now[end] += weight * part.now[end];
                sum.ahead[end] += weight * part.ahead[end];
            }
            sum.events = sum.events.max(part.events);
        }
        sum
    }

    #[inline(never)]
    fn read_stored(
        &mut self,
        world: &mut World,
        (term, slot): (usize, usize),
        time: f64,
        level: u32,
    ) -> Reading {
        let World { setup, state, routines, registers, .. } = world;
        let (Store::Stored(stored), Shape::Stored { profile: Some(profile), .. }) =
            (&state.stores[term], &setup.program.terms[term].shape)
        else {
            unreachable!("a summand is a trace, or has a profile")
        };
        let mut kernel = |age: f64| {
            registers[profile.argument as usize] = age;
            routines.value(&profile.routine, &mut At::new(setup, state, time, &[]), registers).abs()
        };
        let (events, growth) = (stored.rows(slot).len() / 2, growth(level));
        let [gains, losses] = if level <= LAST_ON_GRID {
            self.0.resize_with(setup.terms.len(), Grid::default);
            let Grid { values, tails } = &mut self.0[term];
            values.resize(REMEMBERED, (u64::MAX, 0.0));
            let grid = &mut values[..REMEMBERED];
            let mut on_grid = |point: u64| {
                let entry = &mut grid[point as usize % REMEMBERED];
                if entry.0 != point {
                    *entry = (point, kernel(f64::from_bits(point << GRID_SHIFT)));
                }
                entry.1
            };
            let below = |age: f64| age.abs().to_bits() >> GRID_SHIFT;
            let mut ends =
                |youngest, oldest| [on_grid(below(oldest) + 1), on_grid(below(youngest))];
            let (recent, mut tail) = ((TAIL_BLOCK / growth) as usize, &Tail::default());
            if events > 2 * recent {
                tails.resize(tails.len().max(slot + 1), Default::default());
                let kept = &mut tails[slot][level as usize];
                if !((kept.times.0..=kept.times.1).contains(&time)
                    && events <= kept.events + recent + TAIL_BLOCK as usize / 2
                    && stored.fingerprint(slot, kept.events) == kept.fingerprint)
                {
                    let events = events - recent;
                    let age = time - stored.rows(slot)[2 * events - 2];
                    let times = (time, time + 0.5 * growth * age);
                    let sums = stored.enclose((slot, 0..events), times, growth, &mut ends);
                    *kept =
                        Tail { events, fingerprint: stored.fingerprint(slot, events), times, sums };
                }
                tail = kept;
            }
            let sums = stored.enclose((slot, tail.events..events), (time, time), growth, ends);
            [0, 1].map(|sign| [0, 1].map(|end| sums[sign][end] + tail.sums[sign][end]))
        } else {
            stored.enclose((slot, 0..events), (time, time), growth, |youngest, oldest| {
                let low = kernel(oldest);
                [low, if youngest == oldest { low } else { kernel(youngest) }]
            })
        };
        Reading {
            now: [gains[0] - losses[1], gains[1] - losses[0]],
            ahead: [-losses[1], gains[1]],
            events,
        }
    }
}
