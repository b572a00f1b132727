//! The sparse factorisation `I - gamma J = L D U` for a `J` of fixed pattern.
//!
//! The pivots are the diagonal, in an order chosen once. The matrix tends to `I` as the step
//! shrinks, so the remedy for a tiny pivot is to reject the step. All indices are the matrix's own,
//! so a solve permutes nothing.

use std::mem::take;
use std::ops::Range;

use super::elimination::Elimination;

#[derive(Clone, Copy)]
struct Entry {
    column: u32,
    value: f64,
}

/// Where one row has its entries in `Lu::sources`, `Lu::lower` and `Lu::upper`.
#[derive(Clone, Default)]
struct Row {
    sources: Range<usize>,
    lower: Range<usize>,
    upper: Range<usize>,
}

pub(super) struct Lu {
    order: Vec<u32>,
    rows: Vec<Row>,
    /// For each entry of `J`, by rows: its column and its place among the values.
    sources: Vec<(u32, u32)>,
    /// The unit triangles without their diagonals, by rows in the pivots' order.
    lower: Vec<Entry>,
    upper: Vec<Entry>,
    inverse_pivots: Vec<f64>,
    /// The row being eliminated, spread out; all zero between rows.
    work: Vec<f64>,
}

/// Whether a pivot is neither near 0, on the scale of `I`, nor mere rounding left from `original`.
pub(super) fn is_safe_pivot(pivot: f64, original: f64) -> bool {
    pivot.abs() > 1e-6 + 64.0 * f64::EPSILON * original.abs() && pivot.is_finite()
}

impl Lu {
    pub fn new(size: usize, pattern: &[(u32, u32)]) -> Self {
        let elimination = Elimination::new(size, pattern);
        let mut by_row = vec![Vec::new(); size];
        for (place, &(row, column)) in pattern.iter().enumerate() {
            by_row[row as usize].push((column, place as u32));
        }
        let mut rows = vec![Row::default(); size];
        let (mut sources, mut lower, mut upper) = (Vec::new(), Vec::new(), Vec::new());
        for &row in &elimination.order {
            let entry = |&column| Entry { column, value: 0.0 };
            let row = row as usize;
            rows[row] = Row {
                sources: append(&mut sources, take(&mut by_row[row])),
                lower: append(&mut lower, elimination.lower[row].iter().map(entry)),
                upper: append(&mut upper, elimination.upper[row].iter().map(entry)),
            };
        }
        let (inverse_pivots, work) = (vec![0.0; size], vec![0.0; size]);
        Self { order: elimination.order, rows, sources, lower, upper, inverse_pivots, work }
    }

    /// Factors for the entries `values` of `J`, or names the row whose pivot is unsafe.
    pub fn factor(&mut self, gamma: f64, values: &[f64]) -> Result<(), usize> {
        let (work, rows, upper) = (&mut self.work[..], &self.rows[..], &mut self.upper[..]);
        let inverse_pivots = &mut self.inverse_pivots[..];
        for &index in &self.order {
            let index = index as usize;
            let row = &rows[index];
            work[index] = 1.0;
            for &(column, place) in &self.sources[row.sources.clone()] {
                work[column as usize] -= gamma * values[place as usize];
            }
            let original = work[index];
            for entry in &mut self.lower[row.lower.clone()] {
                let earlier = entry.column as usize;
                let multiple = take(&mut work[earlier]);
                entry.value = multiple * inverse_pivots[earlier];
                for above in &upper[rows[earlier].upper.clone()] {
                    work[above.column as usize] -= multiple * above.value;
                }
            }
            let pivot = take(&mut work[index]);
            let inverse = 1.0 / pivot;
            inverse_pivots[index] = inverse;
            for entry in &mut upper[row.upper.clone()] {
                entry.value = take(&mut work[entry.column as usize]) * inverse;
            }
            if !is_safe_pivot(pivot, original) {
                return Err(index);
            }
        }
        Ok(())
    }

    /// Replaces `x` by `(I - gamma J)^-1 x`.
    pub fn solve(&self, x: &mut [f64]) {
        let (rows, inverse_pivots) = (&self.rows[..x.len()], &self.inverse_pivots[..x.len()]);
        for index in self.order.iter().map(|&index| index as usize) {
            x[index] = subtract(x[index], &self.lower[rows[index].lower.clone()], x);
        }
        for index in self.order.iter().rev().map(|&index| index as usize) {
            let scaled = x[index] * inverse_pivots[index];
            x[index] = subtract(scaled, &self.upper[rows[index].upper.clone()], x);
        }
    }

    /// The multiply-adds of `factor`.
    pub fn factor_work(&self) -> usize {
        let updates = self.lower.iter().map(|entry| self.rows[entry.column as usize].upper.len());
        self.sources.len() + self.solve_work() + updates.sum::<usize>()
    }

    /// The multiply-adds of `solve`.
    pub fn solve_work(&self) -> usize {
        self.lower.len() + self.rows.len() + self.upper.len()
    }
}

#[inline]
fn subtract(from: f64, row: &[Entry], x: &[f64]) -> f64 {
    row.iter().fold(from, |rest, entry| rest - entry.value * x[entry.column as usize])
}

/// Extends `list` and returns where the items went.
fn append<T>(list: &mut Vec<T>, items: impl IntoIterator<Item = T>) -> Range<usize> {
    let start = list.len();
    list.extend(items);
    start..list.len()
}
