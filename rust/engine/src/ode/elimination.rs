//! Symbolic Gaussian elimination: an order of diagonal pivots, and the entries that it fills.

use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};
use std::mem::take;

/// The pattern of the factors, in the matrix's own numbering and without the diagonal.
pub(super) struct Elimination {
    /// The pivots, first to last.
    pub order: Vec<u32>,
    /// For each row, the earlier pivots that it holds, in their order.
    pub lower: Vec<Vec<u32>>,
    /// For each row, the later pivots that it holds.
    pub upper: Vec<Vec<u32>>,
}

impl Elimination {
    /// Markowitz's rule: the next pivot is the one with the least product of the numbers of other
    /// entries in its row and its column. It fills nothing in a triangle, a band or an arrow.
    pub fn new(size: usize, pattern: &[(u32, u32)]) -> Self {
        let mut rest = Remainder::new(size, pattern);
        let mut queue: BinaryHeap<_> = (0..size as u32).map(|i| rest.priority(i)).collect();
        let mut eliminated = vec![false; size];
        let mut order = Vec::with_capacity(size);
        let (mut lower, mut upper) = (vec![Vec::new(); size], vec![Vec::new(); size]);
        while let Some(priority @ Reverse((_, pivot))) = queue.pop() {
            if eliminated[pivot as usize] || priority != rest.priority(pivot) {
                continue;
            }
            eliminated[pivot as usize] = true;
            order.push(pivot);
            let (rows, columns) = rest.eliminate(pivot, size - order.len());
            queue.extend(rows.union(&columns).map(|&i| rest.priority(i)));
            rows.iter().for_each(|&row| lower[row as usize].push(pivot));
            upper[pivot as usize].extend(columns);
        }
        Self { order, lower, upper }
    }
}

/// The off-diagonal entries of the part that is still to be eliminated.
struct Remainder {
    in_row: Vec<BTreeSet<u32>>,
    in_column: Vec<BTreeSet<u32>>,
}

impl Remainder {
    fn new(size: usize, pattern: &[(u32, u32)]) -> Self {
        let empty = vec![BTreeSet::new(); size];
        let mut rest = Self { in_row: empty.clone(), in_column: empty };
        pattern.iter().for_each(|&(row, column)| rest.insert(row, column));
        rest
    }

    fn insert(&mut self, row: u32, column: u32) {
        if row != column && self.in_row[row as usize].insert(column) {
            self.in_column[column as usize].insert(row);
        }
    }

    fn priority(&self, i: u32) -> Reverse<(usize, u32)> {
        Reverse((self.in_row[i as usize].len() * self.in_column[i as usize].len(), i))
    }

    /// Removes the cheapest pivot, which leaves `left` others. Returns the rows in its column and
    /// the columns in its row.
    fn eliminate(&mut self, pivot: u32, left: usize) -> (BTreeSet<u32>, BTreeSet<u32>) {
        let rows = take(&mut self.in_column[pivot as usize]);
        let columns = take(&mut self.in_row[pivot as usize]);
        // If even the cheapest pivot is full, so is everything, and the cubic work can be saved.
        let full = rows.len() == left && columns.len() == left;
        for &row in &rows {
            self.in_row[row as usize].remove(&pivot);
            if !full {
                columns.iter().for_each(|&column| self.insert(row, column));
            }
        }
        for &column in &columns {
            self.in_column[column as usize].remove(&pivot);
        }
        (rows, columns)
    }
}
