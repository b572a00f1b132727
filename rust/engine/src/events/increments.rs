//! Adding to linear flows along the edges out of a member.

use crate::flow::note_traffic;
use crate::prefetch::prefetch;
use crate::program::{Element, Graph, Increment, Process};
use crate::routines::{Target, Write};
use crate::setup::{Setup, Spreads};
use crate::state::Touching;
use crate::world::World;

/// Below this, no sum of increments overflows, even as of an epoch.
const HARMLESS: f64 = 1e200;
/// The cache lines of spreads that are asked for ahead. The processor finds the rest itself.
const MOST_EXPECTED: usize = 8;

#[inline(always)]
fn increments<'a>(
    setup: &'a Setup,
    process: &'a Process,
) -> impl Iterator<Item = (&'a Increment, &'a Spreads)> {
    // The compiler gives them all to one effect.
    let effect = process.effects.iter().find(|effect| !effect.increments.is_empty());
    let increments = effect.map_or(&[][..], |effect| &effect.increments);
    increments.iter().zip(&setup.spreads[process.increments.clone()])
}

/// Asks for the edges of an event, which then arrive while its other assignments are made.
#[inline(always)]
pub fn expect_increments(world: &World, process: &Process, member: u32) {
    for (increment, spreads) in increments(world.setup, process) {
        let graph = &world.program.graphs[increment.graph as usize];
        let (Graph::Stored(stored), spreads) = (graph, spreads.by_edge(world.program, increment))
        else {
            continue;
        };
        for edge in graph.out_edges(member).step_by(8).take(MOST_EXPECTED) {
            prefetch(&stored.target, edge);
            prefetch(spreads, edge.min(spreads.len() - 1));
        }
    }
}

/// Whether the increments of an event, whose amplitudes are in their registers, need no check.
/// If they do, they are listed with its other assignments.
#[inline(always)]
pub fn vet_increments(world: &mut World, process: &Process, member: u32) -> bool {
    let is_harmless = increments(world.setup, process).all(|(increment, spreads)| {
        world.registers[increment.amplitude as usize].abs() * spreads.largest < HARMLESS
    });
    if !is_harmless {
        list_as_writes(world, process, member);
    }
    is_harmless
}

#[cold]
fn list_as_writes(world: &mut World, process: &Process, member: u32) {
    for (increment, spreads) in increments(world.setup, process) {
        let amplitude = world.registers[increment.amplitude as usize];
        let spreads = spreads.by_edge(world.program, increment);
        world.program.graphs[increment.graph as usize].each_out(member, |edge, target| {
            let cell = increment.first_cell + target;
            let old = world.state.solved(world.program.element(cell), world.state.time);
            let value = old + amplitude * spreads[edge.min(spreads.len() - 1)];
            let write = Write { target: Target::Cell(cell), value, adds: false, is_count: false };
            world.scratch.writes.push(write);
        });
    }
}

#[inline(never)]
pub fn apply_increments(world: &mut World, process: &Process, member: u32) {
    for (increment, spreads) in increments(world.setup, process) {
        let World { program, state, registers, scratch, .. } = world;
        let (amplitude, now) = (registers[increment.amplitude as usize], state.time);
        if amplitude == 0.0 {
            continue;
        }
        let Element { system, row, .. } = program.element(increment.first_cell);
        let (graph, first_key) =
            (&program.graphs[increment.graph as usize], program.systems[system].key(0));
        let (solution, touched) = (&mut state.solutions[system], &mut scratch.touched);
        let (spreads, known) = (spreads.by_edge(program, increment), touched.len());
        let amount = |edge: usize| amplitude * spreads[edge.min(spreads.len() - 1)];
        if let Some((screen, of)) = solution.screened() {
            let tell_awake = |index| touched.push(first_key + index);
            screen.add_along(of, (graph, member), (row, amplitude, spreads), now, tell_awake);
            continue;
        } else if let Some(shared) = solution.shared_mut() {
            let touching = Touching { first_key, limits: scratch.limits.of(first_key), touched };
            shared.add_along((graph, member), (amplitude, spreads), now, touching);
        } else {
            graph.each_out(member, |edge, target| {
                if amount(edge) != 0.0 {
                    solution.restart((row, target as usize), now, |value| value + amount(edge));
                    touched.push(first_key + target);
                }
            });
        }
        let count = world.scratch.touched.len() - known;
        note_traffic(world, system, count);
    }
}
