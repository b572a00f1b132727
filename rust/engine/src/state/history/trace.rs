//! Exponential kernels, times powers of the age, as recursive sums.
//!
//! A slot holds `S_k = sum of weight * age^k * exp(-decay * age)` for each `k`, as of a time of
//! its own. After a further `u`, `S_k` is `exp(-decay u)` times the sum of `C(k, j) u^(k-j) S_j`.

use crate::arithmetic::Interval;
use crate::lists::Each;
use crate::setup::TermTables;
use crate::state::decay::SharedDecay;

#[derive(Clone)]
pub struct Trace {
    /// The sums, if there is a single decay and no power.
    pub shared: Option<SharedDecay>,
    /// Else for each slot, its time and then `S_0` to `S_order`.
    slots: Vec<f64>,
    stride: usize,
}

/// Calls `visit(j, C(k, j))` for each `j` up to `k`.
fn binomials(k: usize, mut visit: impl FnMut(usize, f64)) {
    let mut coefficient = 1.0;
    for j in 0..=k {
        visit(j, coefficient);
        coefficient = coefficient * (k - j) as f64 / (j + 1) as f64;
    }
}

/// `u^power exp(-decay u)`, and its limit at infinity.
fn pulse(u: f64, power: usize, decay: f64) -> f64 {
    let fade = if decay == 0.0 { 1.0 } else { (-decay * u).exp() };
    if fade == 0.0 { 0.0 } else { fade * u.powi(power as i32) }
}

impl Trace {
    pub fn new(size: u32, order: u32, tables: &TermTables, time: f64) -> Self {
        let (size, stride) = (size as usize, order as usize + 2);
        let shared = (order == 0 && tables.decays.is_uniform())
            .then(|| Self::decaying(tables, time, &vec![0.0; size]));
        Self { slots: vec![0.0; if shared.is_some() { 0 } else { size * stride }], shared, stride }
    }

    fn decaying(tables: &TermTables, time: f64, sums: &[f64]) -> SharedDecay {
        SharedDecay::new(-tables.decays.of(0), Each(vec![0.0]), time, sums)
    }

    /// The number of sums.
    fn len(&self) -> usize {
        let apart = self.slots.len() / self.stride * (self.stride - 1);
        self.shared.as_ref().map_or(apart, SharedDecay::size)
    }

    /// Prepares for an event at `time`, and returns the factor for its weights in `add`.
    pub fn begin(&mut self, time: f64) -> f64 {
        self.shared.as_mut().map_or(1.0, |shared| shared.begin(time))
    }

    #[inline(always)]
    pub fn add(&mut self, tables: &TermTables, slot: usize, time: f64, weight: f64) {
        if let Some(shared) = &mut self.shared {
            return shared.add(slot, time, weight);
        }
        if self.slots[slot * self.stride] != time {
            self.carry(tables, slot, time);
        }
        self.slots[slot * self.stride + 1] += weight;
    }

    #[inline(never)]
    fn carry(&mut self, tables: &TermTables, slot: usize, time: f64) {
        for power in (0..self.stride - 1).rev() {
            self.slots[slot * self.stride + 1 + power] = self.shifted(tables, slot, power, time);
        }
        self.slots[slot * self.stride] = time;
    }

    fn shifted(&self, tables: &TermTables, slot: usize, power: usize, time: f64) -> f64 {
        let (held, decay) = (&self.slots[slot * self.stride..], tables.decays.of(slot));
        let mut total = 0.0;
        binomials(power, |j, coefficient| {
            if held[1 + j] != 0.0 {
                total += held[1 + j] * coefficient * pulse(time - held[0], power - j, decay);
            }
        });
        total
    }

    #[inline(always)]
    pub fn value(&self, tables: &TermTables, slot: usize, power: usize, time: f64) -> f64 {
        match &self.shared {
            Some(shared) => shared.value(slot, time),
            None => self.shifted(tables, slot, power, time),
        }
    }

    /// `S_0` to `S_order` of each slot in turn, as of `time`.
    pub fn export(&self, tables: &TermTables, time: f64) -> Vec<f64> {
        let powers = self.stride - 1;
        (0..self.len()).map(|sum| self.value(tables, sum / powers, sum % powers, time)).collect()
    }

    /// Takes in what `export` gave at `time`, unless it has another size.
    pub fn import(&mut self, tables: &TermTables, time: f64, sums: &[f64]) -> Option<()> {
        (sums.len() == self.len()).then(|| {
            self.shared.iter_mut().for_each(|shared| *shared = Self::decaying(tables, time, sums));
            for (slot, sums) in self.slots.chunks_mut(self.stride).zip(sums.chunks(self.stride - 1))
            {
                slot[0] = time;
                slot[1..].copy_from_slice(sums);
            }
        })
    }

    /// Holds the values from `from` to `to`, which may be infinite.
    pub fn enclose(
        &self,
        tables: &TermTables,
        slot: usize,
        power: usize,
        from: f64,
        to: f64,
    ) -> Interval {
        const ROUNDING: f64 = 1e-14;
        if power == 0 || from == to {
            let ends = [to, from].map(|time| self.value(tables, slot, power, time));
            let rounding = if from == to { 0.0 } else { ROUNDING };
            return Interval::between(ends[0], ends[1]).padded(rounding);
        }
        let (held, decay) = (&self.slots[slot * self.stride..], tables.decays.of(slot));
        let (first, last) = (from - held[0], to - held[0]);
        let mut total = Interval::point(0.0);
        binomials(power, |j, coefficient| {
            if held[1 + j] != 0.0 {
                let at = |u| pulse(u, power - j, decay);
                let crest = if decay > 0.0 { (power - j) as f64 / decay } else { first };
                let range = Interval::between(at(first), at(last))
                    .hull(Interval::point(at(crest.clamp(first, last))));
                total = total
                    .plus(range.padded(1e-12).times(Interval::point(held[1 + j] * coefficient)));
            }
        });
        total
    }
}
