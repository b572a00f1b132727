//! Walker's alias tables for fixed weights, laid end to end in one array.

use std::hint::select_unpredictable;

use super::split;

/// One of the equally likely cells of a table, shared between two payloads.
#[derive(Clone, Copy, Debug)]
#[repr(align(16))]
pub struct AliasCell {
    /// The chance of `own`, out of 2^64.
    threshold: u64,
    own: u32,
    other: u32,
}

/// Working memory for [`append_alias`], to be used again from table to table.
#[derive(Clone, Debug, Default)]
pub struct AliasScratch {
    masses: Vec<u128>,
    light: Vec<usize>,
    heavy: Vec<usize>,
}

/// Appends a table of one cell for each `(weight, payload)`. If all the weights are zero there is
/// no law, and the table must not be drawn from.
pub fn append_alias(cells: &mut Vec<AliasCell>, weighted: &[(f64, u32)], lists: &mut AliasScratch) {
    let start = cells.len();
    cells.extend(weighted.iter().map(|&(_, own)| AliasCell { threshold: 0, own, other: own }));
    let table = &mut cells[start..];

    // Weights become 63-bit integers. A cell holds their sum and an item's mass is its weight
    // times the number of cells, so the masses fill the cells exactly and nothing is left over.
    let largest = weighted.iter().fold(0.0, |largest, &(weight, _)| weight.max(largest));
    let exponent = 63 - libm::frexp(largest).1;
    let AliasScratch { masses, light, heavy } = lists;
    masses.clear();
    masses
        .extend(weighted.iter().map(|&(weight, _)| libm::scalbn(weight, exponent) as u64 as u128));
    let capacity: u128 = masses.iter().sum();
    light.clear();
    heavy.clear();
    for (item, mass) in masses.iter_mut().enumerate() {
        *mass *= table.len() as u128;
        if *mass < capacity { light.push(item) } else { heavy.push(item) }
    }

    let excess_bits = 64u32.saturating_sub(capacity.leading_zeros());
    while let (Some(item), Some(&donor)) = (light.pop(), heavy.last()) {
        let share = (masses[item] >> excess_bits << 64) / (capacity >> excess_bits);
        table[item].threshold = u64::try_from(share).unwrap_or(u64::MAX);
        table[item].other = table[donor].own;
        masses[donor] -= capacity - masses[item];
        if masses[donor] < capacity {
            heavy.pop();
            light.push(donor);
        }
    }
}

/// The payload that 64 random bits draw from the cells of one table.
///
/// # Panics
/// If the table is empty.
pub fn draw_alias(cells: &[AliasCell], bits: u64) -> u32 {
    let (index, fraction) = split(bits, cells.len());
    let cell = cells[index];
    select_unpredictable(fraction < cell.threshold, cell.own, cell.other)
}
