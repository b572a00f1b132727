//! The integral of a function next to a singular point.
//!
//! Up to the least distance at which its values can be trusted, it is taken to be a constant plus
//! a power of the distance. From there on it is a power between distances that double.

use std::f64::consts::LN_2;

use super::function::{COARSE, Function, NEIGHBOURHOOD, WIDEST, is_number, spacing};

/// A function that grows as fast as this power of 1 / distance has no finite integral.
const DIVERGENT: f64 = 0.999;
/// Values that change by less than this share as the distance doubles have a finite limit.
const LEVEL: f64 = 0.01;
/// The least width of a gap, and the least distance from a point that lies between two doubles,
/// both in spacings.
const NARROWEST: f64 = 64.0;
const BETWEEN: f64 = 16384.0;
/// A mass that is not worth any care.
const NEGLIGIBLE: f64 = 1e-9;
/// The share by which the masses of two laws, fitted at different distances, may differ.
const AGREEMENT: f64 = 3e-3;

/// `value + rise ((distance / x)^power - 1) / (1 - 2^-power)` at a distance `x`.
#[derive(Clone, Copy)]
struct PowerLaw {
    distance: f64,
    value: f64,
    /// How much greater the value is than at twice the distance.
    rise: f64,
    power: f64,
}

impl PowerLaw {
    /// The law through the values at once, twice and four times a distance.
    fn through(distance: f64, [value, second, third]: [f64; 3]) -> Self {
        let rise = value - second;
        let power = (rise / (second - third)).log2();
        let is_pole = rise / value > LEVEL && power.is_finite();
        Self { distance, value, rise, power: if is_pole { power } else { -1.0 } }
    }

    /// The integral from the point up to a distance.
    fn mass(self, up_to: f64) -> f64 {
        if self.power >= DIVERGENT {
            return f64::INFINITY.copysign(self.value);
        }
        // The power 0 is a logarithm, which a small one stands for.
        let power = if self.power.abs() < 1e-6 { 1e-6 } else { self.power };
        let mean = (self.distance / up_to).powf(power) / (1.0 - power);
        up_to * (self.value - self.rise * (mean - 1.0) / (-power * LN_2).exp_m1())
    }
}

/// One side of a singular point.
pub struct Flank {
    point: f64,
    direction: f64,
    law: PowerLaw,
    /// How far the gap reaches.
    pub width: f64,
    /// The value at the least distance that can be trusted.
    pub nearest: f64,
    pub is_doubtful: bool,
}

impl Flank {
    /// `None` if the point is not isolated on the side of this `direction`, which is 1 or -1.
    pub fn new(function: &mut impl Function, point: f64, direction: f64) -> Option<Self> {
        let spacing = spacing(function, point);
        let trusted = spoiled_distance(function, point, direction, spacing).max(spacing);
        // The very nearest values show the power only if their distances are not rounded.
        let is_exact = !is_number(function.at(point));
        let near = is_exact.then(|| Self::fitted(function, point, direction * trusted)).flatten();
        near.filter(|side| !side.is_doubtful && side.law.power < DIVERGENT)
            .or_else(|| Self::fitted(function, point, direction * trusted.max(BETWEEN * spacing)))
    }

    /// The side whose law goes through the values from an offset on.
    fn fitted(function: &mut impl Function, point: f64, offset: f64) -> Option<Self> {
        let (direction, distance) = (offset.signum(), offset.abs());
        let spacing = spacing(function, point);
        let values = [1.0, 2.0, 4.0, 8.0].map(|k| function.at(point + direction * k * distance));
        let [nearest, a, b, c] = values;
        let law = PowerLaw::through(distance, [nearest, a, b]);
        let other = PowerLaw::through(2.0 * distance, [a, b, c]);
        let mut width = distance.max(NARROWEST * spacing);
        while width < WIDEST * spacing
            && function.at(point + direction * width).abs() * spacing > COARSE
        {
            width *= 2.0;
        }
        let outer = point + direction * width;
        let beyond = function.over(outer.next_down(), outer.next_up());
        if !values.into_iter().chain([beyond.lo, beyond.hi]).all(is_number) {
            return None;
        }
        let [mass, second] = [law, other].map(|law| law.mass(distance));
        let agrees = mass == second
            || (mass - second).abs() <= AGREEMENT * second.abs().min(mass.abs()) + 1e-6;
        let is_slight = values.iter().all(|value| value.abs() * distance < NEGLIGIBLE);
        let law =
            if !agrees && is_slight { PowerLaw { power: -1.0, rise: 0.0, ..law } } else { law };
        Some(Self { point, direction, law, width, nearest, is_doubtful: !agrees && !is_slight })
    }

    /// The integral from the point up to a distance.
    pub fn mass(&self, function: &mut impl Function, up_to: f64) -> f64 {
        let (mut near, mut value) = (self.law.distance, self.law.value);
        let mut mass = self.law.mass(near.min(up_to));
        while near < up_to {
            let far = up_to.min(2.0 * near);
            let next = function.at(self.point + self.direction * far);
            let growth = (far * next / (near * value)).ln();
            mass += if growth.is_finite() {
                near * value * (far / near).ln() * crate::special::exprel(growth)
            } else {
                (far - near) * value.midpoint(next)
            };
            (near, value) = (far, next);
        }
        mass
    }
}

/// The distance within which the error of rounding, growing towards the point, spoils the values,
/// as it does those of `(1 - cos x) / x^2`. It is 0 if there is none.
fn spoiled_distance(function: &mut impl Function, point: f64, direction: f64, spacing: f64) -> f64 {
    let steps = (NEIGHBOURHOOD * function.span() / spacing).log2().ceil();
    let mut look = |distance: f64| {
        let range = function.about(point + direction * distance);
        (range.hi - range.lo, range.magnitude().lo)
    };
    let mut distance = spacing * steps.exp2();
    let (mut last_error, mut last_size) = look(8.0 * distance);
    while distance >= spacing {
        let (error, size) = look(distance);
        // So near the point it may be a pole, whose power needs more digits than a limit does.
        let allowed = if distance <= 16.0 * WIDEST * spacing { 1e-4 } else { 1e-2 };
        let is_growing =
            error >= 4.0 * last_error && (error.is_finite() || last_error > 1e-9 * last_size);
        let matters = error > allowed * size && error * distance > NEGLIGIBLE;
        if is_growing && last_error.is_finite() && matters {
            return 8.0 * distance;
        }
        (last_error, last_size, distance) = (error, size, distance / 8.0);
    }
    0.0
}
