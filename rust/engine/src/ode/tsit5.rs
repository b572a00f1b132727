//! The explicit Runge-Kutta pair of orders 5(4) with a free interpolant of order 4, for flows that
//! are not stiff: Tsitouras, "Runge-Kutta pairs of order 5(4) satisfying only the first column
//! simplifying assumption" (2011).

use super::System;
use super::trial::{Landing, Trial};
use super::vectors::{advance, weigh};

pub(super) const NODES: [f64; 7] = [0.0, 0.161, 0.327, 0.9, 0.9800255409045097, 1.0, 1.0];

pub(super) const A2: [f64; 1] = [0.161];
pub(super) const A3: [f64; 2] = [-0.008480655492356989, 0.335480655492357];
pub(super) const A4: [f64; 3] = [2.8971530571054935, -6.359448489975075, 4.3622954328695815];
pub(super) const A5: [f64; 4] =
    [5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525];
pub(super) const A6: [f64; 5] = [
    5.86145544294642,
    -12.92096931784711,
    8.159367898576159,
    -0.071584973281401,
    -0.028269050394068383,
];

/// The weights of order 5, which are also the seventh stage's row.
pub(super) const WEIGHTS: [f64; 6] = [
    0.09646076681806523,
    0.01,
    0.4798896504144996,
    1.379008574103742,
    -3.290069515436081,
    2.324710524099774,
];

/// The difference between the weights of orders 5 and 4.
pub(super) const ERROR: [f64; 7] = [
    -0.001780011052225777,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1.0 / 66.0,
];

/// The interpolant's weights of `k2 - k1` to `k7 - k1`, for the powers 2, 3 and 4 of theta. In
/// differences the large weights cancel less, and a constant slope gives an exact line.
pub(super) const DENSE: [[f64; 6]; 3] = [
    [0.1317, 3.9302962368947516, -12.411077166933676, 37.50931341651104, -27.896526289197286, 1.5],
    [-0.2234, -5.941033872131505, 30.33818863028232, -88.1789048947664, 65.09189467479366, -4.0],
    [0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5],
];

/// The local error that `ERROR` estimates is of this order in the step size.
pub(super) const ERROR_ORDER: f64 = 5.0;

/// The share of that estimate, which is of the lower order, that the step's result may be off by.
pub(super) const ERROR_SHARE: f64 = 0.125;

/// A mode `y' = -r y` is damped as long as `h r` is below this.
pub(super) const STABILITY_LIMIT: f64 = 3.5;

pub(super) struct Tsit5 {
    /// The slopes `k2` to `k6`.
    slopes: [Vec<f64>; 5],
    /// The state of the latest inner stage: after an attempt, the sixth.
    stage: Vec<f64>,
}

impl Tsit5 {
    pub fn new(size: usize) -> Self {
        Self { slopes: std::array::from_fn(|_| vec![0.0; size]), stage: vec![0.0; size] }
    }

    pub fn attempt(&mut self, system: &mut impl System, trial: &Trial, landing: &mut Landing) {
        // With a size that is known, a small system's loops become a few instructions each.
        match trial.y.len() {
            1 => self.stages(1, system, trial, landing),
            2 => self.stages(2, system, trial, landing),
            3 => self.stages(3, system, trial, landing),
            size => self.stages(size, system, trial, landing),
        }
    }

    #[inline(always)]
    fn stages(&mut self, size: usize, system: &mut impl System, trial: &Trial, out: &mut Landing) {
        let Trial { h, latest, .. } = *trial;
        let (y, k1, stage) = (&trial.y[..size], &trial.slope[..size], &mut self.stage[..size]);
        let [k2, k3, k4, k5, k6] = &mut self.slopes;
        let (k2, k3, k4) = (&mut k2[..size], &mut k3[..size], &mut k4[..size]);
        let (k5, k6, k7) = (&mut k5[..size], &mut k6[..size], &mut out.slope[..size]);
        let (end, error) = (&mut out.y[..size], &mut out.error[..size]);
        advance(stage, y, h, A2, |i| [k1[i]]);
        system.slope(trial.time(NODES[1]), stage, k2);
        advance(stage, y, h, A3, |i| [k1[i], k2[i]]);
        system.slope(trial.time(NODES[2]), stage, k3);
        advance(stage, y, h, A4, |i| [k1[i], k2[i], k3[i]]);
        system.slope(trial.time(NODES[3]), stage, k4);
        advance(stage, y, h, A5, |i| [k1[i], k2[i], k3[i], k4[i]]);
        system.slope(trial.time(NODES[4]), stage, k5);
        advance(stage, y, h, A6, |i| [k1[i], k2[i], k3[i], k4[i], k5[i]]);
        system.slope(latest, stage, k6);
        advance(end, y, h, WEIGHTS, |i| [k1[i], k2[i], k3[i], k4[i], k5[i], k6[i]]);
        system.slope(latest, end, k7);
        for i in 0..size {
            error[i] = h * weigh(ERROR, [k1[i], k2[i], k3[i], k4[i], k5[i], k6[i], k7[i]]);
        }
    }

    /// Writes the interpolant of the latest attempt.
    pub fn interpolate(&self, trial: &Trial, landing: &Landing, polynomials: &mut [[f64; 5]]) {
        let (h, size) = (trial.h, polynomials.len());
        let [k2, k3, k4, k5, k6] = &self.slopes;
        let (k2, k3, k4, k5, k6) =
            (&k2[..size], &k3[..size], &k4[..size], &k5[..size], &k6[..size]);
        let (y, k1, k7) = (&trial.y[..size], &trial.slope[..size], &landing.slope[..size]);
        for i in 0..size {
            let k = k1[i];
            let rises = [k2[i] - k, k3[i] - k, k4[i] - k, k5[i] - k, k6[i] - k, k7[i] - k];
            let [c2, c3, c4] = DENSE;
            let [c2, c3, c4] = [weigh(c2, rises), weigh(c3, rises), weigh(c4, rises)];
            polynomials[i] = [y[i], h * k, h * c2, h * c3, h * c4];
        }
    }

    /// Estimates the Jacobian's spectral radius from the last two stages, which share their time
    /// and differ mostly along the fastest mode. NaN if they do not differ.
    pub fn fastest_rate(&self, landing: &Landing) -> f64 {
        let (mut slopes, mut states) = (0.0, 0.0);
        let sixth = self.stage.iter().zip(&self.slopes[4]);
        let seventh = landing.y.iter().zip(&landing.slope);
        for (((y6, k6), (y7, k7)), allowed) in sixth.zip(seventh).zip(&landing.allowed) {
            let weight = 1.0 / allowed;
            let (slope, state) = ((k7 - k6) * weight, (y7 - y6) * weight);
            slopes += slope * slope;
            states += state * state;
        }
        (slopes / states).sqrt()
    }
}
