//! The dense output of one step.

use crate::arithmetic::{greater, lesser};

/// Coefficients of the powers 0 to 4.
type Quartic = [f64; 5];

/// Exceeds the relative rounding that one term of a quartic suffers in Horner's rule (8 operations)
/// and in `hull` (under 40) together, each operation counting half an epsilon.
const ROUNDING: f64 = 32.0 * f64::EPSILON;

const FAR_FROM_UNDERFLOW: f64 = 1e-200;

/// For each component, a polynomial of degree at most 4 in `theta = (t - start) / (end - start)`.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub start: f64,
    pub end: f64,
    polynomials: Vec<Quartic>,
    /// Kept apart because a polynomial meets its end value only up to rounding.
    end_values: Vec<f64>,
    pub accuracy: Accuracy,
}

/// What a stepper knows of its step.
#[derive(Clone, Debug, Default)]
pub struct Accuracy {
    /// The estimate of each component's local error.
    pub errors: Vec<f64>,
    /// The share of those errors that the end values may have; 0 if no stepper made the path.
    pub lasting: f64,
    /// How long the step could have been for its accuracy.
    pub possible_length: f64,
}

impl Path {
    /// A component at a time in the step: exactly the old state at `start` and the new at `end`.
    #[inline]
    pub fn value(&self, component: usize, t: f64) -> f64 {
        if t >= self.end {
            return self.end_values[component];
        }
        let polynomial = &self.polynomials[component];
        polynomial[0] + increment(polynomial, self.theta(t))
    }

    /// Writes the `value` of each component to `out`.
    #[inline]
    pub fn fill(&self, t: f64, out: &mut [f64]) {
        if t >= self.end {
            out.iter_mut().zip(&self.end_values).for_each(|(out, value)| *out = *value);
            return;
        }
        let theta = self.theta(t);
        for (out, polynomial) in out.iter_mut().zip(&self.polynomials) {
            *out = polynomial[0] + increment(polynomial, theta);
        }
    }

    /// The state at `end`.
    pub fn end_values(&self) -> &[f64] {
        &self.end_values
    }

    /// Each component's polynomial.
    pub fn polynomials(&self) -> &[Quartic] {
        &self.polynomials
    }

    /// The share of the step that has passed at `t`, and the rounding of `t` as a share.
    #[inline]
    pub fn share_and_blur(&self, t: f64) -> (f64, f64) {
        let share = 1.0 / (self.end - self.start);
        (lesser((t - self.start) * share, 1.0), lesser(f64::EPSILON * t.abs() * share, 1.0))
    }

    /// Bounds (low, high) that hold every `value` computed in `[from, to]`.
    #[inline]
    pub fn enclose(&self, component: usize, from: f64, to: f64) -> (f64, f64) {
        // Rounding is monotone, so adding the first value last needs no padding of its own.
        let [first, c1, c2, c3, c4] = self.polynomials[component];
        let rise = [0.0, c1, c2, c3, c4];
        let (low, high) = if c1.abs() > 5.0 * (c2.abs() + c3.abs() + c4.abs()) + FAR_FROM_UNDERFLOW
        {
            // The usual case: the linear term dominates the slope, so the extremes are at the ends.
            let at = |theta, side: f64| increment(&rise, theta) + side * ROUNDING * c1 * theta;
            let (early, late) = match self.part(from, to) {
                Some((from, to)) => (at(from, -1.0), at(to, 1.0)),
                None => (0.0, at(1.0, 1.0)),
            };
            (lesser(early, late), greater(early, late))
        } else {
            self.hull(rise, from, to)
        };
        let (low, high) = (first + low, first + high);
        if to < self.end {
            return (low, high);
        }
        let last = self.end_values[component];
        (lesser(low, last), greater(high, last))
    }

    /// Bounds (low, high) on the polynomial's derivative by time in `[from, to]`.
    #[inline]
    pub fn enclose_slope(&self, component: usize, from: f64, to: f64) -> (f64, f64) {
        let (low, high) = self.hull(derivative(&self.polynomials[component]), from, to);
        let width = self.end - self.start;
        (low / width, high / width)
    }

    /// Makes this the straight line between two states.
    pub fn set_linear(&mut self, start: f64, end: f64, from: &[f64], to: &[f64]) {
        self.accuracy.lasting = 0.0;
        for ((polynomial, from), to) in self.renew(start, end, to).iter_mut().zip(from).zip(to) {
            *polynomial = [*from, to - from, 0.0, 0.0, 0.0];
        }
    }

    /// Makes a component constant.
    #[inline]
    pub fn set_constant(&mut self, component: usize, value: f64) {
        self.polynomials[component] = [value, 0.0, 0.0, 0.0, 0.0];
        self.end_values[component] = value;
    }

