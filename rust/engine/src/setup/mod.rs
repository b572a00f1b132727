//! A program bound to values of its parameters and initial state, with the tables that follow.
//!
//! Runs share a setup and never change it.

mod assignments;
mod drives;
mod guards;
mod keys;
mod laws;
mod linear;
mod network;
mod private;
mod readers;
mod registers;
mod systems;
mod terms;

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::arithmetic::{LARGEST_INTEGER, as_index};
use crate::eval::{Cells, Evaluator};
use crate::halt::{Checked, Invalid, shown};
use crate::lists::Lists;
use crate::program::{Block, Program};
use keys::{DerivedReaders, Keys};
use laws::SteadyLaws;
use network::{changes, propensities};

pub use assignments::{Assigned, MOST_ASSIGNED, each_assigned};
pub use drives::{Drives, Origin, Summand};
pub use guards::ClockTables;
pub use linear::{LinearProcesses, LinearRates};
pub use network::{Change, Propensity};
pub use private::PrivateSlots;
pub use readers::ReadFinder;
pub use registers::Registers;
pub use systems::{Spreads, SystemTables};
pub use terms::{Link, TermTables};

pub struct Setup {
    pub program: Arc<Program>,
    /// The parameters and the initial state.
    pub cells: Vec<f64>,
    /// The registers after the prologue.
    pub registers: Vec<f64>,
    pub propensities: Vec<Propensity>,
    pub terms: Vec<TermTables>,
    /// By process, if the model has clocks, delays or marks.
    pub steady_laws: Vec<SteadyLaws>,
    pub systems: Vec<SystemTables>,
    /// Of the increments of all processes, in order.
    pub spreads: Vec<Spreads>,
    pub layout: Arc<Layout>,
    /// What samplers have derived from this setup.
    pub cache: Cache,
    assigned: OnceLock<Lists<Assigned>>,
    given: Vec<Given>,
}

/// A quantity and its values.
pub type Given = (u32, Arc<[f64]>);

/// Who reads and writes what. Setups of one program share it, unless parameters decide that.
pub struct Layout {
    pub keys: Keys,
    pub changes: Lists<Change>,
    /// The component that each equation of each member of each block moves.
    pub components: Vec<u32>,
    /// The quantities that are read at an index that depends on the state.
    pub picked: Vec<u32>,
    /// What samplers have derived from this layout.
    pub cache: Cache,
    rates: OnceLock<Lists<u32>>,
    derived: OnceLock<DerivedReaders>,
}

