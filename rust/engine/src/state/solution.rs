//! Linear flows in closed form.
//!
//! The variables at one index of a system are kept as of a time of their own, and are computed from
//! there when they are read. Only an event that changes them or their coefficients moves that time.

use super::decay::{Propagator, SharedDecay, scaled};
use crate::arithmetic::{Interval, greater, lesser};
use crate::lists::Each;
use crate::program::{Element, LinearSystem, MOST_VARIABLES, entry};
use crate::setup::SystemTables;
use crate::special::{Mode, divided_exp};

/// That of a value, as a share of the terms that add up to it.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

type Row<T> = [T; MOST_VARIABLES];

#[derive(Clone)]
enum Values {
    Shared(SharedDecay),
    /// For each index, its time and then each variable.
    Apart(Vec<f64>),
}

/// What a run keeps of one system.
#[derive(Clone)]
pub struct Solution {
    order: usize,
    /// By entry, and then by index.
    coefficients: Vec<Each<f64>>,
    values: Values,
    /// The errors, by row and then by index, that a stepper has left at the start of the run, and
    /// that time. Empty if it has left none.
    inherited: (Vec<f64>, f64),
}

/// A sum, and that of the magnitudes of its terms.
#[derive(Clone, Copy, Default)]
struct Sum(f64, f64);

impl Sum {
    fn add(&mut self, term: f64) {
        *self = Self(self.0 + term, self.1 + term.abs());
    }

    fn range(self) -> Interval {
        let error = if self.0.is_finite() { ROUNDING * self.1 } else { 0.0 };
        Interval::new(self.0 - error, self.0 + error)
    }
}

/// How a variable moves at a time.
pub struct Motion {
    pub value: f64,
    /// The sum of the magnitudes that the value comes from.
    pub size: f64,
    pub slope: f64,
    pub curvature: f64,
    /// The most that the curvature can be, in magnitude, for `window` from then on.
    pub most: f64,
    pub window: f64,
}

/// Where `x' = slope * x + constant` takes `x`.
#[inline(always)]
fn advanced(x: f64, slope: f64, constant: f64, Propagator { fade, gain }: Propagator) -> Sum {
    let mut sum = Sum::default();
    // Growth is measured from the start, so that an unstable rest stays one.
    let terms = if slope > 0.0 {
        [x, scaled(slope * x + constant, gain)]
    } else {
        [scaled(x, fade), scaled(constant, gain)]
    };
    terms.into_iter().for_each(|term| sum.add(term));
    sum
}

impl Solution {
    /// `cells` are those of the whole state.
    pub fn new(system: &LinearSystem, tables: &SystemTables, time: f64, cells: &[f64]) -> Self {
        let (order, size, coefficients) =
            (system.order(), system.size as usize, tables.coefficients.clone());
        let cells = &cells[system.first_cell as usize..][..order * size];
        let own = |index| std::iter::once(time).chain(cells[index..].iter().step_by(size).copied());
        let values = match tables.shared_slope {
            Some(slope) => {
                Values::Shared(SharedDecay::new(slope, coefficients[0].clone(), time, cells))
            }
            None => Values::Apart((0..size).flat_map(own).collect()),
        };
        Self { order, coefficients, values, inherited: (Vec::new(), time) }
    }

    /// Takes the values at the start to be off by these errors, by row and then by index.
    pub fn inherit(&mut self, errors: Vec<f64>) {
        if errors.iter().any(|&error| error > 0.0) {
            self.inherited.0 = errors;
        }
    }

    /// What is left of such an error at a time. It fades as far as the variable's own drift damps it.
    #[inline(always)]
    pub fn inherited_error(&self, row: usize, index: usize, time: f64) -> f64 {
        let (errors, start) = &self.inherited;
        errors.get(row * (errors.len() / self.order) + index).map_or(0.0, |error| {
            error * scaled(lesser(self.weight(row, row, index), 0.0), time - start).exp()
        })
    }

    pub fn shared(&self) -> Option<&SharedDecay> {
        if let Values::Shared(shared) = &self.values { Some(shared) } else { None }
    }

    pub fn shared_mut(&mut self) -> Option<&mut SharedDecay> {
        if let Values::Shared(shared) = &mut self.values { Some(shared) } else { None }
    }

    fn constant(&self, row: usize, index: usize) -> f64 {
        self.coefficients[entry(row, 0)].of(index)
    }

    /// The coefficient of a variable in a row.
    fn weight(&self, row: usize, of: usize, index: usize) -> f64 {
        self.coefficients[entry(row, 1 + of)].of(index)
    }

