//! What branching derives from a setup, or why it cannot run it.

use std::ops::Range;
use std::sync::Arc;

use super::links::Links;
use super::offspring_kernel::{Delays, MOST_CHILDREN, OffspringKernel, kernel_name};
use super::profile::KernelRegisters;
use crate::arithmetic::is_valid_rate;
use crate::halt::{Explained, shown};
use crate::lists::Each;
use crate::program::{Cluster, Route};
use crate::samplers::refusals::has_bound;
use crate::selection::AliasCell;
use crate::setup::{LinearProcesses, LinearRates, Setup};

/// The events that come at constant baselines.
pub struct Immigrants {
    pub rate: f64,
    /// Links to all channels that have rates.
    pub links: Links,
    pub aliases: Vec<AliasCell>,
}

pub struct ClusterTables {
    pub immigrants: Immigrants,
    /// Those of the baselines that vary, and then those of each source in turn.
    pub kernels: Vec<OffspringKernel>,
    /// Where the kernels of each process start, and then where the last one's end.
    starts: Vec<usize>,
    /// Whether an event does nothing but add to the record and draw children in closed form.
    pub is_closed_form: bool,
    pub reads_history: bool,
    /// Whether the events of some member have too many children to draw them at once.
    pub has_many_children: bool,
    /// Roughly the long-run rate of events, to size the record by.
    pub pace: f64,
}

impl ClusterTables {
    /// The tables, or the reason for a refusal.
    pub fn of(setup: &Setup) -> Explained<Arc<Self>> {
        let tables = setup.cache.get(|| Self::new(setup).map(Arc::new));
        Result::clone(&tables)
    }

    fn new(setup: &Setup) -> Explained<Self> {
        let (program, cluster) = (&*setup.program, cluster(setup)?);
        let (mut registers, mut kernels) = (KernelRegisters::new(setup), Vec::new());
        let immigrants = Immigrants::new(setup)?;
        for (number, influence) in cluster.influences.iter().enumerate() {
            let mut kernel = |(place, kernel)| {
                OffspringKernel::new(setup, &mut registers, influence, ((number, place), kernel))
            };
            let summands = influence.summands.iter().enumerate().map(&mut kernel);
            match summands.collect::<Result<Vec<_>, _>>() {
                Ok(parts) if !parts.is_empty() => kernels.extend(parts.into_iter().flatten()),
                _ => kernels.extend(
                    kernel((influence.summands.len(), &influence.whole))
                        .map_err(|fault| format!("{} {fault}", kernel_name(program, influence)))?,
                ),
            }
        }
        let source = |kernel: &OffspringKernel| kernel.influence(program).source;
        kernels.sort_by_key(source);
        let starts = (0..=program.processes.len() as u32)
            .map(|process| kernels.partition_point(|kernel| source(kernel) < Some(process)))
            .collect();
        let is_bare = program.reactions() == 0
            && program.jumps().all(|(process, _)| {
                process.marks.is_empty()
                    && process.effects.is_empty()
                    && process.followers.is_empty()
            });
        let are_closed = kernels.iter().all(|kernel| matches!(kernel.delays, Delays::Closed(_)));
        let children = |kernel: &OffspringKernel| {
            let share = f64::from(kernel.links.sources) / f64::from(program.rates());
            let scale = kernel.scales.0.iter().sum::<f64>() / kernel.scales.0.len() as f64;
            (share * scale * kernel.mass).min(MOST_CHILDREN)
        };
        let ratio: f64 = kernels.iter().map(children).sum();
        let is_large = |kernel: &OffspringKernel| {
            source(kernel).is_some()
                && kernel.marked_sign.is_none()
                && kernel.scales.0.iter().any(|scale| scale * kernel.mass > MOST_CHILDREN)
        };
        Ok(Self {
            has_many_children: kernels.iter().any(is_large),
            pace: immigrants.rate / if ratio < 0.9 { 1.0 - ratio } else { 1.0 },
            immigrants,
            starts,
            is_closed_form: is_bare && are_closed && !cluster.reads_history,
            reads_history: cluster.reads_history,
            kernels,
        })
    }

    /// The numbers of the kernels that the events of a process have.
    pub fn kernels_of(&self, process: usize) -> Range<usize> {
        self.starts[process]..self.starts[process + 1]
    }

    /// The numbers of the kernels that stand for baselines.
    pub fn baselines(&self) -> Range<usize> {
        0..self.starts[0]
    }
}

/// The cluster form, if the structure of the model allows it.
fn cluster(setup: &Setup) -> Explained<&Cluster> {
    let program = &*setup.program;
    if let Some((process, _)) = program.clocks().next() {
        return Err(format!("'{}' is a clock", process.name));
    }
    let form = "a baseline plus history terms, free of state and of member=";
    let reads_state = |name| format!("the rate of '{name}' is not {form}");
    if let Some(channel) = setup.propensities.iter().position(|rate| rate.reactants().count() > 0) {
        return Err(reads_state(&program.locate(channel as u32).0.name));
    }
    if let Some((process, _)) = program.jumps().find(|(_, jump)| jump.linear.is_none()) {
        return Err(reads_state(&process.name));
    }
    has_bound(setup).map_or(Ok(()), Err)?;
    let cluster = program.cluster.as_ref().ok_or("the program has no cluster form")?;
    let mut sources = cluster.influences.iter().filter_map(|influence| influence.source);
    match sources.find(|&source| program.processes[source as usize].first >= program.rates()) {
        Some(source) => Err(format!(
            "a rate sums over the history of '{}', which has no rate",
            program.processes[source as usize].name
        )),
        None => Ok(cluster),
    }
}

impl Immigrants {
    fn new(setup: &Setup) -> Explained<Self> {
        let program = &*setup.program;
        let mut rates: Vec<_> = setup.propensities.iter().map(|rate| rate.constant).collect();
        rates.resize(program.rates() as usize, 0.0);
        for (channel, baseline) in LinearProcesses::of(setup).0.iter().flat_map(LinearRates::each) {
            rates[channel as usize] = baseline;
        }
        if let Some(channel) = rates.iter().position(|&rate| !is_valid_rate(rate)) {
            let name = program.channel_name(channel as u32);
            return Err(format!("the baseline of {name} is {}", shown(rates[channel])));
        }
        let links = Links { route: Route::All, sources: 1, targets: program.rates() };
        let rates = Each::new(if rates.is_empty() { vec![0.0] } else { rates });
        let rate = links.totals(program, &rates).of(0);
        Ok(Self { rate, links, aliases: links.aliases(program, &rates) })
    }
}
