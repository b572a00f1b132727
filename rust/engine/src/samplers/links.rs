//! Bounds on a rate that is a monotone function, its link, of a drive.
//!
//! The drive has a *bracket* that holds it until it comes to rest, so only an event can take it out.
//! The link at the two ends bounds the rate until then. An end has slack, which grows when the drive
//! passes it and shrinks at a *miss*, which is one of a few rejected candidates, so that neither happens much more often than
//! the other. If the drive never rests, or the rate is far higher at rest than now, the bracket
//! holds for a *window* of time, whose length adapts in the same way.

use std::sync::Arc;

use super::squeeze::Squeeze;
use crate::arithmetic::{greater, is_valid_rate, lesser};
use crate::halt::Outcome;
use crate::prefetch::prefetch;
use crate::program::Monotone;
use crate::rates::{Ends, Grids, Reading, apply, check_bound, growth, one_slot, rate_at};
use crate::setup::{Drives, PrivateSlots};
use crate::state::SlotLimits;
use crate::world::World;

/// The factors by which slack grows and shrinks.
const WIDER: f64 = 1.5;
const NARROWER: f64 = 0.75;
/// The same for the length of a window, and that after many misses in a row.
const LONGER: f64 = 1.25;
const SHORTER: (f64, f64) = (0.5, 0.25);
/// At the end with the lower rate, slack costs no candidates. It is then so many times the drive.
const AMPLE: f64 = 3.0;
/// After so many misses in a row, a bracket loses its slack and gets a window.
const MANY_MISSES: u32 = 4;
/// After so many, and one more for each stored event, enclosures of the rate take over.
const MOST_MISSES: u32 = 12;
/// Either is given up again once the rate is this share of the bound that lasts.
const FAIR_SHARE: f64 = 0.25;
const ROUNDING: f64 = 1e-12;

/// A rate lies between these up to a time.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub lower: f64,
    pub upper: f64,
    pub end: f64,
}

#[derive(Clone, Copy)]
struct Bracket {
    /// NaN while the channel has none.
    ends: Ends,
    /// The rate at each end.
    rates: Ends,
    slack: Ends,
    /// The time up to which it holds.
    until: f64,
    /// The length of the next window, or 0 before the first.
    length: f64,
    /// The upper bound without a window, or 0 if the next bracket needs no window.
    lasting: f64,
    /// Since its last event.
    misses: u32,
}

impl Bracket {
    const NONE: Self = Self {
        ends: [f64::NAN; 2],
        rates: [0.0; 2],
        slack: [0.0; 2],
        until: f64::INFINITY,
        length: 0.0,
        lasting: 0.0,
        misses: 0,
    };

    fn holds(&self, [low, high]: Ends) -> bool {
        self.ends[0] <= low && high <= self.ends[1]
    }

    /// The end with the higher rate.
    fn upper(&self) -> usize {
        usize::from(self.rates[1] >= self.rates[0])
    }

    fn bounds(&self) -> Bounds {
        let [a, b] = self.rates;
        Bounds { lower: lesser(a, b), upper: greater(a, b), end: self.until }
    }

    /// Where an end lies, with its slack, for a drive that keeps to a range.
    fn end_for(&self, ahead: Ends, end: usize) -> f64 {
        ahead[end] + [-1.0, 1.0][end] * (self.slack[end] + ROUNDING * ahead[end].abs()) + 0.0
    }

    /// The end of the next window.
    fn next_until(&self, now: f64) -> f64 {
        if self.lasting == 0.0 { f64::INFINITY } else { (now + self.length).max(now.next_up()) }
    }

    /// The values from which a drive that decays stays inside, given a reading up to `until`.
    /// Decay never draws two values apart, so they may differ from the present one by the room
    /// that it has.
    fn limits(&self, reading: &Reading) -> Ends {
        if self.until == f64::INFINITY {
            return self.ends;
        }
        [0, 1].map(|end| reading.now[end] + (self.ends[end] - reading.ahead[end]))
    }
}