    /// The columns of a row for all indices, each perhaps as one value.
    pub fn columns(&self, row: usize) -> &[Each<f64>] {
        &self.coefficients[entry(row, 0)..entry(row + 1, 0)]
    }

    /// The time as of which an index is kept, and then its variables.
    #[inline(always)]
    fn held(&self, index: usize) -> &[f64] {
        match &self.values {
            Values::Shared(shared) => shared.held(index),
            Values::Apart(all) => &all[index * (1 + self.order)..][..1 + self.order],
        }
    }

    /// The first `rows` variables at a time.
    #[inline(always)]
    fn sums(&self, rows: usize, index: usize, time: f64) -> Row<Sum> {
        let held = self.held(index);
        if time == held[0] {
            return std::array::from_fn(|row| Sum(held.get(1 + row).copied().unwrap_or(0.0), 0.0));
        }
        self.advance(&held[1..=rows], index, time - held[0])
    }

    /// Where the first variables go from these values in some time.
    fn advance(&self, start: &[f64], index: usize, time: f64) -> Row<Sum> {
        let (mut sums, mut modes) = (Row::<Sum>::default(), Row::<Mode>::default());
        for row in 0..start.len() {
            let slope = self.weight(row, row, index);
            let way = Propagator::new(slope, time);
            sums[row] = advanced(start[row], slope, self.constant(row, index), way);
            modes[row] = (slope, way.fade);
            if row > 0 {
                let chain = Chain { of: self, index, time, start, modes: &modes };
                chain.extend(row, &[modes[row]], 1.0, &mut sums[row]);
            }
        }
        sums
    }

    #[inline(always)]
    pub fn value(&self, row: usize, index: usize, time: f64) -> f64 {
        match &self.values {
            Values::Shared(shared) => shared.value(index, time),
            Values::Apart(_) => self.sums(row + 1, index, time)[row].0,
        }
    }

    /// Holds the first `rows` variables from `from` to `to`, which may be infinite.
    ///
    /// A variable lies between the two that have the least and the most of what the others add to
    /// its drift, and those are monotone.
    fn ranges(&self, rows: usize, index: usize, from: f64, to: f64) -> Row<Interval> {
        let mut ranges = self.sums(rows, index, from).map(Sum::range);
        for row in 0..if to > from { rows } else { 0 } {
            let (start, slope) = (ranges[row], self.weight(row, row, index));
            let input = self.input(row, index, &ranges[..row]);
            let way = Propagator::new(slope, to - from);
            let [low, high] = [(start.lo, input.lo), (start.hi, input.hi)]
                .map(|(x, constant)| advanced(x, slope, constant, way).range());
            ranges[row] = start.hull(low).hull(high);
        }
        ranges
    }

    /// A row's constant, plus what its first variables add in these ranges.
    fn input(&self, row: usize, index: usize, ranges: &[Interval]) -> Interval {
        let terms = ranges.iter().enumerate().filter_map(|(of, range)| {
            let weight = self.weight(row, of, index);
            (weight != 0.0).then(|| range.times(Interval::point(weight)))
        });
        terms.fold(Interval::point(self.constant(row, index)), Interval::plus)
    }

    pub fn enclose(&self, row: usize, index: usize, from: f64, to: f64) -> Interval {
        if from == to {
            return Interval::point(self.value(row, index, from));
        }
        self.ranges(row + 1, index, from, to)[row]
    }

    /// Holds the derivative in time.
    pub fn enclose_slope(&self, row: usize, index: usize, from: f64, to: f64) -> Interval {
        self.input(row, index, &self.ranges(row + 1, index, from, to)[..=row])
    }

    /// Holds all that rounding leaves possible at a time, with that of the time itself.
    pub fn enclose_rounded(&self, row: usize, index: usize, time: f64) -> Interval {
        let slope = self.enclose_slope(row, index, time, time).magnitude().hi;
        let blur = scaled(slope, ROUNDING * time.abs()) + self.inherited_error(row, index, time);
        self.ranges(row + 1, index, time, time)[row].plus(Interval::new(-blur, blur))
    }

