//! Lists that are stored once if they differ only by their keys, as those of a family's members do.
//!
//! The tables of a large model then stay in the cache.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Lists that come after so many different ones are stored as they come.
const MOST_SHARED: usize = 1024;

/// It holds cells and numbers less the key of its list, modulo 2^32.
pub trait Relative: Copy + Eq + Hash {
    fn less(self, key: u32) -> Self;
}

pub struct Patterns<T> {
    /// Where the list of each key starts and ends.
    places: Vec<[u32; 2]>,
    items: Vec<T>,
}

impl<T: Relative> Patterns<T> {
    /// From the list of each key in turn.
    pub fn new(lists: impl Iterator<Item = impl IntoIterator<Item = T>>) -> Self {
        let (mut places, mut items) = (Vec::new(), Vec::new());
        let mut known = FxHashMap::<Vec<T>, [u32; 2]>::default();
        for (list, key) in lists.zip(0..) {
            let start = items.len();
            items.extend(list.into_iter().map(|item| item.less(key)));
            let mut place =
                [start, items.len()].map(|at| u32::try_from(at).expect("under 2^32 items"));
            if let Some(&earlier) = known.get(&items[start..]) {
                place = earlier;
                items.truncate(start);
            } else if known.len() < MOST_SHARED {
                known.insert(items[start..].to_vec(), place);
            }
            places.push(place);
        }
        Self { places, items }
    }

    /// One list, as it is stored. Those past the last are empty.
    #[inline(always)]
    pub fn of(&self, key: u32) -> &[T] {
        self.at(self.place(key))
    }

    #[inline(always)]
    pub fn place(&self, key: u32) -> [u32; 2] {
        self.places.get(key as usize).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub fn at(&self, [start, end]: [u32; 2]) -> &[T] {
        &self.items[start as usize..end as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }
}
