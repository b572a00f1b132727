//! What a run hands on to the run that continues it.

use super::mother::Mother;
use super::offspring::Parent;
use super::plan::Plan;
use crate::eval::as_index;
use crate::program::Program;
use crate::world::LARGEST_RATE;

/// The numbers in the row of a mother that come before its marks.
const FIELDS: usize = 5;

/// All that the events of a run have yet to bear, however far beyond its end.
///
/// A run under `branching` leaves this in `World::unborn`, whatever ended it, and the run that
/// resumes it finds it there. These events then have the parent -1.
///
/// No other method can use it, and `branching` cannot go on from the history terms that another
/// method has left: a run is continued by the method that began it.
#[derive(Clone, Debug, Default)]
pub struct Progeny {
    /// The children that are drawn, in no order.
    pub time: Vec<f64>,
    pub channel: Vec<u32>,
    /// A row for each event or baseline that draws its children one at a time and may have more:
    /// the kernel's number, the event's time and member, the kernel's factor, the age up to which
    /// children are drawn, and the program's marks.
    pub mothers: Vec<f64>,
}

impl Progeny {
    pub(super) fn with_capacity(children: usize) -> Self {
        let (time, channel) = (Vec::with_capacity(children), Vec::with_capacity(children));
        Self { time, channel, mothers: Vec::new() }
    }

    pub(super) fn add_mother(&mut self, mother: &Mother) {
        let Mother { brood, origin, member, scale, window, .. } = *mother;
        self.mothers.extend([brood as f64, origin, member.into(), scale, window.from]);
        self.mothers.extend(&mother.marks);
    }

    /// The mothers, if all of it could have come from a run of this plan that ended at `now`.
    pub(super) fn checked_mothers(
        &self,
        plan: &Plan,
        program: &Program,
        now: f64,
    ) -> Option<Vec<Mother>> {
        let length = FIELDS + program.marks.len();
        let fits = self.time.len() == self.channel.len()
            && self.time.iter().all(|&time| time >= now)
            && self.channel.iter().all(|&channel| channel < program.rates())
            && self.mothers.len().is_multiple_of(length);
        let mother = |row: &[f64]| {
            let (&[brood, time, member, scale, age], marks) = row.split_first_chunk::<FIELDS>()?;
            let brood = as_index(brood, plan.broods.len())?;
            let member = as_index(member, plan.broods[brood].links.sources as usize)?;
            let is_fertile = plan.broods[brood].scales.of(member) > 0.0 && scale > 0.0;
            let event = Parent { time, member: member as u32, number: -1 };
            (is_fertile && scale < LARGEST_RATE && time.is_finite() && age.is_finite())
                .then(|| Mother::new(brood, event, marks.to_vec(), scale, age))
        };
        fits.then(|| self.mothers.chunks(length).map(mother).collect())?
    }
}
