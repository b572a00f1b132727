//! Telling a level that the flow crosses from one that only the solver's error crosses.
//!
//! A comparison reads the flow through one quantity, its *level*. Where the computed level passes
//! a threshold fast enough to clear its own error, the comparison changes at that instant. Where
//! it does not, the crossing is *in doubt*: the comparison keeps its value until the level has
//! left the threshold by more than its error, which a path that only approaches it never does.

use super::search::{Found, Verdict, first_change};
use crate::arithmetic::{Interval, Number, Op, as_index};
use crate::flow::drift_at;
use crate::program::{Instruction, Level, Routine, Watch};
use crate::state::{Crossing, Margin};
use crate::world::World;

/// The level must clear its error within this share of a step, over which its slope is trusted.
const TRUSTED: f64 = 0.25;
/// A drift is compared at these distances from a threshold, in errors, of at most this share.
const PROBES: ([f64; 2], f64) = ([1e2, 1e4], 1e-13);
/// A drift that changes as a lower power of the distance than this arrives in finite time.
const SUBLINEAR: f64 = 0.97;
/// A rebound must clear so many times its error, for the next impact to be found.
const REBOUND: f64 = 4.0;

/// A member of a watch that has a level.
#[derive(Clone, Copy)]
pub struct Comparison<'a> {
    pub watch: &'a Watch,
    pub level: &'a Level,
    pub member: u32,
}

/// Whether a comparison has one value for all that a margin allows at a time.
pub fn is_decided(world: &mut World, of: Comparison, time: f64, margin: Margin) -> bool {
    let range = world.enclose_near(&of.watch.value, of.member, time, margin);
    range.single().is_some()
}

/// The value and the slope of the level over a piece.
fn enclose_level(world: &mut World, of: Comparison, from: f64, to: f64) -> (Interval, Interval) {
    let value = world.enclose(&of.level.motion, of.member, from, to);
    (value, world.registers.enclosed()[of.level.motion.outputs()[1] as usize])
}

fn level_within(world: &mut World, of: Comparison, time: f64, margin: Margin) -> Interval {
    world.enclose_near(&of.level.motion, of.member, time, margin)
}

/// The range of the level by the mean value theorem, which is tight where its terms cancel.
fn level_range(world: &mut World, of: Comparison, from: f64, to: f64) -> Interval {
    let (range, slope) = enclose_level(world, of, from, to);
    if range.jumps || range.undefined || slope.undefined || !slope.is_bounded() {
        return range;
    }
    let middle = from.midpoint(to);
    let rise = slope.times(Interval::new(from - middle, to - middle)).padded(1e-9);
    let narrow = level_within(world, of, middle, Margin::Rounding).plus(rise);
    range.within(narrow.lo, narrow.hi)
}

/// Whether a comparison keeps `value` over a piece, by the range of its level.
pub fn keeps_by_level(world: &mut World, of: Comparison, value: f64, from: f64, to: f64) -> bool {
    let level = level_range(world, of, from, to);
    world.registers.intervals(world.setup)[of.level.register as usize] = level;
    world.enclose(&of.level.comparison, of.member, from, to).single() == Some(value)
}

/// The level at a time in the step. Its error is NaN where it jumps.
pub fn crossing_at(world: &mut World, of: Comparison, time: f64) -> Crossing {
    let (value, slope) = enclose_level(world, of, time, time);
    let possible = level_within(world, of, time, Margin::Error);
    let error = if possible.jumps { f64::NAN } else { 0.5 * (possible.hi - possible.lo) };
    Crossing { time, value: value.lo, slope: slope.lo.midpoint(slope.hi), error, is_arrival: false }
}

/// Whether the level slows so fast that it may turn back before it has gone `distance`.
fn turns_back(world: &mut World, of: Comparison, at: Crossing, distance: f64) -> bool {
    let (step, needed) = (&world.state.trajectory, distance / at.slope.abs());
    let early = (at.time - needed).min(at.time.next_down()).max(step.start);
    let late = (at.time + needed).max(at.time.next_up()).min(step.end);
    let [before, after] = [early, late].map(|time| enclose_level(world, of, time, time).1);
    let change = after.lo.midpoint(after.hi) - before.lo.midpoint(before.hi);
    change / at.slope * needed < -0.5 * (late - early)
}

