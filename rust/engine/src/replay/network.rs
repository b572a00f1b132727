//! The gradient of a linear Hawkes process with exponential kernels, in one pass over its events.
//!
//! Traces are kept by source, so an event costs a few operations for each link into its channel.
//! The derivatives are by each link's weight and decay, whatever parameters those come from.

use std::ops::Range;

use super::fades::{BATCH, Fades, LEAST_DECAY, PRODUCTS};
use crate::lists::Lists;
use crate::vectors::Vectors;

pub struct Network<'a> {
    /// By channel.
    pub baselines: &'a [f64],
    /// By layer.
    pub decays: &'a [f64],
    /// Where the links of each layer into each channel start, and where the last end.
    pub starts: &'a [u32],
    pub sources: &'a [u32],
    pub weights: &'a [f64],
    /// The events, of which those up to `t_start` are history. None is after `t_end`.
    pub time: &'a [f64],
    pub channel: &'a [u32],
    pub t_start: f64,
    pub t_end: f64,
}

/// A log-likelihood with its derivatives, which are followed by the sums of the squares of the
/// events' terms in them.
pub struct Slopes {
    pub value: f64,
    pub by_baseline: Vec<[f64; 2]>,
    /// By the weight and by the decay.
    pub by_link: Vec<[f64; 4]>,
}

struct Layer<'a> {
    fades: Fades,
    starts: &'a [u32],
    /// For each source, the sums of `exp(z)` and `z exp(z)`, with `z = decay * (time - epoch)`.
    sums: Vec<[f64; 2]>,
}

impl Layer<'_> {
    #[inline(always)]
    fn links(&self, channel: usize) -> Range<usize> {
        self.starts[channel] as usize..self.starts[channel + 1] as usize
    }

    #[inline(always)]
    fn reach(&mut self, place: usize) -> f64 {
        self.fades.reach(place, |exponent, fade| {
            for sums in &mut self.sums {
                *sums = [sums[0] * fade, (sums[1] + exponent * sums[0]) * fade];
            }
        })
    }

    #[inline(always)]
    fn excite(&mut self, place: usize, channel: u32) {
        let (growth, sums) = (self.fades.factors[place].recip(), &mut self.sums[channel as usize]);
        *sums = [sums[0] + growth, sums[1] - self.fades.exponents[place] * growth];
    }

    /// For each source, the integrals of `exp(-z)` and `z exp(-z)` that its events have left at a
    /// time, where `z` is the decay times the age.
    fn remaining(&self, time: f64) -> Vec<[f64; 2]> {
        let exponent = self.fades.exponent(time);
        let fade = exponent.exp();
        let left = |sums: &[f64; 2]| [sums[0], (1.0 - exponent) * sums[0] - sums[1]];
        self.sums.iter().map(|sums| left(sums).map(|sum| sum * fade)).collect()
    }
}

struct Pass<'a> {
    network: &'a Network<'a>,
    slopes: Slopes,
    counts: Vec<u64>,
    /// Intensities whose logarithm is yet to be taken.
    product: f64,
    /// The first event that has not excited, as those of one instant wait until all are scored.
    waiting: usize,
}

impl Pass<'_> {
    /// Scores a batch, unless an intensity is beyond the range for that.
    #[inline(always)]
    fn add(&mut self, layers: &mut [Layer], batch: Range<usize>) -> Option<()> {
        let Network { baselines, sources, weights, time, channel, .. } = *self.network;
        let (mut product, mut waiting) = (self.product, self.waiting);
        let (by_baseline, by_link) =
            (&mut self.slopes.by_baseline[..], &mut self.slopes.by_link[..]);
        for (place, event) in (0..BATCH).zip(batch) {
            let own = channel[event] as usize;
            let mut rate = baselines[own];
            for layer in &mut *layers {
                let (fade, links) = (layer.reach(place), layer.links(own));
                let (sums, mut sum) = (&layer.sums[..], 0.0);
                for (&source, weight) in sources[links.clone()].iter().zip(&weights[links]) {
                    sum += weight * sums[source as usize][0];
                }
                rate += fade * sum;
            }
            product *= rate;
            if !PRODUCTS.contains(&product) {
                self.slopes.value += (product.is_normal() && rate > 0.0).then(|| product.ln())?;
                product = 1.0;
            }
            let (inverse, base) = (rate.recip(), &mut by_baseline[own]);
            *base = [base[0] + inverse, base[1] + inverse * inverse];
            self.counts[own] += 1;
            for layer in &*layers {
                let (scale, links) = (layer.fades.factors[place] * inverse, layer.links(own));
                let (sums, exponent) = (&layer.sums[..], layer.fades.exponents[place]);
                let factors = [scale, scale * exponent];
                for (&source, totals) in sources[links.clone()].iter().zip(&mut by_link[links]) {
                    let [plain, timed] = sums[source as usize];
                    let terms = [plain * factors[0], plain * factors[1] + timed * scale];
                    *totals = [
                        totals[0] + terms[0],
                        totals[1] + terms[1],
                        totals[2] + terms[0] * terms[0],
                        totals[3] + terms[1] * terms[1],
                    ];
                }
            }
            if time.get(event + 1) != Some(&time[event]) {
                for layer in &mut *layers {
                    layer.excite(place, own as u32);
                    for &tied in &channel[waiting..event] {
                        layer.excite(place, tied);
                    }
                }
                waiting = event + 1;
            }
        }
        (self.product, self.waiting) = (product, waiting);
        Some(())
    }
}

