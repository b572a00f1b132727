//! The stiffly accurate Rosenbrock pair of orders 4(3) with its cubic interpolant, for stiff flows at
//! tight tolerances: RODAS of Hairer and Wanner, "Solving Ordinary Differential Equations II".
//!
//! In a stiff component the end of a step is right however long the step is, and the interpolant is
//! not. Events read the interpolant, so its defect is measured too.

use super::System;
use super::jacobian::Jacobian;
use super::trial::{Landing, Trial};
use super::vectors::{advance, weigh};

const GAMMA: f64 = 0.25;

/// For the stages 2 to 5, the weights of the earlier increments in the state. The sixth stage and the
/// result each add the last increment.
const A2: [f64; 1] = [1.544];
const A3: [f64; 2] = [0.9466785280815826, 0.2557011698983284];
const A4: [f64; 3] = [3.314825187068521, 2.896124015972201, 0.9986419139977817];
const A5: [f64; 4] = [1.221224509226641, 6.019134481288629, 12.53708332932087, -0.687886036105895];

/// Their weights in the right-hand side.
const C2: [f64; 1] = [-5.6688];
const C3: [f64; 2] = [-2.430093356833875, -0.2063599157091915];
const C4: [f64; 3] = [-0.1073529058151375, -9.594562251023355, -20.47028614809616];
const C5: [f64; 4] = [7.496443313967647, -10.24680431464352, -33.99990352819905, 11.7089089320616];
const C6: [f64; 5] = [
    8.083246795921522,
    -7.981132988064893,
    -31.52159432874371,
    16.31930543123136,
    -6.058818238834054,
];

/// The times of the first four stages, and their weights of the derivative by time.
const NODES: [f64; 4] = [0.0, 0.386, 0.21, 0.63];
const BY_TIME: [f64; 4] = [0.25, -0.1043, 0.1035, -0.0362];

/// The interpolant is the chord plus `theta (1 - theta) (a + theta b)`, with these weights in `a` and `b`.
const DENSE: [[f64; 5]; 2] = [
    [
        10.12623508344586,
        -7.487995877610167,
        -34.80091861555747,
        -7.992771707568823,
        1.025137723295662,
    ],
    [
        -0.6762803392801253,
        6.087714651680015,
        16.43084320892478,
        24.76722511418386,
        -6.594389125716872,
    ],
];

/// Where the defect is measured. The interpolant's error peaks near here, and vanishes near the middle.
const PROBE: f64 = 0.236_068;

/// The estimated local error is of this order in the step size.
pub(super) const ERROR_ORDER: f64 = 4.0;

/// The step's result may be off by this many times that estimate, as it is after a fast transient.
pub(super) const ERROR_SHARE: f64 = 2.0;

/// The slopes and the solves of one attempt.
pub(super) const WORK: (usize, usize) = (7, 7);

pub(super) struct Rodas4 {
    increments: [Vec<f64>; 5],
    /// The interpolant's coefficients of the powers 1 to 3.
    powers: [Vec<f64>; 3],
    probe: Vec<f64>,
    defect: Vec<f64>,
}

/// Turns a stage's slope into its increment.
#[inline(always)]
fn solve<const N: usize>(
    (jacobian, h, by_time): (&mut Jacobian, f64, f64),
    slope: &mut [f64],
    weights: [f64; N],
    earlier: impl Fn(usize) -> [f64; N],
) {
    let (forcing, weights) = (&jacobian.by_time()[..slope.len()], weights.map(|c| GAMMA * c));
    for i in 0..slope.len() {
        slope[i] = GAMMA * h * (slope[i] + h * by_time * forcing[i]) + weigh(weights, earlier(i));
    }
    jacobian.solve(slope);
}

impl Rodas4 {
    pub fn new(size: usize) -> Self {
        let zeros = |_| vec![0.0; size];
        let (increments, powers) = (std::array::from_fn(zeros), std::array::from_fn(zeros));
        Self { increments, powers, probe: zeros(0), defect: zeros(0) }
    }

