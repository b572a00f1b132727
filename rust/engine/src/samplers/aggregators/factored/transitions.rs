//! The assignments of the events that the loop fires, each with the factors that read it.

use std::hash::{Hash, Hasher};
use std::iter::repeat_n;

use super::dependents::Dependents;
use super::patterns::{Patterns, Relative};
use super::terms::Terms;
use crate::lists::Lists;
use crate::setup::{Assigned, Setup, each_assigned};

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Write {
    pub assigned: Assigned,
    /// The factors that read the cell, as a place among their patterns.
    pub readers: [u32; 2],
}

/// None is NaN.
impl Eq for Write {}

impl Hash for Write {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Assigned { offset, source, cell, .. } = self.assigned;
        (offset as i64, source, cell, self.readers).hash(hasher);
    }
}

impl Relative for Write {
    fn less(mut self, key: u32) -> Self {
        let Assigned { source, cell, .. } = &mut self.assigned;
        (*source, *cell) = (source.wrapping_sub(key), cell.wrapping_sub(key));
        self
    }
}

/// All channels have equally many writes, so that applying them takes no branch. A short list
/// repeats a write. An event that is left to the world has one that is not valid.
pub struct Transitions {
    pub writes: Patterns<Write>,
    pub width: usize,
    /// For each process that has rates, why some of its events are left to the world.
    pub causes: Vec<Option<&'static str>>,
}

const TOO_GENERAL: &str = "it does more than set, copy, negate or add constants to a few elements";
const WATCHED: &str = "a clock, a condition of time or a changing index reads what it changes";

/// Gives cell 0 a value, which is valid if it is not negative.
fn of_first_cell(offset: f64) -> Write {
    Write { assigned: Assigned { offset, most: 1.0, ..Assigned::default() }, readers: [0; 2] }
}

impl Transitions {
    pub fn new(setup: &Setup, terms: &Terms, dependents: &Dependents) -> Self {
        let (program, mut registers) = (&*setup.program, setup.registers.clone());
        let (mut lists, mut causes, mut width) = (Lists::default(), Vec::new(), 1);
        let is_watched = |one: &Assigned| dependents.is_watched[one.cell as usize];
        let write = |&assigned: &Assigned| {
            let Assigned { least, most, cell, .. } = assigned;
            let (least, most) = terms.range_of(cell).map_or((least, most), |x| (x.lo, x.hi));
            Write {
                assigned: Assigned { least, most, ..assigned },
                readers: dependents.factors.place(cell),
            }
        };
        for process in program.processes.iter().take_while(|x| x.first < program.rates()) {
            let flows = program.has_flows().then_some("the model has a flow");
            let (of_all, mut cause) = (flows.or(process.what_follows()), None);
            each_assigned(
                &mut setup.evaluator(&mut registers),
                setup,
                (process, u32::MAX),
                |all| {
                    let own = all.map_or(Some(TOO_GENERAL), |all| {
                        all.iter().any(is_watched).then_some(WATCHED)
                    });
                    match (of_all.or(own), all) {
                        (None, Some(all)) => {
                            width = width.max(all.len());
                            lists.push(all.iter().map(write));
                        }
                        (found, _) => {
                            cause = found;
                            lists.push([of_first_cell(-1.0)]);
                        }
                    }
                },
            );
            causes.push(cause);
        }
        let writes = Patterns::new((0..program.rates()).map(|channel| {
            let own = lists.of(channel);
            let filler =
                own.first().map_or(of_first_cell(1.0), |&x| Write { readers: [0; 2], ..x });
            own.iter().copied().chain(repeat_n(filler, width - own.len()))
        }));
        Self { writes, width, causes }
    }
}
