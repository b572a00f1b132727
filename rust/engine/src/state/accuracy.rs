//! An estimate of the solver's global error in each flowing component.
//!
//! Local errors add up, and fade as fast as the component's own slope damps them. The estimate
//! tells a level that the path crosses from one that only its error does, and a rate that is
//! negative from one that only seems so.

use crate::arithmetic::{greater, lesser};
use crate::ode::{Accuracy, FINEST, Path, SMALLEST, Settings};

/// How many times its estimate a local error may be, anywhere in its step.
const LOCAL: f64 = 4.0;
/// The least error of a component that has moved: a share of its size, and a size.
const LEAST: (f64, f64) = (10.0 * FINEST, 1e10 * SMALLEST);
/// The errors of no more than so many steps, each as large as is allowed, are taken to add up.
const MOST_STEPS: f64 = 800.0;
/// The error of a stored run that does not tell it: ten times the `atol` that was its default.
pub const UNRECORDED: f64 = 1e-7;

#[derive(Clone, Default)]
pub struct GlobalError {
    rtol: f64,
    atol: f64,
    /// The most that the error is taken to be, in tolerances of one step.
    most: f64,
    /// The error at the start of the step.
    past: Vec<f64>,
    /// The value furthest from 0 since the component last changed its sign, and its size before.
    crests: Vec<f64>,
    earlier: Vec<f64>,
    /// The rate at which each error fades, as far as it is known.
    pub damping: Vec<f64>,
}

/// The share of a step's local error that has been made at `theta`. It grows as the square, since
/// the interpolant starts with the right value and slope.
fn ramp(theta: f64) -> f64 {
    lesser(16.0 * theta * theta, 1.0)
}

/// A component's first value in a step, and about how far the step moves it.
fn motion(&[first, rise, ..]: &[f64; 5], last: f64) -> (f64, f64) {
    (first, greater(rise.abs(), (last - first).abs()))
}

/// The error that rounding leaves at `theta` of a step. `blur` is the rounding of time, in steps.
fn least(first: f64, motion: f64, theta: f64, blur: f64) -> f64 {
    LEAST.0 * (first.abs() + theta * motion) + blur * motion + LEAST.1
}

/// The part of a step that is kept.
struct Kept {
    theta: f64,
    blur: f64,
    length: f64,
    /// The share of its local errors that lasts.
    lasting: f64,
    /// The most that an error is taken to be: a size, and a share of the component's.
    most: (f64, f64),
}

impl Kept {
    /// A function of its own and without branches, so that it runs on vectors.
    #[inline(never)]
    fn accumulate(
        self,
        pasts: &mut [f64],
        crests: &mut [f64],
        earlier: &mut [f64],
        polynomials: &[[f64; 5]],
        known: [&[f64]; 3],
    ) {
        let (size, local) = (pasts.len(), LOCAL * ramp(self.theta));
        let [lasts, errors, damping] = known;
        let (polynomials, lasts, errors) = (&polynomials[..size], &lasts[..size], &errors[..size]);
        let (damping, crests, earlier) =
            (&damping[..size], &mut crests[..size], &mut earlier[..size]);
        for i in 0..size {
            let (first, motion) = motion(&polynomials[i], lasts[i]);
            let (past, crest, error) = (pasts[i], crests[i], errors[i].abs());
            let (outwards, before) = (first * 1f64.copysign(crest), earlier[i]);
            let before = if outwards < -past { crest.abs() } else { before };
            let is_new = (outwards < -past) | (outwards > greater(crest.abs(), past));
            let crest = if is_new { first } else { crest };
            let fall = damping[i] * self.length;
            let faded = past / (1.0 + fall * (1.0 + 0.5 * fall));
            let scale = greater(greater(crest.abs(), before), motion);
            let sum = lesser(faded + self.lasting * error, self.most.0 + self.most.1 * scale);
            let least = least(first, motion, self.theta, self.blur);
            let least = if past + motion > 0.0 { least } else { 0.0 };
            pasts[i] = greater(greater(sum, local * error), least);
            (crests[i], earlier[i]) = (crest, before);
        }
    }
}

