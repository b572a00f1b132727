//! Step kernels, as increments that are due when an event's age enters the next piece.
//!
//! All events age alike, so the increments of each piece fall due in the order of the events:
//! one list of recent events, with a cursor for each piece, is the whole schedule.

use std::collections::VecDeque;

use super::Tables;
use crate::program::{Program, Term, input};
use crate::setup::Scratch;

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
}

/// The registers of the marks that a term's events carry.
fn mark_registers<'a>(program: &'a Program, term: &Term) -> impl Iterator<Item = usize> + use<'a> {
    let draws = &program.processes[term.source as usize].marks;
    draws.iter().map(|draw| program.marks[draw.mark as usize].register as usize)
}

impl Steps {
    pub fn new(program: &Program, term: &Term, tables: &Tables) -> Self {
        Self {
            rows: VecDeque::new(),
            stride: 2 + mark_registers(program, term).count(),
            cursors: vec![0; tables.breaks.len()],
            dropped: 0,
            active: vec![0; term.size as usize],
        }
    }

    pub fn bytes(&self) -> usize {
        self.rows.len() * size_of::<f64>()
    }

    /// Lists an event whose marks are in their registers. Its first piece is due at once.
    pub fn push(&mut self, term: &Term, scratch: &Scratch, time: f64, member: u32) {
        self.rows.extend([time, member.into()]);
        self.rows.extend(mark_registers(scratch.program, term).map(|mark| scratch.registers[mark]));
    }

    /// When an event next enters a piece from the one before.
    #[inline]
    pub fn due(&self, tables: &Tables, piece: usize) -> f64 {
        if piece > 0 && self.cursors[piece] == self.cursors[piece - 1] {
            return f64::INFINITY;
        }
        let row = (self.cursors[piece] - self.dropped) * self.stride;
        self.rows.get(row).map_or(f64::INFINITY, |time| time + tables.breaks[piece])
    }

    /// Moves the event that is due into a piece, updates `sums`, and tells which slots changed.
    #[inline]
    pub fn enter(
        &mut self,
        (term, tables): (&Term, &Tables),
        scratch: &mut Scratch,
        piece: usize,
        sums: &mut [f64],
        mut changed: impl FnMut(u32),
    ) {
        let row = (self.cursors[piece] - self.dropped) * self.stride;
        let member = self.rows[row + 1] as u32;
        for (column, mark) in mark_registers(scratch.program, term).enumerate() {
            scratch.registers[mark] = self.rows[row + 2 + column];
        }
        for (piece, sign) in [(Some(piece), 1), (piece.checked_sub(1), -1)] {
            let Some(piece) = piece else { continue };
            scratch.registers[input::AGE] = tables.age_in(piece);
            scratch.registers[input::SOURCE] = member.into();
            if !term.is_mixed && scratch.value(&term.amplitude, member) == 0.0 {
                continue;
            }
            term.each_weight(tables, scratch, member, |slot, weight, _| {
                if weight != 0.0 {
                    let (active, sum) = (&mut self.active[slot as usize], &mut sums[slot as usize]);
                    *active = active.wrapping_add_signed(sign);
                    *sum = if *active == 0 { 0.0 } else { *sum + f64::from(sign) * weight };
                    changed(slot);
                }
            });
        }
        self.cursors[piece] += 1;
        if piece + 1 == self.cursors.len() {
            self.rows.drain(..self.stride);
            self.dropped += 1;
        }
    }
}
