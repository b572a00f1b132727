//! Adaptive Gauss-Kronrod quadrature that looks between its nodes.
//!
//! A piece is accepted if its enclosure leaves no doubt of its integral, or else if the two rules
//! agree and the nodes account for the enclosures of the integrand and of its slope. So a pulse,
//! a step or a kink is closed in on, whether or not a node has met it.

use super::function::Function;
use crate::arithmetic::Interval;

/// What the rules of a piece may differ by, relative to the integral of the magnitude. The error
/// of the rule of 15 points is far below it.
const AGREEMENT: f64 = 1e-9;
/// What an enclosure may leave in doubt of a piece, in expected events or relative to them.
const DOUBT: f64 = 1e-12;
/// The share of the whole up to which a smooth piece may be accepted for that alone.
const MINOR: f64 = 1.0 / 1024.0;
/// How many times what the nodes have seen an enclosure may reach.
const SLACK: f64 = 4.0;
/// The share of a loose enclosure that each half of a piece may keep.
const NARROWED: f64 = 0.6;
/// What a loose enclosure of the slope may leave in doubt, as it does where a quotient levels off.
/// A pulse that passes between the nodes with no greater slope holds a thousandth of that.
const LOOSENESS: f64 = 1e-5;
/// Where no enclosure is finite, pieces shrink until they are this share of the whole at least.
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

/// The place and the two weights of each node of a piece, in order.
pub fn nodes(from: f64, to: f64) -> impl Iterator<Item = (f64, f64, f64)> {
    let (middle, half) = (from.midpoint(to), 0.5 * (to - from));
    let left = NODES.into_iter().map(|(place, fine, coarse)| (-place, fine, coarse));
    let all = left.chain(NODES.into_iter().rev().skip(1));
    all.map(move |(place, fine, coarse)| (middle + half * place, half * fine, half * coarse))
}

/// What an enclosure leaves in doubt of the integral over a span.
fn doubt_of(range: Interval, span: f64) -> f64 {
    if !range.is_bounded() { f64::INFINITY } else { (range.hi - range.lo) * span }
}

/// What the nodes of a piece show.
struct Sample {
    integral: f64,
    error: f64,
    /// The integral of the magnitude.
    mass: f64,
    variation: f64,
    steepest: f64,
}

/// A function that is integrated. Its `magnitude` is that of the number whose rounding blurs it.
pub trait Integrand: Function {
    fn is_shortest(&self, from: f64, to: f64) -> bool;

    /// Whether the last enclosure rules out a pulse and a kink, however loose it is.
    fn is_smooth(&self) -> bool {
        false
    }
}

pub struct Piece {
    pub from: f64,
    pub to: f64,
    pub range: Interval,
    /// `None` if no enclosure is finite although the piece is the shortest.
    pub integral: Option<f64>,
}

/// The pieces of a range that holds no singular point, in order.
pub struct Quadrature {
    from: f64,
    /// The ends of the pieces that are still to be judged, the nearest last.
    ends: Vec<f64>,
    length: f64,
}

/// The places at which a piece must be cut. They may be one, or its own ends.
type Cut = (f64, f64);
/// The integral of a piece, or its cut.
type Verdict = Result<Option<f64>, Cut>;

impl Quadrature {
    /// `length` is that of the whole which the range is a part of.
    pub fn new(from: f64, to: f64, length: f64) -> Self {
        Self { from, ends: Vec::from_iter((from < to).then_some(to)), length }
    }

    pub fn next(&mut self, function: &mut impl Integrand) -> Option<Piece> {
        loop {
            let (from, to) = (self.from, *self.ends.last()?);
            let range = function.over(from, to);
            match self.judge(function, range, to) {
                Ok(integral) => {
                    self.from = self.ends.pop()?;
                    return Some(Piece { from, to, range, integral });
                }
                Err((first, second)) => {
                    self.ends.extend((second < to).then_some(second));
                    self.ends.extend((from < first && first < second).then_some(first));
                }
            }
        }
    }

