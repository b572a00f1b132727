//! The age of a clock, and which of its atoms are behind it.
//!
//! Many ages round to one time. An atom belongs to the instant that its age rounds to, and is
//! tried there once, when the turn of its clock comes.

/// A period in which a clock is enabled, and ages.
#[derive(Clone, Copy, Debug, Default)]
pub struct Period {
    /// At the time `start` the age is `base`.
    pub start: f64,
    pub base: f64,
    /// The atoms below this age have been passed, whatever the time.
    pub floor: f64,
    /// How many turns had been taken when it began.
    pub turn: u64,
}

impl Period {
    pub fn age_at(&self, time: f64) -> f64 {
        self.base + (time - self.start)
    }

    pub fn time_of(&self, age: f64) -> f64 {
        self.start + (age - self.base)
    }

    /// The least age, from the floor on, that is reached at `time` or later.
    pub fn least_age(&self, time: f64) -> f64 {
        let guess = self.age_at(time);
        let slack = 2.0 * f64::EPSILON * (guess.abs() + time.abs() + self.start.abs());
        // Doubles that are not negative sort as their bits do.
        let [mut low, mut high] =
            [guess - slack, guess + slack].map(|age| (age.max(self.floor) + 0.0).to_bits());
        while low < high {
            let middle = low.midpoint(high);
            if self.time_of(f64::from_bits(middle)) < time {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        f64::from_bits(low)
    }
}

/// At one instant clocks take turns in their order, so one that fires shows that all the enabled
/// ones up to it have had theirs.
#[derive(Clone, Default)]
pub struct Turns {
    pub count: u64,
    instant: f64,
    /// The number and the clock of each turn at that instant that no later one has gone beyond.
    furthest: Vec<(u64, u32)>,
}

impl Turns {
    pub fn take(&mut self, time: f64, clock: u32) {
        if std::mem::replace(&mut self.instant, time) != time {
            self.furthest.clear();
        }
        while self.furthest.pop_if(|&mut (_, earlier)| earlier <= clock).is_some() {}
        self.count += 1;
        self.furthest.push((self.count, clock));
    }

    /// Whether a clock that has been enabled from turn `since` on has had its turn at `time`.
    pub fn has_passed(&self, clock: u32, since: u64, time: f64) -> bool {
        let later = || self.furthest.partition_point(|&(turn, _)| turn <= since);
        self.instant == time && self.furthest.get(later()).is_some_and(|&(_, last)| last >= clock)
    }
}
