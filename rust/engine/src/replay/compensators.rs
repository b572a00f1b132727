//! The intensity and the compensator of each channel, in a world that has not yet changed.

use std::ops::Range;

use super::events::Events;
use super::guided::GuidedRun;
use super::score::Score;
use super::scoring::{Formula, Scoring, Scorings};
use super::stretch::Stretch;
use crate::events::event_failure;
use crate::halt::Outcome;
use crate::hazards::read_clock;
use crate::program::input;
use crate::world::law_values;

pub struct Compensators<'a> {
    pub run: GuidedRun<'a>,
    scorings: &'a Scorings,
    /// The time up to which each channel has been integrated, and its integral over stretches.
    closed: Vec<(f64, f64)>,

    values: Vec<f64>,
}

/// A stretch, the score, the scoring of its channel, and the values of the law if that is a clock.
type Open<'s, 'a> = (Stretch<'s, 'a>, &'s mut Score, &'a Scoring, &'s mut [f64]);

/// Adds `weight` times a formula's gradient to a score, and returns `weight` times its value.
fn integral(stretch: &mut Stretch, score: &mut Score, of: Formula, time: f64, weight: f64) -> f64 {
    let (program, member) = (stretch.world.program, stretch.member);
    if let Some(gradient) = of.gradient {
        score.emit(stretch.world, gradient.of(program), (member, time), -weight, false);
    }
    weight * stretch.world.value(of.value.of(program), member, time)
}

impl<'a> Compensators<'a> {
    /// Starts the compensators of some channels from 0.
    pub fn new(run: GuidedRun<'a>, scorings: &'a Scorings, channels: &[u32]) -> Self {
        let world = &run.world;
        let (start, closed) =
            (world.state.time, vec![(world.state.time, 0.0); world.record.counts.len()]);

        let mut compensators = Self { run, scorings, closed, values: Vec::new() };
        for &channel in channels {
            compensators.closed[channel as usize].1 = compensators.whole(channel, start, -1.0);
        }
        compensators
    }

    /// The part of a stretch in which a channel can fire, if there is one.
    fn stretch(&mut self, channel: u32, mut from: f64, to: f64) -> Outcome<Option<Open<'_, 'a>>> {
        let GuidedRun { world, score, has_stopped, .. } = &mut self.run;
        let Some((scoring, member)) = self.scorings.of(world.program, channel) else {
            return Ok(None);
        };
        let mut age = 0.0;
        if let Some(clock) = channel.checked_sub(world.program.rates()) {
            if !world.state.clocks.is_enabled(clock) {
                return Ok(None);
            }
            let period = read_clock(world, clock, from, &mut self.values)?.period;
            if period.age_at(from) < 0.0 {
                from = period.time_of(0.0);
            }
            age = period.age_at(from).max(0.0);
        }

        let stretch = Stretch { world, channel, member, from, to, age };
        Ok((from <= to && !*has_stopped).then_some((stretch, score, scoring, &mut self.values[..])))
    }

    /// Integrates a channel up to a time, before anything that it reads changes there.
    pub fn close(&mut self, channel: u32, time: f64) -> Outcome {
        let from = std::mem::replace(&mut self.closed[channel as usize].0, time);
        let length = self.scorings.length;
        if from == time {
            return Ok(());
        }
        let Some((mut stretch, score, scoring, values)) = self.stretch(channel, from, time)? else {
            return Ok(());
        };
        let (program, mut sum) = (stretch.world.program, 0.0);
        let rate = scoring.rate.value.of(program);
        match scoring.screen {
            Some(screen) => stretch.check(rate, screen.of(program))?,
            None => drop(stretch.rate(rate, 0.0)?),
        }
        if scoring.is_by_law {
            let (law, ages) = (stretch.law(), (stretch.age, stretch.age + stretch.length()));
            sum += law.integral(values, ages);
            if let Some(chain) = &scoring.law {
                let at = (stretch.member, stretch.from);
                score.emit_through(stretch.world, chain, at, false, |slopes| {
                    law.add_survival_slopes(values, ages, slopes);
                });
            }
        }
        if let Some(formula) = scoring.stretch {
            stretch.world.registers[input::AGE] = stretch.age;
            stretch.world.registers[length] = stretch.length();
            let from = stretch.from;
            sum += integral(&mut stretch, score, formula, from, 1.0);
        }
        if let Some(formula) = scoring.primitive.filter(|_| !scoring.is_whole) {
            for (time, sign) in [(stretch.from, -1.0), (time, 1.0)] {
                sum += integral(&mut stretch, score, formula, time, sign);
            }
        }
        if let Some(rest) = scoring.rest {
            sum += stretch.integrate(rest, |_, _, _| {})?;
        }
        if let Some((blend, gradient)) = scoring.rest_gradient {
            stretch.integrate(blend, |stretch, offset, weight| {
                let at = (stretch.member, stretch.place(offset));
                score.emit(stretch.world, gradient.of(program), at, -weight, false);
            })?;
        }
        if sum == f64::INFINITY && stretch.is_clock() {
            score.rule_out(stretch.world, channel, time, "is older than its law lets it become");
        } else if !sum.is_finite() {
            let fault = "has no finite integral over the stretch that starts";
            return Err(stretch.failure(0.0, fault, ""));
        }
        stretch.world.work()?;
        self.closed[channel as usize].1 += sum;
        Ok(())
    }

    /// `sign` times the antiderivative that runs through all stretches.
    fn whole(&mut self, channel: u32, time: f64, sign: f64) -> f64 {
        let GuidedRun { world, score, .. } = &mut self.run;
        let Some((scoring, member)) = self.scorings.of(world.program, channel) else { return 0.0 };
        let Some(formula) = scoring.primitive.filter(|_| scoring.is_whole) else { return 0.0 };

        let mut at = Stretch { world, channel, member, from: time, to: time, age: 0.0 };
        integral(&mut at, score, formula, time, sign)
    }

    /// The compensator of a channel. With a gradient, it may be asked for only once.
    pub fn compensator(&mut self, channel: u32, time: f64) -> Outcome<f64> {
        self.close(channel, time)?;
        let end = if self.run.has_stopped { self.run.world.state.time } else { time };
        let total = self.closed[channel as usize].1 + self.whole(channel, end, 1.0);
        if !total.is_finite()
            && self.run.score.impossible.is_none()
            && let Some((stretch, ..)) = self.stretch(channel, time, time)?
        {
            return Err(stretch.failure(0.0, "has no finite integral over the time that ends", ""));
        }
        Ok(total)
    }

    /// The left limit of a channel's intensity. Of a clock at the age 0 it may be infinite.
    pub fn intensity(&mut self, channel: u32, time: f64) -> Outcome<f64> {
        let Some((mut at, _, scoring, values)) = self.stretch(channel, time, time)? else {
            return Ok(0.0);
        };
        if scoring.is_by_law {
            return match at.law().hazard(values, at.age) {
                f64::INFINITY if at.age > 0.0 => Err(at.failure(0.0, "is infinite", "")),
                hazard => Ok(hazard),
            };
        }
        let rate = scoring.rate.value.of(at.world.program);
        if at.is_clock() && at.age == 0.0 && at.value(rate, 0.0) == f64::INFINITY {
            return Ok(f64::INFINITY);
        }
        at.rate(rate, 0.0)
    }

    /// Adds the log intensity of the events of an instant that did not fall on an atom.
    pub fn score_times(
        &mut self,
        events: &Events,
        given: Range<usize>,
        atoms: &[usize],
    ) -> Outcome {
        for event in given.filter(|event| !atoms.contains(event)) {
            let (channel, time) = (events.channel(event), events.time[event]);
            let program = self.run.world.program;
            let Some((scoring, member)) = self.scorings.of(program, channel) else { continue };
            let rate = self.intensity(channel, time)?;
            if let Some(chain) = scoring.law.as_ref().filter(|_| rate > 0.0)
                && let Some((at, score, _, values)) = self.stretch(channel, time, time)?
            {
                let (law, age) = (at.law(), at.age);
                score.emit_through(at.world, chain, (member, time), true, |slopes| {
                    law.add_hazard_slopes(values, age, slopes);
                });
            }
            let GuidedRun { world, score, .. } = &mut self.run;
            if rate == 0.0 {
                score.rule_out(world, channel, time, "has an event and the intensity 0");
            } else if let Some(gradient) = scoring.rate.gradient {
                score.emit(world, gradient.of(program), (member, time), 1.0 / rate, true);
            }
            score.value += rate.ln();
        }
        Ok(())
    }

    /// Adds the log density of an event's marks.
    pub fn score_marks(&mut self, events: &Events, event: usize) -> Outcome {
        let GuidedRun { world, score, .. } = &mut self.run;
        let (program, channel, time) = (world.program, events.channel(event), events.time[event]);
        let Some((scoring, member)) = self.scorings.of(program, channel) else { return Ok(()) };
        events.load_marks(event, program, &mut world.registers);
        for (draw, chain) in program.locate(channel).0.marks.iter().zip(&scoring.marks) {
            let (name, law) = (&program.marks[draw.mark as usize].name, &draw.from);
            if let Err(fault) = law_values(world, law, member, time, false, &mut self.values) {
                world.state.time = time;
                let fault = format!("has an invalid law for its mark '{name}': {fault}");
                return Err(event_failure(world, channel, fault));
            }
            let value = events.marks[draw.mark as usize][event];
            let density = law.law.log_density(&self.values, value);
            if density == f64::NEG_INFINITY {
                let what = format!("has an event whose mark '{name}' its law does not give");
                score.rule_out(world, channel, time, &what);
            } else if let Some(chain) = chain {
                score.emit_through(world, chain, (member, time), true, |slopes| {
                    law.law.add_density_slopes(&mut self.values, value, slopes);
                });
            }
            score.value += density;
        }
        Ok(())
    }
}