/// What becomes of a candidate.
pub enum Verdict {
    Accepted,
    Rejected,
    /// It is rejected, and the channel has these bounds from now on, or has lost its bracket.
    Moved(Option<Bounds>),
}

pub struct Links {
    drives: Arc<Drives>,
    /// By channel, up to the last that has a drive.
    brackets: Vec<Bracket>,
    squeezes: Vec<Squeeze>,
    /// One in so many rejections counts as a miss, and the next does after the second number.
    patience: u32,
    countdown: u32,
    grids: Grids,
}

#[inline(always)]
fn link_of<'a>(world: &World<'a>, channel: u32) -> (&'a Monotone, u32) {
    let (jump, member) = world.program.jump(channel);
    (&jump.drive.as_ref().expect("the channel has a drive").link, member)
}

impl Links {
    pub fn new(world: &mut World, patience: u32) -> Self {
        let drives = Drives::of(world.setup);
        let size = drives.0.starts().len() - 1;
        if size > 0 {
            let private = Some(PrivateSlots::of(world.setup));
            world.scratch.limits =
                SlotLimits { private, by_channel: vec![Bracket::NONE.ends; size] };
        }
        let (brackets, squeezes) = (vec![Bracket::NONE; size], Squeeze::all(world, &drives));
        Self { drives, brackets, squeezes, patience, countdown: patience, grids: Grids::default() }
    }

    #[inline(always)]
    fn read(&mut self, world: &mut World, channel: u32, now: f64, until: f64) -> Reading {
        self.grids.read(world, self.drives.0.of(channel), (now, until))
    }

