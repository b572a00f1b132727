//! A program bound to values of its parameters and initial state, with the tables that follow.
//!
//! Runs share a setup and never change it.

mod lists;
mod network;
mod readers;

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

pub use lists::Lists;
pub use network::{Change, Propensity};
pub use readers::{Keys, Survey, Upkeep, split};

use crate::eval::{Cells, Interval, LARGEST_INTEGER, as_index, execute};
use crate::halt::{Invalid, shown};
use crate::history::Tables;
use crate::program::{Program, Route, Routine, Shape, input};

pub struct Setup {
    pub program: Arc<Program>,
    /// The parameters and the initial state.
    pub cells: Vec<f64>,
    /// The registers after the prologue.
    pub registers: Vec<f64>,
    pub propensities: Vec<Propensity>,
    pub terms: Vec<Tables>,
    pub layout: Arc<Layout>,
    /// What samplers have derived from this setup.
    pub plans: Plans,
    /// The values that were given, as `(quantity, values)`.
    given: Vec<(u32, Arc<[f64]>)>,
}

/// Who reads and writes what. Setups of one program share it, unless parameters decide that.
pub struct Layout {
    pub keys: Keys,
    pub changes: Lists<Change>,
    /// The component that each equation of each member of each block moves.
    pub components: Vec<u32>,
    /// The quantities that are read at an index that depends on the state.
    pub picked: Vec<u32>,
    /// What samplers have derived from this layout.
    pub plans: Plans,
    rates: OnceLock<Lists<u32>>,
    upkeep: OnceLock<Upkeep>,
}

/// Tables that are built when a run first needs them, one of each type.
#[derive(Default)]
pub struct Plans(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Plans {
    /// Two threads may both build a plan, so `build` must give the same one each time.
    pub fn get<T: Any + Send + Sync>(&self, build: impl FnOnce() -> T) -> Arc<T> {
        let plans = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = plans().iter().find(|plan| plan.is::<T>()).cloned();
        found.and_then(|plan| plan.downcast().ok()).unwrap_or_else(|| {
            let plan = Arc::new(build());
            plans().push(plan.clone());
            plan
        })
    }
}

/// Runs routines that read nothing but cells.
pub struct Scratch<'a> {
    pub program: &'a Program,
    pub cells: &'a [f64],
    pub registers: &'a mut [f64],
}

impl Scratch<'_> {
    #[inline]
    pub fn run(&mut self, routine: &Routine, member: u32) {
        self.registers[input::MEMBER] = member.into();
        execute(routine, self.registers, &mut Cells::new(self.program, self.cells));
    }

    /// Runs a routine and returns its first output.
    #[inline]
    pub fn value(&mut self, routine: &Routine, member: u32) -> f64 {
        self.run(routine, member);
        self.registers[routine.outputs()[0] as usize]
    }
}

impl Setup {
    /// The setup with the values that the model declares.
    pub fn new(program: Arc<Program>) -> Result<Self, Invalid> {
        Self::build(program, Vec::new(), None)
    }

    /// A setup with other values for some quantities, given as `(quantity, values)`.
    pub fn with(
        &self,
        values: impl IntoIterator<Item = (u32, Arc<[f64]>)>,
    ) -> Result<Self, Invalid> {
        let given = self.given.iter().cloned().chain(values).collect();
        let layout = (!self.program.parameters_index).then(|| self.layout.clone());
        Self::build(self.program.clone(), given, layout)
    }

    fn build(
        program: Arc<Program>,
        given: Vec<(u32, Arc<[f64]>)>,
        layout: Option<Arc<Layout>>,
    ) -> Result<Self, Invalid> {
        let mut registers = program.registers.to_vec();
        let cells = initial_cells(&program, &given, &mut registers)?;
        let scratch = &mut Scratch { program: &program, cells: &cells, registers: &mut registers };
        scratch.run(&program.prologue, 0);
        let propensities = network::propensities(&program, scratch)?;
        let terms = program.terms.iter().map(|term| Tables::new(term, scratch));
        let terms = terms.collect::<Result<_, _>>()?;
        let layout = match layout {
            Some(layout) => layout,
            None => Arc::new(Layout::new(scratch)?),
        };
        let plans = Plans::default();
        Ok(Self { program, cells, registers, propensities, terms, layout, plans, given })
    }

