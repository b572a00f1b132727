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
    Stored {
        kernel: Routine,
        variables: Vec<u32>,
        /// The kernel without its weight, if that is a monotone function of the age alone.
        profile: Option<Box<Monotone>>,
    },
}

/// Higher powers of the age are summed over stored events.
pub const HIGHEST_ORDER: usize = 16;

/// A monotone function has at most this many outputs.
pub const MOST_OUTPUTS: usize = 33;

/// A function of one register that is monotone between two points, if its outputs there agree.
#[derive(Debug, Deserialize)]
pub struct Monotone {
    /// Its outputs are the value, then some that must keep their signs, and then pairs that must
    /// not move in opposite ways.
    pub routine: Routine,
    pub argument: u32,
    /// How many outputs must keep their signs.
    pub signs: usize,
}

impl Monotone {
    /// The outputs that it has left in the registers, and then zeros.
    pub fn outputs(&self, registers: &[f64]) -> [f64; MOST_OUTPUTS] {
        let mut values = [0.0; MOST_OUTPUTS];
        for (value, &at) in values.iter_mut().zip(self.routine.outputs()) {
            *value = registers[at as usize];
        }
        values
    }

    /// Whether it is monotone between the points that have these outputs.
    pub fn holds(&self, a: &[f64; MOST_OUTPUTS], b: &[f64; MOST_OUTPUTS]) -> bool {
        let agree = |x: f64, y: f64| x >= 0.0 && y >= 0.0 || x <= 0.0 && y <= 0.0;
        let change = |k: usize| if a[k] == b[k] { 0.0 } else { b[k] - a[k] };
        let mut pairs = (1 + self.signs..self.routine.outputs().len() - 1).step_by(2);
        (1..=self.signs).all(|k| agree(a[k], b[k]))
            && pairs.all(|k| agree(change(k), change(k + 1)))
    }
}

/// A rate as a monotone function of a weighted sum of traces, stored events and linear flows.
#[derive(Debug, Deserialize)]
pub struct Drive {
    pub parts: Vec<Part>,
    /// Outputs the slot and the weight of each summand, for a member.
    pub places: Routine,
    pub link: Monotone,
}

/// What a summand of a drive reads.
#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Part {
    /// With the power of the age.
    Term(u32, u32),
    /// The variable of a linear system that starts at this cell.
    Solved(u32),
}
