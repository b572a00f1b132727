//! Bounds over a window of time as ordinary operations on points.
//!
//! An operation that is monotone in each operand has its extremes at the corners of their bounds.
//! Rounding is monotone too, so these hold the very values that the operation computes.

use rustc_hash::FxHashMap;

use super::circuit::{Circuit, Node, Reads};
use crate::program::Instruction;

/// The nodes of a lower and an upper bound.
pub type BoundNodes = [u32; 2];

#[derive(Default)]
pub struct Corners {
    /// The outermost nodes that depend on time and on no count, with the inputs for their enclosures.
    pub enclosed: Vec<(u32, BoundNodes)>,
    /// The nodes that must not be negative for the bounds to hold.
    pub conditions: Vec<u32>,
    known: FxHashMap<u32, BoundNodes>,
}

impl Corners {
    /// `None` if an operation on counts and time together is not monotone.
    pub fn of(&mut self, circuit: &mut Circuit, node: u32) -> Option<BoundNodes> {
        let Node { reads, instruction, .. } = circuit.nodes[node as usize];
        if !reads.time {
            return Some([node; 2]);
        }
        if let Some(&ends) = self.known.get(&node) {
            return Some(ends);
        }
        let ends = match instruction.filter(|_| reads.counts != 0) {
            Some(instruction) => self.of_operation(circuit, instruction)?,
            None => {
                let ends =
                    [(); 2].map(|()| circuit.input(Reads { given: true, ..Reads::default() }));
                self.enclosed.push((node, ends));
                ends
            }
        };
        self.known.insert(node, ends);
        Some(ends)
    }

    fn of_operation(
        &mut self,
        circuit: &mut Circuit,
        instruction: Instruction,
    ) -> Option<BoundNodes> {
        use crate::arithmetic::Op::*;
        let (op, operands) =
            (instruction.op, instruction.operands().map(|node| self.of(circuit, node)));
        let operands: Vec<_> = operands.collect::<Option<_>>()?;
        let (a, b) = (*operands.first()?, *operands.last()?);
        Some(match op {
            Add | Min | Max | Exp | Expm1 | Log | Log1p | Sqrt | Tanh | Atan | Erf => {
                [0, 1].map(|end| circuit.apply(op, a[end], b[end]))
            }
            Neg | Erfc => [1, 0].map(|end| circuit.apply(op, a[end], a[end])),
            Sub => [0, 1].map(|end| circuit.apply(op, a[end], b[1 - end])),
            Select if a[0] == a[1] => {
                [0, 1].map(|end| circuit.select(a[0], operands[1][end], b[end]))
            }
            Abs | Square => {
                let (zero, [low, high]) =
                    (circuit.constant(0.0), a.map(|end| circuit.apply(Neg, end, end)));
                let (nearest, furthest) =
                    (circuit.apply(Max, a[0], high), circuit.apply(Max, a[1], low));
                [circuit.apply(Max, nearest, zero), furthest].map(|end| circuit.apply(op, end, end))
            }
            Mul | Div | Pow => {
                self.conditions.extend((op == Div && b[0] != b[1]).then_some(b[0]));
                self.conditions.extend((op == Pow).then_some(a[0]));
                let mut corners = [[0, 0], [0, 1], [1, 0], [1, 1]]
                    .map(|[i, j]| circuit.apply(op, a[i], b[j]))
                    .to_vec();
                corners.sort_unstable();
                corners.dedup();
                [Min, Max].map(|end| {
                    corners.iter().fold(corners[0], |all, &x| circuit.apply(end, all, x))
                })
            }
            _ => return None,
        })
    }
}
