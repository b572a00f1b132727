//! Bounds on a rate that is a monotone function, its link, of a drive that fades to 0.
//!
//! The drive has a *bracket* that holds 0, so only an event can take it out. The link at the two
//! ends bounds the rate until then. An end has slack, which grows when the drive passes it and
//! shrinks when a candidate is rejected, so that neither happens much more often than the other.

use std::ops::Range;
use std::sync::Arc;

use crate::arithmetic::is_valid_rate;
use crate::halt::Outcome;
use crate::program::Monotone;
use crate::rates::{Ends, Grids, Reading, apply, check_bound, growth, rate_at};
use crate::setup::{Drives, Setup};
use crate::state::Store;
use crate::world::World;

/// The factors by which slack grows and shrinks.
const WIDER: f64 = 1.3;
const NARROWER: f64 = 0.8;
/// At the end with the lower rate, slack costs no candidates. It is then so many times the drive.
const AMPLE: f64 = 3.0;
/// After so many rejections in a row, a bracket loses its slack.
const MANY_MISSES: u32 = 8;
/// After so many, and one more for each stored event, windows take over: the drive holds the rate
/// far below its value at 0.
const MOST_MISSES: u32 = 24;
/// They hand back once the rate is this share of the bracket's bound.
const FAIR_SHARE: f64 = 0.25;
const ROUNDING: f64 = 1e-12;

#[derive(Clone, Copy, Default)]
struct Bracket {
    /// NaN while the channel has none.
    ends: Ends,
    /// The rate at each end.
    rates: Ends,
    slack: Ends,
    misses: u32,
}

impl Bracket {
    fn holds(&self, [low, high]: Ends) -> bool {
        self.ends[0] <= low && high <= self.ends[1]
    }

    /// The end with the higher rate.
    fn upper(&self) -> usize {
        usize::from(self.rates[1] >= self.rates[0])
    }

    fn bounds(&self) -> Ends {
        [self.rates[1 - self.upper()], self.rates[self.upper()]]
    }

    /// Where an end lies, with its slack, for a drive that keeps to a range.
    fn end_for(&self, ahead: Ends, end: usize) -> f64 {
        ahead[end] * (1.0 + ROUNDING) + [-1.0, 1.0][end] * self.slack[end] + 0.0
    }
}

/// A trace whose slots are each the whole drive of one channel, and are read by no other.
pub struct Private {
    pub term: usize,
    pub first_key: u32,
    pub channels: Range<u32>,
}

/// In the order of their keys.
struct Privates(Vec<Private>);

impl Privates {
    fn new(setup: &Setup, drives: &Drives) -> Self {
        let private = setup.program.jumps().filter_map(|(process, _)| {
            let term = drives.0.of(process.first).first()?.term as usize;
            let first_key = setup.layout.keys.terms[term];
            let channels = process.first..process.first + process.size;
            let is_private = |(key, channel)| {
                matches!(drives.0.of(channel), [one] if one.key == key && one.weight == 1.0)
                    && setup.readers().of(key) == [channel]
            };
            (setup.program.terms[term].size == process.size
                && setup.terms[term].decays.is_uniform()
                && (first_key..).zip(channels.clone()).all(is_private))
            .then_some(Private { term, first_key, channels })
        });
        let mut private = Vec::from_iter(private);
        private.sort_by_key(|private| private.first_key);
        Self(private)
    }
}

/// What becomes of a candidate.
pub enum Verdict {
    Accepted,
    /// With the channel's lower and upper bound from now on.
    Rejected(Ends),
    /// It is rejected, and the channel has lost its bracket.
    Abandoned,
}

pub struct Links {
    drives: Arc<Drives>,
    private: Arc<Privates>,
    /// By channel, up to the last that has a drive.
    brackets: Vec<Bracket>,
    grids: Grids,
}

fn link_of<'a>(world: &World<'a>, channel: u32) -> (&'a Monotone, u32) {
    let (jump, member) = world.program.jump(channel);
    (&jump.drive.as_ref().expect("the channel has a drive").link, member)
}

