//! Whether a screen pays, and how long its slices are. All is decided by counts, never by a clock.

/// A review costs about as much as sweeping this many indices, and a sweep itself as `OVERHEAD`.
const REVIEW: f64 = 192.0;
const OVERHEAD: f64 = 2048.0;
/// The sweeps that additions can have paid for in advance.
const MOST_CREDIT: f64 = 256.0;
/// The first slice and the shortest, as shares of the fastest time constant. The longest is all of
/// that, over which an addition keeps its digits on the way back.
const FIRST: f64 = 0.25;
const SHORTEST: f64 = 1.0 / 64.0;

/// What a review costs, in sweeps of a system.
fn worth(size: usize) -> f64 {
    REVIEW / (size as f64 + OVERHEAD)
}

/// The additions to a system that has no screen.
#[derive(Clone)]
pub struct Traffic {
    count: usize,
    since: f64,
    /// After so many it is weighed whether a screen would pay.
    pub patience: usize,
}

impl Traffic {
    pub fn new(size: usize, time: f64) -> Self {
        Self { count: 0, since: time, patience: size / 4 + 64 }
    }

    /// Notes some more, and says whether it is time to weigh them.
    #[inline(always)]
    pub fn note(&mut self, count: usize) -> bool {
        self.count += count;
        self.count >= self.patience
    }

    /// Whether those since it was last asked would have paid twice for their sweeps.
    pub fn would_pay(&mut self, size: usize, steepest: f64, time: f64) -> bool {
        let sweeps = (time - std::mem::replace(&mut self.since, time)) * steepest / FIRST;
        let saved = worth(size) * std::mem::take(&mut self.count) as f64;
        steepest > 0.0 && saved > 2.0 * sweeps
    }
}

#[derive(Clone)]
pub struct Pace {
    /// A power of 2, on whose grid all slices have just the same length.
    pub length: f64,
    /// The additions in this slice, and those of them that have led to a review.
    pub additions: usize,
    pub reviews: usize,
    /// What such reviews have cost a slice of late, and what the others have saved, in sweeps.
    waste: f64,
    credit: f64,
}

impl Pace {
    pub fn new(steepest: f64) -> Self {
        let length = (FIRST / steepest).log2().floor().exp2();
        Self { length, additions: 0, reviews: 0, waste: 0.5, credit: 0.25 * MOST_CREDIT }
    }

    /// The end of the slice that starts at a time, unless the screen no longer pays.
    pub fn next_end(&mut self, size: usize, steepest: f64, time: f64) -> Option<f64> {
        let [all, reviews] = [&mut self.additions, &mut self.reviews].map(std::mem::take);
        self.credit = MOST_CREDIT.min(self.credit + worth(size) * (all - reviews) as f64 - 1.0);
        // The waste grows as the square of the length, and is best about as costly as the sweep.
        self.waste += 0.25 * (worth(size) * reviews as f64 - self.waste);
        if self.waste > 2.0 && self.length * steepest > 2.0 * SHORTEST {
            (self.length, self.waste) = (0.5 * self.length, 0.25 * self.waste);
        } else if self.waste < 0.3 && self.length * steepest <= 0.5 && steepest > 0.0 {
            (self.length, self.waste) = (2.0 * self.length, 4.0 * self.waste);
        }
        while self.length * steepest > 1.0 {
            self.length *= 0.5;
        }
        let end = ((time / self.length).floor() + 1.0) * self.length;
        (self.credit >= 0.0 && time < end && end - time <= self.length).then_some(end)
    }
}
