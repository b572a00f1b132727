//! What branching derives from a setup, or why it cannot run it.

use std::ops::Range;
use std::sync::Arc;

use super::brood::{Brood, Delays, LARGEST_LITTER};
use super::links::{Each, Links, is_uniform};
use super::profile::Probe;
use crate::halt::shown;
use crate::program::{Cluster, Influence, Kind, Program, Route};
use crate::selection::AliasCell;
use crate::setup::Setup;
use crate::world::LARGEST_RATE;

/// The events that come at constant baselines.
pub struct Immigrants {
    pub rate: f64,
    /// Links to all channels that have rates.
    pub links: Links,
    pub aliases: Vec<AliasCell>,
}

pub struct Plan {
    pub immigrants: Immigrants,
    /// Those of the baselines that vary, and then those of each source in turn.
    pub broods: Vec<Brood>,
    /// Where the broods of each process start, and then where the last one's end.
    starts: Vec<usize>,
    /// Whether an event does nothing but add to the record and draw children in closed form.
    pub is_plain: bool,
    pub reads_history: bool,
    /// Whether the events of some member have too many children to draw them at once.
    pub has_large_litters: bool,
    /// Roughly the long-run rate of events, to size the record by.
    pub pace: f64,
}

/// What a message calls the kernel of an influence.
pub fn name(program: &Program, influence: &Influence) -> String {
    let name = |process: u32| &program.processes[process as usize].name;
    match influence.source {
        Some(source) => {
            format!("the kernel from '{}' to '{}'", name(source), name(influence.target))
        }
        None => format!("the baseline of '{}'", name(influence.target)),
    }
}

impl Plan {
    /// The plan, or the reason for a refusal.
    pub fn of(setup: &Setup) -> Result<Arc<Self>, String> {
        let plan = setup.plans.get(|| Self::new(setup).map(Arc::new));
        Result::clone(&plan)
    }

    fn new(setup: &Setup) -> Result<Self, String> {
        let (program, cluster) = (&*setup.program, cluster(setup)?);
        let (mut probe, mut broods) = (Probe::new(setup), Vec::new());
        let immigrants = Immigrants::new(setup, &mut probe)?;
        for (number, influence) in cluster.influences.iter().enumerate() {
            let mut brood = |(place, kernel)| {
                Brood::new(setup, &mut probe, influence, ((number, place), kernel))
            };
            let summands = influence.summands.iter().enumerate().map(&mut brood);
            match summands.collect::<Result<Vec<_>, _>>() {
                Ok(parts) if !parts.is_empty() => broods.extend(parts.into_iter().flatten()),
                _ => broods.extend(
                    brood((influence.summands.len(), &influence.whole))
                        .map_err(|fault| format!("{} {fault}", name(program, influence)))?,
                ),
            }
        }
        let source = |brood: &Brood| brood.influence(program).source;
        broods.sort_by_key(source);
        let starts = (0..=program.processes.len() as u32)
            .map(|process| broods.partition_point(|brood| source(brood) < Some(process)))
            .collect();
        let is_bare = program.reactions() == 0
            && program.jumps().all(|(process, _)| {
                process.marks.is_empty()
                    && process.effects.is_empty()
                    && process.followers.is_empty()
            });
        let are_closed = broods.iter().all(|brood| matches!(brood.delays, Delays::Closed(_)));
        let litter = |brood: &Brood| {
            let share = f64::from(brood.links.sources) / f64::from(program.rates());
            let scale = brood.scales.0.iter().sum::<f64>() / brood.scales.0.len() as f64;
            (share * scale * brood.mass).min(LARGEST_LITTER)
        };
        let ratio: f64 = broods.iter().map(litter).sum();
        let is_large = |brood: &Brood| {
            source(brood).is_some()
                && brood.marked_sign.is_none()
                && brood.scales.0.iter().any(|scale| scale * brood.mass > LARGEST_LITTER)
        };
        Ok(Self {
            has_large_litters: broods.iter().any(is_large),
            pace: immigrants.rate / if ratio < 0.9 { 1.0 - ratio } else { 1.0 },
            immigrants,
            starts,
            is_plain: is_bare && are_closed && !cluster.reads_history,
            reads_history: cluster.reads_history,
            broods,
        })
    }

    /// The numbers of the broods that the events of a process have.
    #[inline(always)]
    pub fn broods_of(&self, process: usize) -> Range<usize> {
        self.starts[process]..self.starts[process + 1]
    }

    /// The numbers of the broods that stand for baselines.
    pub fn baselines(&self) -> Range<usize> {
        0..self.starts[0]
    }
}

/// The cluster form, if the structure of the model allows it.
fn cluster(setup: &Setup) -> Result<&Cluster, String> {
    let program = &*setup.program;
    if let Some((process, _)) = program.clocks().next() {
        return Err(format!("'{}' is a clock", process.name));
    }
    let reads_state = |name| {
        format!(
            "the rate of '{name}' is not a baseline plus history terms, free of state and of member="
        )
    };
    if let Some(channel) = setup.propensities.iter().position(|rate| rate.reactants().count() > 0) {
        return Err(reads_state(&program.locate(channel as u32).0.name));
    }
    for (process, jump) in program.jumps() {
        if jump.linear.is_none() {
            return Err(reads_state(&process.name));
        }
        if jump.bound.is_some() {
            return Err(format!("'{}' has a bound=, which it would never check", process.name));
        }
    }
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
    fn new(setup: &Setup, probe: &mut Probe) -> Result<Self, String> {
        let (program, mut scratch) = (&*setup.program, probe.scratch(setup));
        let mut rates = Vec::with_capacity(program.rates() as usize);
        rates.extend(setup.propensities.iter().map(|rate| rate.constant));
        for process in &program.processes {
            let Kind::Jump(jump) = &process.kind else { continue };
            let end = rates.len() + process.size as usize;
            match jump.linear.as_ref().filter(|linear| !linear.baseline_varies) {
                Some(linear) if is_uniform(&linear.baseline) => {
                    rates.resize(end, scratch.value(&linear.baseline, 0));
                }
                Some(linear) => {
                    rates.extend((0..process.size).map(|k| scratch.value(&linear.baseline, k)));
                }
                None => rates.resize(end, 0.0),
            }
        }
        if let Some(channel) = rates.iter().position(|rate| !(0.0..LARGEST_RATE).contains(rate)) {
            let name = program.channel_name(channel as u32);
            return Err(format!("the baseline of {name} is {}", shown(rates[channel])));
        }
        let links = Links { route: Route::All, sources: 1, targets: program.rates() };
        let rates = Each::new(if rates.is_empty() { vec![0.0] } else { rates });
        Ok(Self {
            rate: links.totals(program, &rates).of(0),
            links,
            aliases: links.aliases(program, &rates),
        })
    }
}
