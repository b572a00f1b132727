//! Loading a program, and checking once that every number in it names something that exists.

use serde::Deserialize;

use super::clock::{Curve, Distribution, MOST_GUARDS};
use super::cluster::Influence;
use super::compiled::Compiling;
use super::derived::Role;
use super::flows::Flows;
use super::graph::Graph;
use super::history::{Drive, HIGHEST_ORDER, MOST_OUTPUTS, Monotone, Part, Route, Shape, Term};
use super::process::{Assignment, Kind, Linear, Place, Process, Reaction};
use super::product::{MOST_TERMS, Product, Summed};
use super::routine::{Instruction, Over, Routine, input};
use super::systems::{Increment, LinearSystem, MOST_VARIABLES, Spread};
use super::{Program, Source};
use crate::arithmetic::Op;
use crate::halt::{Checked, Invalid};
use crate::laws::Law;
use crate::ode::Settings;

type Verdict = Result<(), &'static str>;

fn require(holds: bool, otherwise: &'static str) -> Verdict {
    if holds { Ok(()) } else { Err(otherwise) }
}

pub(super) fn verify(program: &Program) -> Verdict {
    require(program.registers.len() >= input::COUNT, "the input registers are missing")?;
    require(program.cells.first() == Some(&1.0), "cell 0 is not 1")?;
    require(program.first_state >= 1, "cell 0 can change")?;
    program.has_cells(program.first_state, 0)?;
    program.graphs.iter().try_for_each(graph)?;
    let slots: u64 = program.terms.iter().map(|term| u64::from(term.size)).sum();
    require(slots + program.cells.len() as u64 <= 1 << 31, "there are over 2^31 cells")?;
    let mut next = program.flows.as_ref().map(|x| u64::from(x.first_cell) + u64::from(x.size));
    for system in &program.systems {
        let first = u64::from(system.first_cell);
        let end = first + u64::from(system.size) * system.order() as u64;
        let fits = first >= program.first_state.into() && end <= program.cells.len() as u64;
        require(fits && next.replace(end).is_none_or(|next| next == first), "a system's cells")?;
        require(system.size > 0 && (1..=MOST_VARIABLES).contains(&system.order()), "a system")?;
    }
    require(program.quantities.is_sorted_by_key(|quantity| quantity.first), "unsorted quantities")?;
    for quantity in &program.quantities {
        program.has_cells(quantity.first, quantity.size)?;
    }
    for (quantity, formula) in &program.formulas {
        let target = program.quantities.get(*quantity as usize).ok_or("no such quantity")?;
        require(target.size == 1, "a formula gives an array")?;
        program.fixed_routine(formula, 1)?;
    }
    program.fixed_routine(&program.prologue, 0)?;
    program.has_registers(program.marks.iter().map(|mark| mark.register))?;

    let members: u64 = program.processes.iter().map(|process| u64::from(process.size)).sum();
    require(members < 1 << 31, "there are 2^31 members or more")?;
    require(program.processes.is_sorted_by_key(|process| process.kind.rank()), "unsorted kinds")?;
    program.processes.iter().try_for_each(|process| program.process(process))?;
    program.terms.iter().try_for_each(|term| program.term(term))?;
    let mut influences = program.cluster.iter().flat_map(|cluster| &cluster.influences);
    influences.try_for_each(|influence| program.influence(influence))?;
    for total in &program.totals {
        let graph = total.graph.map(|graph| program.stored_graph(graph)).transpose()?;
        require(graph.is_none_or(|graph| graph.edges() == total.summands as usize), "summands")?;
        program.has_state(total.first_cell, graph.map_or(1, Graph::size))?;
        program.routine(&total.summand, 1)?;
    }
    let most = program.processes.iter().map(|process| process.size).fold(MOST_TERMS, u32::max);
    for factor in &program.factors {
        require(factor.size <= most, "a factor has too many members")?;
        program.fixed_routine(&factor.value, 1)?;
    }
    for watch in &program.watches {
        program.has_state(watch.first_cell, watch.size)?;
        program.routine(&watch.value, 1)?;
        require(!watch.varies.flow || program.flows.is_some(), "a watch reads no flow")?;
        if let Some(level) = &watch.level {
            program.routine(&level.motion, 2).and(program.routine(&level.comparison, 1))?;
            let fits = watch.varies.flow && (level.register as usize) < program.registers.len();
            require(fits, "the level of a watch")?;
        }
        if let Some(threshold) = &watch.threshold {
            program.size_of_solved(threshold.first_cell).ok_or("no such linear flow")?;
            program.routine(&threshold.terms, 3)?;
        }
        if let Role::Trigger { process, .. } = watch.role {
            let trigger = program.processes.get(process as usize).ok_or("no such process")?;
            require(trigger.size == watch.size, "a watch and its trigger differ in size")?;
            require(matches!(trigger.kind, Kind::Trigger { .. }), "a watch fires no trigger")?;
        }
    }
    program.flows.iter().try_for_each(|flows| program.equations(flows))?;
    program.systems.iter().try_for_each(|system| program.system(system))?;
    program.outputs.iter().try_for_each(|output| match &output.source {
        Source::Cells(first) | Source::Counts(first) => {
            let fits = [program.flowing(), program.solved()]
                .iter()
                .all(|cells| !cells.contains(first) || output.size <= cells.end - first);
            require(fits, "an output flows in part").and(program.has_cells(*first, output.size))
        }
        Source::Computed { value, .. } => program.routine(value, 1),
    })
}

