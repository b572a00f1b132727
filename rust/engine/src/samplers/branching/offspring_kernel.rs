//! The children that one non-negative kernel gives an event, tabulated for a setup.

use super::delays::{Closed, StepEnvelope};
use super::links::Links;
use super::profile::{KernelRegisters, Profile};
use crate::arithmetic::{Interval, LARGEST_RATE, Number};
use crate::bounds::DISTANT_FUTURE;
use crate::halt::Explained;
use crate::lists::Each;
use crate::program::{Influence, Kernel, Program, input};
use crate::selection::AliasCell;
use crate::setup::{Link, Setup};

/// An event with more children than this on average has them one at a time.
pub const MOST_CHILDREN: f64 = 32.0;

pub enum Delays {
    Closed(Closed),
    /// The weights of the links then include the integrals of their profiles.
    ByLink(Each<Closed>),
    Envelope(StepEnvelope),
    /// The profile has no finite envelope, or depends on the marks.
    Unknown,
}

pub struct OffspringKernel {
    /// The number of the influence, and the kernel's place among its kernels.
    place: (usize, usize),
    pub links: Links,
    pub aliases: Vec<AliasCell>,
    /// The channel of the target's first member.
    pub first: u32,
    /// By source: the weights of its links, times the amplitude unless that reads marks.
    pub scales: Each<f64>,
    /// If the amplitude reads marks, the sign that makes it positive.
    pub marked_sign: Option<f64>,
    /// The mean number of candidates for each unit of scale.
    pub mass: f64,
    pub delays: Delays,
    sign: f64,
    columns: Vec<Interval>,
}

/// The sign that makes all values of a range positive or 0.
fn sign_of(range: Interval) -> Explained<f64> {
    match range {
        Interval { lo: 0.0.., .. } => Ok(1.0),
        Interval { hi: ..=0.0, .. } => Ok(-1.0),
        _ => Err("has a factor that may be of either sign".into()),
    }
}

/// The sizes of factors that are finite and of one sign, and that sign.
fn unsigned(mut values: Vec<f64>) -> Explained<(Each<f64>, f64)> {
    if values.iter().any(|value| !(value.abs() < LARGEST_RATE)) {
        return Err("has a factor that is not finite".into());
    }
    let range =
        values.iter().fold(Interval::point(0.0), |range, &x| range.hull(Interval::point(x)));
    let sign = sign_of(range)?;
    values.iter_mut().for_each(|value| *value = value.abs());
    Ok((Each::new(values), sign))
}

fn products(a: &Each<f64>, b: &Each<f64>) -> Each<f64> {
    Each::new((0..a.0.len().max(b.0.len())).map(|item| a.of(item) * b.of(item)).collect())
}

impl OffspringKernel {
    /// `None` if the kernel is 0. An error is a clause that follows the kernel's name.
    pub fn new(
        setup: &Setup,
        registers: &mut KernelRegisters,
        influence: &Influence,
        (place, kernel): ((usize, usize), &Kernel),
    ) -> Explained<Option<Self>> {
        let (program, links) = (&*setup.program, Links::new(&setup.program, influence));
        if links.is_empty(program) {
            return Ok(None);
        }
        if let Some(source) = influence.source {
            registers.any_marks(setup, &program.processes[source as usize]);
        }
        let mut spreads = Vec::new();
        links.each(&mut registers.evaluator(setup), &kernel.spread, |registers| {
            spreads.push(registers[kernel.spread.outputs()[0] as usize]);
        });
        let (mut weights, spread_sign) = unsigned(spreads)?;
        let (amplitudes, amplitude_sign) = amplitudes(setup, registers, kernel, links)?;
        let (sign, columns) =
            (spread_sign * amplitude_sign, registers.columns(setup, kernel, links));
        let mut scales = products(&amplitudes, &links.totals(program, &weights));
        if scales.0 == [0.0] {
            return Ok(None);
        }
        let closed =
            closed_forms(setup, registers, kernel, links, sign).and_then(|(laws, masses)| {
                if laws.is_uniform() && masses.is_uniform() {
                    return Some((Delays::Closed(laws.of(0)), masses.of(0)));
                }
                let by_link = products(&weights, &masses);
                let means = products(&amplitudes, &links.totals(program, &by_link));
                means.0.iter().all(|&mean| mean <= MOST_CHILDREN).then(|| {
                    (weights, scales) = (by_link, means);
                    (Delays::ByLink(laws), 1.0)
                })
            });
        let profile = &mut Profile { setup, kernel, sign, columns: &columns, registers };
        if influence.source.is_none() && place.1 < influence.summands.len() {
            // A run may start before 0, where only the whole baseline need be positive.
            profile.prove(-DISTANT_FUTURE, 0.0, "t")?;
        }
        let (delays, mass) =
            closed.map_or_else(|| enveloped(profile, influence.source.is_some()), Ok)?;
        Ok((mass > 0.0).then(|| Self {
            place,
            links,
            aliases: links.aliases(program, &weights),
            first: program.processes[influence.target as usize].first,
            scales,
            marked_sign: kernel.amplitude_is_marked.then_some(amplitude_sign),
            mass,
            delays,
            sign,
            columns,
        }))
    }