impl Links {
    pub fn new(setup: &Setup) -> Self {
        let drives = Drives::of(setup);
        let private = setup.cache.get(|| Privates::new(setup, &drives));
        let none = Bracket { ends: [f64::NAN; 2], ..Bracket::default() };
        let brackets = vec![none; drives.0.starts().len() - 1];
        Self { drives, private, brackets, grids: Grids::default() }
    }

    /// Gives a channel a new bracket, if it can have one. Returns the lower and the upper bound.
    #[inline(always)]
    pub fn open(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Ends> {
        if self.drives.0.of(channel).is_empty() { None } else { self.reopen(world, channel, now) }
    }

    #[inline(never)]
    fn reopen(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Ends> {
        let reading = self.grids.read(world, self.drives.0.of(channel), now, 0);
        let bracket = &mut self.brackets[channel as usize];
        // The link may have turned round.
        bracket.slack[1 - bracket.upper()] = 0.0;
        bracket.ends = [f64::NAN; 2];
        let bounds = lay(world, channel, bracket, reading.ahead, [true; 2])?;
        if bracket.misses >= MOST_MISSES {
            let (link, member) = link_of(world, channel);
            let rate = apply(world, link, member, reading.now[1 - bracket.upper()]);
            if !(rate >= FAIR_SHARE * bounds[1]) {
                bracket.ends = [f64::NAN; 2];
                return None;
            }
            bracket.misses = 0;
        }
        Some(bounds)
    }

    /// Whether a key is part of the drive of a channel that has a bracket.
    #[inline(always)]
    pub fn is_driven_by(&self, channel: u32, key: u32) -> bool {
        self.drives.0.of(channel).iter().any(|summand| summand.key == key)
            && !self.brackets[channel as usize].ends[0].is_nan()
    }

    /// Follows an event that has added to the drive. Returns the bounds, unless they are lost.
    pub fn follow(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Ends> {
        let ahead = self.grids.read(world, self.drives.0.of(channel), now, 0).ahead;
        let bracket = &mut self.brackets[channel as usize];
        if bracket.holds(ahead) {
            return Some(bracket.bounds());
        }
        let excess = [bracket.ends[0] - ahead[0], ahead[1] - bracket.ends[1]];
        for end in (0..2).filter(|&end| excess[end] > 0.0) {
            bracket.slack[end] = if bracket.rates[end] < bracket.rates[1 - end] {
                AMPLE * ahead[end].abs()
            } else {
                (WIDER * bracket.slack[end]).max(0.5 * excess[end])
            };
        }
        lay(world, channel, bracket, ahead, excess.map(|excess| !(excess <= 0.0)))
    }

    /// The last private trace whose keys start at or before a key.
    #[inline(always)]
    pub fn private(&self, key: u32) -> Option<&Private> {
        let private = &self.private.0;
        private[..private.partition_point(|private| private.first_key <= key)].last()
    }

    /// How many of the first keys are slots of one private trace that stay in their brackets.
    #[inline(always)]
    pub fn unmoved(&self, world: &World, keys: &[u32], now: f64) -> usize {
        let private = keys.first().and_then(|&key| self.private(key));
        let Some(Private { term, first_key, channels }) = private else { return 0 };
        let Store::Trace(trace) = &world.state.stores[*term] else { return 0 };
        let brackets = &self.brackets[channels.start as usize..channels.end as usize];
        let values = trace.fresh_values(&world.setup.terms[*term], now);
        let stays = |key: &&u32| {
            let slot = key.wrapping_sub(*first_key) as usize;
            values(slot).is_some_and(|value| brackets[slot].holds([value; 2]))
        };
        keys.iter().take_while(stays).count()
    }

    /// Decides a candidate at a height under the upper bound.
    #[inline(always)]
    pub fn judge(
        &mut self,
        world: &mut World,
        channel: u32,
        now: f64,
        height: f64,
    ) -> Outcome<Verdict> {
        let reading = self.grids.read(world, self.drives.0.of(channel), now, 0);
        let (link, member) = link_of(world, channel);
        let [lower, upper] = self.brackets[channel as usize].bounds();
        let is_accepted = if reading.events > 0 {
            self.refine(world, channel, (now, height), reading)?
        } else {
            let mut rate = apply(world, link, member, reading.now[0]);
            if !(lower <= rate && rate <= upper) {
                rate = rate_at(world, channel, now)?;
                check_bound(world, channel, now, rate, (lower, upper))?;
            }
            height < rate
        };
        let bracket = &mut self.brackets[channel as usize];
        if is_accepted {
            bracket.misses = 0;
            return Ok(Verdict::Accepted);
        }
        bracket.misses += 1;
        if bracket.misses as usize >= MOST_MISSES as usize + reading.events {
            bracket.ends = [f64::NAN; 2];
            return Ok(Verdict::Abandoned);
        }
        let end = bracket.upper();
        bracket.slack[end] *= if bracket.misses < MANY_MISSES { NARROWER } else { 0.0 };
        let gain = bracket.ends[end].abs() - bracket.end_for(reading.ahead, end).abs();
        if gain <= 0.5 * bracket.slack[end] {
            return Ok(Verdict::Rejected([lower, upper]));
        }
        let bounds = lay(world, channel, bracket, reading.ahead, [end == 0, end == 1]);
        Ok(bounds.map_or(Verdict::Abandoned, Verdict::Rejected))
    }

    /// Encloses stored events in ever shorter blocks, until the height is no longer in doubt.
    #[inline(never)]
    fn refine(
        &mut self,
        world: &mut World,
        channel: u32,
        (now, height): (f64, f64),
        mut reading: Reading,
    ) -> Outcome<bool> {
        let (bracket, (link, member)) = (self.brackets[channel as usize], link_of(world, channel));
        let ([lower, upper], mut bounds) = (bracket.bounds(), bracket.bounds());
        for level in 1.. {
            // Outside the bracket, the link need not be monotone.
            let [low, high] = reading.now;
            let ends = [low.max(bracket.ends[0]), high.min(bracket.ends[1])];
            let [a, b] = ends.map(|end| apply(world, link, member, end));
            let [least, most] = if a < b { [a, b] } else { [b, a] };
            if !(low <= high && ends[0] <= ends[1] && lower <= least && most <= upper) {
                break;
            }
            if height < least || height >= most {
                return Ok(height < least);
            }
            bounds = [least, most];
            if growth(level) * (reading.events as f64) < 2.0 {
                break;
            }
            reading = self.grids.read(world, self.drives.0.of(channel), now, level);
        }
        let rate = rate_at(world, channel, now)?;
        check_bound(world, channel, now, rate, bounds.into())?;
        Ok(height < rate)
    }
}

/// Moves some ends of a bracket, or both without slack if the rate is not valid with it.
fn lay(
    world: &mut World,
    channel: u32,
    bracket: &mut Bracket,
    ahead: Ends,
    moves: [bool; 2],
) -> Option<Ends> {
    let (link, member) = link_of(world, channel);
    let mut place = |bracket: &mut Bracket, moves: [bool; 2]| {
        for end in (0..2).filter(|&end| moves[end]) {
            bracket.ends[end] = bracket.end_for(ahead, end);
        }
        if link.routine.outputs().len() == 1 {
            for end in (0..2).filter(|&end| moves[end]) {
                bracket.rates[end] = apply(world, link, member, bracket.ends[end]);
            }
        } else {
            let [low, high] = bracket.ends.map(|end| {
                apply(world, link, member, end);
                link.outputs(&world.registers)
            });
            bracket.rates = if link.holds(&low, &high) { [low[0], high[0]] } else { [f64::NAN; 2] };
        }
        bracket.rates.into_iter().all(is_valid_rate) && bracket.ends.into_iter().all(f64::is_finite)
    };
    if !place(bracket, moves) {
        bracket.slack = [0.0; 2];
        if !place(bracket, [true; 2]) {
            bracket.ends = [f64::NAN; 2];
            return None;
        }
    }
    Some(bracket.bounds())
}
