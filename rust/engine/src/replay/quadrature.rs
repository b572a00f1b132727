//! Adaptive Gauss-Kronrod quadrature that looks between its nodes.
//!
//! A piece is accepted if its enclosure leaves no doubt of its integral, or else if the two rules
//! agree and the nodes account for the enclosures of the integrand and of its slope. So a pulse,
//! a step or a kink is halved towards, whether or not a node has met it.

use super::plan::Integrand;
use super::stretch::Stretch;
use crate::eval::Interval;
use crate::halt::Outcome;

/// What the rules of a piece may differ by, relative to the integral of the magnitude. The error
/// of the rule of 15 points is far below it.
const AGREEMENT: f64 = 1e-9;
/// What an enclosure may leave in doubt of a piece, in expected events if the stretch has many.
const DOUBT: f64 = 1e-12;
/// How many times what the nodes have seen an enclosure may reach.
const SLACK: f64 = 4.0;
/// The expected events that may lie too near a pole for doubles to resolve.
const UNRESOLVED: f64 = 1e-5;
/// Next to a pole, pieces shrink until they are this share of the stretch at least.
const NARROW: f64 = 1e-15;

/// The nodes on `[-1, 1]` from an end inward, with their weights in the rules of 15 and 7 points.
const NODES: [(f64, f64, f64); 8] = [
    (0.991_455_371_120_812_6, 0.022_935_322_010_529_224, 0.0),
    (0.949_107_912_342_758_5, 0.063_092_092_629_978_56, 0.129_484_966_168_869_7),
    (0.864_864_423_359_769_1, 0.104_790_010_322_250_19, 0.0),
    (0.741_531_185_599_394_5, 0.140_653_259_715_525_92, 0.279_705_391_489_276_64),
    (0.586_087_235_467_691_1, 0.169_004_726_639_267_9, 0.0),
    (0.405_845_151_377_397_2, 0.190_350_578_064_785_42, 0.381_830_050_505_118_9),
    (0.207_784_955_007_898_48, 0.204_432_940_075_298_89, 0.0),
    (0.0, 0.209_482_141_084_727_82, 0.417_959_183_673_469_4),
];

/// The offset and the two weights of each node of a piece, in order.
fn nodes(from: f64, to: f64) -> impl Iterator<Item = (f64, f64, f64)> {
    let (middle, half) = (from.midpoint(to), 0.5 * (to - from));
    let left = NODES.into_iter().map(|(place, fine, coarse)| (-place, fine, coarse));
    let all = left.chain(NODES.into_iter().rev().skip(1));
    all.map(move |(place, fine, coarse)| (middle + half * place, half * fine, half * coarse))
}

/// What the nodes of a piece show.
struct Sample {
    integral: f64,
    error: f64,
    /// The integral of the magnitude.
    mass: f64,
    seen: Interval,
    steepest: f64,
}

impl Stretch<'_, '_> {
    /// The integral over the stretch. `visit` is given the offset and weight of each final node.
    pub fn integrate(
        &mut self,
        integrand: Integrand,
        mut visit: impl FnMut(&mut Self, f64, f64),
    ) -> Outcome<f64> {
        let (mut from, mut ends, mut total) = (0.0, vec![self.length()], 0.0);
        while let Some(&to) = ends.last() {
            self.world.work()?;
            match self.piece(integrand, from, to)? {
                Some(0.0) if self.is_shortest(from, to) => {}
                Some(integral) => {
                    total += integral;
                    nodes(from, to).for_each(|(offset, weight, _)| visit(self, offset, weight));
                }
                None => {
                    ends.push(from.midpoint(to));
                    continue;
                }
            }
            from = to;
            ends.pop();
        }
        Ok(total)
    }

    fn is_shortest(&self, from: f64, to: f64) -> bool {
        to - from <= 4.0 * f64::EPSILON * (self.age + to) || to < 1e-280
    }

    /// The integral of a piece, unless it must be halved.
    fn piece(&mut self, integrand: Integrand, from: f64, to: f64) -> Outcome<Option<f64>> {
        let (program, span) = (self.world.program, to - from);
        let range = self.enclose(integrand.value.of(program), from, to);
        let doubt = if range.undefined { f64::INFINITY } else { (range.hi - range.lo) * span };
        // The time is coarser than the offset. Within one double of it, halving shows nothing new.
        let grain = f64::EPSILON * self.time(to).abs();
        let is_shortest = self.is_shortest(from, to);
        let is_grainy = span <= grain && !self.enclose_ages(integrand, from, to, range);
        let is_final = is_shortest || is_grainy;
        if range.jumps && doubt > DOUBT && doubt.is_finite() && !is_final {
            return Ok(None);
        }
        let Sample { integral, error, mass, seen, steepest } = self.sample(integrand, from, to);
        if !doubt.is_finite() {
            let is_negligible = mass <= DOUBT && span <= NARROW * self.length();
            return match mass {
                _ if is_negligible || is_final && mass <= UNRESOLVED => Ok(Some(integral)),
                _ if is_final => Err(self.failure(from, "cannot be integrated", "")),
                _ => Ok(None),
            };
        }
        if is_final || doubt <= DOUBT * mass.clamp(1.0, 1e3) && (range.jumps || error <= mass) {
            return Ok(Some(integral));
        }
        let width = seen.hi - seen.lo;
        let noise = SLACK * grain.min(1e-6 * span) * width;
        let unseen = (range.hi - seen.hi).max(seen.lo - range.lo);
        if !(error <= AGREEMENT * mass + noise) {
            return Ok(None);
        }
        let is_clear = match integrand.slope {
            Some(slope) => {
                let slope = self.enclose(slope.of(program), from, to);
                let most = slope.magnitude().hi;
                let is_smooth = !slope.jumps && most <= SLACK * steepest;
                !slope.undefined && (is_smooth || most * span * span <= DOUBT)
            }
            None => unseen <= width,
        };
        Ok(is_clear.then_some(integral))
    }

    /// Whether the enclosure over a piece is mostly owed to the age, which halving still resolves.
    fn enclose_ages(&mut self, integrand: Integrand, from: f64, to: f64, range: Interval) -> bool {
        let routine = integrand.value.of(self.world.program);
        let middle = from.midpoint(to);
        self.time(from) == self.time(to) && self.enclose(routine, middle, middle) != range
    }

    fn sample(&mut self, integrand: Integrand, from: f64, to: f64) -> Sample {
        let routine = integrand.value.of(self.world.program);
        let (mut integral, mut rough, mut mass, mut steepest) = (0.0, 0.0, 0.0, 0.0f64);
        let (mut low, mut high, mut last) = (f64::INFINITY, f64::NEG_INFINITY, None);
        for (offset, fine, coarse) in nodes(from, to) {
            let value = self.value(routine, offset);
            (integral, rough) = (integral + fine * value, rough + coarse * value);
            (mass, low, high) = (mass + fine * value.abs(), low.min(value), high.max(value));
            if let Some((before, earlier)) = last.replace((offset, value)) {
                steepest = steepest.max(((value - earlier) / (offset - before)).abs());
            }
        }
        let seen = Interval { lo: low, hi: high, ..Interval::ANYTHING };
        Sample { integral, error: (integral - rough).abs(), mass, seen, steepest }
    }
}
