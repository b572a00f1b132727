//! The sampler. It saves and checks the limits without leaving its loop, so neither bears on the path.

use std::sync::Arc;

use super::bounds::{Bounds, SAMPLING};
use super::candidates::Candidates;
use super::dependents::{Dependents, Member};
use super::memo::Memo;
use super::tables::Tables;
use super::terms::{Formula, LARGEST_FACTOR};
use super::transitions::Write;
use crate::arithmetic::is_valid_rate;
use crate::events::{change_summand, keep_totals};
use crate::halt::Outcome;
use crate::rates::steady_rate;
use crate::recording::{count_event, move_to};
use crate::samplers::sampler::Sampler;
use crate::setup::MOST_ASSIGNED;
use crate::world::World;

pub struct Factored {
    tables: Arc<Tables>,
    bounds: Bounds,
    candidates: Candidates,
    memo: Memo,
    /// The time of the last candidate.
    now: f64,
    /// The rejections until the next is blamed.
    countdown: u32,
    /// Whether a factor has come out negative or huge. Its rate may still be valid, as a whole.
    must_unsplit: bool,
    /// What `fire_many` has found to be next.
    held: Option<Option<(f64, u32)>>,
}

impl Factored {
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
    fn compute_summand(&mut self, world: &mut World, summand: Member) -> f64 {
        let routine = &world.program.totals[summand.family as usize].summand;
        let value = world.value(routine, summand.number, world.state.time);
        self.memo.set(&summand.call, &world.state.cells, value);
        value
    }

    /// Follows a new value of a cell, which may be a factor.
    #[inline(always)]
    fn bracket(&mut self, tables: &Tables, cell: u32, value: f64) {
        if self.bounds.brackets[cell as usize].is_left_by(value)
            && self.bounds.lay(tables, cell, value)
        {
            self.candidates.discard();
        }
    }