    /// Needs the exact Jacobian at the trial's start. An error is the component in which
    /// `I - h GAMMA J` cannot be factored.
    pub fn attempt(
        &mut self,
        system: &mut impl System,
        jacobian: &mut Jacobian,
        trial: &Trial,
        landing: &mut Landing,
    ) -> Result<(), usize> {
        let (Trial { h, latest, y, .. }, size) = (*trial, trial.y.len());
        jacobian.factor(h * GAMMA)?;
        let [k1, k2, k3, k4, k5] = self.increments.each_mut().map(|k| &mut k[..size]);
        let (state, k6) = (&mut landing.y[..size], &mut landing.error[..size]);
        k1.copy_from_slice(trial.slope);
        solve((jacobian, h, BY_TIME[0]), k1, [0.0], |_| [0.0]);
        advance(state, y, 1.0, A2, |i| [k1[i]]);
        system.slope(trial.time(NODES[1]), state, k2);
        solve((jacobian, h, BY_TIME[1]), k2, C2, |i| [k1[i]]);
        advance(state, y, 1.0, A3, |i| [k1[i], k2[i]]);
        system.slope(trial.time(NODES[2]), state, k3);
        solve((jacobian, h, BY_TIME[2]), k3, C3, |i| [k1[i], k2[i]]);
        advance(state, y, 1.0, A4, |i| [k1[i], k2[i], k3[i]]);
        system.slope(trial.time(NODES[3]), state, k4);
        solve((jacobian, h, BY_TIME[3]), k4, C4, |i| [k1[i], k2[i], k3[i]]);
        advance(state, y, 1.0, A5, |i| [k1[i], k2[i], k3[i], k4[i]]);
        system.slope(latest, state, k5);
        solve((jacobian, h, 0.0), k5, C5, |i| [k1[i], k2[i], k3[i], k4[i]]);
        state.iter_mut().zip(&*k5).for_each(|(state, k)| *state += k);
        system.slope(latest, state, k6);
        solve((jacobian, h, 0.0), k6, C6, |i| [k1[i], k2[i], k3[i], k4[i], k5[i]]);

        let [c1, c2, c3] = self.powers.each_mut().map(|c| &mut c[..size]);
        let (probe, defect) = (&mut self.probe[..size], &mut self.defect[..size]);
        for i in 0..size {
            let k = [k1[i], k2[i], k3[i], k4[i], k5[i]];
            let rise = weigh(A5, [k[0], k[1], k[2], k[3]]) + k[4] + k6[i];
            let (a, b) = (weigh(DENSE[0], k), weigh(DENSE[1], k));
            (state[i], c1[i], c2[i], c3[i]) = (y[i] + rise, rise + a, b - a, -b);
            probe[i] = y[i] + PROBE * (c1[i] + PROBE * (c2[i] + PROBE * c3[i]));
        }
        system.slope(latest, state, &mut landing.slope);
        system.slope(trial.time(PROBE), probe, defect);
        for i in 0..size {
            let rise = c1[i] + PROBE * (2.0 * c2[i] + 3.0 * PROBE * c3[i]);
            defect[i] = GAMMA * (rise - h * defect[i]);
        }
        // In a stiff component this gives the interpolant's error.
        jacobian.solve(defect);
        for (error, &inside) in k6.iter_mut().zip(&*defect) {
            // In this order a NaN of either is kept, as one in the error is in the defect too.
            *error = if error.abs() >= inside.abs() { *error } else { inside };
        }
        Ok(())
    }

    /// Writes the interpolant of the latest attempt.
    pub fn interpolate(&self, trial: &Trial, polynomials: &mut [[f64; 5]]) {
        let [c1, c2, c3] = &self.powers;
        for (i, polynomial) in polynomials.iter_mut().enumerate() {
            *polynomial = [trial.y[i], c1[i], c2[i], c3[i], 0.0];
        }
    }
}
