//! Values that decay at one speed, kept as of one time, the *epoch*. An event or a reading then
//! costs one exponential, however many of them it meets.

use std::cell::Cell;

use crate::lists::Each;
use crate::prefetch::prefetch;
use crate::program::Graph;

/// The epoch moves on once the decay since then passes `e` to this power.
const EPOCH_SPAN: f64 = 64.0;

/// `x * factor`, where 0 stays 0 whatever the factor.
pub fn scaled(x: f64, factor: f64) -> f64 {
    if x == 0.0 { 0.0 } else { x * factor }
}

/// What `x' = slope * x + constant` does over some time: it takes `x` to `fade * x + gain * constant`.
#[derive(Clone, Copy)]
pub struct Propagator {
    pub fade: f64,
    pub gain: f64,
}

impl Propagator {
    #[inline(always)]
    pub fn new(slope: f64, time: f64) -> Self {
        let exponent = slope * time;
        if exponent.abs() > 0.5 {
            let fade = exponent.exp();
            Self { fade, gain: (fade - 1.0) / slope }
        } else if exponent.is_normal() {
            let change = exponent.exp_m1();
            Self { fade: 1.0 + change, gain: change / slope }
        } else {
            Self { fade: 1.0, gain: time }
        }
    }

    #[inline(always)]
    pub fn apply(self, x: f64, constant: f64) -> f64 {
        scaled(x, self.fade) + scaled(constant, self.gain)
    }
}

/// Slots that each follow `x' = slope * x + constant`, with a constant of their own.
#[derive(Clone)]
pub struct SharedDecay {
    /// For each slot a time, which for most is the epoch, and its value then.
    slots: Vec<[f64; 2]>,
    pub slope: f64,
    pub constants: Each<f64>,
    epoch: f64,
    /// The last time asked for, and the way from the epoch to it.
    last: Cell<(f64, Propagator)>,
    /// The same for the last span that a slot has been read after, which was not as of the epoch.
    last_span: Cell<(f64, Propagator)>,
}

impl SharedDecay {
    /// The slope must not be positive, unless the constants are 0.
    pub fn new(slope: f64, constants: Each<f64>, time: f64, values: &[f64]) -> Self {
        let slots = values.iter().map(|&value| [time, value]).collect();
        let last = Cell::new((time, Propagator::new(slope, 0.0)));
        let last_span = Cell::new((0.0, last.get().1));
        Self { slots, slope, constants, epoch: time, last, last_span }
    }

