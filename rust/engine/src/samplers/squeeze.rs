//! Deciding most candidates with no exponential and no routine, by a squeeze (Marsaglia 1977).
//!
//! Where the members of a process share their link, it is enclosed over the cells of a grid of drives.
//! The tangent to a drive that decays tells its cell. The verdict is the one that the rate would give.

use std::ops::Range;

use crate::arithmetic::{Interval, greater, lesser};
use crate::program::Monotone;
use crate::rates::{Ends, shared_decay};
use crate::setup::{Drives, Origin};
use crate::state::{SharedDecay, State};
use crate::world::World;

const CELLS: usize = 256;
/// The grid is laid after so many candidates, which have cost more than it does. It is laid again
/// each time that four times as many more have been in doubt.
const FIRST_GRID: u64 = 512;
/// A cell is at least this share of its drives wide, so that their rounding does not matter.
const FINEST: f64 = 1e-9;

/// That of one process, whose members each have the slot of their own number as their drive.
pub struct Squeeze {
    pub channels: Range<u32>,
    origin: Origin,
    /// The start of the grid, and its cells in a unit of the drive.
    start: f64,
    density: f64,
    /// The least and the most rate in each cell, and in half of each neighbour.
    rates: Vec<Ends>,
    /// The range of the drives that were in doubt, their number, and that at which to lay the grid.
    seen: Ends,
    doubts: u64,
    due: u64,
}

const NOTHING_SEEN: Ends = [f64::INFINITY, f64::NEG_INFINITY];

impl Squeeze {
    pub fn all(world: &World, drives: &Drives) -> Vec<Self> {
        let squeezes = world.program.jumps().filter_map(|(process, jump)| {
            jump.drive.as_ref().filter(|drive| drive.link.routine.is_of_arguments_alone())?;
            let (origin, channels) =
                (drives.own_slots(process)?.origin, process.first..process.first + process.size);
            shared_decay(&world.state, origin)?;
            let (seen, due) = (NOTHING_SEEN, FIRST_GRID);
            Some(Self {
                channels,
                origin,
                start: 0.0,
                density: 0.0,
                rates: Vec::new(),
                seen,
                doubts: 0,
                due,
            })
        });
        squeezes.collect()
    }

    /// The slots, and that of a channel.
    #[inline(always)]
    pub fn slot<'a>(&self, state: &'a State, channel: u32) -> Option<(&'a SharedDecay, usize)> {
        Some((shared_decay(state, self.origin)?, (channel - self.channels.start) as usize))
    }

    /// Holds the rate of a channel, if the grid tells.
    #[inline(always)]
    pub fn rates(&self, state: &State, channel: u32, now: f64) -> Option<Ends> {
        let (shared, slot) = self.slot(state, channel)?;
        let (drive, error) = shared.estimate(slot, now);
        let place = (drive - self.start) * self.density;
        let is_known = (place >= 0.0) & (error * self.density < 0.25);
        self.rates.get(place as i32 as usize).filter(|_| is_known).copied()
    }

    /// Takes note of a drive for which the link had to be evaluated.
    #[inline(always)]
    pub fn note(&mut self, world: &mut World, link: &Monotone, drive: f64) {
        self.seen = [lesser(self.seen[0], drive), greater(self.seen[1], drive)];
        self.doubts += 1;
        if self.doubts >= self.due {
            self.lay(world, link);
        }
    }

    #[cold]
    fn lay(&mut self, world: &mut World, link: &Monotone) {
        let [low, high] = std::mem::replace(&mut self.seen, NOTHING_SEEN);
        let margin = 0.125 * (high - low);
        let width = (high - low + 2.0 * margin) / CELLS as f64;
        (self.start, self.density, self.due) = (low - margin, 1.0 / width, 5 * self.due);
        self.rates.clear();
        if !(width.is_normal() && width > FINEST * (low.abs() + high.abs())) {
            return;
        }
        self.rates.extend((0..CELLS).map(|cell| {
            let [from, to] = [-0.5, 1.5].map(|end| self.start + (cell as f64 + end) * width);
            world.registers.intervals(world.setup)[link.argument as usize] =
                Interval::new(from, to);
            let range = world.enclose(&link.routine, 0, world.state.time, world.state.time);
            if range.undefined || range.lo < 0.0 {
                [0.0, f64::INFINITY]
            } else {
                [range.lo, range.hi]
            }
        }));
    }
}
