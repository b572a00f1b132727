//! Proposing the groups in proportion to their bounds: from an urn, or by their sums if they are few.

use crate::random::Random;
use crate::selection::{Proposals, Urn};

/// Up to this many, a search costs about as much as a look-up, and a change far less.
const FEW: usize = 12;

#[derive(Default)]
pub struct Few {
    bounds: Vec<f64>,
    /// Of the bounds before each, and then of all.
    sums: [f64; FEW + 1],
}

pub enum Proposer {
    Few(Few),
    Many(Box<Urn>),
}

impl Few {
    /// A group and a height under its bound. A number past the last group is a proposal to reject.
    #[inline(always)]
    pub fn propose(&self, random: &mut Random) -> (u32, f64) {
        let target = random.uniform() * self.sums[FEW];
        let group: u64 = self.sums[1..].iter().map(|&sum| u64::from(sum <= target)).sum();
        (group as u32, target - self.sums[group as usize])
    }
}

impl Proposer {
    pub fn new(bounds: impl ExactSizeIterator<Item = f64>) -> Self {
        if bounds.len() > FEW {
            return Self::Many(Box::new(Urn::filled(bounds)));
        }
        let mut few = Self::Few(Few { bounds: bounds.collect(), ..Few::default() });
        few.sum_up();
        few
    }

    pub fn set_bound(&mut self, group: u32, bound: f64) {
        match self {
            Self::Few(few) => few.bounds[group as usize] = bound,
            Self::Many(urn) => urn.set_bound(group, bound),
        }
    }

    /// Follows any calls of `set_bound`.
    pub fn sum_up(&mut self) {
        match self {
            Self::Few(Few { bounds, sums }) => {
                let mut total = 0.0;
                for (sum, bound) in sums[1..].iter_mut().zip(&*bounds) {
                    total += bound;
                    *sum = total;
                }
                sums[1 + bounds.len()..].fill(total);
            }
            Self::Many(urn) => urn.sum_up(),
        }
    }

    #[inline(always)]
    pub fn rate(&mut self) -> f64 {
        match self {
            Self::Few(few) => few.sums[FEW],
            Self::Many(urn) => urn.rate(),
        }
    }

    #[inline(always)]
    pub fn urn(&mut self) -> Option<&mut Urn> {
        if let Self::Many(urn) = self { Some(urn) } else { None }
    }
}
