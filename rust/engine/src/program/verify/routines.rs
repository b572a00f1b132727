//! The checks of routines.

use super::{Verdict, require};
use crate::arithmetic::Op;
use crate::program::Program;
use crate::program::history::Shape;
use crate::program::routine::{Instruction, Over, Routine};

impl Program {
    /// A routine with at least so many outputs.
    pub(super) fn routine(&self, routine: &Routine, outputs: usize) -> Verdict {
        require(routine.registers() <= self.registers.len(), "no such register")?;
        require(routine.outputs().len() >= outputs, "a routine lacks an output")?;
        for &Instruction { op, a, b, c, .. } in routine.code() {
            match op {
                Op::Cell => self.has_cells(a, 1)?,
                Op::Load | Op::Pick | Op::Switch | Op::Address | Op::Piece => {
                    self.has_cells(b, c)?
                }
                Op::Flow | Op::FlowSlope => {
                    require(b as usize + c as usize <= self.flowing().len(), "no such flow")?;
                }
                Op::Solved | Op::SolvedSlope => {
                    let first = (b as usize).checked_sub(self.flowing().len());
                    let fits = |first| first + c as usize <= self.solved().len();
                    require(first.is_some_and(fits), "no such linear flow")?;
                }
                Op::Source | Op::Target | Op::Weight => self.any_graph(b).map(|_| ())?,
                Op::Trace | Op::TraceSlope => require(
                    matches!(self.shape(b), Some(Shape::Trace { order, .. }) if c <= *order),
                    "no such trace",
                )?,
                Op::Sparse => require(
                    (a as usize) < self.sparse.len() && (b as usize) < routine.keys().len(),
                    "no such sparse state",
                )?,
                Op::Loop => require((a as usize) < routine.loops().len(), "no such loop")?,
                _ => {}
            }
        }
        routine.loops().iter().try_for_each(|sum| {
            require(!sum.variables.is_empty(), "a loop has no variable")?;
            match sum.over {
                Over::Range => {}
                Over::InEdges(graph) => self.stored_graph(graph).map(|_| ())?,
                Over::Events(term) => {
                    require(matches!(self.shape(term), Some(Shape::Stored { .. })), "no events")?;
                }
            }
            self.routine(&sum.body, 1)
        })
    }

    /// A routine that can run before there is any state.
    pub(super) fn fixed_routine(&self, routine: &Routine, outputs: usize) -> Verdict {
        require(routine.reads_only_cells(), "state is read")?;
        self.routine(routine, outputs)
    }
}