impl GlobalError {
    pub fn new(size: usize, Settings { rtol, atol, .. }: Settings) -> Self {
        let zeros = || vec![0.0; size];
        let (past, crests, earlier, damping) = (zeros(), zeros(), zeros(), zeros());
        Self { rtol, atol, most: 0.0, past, crests, earlier, damping }
    }

    /// Takes in a step, of which the part up to the place `until` is kept.
    pub fn add(&mut self, path: &Path, until: f64) {
        let Accuracy { errors, lasting, .. } = &path.accuracy;
        if *lasting == 0.0 || !(until > path.start) {
            return;
        }
        self.most = greater(self.most, MOST_STEPS * lasting);
        let (theta, blur) = path.share_and_blur(until);
        let most = (self.most * self.atol, self.most * self.rtol);
        let step = Kept { theta, blur, length: until - path.start, lasting: theta * lasting, most };
        let Self { past, crests, earlier, damping, .. } = self;
        let known = [path.end_values(), errors, damping];
        step.accumulate(past, crests, earlier, path.polynomials(), known);
    }

    /// All that is known at the start of the present step, as one list. It has a place for each
    /// flowing value, and 0 in those that are not stepped.
    pub fn export(&self, is_stepped: &[bool]) -> Vec<f64> {
        let mut numbers = vec![self.most];
        for known in [&self.past, &self.crests, &self.earlier] {
            let mut known = known.iter();
            let mut next = |&is_stepped: &bool| is_stepped.then(|| known.next()).flatten();
            numbers.extend(is_stepped.iter().map(|place| next(place).copied().unwrap_or(0.0)));
        }
        numbers
    }

    /// Takes in such a list, unless it does not fit.
    pub fn import(&mut self, numbers: &[f64], is_stepped: &[bool]) -> Option<()> {
        let (size, (&most, rest)) = (is_stepped.len(), numbers.split_first()?);
        (rest.len() == 3 * size && numbers.iter().all(|number| number.is_finite())).then(|| {
            self.most = most;
            for (k, known) in
                [&mut self.past, &mut self.crests, &mut self.earlier].into_iter().enumerate()
            {
                let given = rest[k * size..].iter().zip(is_stepped).filter(|(_, is)| **is);
                known.iter_mut().zip(given).for_each(|(known, (&given, _))| *known = given);
            }
        })
    }

    /// For a run that was stored without such a list. Its steps had an absolute tolerance.
    pub fn assume_absolute(&mut self) {
        self.past.fill(UNRECORDED);
        self.earlier.fill(UNRECORDED / self.rtol);
    }

    /// An event has given a component a value, which counts as exact.
    pub fn forget(&mut self, component: usize) {
        (self.past[component], self.crests[component], self.earlier[component]) = (0.0, 0.0, 0.0);
    }

    /// A component has met a threshold, and is off by no more than rounding from there.
    pub fn keep_rounding(&mut self, component: usize) {
        let rounding = LEAST.0 * self.crest(component) + LEAST.1;
        self.past[component] = self.past[component].min(rounding);
    }

    /// The greatest size that a component has had since it last changed its sign.
    pub fn crest(&self, component: usize) -> f64 {
        self.crests[component].abs()
    }

    /// The error of a component at a place on the present step's path, where it has `value`.
    pub fn at(&self, path: &Path, component: usize, place: f64, value: f64) -> f64 {
        let mut error = self.past[component];
        // An error from larger values does not count against a component that decays towards 0.
        if value * self.crests[component].signum() > 0.0 && self.crests[component] != 0.0 {
            error = error.min(self.most * (self.atol + self.rtol * value.abs()));
        }
        let (first, motion) = motion(&path.polynomials()[component], path.end_values()[component]);
        if path.accuracy.lasting > 0.0 && place > path.start && motion > 0.0 {
            let (theta, blur) = path.share_and_blur(place);
            let local = path.accuracy.errors[component].abs();
            error += LOCAL * ramp(theta) * local + least(first, motion, theta, blur);
        }
        error
    }
}
