//! The sparse factorisation `I - gamma J = L D U` for a `J` of fixed pattern.
//!
//! The pivots are the diagonal, in an order chosen once. The matrix tends to `I` as the step
//! shrinks, so the remedy for a tiny pivot is to reject the step. All indices are the matrix's own,
//! so a solve permutes nothing.
//!
//! Sparse rows are short, and loops over them would spend their time in ending. So the work is
//! laid out in long flat lists.

use std::sync::Arc;

use super::System;
use super::elimination::Elimination;
use super::listing::{Algebra, FACTOR, Layout, Row, SOLVE};

/// Up to this many updates are listed in advance. More are found again in each factorisation.
const MOST_LISTED: usize = 1 << 16;
/// Up to this much work is unrolled into straight-line code.
const MOST_UNROLLED: usize = 4096;

/// The entry in the first slot loses the product of those in the other three: one to the left of
/// the diagonal, the inverse of the pivot above that, and one to the right of that pivot.
type Update = [u32; 4];

pub(super) struct Lu {
    order: Vec<u32>,
    rows: Vec<Row>,
    /// By slot: the diagonal, inverted once factored, and then the entries at `places`. The other
    /// registers of the straight-line code follow.
    entries: Vec<f64>,
    unrolled: Option<(Arc<dyn Algebra>, Layout)>,
    /// As `(row, column)`: those of `L` and then those of `U`, in the order in which a solve uses
    /// them.
    places: Vec<(u32, u32)>,
    lower: usize,
    /// The slot of each entry of `J`.
    slots: Vec<u32>,
    /// The updates of each row in the pivots' order, unless they are too many.
    listed: Vec<Vec<Update>>,
    /// The slot of each column in the row that was last spread out.
    spread: Vec<u32>,
}

/// Whether a pivot is neither near 0, on the scale of `I`, nor mere rounding left from `original`.
pub(super) fn is_safe_pivot(pivot: f64, original: f64) -> bool {
    (pivot.abs() > 1e-6 + 64.0 * f64::EPSILON * original.abs()) & pivot.is_finite()
}

impl Lu {
    pub fn new(size: usize, pattern: &[(u32, u32)]) -> Self {
        let Elimination { order, lower, upper } = Elimination::new(size, pattern);
        let mut rank = vec![0; size];
        order.iter().zip(0..).for_each(|(&pivot, place)| rank[pivot as usize] = place);
        // By columns, so that neighbours in the list do not wait for one another.
        let by_columns = |triangle: Vec<Vec<u32>>, direction: i64| {
            let rows = (0..).zip(&triangle);
            let mut places: Vec<(u32, u32)> =
                rows.flat_map(|(row, columns)| columns.iter().map(move |&at| (row, at))).collect();
            places.sort_by_key(|&(_, column)| direction * rank[column as usize]);
            places
        };
        let mut places = by_columns(lower, 1);
        let lower = places.len();
        places.extend(by_columns(upper, -1));
        let mut rows = vec![Row::default(); size];
        for (place, &(row, column)) in places.iter().enumerate() {
            let row = &mut rows[row as usize];
            let side = if place < lower { &mut row.lower } else { &mut row.upper };
            side.push((column, (size + place) as u32));
        }
        let mut lu = Self {
            order,
            rows,
            entries: vec![0.0; size + places.len()],
            unrolled: None,
            places,
            lower,
            slots: vec![0; pattern.len()],
            listed: Vec::new(),
            spread: vec![0; size],
        };
        let mut by_row: Vec<_> = pattern.iter().zip(0..).collect();
        by_row.sort_unstable();
        for alike in by_row.chunk_by(|a, b| a.0.0 == b.0.0) {
            spread_out(&lu.rows, alike[0].0.0, &mut lu.spread);
            alike.iter().for_each(|&(&(_, at), k)| lu.slots[k] = lu.spread[at as usize]);
        }
        if lu.updates() <= MOST_LISTED {
            for &row in &lu.order {
                let mut updates = Vec::new();
                each_update(&lu.rows, row, &mut lu.spread, |update| updates.push(update));
                lu.listed.push(updates);
            }
        }
        lu
    }

    /// Lets a system run the work as straight-line code, if that is short.
    pub fn unroll(&mut self, system: &impl System, pattern: &[(u32, u32)]) {
        let layout = Layout::new(self.order.len(), self.solve_work(), self.slots.len());
        let listings = || layout.listings(&self.order, &self.rows, &self.slots);
        if self.factor_work() <= MOST_UNROLLED
            && let Some(algebra) = system.algebra(pattern, &listings)
        {
            self.entries.resize(layout.len(), 0.0);
            self.entries[layout.scalars + 1] = 1.0;
            self.unrolled = Some((algebra, layout));
        }
    }

