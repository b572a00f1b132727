//! What reads the counts that leaps change.

use crate::lists::family_and_member;
use crate::program::Routine;
use crate::setup::Setup;

/// What reads the counts that leaps change, directly or through totals, and is not mass action.
#[derive(Default)]
pub struct CodedReaders {
    /// Those of the counts that are read so. All lists are sorted.
    pub species: Vec<u32>,
    pub summands: Vec<u32>,
    pub watches: Vec<u32>,
    pub channels: Vec<u32>,
}

/// The routine of a summand, its member, and the cell of its total.
pub fn summand(setup: &Setup, summand: u32) -> (&Routine, u32, u32) {
    let (number, k) = family_and_member(&setup.derived_readers().total_starts, summand);
    let total = &setup.program.totals[number];
    (&total.summand, k, setup.program.cell_of_sum(total, k))
}

impl CodedReaders {
    pub fn new(setup: &Setup, species: &[u32]) -> Self {
        let (program, mut found) = (&setup.program, Self::default());
        let mut is_read = vec![None; setup.layout.keys.flow as usize];
        let mut read = |found: &mut Self, key: u32| {
            *is_read[key as usize].get_or_insert_with(|| found.add_readers(setup, key))
        };
        for &cell in species {
            let quantity = program.quantity_of(cell);
            let is_picked = program.quantities[quantity].is_picked
                && read(&mut found, setup.layout.keys.quantities + quantity as u32);
            if read(&mut found, cell) || is_picked {
                found.species.push(cell);
            }
        }
        let mut place = 0;
        while let Some(&next) = found.summands.get(place) {
            read(&mut found, summand(setup, next).2);
            place += 1;
        }
        for list in [&mut found.summands, &mut found.watches, &mut found.channels] {
            list.sort_unstable();
            list.dedup();
        }
        found
    }

    /// Tells whether the key has any.
    fn add_readers(&mut self, setup: &Setup, key: u32) -> bool {
        let size = |found: &Self| found.summands.len() + found.watches.len() + found.channels.len();
        let (derived, before) = (setup.derived_readers(), size(self));
        self.summands.extend(derived.summands.of(key));
        self.watches.extend(derived.switches.of(key).iter().chain(derived.conditions.of(key)));
        let readers = setup.readers().of(key).iter();
        self.channels.extend(readers.filter(|&&channel| channel >= setup.program.reactions()));
        size(self) > before
    }
}
