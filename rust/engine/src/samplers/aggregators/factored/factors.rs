//! Keeping the totals, the factors and their bounds up to date as cells change.

use super::bounds::Bounds;
use super::candidates::{Candidate, Candidates, MOST_AHEAD};
use super::dependents::{Dependents, Member};
use super::memo::{Call, Memo};
use super::picks::Pick;
use super::pools::Live;
use super::ranges::Presumed;
use super::tables::Tables;
use super::terms::{Form, Formula, LARGEST_FACTOR, Term};
use crate::arithmetic::is_valid_rate;
use crate::events::{change_summands, keep_totals};
use crate::halt::Outcome;
use crate::program::Routine;
use crate::rates::steady_rate;
use crate::setup::MOST_ASSIGNED;
use crate::world::World;

pub struct Factors {
    pub bounds: Bounds,
    pub candidates: Candidates,
    memo: Memo,
    live: Live,
    picks: [Pick; MOST_AHEAD],
    /// The form that must take over. A rate with a negative or huge factor may be valid as a whole.
    pub due: Option<Form>,
}

impl Factors {
    pub fn new() -> Self {
        let (bounds, candidates) = (Bounds::empty(), Candidates::new());
        Self {
            bounds,
            candidates,
            memo: Memo::new(),
            live: Live::default(),
            picks: [Pick::default(); MOST_AHEAD],
            due: None,
        }
    }

    /// Appends all factors to the cells, and bounds them.
    pub fn start(&mut self, tables: &Tables, world: &mut World) -> Outcome {
        let holds = |one: &Presumed| {
            one.cells.clone().all(|cell| one.range.holds(world.state.cells[cell as usize]))
        };
        if !tables.all.presumed.iter().all(holds) {
            self.due = Some(Form::Bracketed);
            return Ok(());
        }
        keep_totals(world, |number| tables.dependents.is_kept[number]);
        world.state.cells.resize(tables.all.cells.len(), 0.0);
        for &factor in &tables.dependents.all_factors {
            if !tables.all.families[factor.family as usize].is_lazy {
                world.state.cells[factor.cell as usize] = self.value(tables, world, factor)?;
            }
        }
        self.live = Live::new(&tables.all.pools, &mut world.state.cells);
        self.bounds = Bounds::new(tables, world.setup, &world.state.cells);
        Ok(())
    }

    #[inline(always)]
    fn value(&mut self, tables: &Tables, world: &mut World, factor: Member) -> Outcome<f64> {
        match self.memo.get(&factor.call, &world.state.cells) {
            Some(value) => Ok(value),
            None => self.compute(tables, world, factor),
        }
    }

    /// The next candidate and, if there are `POOLS`, its pick.
    #[inline(always)]
    pub fn next<const POOLS: bool>(
        &mut self,
        tables: &Tables,
        world: &mut World,
    ) -> Outcome<(&Candidate, &Pick)> {
        if self.candidates.is_spent() {
            self.candidates.draw::<POOLS>(tables, &mut self.bounds, world);
            if POOLS {
                self.pick_all(tables, &world.state.cells);
            }
        }
        let next = self.candidates.advance();
        if POOLS
            && !self.picks[next].holds(&self.live, &self.candidates.ahead[next], &world.state.cells)
        {
            self.pick_again(tables, world, next)?;
        }
        Ok((&self.candidates.ahead[next], &self.picks[next]))
    }

    #[inline(never)]
    fn pick_all(&mut self, tables: &Tables, cells: &[f64]) {
        let candidates = self.candidates.drawn();
        let (picks, mut is_any_lazy) = (&mut self.picks[..candidates.len()], false);
        for (pick, candidate) in picks.iter_mut().zip(candidates) {
            pick.scale = self.bounds.spans[candidate.group as usize].scale;
            pick.choose(tables, &self.live, candidate);
            is_any_lazy |= pick.is_lazy;
        }
        for pick in &mut *picks {
            pick.read_term(tables, cells);
        }
        if is_any_lazy {
            for pick in picks.iter_mut().filter(|pick| pick.is_lazy) {
                pick.recall(tables, &self.memo, cells);
            }
        }
    }

    #[inline(never)]
    fn pick_again(&mut self, tables: &Tables, world: &mut World, next: usize) -> Outcome {
        let pick = &mut self.picks[next];
        pick.choose(tables, &self.live, &self.candidates.ahead[next]);
        pick.read_term(tables, &world.state.cells);
        if let Pick { is_lazy: true, cells: [own, _], .. } = *pick {
            let value = self.value(tables, world, *tables.factor(own))?;
            self.picks[next].include(value);
        }
        Ok(())
    }

    /// The group and the term to blame for the rejection of the last candidate, unless that has met a
    /// live entry of a pool, under the pool's bound.
    pub fn culprit(&self, tables: &Tables, cells: &[f64]) -> Option<(u32, u32)> {
        let last = self.candidates.last();
        let (candidate, pick) = (&self.candidates.ahead[last], &self.picks[last]);
        let first = tables.all.groups[candidate.group as usize].first;
        let Term { own, channel, .. } = tables.all.terms[first as usize];
        let Some(pool) = tables.all.pools.of(channel) else {
            return Some((
                candidate.group,
                if tables.has_pools() { pick.term } else { candidate.place },
            ));
        };
        let is_within = f64::from(candidate.place - pool.first) < cells[own as usize]
            && candidate.height < pick.scale * candidate.shared(cells);
        (!is_within).then_some((candidate.group, first))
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
                self.due = Some(Form::Whole);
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
    pub fn follow<const POOLS: bool>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        cell: u32,
        value: f64,
    ) {
        let Self { bounds, candidates, live, .. } = self;
        if (!POOLS || tables.has_brackets)
            && bounds.brackets[cell as usize].is_left_by(value)
            && bounds.lay(tables, cell, value)
        {
            candidates.discard();
        }
        if POOLS {
            live.follow(&tables.all.pools, (cell, value), |pool, count| {
                world.state.cells[pool as usize] = count;
                if bounds.must_lay_pool(pool, count) && bounds.lay(tables, pool, count) {
                    candidates.discard();
                }
            });
        }
    }

    /// Brings the factors up to date that are stored for a key.
    #[inline(always)]
    pub fn renew<const POOLS: bool>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        key: u32,
        factors: &[Member],
    ) -> Outcome {
        for factor in factors.iter().map(|factor| factor.shifted(key)) {
            let value = self.value(tables, world, factor)?;
            world.state.cells[factor.cell as usize] = value;
            self.follow::<POOLS>(tables, world, factor.cell, value);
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
                change_summands(
                    world,
                    summand.family as usize,
                    [(number, summand.cell, last.1)].into_iter(),
                );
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
        for total in &tables.dependents.multiples {
            for &cell in cells {
                total.follow(world, cell);
            }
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