fn graph(graph: &Graph) -> Verdict {
    match graph {
        Graph::Stored(stored) => {
            let edges = stored.target.len();
            require(stored.starts.first() == Some(&0) && stored.starts.is_sorted(), "edge order")?;
            require(stored.starts.last().map(|&end| end as usize) == Some(edges), "edge count")?;
            require(stored.weight.is_empty() || stored.weight.len() == edges, "weight count")?;
            require(stored.target.iter().all(|&node| node < graph.size()), "no such node")
        }
        Graph::Procedural(computed) => {
            require(computed.degree < computed.size && computed.size < 1 << 31, "too many edges")
        }
    }
}

impl Program {
    /// Decodes and verifies a program.
    pub fn load(bytes: &[u8]) -> Checked<Self> {
        let malformed = |cause| Invalid(format!("the program is malformed: {cause}"));
        let mut decoder = rmp_serde::Deserializer::from_read_ref(bytes);
        decoder.set_max_depth(128);
        let mut program =
            Self::deserialize(&mut decoder).map_err(|error| malformed(error.to_string()))?;
        verify(&program).map_err(|cause| malformed(cause.to_string()))?;
        program.link();
        program.compiling = Compiling::from_environment();
        Ok(program)
    }

    fn has_cells(&self, first: u32, size: u32) -> Verdict {
        require(first as usize + size as usize <= self.cells.len(), "no such cell")
    }

    fn has_state(&self, first: u32, size: u32) -> Verdict {
        require(first >= self.first_state, "a parameter is written")?;
        self.has_cells(first, size)
    }

    fn has_registers(&self, registers: impl IntoIterator<Item = u32>) -> Verdict {
        let count = self.registers.len();
        require(registers.into_iter().all(|at| (at as usize) < count), "no such register")
    }