    pub fn size(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    fn since_epoch(&self, time: f64) -> Propagator {
        if self.last.get().0 != time {
            self.last.set((time, Propagator::new(self.slope, time - self.epoch)));
        }
        self.last.get().1
    }

    /// Asks for a slot, which may be out of range, to be brought into the cache.
    pub fn expect(&self, slot: usize) {
        prefetch(&self.slots, slot);
    }

    /// The time as of which a slot is kept, and its value then.
    pub fn held(&self, slot: usize) -> &[f64; 2] {
        &self.slots[slot]
    }

    #[inline(always)]
    pub fn value(&self, slot: usize, time: f64) -> f64 {
        let [held, value] = self.slots[slot];
        let way = if held == self.epoch { self.since_epoch(time) } else { self.since(held, time) };
        way.apply(value, self.constants.of(slot))
    }

    /// A quick way to many values at one time, for slots that are as of the epoch and have no constant.
    #[inline(always)]
    pub fn values(&self, time: f64) -> impl Fn(usize) -> Option<f64> {
        let (slots, epoch, fade) = (&self.slots[..], self.epoch, self.since_epoch(time).fade);
        move |slot| (slots[slot][0] == epoch).then(|| slots[slot][1] * fade)
    }

    /// The value by its tangent at the last time asked for, and the most that this is off by, but
    /// for rounding. The slope must not be positive.
    #[inline(always)]
    pub fn estimate(&self, slot: usize, time: f64) -> (f64, f64) {
        let ([held, value], (last, way)) = (self.slots[slot], self.last.get());
        let (constant, since) = (self.constants.of(slot), time - last);
        let then = value * way.fade + constant * way.gain;
        let change = (self.slope * then + constant) * since;
        let is_known = (held == self.epoch) & (since >= 0.0);
        (then + change, if is_known { (0.5 * change * self.slope * since).abs() } else { f64::NAN })
    }

    #[inline(never)]
    fn since(&self, held: f64, time: f64) -> Propagator {
        let span = time - held;
        if span != 0.0 && span != self.last_span.get().0 {
            self.last_span.set((span, Propagator::new(self.slope, span)));
        }
        if span == 0.0 { Propagator::new(self.slope, 0.0) } else { self.last_span.get().1 }
    }

    /// What becomes of a value in a slot after some time, which may be infinite.
    #[inline(always)]
    pub fn advanced(&self, slot: usize, value: f64, time: f64) -> f64 {
        match self.constants.of(slot) {
            0.0 if time == f64::INFINITY && self.slope < 0.0 => 0.0,
            constant if time == f64::INFINITY && self.slope < 0.0 => constant / -self.slope,
            constant => self.since(0.0, time).apply(value, constant),
        }
    }

    /// The slot reads as just this value at that time.
    pub fn set(&mut self, slot: usize, time: f64, value: f64) {
        self.slots[slot] = [time, value];
    }

    /// Prepares for additions at a time, and returns the factor for their amounts.
    #[inline(always)]
    pub fn begin(&mut self, time: f64) -> f64 {
        if !((self.slope * (time - self.epoch)).abs() <= EPOCH_SPAN) {
            self.epoch = time;
            self.last.set((time, Propagator::new(self.slope, 0.0)));
        }
        1.0 / self.since_epoch(time).fade
    }

    /// Adds an amount, which has the factor of `begin`.
    #[inline(always)]
    pub fn add(&mut self, slot: usize, time: f64, amount: f64) {
        if self.slots[slot][0] != self.epoch {
            self.carry(slot, time);
        }
        self.slots[slot][1] += amount;
    }

    #[inline(never)]
    fn carry(&mut self, slot: usize, time: f64) {
        let (value, way) = (self.value(slot, time), self.since_epoch(time));
        self.slots[slot] = [self.epoch, (value - self.constants.of(slot) * way.gain) / way.fade];
    }

    /// Adds `amplitude` times the spread of each edge out of a node to the slot of its target.
    /// `spreads` has one for each edge, or one for all.
    #[inline(never)]
    pub fn add_along(
        &mut self,
        (graph, node): (&Graph, u32),
        (amplitude, spreads): (f64, &[f64]),
        time: f64,
        touching: Touching,
    ) {
        let amount = amplitude * self.begin(time);
        let (Graph::Stored(stored), edges) = (graph, graph.out_edges(node)) else {
            return self.add_computed((graph, node), amount * spreads[0], time, touching);
        };
        let (targets, gain) = (&stored.target[edges.clone()], self.since_epoch(time).gain);
        if let [spread] = spreads {
            return self.add_each((targets, move |_| amount * spread), gain, time, touching);
        }
        let spreads = &spreads[edges.start..][..targets.len()];
        self.add_each((targets, move |k| amount * spreads[k]), gain, time, touching);
    }

    #[inline(never)]
    fn add_computed(
        &mut self,
        (graph, node): (&Graph, u32),
        amount: f64,
        time: f64,
        touching: Touching,
    ) {
        let gain = self.since_epoch(time).gain;
        let Touching { first_key, limits, touched } = touching;
        graph.each_out(node, |_, target| {
            let touching = Touching { first_key, limits, touched };
            self.add_each((&[target], move |_| amount), gain, time, touching);
        });
    }

    #[inline(always)]
    fn add_each(
        &mut self,
        (targets, amount): (&[u32], impl Fn(usize) -> f64 + Copy),
        gain: f64,
        time: f64,
        Touching { first_key, limits, touched }: Touching,
    ) {
        if limits.len() != self.slots.len() {
            for (k, &target) in targets.iter().enumerate() {
                self.add(target as usize, time, amount(k));
            }
            return touched.extend(targets.iter().map(|target| first_key + target));
        }
        let (fade, epoch, mut done) = (self.since_epoch(time).fade, self.epoch, 0);
        while done < targets.len() {
            let scan = Scan { slots: &mut self.slots, limits, epoch, fade };
            done = match self.constants.0[..] {
                [constant] => scan.run(targets, done, amount, move |_| constant * gain),
                ref all => scan.run(targets, done, amount, move |slot| all[slot] * gain),
            };
            let Some(&target) = targets.get(done) else { return };
            let (slot, [low, high]) = (target as usize, limits[target as usize]);
            self.add(slot, time, amount(done));
            let value = self.slots[slot][1] * fade + self.constants.of(slot) * gain;
            if !(low <= value && value <= high) {
                touched.push(first_key + target);
            }
            done += 1;
        }
    }
}

/// Where additions list the keys of their slots: those that have no limits, or have left them.
pub struct Touching<'a> {
    pub first_key: u32,
    pub limits: &'a [[f64; 2]],
    pub touched: &'a mut Vec<u32>,
}

/// The inner loop over edges. It calls nothing, so that all it needs stays in registers.
struct Scan<'a> {
    slots: &'a mut [[f64; 2]],
    limits: &'a [[f64; 2]],
    epoch: f64,
    fade: f64,
}

impl Scan<'_> {
    /// Adds to the targets from a place on, up to one that is not kept as of the epoch or would
    /// leave its limits.
    #[inline(always)]
    fn run(
        self,
        targets: &[u32],
        mut place: usize,
        amount: impl Fn(usize) -> f64,
        shift: impl Fn(usize) -> f64,
    ) -> usize {
        let (limits, epoch) = (&self.limits[..self.slots.len()], self.epoch.to_bits());
        while let Some(slot) = targets.get(place).map(|&target| target as usize) {
            let ([held, old], [low, high]) = (self.slots[slot], limits[slot]);
            let new = old + amount(place);
            let value = new * self.fade + shift(slot);
            if held.to_bits() != epoch || !(low <= value) || !(value <= high) {
                break;
            }
            (self.slots[slot][1], place) = (new, place + 1);
        }
        place
    }
}
