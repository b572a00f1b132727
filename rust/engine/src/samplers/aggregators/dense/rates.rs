//! The rates of one run, side by side in vectors. Each is a constant times two factors, and an
//! event adds to the factors directly, so that no count has to be looked up.

use super::BLOCK;
use super::network::Network;
use crate::world::World;

/// What each reaction adds to the two factors of every rate.
#[repr(align(32))]
pub struct Shifts<const N: usize>([[[f64; N]; 2]; N]);

impl<const N: usize> Shifts<N> {
    pub fn new(network: &Network) -> Self {
        let mut shifts = [[[0.0; N]; 2]; N];
        for (reaction, [firsts, seconds]) in (0..).zip(&mut shifts) {
            for change in network.changes.of(reaction) {
                for (k, &[first, second]) in network.factors.iter().enumerate() {
                    firsts[k] += if first == change.cell { change.by } else { 0.0 };
                    seconds[k] += if second == change.cell { change.by } else { 0.0 };
                }
            }
        }
        Self(shifts)
    }
}

/// Those beyond the last reaction are 0.
#[repr(align(32))]
pub struct Rates<const N: usize> {
    constants: [f64; N],
    firsts: [f64; N],
    seconds: [f64; N],
    values: [f64; N],
}

impl<const N: usize> Rates<N> {
    pub const ZERO: Self =
        Self { constants: [0.0; N], firsts: [0.0; N], seconds: [0.0; N], values: [0.0; N] };

    #[inline(always)]
    pub fn read(&mut self, world: &World) {
        for (k, propensity) in world.setup.propensities.iter().enumerate().take(N) {
            self.constants[k] = propensity.constant;
            self.firsts[k] = world.state.cells[propensity.first as usize];
            self.seconds[k] = world.state.cells[propensity.second as usize] - propensity.less;
            self.values[k] = self.constants[k] * self.firsts[k] * self.seconds[k];
        }
    }

    #[inline(always)]
    pub fn follow(&mut self, shifts: &Shifts<N>, reaction: usize) {
        let [firsts, seconds] = shifts.0[reaction];
        for k in 0..N {
            self.firsts[k] += firsts[k];
            self.seconds[k] += seconds[k];
            self.values[k] = self.constants[k] * self.firsts[k] * self.seconds[k];
        }
    }

    /// For each rate, the sum up to it. A rate of 0 has just the sum of the one before.
    #[inline(always)]
    pub fn sums(&self) -> [f64; N] {
        let (mut sums, mut total) = ([0.0; N], 0.0);
        for block in 0..N.div_ceil(BLOCK) {
            let (before, mut partial) = (total, 0.0);
            for place in 0..BLOCK.min(N) {
                let k = BLOCK * block + place;
                partial = if place == 0 { self.values[k] } else { partial + self.values[k] };
                total = if block == 0 { partial } else { before + partial };
                sums[k] = total;
            }
        }
        sums
    }
}
