//! A kernel as a function of the age: its values, its enclosures and the proof of its sign.

use super::links::Links;
use crate::arithmetic::{Interval, LARGEST_RATE, Op};
use crate::bounds::{DISTANT_FUTURE, narrowed};
use crate::eval::{Evaluator, View, evaluate, execute};
use crate::halt::{Explained, shown};
use crate::program::{Distribution, Kernel, Process, Program, Routine, input};
use crate::setup::{Link, Setup};

/// The share of a kernel's height nearby that its enclosure may fall below 0 by rounding.
const ROUNDING: f64 = 1e-12;
/// The most enclosures that one proof may take, and how many more for each knot of a signal.
const PROOF_STEPS: usize = 100_000;
const STEPS_PER_KNOT: usize = 100;

/// The ranges of routines over all that the state may become.
struct AnyState<'a>(&'a Setup);

impl<'a> View<'a> for AnyState<'a> {
    type Number = Interval;

    fn program(&self) -> &'a Program {
        &self.0.program
    }

    fn cells(&self) -> &'a [f64] {
        &self.0.cells
    }

    fn cell(&mut self, cell: usize) -> Interval {
        let is_state = cell as u32 >= self.0.program.first_state;
        if is_state { Interval::ANYTHING } else { Interval::point(self.0.cells[cell]) }
    }
}

/// Registers in which kernels are evaluated.
pub struct KernelRegisters {
    points: Vec<f64>,
    ranges: Vec<Interval>,
    /// The age at which the gap starts that was last found ahead.
    pub gap_ahead: f64,
}

impl KernelRegisters {
    pub fn new(setup: &Setup) -> Self {
        let ranges = setup.registers.iter().map(|&x| Interval::point(x)).collect();
        Self { points: setup.registers.clone(), ranges, gap_ahead: f64::NAN }
    }

    pub fn evaluator<'a>(&'a mut self, setup: &'a Setup) -> Evaluator<'a> {
        Evaluator { program: &setup.program, cells: &setup.cells, registers: &mut self.points }
    }

    pub fn set(&mut self, register: usize, value: f64) {
        (self.points[register], self.ranges[register]) = (value, Interval::point(value));
    }

    /// Lets an input be any whole number below `count`.
    pub fn any_index(&mut self, input: usize, count: usize) {
        self.ranges[input] = Interval::new(0.0, count as f64 - 1.0).flagged(false, true);
    }

    /// Lets the marks of a process be anything that their laws can give.
    pub fn any_marks(&mut self, setup: &Setup, process: &Process) {
        self.any_index(input::MEMBER, process.size as usize);
        self.ranges[input::TIME] = Interval::ANY_FINITE;
        for draw in &process.marks {
            let register = setup.program.marks[draw.mark as usize].register;
            self.ranges[register as usize] = self.support(setup, &draw.from);
        }
    }

    fn support(&mut self, setup: &Setup, from: &Distribution) -> Interval {
        let Distribution { law, arguments, .. } = from;
        execute(arguments, &mut self.ranges, &mut AnyState(setup));
        // A sum over stored events would count as empty in this view.
        let is_known = arguments.loops().is_empty();
        let ends = |end: fn(Interval) -> f64| -> Vec<f64> {
            let argument =
                |&at: &u32| if is_known { self.ranges[at as usize] } else { Interval::ANYTHING };
            arguments.outputs().iter().map(argument).map(end).collect()
        };
        let (low, high) = law.range(&ends(|range| range.lo), &ends(|range| range.hi));
        Interval::new(low, high).within(f64::MIN, f64::MAX)
    }

    pub fn enclose(&mut self, setup: &Setup, routine: &Routine) -> Interval {
        evaluate(routine, &mut self.ranges, &mut setup.view())
    }

    /// The range of each of a kernel's columns over all links.
    pub fn columns(&mut self, setup: &Setup, kernel: &Kernel, links: Links) -> Vec<Interval> {
        let outputs = kernel.columns.outputs();
        if outputs.is_empty() || !links.are_listed(&setup.program) {
            self.any_index(input::SOURCE, links.sources as usize);
            self.any_index(input::MEMBER, links.targets as usize);
            execute(&kernel.columns, &mut self.ranges, &mut setup.view());
            let smooth = |&at: &u32| Interval { jumps: false, ..self.ranges[at as usize] };
            return outputs.iter().map(smooth).collect();
        }
        let mut hulls = vec![None::<Interval>; outputs.len()];
        links.each(&mut self.evaluator(setup), &kernel.columns, |registers| {
            for (hull, &at) in hulls.iter_mut().zip(outputs) {
                let value = Interval::point(registers[at as usize]);
                *hull = Some(hull.map_or(value, |hull| hull.hull(value)));
            }
        });
        hulls.into_iter().map(|hull| hull.unwrap_or(Interval::ANYTHING)).collect()
    }
}

/// The profile of a kernel, for the marks that are in its registers.
pub struct Profile<'a> {
    pub setup: &'a Setup,
    pub kernel: &'a Kernel,
    /// 1, or -1 if the kernel's other factors have a negative product.
    pub sign: f64,
    /// The range of each column.
    pub columns: &'a [Interval],
    pub registers: &'a mut KernelRegisters,
}