    /// For a component that increases, the least time in the step at which its `value` is at least
    /// `level`, or `end` if there is none.
    pub fn reach(&self, component: usize, level: f64) -> f64 {
        let polynomial = &self.polynomials[component];
        let (first, last) = (polynomial[0], self.end_values[component]);
        if first >= level {
            return self.start;
        }
        if !(last >= level) {
            return self.end;
        }
        let theta = invert(polynomial, level - first, (level - first) / (last - first));

        // Rounding makes `value` a staircase. Strides that double from the width of one stair
        // bracket the edge, and bisection finds it.
        let width = self.end - self.start;
        let (mut below, mut above) = (self.start, self.end);
        let mut t = self.start + theta * width;
        let mut stride = 0.5 * f64::EPSILON * (t.abs() + level.abs() / (last - first) * width);
        loop {
            if !(below < t && t < above) {
                t = below + 0.5 * (above - below);
                if !(below < t && t < above) {
                    return above;
                }
            }
            if self.value(component, t) >= level {
                (above, t) = (t, lesser(t - stride, t.next_down()));
            } else {
                (below, t) = (t, greater(t + stride, t.next_up()));
            }
            stride *= 2.0;
        }
    }

    /// Begins the path of a new step, and returns the polynomials for the stepper to write.
    #[inline]
    pub(super) fn renew(&mut self, start: f64, end: f64, end_values: &[f64]) -> &mut [Quartic] {
        (self.start, self.end) = (start, end);
        self.end_values.clear();
        self.end_values.extend_from_slice(end_values);
        self.polynomials.resize(end_values.len(), [0.0; 5]);
        &mut self.polynomials
    }

    fn theta(&self, t: f64) -> f64 {
        (t - self.start) / (self.end - self.start)
    }

    /// The interval `[from, to]` in theta, unless it is the whole step.
    #[inline]
    fn part(&self, from: f64, to: f64) -> Option<(f64, f64)> {
        (from > self.start || to < self.end)
            .then(|| (self.theta(from), lesser(self.theta(to), 1.0)))
    }

    /// The range of the Bernstein coefficients of `quartic` over `[from, to]`.
    ///
    /// For theta >= 0 both the values and the Bernstein coefficients are combinations of the
    /// quartic's coefficients with weights >= 0, so moving each coefficient outwards covers all
    /// rounding. A zero coefficient stays zero: a component that rises from 0 has the bound 0.
    #[inline]
    fn hull(&self, quartic: Quartic, from: f64, to: f64) -> (f64, f64) {
        let underflow = |c: f64| if c == 0.0 { 0.0 } else { f64::MIN_POSITIVE };
        let pad = quartic.map(|c| ROUNDING * c.abs() + underflow(c));
        let mut low: Quartic = std::array::from_fn(|power| quartic[power] - pad[power]);
        let mut high: Quartic = std::array::from_fn(|power| quartic[power] + pad[power]);
        if let Some((from, to)) = self.part(from, to) {
            (low, high) = (restrict(low, from, to - from), restrict(high, from, to - from));
        }
        let (low, high) = (bernstein(low), bernstein(high));
        (low.into_iter().fold(low[0], lesser), high.into_iter().fold(high[0], greater))
    }
}

/// `p(theta) - p(0)`.
#[inline]
fn increment(p: &Quartic, theta: f64) -> f64 {
    theta * (p[1] + theta * (p[2] + theta * (p[3] + theta * p[4])))
}

fn derivative(p: &Quartic) -> Quartic {
    [p[1], 2.0 * p[2], 3.0 * p[3], 4.0 * p[4], 0.0]
}

/// The polynomial `s -> p(offset + width s)`.
#[inline]
fn restrict(mut p: Quartic, offset: f64, width: f64) -> Quartic {
    for done in 0..4 {
        for power in (done..4).rev() {
            p[power] += offset * p[power + 1];
        }
    }
    let square = width * width;
    [p[0], p[1] * width, p[2] * square, p[3] * width * square, p[4] * square * square]
}

/// The Bernstein coefficients on `[0, 1]`.
#[inline]
fn bernstein([c0, c1, c2, c3, c4]: Quartic) -> Quartic {
    [
        c0,
        c0 + 0.25 * c1,
        c0 + 0.5 * c1 + (1.0 / 6.0) * c2,
        c0 + 0.75 * c1 + (0.5 * c2 + 0.25 * c3),
        c0 + c1 + (c2 + c3 + c4),
    ]
}

/// Roughly solves `increment(p, theta) = rise` in `[0, 1]`, by Newton's method within a bracket.
fn invert(p: &Quartic, rise: f64, mut theta: f64) -> f64 {
    let slope = derivative(p);
    let (mut below, mut above) = (0.0, 1.0);
    for _ in 0..32 {
        let excess = increment(p, theta) - rise;
        if excess < 0.0 {
            below = theta;
        } else {
            above = theta;
        }
        let next = theta - excess / (slope[0] + increment(&slope, theta));
        // Convergence is quadratic: after a correction this small only rounding is left.
        if (next - theta).abs() <= 1e-8 * theta {
            return next;
        }
        theta = if below < next && next < above { next } else { 0.5 * (below + above) };
    }
    theta
}
