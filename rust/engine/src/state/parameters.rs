//! A state that goes on under other values of its parameters, as in iterated filtering.

use super::{Resumption, State};
use crate::halt::Checked;
use crate::setup::Setup;

impl State {
    /// What history terms have summed so far stays as the `earlier` values made it.
    pub fn change_parameters(&mut self, earlier: &Setup, setup: &Setup) -> Checked {
        let program = &*setup.program;
        let fixed = ..program.first_state as usize;
        self.cells[fixed].copy_from_slice(&setup.cells[fixed]);
        if !(program.remembers() || program.has_flows()) {
            return Ok(());
        }
        let sparse =
            self.sparse.iter().map(|stored| stored.clone().into_iter().collect()).collect();
        let memory = Resumption { part: 0, memory: self.export(earlier), sparse };
        let mut cells = setup.cells.clone();
        for quantity in &program.quantities {
            let own = quantity.first as usize..(quantity.first + quantity.size) as usize;
            cells[own.clone()].copy_from_slice(&self.cells[own]);
        }
        for (component, cell) in program.flowing().enumerate() {
            cells[cell as usize] = self.trajectory.value(component, self.time);
        }
        for cell in program.solved() {
            cells[cell as usize] = self.solved(program.element(cell), self.time);
        }
        *self = Self { has_begun: true, ..Self::with_cells(setup, self.time, cells) };
        self.import(setup, &memory)
    }
}
