//! The registers of one run of an unrolled model, and bringing them up to date.

use super::routines::{Remembered, Unrolled};
use crate::arithmetic::{Interval, greater};
use crate::bounds::{DISTANT_FUTURE, first_window};
use crate::eval::{Cells, execute};
use crate::native::NativeCode;
use crate::program::{Program, Routine, input};
use crate::setup::Setup;
use crate::world::World;

/// How many values of a costly function are remembered, each in the place of its count.
pub const PLACES: usize = 256;

/// A window should leave about so many candidates in doubt, which then cost as much as it does.
const DOUBT: f64 = 5.0;
/// And so many more for each knot that it spans, whose doubt no window of a useful length avoids.
const KNOT_DOUBT: f64 = 1.5;

/// What the routines run on, and the native code that they have by now.
#[derive(Clone, Copy)]
pub struct Computing<'a> {
    pub model: &'a Unrolled,
    pub program: &'a Program,
    pub cells: &'a [f64],
    pub counted: Option<NativeCode<'a>>,
    pub rates: Option<NativeCode<'a>>,
}

impl Computing<'_> {
    #[inline(always)]
    fn run(&self, routine: &Routine, code: Option<NativeCode>, registers: &mut [f64]) {
        let view = &mut Cells::new(self.program, self.cells);
        // SAFETY: unrolling names only cells that the program's routines name, and no component.
        if !code.is_some_and(|code| unsafe { code.run(registers, &[], view) }) {
            execute(routine, registers, view);
        }
    }
}

pub struct Values {
    pub registers: Vec<f64>,
    ranges: Vec<Interval>,
    /// The outputs of the steady routine, as the window and the remembered values have read them.
    steady: Vec<f64>,
    /// A count and its value, or NaN.
    pub remembered: Vec<[[f64; 2]; PLACES]>,
    /// The end of the window, and the length to try next.
    pub end: f64,
    length: f64,
    /// Up to this time, nothing that depends on time alone has a singular point.
    regular_until: f64,
}

impl Values {
    pub fn new(model: &Unrolled, setup: &Setup) -> Self {
        let mut registers = [&setup.registers[..], &model.registers].concat();
        for (&register, propensity) in model.constants.iter().zip(&setup.propensities) {
            registers[register as usize] = propensity.constant;
        }
        let timed = registers.iter().filter(|_| model.is_timed());
        Self {
            ranges: timed.map(|&value| Interval::point(value)).collect(),
            registers,
            steady: vec![f64::NAN; model.steady.outputs().len()],
            remembered: vec![[[f64::NAN; 2]; PLACES]; model.remembered.len()],
            end: if model.is_timed() { f64::NEG_INFINITY } else { f64::INFINITY },
            length: f64::INFINITY,
            regular_until: f64::NEG_INFINITY,
        }
    }

    #[inline(always)]
    pub fn of(&self, register: u32) -> f64 {
        self.registers[register as usize]
    }

    /// Takes in the state of a world. A window whose bounds no longer hold is ended.
    pub fn read(&mut self, model: &Unrolled, world: &World) {
        let (cells, counts) =
            (&world.state.cells[..], &mut self.registers[world.setup.registers.len()..]);
        counts
            .iter_mut()
            .zip(&model.species)
            .for_each(|(count, &cell)| *count = cells[cell as usize]);
        for (clock, &register) in (0..).zip(&model.enabled) {
            self.registers[register as usize] = world.state.clocks.is_enabled(clock).into();
        }
        let computing =
            Computing { model, program: world.program, cells, counted: None, rates: None };
        computing.run(
            &model.steady,
            world.routines.native(&model.steady, 1, world.program),
            &mut self.registers,
        );
        let mut has_changed = false;
        for (old, &register) in self.steady.iter_mut().zip(model.steady.outputs()) {
            let new = self.registers[register as usize];
            has_changed |= std::mem::replace(old, new).to_bits() != new.to_bits();
        }
        if has_changed {
            self.remembered.iter_mut().for_each(|places| places.fill([f64::NAN; 2]));
            if model.is_timed() {
                (self.end, self.regular_until) = (f64::NEG_INFINITY, f64::NEG_INFINITY);
            }
        }
    }

