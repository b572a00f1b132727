//! Terms that are proposed together, under a bound that holds for all values of their factors.
//!
//! A *pool* has entries of like bounds, each a few terms. An entry is *live* while its *gate*, a factor
//! that is often 0, is not. The pool is proposed as one term whose factor is the number of live entries,
//! and then picks one of those, as in the n-fold way (Bortz, Kalos and Lebowitz 1975). So a factor that
//! flips between 0 and 1 wastes no candidates.
//!
//! An entry without a gate is always live. Its factor is *lazy*: it is computed only for a candidate,
//! so an event does not cost the factors that read what it changes.

use std::hint::select_unpredictable;

use crate::lists::Lists;
use crate::prefetch::prefetch;

/// Terms that lie side by side, and the cell of a factor of them all.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub first: u32,
    pub size: u32,
    pub factor: u32,
    /// The cell of its gate or 0, and once all are listed its number among those with gates.
    pub gate: u32,
}

#[derive(Clone, Copy)]
pub struct Pool {
    /// Of its entries.
    pub first: u32,
    pub size: u32,
    /// The term that stands for it.
    pub term: u32,
    pub is_lazy: bool,
}

/// Where an entry with a gate lies, and in which pool.
#[derive(Clone, Copy, Default)]
struct Place {
    entry: u32,
    pool: u32,
}

#[derive(Default)]
pub struct Pools {
    pub all: Vec<Pool>,
    /// The last is in no pool.
    pub entries: Vec<Entry>,
    /// The cell of the first pool's number of live entries. The others follow.
    pub first_cell: u32,
    /// By the cell of the gate.
    places: Lists<Place>,
}

impl Pools {
    /// Lists the gates, once all pools are there.
    pub fn finish(&mut self, first_cell: u32) {
        let gates = || {
            let gated = self.all.iter().zip(0..).filter(|(pool, _)| !pool.is_lazy);
            let places = gated.flat_map(|(of, pool)| {
                (of.first..of.first + of.size).map(move |entry| Place { entry, pool })
            });
            places.map(|place| (self.entries[place.entry as usize].gate, place))
        };
        (self.first_cell, self.places) = (first_cell, Lists::grouped(first_cell as usize, gates));
        for (place, number) in self.places.items().iter().zip(0..) {
            self.entries[place.entry as usize].gate = number;
        }
        self.entries.push(Entry::default());
    }

    /// The pool that a term stands for, from what it has for a channel.
    #[inline(always)]
    pub fn of(&self, channel: u32) -> Option<&Pool> {
        self.all.get(!channel as usize)
    }
}

/// The entries in one run. Those of each pool that are live come first.
#[derive(Default)]
pub struct Live {
    entries: Vec<Entry>,
    places: Vec<Place>,
    /// For each pool, the first entry that is not live.
    ends: Vec<u32>,
}

impl Live {
    /// Also gives the cells of the pools their values.
    pub fn new(pools: &Pools, cells: &mut [f64]) -> Self {
        let first_live = |pool: &Pool| if pool.is_lazy { pool.size } else { 0 };
        let mut live = Self {
            entries: pools.entries.clone(),
            places: pools.places.items().to_vec(),
            ends: pools.all.iter().map(|pool| pool.first + first_live(pool)).collect(),
        };
        for (cell, pool) in cells[pools.first_cell as usize..].iter_mut().zip(&pools.all) {
            *cell = first_live(pool).into();
        }
        for gate in (0..pools.first_cell).filter(|_| !pools.places.items().is_empty()) {
            if cells[gate as usize] > 0.0 {
                live.follow(pools, cells, gate, |_, _| {});
            }
        }
        live
    }

    /// Follows a new value of a cell, and tells of the cell and the value of each pool that it gates.
    #[inline(always)]
    pub fn follow(
        &mut self,
        pools: &Pools,
        cells: &mut [f64],
        gate: u32,
        mut tell: impl FnMut(u32, f64),
    ) {
        let Some(&[first, last]) = pools.places.starts().get(gate as usize..gate as usize + 2)
        else {
            return;
        };
        let is_live = u32::from(cells[gate as usize] > 0.0);
        for number in first as usize..last as usize {
            let Place { entry: from, pool } = self.places[number];
            let end = &mut self.ends[pool as usize];
            let was_live = u32::from(from < *end);
            // No branch could predict whether it moves.
            let to = select_unpredictable(was_live == is_live, from, *end - was_live);
            *end = *end + is_live - was_live;
            self.places[self.entries[to as usize].gate as usize].entry = from;
            self.places[number].entry = to;
            self.entries.swap(from as usize, to as usize);
            let (cell, count) = (pools.first_cell + pool, *end - pools.all[pool as usize].first);
            cells[cell as usize] = count.into();
            tell(cell, count.into());
        }
    }

    #[inline(always)]
    pub fn at(&self, place: u32) -> &Entry {
        &self.entries[place as usize]
    }

    #[inline(always)]
    pub fn expect(&self, place: u32) {
        prefetch(&self.entries, place as usize);
    }

    /// The place and the first term of the entry that is in no pool.
    #[inline(always)]
    pub fn outside(&self) -> (u32, u32) {
        (self.entries.len() as u32 - 1, 0)
    }
}