impl Profile<'_> {
    /// The value along one link.
    pub fn at(&mut self, source: u32, link: Link, age: f64) -> f64 {
        let (kernel, mut evaluator) = (self.kernel, self.registers.evaluator(self.setup));
        if !kernel.variables.is_empty() {
            evaluator.registers[input::SOURCE] = source.into();
            link.preset(evaluator.registers);
            evaluator.run(&kernel.columns, link.target);
            for (&variable, &column) in kernel.variables.iter().zip(kernel.columns.outputs()) {
                evaluator.registers[variable as usize] = evaluator.registers[column as usize];
            }
        }
        (evaluator.registers[input::AGE], evaluator.registers[input::TIME]) = (age, age);
        self.sign * evaluator.value(&kernel.profile, link.target)
    }

    /// The least value along any link, or NaN if one may be that.
    pub fn least(&mut self, age: f64) -> f64 {
        if !self.columns.is_empty() {
            let range = self.over(age, age);
            return if range.undefined { f64::NAN } else { range.lo };
        }
        let mut evaluator = self.registers.evaluator(self.setup);
        (evaluator.registers[input::AGE], evaluator.registers[input::TIME]) = (age, age);
        self.sign * evaluator.value(&self.kernel.profile, 0)
    }

    fn enclose(&mut self, routine: &Routine, from: f64, to: f64) -> Interval {
        let ranges = &mut self.registers.ranges;
        for (&variable, &column) in self.kernel.variables.iter().zip(self.columns) {
            ranges[variable as usize] = column;
        }
        [ranges[input::AGE], ranges[input::TIME]] = [Interval::new(from, to); 2];
        let range = self.registers.enclose(self.setup, routine);
        if self.sign < 0.0 { range.negated().doubting(range) } else { range }
    }

    /// Holds the values along all links from one age to another.
    pub fn over(&mut self, from: f64, to: f64) -> Interval {
        self.enclose(&self.kernel.profile, from, to)
    }

    /// The same, narrowed by the slope.
    pub fn closely_over(&mut self, from: f64, to: f64) -> Interval {
        let range = self.over(from, to);
        self.narrowed(range, from, to)
    }

    pub fn narrowed(&mut self, range: Interval, from: f64, to: f64) -> Interval {
        let Some(slope) = self.kernel.slope.as_ref().filter(|_| !range.is_point()) else {
            return range;
        };
        let slope = self.enclose(slope, from, to);
        narrowed(range, slope, (from, to), |age| self.over(age, age))
    }

    /// The register of the time at which each signal is read, and its knots.
    fn signals(&self) -> impl Iterator<Item = (usize, &[f64])> {
        let reads = self.kernel.profile.code().iter().filter(|step| step.op == Op::Piece);
        reads.map(|step| (step.a as usize, &self.setup.cells[step.b as usize..][..step.c as usize]))
    }

    /// The middle one of a signal's knots after `from` and up to `to`. An enclosure across a knot
    /// mixes the lines on its two sides, and stays wide however short its span is.
    fn knot(&mut self, from: f64, to: f64) -> Option<f64> {
        let count = self.signals().count();
        let signal = |number: usize| {
            let (register, _) = self.signals().nth(number)?;
            let [first, last] = [from, to].map(|age| {
                self.over(age, age);
                self.registers.ranges[register].lo
            });
            let (_, knots) = self.signals().nth(number)?;
            let [low, high] = [first, last].map(|at| knots.partition_point(|&knot| knot <= at));
            let knot = knots.get(low..high)?.get((high - low) / 2)?;
            // The lag is taken at the end where rounding spoils it least.
            let lag = if from.abs() < to.abs() { from - first } else { to - last };
            (from < to).then(|| (knot + lag).max(from.next_up()).min(to))
        };
        (0..count).find_map(signal)
    }

    /// Whether the kernel has underflowed for good by this age.
    pub fn has_faded(&mut self, age: f64) -> bool {
        age >= DISTANT_FUTURE && {
            let range = self.over(age, age);
            range.hi == 0.0 || range.undefined
        }
    }

    /// Shows that the profile is not negative from one age to another, or says what stands in the
    /// way, as a clause that follows its name. Past the distant future, candidates are checked instead.
    pub fn prove(&mut self, from: f64, to: f64, clock: &str) -> Explained {
        // With each piece goes the height of the widest piece around it that spans one scale.
        let mut pieces = vec![(from, to, 0.0)];
        let knots: usize = self.signals().map(|(_, knots)| knots.len()).sum();
        for _ in 0..PROOF_STEPS + STEPS_PER_KNOT * knots {
            let Some((from, to, mut height)) = pieces.pop() else { return Ok(()) };
            let range = self.closely_over(from, to);
            // A range that comes from mixing links could leave no envelope to draw from.
            let is_usable = self.columns.is_empty() || range.hi < LARGEST_RATE && !range.undefined;
            if height == 0.0 && (from == 0.0 || to <= 4.0 * from || 4.0 * to <= from) {
                height = [from, from.midpoint(to), to]
                    .map(|age| self.over(age, age).lo)
                    .into_iter()
                    .filter(|value| value.is_finite())
                    .fold(0.0, f64::max);
            }
            let allowed = if from == 0.0 && to > 1.0 { 0.0 } else { -ROUNDING * height };
            if range.lo >= allowed && is_usable {
                continue;
            }
            let middle = middle(from, to);
            let value = self.over(middle, middle);
            if value.hi < allowed {
                return Err(format!("is negative at {clock} = {}", shown(middle)));
            }
            let (before, after) = match self.knot(from, to) {
                Some(knot) => (knot.next_down(), knot),
                None if from < middle && middle < to => (middle, middle),
                None => break,
            };
            let inherited = if from == 0.0 { 0.0 } else { height };
            pieces.push((after, to, inherited));
            pieces.push((from, before, if to > 1.0 { inherited } else { height }));
        }
        Err("cannot be shown to be non-negative".into())
    }
}

/// Where to split a range of ages: by its scales if it spans many, and else by its length.
pub fn middle(from: f64, to: f64) -> f64 {
    match from {
        0.0 if to > 1.0 => 1.0,
        0.0 => to / 16.0,
        _ if from > 0.0 && to > 4.0 * from => from.sqrt() * to.sqrt(),
        _ => from.midpoint(to),
    }
}
