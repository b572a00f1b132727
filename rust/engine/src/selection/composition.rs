//! The composition-rejection table of Slepoy, Thompson and Plimpton (2008).
//!
//! Weights are grouped by binary exponent. A pick walks down the occupied groups from the largest
//! exponent, and then draws members of one group until it accepts one, which it does at least
//! half of the time. The weights of a group are whole multiples of one unit, so their sum is kept
//! as an integer and never drifts.

use std::hint::select_unpredictable;

use super::{MAGNIFIER, RunningSum, Selection, TINY, split};
use crate::random::Random;

const FRACTION_BITS: u32 = 52;
/// Recomputing the total costs only a walk over the groups, so it can be held this close.
const TOLERANCE: f64 = 2e-13;

/// The `level` for which a positive weight with these bits is in `[2^(level-1), 2^level)` times
/// the least subnormal.
fn level(bits: u64) -> u32 {
    match (bits >> FRACTION_BITS) as u32 {
        0 => u64::BITS - bits.leading_zeros(),
        exponent => exponent + FRACTION_BITS,
    }
}

#[derive(Clone, Debug)]
struct Group {
    members: Vec<u32>,
    /// The sum of the members' weights, in units.
    units: u128,
    unit: f64,
    /// The bits of a member's weight, less this, are its number of units.
    offset: u64,
    /// A member's units, shifted up by this, are its chance of acceptance out of 2^64.
    shift: u32,
}

impl Group {
    fn new(level: u32) -> Self {
        let digits = level.min(FRACTION_BITS + 1);
        Self {
            members: Vec::new(),
            units: 0,
            unit: libm::scalbn(f64::from_bits(1), (level - digits) as i32),
            offset: u64::from(level - digits) << FRACTION_BITS,
            shift: u64::BITS - digits,
        }
    }

    fn mass(&self) -> f64 {
        // In two parts, which convert exactly and in one instruction each: `units` < 2^85.
        let (high, low) = ((self.units >> 32) as i64, self.units as u32);
        (high as f64 * (1u64 << 32) as f64 + f64::from(low)) * self.unit
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Entry {
    /// The bits of the weight.
    bits: u64,
    /// The position among its group's members.
    slot: u32,
}

/// Weights that are set and picked in constant time.
#[derive(Clone, Debug)]
pub struct Composition {
    entries: Vec<Entry>,
    /// The groups from level `top` downwards, as far as weights have ever reached.
    groups: Vec<Group>,
    top: u32,
    /// A bit for each group, set if it has members.
    occupied: Vec<u64>,
    total: RunningSum,
}

impl Selection for Composition {
    fn new(size: usize) -> Self {
        let (entries, total) = (vec![Entry::default(); size], RunningSum::default());
        Self { entries, groups: Vec::new(), top: 0, occupied: Vec::new(), total }
    }

    fn set(&mut self, index: u32, weight: f64) {
        debug_assert!(weight >= 0.0);
        // Without the sign of -0.0.
        let new = weight.abs().to_bits();
        let old = std::mem::replace(&mut self.entries[index as usize].bits, new);
        self.total.change(f64::from_bits(old), weight);
        if (old ^ new) >> FRACTION_BITS == 0 && new >> FRACTION_BITS != 0 {
            let group = &mut self.groups[(self.top - level(new)) as usize];
            group.units = group.units.wrapping_add_signed(i128::from(new as i64 - old as i64));
        } else {
            self.regroup(index, old, new);
        }
    }

    fn weight(&self, index: u32) -> f64 {
        f64::from_bits(self.entries[index as usize].bits)
    }

    fn total(&mut self) -> f64 {
        if self.total.may_err_by(TOLERANCE) {
            self.recompute_total();
        }
        self.total.value()
    }

    fn pick(&mut self, random: &mut Random) -> u32 {
        let total = self.total();
        let scale = if total < TINY { MAGNIFIER } else { 1.0 };
        let mut target = random.uniform() * (total * scale);
        let group = self.walk(|group| {
            target -= group.mass() * scale;
            target < 0.0
        });
        let group = group.expect("a pick needs a positive weight");
        let mut propose = || {
            let (slot, fraction) = split(random.bits(), group.members.len());
            let index = group.members[slot];
            (index, fraction < (self.entries[index as usize].bits - group.offset) << group.shift)
        };
        // Two proposals at a time make the branch predictable, and overlap their cache misses.
        loop {
            let ((first, first_accepted), (second, second_accepted)) = (propose(), propose());
            if first_accepted | second_accepted {
                return select_unpredictable(first_accepted, first, second);
            }
        }
    }
}

impl Composition {
    fn regroup(&mut self, index: u32, old: u64, new: u64) {
        if old != 0 {
            let rank = (self.top - level(old)) as usize;
            let group = &mut self.groups[rank];
            let slot = self.entries[index as usize].slot;
            self.entries[group.members[group.members.len() - 1] as usize].slot = slot;
            group.members.swap_remove(slot as usize);
            group.units -= u128::from(old - group.offset);
            self.occupied[rank / 64] ^= u64::from(group.members.is_empty()) << (rank % 64);
        }
        if new != 0 {
            if self.top.wrapping_sub(level(new)) as usize >= self.groups.len() {
                self.extend_to(level(new));
            }
            let rank = (self.top - level(new)) as usize;
            let group = &mut self.groups[rank];
            self.entries[index as usize].slot = group.members.len() as u32;
            group.members.push(index);
            group.units += u128::from(new - group.offset);
            self.occupied[rank / 64] |= 1 << (rank % 64);
        }
    }

    #[cold]
    fn extend_to(&mut self, level: u32) {
        if self.groups.is_empty() {
            self.top = level;
        }
        let bottom = self.top + 1 - self.groups.len() as u32;
        self.groups.extend((level..bottom).rev().map(Group::new));
        self.groups.splice(..0, (self.top + 1..=level).rev().map(Group::new));
        self.top = self.top.max(level);
        let mark = |bits: u64, group: &Group| bits << 1 | u64::from(!group.members.is_empty());
        self.occupied.clear();
        self.occupied.extend(self.groups.chunks(64).map(|word| word.iter().rev().fold(0, mark)));
    }

    /// Visits the occupied groups from the top, and returns the one that `stop` accepts or else
    /// the last.
    fn walk(&self, mut stop: impl FnMut(&Group) -> bool) -> Option<&Group> {
        let mut last = None;
        for (word, &(mut bits)) in self.occupied.iter().enumerate() {
            while bits != 0 {
                let group = &self.groups[64 * word + bits.trailing_zeros() as usize];
                last = Some(group);
                if stop(group) {
                    return last;
                }
                bits &= bits - 1;
            }
        }
        last
    }

    #[cold]
    fn recompute_total(&mut self) {
        let mut exact = 0.0;
        self.walk(|group| {
            exact += group.mass();
            false
        });
        self.total.reset(exact);
    }
}
