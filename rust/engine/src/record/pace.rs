//! How far a run has come, for its observer to judge its growth by.

use std::cell::Cell;

thread_local! {
    static LATEST: Cell<Pace> = Cell::default();
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Pace {
    pub time: f64,
    pub events: u64,
    /// What counts against `max_memory`.
    pub bytes: usize,
    /// The channel that had fired most often when they were last compared.
    pub busiest: u32,
}

impl Pace {
    /// Within a call of an observer, that of the run that calls it.
    pub fn observed() -> Self {
        LATEST.get()
    }

    pub(crate) fn show(self) {
        LATEST.set(self);
    }
}
