//! Step kernels, as increments that are due when an event's age enters the next piece.
//!
//! All events age alike, so the increments of each piece fall due in the order of the events:
//! one list of recent events, with a cursor for each piece, is the whole schedule.

use std::collections::VecDeque;

use crate::eval::Evaluator;
use crate::program::{Program, Term, input};
use crate::setup::TermTables;

#[derive(Clone)]
pub struct Steps {
    /// The time, the member and the marks of each event that has pieces ahead of it.
    rows: VecDeque<f64>,
    stride: usize,
    /// For each piece, how many of these events have entered it.
    cursors: Vec<usize>,
    /// Rows that have left the list, and are still counted by the cursors.
    dropped: usize,
    /// How many events add to each slot. With none, its sum is exactly 0 whatever was rounded.
    active: Vec<u32>,
    /// What the events that have left the list add to each slot for good. Empty while that is 0.
    pub lasting: Vec<f64>,
    /// The rows that a sampler has yet to take, if it has asked for them.
    new_rows: Option<Vec<f64>>,
}

/// The registers of the marks that a term's events carry.
fn mark_registers<'a>(program: &'a Program, term: &Term) -> impl Iterator<Item = usize> + use<'a> {
    let draws = &program.processes[term.source as usize].marks;
    draws.iter().map(|draw| program.marks[draw.mark as usize].register as usize)
}

impl Term {
    /// The length of a row of [`Steps`].
    pub fn row_length(&self, program: &Program) -> usize {
        2 + mark_registers(program, self).count()
    }

    /// Puts the marks of a row into their registers, and returns its time and its member.
    pub fn load_row(&self, evaluator: &mut Evaluator, row: impl Fn(usize) -> f64) -> (f64, u32) {
        for (column, mark) in mark_registers(evaluator.program, self).enumerate() {
            evaluator.registers[mark] = row(2 + column);
        }
        (row(0), row(1) as u32)
    }

    /// Calls `visit(slot, weight)` for what an event of `member`, whose marks are in their
    /// registers, adds during one piece of a step kernel. No weight is 0.
    #[inline(always)]
    pub fn each_step(
        &self,
        tables: &TermTables,
        evaluator: &mut Evaluator,
        (member, piece): (u32, usize),
        mut visit: impl FnMut(u32, f64),
    ) {
        evaluator.registers[input::AGE] = tables.age_in(piece);
        evaluator.registers[input::SOURCE] = member.into();
        if self.is_mixed || evaluator.value(&self.amplitude, member) != 0.0 {
            self.each_weight(tables, evaluator, member, |slot, weight, _| {
                if weight != 0.0 {
                    visit(slot, weight);
                }
            });
        }
    }
}

impl Steps {
    pub fn new(program: &Program, term: &Term, tables: &TermTables) -> Self {
        Self {
            rows: VecDeque::new(),
            stride: term.row_length(program),
            cursors: vec![0; tables.breaks.len()],
            dropped: 0,
            active: vec![0; term.size as usize],
            lasting: Vec::new(),
            new_rows: None,
        }
    }

    pub fn bytes(&self) -> usize {
        self.rows.len() * size_of::<f64>()
    }

    /// Lists an event whose marks are in their registers. Its first piece is due at once.
    pub fn push(&mut self, term: &Term, evaluator: &Evaluator, time: f64, member: u32) {
        self.rows.extend([time, member.into()]);
        self.rows
            .extend(mark_registers(evaluator.program, term).map(|mark| evaluator.registers[mark]));
        if let Some(new_rows) = &mut self.new_rows {
            new_rows.extend(self.rows.range(self.rows.len() - self.stride..));
        }
    }

    /// Puts into `rows` those that were pushed since the last call, or at first all in the list.
    pub fn take_new_rows(&mut self, rows: &mut Vec<f64>) {
        let mut new_rows = self.new_rows.take().unwrap_or_else(|| self.rows());
        std::mem::swap(rows, &mut new_rows);
        new_rows.clear();
        self.new_rows = Some(new_rows);
    }

    pub fn rows(&self) -> Vec<f64> {
        self.rows.clone().into()
    }

    /// The lasting sum of each slot, and then the rows of the list.
    pub fn export(&self) -> Vec<f64> {
        let mut numbers = self.lasting.clone();
        numbers.resize(self.active.len(), 0.0);
        numbers.extend(&self.rows);
        numbers
    }

    /// Takes in the lasting sums of what `export` gave, and returns the rows, to be pushed again.
    pub fn import<'a>(&mut self, numbers: &'a [f64], sums: &mut [f64]) -> Option<&'a [f64]> {
        let (lasting, rows) = numbers.split_at_checked(self.active.len())?;
        sums.copy_from_slice(lasting);
        self.active = lasting.iter().map(|&sum| u32::from(sum != 0.0)).collect();
        self.lasting = lasting.to_vec();
        rows.len().is_multiple_of(self.stride).then_some(rows)
    }

    /// When an event next enters a piece from the one before.
    pub fn due(&self, tables: &TermTables, piece: usize) -> f64 {
        if piece > 0 && self.cursors[piece] == self.cursors[piece - 1] {
            return f64::INFINITY;
        }
        let row = (self.cursors[piece] - self.dropped) * self.stride;
        self.rows.get(row).map_or(f64::INFINITY, |time| time + tables.breaks[piece])
    }

    /// Moves the event that is due into a piece, updates `sums`, and tells which slots changed.
    pub fn enter(
        &mut self,
        (term, tables): (&Term, &TermTables),
        evaluator: &mut Evaluator,
        piece: usize,
        sums: &mut [f64],
        mut changed: impl FnMut(u32),
    ) {
        let row = (self.cursors[piece] - self.dropped) * self.stride;
        let (_, member) = term.load_row(evaluator, |column| self.rows[row + column]);
        for (piece, sign) in [(Some(piece), 1), (piece.checked_sub(1), -1)] {
            let Some(piece) = piece else { continue };
            let is_last = piece + 1 == self.cursors.len();
            term.each_step(tables, evaluator, (member, piece), |slot, weight| {
                if is_last {
                    self.lasting.resize(sums.len(), 0.0);
                    self.lasting[slot as usize] += weight;
                }
                let (active, sum) = (&mut self.active[slot as usize], &mut sums[slot as usize]);
                *active = active.wrapping_add_signed(sign);
                *sum = if *active == 0 { 0.0 } else { *sum + f64::from(sign) * weight };
                changed(slot);
            });
        }
        self.cursors[piece] += 1;
        if piece + 1 == self.cursors.len() {
            self.rows.drain(..self.stride);
            self.dropped += 1;
        }
    }
}