    fn judge(&self, function: &mut impl Integrand, range: Interval, to: f64) -> Verdict {
        let from = self.from;
        let (span, middle) = (to - from, from.midpoint(to));
        let (doubt, is_final) = (doubt_of(range, span), function.is_shortest(from, to));
        if doubt == 0.0 && range.hi == 0.0 {
            return Ok(Some(0.0));
        }
        let is_open = doubt > DOUBT && doubt.is_finite() && !is_final;
        if is_open && range.jumps {
            return Err(around_step(function, Function::over, (from, to)));
        }
        let slope = function.slope(from, to);
        if is_open && slope.is_some_and(|slope| slope.jumps && doubt_of(slope, span).is_finite()) {
            return Err(around_step(function, slope_over, (from, to)));
        }
        let Sample { integral, error, mass, variation, steepest } = sample(function, from, to);
        if !doubt.is_finite() {
            let is_negligible = mass <= DOUBT && (is_final || span <= NARROW * self.length);
            let integral = is_negligible.then_some(integral);
            return if is_negligible || is_final { Ok(integral) } else { Err((middle, middle)) };
        }
        // The nodes' times are rounded, which no halving mends.
        let noise = f64::EPSILON * function.magnitude(to) * variation;
        // A rate that is tiny throughout keeps its digits too.
        let is_minor = span <= MINOR * self.length || mass == 0.0;
        if is_final || doubt <= DOUBT * mass || doubt <= DOUBT && (range.jumps || is_minor) {
            return Ok(Some(integral));
        }
        let is_clear = error <= AGREEMENT * mass + SLACK * noise
            && match slope {
                _ if function.is_smooth() => true,
                Some(slope) => {
                    let most = slope.magnitude().hi;
                    let is_smooth = !slope.jumps
                        && (most <= SLACK * steepest
                            || most * span * span <= LOOSENESS
                                && narrows(function, slope_over, slope, from, to));
                    !slope.undefined && (is_smooth || most * span * span <= DOUBT)
                }
                None => narrows(function, Function::over, range, from, to),
            };
        if is_clear { Ok(Some(integral)) } else { Err((middle, middle)) }
    }
}

/// Encloses a function or its slope.
type Enclosure<F> = fn(&mut F, f64, f64) -> Interval;

fn slope_over(function: &mut impl Function, from: f64, to: f64) -> Interval {
    function.slope(from, to).unwrap_or(Interval::ANYTHING)
}

/// An enclosure that is merely loose narrows with its piece, and that of a pulse does not.
fn narrows<F>(function: &mut F, over: Enclosure<F>, range: Interval, from: f64, to: f64) -> bool {
    let (middle, most) = (from.midpoint(to), NARROWED * doubt_of(range, 1.0));
    [(from, middle), (middle, to)]
        .into_iter()
        .all(|(a, b)| doubt_of(over(function, a, b), 1.0) <= most)
}

/// Cuts a piece on both sides of the first step that enclosures lead to, or else in the middle
/// of a part whose halves both prove free of one.
fn around_step<F: Integrand>(function: &mut F, over: Enclosure<F>, piece: Cut) -> Cut {
    let (mut from, mut to) = piece;
    loop {
        let middle = from.midpoint(to);
        let stepping = [(from, middle), (middle, to)].into_iter().find_map(|(a, b)| {
            let range = over(function, a, b);
            range.jumps.then(|| (a, b, doubt_of(range, b - a)))
        });
        let Some((a, b, doubt)) = stepping else { return (middle, middle) };
        if doubt <= DOUBT || function.is_shortest(a, b) {
            return (a, b);
        }
        (from, to) = (a, b);
    }
}

fn sample(function: &mut impl Function, from: f64, to: f64) -> Sample {
    let (mut integral, mut rough, mut mass, mut steepest) = (0.0, 0.0, 0.0, 0.0f64);
    let (mut variation, mut last) = (0.0, None);
    for (place, fine, coarse) in nodes(from, to) {
        let value = function.at(place);
        (integral, rough) = (integral + fine * value, rough + coarse * value);
        mass += fine * value.abs();
        if let Some((before, earlier)) = last.replace((place, value)) {
            variation += (value - earlier).abs();
            steepest = steepest.max((value - earlier).abs() / (place - before));
        }
    }
    Sample { integral, error: (integral - rough).abs(), mass, variation, steepest }
}