impl Network<'_> {
    fn layers(&self) -> Vec<Layer<'_>> {
        let channels = self.baselines.len();
        let first = self.time.first().map_or(self.t_start, |time| time.min(self.t_start));
        let layer = |(number, &decay)| Layer {
            fades: Fades::new(decay, first),
            starts: &self.starts[number * channels..=(number + 1) * channels],
            sums: vec![[0.0; 2]; channels],
        };
        self.decays.iter().enumerate().map(layer).collect()
    }

    /// `None` if a decay or an intensity is beyond the range that this pass is accurate in. It
    /// does not check the intensity between events.
    pub fn slopes(&self) -> Option<Slopes> {
        let (channels, span) = (self.baselines.len(), self.t_end - self.t_start);
        self.decays.iter().all(|decay| decay * span > LEAST_DECAY).then_some(())?;
        let (mut layers, past) = (self.layers(), self.time.partition_point(|&t| t <= self.t_start));
        for layer in &mut layers {
            for event in 0..past {
                layer.fades.prepare(&self.time[event..=event]);
                layer.reach(0);
                layer.excite(0, self.channel[event]);
            }
        }
        let before: Vec<_> = layers.iter().map(|layer| layer.remaining(self.t_start)).collect();
        let slopes = Slopes {
            value: -self.baselines.iter().sum::<f64>() * span,
            by_baseline: vec![[-span, 0.0]; channels],
            by_link: vec![[0.0; 4]; self.weights.len()],
        };
        let counts = vec![0; channels];
        let mut pass = Pass { network: self, slopes, counts, product: 1.0, waiting: past };
        let (end, vectors) = (self.time.len(), Vectors::widest().at_most_256_bits());
        for batch in (past..end).step_by(BATCH).map(|first| first..end.min(first + BATCH)) {
            vectors.run(
                #[inline(always)]
                || {
                    for layer in &mut layers {
                        layer.fades.prepare(&self.time[batch.clone()]);
                    }
                    // The first arm compiles to a copy without the loops over layers.
                    match &mut layers[..] {
                        [only] => pass.add(std::slice::from_mut(only), batch),
                        all => pass.add(all, batch),
                    }
                },
            )?;
        }
        let Pass { mut slopes, counts, product, .. } = pass;
        slopes.value += product.ln();
        for (layer, before) in layers.iter().zip(before) {
            let (after, decay) = (layer.remaining(self.t_end), layer.fades.decay);
            for link in layer.starts[0] as usize..layer.starts[channels] as usize {
                let (source, weight) = (self.sources[link] as usize, self.weights[link]);
                let [plain, aged] = [0, 1].map(|k| {
                    (counts[source] as f64 + before[source][k] - after[source][k]) / decay
                });
                let (sums, scale) = (slopes.by_link[link], weight / decay);
                slopes.value -= weight * plain;
                slopes.by_link[link] =
                    [sums[0] - plain, scale * (sums[1] + aged), sums[2], scale * scale * sums[3]];
            }
        }
        Some(slopes)
    }

    /// The first event after which an intensity may be negative: its time, that channel, and its
    /// intensity then. No baseline or decay may be negative.
    pub fn first_doubt(&self) -> Option<(f64, u32, f64)> {
        let channels = self.baselines.len();
        let mut layers: Vec<_> = (self.layers().into_iter())
            .map(|layer| {
                let link = |to, k: usize| (self.sources[k], (to as u32, self.weights[k]));
                let into = |to| layer.links(to).map(move |k| link(to, k));
                let out = Lists::grouped(channels, || (0..channels).flat_map(into));
                (layer.fades, out, vec![0.0; channels])
            })
            .collect();
        let mut waiting = 0;
        for (event, &time) in self.time.iter().enumerate() {
            let place = event % BATCH;
            for (fades, out, sums) in &mut layers {
                if place == 0 {
                    fades.prepare(&self.time[event..self.time.len().min(event + BATCH)]);
                }
                let shift = |_, fade| sums.iter_mut().for_each(|sum| *sum *= fade);
                let growth = fades.reach(place, shift).recip();
                for &(to, weight) in out.of(self.channel[event]) {
                    sums[to as usize] += weight * growth;
                }
            }
            if self.time.get(event + 1) == Some(&time) {
                continue;
            }
            let instant = &self.channel[std::mem::replace(&mut waiting, event + 1)..=event];
            for (_, out, _) in &layers {
                let links = instant.iter().flat_map(|&source| out.of(source));
                for &(to, _) in links.filter(|link| link.1 < 0.0) {
                    let parts = layers.iter().map(|x| x.0.factors[place] * x.2[to as usize]);
                    let baseline = self.baselines[to as usize];
                    if baseline + parts.clone().map(|part| part.min(0.0)).sum::<f64>() < 0.0 {
                        return Some((time, to, baseline + parts.sum::<f64>()));
                    }
                }
            }
        }
        None
    }
}