/// Tables that are built when a run first needs them, one of each type.
#[derive(Default)]
pub struct Cache(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl Cache {
    /// Two threads may both build a table, so `build` must give the same one each time.
    pub fn get<T: Any + Send + Sync>(&self, build: impl FnOnce() -> T) -> Arc<T> {
        let cache = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = cache().iter().find(|table| table.is::<T>()).cloned();
        found.and_then(|table| table.downcast().ok()).unwrap_or_else(|| {
            let table = Arc::new(build());
            cache().push(table.clone());
            table
        })
    }
}

impl Setup {
    /// The setup with the values that the model declares.
    pub fn new(program: Arc<Program>) -> Checked<Self> {
        Self::build(program, Vec::new(), None)
    }

    /// A setup with other values for some quantities.
    pub fn with(&self, values: impl IntoIterator<Item = Given>) -> Checked<Self> {
        let given: Vec<_> = self.given.iter().cloned().chain(values).collect();
        let changed = given[self.given.len()..].iter().map(|(quantity, _)| *quantity);
        let layout = self.keeps_layout(changed).then(|| self.layout.clone());
        Self::build(self.program.clone(), given, layout)
    }

    /// Whether other values of these quantities leave it as it is who reads and writes what.
    pub fn keeps_layout(&self, mut quantities: impl Iterator<Item = u32>) -> bool {
        let Program { parameters_index, quantities: all, first_state, .. } = &*self.program;
        let is_state = |k: u32| all.get(k as usize).is_some_and(|one| one.first >= *first_state);
        !parameters_index || quantities.all(is_state)
    }

    /// Whether a quantity has values in place of those that the model declares.
    pub fn is_given(&self, quantity: u32) -> bool {
        self.given.iter().any(|(other, _)| *other == quantity)
    }

    fn build(
        program: Arc<Program>,
        given: Vec<Given>,
        layout: Option<Arc<Layout>>,
    ) -> Checked<Self> {
        let mut registers = program.registers.to_vec();
        let cells = initial_cells(&program, &given, &mut registers)?;
        let evaluator =
            &mut Evaluator { program: &program, cells: &cells, registers: &mut registers };
        evaluator.run(&program.prologue, 0);
        let propensities = propensities(evaluator)?;
        let terms = program.terms.iter().map(|term| TermTables::new(term, evaluator));
        let terms = terms.collect::<Result<_, _>>()?;
        let systems = program.systems.iter().map(|system| SystemTables::new(system, evaluator));
        let systems = systems.collect::<Result<_, _>>()?;
        let effects = program.processes.iter().flat_map(|process| &process.effects);
        let increments = effects.flat_map(|effect| &effect.increments);
        let spreads = increments.map(|increment| Spreads::new(increment, evaluator)).collect();
        let layout = match layout {
            Some(layout) => layout,
            None => Arc::new(Layout::new(evaluator)?),
        };
        let draws = program.channels() > program.rates() || !program.marks.is_empty();
        let drawing = program.processes.iter().filter(|_| draws);
        let steady_laws =
            drawing.map(|process| SteadyLaws::new(process, (&program, &registers))).collect();
        let (cache, assigned) = Default::default();
        Ok(Self {
            program,
            cells,
            registers,
            propensities,
            terms,
            systems,
            spreads,
            steady_laws,
            layout,
            cache,
            assigned,
            given,
        })
    }

    /// Runs `work` with registers of its own.
    pub fn evaluate<T>(&self, work: impl FnOnce(&mut Evaluator) -> T) -> T {
        work(&mut self.evaluator(&mut self.registers.clone()))
    }

    pub fn evaluator<'a>(&'a self, registers: &'a mut [f64]) -> Evaluator<'a> {
        Evaluator { program: &self.program, cells: &self.cells, registers }
    }

    /// What routines see that read parameters alone.
    pub fn view<N>(&self) -> Cells<'_, N> {
        Cells::new(&self.program, &self.cells)
    }

    /// Each block of equations, with the components that they move, member by member.
    #[inline(always)]
    pub fn blocks(&self) -> impl Iterator<Item = (&Block, &[u32])> {
        let mut components = &self.layout.components[..];
        let blocks = self.program.flows.as_ref().map_or(&[][..], |flows| &flows.blocks);
        blocks.iter().map_while(move |block| {
            Some((
                block,
                components.split_off(..block.size as usize * block.targets.outputs().len())?,
            ))
        })
    }
}

fn initial_cells(program: &Program, given: &[Given], registers: &mut [f64]) -> Checked<Vec<f64>> {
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
        let value = Evaluator { program, cells: &cells, registers }.value(formula, 0);
        let whole = (0.0..=LARGEST_INTEGER).contains(&value) && value.fract() == 0.0;
        let infinite_state = value.is_infinite() && quantity.first >= program.first_state;
        if value.is_nan() || infinite_state || quantity.is_count && !whole {
            let needs = if quantity.is_count { "a whole number from 0" } else { "a finite number" };
            let (name, value) = (&quantity.name, shown(value));
            let fault = format!("the formula of '{name}' gives {value}, which is not {needs}");
            return Err(Invalid(fault));
        }
        cells[quantity.first as usize] = value;
    }
    Ok(cells)
}

impl Layout {
    fn new(evaluator: &mut Evaluator) -> Checked<Self> {
        let program = evaluator.program;
        let picked = (0..).zip(&program.quantities).filter(|(_, quantity)| quantity.is_picked);
        Ok(Self {
            keys: Keys::new(program),
            changes: changes(program, evaluator)?,
            components: components(evaluator)?,
            picked: picked.map(|(number, _)| number).collect(),
            cache: Cache::default(),
            rates: OnceLock::new(),
            derived: OnceLock::new(),
        })
    }
}

fn components(evaluator: &mut Evaluator) -> Checked<Vec<u32>> {
    let (program, mut components) = (evaluator.program, Vec::new());
    let Some(flows) = &program.flows else { return Ok(components) };
    let mut taken = vec![false; flows.size as usize];
    for block in &flows.blocks {
        for member in 0..block.size {
            evaluator.run(&block.targets, member);
            for &register in block.targets.outputs() {
                let cell = evaluator.registers[register as usize];
                let Some(component) = as_index(cell - f64::from(flows.first_cell), taken.len())
                else {
                    let fault = "of a flow moves an element that is out of range";
                    return Err(Invalid(format!("member {member} {fault}")));
                };
                if std::mem::replace(&mut taken[component], true) {
                    let name = program.cell_name(cell as u32);
                    return Err(Invalid(format!("{name} has two flows")));
                }
                components.push(component as u32);
            }
        }
    }
    Ok(components)
}
