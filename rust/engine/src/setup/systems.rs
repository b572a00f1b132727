//! The coefficients of linear flows as far as they are fixed, and the spreads of their increments.

use crate::arithmetic::as_index;
use crate::eval::Evaluator;
use crate::halt::{Checked, Invalid};
use crate::lists::Each;
use crate::program::{Graph, Increment, LinearSystem, Program, Spread, entry, input};

pub struct SystemTables {
    /// By entry, and then by index. One that changes has room for each index, and starts as 0.
    pub coefficients: Vec<Each<f64>>,
    /// The slope, if there is one variable and its elements all decay alike or not at all.
    pub shared_slope: Option<f64>,
}

impl SystemTables {
    pub fn new(system: &LinearSystem, evaluator: &mut Evaluator) -> Checked<Self> {
        let (size, entries) = (system.size as usize, entry(system.order(), 0));
        let (mut values, mut changes) = (vec![vec![0.0; size]; entries], vec![false; entries]);
        let mut taken = vec![false; size * system.order()];
        for equation in &system.equations {
            let row = equation.row as usize;
            for member in 0..equation.size {
                let Some(index) = as_index(evaluator.value(&equation.element, member), size) else {
                    let fault = "of a flow moves an element that is out of range";
                    return Err(Invalid(format!("member {member} {fault}")));
                };
                if std::mem::replace(&mut taken[row * size + index], true) {
                    let name = evaluator.program.cell_name(system.cell(row, index));
                    return Err(Invalid(format!("{name} has two flows")));
                }
                evaluator.run(&equation.fixed, member);
                for (column, &register) in equation.fixed.outputs().iter().enumerate() {
                    values[entry(row, column)][index] = evaluator.registers[register as usize];
                }
            }
            equation.columns.iter().for_each(|&k| changes[entry(row, k as usize)] = true);
        }
        let each = |(values, &changes)| if changes { Each(values) } else { Each::new(values) };
        let coefficients: Vec<_> = values.into_iter().zip(&changes).map(each).collect();
        let is_shared = system.order() == 1 && !changes[1] && coefficients[1].is_uniform();
        let shared_slope = is_shared.then(|| coefficients[1].of(0)).filter(|&slope| slope <= 0.0);
        Ok(Self { coefficients, shared_slope })
    }
}

/// The spread of an increment on each edge.
pub struct Spreads {
    /// Empty for the graph's own weights.
    computed: Vec<f64>,
    /// The largest magnitude, or NaN.
    pub largest: f64,
}

impl Spreads {
    pub fn new(increment: &Increment, evaluator: &mut Evaluator) -> Self {
        let graph = &evaluator.program.graphs[increment.graph as usize];
        let mut computed = Vec::new();
        match (&increment.spread, graph) {
            (Spread::Computed(spread), _) => (0..graph.size()).for_each(|member| {
                computed.extend(graph.out_edges(member).map(|edge| {
                    evaluator.registers[input::EDGE] = edge as f64;
                    evaluator.value(spread, member)
                }));
            }),
            (Spread::Weight, Graph::Stored(graph)) if !graph.weight.is_empty() => {}
            _ => computed.push(1.0),
        }
        let mut spreads = Self { computed, largest: 0.0 };
        let all = spreads.by_edge(evaluator.program, increment).iter();
        spreads.largest = f64::from_bits(all.map(|x| x.abs().to_bits()).max().unwrap_or(0));
        spreads
    }

    /// One for each edge, or one for them all.
    pub fn by_edge<'a>(&'a self, program: &'a Program, increment: &Increment) -> &'a [f64] {
        match &program.graphs[increment.graph as usize] {
            Graph::Stored(graph) if self.computed.is_empty() => &graph.weight,
            _ => &self.computed,
        }
    }
}
