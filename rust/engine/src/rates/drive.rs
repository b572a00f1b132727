//! The drive of a rate: its value, and the range that it keeps to until the next event.
//!
//! Traces give both at once. Stored events are enclosed in blocks that grow with their age, at a
//! cost that is logarithmic in their number.

use crate::program::{Monotone, Shape};
use crate::setup::Summand;
use crate::state::{At, Store};
use crate::world::World;

/// The ages of the grid differ in their exponent and in so many further bits.
const GRID_BITS: u32 = 7;
const GRID_SHIFT: u32 = 52 - GRID_BITS;
/// How many values of a kernel are remembered: those of 32 octaves.
const REMEMBERED: usize = 32 << GRID_BITS;
/// Up to this level of detail, kernels are read from the grid.
const LAST_ON_GRID: u32 = 1;

/// A low and a high end.
pub type Ends = [f64; 2];

#[derive(Clone, Copy, Default)]
pub struct Reading {
    /// Holds the drive. The ends are equal unless it has stored events.
    pub now: Ends,
    /// Holds it from now on, and 0.
    pub ahead: Ends,
    /// The most stored events in one of its summands.
    pub events: usize,
}

/// The magnitudes of kernels on a geometric grid of ages, as far as they have been needed.
#[derive(Default)]
pub struct Grids(Vec<Vec<(u64, f64)>>);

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

impl Grids {
    #[inline(always)]
    pub fn read(&mut self, world: &mut World, drive: &[Summand], time: f64, level: u32) -> Reading {
        let mut sum = Reading::default();
        for summand in drive {
            let (term, slot) = (summand.term as usize, summand.slot as usize);
            let mut part = match &world.state.stores[term] {
                Store::Trace(trace) => {
                    let (tables, power) = (&world.setup.terms[term], summand.power as usize);
                    let value = trace.value(tables, slot, power, time);
                    let mut ahead = if value < 0.0 { [value, 0.0] } else { [0.0, value] };
                    if power > 0 {
                        let range = trace.enclose(tables, slot, power, time, f64::INFINITY);
                        ahead = [ahead[0].min(range.lo), ahead[1].max(range.hi)];
                    }
                    Reading { now: [value; 2], ahead, events: 0 }
                }
                _ => self.read_stored(world, (term, slot), time, level),
            };
            if summand.weight < 0.0 {
                part.now.reverse();
                part.ahead.reverse();
            }
            for end in 0..2 {
                sum.now[end] += summand.weight * part.now[end];
                sum.ahead[end] += summand.weight * part.ahead[end];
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
        let [gains, losses] = if level <= LAST_ON_GRID {
            self.0.resize_with(setup.terms.len(), Vec::new);
            self.0[term].resize(REMEMBERED, (u64::MAX, 0.0));
            let grid = &mut self.0[term][..REMEMBERED];
            let mut on_grid = |point: u64| {
                let entry = &mut grid[point as usize % REMEMBERED];
                if entry.0 != point {
                    *entry = (point, kernel(f64::from_bits(point << GRID_SHIFT)));
                }
                entry.1
            };
            let below = |age: f64| age.abs().to_bits() >> GRID_SHIFT;
            stored.enclose(slot, time, growth(level), |youngest, oldest| {
                [on_grid(below(oldest) + 1), on_grid(below(youngest))]
            })
        } else {
            stored.enclose(slot, time, growth(level), |youngest, oldest| {
                let low = kernel(oldest);
                [low, if youngest == oldest { low } else { kernel(youngest) }]
            })
        };
        Reading {
            now: [gains[0] - losses[1], gains[1] - losses[0]],
            ahead: [-losses[1], gains[1]],
            events: stored.rows(slot).len() / 2,
        }
    }
}
