//! History terms: sums of a kernel over past events.

use serde::Deserialize;

use super::routine::Routine;

/// A sum of one kernel over past events, in `size` slots.
///
/// An event reaches each slot on its route with the weight `amplitude * spread`.
#[derive(Debug, Deserialize)]
pub struct Term {
    pub source: u32,
    pub route: Route,
    pub size: u32,
    /// Of the event's member and marks. For steps it also reads the age. For stored events, its
    /// further outputs are stored with the event.
    pub amplitude: Routine,
    /// Whether the amplitude also reads the edge or the target, and so differs along the route.
    pub is_mixed: bool,
    /// Of the edge or the target, and the same for all events.
    pub spread: Option<Routine>,
    /// How much earlier the term is read. The kernel already holds it, so it is only checked.
    pub lag: Option<Routine>,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Route {
    /// To the slot of the member that fired.
    Own,
    /// To every slot.
    All,
    /// Along this graph's edges, to a slot for each node.
    Via(u32),
    /// Along this graph's edges, to a slot for each edge.
    Edges(u32),
}

#[derive(Debug, Deserialize)]
pub enum Shape {
    /// `age^k exp(-decay age)` for each `k` up to `order`. The decay may differ by slot.
    Trace { order: u32, decay: Routine },
    /// Constant between the ages that are the outputs of `edges`. The sums are cells.
    Steps { first_cell: u32, edges: Routine },
    /// Any other kernel, of `variables`: the age, the weight, and the further columns.
    Stored { kernel: Routine, variables: Vec<u32> },
}

/// Higher powers of the age are summed over stored events.
pub const HIGHEST_ORDER: usize = 16;