    /// Brings the factors up to date that are stored for a key.
    #[inline(always)]
    fn renew(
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

    /// The next accepted candidate, if it comes by the horizon.
    #[inline(always)]
    fn accept(&mut self, tables: &Tables, world: &mut World, horizon: f64) -> Outcome<Option<u32>> {
        loop {
            let (mut now, mut countdown) = (self.now, self.countdown);
            let (candidate, is_accepted) = loop {
                let candidate = self.candidates.next(tables, &mut self.bounds, world);
                now += candidate.wait;
                if now > horizon || candidate.is_accepted(&world.state.cells) {
                    break (candidate, true);
                }
                countdown -= 1;
                if countdown == 0 {
                    break (candidate, false);
                }
            };
            world.record.stats.rejected += u64::from(self.countdown - countdown);
            (self.now, self.countdown) = (now.min(horizon), countdown);
            if is_accepted {
                return Ok((now <= horizon).then_some(candidate.channel));
            }
            self.bounds.blame(tables, &world.state.cells, candidate.group, candidate.term);
            self.countdown = SAMPLING;
            world.work()?;
        }
    }

    /// Brings the totals that read some cells up to date, and the factors that read those.
    #[inline(always)]
    fn renew_totals(&mut self, tables: &Tables, world: &mut World, cells: &[u32]) -> Outcome {
        let Dependents { summands, first_summands, factors, .. } = &tables.dependents;
        for &cell in cells {
            for summand in summands.of(cell) {
                let number = summand.number.wrapping_add(first_summands[cell as usize]);
                let summand = Member { number, ..summand.shifted(cell) };
                let value = (self.memo.get(&summand.call, &world.state.cells))
                    .unwrap_or_else(|| self.compute_summand(world, summand));
                change_summand(world, summand.family as usize, number, summand.cell, value);
            }
        }
        for &cell in cells {
            for sum in summands.of(cell).iter().map(|summand| summand.cell.wrapping_add(cell)) {
                self.renew(tables, world, sum, factors.of(sum))?;
            }
        }
        Ok(())
    }

    /// Fires events up to one that is left to the world, unless the rates must be unsplit first.
    /// It is compiled for a `WIDTH` of writes, or with 0 for any.
    #[inline(never)]
    fn fire_up_to<const WIDTH: usize>(
        &mut self,
        tables: &Tables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome {
        let width = if WIDTH > 0 { WIDTH } else { tables.transitions.width.min(MOST_ASSIGNED) };
        let Dependents { factors, summands, .. } = &tables.dependents;
        let (mut cells, mut values) = ([0; MOST_ASSIGNED], [0.0; MOST_ASSIGNED]);
        while !self.must_unsplit {
            let Some(channel) = self.accept(tables, world, horizon)? else {
                self.held = Some(None);
                break;
            };
            let (writes, mut is_valid) = (&tables.transitions.writes.of(channel)[..width], true);
            for (k, Write { assigned, .. }) in writes.iter().enumerate() {
                let source = world.state.cells[assigned.source.wrapping_add(channel) as usize];
                let (value, may_assign) = assigned.value(source);
                (cells[k], values[k]) = (assigned.cell.wrapping_add(channel), value);
                is_valid &= may_assign;
            }
            if !is_valid {
                self.held = Some(Some((self.now, channel)));
                break;
            }
            move_to(world, self.now)?;
            world.record.add(self.now, channel);
            for (&cell, &value) in cells[..width].iter().zip(&values) {
                world.state.cells[cell as usize] = value;
                self.bracket(tables, cell, value);
            }
            count_event(world)?;
            if !summands.is_empty() {
                self.renew_totals(tables, world, &cells[..width])?;
            }
            if !factors.is_empty() {
                for (write, &cell) in writes.iter().zip(&cells) {
                    self.renew(tables, world, cell, factors.at(write.readers))?;
                }
            }
        }
        Ok(())
    }

    fn unsplit_if_due(&mut self, world: &mut World) -> Outcome {
        if !std::mem::take(&mut self.must_unsplit) {
            return Ok(());
        }
        (self.tables, self.candidates) = (Tables::unsplit(world.setup), Candidates::new());
        self.memo = Memo::new();
        self.start(world)
    }
}

impl Sampler for Factored {
    const CHOOSES_TOTALS: bool = true;

    fn new(world: &mut World) -> Self {
        Self {
            tables: Tables::of(world.setup).expect("the model has factors"),
            bounds: Bounds::empty(),
            candidates: Candidates::new(),
            memo: Memo::new(),
            now: world.state.time,
            countdown: SAMPLING,
            must_unsplit: false,
            held: None,
        }
    }

    fn start(&mut self, world: &mut World) -> Outcome {
        let tables = self.tables.clone();
        keep_totals(world, |number| tables.dependents.is_kept[number]);
        world.state.cells.resize(tables.all.cells.len(), 0.0);
        for &factor in &tables.dependents.all_factors {
            let known = self.memo.get(&factor.call, &world.state.cells);
            let value = known.map_or_else(|| self.compute(&tables, world, factor), Ok)?;
            world.state.cells[factor.cell as usize] = value;
        }
        self.bounds = Bounds::new(&tables, world.setup, &world.state.cells);
        self.unsplit_if_due(world)
    }

    fn next(&mut self, world: &mut World, horizon: f64) -> Outcome<Option<(f64, u32)>> {
        if let Some(held) = self.held.take() {
            return Ok(held);
        }
        let channel = self.accept(&self.tables.clone(), world, horizon.min(f64::MAX))?;
        Ok(channel.map(|channel| (self.now, channel)))
    }

    fn update(&mut self, world: &mut World, _: Option<u32>) -> Outcome {
        let tables = self.tables.clone();
        self.now = world.state.time;
        for place in 0..world.scratch.touched.len() {
            let key = world.scratch.touched[place];
            if (key as usize) < world.setup.cells.len() {
                self.bracket(&tables, key, world.state.cells[key as usize]);
            }
            self.renew(&tables, world, key, tables.dependents.factors.of(key))?;
        }
        self.unsplit_if_due(world)
    }

    fn fire_many(&mut self, world: &mut World) -> Outcome {
        self.fire_beside_clocks(world, world.horizon())
    }

    fn fire_beside_clocks(&mut self, world: &mut World, horizon: f64) -> Outcome {
        while self.held.is_none() {
            let (tables, horizon) = (self.tables.clone(), horizon.min(f64::MAX));
            match tables.transitions.width {
                1 => self.fire_up_to::<1>(&tables, world, horizon)?,
                2 => self.fire_up_to::<2>(&tables, world, horizon)?,
                _ => self.fire_up_to::<0>(&tables, world, horizon)?,
            }
            self.unsplit_if_due(world)?;
        }
        Ok(())
    }

    fn finish(self, world: &mut World, outcome: Outcome) -> Outcome {
        world.state.cells.truncate(world.setup.cells.len());
        outcome
    }
}
