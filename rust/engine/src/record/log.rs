//! Events, as they are kept and as they are given.

/// Events in time order.
#[derive(Clone, Debug, Default)]
pub struct Log {
    pub time: Vec<f64>,
    pub channel: Vec<u32>,
    /// For each mark of the program, NaN where an event has none.
    pub marks: Vec<Vec<f64>>,
    /// Each event's cause, from a sampler that knows it.
    pub parent: Option<Vec<i32>>,
}

impl Log {
    /// How many events all its lists have room for.
    pub fn capacity(&self) -> usize {
        let others =
            self.marks.iter().map(Vec::capacity).chain(self.parent.iter().map(Vec::capacity));
        others.fold(self.time.capacity().min(self.channel.capacity()), usize::min)
    }

    /// Makes room for more events, and tells whether the system gave it.
    pub fn try_reserve(&mut self, more: usize) -> bool {
        fn grow<T>(list: &mut Vec<T>, to: usize) -> bool {
            list.try_reserve_exact(to.saturating_sub(list.len())).is_ok()
        }
        let to = self.time.len() + more;
        grow(&mut self.time, to)
            && grow(&mut self.channel, to)
            && self.marks.iter_mut().all(|values| grow(values, to))
            && self.parent.iter_mut().all(|parents| grow(parents, to))
    }
}
