//! What happens at times that are known before a run: triggers, and the contacts of a graph.

use serde::Deserialize;

use super::blob::Blob;
use super::routine::Routine;

/// The times of a trigger.
#[derive(Debug, Default, Deserialize)]
pub struct Timetable {
    pub at: Blob<f64>,
    /// Outputs the times in place of `at`, in any order, if parameters decide them.
    pub computed: Option<Routine>,
    /// Whether each time is for one member. If not, all members fire at each.
    pub by_member: bool,
    /// The member of each time in `at`, if so.
    pub members: Blob<u32>,
    /// The register of each mark that is given, and its value at each time in `at`.
    pub marks: Vec<(u32, Blob<f64>)>,
}

impl Timetable {
    pub fn is_empty(&self) -> bool {
        self.at.is_empty() && self.computed.is_none()
    }
}

/// A cell for each edge of a graph, which is 1 during a contact and else 0.
#[derive(Debug, Deserialize)]
pub struct Contacts {
    pub first_cell: u32,
    pub size: u32,
    /// When a contact starts or ends, and on which edge. The two alternate on each edge.
    pub at: Blob<f64>,
    pub edges: Blob<u32>,
}
