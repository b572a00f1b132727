//! Starting, sweeping and ending the screen of a linear system.

use crate::arithmetic::{greater, lesser};
use crate::lists::family_and_member;
use crate::program::Element;
use crate::queues::{IndexedQueue, Queue};
use crate::setup::Setup;
use crate::state::{State, Tracking};
use crate::world::World;

/// The members of watches that read a key.
fn watchers(setup: &Setup, key: u32) -> impl Iterator<Item = u32> {
    let derived = setup.derived_readers();
    derived.switches.of(key).iter().chain(derived.conditions.of(key)).copied()
}

/// The values between which an index is clear of all its thresholds.
fn band(setup: &Setup, crossings: &[Tracking], key: u32) -> [f64; 2] {
    let bands = watchers(setup, key).map(|item| crossings[item as usize].band);
    bands.fold([f64::NEG_INFINITY, f64::INFINITY], |all, [low, high]| match low <= high {
        true => [greater(all[0], low), lesser(all[1], high)],
        false => [f64::INFINITY, f64::NEG_INFINITY],
    })
}

/// The variable of a system that thresholds read, if there is just one and nothing else needs to
/// hear of additions.
fn watched_row(world: &World, system: usize) -> Option<usize> {
    let (setup, of) = (world.setup, &world.program.systems[system]);
    let (derived, clocks) = (setup.derived_readers(), world.state.clocks.tables.as_ref());
    let mut others = vec![setup.readers(), &derived.summands, &derived.flows];
    others.extend(clocks.iter().flat_map(|of| [&of.readers.laws, &of.readers.conditions]));
    let mut found = None;
    for key in (0..of.size as usize).map(|index| of.key(index)) {
        others.iter().all(|readers| readers.of(key).is_empty()).then_some(())?;
        for item in watchers(setup, key) {
            let watch = &world.program.watches[family_and_member(&derived.watch_starts, item).0];
            let row = world.program.element(watch.threshold.as_ref()?.first_cell).row;
            (*found.get_or_insert(row) == row).then_some(())?;
        }
    }
    found
}

/// Notes that an event has touched so many indices of a system without a screen.
#[inline(always)]
pub fn note_traffic(world: &mut World, system: usize, count: usize) {
    if world.state.solutions[system].traffic.note(count) {
        weigh_screen(world, system);
    }
}

#[cold]
fn weigh_screen(world: &mut World, system: usize) {
    let (of, solution) = (&world.program.systems[system], &mut world.state.solutions[system]);
    let steepest = solution.steepest();
    if !solution.traffic.would_pay(of.size as usize, steepest, world.state.time) {
        return;
    }
    let Some(row) = watched_row(world, system) else {
        world.state.solutions[system].traffic.patience = usize::MAX;
        return;
    };
    let bands =
        (0..of.size as usize).map(|index| band(world.setup, &world.state.crossings, of.key(index)));
    let (bands, now) = (bands.collect(), world.state.time);
    world.state.solutions[system].start_screen(row, bands, now);
    schedule_systems(world);
}

/// Puts the next check or sweep of any system in the agenda.
pub fn schedule_systems(world: &mut World) {
    let State { solutions, agenda, .. } = &mut world.state;
    let sweeps = solutions.iter().filter_map(|solution| solution.screen()).map(|screen| screen.end);
    let times = sweeps.chain(solutions.iter().map(|solution| solution.growth_check));
    agenda.queue.set(agenda.systems_item(), times.fold(f64::INFINITY, f64::min));
}

/// Starts the next slice of a screen, or ends the screen. The thresholds that it no longer answers
/// for are then reviewed.
pub fn sweep(world: &mut World, system: usize) {
    let (setup, of) = (world.setup, &world.program.systems[system]);
    let State { solutions, agenda, time, .. } = &mut world.state;
    let mut review = |index: u32, is_clear: bool| {
        let key = of.key(index as usize);
        if is_clear {
            return world.scratch.touched.push(key);
        }
        // Within its rounding, a level that is touched counts as moved by an event.
        for item in watchers(setup, key) {
            if agenda.queue.time(item) > *time {
                agenda.queue.set(item, *time);
            }
        }
    };
    let solution = &mut solutions[system];
    if solution.screened().and_then(|(screen, of)| screen.sweep(of, *time, &mut review)).is_none() {
        (0..of.size).for_each(|index| review(index, false));
        solution.end_screen();
        // That is costly, so the next screen must wait longer.
        solution.traffic.patience *= 4;
    }
}

/// Takes the band of a threshold that has just been reviewed, and returns when it must be again:
/// at `next`, unless a sweep comes first.
#[inline(always)]
pub fn note_review(world: &mut World, of: Element, (item, own): (u32, [f64; 2]), next: f64) -> f64 {
    world.state.tracking(item).band = own;
    let State { solutions, crossings, .. } = &mut world.state;
    let Some((screen, _)) = solutions[of.system].screened() else { return next };
    let (derived, key) =
        (world.setup.derived_readers(), world.program.systems[of.system].key(of.index));
    let is_alone = derived.switches.of(key).len() + derived.conditions.of(key).len() == 1;
    let Tracking { doubt, next: ahead, .. } = &crossings[item as usize];
    screen.is_plain[of.index] = is_alone && doubt.is_none() && ahead.time.is_nan();
    screen.wake(of.index, if is_alone { own } else { band(world.setup, crossings, key) });
    if next > screen.end { f64::INFINITY } else { next }
}
