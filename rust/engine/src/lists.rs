//! Compact lists: many short ones in one array, values that may all be alike, and families end to end.

#[derive(Clone, Debug)]
pub struct Lists<T> {
    starts: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Self { starts: vec![0], items: Vec::new() }
    }
}

impl<T: Copy + Default> Lists<T> {
    /// Sorts `(list, item)` pairs into lists, keeping their order. It reads the pairs twice.
    pub fn grouped<I: Iterator<Item = (u32, T)>>(lists: usize, pairs: impl Fn() -> I) -> Self {
        if pairs().next().is_none() {
            return Self::default();
        }
        let mut starts = vec![0u32; lists + 2];
        pairs().for_each(|(list, _)| starts[list as usize + 2] += 1);
        for list in 2..starts.len() {
            starts[list] = starts[list].checked_add(starts[list - 1]).expect("under 2^32 items");
        }
        let mut items = vec![T::default(); starts[lists + 1] as usize];
        for (list, item) in pairs() {
            let next = &mut starts[list as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        }
        starts.pop();
        Self { starts, items }
    }

    /// Appends a list.
    pub fn push(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.starts.push(u32::try_from(self.items.len()).expect("under 2^32 items"));
    }

    /// One list. Those past the last are empty.
    #[inline]
    pub fn of(&self, list: u32) -> &[T] {
        match self.starts.get(list as usize..list as usize + 2) {
            // SAFETY: both ways of building leave `starts` sorted and at most `items.len()`.
            Some(&[start, end]) => unsafe {
                self.items.get_unchecked(start as usize..end as usize)
            },
            _ => &[],
        }
    }

    /// Where each list starts among the items.
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }

    /// The items of all the lists.
    pub fn items(&self) -> &[T] {
        &self.items
    }
}

/// A value for each of some items, or one for them all.
#[derive(Clone, Debug, Default)]
pub struct Each<T>(pub Vec<T>);

impl<T: Copy + PartialEq> Each<T> {
    /// `values` must not be empty.
    pub fn new(mut values: Vec<T>) -> Self {
        if values.iter().all(|value| *value == values[0]) {
            values = vec![values[0]];
        }
        Self(values)
    }

    pub fn of(&self, item: usize) -> T {
        self.0[item.min(self.0.len() - 1)]
    }

    pub fn is_uniform(&self) -> bool {
        self.0.len() == 1
    }
}

/// Where each of some families starts in one numbering, and then where the last ends.
pub fn family_starts(sizes: impl Iterator<Item = u32>) -> Vec<u32> {
    let ends = sizes.scan(0, |end, size| {
        *end += size;
        Some(*end)
    });
    [0].into_iter().chain(ends).collect()
}

/// Splits a number that runs through several families into the family and its member.
pub fn family_and_member(starts: &[u32], number: u32) -> (usize, u32) {
    let family = starts.partition_point(|&start| start <= number) - 1;
    (family, number - starts[family])
}
