//! One particle between two reports.

use std::sync::Arc;

use crate::setup::Setup;
use crate::state::State;
use crate::world::World;

#[derive(Clone, Default)]
pub enum Kept {
    /// Before the first step, and in a particle that is lost.
    #[default]
    Nothing,
    /// Those after the parameters, of a model that has no other state.
    Cells(Vec<f64>),
    State(Box<State>),
}

#[derive(Clone, Default)]
pub struct Particle {
    pub kept: Kept,
    /// That in which its state was reached, if particles have parameters of their own.
    pub setup: Option<Arc<Setup>>,
    pub has_stopped: bool,
    pub log_weight: f64,
    pub finals: Vec<f64>,
}

impl Particle {
    /// Keeps the state of a world, and gives the world back if its cells were all of that.
    pub fn keep<'a>(&mut self, world: Box<World<'a>>) -> Option<Box<World<'a>>> {
        if !world.program.has_only_cells() {
            self.kept = Kept::State(Box::new(world.state));
            return None;
        }
        let cells = &world.state.cells[world.program.first_state as usize..];
        match &mut self.kept {
            Kept::Cells(kept) => kept.copy_from_slice(cells),
            kept => *kept = Kept::Cells(cells.to_vec()),
        }
        Some(world)
    }

    /// Its state, which it has reached at `time`.
    pub fn take_state(&mut self, setup: &Setup, time: f64) -> State {
        match std::mem::take(&mut self.kept) {
            Kept::Nothing => State::new(setup, time),
            Kept::Cells(cells) => {
                let cells = [&setup.cells[..setup.program.first_state as usize], &cells].concat();
                State { has_begun: true, ..State::with_cells(setup, time, cells) }
            }
            Kept::State(state) => *state,
        }
    }

    /// Becomes a copy of another, in its own memory where it can.
    pub fn copy(&mut self, other: &Self) {
        match (&mut self.kept, &other.kept) {
            (Kept::Cells(own), Kept::Cells(cells)) => own.copy_from_slice(cells),
            (own, kept) => *own = kept.clone(),
        }
        self.finals.clone_from(&other.finals);
        (self.setup, self.has_stopped) = (other.setup.clone(), other.has_stopped);
    }
}