    /// The registers as points, for a caller that encloses.
    pub fn intervals(&self) -> Vec<Interval> {
        self.registers.iter().map(|&value| Interval::point(value)).collect()
    }

    /// Whether a term is a trace that can only fall between events, with a slot for each reader.
    pub fn falls(&self, term: u32) -> bool {
        let (tables, term) = (&self.terms[term as usize], &self.program.terms[term as usize]);
        matches!(term.shape, Shape::Trace { order: 0, .. })
            && !matches!(term.route, Route::Edges(_))
            && tables.decays.iter().all(|&decay| decay >= 0.0)
    }

    /// Runs `work` with registers of its own.
    pub fn scratch<T>(&self, work: impl FnOnce(&mut Scratch) -> T) -> T {
        let registers = &mut self.registers.clone();
        work(&mut Scratch { program: &self.program, cells: &self.cells, registers })
    }

    /// For each key, the channels whose rates read it.
    pub fn readers(&self) -> &Lists<u32> {
        self.layout.rates.get_or_init(|| readers::of_rates(self))
    }

    pub fn upkeep(&self) -> &Upkeep {
        self.layout.upkeep.get_or_init(|| Upkeep::new(self))
    }
}

fn initial_cells(
    program: &Program,
    given: &[(u32, Arc<[f64]>)],
    registers: &mut [f64],
) -> Result<Vec<f64>, Invalid> {
    let mut cells = program.cells.to_vec();
    for (number, values) in given {
        let quantity = (program.quantities.get(*number as usize))
            .filter(|quantity| quantity.size as usize == values.len() && quantity.first > 0)
            .ok_or_else(|| {
                Invalid(format!("quantity {number} does not take {} values", values.len()))
            })?;
        cells[quantity.first as usize..][..values.len()].copy_from_slice(values);
    }
    for (number, formula) in &program.formulas {
        if given.iter().any(|(other, _)| other == number) {
            continue;
        }
        let quantity = &program.quantities[*number as usize];
        let value = Scratch { program, cells: &cells, registers }.value(formula, 0);
        let whole = (0.0..=LARGEST_INTEGER).contains(&value) && value.fract() == 0.0;
        let infinite_state = value.is_infinite() && quantity.first >= program.first_state;
        if value.is_nan() || infinite_state || quantity.is_count && !whole {
            let needs = if quantity.is_count { "a whole number from 0" } else { "a finite number" };
            return Err(Invalid(format!(
                "the formula of '{}' gives {}, which is not {needs}",
                quantity.name,
                shown(value)
            )));
        }
        cells[quantity.first as usize] = value;
    }
    Ok(cells)
}

impl Layout {
    fn new(scratch: &mut Scratch) -> Result<Self, Invalid> {
        let program = scratch.program;
        let picked = (0..).zip(&program.quantities).filter(|(_, quantity)| quantity.is_picked);
        Ok(Self {
            keys: Keys::new(program),
            changes: network::changes(program, scratch)?,
            components: components(scratch)?,
            picked: picked.map(|(number, _)| number).collect(),
            plans: Plans::default(),
            rates: OnceLock::new(),
            upkeep: OnceLock::new(),
        })
    }
}

fn components(scratch: &mut Scratch) -> Result<Vec<u32>, Invalid> {
    let (program, mut components) = (scratch.program, Vec::new());
    let Some(flows) = &program.flows else { return Ok(components) };
    let mut taken = vec![false; flows.size as usize];
    for block in &flows.blocks {
        for member in 0..block.size {
            scratch.run(&block.targets, member);
            for &register in block.targets.outputs() {
                let cell = scratch.registers[register as usize];
                let component = as_index(cell - f64::from(flows.first_cell), taken.len())
                    .ok_or_else(|| {
                        Invalid(format!(
                            "member {member} of a flow moves an element that is out of range"
                        ))
                    })?;
                if std::mem::replace(&mut taken[component], true) {
                    return Err(Invalid(format!(
                        "{} has two flows",
                        program.cell_name(cell as u32)
                    )));
                }
                components.push(component as u32);
            }
        }
    }
    Ok(components)
}
