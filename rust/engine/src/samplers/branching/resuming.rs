//! What a run hands on to the run that continues it.

use super::tables::ClusterTables;
use super::thinned_parent::{Parent, ThinnedParent};
use crate::arithmetic::{LARGEST_RATE, as_index};
use crate::program::Program;
use crate::state::PendingOffspring;

/// The numbers in the row of a parent that come before its marks.
const FIELDS: usize = 5;

impl PendingOffspring {
    pub fn add_parent(&mut self, parent: &ThinnedParent) {
        let ThinnedParent { kernel, origin, member, scale, window, .. } = *parent;
        self.parents.extend([kernel as f64, origin, member.into(), scale, window.from]);
        self.parents.extend(&parent.marks);
    }

    /// The thinned parents, if all of it could have come from a run of these tables that ended at `now`.
    pub fn checked_parents(
        &self,
        tables: &ClusterTables,
        program: &Program,
        now: f64,
    ) -> Option<Vec<ThinnedParent>> {
        let length = FIELDS + program.marks.len();
        let fits = self.time.len() == self.channel.len()
            && self.time.iter().all(|&time| time >= now)
            && self.channel.iter().all(|&channel| channel < program.rates())
            && self.parents.len().is_multiple_of(length);
        let parent = |row: &[f64]| {
            let (&[kernel, time, member, scale, age], marks) = row.split_first_chunk::<FIELDS>()?;
            let kernel = as_index(kernel, tables.kernels.len())?;
            let member = as_index(member, tables.kernels[kernel].links.sources as usize)?;
            let has_children = tables.kernels[kernel].scales.of(member) > 0.0 && scale > 0.0;
            let event = Parent { time, member: member as u32, number: -1 };
            (has_children && scale < LARGEST_RATE && time.is_finite() && age.is_finite())
                .then(|| ThinnedParent::new(kernel, event, marks.to_vec(), scale, age))
        };
        fits.then(|| self.parents.chunks(length).map(parent).collect())?
    }
}
