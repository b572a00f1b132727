//! Isolated reactions: those that a sampler may fire in a loop of its own, because they change a few
//! counts and nothing but rates follows from that.

use std::sync::Arc;

use crate::arithmetic::LARGEST_INTEGER;
use crate::setup::Setup;
use crate::world::World;

/// The most counts that an isolated reaction changes.
const WIDEST: usize = 4;

/// The changes of one reaction. All lists have one length, so that applying them takes no branch
/// that depends on the reaction: a short one is filled up with changes by -0.0, which do nothing.
#[derive(Clone, Copy, Default)]
pub struct Changes {
    by: [f64; WIDEST],
    cells: [u32; WIDEST],
    pub is_isolated: bool,
    /// Whether it is isolated, and only mass action reads what it changes.
    pub is_elementary: bool,
}

pub struct Stoichiometry {
    /// One for each reaction in the tables, or none if no reaction is isolated.
    pub reactions: Vec<Changes>,
    /// The length of the lists.
    pub width: usize,
}

/// Whether a total, a switch, a condition or a flow reads a key.
pub fn is_watched(setup: &Setup, key: u32) -> bool {
    setup.derived_readers().reads(key)
}

/// Whether a rate that is not in the tables reads a key. Readers are in the order of channels.
pub fn is_read_by_code(setup: &Setup, key: u32) -> bool {
    setup.readers().of(key).last().is_some_and(|&last| last >= setup.program.reactions())
}

impl Stoichiometry {
    pub fn of(world: &World) -> Arc<Self> {
        world.setup.layout.cache.get(|| {
            let mut stoichiometry = Self { reactions: Vec::new(), width: 0 };
            if world.program.has_bare_reactions {
                (0..world.program.reactions()).for_each(|k| stoichiometry.push(world.setup, k));
            }
            stoichiometry
        })
    }

    fn push(&mut self, setup: &Setup, reaction: u32) {
        let changes = setup.layout.changes.of(reaction);
        let cells = || changes.iter().map(|change| change.cell);
        let is_isolated = changes.len() <= WIDEST && !cells().any(|cell| is_watched(setup, cell));
        let is_elementary = is_isolated && !cells().any(|cell| is_read_by_code(setup, cell));
        // Fillers are spread over the cells, since changes of one cell wait for each other.
        let states = setup.program.first_state as usize..setup.cells.len();
        let others = states.clone().cycle().skip(reaction as usize % states.len().max(1));
        let fillers = others.take(states.len().min(2 * WIDEST)).map(|cell| cell as u32);
        let fillers = fillers.filter(|&filler| {
            setup.program.quantities[setup.program.quantity_of(filler)].is_count
                && !cells().any(|cell| cell == filler)
        });
        let mut own =
            Changes { by: [-0.0; WIDEST], cells: [0; WIDEST], is_isolated, is_elementary };
        own.cells.iter_mut().zip(cells().chain(fillers)).for_each(|(place, cell)| *place = cell);
        own.by.iter_mut().zip(changes).for_each(|(place, change)| *place = change.by);
        self.width = self.width.max(if is_isolated { changes.len() } else { 0 });
        self.reactions.push(own);
    }
}

impl Changes {
    /// Changes the counts, and tells whether one is now above its `limit`.
    ///
    /// # Safety
    /// `cells` must be as long as the cells of the setup that these changes were made for.
    #[inline(always)]
    pub unsafe fn apply(
        &self,
        width: usize,
        cells: &mut [f64],
        limit: impl Fn(usize) -> f64,
    ) -> bool {
        let mut change = |k: usize| {
            let cell = self.cells[k] as usize;
            // SAFETY: changes hold only cells of its setup.
            let count = unsafe { cells.get_unchecked_mut(cell) };
            *count += self.by[k];
            *count > limit(cell)
        };
        change(0) | change(1) | (width > 2 && change(2)) | (width > 3 && change(3))
    }

    /// Changes the counts, and tells whether one has overflowed.
    #[inline(always)]
    pub fn overflows(&self, width: usize, world: &mut World) -> bool {
        // SAFETY: a world's cells are a copy of its setup's, and its stoichiometry comes from that setup.
        unsafe { self.apply(width, &mut world.state.cells, |_| LARGEST_INTEGER) }
    }
}
