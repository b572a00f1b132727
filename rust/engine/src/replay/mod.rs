//! Intensities, compensators and likelihoods, by leading a world through given events.
//!
//! A channel is integrated only when something that it reads is about to change. To learn that in
//! time, a second world goes through each instant first.

mod compensators;
mod events;
mod exponential;
mod fades;
mod features;
mod guided;
mod integral;
mod network;
mod score;
mod scoring;
mod stretch;
mod total;

use std::ops::Range;

use crate::halt::{Halt, Outcome};
use crate::lists::Lists;
use crate::random::Random;
use crate::record::Request;
use crate::setup::{ReadFinder, Setup};
use crate::world::{Observer, World};
use compensators::Compensators;
use exponential::linear_log_likelihood;
use guided::GuidedRun;
use score::Score;
use scoring::Formula;
use total::Total;

pub use events::Events;
pub use features::{Sources, applied, mixtures, traces};
pub use network::Network;
pub use scoring::Scorings;

/// Up to this many channels are all integrated at each instant, which costs less than a second world.
const FEW_CHANNELS: usize = 3;

pub enum Question<'a> {
    Likelihood {
        marks: bool,
        gradient: bool,
    },
    /// The density of the marks alone, with its gradient.
    Marks,
    /// Of some channels at sorted times.
    Intensity(Range<u32>, &'a [f64]),
    Compensator(Range<u32>, &'a [f64]),
    /// For each event, the compensator of its channel and that of all; then each at the end.
    Rescaling,
}

pub struct Replay<'a> {
    pub setup: &'a Setup,
    pub scorings: &'a Scorings,
    /// They must have been checked. Those up to `t_start` are history.
    pub events: Events<'a>,
    pub t_start: f64,
    pub t_end: f64,
    pub question: Question<'a>,
}