    /// Factors for the entries `values` of `J`, or names the row whose pivot is unsafe.
    pub fn factor(&mut self, gamma: f64, values: &[f64]) -> Result<(), usize> {
        let (size, slots) = (self.order.len(), self.solve_work());
        if let Some((algebra, at)) = &self.unrolled {
            self.entries[at.values..at.scalars].copy_from_slice(values);
            self.entries[at.scalars] = gamma;
            if algebra.run(FACTOR, &mut self.entries) {
                let pivots =
                    self.entries[at.unscaled..].iter().zip(&self.entries[at.originals..at.x]);
                if pivots
                    .fold(true, |all, (&pivot, &original)| all & is_safe_pivot(pivot, original))
                {
                    return Ok(());
                }
            }
        }
        let entries = &mut self.entries[..slots];
        entries[..size].fill(1.0);
        entries[size..].fill(0.0);
        for (&slot, value) in self.slots.iter().zip(values) {
            entries[slot as usize] -= gamma * value;
        }
        for (place, &row) in self.order.iter().enumerate() {
            let original = entries[row as usize];
            // SAFETY: an update holds only slots and rows, which `new` made room for.
            let mut apply = |[target, left, pivot, right]: Update| unsafe {
                let at = |slot: u32| *entries.get_unchecked(slot as usize);
                *entries.get_unchecked_mut(target as usize) -= at(left) * at(pivot) * at(right);
            };
            match self.listed.get(place) {
                Some(updates) => updates.iter().for_each(|&update| apply(update)),
                None => each_update(&self.rows, row, &mut self.spread, apply),
            }
            let pivot = entries[row as usize];
            if !is_safe_pivot(pivot, original) {
                return Err(row as usize);
            }
            entries[row as usize] = 1.0 / pivot;
        }
        let (inverses, beside) = entries.split_at_mut(size);
        let mut beside = beside.iter_mut().zip(&self.places);
        for (entry, &(_, column)) in beside.by_ref().take(self.lower) {
            *entry *= inverses[column as usize];
        }
        beside.for_each(|(entry, &(row, _))| *entry *= inverses[row as usize]);
        Ok(())
    }

    /// Replaces `x` by `(I - gamma J)^-1 x`.
    pub fn solve(&mut self, x: &mut [f64]) {
        assert_eq!(x.len(), self.order.len());
        if let Some((algebra, at)) = &self.unrolled {
            self.entries[at.x..at.values].copy_from_slice(x);
            if algebra.run(SOLVE, &mut self.entries) {
                return x.copy_from_slice(&self.entries[at.x..at.values]);
            }
        }
        let (inverses, beside) = self.entries.split_at(x.len());
        let substitute = |x: &mut [f64], places: &[(u32, u32)], entries: &[f64]| {
            for (&(row, column), entry) in places.iter().zip(entries) {
                // SAFETY: rows and columns are below the size, which `x` has.
                unsafe {
                    *x.get_unchecked_mut(row as usize) -= entry * x.get_unchecked(column as usize);
                }
            }
        };
        substitute(x, &self.places[..self.lower], beside);
        x.iter_mut().zip(inverses).for_each(|(x, inverse)| *x *= inverse);
        substitute(x, &self.places[self.lower..], &beside[self.lower..]);
    }

    fn updates(&self) -> usize {
        let lower = self.places[..self.lower].iter();
        lower.map(|&(_, column)| self.rows[column as usize].upper.len()).sum()
    }

    /// The multiply-adds of `factor`.
    pub fn factor_work(&self) -> usize {
        self.slots.len() + self.solve_work() + self.updates()
    }

    /// The multiply-adds of `solve`.
    pub fn solve_work(&self) -> usize {
        self.order.len() + self.places.len()
    }
}

/// Writes the slots of a row's entries by column.
fn spread_out(rows: &[Row], row: u32, spread: &mut [u32]) {
    let Row { lower, upper } = &rows[row as usize];
    lower.iter().chain(upper).for_each(|&(column, slot)| spread[column as usize] = slot);
    spread[row as usize] = row;
}

/// Visits the updates that eliminate a row, once the earlier rows are done.
fn each_update(rows: &[Row], row: u32, spread: &mut [u32], mut visit: impl FnMut(Update)) {
    spread_out(rows, row, spread);
    for &(pivot, left) in &rows[row as usize].lower {
        for &(column, right) in &rows[pivot as usize].upper {
            visit([spread[column as usize], left, pivot, right]);
        }
    }
}