/// Whether the level passes a threshold fast enough to clear its error.
pub fn is_transversal(world: &mut World, of: Comparison, at: Crossing, last: Crossing) -> bool {
    let step = &world.state.trajectory;
    let (start, length) =
        (step.start, step.path.accuracy.possible_length.max(step.end - step.start));
    if !(at.error > 0.0) {
        return true;
    }
    // Rounding alone can undo a change, although the level goes on as before.
    let may_flicker = last.time >= start && last.slope * at.slope.signum() > 0.0;
    if may_flicker && !is_decided(world, of, last.time.midpoint(at.time), Margin::Rounding) {
        return false;
    }
    at.error < TRUSTED * length * at.slope.abs() && !turns_back(world, of, at, at.error)
}

/// Whether a component that the level reads comes to rest here in finite time, as a tank that
/// drains does. Its drift then changes as a root of the distance, and not in proportion.
#[cold]
pub fn arrives(world: &mut World, of: Comparison, time: f64) -> bool {
    world.value(&of.watch.value, of.member, time);
    let mut y = vec![0.0; world.program.flowing().len()];
    let trajectory = &world.state.trajectory;
    trajectory.fill(time, &mut y);
    components_read(world, &of.watch.value).into_iter().any(|i| {
        let (trajectory, here) = (&world.state.trajectory, y[i]);
        let size = here.abs().max(trajectory.error.crest(i));
        let unit = trajectory.error_at(i, time, here).min(PROBES.1 * size);
        let mut drift = |distance: f64| {
            y[i] = here + distance;
            let slope = drift_at(world, i, time, &y);
            y[i] = here;
            slope
        };
        let at_threshold = drift(0.0);
        [unit, -unit].into_iter().any(|unit| {
            let [near, far] = PROBES.0.map(|share| drift(share * unit) - at_threshold);
            let power = (far / near).ln() / (PROBES.0[1] / PROBES.0[0]).ln();
            // A change that is lost in the drift's own rounding says nothing.
            near.abs() > at_threshold.abs() && power < SUBLINEAR
        })
    })
}

/// Whether the events of a crossing have sent the level back so weakly that it returns before
/// it has cleared its error. It would then pass the threshold unseen.
pub fn loses_rebound(world: &mut World, of: Comparison, impact: Crossing) -> bool {
    let now = crossing_at(world, of, world.state.time);
    let rebounds =
        now.slope * impact.slope.signum() < 0.0 && (now.value - impact.value).abs() <= impact.error;
    if !rebounds {
        return false;
    }
    // The true path rebounds from the threshold too, whatever the error was before.
    world.value(&of.watch.value, of.member, world.state.time);
    for component in components_read(world, &of.watch.value) {
        world.state.trajectory.error.keep_rounding(component);
    }
    let overshoot = impact.slope.abs() * f64::EPSILON * world.state.time.abs();
    let error = crossing_at(world, of, world.state.time).error + overshoot;
    turns_back(world, of, now, REBOUND * error)
}

/// The components that a routine has just read, outside its loops.
pub fn components_read(world: &World, routine: &Routine) -> Vec<usize> {
    let reads = routine.code().iter().filter(|read| matches!(read.op, Op::Flow | Op::Solved));
    let component = |read: &Instruction| {
        Some(read.b as usize + as_index(world.registers[read.a as usize], read.c as usize)?)
    };
    reads.filter_map(component).collect()
}

/// The first time at which the level is further than its error from `value`.
pub fn departure(world: &mut World, of: Comparison, value: f64) -> Found {
    let is_near = |world: &mut World, range: Interval, time| {
        let possible = level_within(world, of, time, Margin::Error);
        let distance = (range.hi - value).max(value - range.lo);
        !range.undefined && distance <= 0.5 * (possible.hi - possible.lo)
    };
    let judge = |world: &mut World, from, to, _| {
        let range = level_range(world, of, from, to);
        if is_near(world, range, to) { Verdict::Unchanged } else { Verdict::Open }
    };
    first_change(world, true, judge, |world, time| {
        let range = enclose_level(world, of, time, time).0;
        !is_near(world, range, time)
    })
}
