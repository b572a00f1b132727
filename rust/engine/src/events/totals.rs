//! Sums of state over edges or an index, kept up to date by increments.
//!
//! A total that only rates read is kept once a sampler asks for it. Until then it has no summands.

use crate::lists::family_and_member;
use crate::selection::RunningSum;
use crate::state::Sums;
use crate::world::World;

pub fn start_totals(world: &mut World) {
    let totals = &world.program.totals;
    world.state.totals = vec![Sums::default(); totals.len()];
    keep_totals(world, |number| !totals[number].only_rates_read);
}

/// Computes the chosen totals that are not kept yet, and keeps them from now on.
pub fn keep_totals(world: &mut World, is_chosen: impl Fn(usize) -> bool) {
    for (number, total) in world.program.totals.iter().enumerate() {
        if is_chosen(number) && world.state.totals[number].sums.is_empty() {
            let summands: Vec<_> = (0..total.summands)
                .map(|k| world.value(&total.summand, k, world.state.time))
                .collect();
            let size = world.program.sums_of(total).len() as u32;
            let sums = vec![RunningSum::default(); size as usize];
            let is_exact = summands.iter().all(|&summand| is_small_integer(summand));
            world.state.totals[number] = Sums { summands, sums, is_exact };
            (0..size).for_each(|slot| add_up(world, number, slot));
        }
    }
}

/// Brings the cells of the totals that are not kept up to date, for one look at the rates.
pub fn compute_other_totals(world: &mut World) {
    for number in 0..world.program.totals.len() {
        if world.state.totals[number].sums.is_empty() {
            keep_totals(world, |other| other == number);
            world.state.totals[number] = Sums::default();
        }
    }
}

/// Rids all sums of the rounding that their increments have left.
pub fn add_up_totals(world: &mut World) {
    for number in 0..world.program.totals.len() {
        let kept = &world.state.totals[number];
        let size = if kept.is_exact { 0 } else { kept.sums.len() as u32 };
        (0..size).for_each(|slot| add_up(world, number, slot));
    }
}

fn add_up(world: &mut World, number: usize, slot: u32) {
    let (total, Sums { summands, sums, .. }) =
        (&world.program.totals[number], &mut world.state.totals[number]);
    let exact = match total.graph {
        Some(graph) => {
            let edges = world.program.graphs[graph as usize].in_edges(slot);
            edges.iter().fold(0.0, |sum, &edge| sum + summands[edge as usize])
        }
        None => summands.iter().fold(0.0, |sum, summand| sum + summand),
    };
    sums[slot as usize].reset(exact);
    world.state.cells[(total.first_cell + slot) as usize] = exact;
}

/// Follows a change of what a summand reads. It is numbered through all totals.
pub fn update_summand(world: &mut World, summand: u32) {
    let (number, k) = family_and_member(&world.setup.derived_readers().total_starts, summand);
    let Some(&old) = world.state.totals[number].summands.get(k as usize) else { return };
    let total = &world.program.totals[number];
    let new = world.value(&total.summand, k, world.state.time);
    if new != old {
        let cell = world.program.cell_of_sum(total, k);
        change_summands(world, number, [(k, cell, new)].into_iter());
        world.scratch.touched.push(cell);
    }
}

/// Gives summands of a total their new values. Each comes as its number, the cell of its sum and that.
#[inline(always)]
pub fn change_summands(
    world: &mut World,
    number: usize,
    mut changes: impl Iterator<Item = (u32, u32, f64)>,
) {
    let first = world.program.totals[number].first_cell;
    loop {
        let Sums { summands, sums, is_exact } = &mut world.state.totals[number];
        let (summands, sums, cells) =
            (&mut summands[..], &mut sums[..], &mut world.state.cells[..]);
        let stale = if *is_exact {
            changes.find(|&(k, cell, new)| {
                cells[cell as usize] += new - std::mem::replace(&mut summands[k as usize], new);
                !is_small_integer(new)
            })
        } else {
            changes.find(|&(k, cell, new)| {
                let sum = &mut sums[(cell - first) as usize];
                sum.change(std::mem::replace(&mut summands[k as usize], new), new);
                cells[cell as usize] = sum.value();
                sum.is_stale()
            })
        };
        let Some((_, cell, _)) = stale else { return };
        add_up_again(world, number, cell - first);
    }
}

/// Adds up one sum, or all if they have not been rounded until now.
#[inline(never)]
fn add_up_again(world: &mut World, number: usize, slot: u32) {
    let kept = &mut world.state.totals[number];
    let slots =
        if std::mem::take(&mut kept.is_exact) { 0..kept.sums.len() as u32 } else { slot..slot + 1 };
    slots.for_each(|slot| add_up(world, number, slot));
}

/// No sum of 2^32 of these is rounded.
#[inline(always)]
fn is_small_integer(x: f64) -> bool {
    const LIFT: f64 = (3u64 << 51) as f64;
    ((x + LIFT) - LIFT == x) & (x.abs() <= f64::from(1 << 20))
}
