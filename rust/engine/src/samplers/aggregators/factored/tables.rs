//! All that the runs of a setup share.

use std::sync::Arc;

use super::dependents::{Dependents, Member};
use super::groups::FEWEST_POOLED;
use super::terms::{Form, Terms};
use super::transitions::Transitions;
use crate::lists::Lists;
use crate::prefetch::prefetch;
use crate::program::{Jump, Program, Summed};
use crate::samplers::aggregators::rssa::AMPLE;
use crate::setup::{ReadFinder, Setup};

/// Intervals are cheaper than computing more rates than this for each change of an ample count.
const MOST_READERS: usize = 32;
const BYTES_PER_TERM: usize = 64;

pub struct Tables {
    pub all: Terms,
    pub dependents: Dependents,
    first_factor: u32,
    /// Whether any cell has a bracket, besides those of the pools.
    pub has_brackets: bool,
    /// For each cell, the groups that share it, and the groups and the terms that own it.
    pub sharers: Lists<u32>,
    pub owners: Lists<(u32, u32)>,
    /// The groups of each function of time, and the keys that those functions read.
    pub timed_groups: Lists<u32>,
    pub timed_keys: Vec<u32>,
    pub transitions: Transitions,
}

/// The tables of the later forms.
struct Bracketed(Arc<Tables>);
struct Whole(Arc<Tables>);

impl Tables {
    /// An error is a clause that says why the model is not sampled by its factors.
    pub fn of(setup: &Setup) -> Result<Arc<Self>, &'static str> {
        let build =
            || {
                let is_split =
                    |(_, jump): (_, &Jump)| !jump.varies.at_all() || !jump.products.is_empty();
                setup.program.jumps().all(is_split).then_some(()).ok_or(
                    "a rate varies between events in a way that does not split into factors",
                )?;
                let tables = Self::new(setup, Form::Pooled)
                    .ok_or("a constant, or a factor of a rate that varies, is negative or huge")?;
                let counts = setup.program.quantities.iter().filter(|quantity| quantity.is_count);
                let mut cells = counts.flat_map(|counts| counts.first..counts.first + counts.size);
                let is_hub = |cell: u32| {
                    setup.cells[cell as usize] >= AMPLE
                        && tables.dependents.factors.of(cell).len() > MOST_READERS
                };
                if cells.any(is_hub) {
                    Err("many rates read one large count")
                } else {
                    Ok(Arc::new(tables))
                }
            };
        Result::clone(&setup.cache.get(build))
    }

    /// About what the terms of the summands take, beyond what each channel does.
    pub fn bytes_of_sums(program: &Program) -> usize {
        let products = program.jumps().flat_map(|(of, x)| x.products.iter().map(move |x| (of, x)));
        let terms = products.filter_map(|(process, product)| match product.over? {
            Summed::InEdges(graph) => Some(program.graphs[graph as usize].edges()),
            Summed::Range(count) => Some(count as usize * process.size as usize),
        });
        BYTES_PER_TERM * terms.sum::<usize>()
    }

    /// The path of a process's events, or why they are left to the world.
    pub fn path(&self, process: usize) -> Result<String, &'static str> {
        match self.transitions.causes.get(process) {
            Some(&Some(cause)) => Err(cause),
            _ => {
                let notes = self.all.notes.iter().filter(|note| note.0 == process);
                Ok(notes.fold("the loop over factors".into(), |path: String, x| path + x.1))
            }
        }
    }

    /// Whether a network of reactions has pools. That is not looked into unless an array is all 0 and 1.
    pub fn are_pooled(setup: &Setup) -> bool {
        let arrays = setup.program.quantities.iter().filter(|x| x.size as usize >= FEWEST_POOLED);
        let mut counts = (arrays.filter(|array| array.is_count))
            .map(|array| &setup.cells[array.first as usize..][..array.size as usize]);
        counts.any(|values| values.iter().all(|&value| value <= 1.0))
            && Self::of(setup).is_ok_and(|tables| tables.has_pools())
    }

    /// The factor that has a cell.
    #[inline(always)]
    pub fn factor(&self, cell: u32) -> &Member {
        &self.dependents.all_factors[(cell - self.first_factor) as usize]
    }

    #[inline(always)]
    pub fn expect_factor(&self, cell: u32) {
        prefetch(&self.dependents.all_factors, (cell - self.first_factor) as usize);
    }

    #[inline(always)]
    pub fn has_pools(&self) -> bool {
        !self.all.pools.all.is_empty()
    }

    #[inline(always)]
    pub fn is_timed(&self) -> bool {
        !self.all.timed.is_empty()
    }

    /// For a setup that has tables. No rate may vary if they are to be whole.
    pub fn in_form(setup: &Setup, form: Form) -> Arc<Self> {
        let build = || Arc::new(Self::new(setup, form).expect("the reactions are valid"));
        match form {
            Form::Pooled => Self::of(setup).expect("the model has factors"),
            Form::Bracketed => setup.cache.get(|| Bracketed(build())).0.clone(),
            Form::Whole => setup.cache.get(|| Whole(build())).0.clone(),
        }
    }

    fn new(setup: &Setup, form: Form) -> Option<Self> {
        let all = Terms::new(setup, form)?;
        let groups = || all.groups.iter().zip(0..);
        let sharers = || groups().map(|(group, number)| (group.shared, number));
        let owners = || {
            groups().flat_map(|(group, number)| {
                let (terms, places) = (&all.terms, group.first..group.first + group.size);
                places.map(move |term| (terms[term as usize].own, (number, term)))
            })
        };
        let (size, dependents) = (all.cells.len(), Dependents::new(setup, &all.families));
        let timed = || groups().map(|(group, number)| (group.timed.into(), number));
        let functions: Vec<_> =
            all.timed.iter().map(|&k| &setup.program.factors[k as usize].value).collect();
        let mut cells = sharers().map(|x| x.0).chain(owners().map(|x| x.0));
        let has_brackets = cells.any(|cell| (1..all.pools.first_cell).contains(&cell));
        Some(Self {
            timed_groups: Lists::grouped(1 + functions.len(), || timed().filter(|&(k, _)| k != 0)),
            timed_keys: ReadFinder::new(setup).keys(&functions, 0).to_vec(),
            sharers: Lists::grouped(size, || sharers().filter(|&(cell, _)| cell != 0)),
            owners: Lists::grouped(size, || owners().filter(|&(cell, _)| cell != 0)),
            transitions: Transitions::new(setup, &all, &dependents),
            dependents,
            has_brackets,
            first_factor: setup.cells.len() as u32,
            all,
        })
    }
}
