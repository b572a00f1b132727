//! The sparse factorisation and its solve as straight-line code, which a system may run natively.
//!
//! It does the operations of the loops in `lu` in their order, and so gives their bits.

use crate::arithmetic::Op;

/// Each instruction is `(op, [out, a, b])` on one file of registers.
#[derive(Default)]
pub struct Listing {
    pub code: Vec<(Op, [u32; 3])>,
    pub outputs: Vec<u32>,
}

/// The factorisation and the solve, by these numbers.
pub const FACTOR: usize = 0;
pub const SOLVE: usize = 1;

pub trait Algebra: Send + Sync {
    /// Runs a listing, and says whether it has. It has not if there is no native code for it yet.
    fn run(&self, listing: usize, registers: &mut [f64]) -> bool;
}

/// The entries of one row beside the diagonal, as `(column, slot)`. The lower ones are in the
/// pivots' order.
#[derive(Clone, Default)]
pub(super) struct Row {
    pub lower: Vec<(u32, u32)>,
    pub upper: Vec<(u32, u32)>,
}

/// Where the parts of the registers start. The factors come first, by slot.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    /// The same entries before they are scaled, and the diagonal before elimination.
    pub unscaled: usize,
    pub originals: usize,
    /// The right-hand side, and the entries of `J`.
    pub x: usize,
    pub values: usize,
    /// `gamma`, 1, 0 and a product.
    pub scalars: usize,
}

impl Layout {
    pub fn new(size: usize, slots: usize, values: usize) -> Self {
        let (originals, x) = (2 * slots, 2 * slots + size);
        Self { unscaled: slots, originals, x, values: x + size, scalars: x + size + values }
    }

    pub fn len(self) -> usize {
        self.scalars + 4
    }

    /// `slots` has the slot of each entry of `J`.
    pub fn listings(self, order: &[u32], rows: &[Row], slots: &[u32]) -> [Listing; 2] {
        let [gamma, one, zero, product] = [0, 1, 2, 3].map(|k| (self.scalars + k) as u32);
        let subtract = |listing: &mut Listing, target, a, b| {
            listing.code.extend([(Op::Mul, [product, a, b]), (Op::Sub, [target, target, product])]);
        };
        let (unscaled, x) = (|slot| self.unscaled as u32 + slot, |row| self.x as u32 + row);
        let (mut factor, mut solve) = (Listing::default(), Listing::default());
        for &row in order {
            let Row { lower, upper } = &rows[row as usize];
            let own = || lower.iter().chain(upper).copied().chain([(row, row)]);
            for (column, slot) in own() {
                let start = if column == row { one } else { zero };
                factor.code.push((Op::Abs, [unscaled(slot), start, 0]));
                for (value, _) in (self.values as u32..).zip(slots).filter(|at| *at.1 == slot) {
                    subtract(&mut factor, unscaled(slot), gamma, value);
                }
            }
            factor.code.push((Op::Abs, [self.originals as u32 + row, unscaled(row), 0]));
            for &(pivot, left) in lower {
                factor.code.push((Op::Mul, [left, unscaled(left), pivot]));
                for &(column, right) in &rows[pivot as usize].upper {
                    for (_, target) in own().filter(|&(other, _)| other == column) {
                        subtract(&mut factor, unscaled(target), left, unscaled(right));
                    }
                }
                subtract(&mut solve, x(row), left, x(pivot));
            }
            factor.code.push((Op::Div, [row, one, unscaled(row)]));
            factor.code.extend(upper.iter().map(|&(_, at)| (Op::Mul, [at, unscaled(at), row])));
        }
        for &row in order.iter().rev() {
            solve.code.push((Op::Mul, [x(row), x(row), row]));
            for &(column, slot) in &rows[row as usize].upper {
                subtract(&mut solve, x(row), slot, x(column));
            }
        }
        let outputs = (0..self.unscaled + order.len()).chain(self.originals..self.x);
        factor.outputs = outputs.map(|register| register as u32).collect();
        solve.outputs = (self.x as u32..self.values as u32).collect();
        [factor, solve]
    }
}