    /// With a window of at most `longest`.
    ///
    /// The second derivatives follow the system without its constants. So each is at most its
    /// present size, plus what the others can add, times its own growth.
    #[inline(always)]
    pub fn motion(&self, row: usize, index: usize, time: f64, longest: f64) -> Motion {
        let (sums, own) = (self.sums(row + 1, index, time), |k| self.weight(k, k, index));
        let growth = (0..=row).map(own).fold(0.0, greater);
        let window = if growth * longest > 1.0 { 1.0 / growth } else { longest };
        let [mut slopes, mut curvatures, mut most] = [Row::<f64>::default(); 3];
        for k in 0..=row {
            let (mut slope, mut curvature, mut input) = (self.constant(k, index), 0.0, 0.0);
            for of in 0..k {
                let weight = self.weight(k, of, index);
                slope += weight * sums[of].0;
                curvature += weight * slopes[of];
                input += weight.abs() * most[of];
            }
            slopes[k] = slope + own(k) * sums[k].0;
            curvatures[k] = curvature + own(k) * slopes[k];
            most[k] = match own(k) {
                0.0 => curvatures[k].abs() + input * window,
                ..0.0 => greater(
                    curvatures[k].abs(),
                    lesser(input / -own(k), curvatures[k].abs() + input * window),
                ),
                _ => (curvatures[k].abs() + input * window) * std::f64::consts::E,
            };
        }
        let (Sum(value, terms), slope, curvature) = (sums[row], slopes[row], curvatures[row]);
        Motion {
            value,
            size: greater(terms, value.abs()),
            slope,
            curvature,
            most: most[row],
            window,
        }
    }

    /// The value that a variable was last kept as.
    pub fn last_known(&self, element: Element) -> f64 {
        self.held(element.index)[1 + element.row]
    }

    /// Gives a variable a value at a time.
    #[inline(always)]
    pub fn assign(&mut self, row: usize, index: usize, time: f64, value: f64) {
        if !self.inherited.0.is_empty() {
            let size = self.inherited.0.len() / self.order;
            self.inherited.0[row * size + index] = 0.0;
        }
        match &mut self.values {
            Values::Shared(shared) => shared.set(index, time, value),
            Values::Apart(_) => self.restart(index, time, |values| values[row] = value),
        }
    }

    /// Keeps an index as of a time from now on, where `change` may give its variables new values.
    pub fn restart(&mut self, index: usize, time: f64, change: impl FnOnce(&mut [f64])) {
        if let Values::Shared(shared) = &mut self.values {
            let mut values = [shared.value(index, time)];
            change(&mut values);
            return shared.set(index, time, values[0]);
        }
        let sums = self.sums(self.order, index, time);
        let Values::Apart(all) = &mut self.values else { return };
        let own = &mut all[index * (1 + self.order)..][..1 + self.order];
        own[0] = time;
        own[1..].iter_mut().zip(sums).for_each(|(value, sum)| *value = sum.0);
        change(&mut own[1..]);
    }

    /// Changes a coefficient from a time on, and says whether it was another.
    pub fn set_coefficient(&mut self, entry: usize, index: usize, time: f64, value: f64) -> bool {
        if self.coefficients[entry].0[index] == value {
            return false;
        }
        self.restart(index, time, |_| {});
        self.coefficients[entry].0[index] = value;
        if let Values::Shared(shared) = &mut self.values {
            shared.constants.0[index] = value;
        }
        true
    }
}

/// What the variables of an index pass on to a later one, along each chain of drifts that read them.
struct Chain<'a> {
    of: &'a Solution,
    index: usize,
    time: f64,
    start: &'a [f64],
    modes: &'a Row<Mode>,
}

/// Sorted modes with one more.
#[inline(always)]
fn with(modes: &[Mode], more: Mode) -> [Mode; MOST_VARIABLES + 1] {
    let mut all = [more; MOST_VARIABLES + 1];
    for (k, &mode) in modes.iter().enumerate() {
        all[k + usize::from(mode.0 > more.0)] = mode;
    }
    all
}

impl Chain<'_> {
    /// Adds what comes through a row, which is reached by a chain of these modes and this weight.
    fn extend(&self, row: usize, modes: &[Mode], weight: f64, sum: &mut Sum) {
        for source in 0..row {
            let weight = weight * self.of.weight(row, source, self.index);
            if weight == 0.0 {
                continue;
            }
            let longer = &with(modes, self.modes[source])[..=modes.len()];
            let (value, constant) = (self.start[source], self.of.constant(source, self.index));
            if value != 0.0 {
                sum.add(weight * value * divided_exp(longer, self.time));
            }
            if constant != 0.0 {
                let all = &with(longer, (0.0, 1.0))[..=longer.len()];
                sum.add(weight * constant * divided_exp(all, self.time));
            }
            self.extend(source, longer, weight, sum);
        }
    }
}
