//! Fetching what an event will touch, some events before it fires.
//!
//! In a large model an event waits on memory along a chain: its clock, the cells that it writes,
//! their guards, and the clocks of those. Here an announced clock moves one link along that chain
//! at each announcement. These are hints, which change no result.

use std::sync::Arc;

use crate::arithmetic::as_index;
use crate::prefetch::prefetch;
use crate::program::{Graph, Place};
use crate::setup::Setup;
use crate::world::World;

/// What is fetched of the guards of one cell. The rest is left to the processor.
const MOST_RUNS: usize = 4;
const MOST_CLOCKS: usize = 16;

/// The first two cells that each clock's effect would write in the initial state, or else 0.
struct Written(Vec<[u32; 2]>);

impl Written {
    fn new(setup: &Setup) -> Self {
        let (program, mut cells) = (&setup.program, Vec::new());
        setup.evaluate(|evaluator| {
            for (process, _) in program.clocks() {
                let effect = (process.effects.iter())
                    .find(|effect| effect.along.is_none() && effect.routine.loops().is_empty());
                cells.extend((0..process.size).map(|member| {
                    let Some(effect) = effect else { return [0; 2] };
                    evaluator.run(&effect.routine, member);
                    let mut written = effect.assignments.iter().filter_map(|assignment| {
                        let Place::Element { quantity, index } = assignment.place else {
                            return None;
                        };
                        let quantity = &program.quantities[quantity as usize];
                        as_index(evaluator.registers[index as usize], quantity.size as usize)
                            .map(|index| quantity.first + index as u32)
                    });
                    [(); 2].map(|()| written.next().unwrap_or(0))
                }));
            }
        });
        Self(cells)
    }
}

#[derive(Default)]
pub struct Prefetcher {
    /// Fetched at the first announcement, so a small model never has it.
    written: Option<Arc<Written>>,
    /// The clock that was announced last, and the cells of the two before it.
    clock: u32,
    cells: [[u32; 2]; 2],
}

impl Prefetcher {
    /// Takes note of a clock that is likely to fire a few events from now. `expect` is told of the
    /// clocks that an event which is nearer may change.
    pub fn announce(&mut self, world: &World, clock: u32, expect: impl Fn(u32)) {
        let (setup, program, clocks) = (world.setup, world.program, &world.state.clocks);
        let Some(tables) = &clocks.tables else { return };
        let (guards, state) = (&tables.readers.guards, &world.state.cells[..]);
        let written =
            &self.written.get_or_insert_with(|| setup.layout.cache.get(|| Written::new(setup))).0;

        let channel = program.rates() + clock;
        let (process, member) = program.locate(channel);
        prefetch(written, clock as usize);
        prefetch(&clocks.flags, clock as usize);
        prefetch(&world.record.counts, channel as usize);
        for graph in &program.graphs {
            if let Graph::Stored(graph) = graph
                && graph.target.len() == process.size as usize
            {
                prefetch(&graph.target, member as usize);
            }
        }

        let cells = written[std::mem::replace(&mut self.clock, clock) as usize];
        let [located, listed] = self.cells;
        self.cells = [cells, located];
        for cell in cells {
            prefetch(state, cell as usize);
            prefetch(guards.0.starts(), cell as usize);
        }
        for cell in located {
            let words = guards.0.of(cell);
            prefetch(words, 0);
            prefetch(words, words.len().wrapping_sub(1));
        }
        for cell in listed {
            for (range, run) in guards.runs(cell).take(MOST_RUNS) {
                // A clock gets a new start only if a guard that fails comes to hold.
                let may_enable = tables.ranges[range].unmet(state[cell as usize]) != 0;
                for &clock in run.iter().take(MOST_CLOCKS) {
                    prefetch(&clocks.flags, clock as usize);
                    expect(clock);
                    if may_enable {
                        prefetch(&clocks.starts, clock as usize);
                    }
                }
            }
        }
    }
}
