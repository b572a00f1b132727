//! Exponential kernels, times powers of the age, as recursive sums.
//!
//! A slot holds `S_k = sum of weight * age^k * exp(-decay * age)` for each `k`, as of a time of
//! its own. After a further `u`, `S_k` is `exp(-decay u)` times the sum of `C(k, j) u^(k-j) S_j`.

use std::cell::Cell;

use crate::arithmetic::Interval;
use crate::setup::TermTables;

/// The shared epoch moves on once the decay since then passes `e` to this power.
const EPOCH_SPAN: f64 = 64.0;

#[derive(Clone)]
pub struct Trace {
    /// For each slot, its time and then `S_0` to `S_order`.
    slots: Vec<f64>,
    stride: usize,
    /// With a single decay and no powers, slots are kept as of one time, the epoch, so that an
    /// event or a reading costs one exponential however many slots it meets.
    is_shared: bool,
    epoch: f64,
    /// The last time asked for, and the decay from the epoch to it.
    faded: Cell<(f64, f64)>,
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

/// `sum * factor`, where an empty sum stays 0 whatever the factor.
fn scaled(sum: f64, factor: f64) -> f64 {
    if sum == 0.0 { 0.0 } else { sum * factor }
}

impl Trace {
    pub fn new(size: u32, order: u32, tables: &TermTables) -> Self {
        let stride = order as usize + 2;
        Self {
            slots: vec![0.0; size as usize * stride],
            stride,
            is_shared: order == 0 && tables.decays.is_uniform(),
            epoch: f64::NAN,
            faded: Cell::new((f64::NAN, 0.0)),
        }
    }

    fn fade(&self, decay: f64, time: f64) -> f64 {
        let (at, factor) = self.faded.get();
        if at == time {
            return factor;
        }
        let factor = (-decay * (time - self.epoch)).exp();
        self.faded.set((time, factor));
        factor
    }

    /// Prepares for an event at `time`, and returns the factor for its weights in `add`.
    pub fn begin(&mut self, tables: &TermTables, time: f64) -> f64 {
        if !self.is_shared {
            return 1.0;
        }
        let decay = tables.decays.of(0);
        if !((decay * (time - self.epoch)).abs() <= EPOCH_SPAN) {
            self.epoch = time;
            self.faded.set((time, 1.0));
        }
        1.0 / self.fade(decay, time)
    }

    #[inline(always)]
    pub fn add(&mut self, tables: &TermTables, slot: usize, time: f64, weight: f64) {
        let as_of = if self.is_shared { self.epoch } else { time };
        match &mut self.slots[slot * self.stride..] {
            [held, sum, ..] if *held == as_of => *sum += weight,
            _ => {
                self.carry(tables, slot, as_of);
                self.slots[slot * self.stride + 1] += weight;
            }
        }
    }

    /// A quick way to the values at one finite time. It serves the slots that are as of the epoch,
    /// as those are that an event has just added to, if the epoch is shared.
    #[inline(always)]
    pub fn fresh_values(&self, tables: &TermTables, time: f64) -> impl Fn(usize) -> Option<f64> {
        let (epoch, fade) = (self.epoch, self.fade(tables.decays.of(0), time));
        let slots = if self.is_shared { self.slots.as_chunks().0 } else { &[] };
        move |slot| slots.get(slot).and_then(|&[held, sum]| (held == epoch).then_some(sum * fade))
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

    pub fn value(&self, tables: &TermTables, slot: usize, power: usize, time: f64) -> f64 {
        if self.slots[slot * self.stride] == self.epoch && time < f64::INFINITY {
            return scaled(
                self.slots[slot * self.stride + 1],
                self.fade(tables.decays.of(0), time),
            );
        }
        self.shifted(tables, slot, power, time)
    }

    /// `S_0` to `S_order` of each slot in turn, as of `time`.
    pub fn export(&self, tables: &TermTables, time: f64) -> Vec<f64> {
        let powers = self.stride - 1;
        let sums = 0..self.slots.len() / self.stride * powers;
        sums.map(|sum| self.value(tables, sum / powers, sum % powers, time)).collect()
    }

    /// Takes in what `export` gave at `time`, unless it has another size.
    pub fn import(&mut self, tables: &TermTables, time: f64, sums: &[f64]) -> Option<()> {
        let powers = self.stride - 1;
        (sums.len() == self.slots.len() / self.stride * powers).then(|| {
            self.epoch = f64::NAN;
            self.begin(tables, time);
            for (slot, sums) in self.slots.chunks_mut(self.stride).zip(sums.chunks(powers)) {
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