    /// Gives a channel a new bracket, if it can have one.
    #[inline(always)]
    pub fn open(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Bounds> {
        if self.drives.0.of(channel).is_empty() { None } else { self.reopen(world, channel, now) }
    }

    #[inline(never)]
    fn reopen(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Bounds> {
        let bracket = &mut self.brackets[channel as usize];
        if now >= bracket.until {
            bracket.length *= LONGER;
        }
        // The link may have turned round.
        bracket.slack[1 - bracket.upper()] = 0.0;
        let bounds = self.lay_anew(world, channel, now)?;
        if self.brackets[channel as usize].misses >= MOST_MISSES {
            let (reading, (link, member)) =
                (self.read(world, channel, now, now), link_of(world, channel));
            let bracket = &mut self.brackets[channel as usize];
            let rate = apply(world, link, member, reading.now[1 - bracket.upper()]);
            if !(rate >= FAIR_SHARE * bounds.upper) {
                return self.abandon(world, channel);
            }
            bracket.misses = 0;
        }
        Some(bounds)
    }

    /// Moves both ends, and the end of the window.
    #[inline(never)]
    fn lay_anew(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Bounds> {
        let until = self.brackets[channel as usize].next_until(now);
        let reading = self.read(world, channel, now, until);
        let bracket = &mut self.brackets[channel as usize];
        if bracket.lasting == 0.0 && !reading.ahead.iter().all(|end| end.is_finite()) {
            (bracket.lasting, bracket.length) = (f64::INFINITY, world.span() / 1024.0);
            return self.lay_anew(world, channel, now);
        }
        bracket.until = until;
        self.lay(world, channel, &reading, [true; 2])
    }

    fn abandon(&mut self, world: &mut World, channel: u32) -> Option<Bounds> {
        let bracket = &mut self.brackets[channel as usize];
        (bracket.ends, bracket.until) = (Bracket::NONE.ends, f64::INFINITY);
        bracket.length = (bracket.length * SHORTER.1).max(bracket.length.min(f64::MIN_POSITIVE));
        world.scratch.limits.set(channel, bracket.ends);
        None
    }

    /// Whether a key is part of the drive of a channel that has a bracket.
    #[inline(always)]
    pub fn is_driven_by(&self, channel: u32, key: u32) -> bool {
        self.drives.0.of(channel).iter().any(|summand| summand.key == key)
            && !self.brackets[channel as usize].ends[0].is_nan()
    }

    /// Follows an event that has changed the drive. Returns the bounds, unless they are lost.
    #[inline(always)]
    pub fn follow(&mut self, world: &mut World, channel: u32, now: f64) -> Option<Bounds> {
        let until = self.brackets[channel as usize].until;
        let reading = self.read(world, channel, now, until.max(now));
        let (bracket, ahead) = (&mut self.brackets[channel as usize], reading.ahead);
        if bracket.holds(ahead) {
            world.scratch.limits.set(channel, bracket.limits(&reading));
            return Some(bracket.bounds());
        }
        let excess = [bracket.ends[0] - ahead[0], ahead[1] - bracket.ends[1]];
        for end in (0..2).filter(|&end| excess[end] > 0.0 && excess[end] < f64::INFINITY) {
            bracket.slack[end] = if bracket.rates[end] < bracket.rates[1 - end] {
                AMPLE * greater(ahead[1] - ahead[0], excess[end])
            } else {
                WIDER * greater(bracket.slack[end], excess[end])
            };
        }
        if until < f64::INFINITY || !(ahead[1] - ahead[0] < f64::INFINITY) {
            return self.lay_anew(world, channel, now);
        }
        self.lay(world, channel, &reading, excess.map(|excess| !(excess <= 0.0)))
    }

    /// Asks for what a candidate of a channel will read.
    #[inline(always)]
    pub fn expect(&self, world: &World, channel: u32) {
        let squeeze = self.squeezes.iter().find(|one| one.channels.contains(&channel));
        if let Some((shared, slot)) = squeeze.and_then(|one| one.slot(&world.state, channel)) {
            shared.expect(slot);
            prefetch(&self.brackets, channel as usize);
            prefetch(&world.scratch.limits.by_channel, channel as usize);
        }
    }

    /// Decides a candidate at a height under the upper bound.
    #[inline(always)]
    pub fn judge(
        &mut self,
        world: &mut World,
        channel: u32,
        now: f64,
        (height, upper): (f64, f64),
    ) -> Outcome<Verdict> {
        let squeeze = self.squeezes.iter().position(|one| one.channels.contains(&channel));
        let rates = match squeeze {
            Some(k) => self.squeezes[k].rates(&world.state, channel, now),
            None => None,
        };
        // Either way the rate is known to be under the bound.
        let is_accepted = match rates {
            Some([_, most]) if height >= most => false,
            Some([least, most]) if height < least && most <= upper => true,
            _ => self.evaluate(world, channel, (now, height), squeeze)?,
        };
        if is_accepted {
            self.brackets[channel as usize].misses = 0;
            return Ok(Verdict::Accepted);
        }
        self.countdown -= 1;
        Ok(if self.countdown > 0 { Verdict::Rejected } else { self.tighten(world, channel, now) })
    }

    /// Whether the rate is above a height.
    #[inline(never)]
    fn evaluate(
        &mut self,
        world: &mut World,
        channel: u32,
        (now, height): (f64, f64),
        squeeze: Option<usize>,
    ) -> Outcome<bool> {
        let (drive, (link, member)) = (|| self.drives.0.of(channel), link_of(world, channel));
        let own = squeeze.and_then(|k| self.squeezes[k].slot(&world.state, channel));
        let value = match own.or_else(|| one_slot(&world.state, drive())) {
            Some((shared, slot)) => shared.value(slot, now),
            None => match self.grids.read_in_detail(world, drive(), (now, now), 0) {
                Reading { now: [value, _], events: 0, .. } => value,
                reading => return self.refine(world, channel, (now, height), reading),
            },
        };
        if let Some(squeeze) = squeeze {
            self.squeezes[squeeze].note(world, link, value);
        }
        let mut rate = apply(world, link, member, value);
        let Bounds { lower, upper, .. } = self.brackets[channel as usize].bounds();
        if !(lower <= rate && rate <= upper) {
            rate = rate_at(world, channel, now)?;
            check_bound(world, channel, now, rate, (lower, upper))?;
        }
        Ok(height < rate)
    }

    /// Follows a miss.
    #[inline(never)]
    fn tighten(&mut self, world: &mut World, channel: u32, now: f64) -> Verdict {
        let reading = self.read(world, channel, now, f64::INFINITY);
        let bracket = &mut self.brackets[channel as usize];
        (self.countdown, bracket.misses) = (self.patience, bracket.misses + 1);
        let (end, is_stuck) = (bracket.upper(), bracket.misses >= MANY_MISSES);
        if bracket.misses as usize >= MOST_MISSES as usize + reading.events {
            return Verdict::Moved(self.abandon(world, channel));
        }
        bracket.slack[end] *= if is_stuck { 0.0 } else { NARROWER };
        let is_rising = reading.ahead[end] != reading.now[end] && reading.events == 0;
        if bracket.until < f64::INFINITY {
            let factor = if is_stuck { SHORTER.1 } else { SHORTER.0 };
            bracket.length *= if is_rising { factor } else { 1.0 };
            if bracket.rates[end] >= FAIR_SHARE * bracket.lasting && !is_stuck {
                bracket.lasting = 0.0;
            }
        } else if is_rising && is_stuck {
            bracket.lasting = bracket.rates[end];
            bracket.length = bracket.length.max(f64::from(MANY_MISSES) / bracket.lasting);
        } else {
            let gain = (bracket.ends[end] - bracket.end_for(reading.ahead, end)).abs();
            if gain <= 0.5 * bracket.slack[end] {
                return Verdict::Rejected;
            }
            return Verdict::Moved(self.lay(world, channel, &reading, [end == 0, end == 1]));
        }
        Verdict::Moved(self.lay_anew(world, channel, now))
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
        let Bounds { lower, upper, .. } = bracket.bounds();
        let mut bounds = [lower, upper];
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
            reading =
                self.grids.read_in_detail(world, self.drives.0.of(channel), (now, now), level);
        }
        let rate = rate_at(world, channel, now)?;
        check_bound(world, channel, now, rate, bounds.into())?;
        Ok(height < rate)
    }

    /// Moves some ends of a bracket, or both without slack if the rate is not valid with it.
    #[inline(always)]
    fn lay(
        &mut self,
        world: &mut World,
        channel: u32,
        reading: &Reading,
        moves: [bool; 2],
    ) -> Option<Bounds> {
        let bracket = &mut self.brackets[channel as usize];
        if !place(world, channel, bracket, reading.ahead, moves) {
            bracket.slack = [0.0; 2];
            if !place(world, channel, bracket, reading.ahead, [true; 2]) {
                return self.abandon(world, channel);
            }
        }
        world.scratch.limits.set(channel, bracket.limits(reading));
        Some(bracket.bounds())
    }
}

/// Moves some ends of a bracket, and says whether the link then gives bounds.
fn place(
    world: &mut World,
    channel: u32,
    bracket: &mut Bracket,
    ahead: Ends,
    moves: [bool; 2],
) -> bool {
    let (link, member) = link_of(world, channel);
    let is_plain = link.routine.outputs().len() == 1;
    for end in (0..2).filter(|&end| moves[end]) {
        bracket.ends[end] = bracket.end_for(ahead, end);
        if is_plain {
            bracket.rates[end] = apply(world, link, member, bracket.ends[end]);
        }
    }
    if !is_plain {
        bracket.rates = rates_if_monotone(world, (link, member), bracket.ends);
    }
    bracket.rates.into_iter().all(is_valid_rate) && bracket.ends.into_iter().all(f64::is_finite)
}

/// The rate at two ends, or NaN unless the conditions of the link hold between them.
#[inline(never)]
fn rates_if_monotone(world: &mut World, (link, member): (&Monotone, u32), ends: Ends) -> Ends {
    let [low, high] = ends.map(|end| {
        apply(world, link, member, end);
        link.outputs(&world.registers)
    });
    if link.holds(&low, &high) { [low[0], high[0]] } else { [f64::NAN; 2] }
}
