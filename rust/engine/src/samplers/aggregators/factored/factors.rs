//! Keeping the totals, the factors and their bounds up to date as cells change.

use super::bounds::Bounds;
use super::candidates::Candidates;
use super::dependents::{Dependents, Member};
use super::memo::{Call, Memo};
use super::tables::Tables;
use super::terms::{Formula, LARGEST_FACTOR};
use crate::arithmetic::is_valid_rate;
use crate::events::{change_summand, keep_totals};
use crate::halt::Outcome;
use crate::program::Routine;
use crate::rates::steady_rate;
use crate::setup::MOST_ASSIGNED;
use crate::world::World;

pub struct Factors {
    pub bounds: Bounds,
    pub candidates: Candidates,
    memo: Memo,
    /// Whether a factor has come out negative or huge. Its rate may still be valid, as a whole.
    pub must_unsplit: bool,
}

impl Factors {
    pub fn new() -> Self {
        let (bounds, candidates) = (Bounds::empty(), Candidates::new());
        Self { bounds, candidates, memo: Memo::new(), must_unsplit: false }
    }

    /// Appends all factors to the cells, and bounds them.
    pub fn start(&mut self, tables: &Tables, world: &mut World) -> Outcome {
        keep_totals(world, |number| tables.dependents.is_kept[number]);
        world.state.cells.resize(tables.all.cells.len(), 0.0);
        for &factor in &tables.dependents.all_factors {
            let known = self.memo.get(&factor.call, &world.state.cells);
            let value = known.map_or_else(|| self.compute(tables, world, factor), Ok)?;
            world.state.cells[factor.cell as usize] = value;
        }
        self.bounds = Bounds::new(tables, world.setup, &world.state.cells);
        Ok(())
    }

    /// Computes a factor that is not remembered.
    #[inline(never)]
    fn compute(&mut self, tables: &Tables, world: &mut World, factor: Member) -> Outcome<f64> {
        let (family, time) = (&tables.all.families[factor.family as usize], world.state.time);
        let member = factor.cell - family.first;
        let value = world.value(family.formula.routine(world.program), member, time);
        match family.formula {
            Formula::Rate(_) if family.is_plain && is_valid_rate(value) => {}
            Formula::Rate(process) => {
                let first = world.program.processes[process as usize].first;
                return steady_rate(world, first + member);
            }
            Formula::Factor(_) if (0.0..LARGEST_FACTOR).contains(&value) => {}
            Formula::Factor(_) => {
                self.must_unsplit = true;
                return Ok(0.0);
            }
        }
        self.memo.set(&factor.call, &world.state.cells, value);
        Ok(value)
    }

    #[inline(never)]
    fn remember(&mut self, world: &mut World, routine: &Routine, member: u32, call: &Call) -> f64 {
        let value = world.value(routine, member, world.state.time);
        self.memo.set(call, &world.state.cells, value);
        value
    }

    /// Follows a new value of a cell, which may be a factor.
    #[inline(always)]
    pub fn bracket(&mut self, tables: &Tables, cell: u32, value: f64) {
        if self.bounds.brackets[cell as usize].is_left_by(value)
            && self.bounds.lay(tables, cell, value)
        {
            self.candidates.discard();
        }
    }

    /// Brings the factors up to date that are stored for a key.
    #[inline(always)]
    pub fn renew(
        &mut self,
        tables: &Tables,
        world: &mut World,
        key: u32,
        factors: &[Member],
    ) -> Outcome {
        for factor in factors.iter().map(|factor| factor.shifted(key)) {
            let value = match self.memo.get(&factor.call, &world.state.cells) {
                Some(value) => value,
                None => self.compute(tables, world, factor)?,
            };
            world.state.cells[factor.cell as usize] = value;
            self.bracket(tables, factor.cell, value);
        }
        Ok(())
    }

    /// Brings the totals that read some cells up to date.
    #[inline(always)]
    fn renew_totals(&mut self, tables: &Tables, world: &mut World, cells: &[u32]) {
        let Dependents { summands, first_summands, .. } = &tables.dependents;
        for &cell in cells {
            // The edges out of a node mostly have one summand.
            let mut last = (Call::UNREMEMBERED, 0.0);
            for summand in summands.of(cell) {
                let number = summand.number.wrapping_add(first_summands[cell as usize]);
                let summand = summand.shifted(cell);
                if summand.call != last.0 || !summand.call.is_remembered() {
                    let value =
                        self.memo.get(&summand.call, &world.state.cells).unwrap_or_else(|| {
                            let routine = &world.program.totals[summand.family as usize].summand;
                            self.remember(world, routine, number, &summand.call)
                        });
                    last = (summand.call, value);
                }
                change_summand(world, summand.family as usize, number, summand.cell, last.1);
            }
        }
    }

    /// Whether a watch that reads a cell would now have another value.
    #[inline(always)]
    fn is_changed_by(&mut self, tables: &Tables, world: &mut World, cell: u32) -> bool {
        tables.dependents.watches.of(cell).iter().map(|member| member.shifted(cell)).any(|member| {
            let value = self.memo.get(&member.call, &world.state.cells).unwrap_or_else(|| {
                let watch = &world.program.watches[member.family as usize];
                self.remember(world, &watch.value, member.cell - watch.first_cell, &member.call)
            });
            value != world.state.cells[member.cell as usize]
        })
    }

    /// Assigns to some cells, and brings their totals up to date.
    #[inline(always)]
    fn assign(&mut self, tables: &Tables, world: &mut World, cells: &[u32], values: &[f64]) {
        for (&cell, &value) in cells.iter().zip(values) {
            world.state.cells[cell as usize] = value;
        }
        if !tables.dependents.summands.is_empty() {
            self.renew_totals(tables, world, cells);
        }
    }

    /// Assigns to some cells, unless a watch would change. Then it leaves them as they were.
    #[inline(always)]
    pub fn try_assign(
        &mut self,
        tables: &Tables,
        world: &mut World,
        cells: &[u32],
        values: &[f64],
    ) -> bool {
        let mut old = [0.0; MOST_ASSIGNED];
        if tables.dependents.watches.is_empty() {
            self.assign(tables, world, cells, values);
            return true;
        }
        old.iter_mut().zip(cells).for_each(|(old, &cell)| *old = world.state.cells[cell as usize]);
        self.assign(tables, world, cells, values);
        let has_changed = cells.iter().any(|&cell| {
            self.is_changed_by(tables, world, cell)
                || tables.dependents.sums(cell).any(|sum| self.is_changed_by(tables, world, sum))
        });
        if has_changed {
            self.assign(tables, world, cells, &old);
        }
        !has_changed
    }
}
