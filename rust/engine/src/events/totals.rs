//! Sums of state over edges or an index, kept up to date by increments.

use crate::lists::family_and_member;
use crate::program::Total;
use crate::selection::RunningSum;
use crate::state::Sums;
use crate::world::World;

pub fn start_totals(world: &mut World) {
    world.state.totals.clear();
    for total in &world.program.totals {
        let summands =
            (0..total.summands).map(|k| world.value(&total.summand, k, world.state.time)).collect();
        let size = total.graph.map_or(1, |graph| world.program.graphs[graph as usize].size());
        let sums = vec![RunningSum::default(); size as usize];
        world.state.totals.push(Sums { summands, sums });
    }
    add_up_totals(world);
}

/// Rids all sums of the rounding that their increments have left.
pub fn add_up_totals(world: &mut World) {
    for (number, total) in world.program.totals.iter().enumerate() {
        for slot in 0..world.state.totals[number].sums.len() as u32 {
            world.state.cells[(total.first_cell + slot) as usize] =
                add_up(world, number, total, slot);
        }
    }
}

fn add_up(world: &mut World, number: usize, total: &Total, slot: u32) -> f64 {
    let Sums { summands, sums } = &mut world.state.totals[number];
    let exact = match total.graph {
        Some(graph) => {
            let edges = world.program.graphs[graph as usize].in_edges(slot);
            edges.iter().fold(0.0, |sum, &edge| sum + summands[edge as usize])
        }
        None => summands.iter().fold(0.0, |sum, summand| sum + summand),
    };
    sums[slot as usize].reset(exact);
    exact
}

pub fn update_summand(world: &mut World, summand: u32) {
    let (number, k) = family_and_member(&world.setup.derived_readers().total_starts, summand);
    let total = &world.program.totals[number];
    let new = world.value(&total.summand, k, world.state.time);
    let old = std::mem::replace(&mut world.state.totals[number].summands[k as usize], new);
    if old == new {
        return;
    }
    let slot =
        total.graph.map_or(0, |graph| world.program.graphs[graph as usize].target(k as usize));
    let sum = &mut world.state.totals[number].sums[slot as usize];
    sum.change(old, new);
    let value = if sum.is_stale() { add_up(world, number, total, slot) } else { sum.value() };
    world.state.cells[(total.first_cell + slot) as usize] = value;
    world.scratch.touched.push(total.first_cell + slot);
}
