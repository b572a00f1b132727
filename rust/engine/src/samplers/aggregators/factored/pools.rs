//! Terms that are proposed together, under a bound that holds for all values of their factors.
//!
//! A *pool* has entries of like bounds, each a few terms. An entry is *live* while its *gate*, a factor
//! that is often 0, is not. The pool is proposed as one term whose factor is the number of live entries,
//! and then picks one of those, as in the n-fold way (Bortz, Kalos and Lebowitz 1975). So a factor that
//! flips between 0 and 1 wastes no candidates.
//!
//! An entry without a gate is always live. Its factor is *lazy*: it is computed only for a candidate,
//! so an event does not cost the factors that read what it changes.

use crate::lists::Lists;

/// Terms that lie side by side, and the cell of a factor of them all.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub first: u32,
    pub size: u32,
    pub factor: u32,
    pub is_lazy: bool,
}

#[derive(Clone, Copy)]
pub struct Pool {
    /// Of the places of its entries.
    pub first: u32,
    pub size: u32,
    /// The term that stands for it.
    pub term: u32,
    pub is_lazy: bool,
}

/// Where an entry with a gate lies, and in which pool.
#[derive(Clone, Copy, Default)]
struct Position {
    place: u32,
    pool: u32,
}

#[derive(Default)]
pub struct Pools {
    pub all: Vec<Pool>,
    /// Until all are there: the entry in each place, with the cell of its gate.
    pub added: Vec<(Entry, u32)>,
    /// Those with gates come first, in the order of those. Each group is an entry too.
    pub entries: Vec<Entry>,
    /// The entry in each place at first. The places of the groups follow those of the pools.
    order: Vec<u32>,
    pub first_group: u32,
    /// The cell of the first pool's number of live entries. The others follow.
    pub first_cell: u32,
    /// By the cell of the gate.
    positions: Lists<Position>,
}

impl Pools {
    /// Numbers the entries, once all pools are there. A group is given as its first term and its size.
    pub fn finish(&mut self, first_cell: u32, groups: impl Iterator<Item = (u32, u32)>) {
        let added = std::mem::take(&mut self.added);
        let positions = |is_lazy: bool| {
            let pools = self.all.iter().zip(0..).filter(move |(pool, _)| pool.is_lazy == is_lazy);
            pools.flat_map(|(of, pool)| {
                (of.first..of.first + of.size).map(move |place| Position { place, pool })
            })
        };
        let gates = || positions(false).map(|one| (added[one.place as usize].1, one));
        let gated = Lists::grouped(first_cell as usize, gates);
        self.order = vec![0; added.len()];
        for Position { place, .. } in gated.items().iter().copied().chain(positions(true)) {
            self.order[place as usize] = self.entries.len() as u32;
            self.entries.push(added[place as usize].0);
        }
        for (first, size) in groups.filter(|_| !added.is_empty()) {
            self.order.push(self.entries.len() as u32);
            self.entries.push(Entry { first, size, ..Entry::default() });
        }
        (self.first_cell, self.first_group, self.positions) =
            (first_cell, added.len() as u32, gated);
    }

    /// The pool that a term stands for, from what it has for a channel.
    #[inline(always)]
    pub fn of(&self, channel: u32) -> Option<&Pool> {
        self.all.get(!channel as usize)
    }
}

/// The order of the entries in one run. Those of each pool that are live come first.
#[derive(Default)]
pub struct Live {
    order: Vec<u32>,
    positions: Vec<Position>,
    /// For each pool, its first place and the first whose entry is not live.
    spans: Vec<[u32; 2]>,
}

impl Live {
    /// Also gives the cells of the pools their values.
    pub fn new(pools: &Pools, cells: &mut [f64]) -> Self {
        let first_live = |pool: &Pool| if pool.is_lazy { pool.size } else { 0 };
        let mut live = Self {
            order: pools.order.clone(),
            positions: pools.positions.items().to_vec(),
            spans: pools.all.iter().map(|x| [x.first, x.first + first_live(x)]).collect(),
        };
        for (cell, pool) in cells[pools.first_cell as usize..].iter_mut().zip(&pools.all) {
            *cell = first_live(pool).into();
        }
        for gate in (0..pools.first_cell).filter(|_| !pools.positions.items().is_empty()) {
            let value = cells[gate as usize];
            live.follow(pools, (gate, value), |cell, count| cells[cell as usize] = count);
        }
        live
    }

    /// Follows a new value of a cell, and tells of the cell and the count of each pool that it changes.
    #[inline(always)]
    pub fn follow(
        &mut self,
        pools: &Pools,
        (gate, value): (u32, f64),
        mut tell: impl FnMut(u32, f64),
    ) {
        let Some(&[first, last]) = pools.positions.starts().get(gate as usize..gate as usize + 2)
        else {
            return;
        };
        let is_live = u32::from(value > 0.0);
        for entry in first..last {
            let Position { place: from, pool } = self.positions[entry as usize];
            let [start, end] = &mut self.spans[pool as usize];
            let was_live = u32::from(from < *end);
            if was_live == is_live {
                continue;
            }
            let to = *end - was_live;
            *end = to + is_live;
            let other = std::mem::replace(&mut self.order[to as usize], entry);
            self.order[from as usize] = other;
            self.positions[other as usize].place = from;
            self.positions[entry as usize].place = to;
            tell(pools.first_cell + pool, f64::from(*end - *start));
        }
    }

    /// The entry in a place.
    #[inline(always)]
    pub fn at(&self, place: u32) -> u32 {
        self.order[place as usize]
    }
}
