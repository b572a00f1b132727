//! Any other kernel, as the events themselves. One is dropped only when it can add nothing more.

use crate::arithmetic::as_index;

/// A slot is first searched for spent events when it holds this many numbers.
const FIRST_SWEEP: usize = 16;

#[derive(Clone, Default)]
struct Slot {
    /// For each event: its time, its weight, and the further columns that the kernel reads.
    rows: Vec<f64>,
    /// The length after the last search for spent events.
    swept: usize,
}

#[derive(Clone)]
pub struct Stored {
    slots: Vec<Slot>,
    stride: usize,
    numbers: usize,
}

impl Stored {
    pub fn new(size: u32, stride: usize) -> Self {
        Self { slots: vec![Slot::default(); size as usize], stride, numbers: 0 }
    }

    pub fn bytes(&self) -> usize {
        self.numbers * size_of::<f64>()
    }

    pub fn rows(&self, slot: usize) -> &[f64] {
        &self.slots[slot].rows
    }

    /// For each event that a slot holds: the slot's number, and then the event's row.
    pub fn export(&self) -> Vec<f64> {
        let mut numbers = Vec::with_capacity(self.numbers + self.numbers / self.stride);
        for (number, slot) in self.slots.iter().enumerate() {
            for row in slot.rows.chunks(self.stride) {
                numbers.push(number as f64);
                numbers.extend(row);
            }
        }
        numbers
    }

    /// Takes in what `export` gave, unless it does not fit.
    pub fn import(&mut self, numbers: &[f64]) -> Option<()> {
        for row in numbers.chunks(1 + self.stride) {
            let slot = as_index(row[0], self.slots.len()).filter(|_| row.len() > self.stride)?;
            self.push(slot, row[1..].iter().copied(), |_| false);
        }
        Some(())
    }

    /// Adds a row. Each time that a slot has grown by half, it loses the rows that are `spent`.
    pub fn push(
        &mut self,
        slot: usize,
        row: impl IntoIterator<Item = f64>,
        mut spent: impl FnMut(&[f64]) -> bool,
    ) {
        let Slot { rows, swept } = &mut self.slots[slot];
        self.numbers -= rows.len();
        if rows.len() >= FIRST_SWEEP.max(*swept + *swept / 2) {
            *swept = 0;
            for start in (0..rows.len()).step_by(self.stride) {
                if !spent(&rows[start..start + self.stride]) {
                    rows.copy_within(start..start + self.stride, *swept);
                    *swept += self.stride;
                }
            }
            rows.truncate(*swept);
        }
        rows.extend(row);
        self.numbers += rows.len();
    }
}
