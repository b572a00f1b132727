//! The laws of the delay from an event to a child: closed forms, and envelopes for the rest.

use std::collections::BinaryHeap;

use rand_distr::{Distribution, Gamma};

use super::profile::{Profile, middle};
use crate::bounds::DISTANT_FUTURE;
use crate::program::Form;
use crate::random::Random;
use crate::selection::{AliasCell, AliasScratch, append_alias, draw_alias};

/// An envelope is refined until this share of its mass is in doubt, or it has so many more steps.
const DOUBT: f64 = 0.05;
const MOST_SPLITS: usize = 600;
/// The share of its mass that an envelope may have between two doubles.
const UNRESOLVED: f64 = 1e-9;

/// A profile divided by its integral.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Closed {
    Exponential {
        mean: f64,
    },
    Uniform {
        start: f64,
        width: f64,
    },
    Gamma {
        shape: f64,
        scale: f64,
    },
    /// The survival function is `(1 + age / scale)^(-1 / tail)`.
    Lomax {
        scale: f64,
        tail: f64,
    },
}

impl Closed {
    /// The law of a form and the form's integral, if that is finite.
    pub fn new(form: Form, [a, b, c]: [f64; 3]) -> Option<(Self, f64)> {
        let (law, mass) = match form {
            Form::Gamma if b == 0.0 && c > 0.0 => (Self::Exponential { mean: 1.0 / c }, a / c),
            Form::Gamma if b > -1.0 && c > 0.0 => {
                let (shape, scale) = (b + 1.0, 1.0 / c);
                (Self::Gamma { shape, scale }, a * (libm::lgamma(shape) - shape * c.ln()).exp())
            }
            Form::Power if a > 0.0 && b > 0.0 && c < -1.0 => {
                let tail = -1.0 / (c + 1.0);
                (Self::Lomax { scale: a / b, tail }, a.powf(c + 1.0) * tail / b)
            }
            _ => return None,
        };
        (mass.is_normal() && (1.0 / c).is_normal()).then_some((law, mass))
    }

    #[inline(always)]
    pub fn draw(self, random: &mut Random) -> f64 {
        match self {
            Self::Exponential { mean } => mean * random.exponential(),
            Self::Uniform { start, width } => start + width * (1.0 - random.uniform()),
            _ => self.draw_slowly(random),
        }
    }

    #[inline(never)]
    fn draw_slowly(self, random: &mut Random) -> f64 {
        match self {
            Self::Gamma { shape, scale } => {
                let unit = Gamma::new(shape, 1.0).expect("the shape is positive");
                scale * unit.sample(random.generator())
            }
            Self::Lomax { scale, tail } => scale * (tail * random.exponential()).exp_m1(),
            _ => self.draw(random),
        }
    }
}

/// `lower <= profile <= upper` between two ages.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub from: f64,
    pub to: f64,
    pub lower: f64,
    pub upper: f64,
}

impl Piece {
    /// Its ends are left out, so that a step of the profile there does not widen it.
    fn new(profile: &mut Profile, from: f64, to: f64) -> Self {
        let range = profile.closely_over(from.next_up(), to.next_down().max(from.next_up()));
        let (lower, upper) = match range.undefined {
            false => (range.lo.max(0.0), range.hi.max(0.0)),
            true if profile.has_faded(from) => (0.0, 0.0),
            true => (0.0, f64::INFINITY),
        };
        Self { from, to, lower, upper }
    }

    fn mass(&self) -> f64 {
        self.upper * (self.to - self.from)
    }

    fn doubt(&self) -> f64 {
        let doubt = (self.upper - self.lower) * (self.to - self.from);
        if self.mass().is_finite() { doubt } else { f64::INFINITY }
    }
}

/// A step function above a profile, out to the greatest age that a double holds.
pub struct StepEnvelope {
    steps: Vec<Piece>,
    aliases: Vec<AliasCell>,
    pub mass: f64,
}

impl StepEnvelope {
    /// `None` if no envelope of finite mass is found.
    pub fn new(profile: &mut Profile) -> Option<Self> {
        let breaks = profile.kernel.breaks.outputs().iter();
        let breaks = breaks.map(|&at| profile.setup.registers[at as usize]);
        let mut ages: Vec<f64> = breaks.filter(|&age| age > 0.0 && age < f64::MAX).collect();
        ages.extend([0.0, DISTANT_FUTURE, f64::MAX]);
        ages.sort_by(f64::total_cmp);
        ages.dedup();
        let mut steps: Vec<_> =
            ages.windows(2).map(|ends| Piece::new(profile, ends[0], ends[1])).collect();
        // The bits of doubles from 0 up sort as the doubles do.
        let entry = |step: &Piece, place: usize| (step.doubt().abs().to_bits(), place);
        let mut doubtful: BinaryHeap<_> =
            steps.iter().zip(0..).map(|(step, k)| entry(step, k)).collect();
        for split in 0..MOST_SPLITS {
            let total = |of: fn(&Piece) -> f64| steps.iter().map(of).sum::<f64>();
            if split % 16 == 0 && total(Piece::doubt) <= DOUBT * total(Piece::mass).min(f64::MAX) {
                break;
            }
            let Some((_, place)) = doubtful.pop() else { break };
            let Piece { from, to, .. } = steps[place];
            let middle = middle(from, to);
            if from < middle && middle < to {
                steps[place] = Piece::new(profile, from, middle);
                steps.push(Piece::new(profile, middle, to));
                doubtful.extend([place, steps.len() - 1].map(|place| entry(&steps[place], place)));
            }
        }
        steps.retain(|step| step.upper > 0.0);
        let masses: Vec<_> = steps.iter().map(Piece::mass).zip(0..).collect();
        let (mass, mut aliases) = (steps.iter().map(Piece::mass).sum::<f64>(), Vec::new());
        // The ends of the steps are left out, and at a pole much of the mass may lie next to one.
        let is_steep = |step: &Piece| {
            let end = if step.from == 0.0 { 0.0 } else { step.to.next_down() };
            step.upper * (end.next_up() - end) > UNRESOLVED * mass
        };
        (mass.is_finite() && !steps.iter().any(is_steep)).then(|| {
            append_alias(&mut aliases, &masses, &mut AliasScratch::default());
            Self { steps, aliases, mass }
        })
    }

    /// The closed form of an envelope that is one step, and equal to its profile.
    pub fn as_closed(&self) -> Option<Closed> {
        let &[Piece { from, to, lower, upper }] = &self.steps[..] else { return None };
        (lower == upper).then_some(Closed::Uniform { start: from, width: to - from })
    }

    /// An age from the envelope's law, and its step.
    pub fn draw(&self, random: &mut Random) -> (f64, Piece) {
        let step = self.steps[draw_alias(&self.aliases, random.bits()) as usize];
        let age = step.from + (step.to - step.from) * random.uniform();
        (age.min(step.to.next_down()).max(step.from.next_up()), step)
    }
}
