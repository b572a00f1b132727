//! Any other kernel, as the events themselves. One is dropped only when it can add nothing more.

use std::ops::Range;

use crate::arithmetic::as_index;

/// A slot is first searched for spent events when it holds this many numbers.
const FIRST_SWEEP: usize = 16;
/// That of a kernel and of a long sum.
const ROUNDING: f64 = 1e-11;

#[derive(Clone, Default)]
struct Slot {
    /// For each event: its time, its weight, and the further columns that the kernel reads.
    rows: Vec<f64>,
    /// The length after the last search for spent events.
    swept: usize,
    /// If the kernel is monotone: the positive weights up to each event, and minus the negative.
    totals: Vec<[f64; 2]>,
}

/// Extends the totals by a row. They are NaN from an event on that is out of order.
fn add_total(totals: &mut Vec<[f64; 2]>, rows: &[f64]) {
    let (start, mut total) = (2 * totals.len(), totals.last().copied().unwrap_or_default());
    let (is_in_order, weight) = (start == 0 || rows[start - 2] <= rows[start], rows[start + 1]);
    total[usize::from(weight < 0.0)] += if is_in_order { weight.abs() } else { f64::NAN };
    totals.push(total);
}

#[derive(Clone)]
pub struct Stored {
    slots: Vec<Slot>,
    stride: usize,
    numbers: usize,
    has_totals: bool,
}

impl Stored {
    pub fn new(size: u32, stride: usize, has_totals: bool) -> Self {
        Self { slots: vec![Slot::default(); size as usize], stride, numbers: 0, has_totals }
    }

    pub fn bytes(&self) -> usize {
        self.numbers * size_of::<f64>() * (1 + usize::from(self.has_totals))
    }

    pub fn rows(&self, slot: usize) -> &[f64] {
        &self.slots[slot].rows
    }

    /// What tells a slot's first events from any others that it has held, if it holds so many.
    pub fn fingerprint(&self, slot: usize, events: usize) -> Option<[f64; 3]> {
        let (Slot { rows, totals, .. }, last) = (&self.slots[slot], events.checked_sub(1)?);
        totals.get(last).map(|&[gains, losses]| [rows[2 * last], gains, losses])
    }

    /// Encloses what some events of a slot add between two times if their weight is positive, and
    /// what the others take.
    ///
    /// `kernel(youngest, oldest)` encloses the kernel between two ages, and is not negative. A block
    /// holds one event, and `growth` times as many more as have come since.
    #[inline(always)]
    pub fn enclose(
        &self,
        (slot, events): (usize, Range<usize>),
        (from, to): (f64, f64),
        growth: f64,
        mut kernel: impl FnMut(f64, f64) -> [f64; 2],
    ) -> [[f64; 2]; 2] {
        let Slot { rows, totals, .. } = &self.slots[slot];
        let (mut sums, mut unweighted, mut end) = ([[0.0; 2]; 2], 0.0, events.end);
        let share = (growth * (1u64 << 32) as f64) as u64;
        while end > events.start {
            let more = (share * (totals.len() - end) as u64) >> 32;
            let start = end.saturating_sub(1 + more as usize).max(events.start);
            let ends = kernel(from - rows[2 * end - 2], to - rows[2 * start]);
            let before = start.checked_sub(1).map_or([0.0; 2], |last| totals[last]);
            for (sign, sum) in sums.iter_mut().enumerate() {
                let weight = totals[end - 1][sign] - before[sign];
                *sum = [sum[0] + weight * ends[0], sum[1] + weight * ends[1]];
            }
            unweighted += (end - start) as f64 * ends[1];
            end = start;
        }
        // Each weight is off by the rounding of a total.
        let whole = totals.last().copied().unwrap_or_default();
        [0, 1].map(|sign| {
            let error = f64::EPSILON * whole[sign] * unweighted + ROUNDING * sums[sign][1];
            [sums[sign][0] - error, sums[sign][1] + error]
        })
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
        let Slot { rows, swept, totals } = &mut self.slots[slot];
        self.numbers -= rows.len();
        if rows.len() >= FIRST_SWEEP.max(*swept + *swept / 2) {
            *swept = 0;
            // Events that share a kernel are spent in their order, unless they have no weight.
            let mut is_past_spent = false;
            for start in (0..rows.len()).step_by(self.stride) {
                let row = &rows[start..start + self.stride];
                if if is_past_spent { row[1] != 0.0 } else { !spent(row) } {
                    is_past_spent = self.has_totals;
                    rows.copy_within(start..start + self.stride, *swept);
                    *swept += self.stride;
                }
            }
            if *swept < rows.len() {
                rows.truncate(*swept);
                totals.clear();
            }
        }
        rows.extend(row);
        while self.has_totals && 2 * totals.len() < rows.len() {
            add_total(totals, rows);
        }
        self.numbers += rows.len();
    }
}