impl Replay<'_> {
    /// The likelihood, and the values that another question asks for, row by row.
    pub fn answer(&self, observer: Observer) -> Outcome<(Score, Vec<f64>)> {
        let span = (self.t_start, self.t_end);
        if let Question::Likelihood { marks: false, gradient: false } = self.question
            && let Some(value) = linear_log_likelihood(self.setup, &self.events, span, observer)?
        {
            return Ok((Score::of(value), Vec::new()));
        }
        let (program, request, channels) = (&*self.setup.program, self.request(), self.channels());
        let cells = match self.question {
            Question::Likelihood { gradient: true, .. } | Question::Marks => {
                program.first_state as usize
            }
            _ => 0,
        };
        let start = |observer, cells| {
            let world = World::new(self.setup, &request, Random::new([0; 4], 0, 0), observer);
            GuidedRun::begin(world, self.scorings, Score::new(cells))
        };
        let has_atoms = program.clocks().any(|(_, family)| family.law.law.has_atoms());
        let (mut observed, mut unobserved) = (|progress| observer(progress), |_| true);
        let looks_ahead = has_atoms || channels.len() > FEW_CHANNELS;
        let ahead = looks_ahead.then(|| start(&mut unobserved, 0)).transpose()?;
        let mut compensators =
            Compensators::new(start(&mut observed, cells)?, self.scorings, &channels);
        let rows = self.run(&mut compensators, ahead, &channels)?;
        let mut score = compensators.run.score;
        match &score.impossible {
            Some(cause) if matches!(self.question, Question::Rescaling) => {
                let message = format!("the model rules these events out: {cause}");
                return Err(Halt::failure(self.t_end, message));
            }
            Some(_) => score.value = f64::NEG_INFINITY,
            None => {}
        }
        Ok((score, rows))
    }

    fn request(&self) -> Request {
        let Self { events, t_start, .. } = self;
        // What the model does by itself at the start, it does again.
        let is_past = |&event: &usize| {
            let is_given = self.scorings.of(&self.setup.program, events.channel(event)).is_some();
            is_given || events.time[event] < *t_start
        };
        let past: Vec<_> = (0..events.until(*t_start)).filter(is_past).collect();
        Request {
            t_start: *t_start,
            keep_events: false,
            history: events.log(&past),
            max_memory: isize::MAX as usize,
            ..Request::until(self.t_end)
        }
    }

    /// The channels whose compensators the question needs, in order.
    fn channels(&self) -> Vec<u32> {
        let program = &*self.setup.program;
        let asked = match &self.question {
            Question::Intensity(..) | Question::Marks => 0..0,
            Question::Compensator(channels, _) => channels.clone(),
            _ => 0..program.channels(),
        };
        asked.filter(|&channel| self.scorings.of(program, channel).is_some()).collect()
    }

    /// For each key, those of the channels that read it.
    fn readers(&self, channels: &[u32]) -> Lists<u32> {
        let (program, mut finder) = (&*self.setup.program, ReadFinder::new(self.setup));
        for &channel in channels {
            let Some((scoring, member)) = self.scorings.of(program, channel) else { continue };
            let Formula { value, gradient } = scoring.rate;
            let gradient = gradient.or(scoring.law.as_ref().map(|chain| chain.emitter));
            let routines = [value, gradient.unwrap_or(value)].map(|code| code.of(program));
            finder.add(channel, &routines[..1 + usize::from(gradient.is_some())], member);
        }
        finder.finish()
    }

    fn run(
        &self,
        compensators: &mut Compensators,
        mut ahead: Option<GuidedRun>,
        channels: &[u32],
    ) -> Outcome<Vec<f64>> {
        let (events, first_clock) = (&self.events, self.setup.program.rates());
        let readers = if ahead.is_some() { self.readers(channels) } else { Lists::default() };
        let mut asked = match self.question {
            Question::Intensity(_, times) | Question::Compensator(_, times) => times,
            _ => &[],
        };
        let (is_scored, mut rows) = (asked.is_empty(), Vec::new());
        let mut next = events.until(self.t_start);
        let mut total = matches!(self.question, Question::Rescaling)
            .then(|| Total::new(&self.setup.program, self.scorings, channels, self.t_start));
        let mut changed = channels.to_vec();
        loop {
            if let Some(total) = &mut total {
                total.update(compensators, &changed)?;
            }
            let run = &mut compensators.run;
            let change = if run.has_stopped { f64::INFINITY } else { run.next_change() };
            let time = change.min(*events.time.get(next).unwrap_or(&self.t_end)).min(self.t_end);
            while let Some(&at) = asked.first().filter(|&&at| at <= time) {
                self.report(compensators, at, &mut rows)?;
                asked = &asked[1..];
            }
            if !is_scored && asked.is_empty() {
                return Ok(rows);
            }
            let given = events.at(time, next);
            next = given.end;
            // A fault in an effect comes up again below, unless its event is ruled out first.
            let passed = (ahead.as_mut().filter(|ahead| !ahead.has_stopped)).and_then(|ahead| {
                ahead.pass(time, events, given.clone()).is_ok().then_some(&*ahead)
            });
            if is_scored {
                let on_atoms = passed.map_or(&[][..], |ahead| &ahead.on_atoms);
                if !matches!(self.question, Question::Marks) {
                    compensators.score_times(events, given.clone(), on_atoms)?;
                }
                self.follow_events(compensators, total.as_ref(), given.clone(), &mut rows)?;
            }
            changed.clear();
            if let Some(ahead) = passed.filter(|ahead| !ahead.has_stopped) {
                let clocks = ahead.changed.iter().map(|clock| first_clock + clock);
                let reading = ahead.world.scratch.touched.iter().flat_map(|&key| readers.of(key));
                let clocks = clocks.filter(|channel| channels.binary_search(channel).is_ok());
                changed.extend(reading.copied().chain(clocks));
            } else {
                changed.extend(channels);
            }
            changed.iter().try_for_each(|&channel| compensators.close(channel, time))?;
            if is_scored && compensators.run.score.impossible.is_some() {
                return Ok(rows);
            }
            if !compensators.run.has_stopped {
                compensators.run.pass(time, events, given)?;
            }
            if time >= self.t_end {
                let mut ends = vec![0.0; self.setup.program.channels() as usize];
                for &channel in channels {
                    ends[channel as usize] = compensators.compensator(channel, self.t_end)?;
                }
                compensators.run.score.value -= ends.iter().sum::<f64>();
                rows.extend(ends.iter().filter(|_| total.is_some()));
                return Ok(rows);
            }
        }
    }

    /// Answers a question about one time.
    fn report(&self, compensators: &mut Compensators, time: f64, rows: &mut Vec<f64>) -> Outcome {
        let (Question::Intensity(channels, _) | Question::Compensator(channels, _)) =
            &self.question
        else {
            return Ok(());
        };
        for channel in channels.clone() {
            compensators.run.world.work()?;
            rows.push(match self.question {
                Question::Intensity(..) => compensators.intensity(channel, time)?,
                _ => compensators.compensator(channel, time)?,
            });
        }
        Ok(())
    }

    /// Does what the question needs at the events of an instant.
    fn follow_events(
        &self,
        compensators: &mut Compensators,
        total: Option<&Total>,
        given: Range<usize>,
        rows: &mut Vec<f64>,
    ) -> Outcome {
        let events = &self.events;
        for event in given {
            let (own, time) = (events.channel(event), events.time[event]);
            if let Question::Likelihood { marks: true, .. } | Question::Marks = self.question {
                compensators.score_marks(events, event)?;
            } else if let Some(total) = total {
                let is_given = self.scorings.of(&self.setup.program, own).is_some();
                let own = if is_given { compensators.compensator(own, time)? } else { f64::NAN };
                rows.extend([own, total.at(compensators, time)?]);
            }
        }
        Ok(())
    }
}
