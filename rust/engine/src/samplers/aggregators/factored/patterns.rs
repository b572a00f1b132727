//! Lists that are stored once if they differ only by their keys, as those of a family's members do.
//!
//! The tables of a large model then stay in the cache.

use std::hash::Hash;

use rustc_hash::FxHashMap;

/// Lists that come after so many different ones are stored as they come.
const MOST_SHARED: usize = u8::MAX as usize;

/// It holds cells and numbers less the key of its list, modulo 2^32.
pub trait Relative: Copy + Eq + Hash {
    fn less(self, key: u32) -> Self;
}

pub struct Patterns<T> {
    /// For each key, the number of a shared list, or `MOST_SHARED`.
    numbers: Vec<u8>,
    /// Where the shared lists start and end, and that of each key.
    shared: Box<[[u32; 2]; MOST_SHARED]>,
    places: Vec<[u32; 2]>,
    items: Vec<T>,
}

impl<T: Relative> Patterns<T> {
    /// From the list of each key in turn.
    pub fn new(lists: impl Iterator<Item = impl IntoIterator<Item = T>>) -> Self {
        let (mut numbers, mut places, mut items) = (Vec::new(), Vec::new(), Vec::new());
        let (mut known, mut shared) = (FxHashMap::default(), Box::new([[0; 2]; MOST_SHARED]));
        for (list, key) in lists.zip(0..) {
            let start = items.len();
            items.extend(list.into_iter().map(|item| item.less(key)));
            let place = [start, items.len()].map(|at| u32::try_from(at).expect("under 2^32 items"));
            let mut number = known.len();
            if let Some(&earlier) = known.get(&items[start..]) {
                number = earlier;
                items.truncate(start);
            } else if number < MOST_SHARED {
                known.insert(items[start..].to_vec(), number);
                shared[number] = place;
            }
            numbers.push(number as u8);
            if number == MOST_SHARED {
                places.resize(key as usize, [0; 2]);
                places.push(place);
            }
        }
        Self { numbers, shared, places, items }
    }

    /// One list, as it is stored. Those past the last are empty.
    #[inline(always)]
    pub fn of(&self, key: u32) -> &[T] {
        self.at(self.place(key))
    }

    #[inline(always)]
    pub fn place(&self, key: u32) -> [u32; 2] {
        let Some(&number) = self.numbers.get(key as usize) else { return [0; 2] };
        *self.shared.get(number as usize).unwrap_or_else(|| &self.places[key as usize])
    }

    #[inline(always)]
    pub fn at(&self, [start, end]: [u32; 2]) -> &[T] {
        &self.items[start as usize..end as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }
}