    fn any_graph(&self, graph: u32) -> Result<&Graph, &'static str> {
        self.graphs.get(graph as usize).ok_or("no such graph")
    }

    fn stored_graph(&self, graph: u32) -> Result<&Graph, &'static str> {
        let graph = self.any_graph(graph)?;
        require(matches!(graph, Graph::Stored(_)), "a procedural graph has no in-edges")?;
        Ok(graph)
    }

    fn shape(&self, term: u32) -> Option<&Shape> {
        self.terms.get(term as usize).map(|term| &term.shape)
    }

    /// A routine with at least so many outputs.
    fn routine(&self, routine: &Routine, outputs: usize) -> Verdict {
        require(routine.registers() <= self.registers.len(), "no such register")?;
        require(routine.outputs().len() >= outputs, "a routine lacks an output")?;
        for &Instruction { op, a, b, c, .. } in routine.code() {
            match op {
                Op::Cell => self.has_cells(a, 1)?,
                Op::Load | Op::Pick | Op::Switch | Op::Address | Op::Piece => {
                    self.has_cells(b, c)?
                }
                Op::Flow | Op::FlowSlope => {
                    require(b as usize + c as usize <= self.flowing().len(), "no such flow")?;
                }
                Op::Solved | Op::SolvedSlope => {
                    let first = (b as usize).checked_sub(self.flowing().len());
                    let fits = |first| first + c as usize <= self.solved().len();
                    require(first.is_some_and(fits), "no such linear flow")?;
                }
                Op::Source | Op::Target | Op::Weight => self.any_graph(b).map(|_| ())?,
                Op::Trace | Op::TraceSlope => require(
                    matches!(self.shape(b), Some(Shape::Trace { order, .. }) if c <= *order),
                    "no such trace",
                )?,
                Op::Sparse => require(
                    (a as usize) < self.sparse.len() && (b as usize) < routine.keys().len(),
                    "no such sparse state",
                )?,
                Op::Loop => require((a as usize) < routine.loops().len(), "no such loop")?,
                _ => {}
            }
        }
        routine.loops().iter().try_for_each(|sum| {
            require(!sum.variables.is_empty(), "a loop has no variable")?;
            match sum.over {
                Over::Range => {}
                Over::InEdges(graph) => self.stored_graph(graph).map(|_| ())?,
                Over::Events(term) => {
                    require(matches!(self.shape(term), Some(Shape::Stored { .. })), "no events")?;
                }
            }
            self.routine(&sum.body, 1)
        })
    }

    /// A routine that can run before there is any state.
    fn fixed_routine(&self, routine: &Routine, outputs: usize) -> Verdict {
        require(routine.reads_only_cells(), "state is read")?;
        self.routine(routine, outputs)
    }

    fn distribution(&self, from: &Distribution) -> Verdict {
        let Distribution { law, arguments, samples, curve } = from;
        if let Some(Curve { rate, slope, capture, inputs, varies, .. }) = curve.as_deref() {
            require(*law != Law::Empirical, "an empirical law has a curve")?;
            require(!varies.flow || self.flows.is_some(), "a hazard reads no flow")?;
            require(capture.outputs().len() == inputs.len(), "a curve lacks an input")?;
            self.has_registers(inputs.iter().copied())?;
            self.routine(capture, 0)?;
            slope.iter().chain([rate]).try_for_each(|routine| self.routine(routine, 1))?;
        }
        let count = if *law == Law::Empirical { samples.len() } else { arguments.outputs().len() };
        require(law.accepts(count), "a law has the wrong number of arguments")?;
        self.routine(arguments, 0)
    }

    fn process(&self, process: &Process) -> Verdict {
        for draw in &process.marks {
            require((draw.mark as usize) < self.marks.len(), "no such mark")?;
            self.distribution(&draw.from)?;
        }
        for effect in &process.effects {
            if let Some(graph) = effect.along {
                require(self.any_graph(graph)?.size() == process.size, "members are not nodes")?;
            }
            self.routine(&effect.routine, 0)?;
            effect.assignments.iter().try_for_each(|assignment| self.assignment(assignment))?;
            effect.increments.iter().try_for_each(|one| self.increment(one, process.size))?;
        }
        match &process.kind {
            Kind::Reaction(Reaction { members, constant, reactants, products, written }) => {
                written.iter().try_for_each(|rate| self.routine(rate, 1))?;
                members.iter().try_for_each(|routine| self.fixed_routine(routine, 0))?;
                let order: u64 = reactants.iter().map(|&(_, order)| u64::from(order)).sum();
                require(order <= 2, "a reaction in the tables has an order above 2")?;
                let species = reactants.iter().chain(products).map(|&(register, _)| register);
                self.has_registers(species.chain([*constant]))
            }
            Kind::Jump(jump) => {
                require(!jump.varies.flow || self.flows.is_some(), "a rate reads no flow")?;
                let mut slopes = jump.slope.iter().chain(&jump.gradient);
                slopes.try_for_each(|slope| self.routine(slope, 1))?;
                jump.bound.iter().try_for_each(|bound| self.routine(bound, 3))?;
                if let Some(Linear { baseline, terms, .. }) = &jump.linear {
                    self.fixed_routine(baseline, 1)?;
                    require(terms.iter().all(|&term| self.shape(term).is_some()), "no such term")?;
                }
                jump.drive.iter().try_for_each(|drive| self.drive(drive))?;
                jump.products.iter().try_for_each(|product| self.product(product, process.size))?;
                self.routine(&jump.rate, 1)
            }
            Kind::Clock(clock) => {
                let guards = clock.guards.len();
                require(guards <= MOST_GUARDS, "a clock has too many guards")?;
                require(clock.guarded.outputs().len() == guards, "a guard lacks its cell")?;
                self.has_registers(clock.guards.iter().map(|guard| guard.bound))?;
                self.fixed_routine(&clock.guarded, 0)?;
                clock.since.iter().try_for_each(|since| self.routine(since, 1))?;
                self.routine(&clock.when, 1)?;
                self.distribution(&clock.law)
            }
            Kind::Delayed { after, delay, priority, provided } => {
                priority.iter().chain(provided).try_for_each(|routine| self.routine(routine, 1))?;
                let cause = self.processes.get(*after as usize).ok_or("no such process")?;
                require(cause.size == process.size, "a delay and its cause differ in size")?;
                self.distribution(delay)
            }
            Kind::Trigger { at, condition } => {
                condition.iter().try_for_each(|&first| self.has_state(first, process.size))?;
                require(at.is_sorted(), "a trigger's times are unsorted")
            }
        }
    }

    fn product(&self, product: &Product, members: u32) -> Verdict {
        let fits = match product.over {
            Some(Summed::InEdges(graph)) => self.stored_graph(graph)?.size() == members,
            Some(Summed::Range(size)) => u64::from(size) * u64::from(members) <= MOST_TERMS.into(),
            None => true,
        };
        require(fits, "a product does not fit its family")?;
        let mut factors = product.factors.iter().chain([&product.timed]).flatten();
        require(factors.all(|&factor| (factor as usize) < self.factors.len()), "no such factor")?;
        self.fixed_routine(&product.places, 3)
    }

    fn monotone(&self, function: &Monotone) -> Verdict {
        let outputs = function.routine.outputs().len();
        require(function.signs < outputs && outputs <= MOST_OUTPUTS, "a monotone function")?;
        self.has_registers([function.argument]).and(self.routine(&function.routine, 1))
    }

    fn drive(&self, drive: &Drive) -> Verdict {
        let fits = |part: &Part| match *part {
            Part::Term(term, power) => match self.shape(term) {
                Some(Shape::Trace { order, .. }) => power <= *order,
                Some(Shape::Stored { profile, .. }) => profile.is_some(),
                _ => false,
            },
            Part::Solved(first_cell) => self.size_of_solved(first_cell).is_some(),
        };
        require(drive.parts.iter().all(fits), "a drive has no such term")?;
        self.fixed_routine(&drive.places, 2 * drive.parts.len()).and(self.monotone(&drive.link))
    }

    /// The size of the variable of a linear system that starts at a cell, if one does.
    fn size_of_solved(&self, first_cell: u32) -> Option<u32> {
        let element = self.solved().contains(&first_cell).then(|| self.element(first_cell))?;
        (element.index == 0).then(|| self.systems[element.system].size)
    }

    fn increment(&self, increment: &Increment, members: u32) -> Verdict {
        let fits = self.any_graph(increment.graph)?.size() == members
            && self.size_of_solved(increment.first_cell) == Some(members);
        require(fits, "an increment does not fit")?;
        if let Spread::Computed(spread) = &increment.spread {
            self.stored_graph(increment.graph).and(self.fixed_routine(spread, 1))?;
        }
        self.has_registers([increment.amplitude])
    }

    fn system(&self, system: &LinearSystem) -> Verdict {
        let all = self.flowing().len() + self.solved().len();
        let fits = |&place: &u32| place as usize + system.size as usize <= all;
        require(system.places.iter().all(fits), "the place of a linear flow")?;
        system.equations.iter().try_for_each(|equation| {
            let (row, columns) = (equation.row as usize, &equation.columns);
            let fits = row < system.order()
                && equation.size <= system.size
                && equation.fixed.outputs().len() == row + 2
                && columns.iter().all(|&column| (column as usize) < row + 2);
            require(fits, "an equation does not fit its system")?;
            self.fixed_routine(&equation.element, 1).and(self.fixed_routine(&equation.fixed, 1))?;
            self.routine(&equation.changing, columns.len())
        })
    }

    fn assignment(&self, assignment: &Assignment) -> Verdict {
        self.has_registers([assignment.value])?;
        match assignment.place {
            Place::Element { quantity, index } => {
                let quantity = self.quantities.get(quantity as usize).ok_or("no such quantity")?;
                self.has_state(quantity.first, quantity.size)?;
                self.has_registers([index])
            }
            Place::Sparse { state, key } => {
                require((state as usize) < self.sparse.len(), "no such sparse state")?;
                self.has_registers(key)
            }
        }
    }

    fn term(&self, term: &Term) -> Verdict {
        let members = self.processes.get(term.source as usize).ok_or("no such process")?.size;
        let fits = match term.route {
            Route::All => true,
            Route::Own => members == term.size,
            Route::Via(graph) => self.any_graph(graph)?.size() == members && members == term.size,
            Route::Edges(graph) => {
                let graph = self.stored_graph(graph)?;
                graph.size() == members && graph.edges() == term.size as usize
            }
        };
        require(fits, "a term's slots do not fit its route")?;
        term.lag.iter().try_for_each(|lag| self.fixed_routine(lag, 1))?;
        if let Some(spread) = &term.spread {
            self.fixed_routine(spread, 1)?;
            if let Route::Via(graph) = term.route {
                self.stored_graph(graph)?;
            }
        }
        match &term.shape {
            Shape::Trace { order, decay } => {
                require(*order as usize <= HIGHEST_ORDER, "a trace's order is too high")?;
                self.fixed_routine(decay, 1)?;
            }
            Shape::Steps { first_cell, edges } => {
                self.has_state(*first_cell, term.size)?;
                self.fixed_routine(edges, 0)?;
            }
            Shape::Stored { kernel, variables, profile } => {
                if let Some(profile) = profile {
                    require(variables.len() == 2, "a profile reads columns")?;
                    self.monotone(profile).and(self.fixed_routine(&profile.routine, 1))?;
                }
                require(variables.len() == 1 + term.amplitude.outputs().len(), "column count")?;
                self.has_registers(variables.iter().copied())?;
                self.fixed_routine(kernel, 1)?;
            }
        }
        self.fixed_routine(&term.amplitude, 1)
    }

    fn influence(&self, influence: &Influence) -> Verdict {
        let process = |number: u32| self.processes.get(number as usize).ok_or("no such process");
        let target = process(influence.target)?;
        let sources = influence.source.map(process).transpose()?.map(|source| source.size);
        let fits = match influence.route {
            Route::All => true,
            Route::Own => sources == Some(target.size),
            Route::Via(graph) => {
                sources == Some(target.size) && self.any_graph(graph)?.size() == target.size
            }
            Route::Edges(_) => false,
        };
        require(fits && matches!(target.kind, Kind::Jump(_)), "an influence does not fit")?;
        influence.kernels().try_for_each(|kernel| {
            self.has_registers(kernel.variables.iter().copied())?;
            self.fixed_routine(&kernel.columns, kernel.variables.len())?;
            self.fixed_routine(&kernel.breaks, 0)?;
            kernel.form.iter().try_for_each(|(_, arguments)| self.fixed_routine(arguments, 3))?;
            let factors = [&kernel.amplitude, &kernel.spread, &kernel.profile];
            factors.into_iter().chain(&kernel.slope).try_for_each(|x| self.fixed_routine(x, 1))
        })
    }

    fn equations(&self, flows: &Flows) -> Verdict {
        self.has_state(flows.first_cell, flows.size)?;
        let Settings { rtol, atol, max_step, .. } = flows.settings;
        require(max_step > 0.0, "the longest step")?;
        require(rtol > 0.0 && atol >= 0.0 && flows.dt.is_none_or(|dt| dt > 0.0), "tolerances")?;
        flows.blocks.iter().try_for_each(|block| {
            let equations = block.targets.outputs().len();
            self.fixed_routine(&block.targets, 0)?;
            self.routine(&block.forcing, usize::from(!block.forcing.code().is_empty()))?;
            block.bends.iter().flatten().try_for_each(|bends| self.routine(&bends.arguments, 1))?;
            let routines = [&block.drift].into_iter().chain(&block.noise).chain(&block.jacobian);
            routines.into_iter().try_for_each(|routine| self.routine(routine, equations))
        })
    }
}
