//! The term that a candidate picks, where there are pools.
//!
//! That takes a chain of look-ups, so it is done step by step for all candidates as they are drawn, and
//! the chains overlap. A pick notes what it has read, and is made again if an event has changed that.

use super::candidates::Candidate;
use super::memo::Memo;
use super::pools::{Entry, Live};
use super::tables::Tables;
use super::terms::Term;
use crate::prefetch::prefetch;
use crate::selection::split;

#[derive(Clone, Copy, Default)]
pub struct Pick {
    /// Its rate is the constant times these two cells, times the candidate's shared factor.
    pub constant: f64,
    pub cells: [u32; 2],
    pub channel: u32,
    /// What the constant of its term is multiplied by. In a pool, that bounds the first three.
    pub scale: f64,
    entry: u32,
    pub term: u32,
    pub is_lazy: bool,
    /// The two cells that a lazy factor has read, and their values.
    inputs: [u32; 2],
    values: [f64; 2],
}

impl Pick {
    /// Takes a term of the entry that is in the candidate's place now.
    #[inline(always)]
    pub fn choose(&mut self, tables: &Tables, live: &Live, candidate: &Candidate) {
        self.entry = live.at(candidate.place);
        let Entry { first, size, factor, is_lazy } = tables.all.pools.entries[self.entry as usize];
        self.term = first + split(candidate.bits, size as usize).0 as u32;
        (self.cells[1], self.is_lazy) = (factor, is_lazy);
        prefetch(&tables.all.terms, self.term as usize);
    }

    #[inline(always)]
    pub fn read_term(&mut self, tables: &Tables, cells: &[f64]) {
        let Term { constant, own, channel } = tables.all.terms[self.term as usize];
        (self.constant, self.cells[0], self.channel) = (self.scale * constant, own, channel);
        if self.is_lazy {
            tables.expect_factor(own);
        } else {
            prefetch(cells, own as usize);
        }
    }

    /// Takes in the value of its lazy factor, and no longer reads that.
    #[inline(always)]
    pub fn include(&mut self, value: f64) {
        (self.constant, self.cells[0]) = (self.constant * value, 0);
    }

    /// The same if that is remembered. If not, the pick does not hold.
    #[inline(always)]
    pub fn recall(&mut self, tables: &Tables, memo: &Memo, cells: &[f64]) {
        let call = &tables.factor(self.cells[0]).call;
        (self.inputs, self.values) = (call.cells, call.cells.map(|cell| cells[cell as usize]));
        match memo.get(call, cells) {
            Some(value) => self.include(value),
            None => self.entry = u32::MAX,
        }
    }

    /// Whether all that it has read is as it was.
    #[inline(always)]
    pub fn holds(&self, live: &Live, candidate: &Candidate, cells: &[f64]) -> bool {
        let has = |k: usize| cells[self.inputs[k] as usize].to_bits() == self.values[k].to_bits();
        live.at(candidate.place) == self.entry && (!self.is_lazy || has(0) & has(1))
    }
}
