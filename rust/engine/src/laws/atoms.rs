//! A constant hazard with atoms. An atom of probability `p` adds `-ln(1 - p)` to the cumulative
//! hazard. The atoms are few and their ages may change, so they are searched and never sorted.

#[derive(Clone, Copy)]
pub struct Atoms<'a> {
    rate: f64,
    pairs: &'a [[f64; 2]],
}

impl<'a> Atoms<'a> {
    #[inline]
    pub fn new(a: &'a [f64]) -> Self {
        // Without the sign of -0.0, which would make a wait of -inf.
        Self { rate: a[0].abs(), pairs: a[1..].as_chunks().0 }
    }

    /// The ages and probabilities of the atoms that can fire.
    fn atoms(self) -> impl Iterator<Item = (f64, f64)> {
        self.pairs.iter().map(|&[at, p]| (at, p)).filter(|&(_, p)| p > 0.0)
    }

    /// What the atoms at the chosen ages add to the cumulative hazard.
    fn jumps(self, chosen: impl Fn(f64) -> bool) -> f64 {
        self.atoms().filter(|&(at, _)| chosen(at)).fold(0.0, |sum, (_, p)| sum - (-p).ln_1p())
    }

    fn continuous(self, age: f64) -> f64 {
        if self.rate == 0.0 { 0.0 } else { self.rate * age }
    }

    #[inline]
    pub fn cumulative(self, age: f64) -> f64 {
        self.continuous(age) + self.jumps(|at| at <= age)
    }

    pub fn cumulative_before(self, age: f64) -> f64 {
        self.continuous(age) + self.jumps(|at| at < age)
    }

    pub fn invert(self, level: f64) -> f64 {
        // The answer is after each atom that leaves the level unreached, and not after any other.
        let (mut passed, mut reached) = (f64::NEG_INFINITY, f64::INFINITY);
        for (at, _) in self.atoms() {
            if passed < at && at < reached {
                *(if self.cumulative(at) < level { &mut passed } else { &mut reached }) = at;
            }
        }
        ((level - self.jumps(|at| at <= passed)) / self.rate).clamp(passed.next_up(), reached)
    }

    pub fn next_atom(self, age: f64) -> Option<(f64, f64)> {
        let next = self.atoms().map(|(at, _)| at).filter(|&at| at >= age).reduce(f64::min)?;
        Some((next, self.probability(next)))
    }

    /// The probability that any of the atoms at `age` fires.
    fn probability(self, age: f64) -> f64 {
        self.atoms().filter(|&(at, _)| at == age).fold(0.0, |any, (_, p)| any + (1.0 - any) * p)
    }

    pub fn log_density(self, age: f64) -> f64 {
        let probability = self.probability(age);
        (if probability > 0.0 { probability } else { self.rate }).ln() - self.cumulative_before(age)
    }

    pub fn support(self) -> (f64, f64) {
        let earliest = |least: f64| {
            self.atoms()
                .filter(|&(_, p)| p >= least)
                .fold(f64::INFINITY, |age, (at, _)| at.min(age))
        };
        (if self.rate > 0.0 { 0.0 } else { earliest(0.0) }, earliest(1.0))
    }
}