    /// Follows a change of the counts or of the window, and says whether all is as it should be.
    #[inline(always)]
    pub fn update(&mut self, computing: &Computing) -> bool {
        let model = computing.model;
        for (Remembered { count, routine }, places) in
            model.remembered.iter().zip(&mut self.remembered)
        {
            let (count, output) = (self.registers[*count as usize], routine.outputs()[0] as usize);
            let place = &mut places[place_of(count)];
            if place[0] != count {
                computing.run(routine, None, &mut self.registers);
                *place = [count, self.registers[output]];
            }
            self.registers[output] = place[1];
        }
        computing.run(&model.counted, computing.counted, &mut self.registers);
        self.of(model.alarm) == 0.0
    }

    /// The rate of a channel at a time in the window.
    pub fn rate(&mut self, computing: &Computing, channel: usize, time: f64) -> f64 {
        self.registers[input::TIME] = time;
        computing.run(&computing.model.rates, computing.rates, &mut self.registers);
        self.of(computing.model.rates.outputs()[channel])
    }

    /// Encloses what depends on time alone, and says whether that is finite.
    fn enclose(&mut self, computing: &Computing, from: f64, to: f64) -> bool {
        let Unrolled { timed, ends, .. } = computing.model;
        self.ranges[input::TIME] = Interval::new(from, to);
        execute(timed, &mut self.ranges, &mut Cells::new(computing.program, computing.cells));
        timed.outputs().iter().zip(ends).all(|(&output, &[lower, upper])| {
            let range = self.ranges[output as usize];
            (self.registers[lower as usize], self.registers[upper as usize]) = (range.lo, range.hi);
            range.is_bounded() && !range.undefined
        })
    }

    /// Opens a window from `now` to `limit` at most, if one has valid bounds.
    #[inline(never)]
    pub fn open_window(&mut self, computing: &Computing, now: f64, limit: f64) -> bool {
        let (model, mut limit, mut knots) = (computing.model, limit.min(DISTANT_FUTURE), &[][..]);
        // The signal whose knots lie closest bears on the window.
        for (ahead, end) in model.signals.iter().map(|signal| signal.ahead(computing.cells, now)) {
            if end <= limit || knots.is_empty() {
                (knots, limit) = (ahead, limit.min(end));
            }
        }
        let mut is_enclosed = limit > self.regular_until;
        if is_enclosed {
            for &register in model.steady.outputs() {
                self.ranges[register as usize] = Interval::point(self.of(register));
            }
            if !self.enclose(computing, now, limit) {
                return false;
            }
            self.regular_until = limit;
        }
        let (mut length, mut share) = (self.length, 0.0);
        let end = first_window((now, limit), &mut length, |end| {
            is_enclosed &= end == limit;
            if !((is_enclosed || self.enclose(computing, now, end)) && self.update(computing)) {
                return Err((end - now) * 0.125);
            }
            let gaps =
                model.sums.iter().zip(&model.squeezes).map(|(&a, &b)| self.of(a) - self.of(b));
            // The doubt in the rates grows about as the length, so that in the candidates as its square.
            let doubt = DOUBT + KNOT_DOUBT * knots.partition_point(|&knot| knot < end) as f64;
            share = (doubt / (gaps.sum::<f64>() * (end - now))).sqrt();
            if share > 0.6 { Ok(()) } else { Err((end - now) * greater(share, 1e-6)) }
        });
        (self.end, self.length) = end.map_or((f64::NEG_INFINITY, f64::INFINITY), |end| {
            let next = (end - now) * share.min(4.0);
            (end, if end < limit { next } else { next.max(length.min(16.0 * next)) })
        });
        end.is_some()
    }
}

/// Where the value for a count is remembered.
#[inline(always)]
pub fn place_of(count: f64) -> usize {
    // Added to a count, it leaves that in the low bits.
    const WHOLE: f64 = (1u64 << 52) as f64;
    (count + WHOLE).to_bits() as usize % PLACES
}
