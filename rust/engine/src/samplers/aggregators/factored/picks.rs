//! The term that a candidate picks within its pool.
//!
//! That takes a chain of look-ups, so it is done for all candidates as they are drawn, where the chains
//! overlap. A pick notes what it has read, and is made again if an event has changed that since.

use super::bounds::Bounds;
use super::candidates::Candidate;
use super::memo::Memo;
use super::pools::Live;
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
    /// The cell of its factor if that is lazy, or 0.
    pub lazy: u32,
    /// The most that the first three may come to.
    pub bound: f64,
    /// The place of its entry, and the first term of the entry that was there.
    pub place: u32,
    first: u32,
    /// The two cells that a lazy factor has read and their values, or NaN if it is yet to be computed.
    inputs: [u32; 2],
    values: [f64; 2],
}

impl Pick {
    /// Chooses the place, among as many as the pool's bracket allows for. An entry that is not live
    /// has the rate 0.
    #[inline(always)]
    pub fn new(tables: &Tables, bounds: &Bounds, live: &Live, candidate: &mut Candidate) -> Self {
        let Term { constant, own, channel } = tables.all.terms[candidate.term as usize];
        let (place, first) = live.outside();
        let (cells, values, bound) = ([own, 0], [1.0; 2], f64::INFINITY);
        let pick =
            Self { constant, cells, channel, bound, place, first, values, ..Self::default() };
        let Some(pool) = tables.all.pools.of(channel) else { return pick };
        let places = (bounds.brackets[own as usize].high as i64 as usize).min(pool.size as usize);
        let (place, bits) = split(candidate.bits, places);
        let (place, bound) = (pool.first + place as u32, constant * places as i64 as f64);
        candidate.bits = bits;
        live.expect(place);
        Self { bound, place, lazy: pool.is_lazy.into(), ..pick }
    }

    #[inline(always)]
    pub fn is_in_pool(&self) -> bool {
        self.bound < f64::INFINITY
    }

    /// Takes a term of the entry that is in its place now.
    #[inline(always)]
    pub fn take_term(&mut self, tables: &Tables, live: &Live, bits: u64, cells: &[f64]) {
        let entry = live.at(self.place);
        let term = entry.first as usize + split(bits, entry.size as usize).0;
        let Term { constant, own, channel } = tables.all.terms[term];
        (self.first, self.constant, self.channel) = (entry.first, self.bound * constant, channel);
        if self.lazy == 0 {
            self.cells = [own, entry.factor];
            self.cells.iter().for_each(|&cell| prefetch(cells, cell as usize));
        } else {
            (self.lazy, self.cells, self.values[0]) = (own, [0; 2], f64::NAN);
            tables.expect_factor(own);
        }
    }

    /// Takes in the value of its lazy factor, if that is remembered.
    #[inline(always)]
    pub fn recall(&mut self, tables: &Tables, memo: &Memo, cells: &[f64]) {
        let call = &tables.factor(self.lazy).call;
        if let Some(value) = memo.get(call, cells) {
            (self.constant, self.inputs) = (self.constant * value, call.cells);
            self.values = call.cells.map(|cell| cells[cell as usize]);
        }
    }

    /// Whether all that it has read is as it was.
    #[inline(always)]
    pub fn holds(&self, live: &Live, cells: &[f64]) -> bool {
        let [a, b] = self.inputs.map(|cell| cells[cell as usize].to_bits());
        let [x, y] = self.values.map(f64::to_bits);
        (a ^ x) | (b ^ y) | u64::from(live.at(self.place).first ^ self.first) == 0
    }
}