    pub fn influence<'a>(&self, program: &'a Program) -> &'a Influence {
        &program.cluster.as_ref().expect("a kernel comes from a cluster").influences[self.place.0]
    }

    /// What a message calls its argument.
    pub fn variable(&self, program: &Program) -> &'static str {
        if self.influence(program).source.is_some() { "age" } else { "t" }
    }

    pub fn routines<'a>(&self, program: &'a Program) -> &'a Kernel {
        let influence = self.influence(program);
        influence.summands.get(self.place.1).unwrap_or(&influence.whole)
    }

    pub fn profile<'a>(
        &'a self,
        setup: &'a Setup,
        registers: &'a mut KernelRegisters,
    ) -> Profile<'a> {
        let kernel = self.routines(&setup.program);
        Profile { setup, kernel, sign: self.sign, columns: &self.columns, registers }
    }

    pub fn pick(&self, program: &Program, source: u32, bits: u64) -> Link {
        self.links.pick(program, &self.aliases, source, bits)
    }
}

/// The amplitude of each source, or 1 if it reads marks, and its sign.
fn amplitudes(
    setup: &Setup,
    registers: &mut KernelRegisters,
    kernel: &Kernel,
    links: Links,
) -> Explained<(Each<f64>, f64)> {
    if kernel.amplitude_is_marked {
        registers.any_index(input::SOURCE, links.sources as usize);
        let range = registers.enclose(setup, &kernel.amplitude);
        let is_zero = range.single() == Some(0.0);
        return Ok((Each(vec![f64::from(!is_zero)]), sign_of(range)?));
    }
    let mut evaluator = registers.evaluator(setup);
    let sources = if kernel.amplitude.is_uniform() { 1 } else { links.sources };
    let amplitude = |source: u32| {
        evaluator.registers[input::SOURCE] = source.into();
        evaluator.value(&kernel.amplitude, source)
    };
    unsigned((0..sources).map(amplitude).collect())
}

/// The law and the integral of the profile along each link, if all are known and positive.
fn closed_forms(
    setup: &Setup,
    registers: &mut KernelRegisters,
    kernel: &Kernel,
    links: Links,
    sign: f64,
) -> Option<(Each<Closed>, Each<f64>)> {
    let ((form, arguments), mut found) = (kernel.form.as_ref()?, Vec::new());
    links.each(&mut registers.evaluator(setup), arguments, |registers| {
        let closed =
            Closed::new(*form, [0, 1, 2].map(|k| registers[arguments.outputs()[k] as usize]));
        found.push(closed.map(|(law, mass)| (law, sign * mass)).filter(|&(_, mass)| mass > 0.0));
    });
    let (laws, masses) = found.into_iter().collect::<Option<(Vec<_>, Vec<_>)>>()?;
    Some((Each::new(laws), Each::new(masses)))
}

/// The delays and the mass of any profile that can be shown not to be negative.
fn enveloped(profile: &mut Profile, has_source: bool) -> Explained<(Delays, f64)> {
    profile.prove(0.0, DISTANT_FUTURE, if has_source { "age" } else { "t" })?;
    let is_shared = has_source && !profile.kernel.profile_is_marked;
    Ok(match is_shared.then(|| StepEnvelope::new(profile)).flatten() {
        None => (Delays::Unknown, f64::INFINITY),
        Some(envelope) => {
            let (closed, mass) = (envelope.as_closed(), envelope.mass);
            (closed.map_or(Delays::Envelope(envelope), Delays::Closed), mass)
        }
    })
}

/// What a message calls the kernel of an influence.
pub fn kernel_name(program: &Program, influence: &Influence) -> String {
    let name = |process: u32| &program.processes[process as usize].name;
    match influence.source {
        Some(source) => {
            format!("the kernel from '{}' to '{}'", name(source), name(influence.target))
        }
        None => format!("the baseline of '{}'", name(influence.target)),
    }
}
