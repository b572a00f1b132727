//! Intensities, compensators and likelihoods, by leading a world through given events.
//!
//! A channel is integrated only when something that it reads is about to change. To learn that in
//! time, a second world, the *scout*, goes through each instant first.

mod events;
mod exponential;
mod ledger;
mod plan;
mod quadrature;
mod score;
mod stretch;
mod total;
mod track;

use std::ops::Range;

pub use events::Events;
pub use plan::Plan;
pub use score::Score;

use crate::halt::{Halt, Outcome};
use crate::random::Random;
use crate::run::Request;
use crate::setup::{Lists, Setup, Survey};
use crate::world::{Observer, World};
use ledger::Ledger;
use total::Total;
use track::Track;

/// Up to this many channels are all integrated at each instant, which costs less than a scout.
const FEW_CHANNELS: usize = 3;

pub enum Question<'a> {
    Likelihood {
        marks: bool,
        gradient: bool,
    },
    /// Of some channels at sorted times.
    Intensity(Range<u32>, &'a [f64]),
    Compensator(Range<u32>, &'a [f64]),
    /// For each event, the compensator of its channel and that of all; then each at the end.
    Rescaling,
}

pub struct Replay<'a> {
    pub setup: &'a Setup,
    pub plan: &'a Plan,
    /// They must have been checked. Those up to `t_start` are history.
    pub events: Events<'a>,
    pub t_start: f64,
    pub t_end: f64,
    pub question: Question<'a>,
}

impl Replay<'_> {
    /// The likelihood, and the values that another question asks for, row by row.
    pub fn answer(&self, observer: Observer) -> Outcome<(Score, Vec<f64>)> {
        if let Question::Likelihood { marks: false, gradient: false } = self.question
            && let Some(value) = exponential::log_likelihood(self, observer)?
        {
            return Ok((Score { value, ..Score::default() }, Vec::new()));
        }
        let (program, request, channels) = (&*self.setup.program, self.request(), self.channels());
        let cells = match self.question {
            Question::Likelihood { gradient: true, .. } => program.first_state as usize,
            _ => 0,
        };
        let track = |observer, cells| {
            let world = World::new(self.setup, &request, Random::new([0; 4], 0, 0), observer);
            Track::begin(world, self.plan, Score::new(cells))
        };
        let has_atoms = program.clocks().any(|(_, family)| family.law.law.has_atoms());
        let (mut watchful, mut heedless) = (|time| observer(time), |_| true);
        let needs_scout = has_atoms || channels.len() > FEW_CHANNELS;
        let scout = needs_scout.then(|| track(&mut heedless, 0)).transpose()?;
        let mut ledger = Ledger::new(track(&mut watchful, cells)?, self.plan, &channels);
        let rows = self.run(&mut ledger, scout, &channels)?;
        let mut score = ledger.track.score;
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
            let is_given = self.plan.of(&self.setup.program, events.channel(event)).is_some();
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
            Question::Intensity(..) => 0..0,
            Question::Compensator(channels, _) => channels.clone(),
            _ => 0..program.channels(),
        };
        asked.filter(|&channel| self.plan.of(program, channel).is_some()).collect()
    }

    /// For each key, those of the channels that read it.
    fn readers(&self, channels: &[u32]) -> Lists<u32> {
        let (program, mut survey) = (&*self.setup.program, Survey::new(self.setup));
        for &channel in channels {
            let Some((scoring, member)) = self.plan.of(program, channel) else { continue };
            let codes = [scoring.rate.value].into_iter().chain(scoring.rate.gradient);
            survey.add(channel, codes.map(|code| code.of(program)), member);
        }
        survey.finish()
    }

    fn run(
        &self,
        ledger: &mut Ledger,
        mut scout: Option<Track>,
        channels: &[u32],
    ) -> Outcome<Vec<f64>> {
        let (events, first_clock) = (&self.events, self.setup.program.rates());
        let readers = if scout.is_some() { self.readers(channels) } else { Lists::default() };
        let mut asked = match self.question {
            Question::Intensity(_, times) | Question::Compensator(_, times) => times,
            _ => &[],
        };
        let (is_scored, mut rows) = (asked.is_empty(), Vec::new());
        let mut next = events.until(self.t_start);
        let mut total = matches!(self.question, Question::Rescaling)
            .then(|| Total::new(&self.setup.program, self.plan, channels, self.t_start));
        let mut changed = channels.to_vec();
        loop {
            if let Some(total) = &mut total {
                total.update(ledger, &changed, ledger.track.world.time)?;
            }
            let track = &mut ledger.track;
            let change = if track.has_stopped { f64::INFINITY } else { track.next_change() };
            let time = change.min(*events.time.get(next).unwrap_or(&self.t_end)).min(self.t_end);
            while let Some(&at) = asked.first().filter(|&&at| at <= time) {
                self.report(ledger, at, &mut rows)?;
                asked = &asked[1..];
            }
            if !is_scored && asked.is_empty() {
                return Ok(rows);
            }
            let given = events.at(time, next);
            next = given.end;
            // A fault in an effect comes up again below, unless its event is ruled out first.
            let scouted = (scout.as_mut().filter(|scout| !scout.has_stopped)).and_then(|scout| {
                scout.pass(time, events, given.clone()).is_ok().then_some(&*scout)
            });
            if is_scored {
                let on_atoms = scouted.map_or(&[][..], |scout| &scout.on_atoms);
                ledger.score_events(events, given.clone(), on_atoms)?;
                self.follow_events(ledger, total.as_ref(), given.clone(), &mut rows)?;
            }
            changed.clear();
            if let Some(scout) = scouted.filter(|scout| !scout.has_stopped) {
                let clocks = scout.changed.iter().map(|clock| first_clock + clock);
                let reading = scout.world.touched.iter().flat_map(|&key| readers.of(key));
                let clocks = clocks.filter(|channel| channels.binary_search(channel).is_ok());
                changed.extend(reading.copied().chain(clocks));
            } else {
                changed.extend(channels);
            }
            changed.iter().try_for_each(|&channel| ledger.close(channel, time))?;
            if is_scored && ledger.track.score.impossible.is_some() {
                return Ok(rows);
            }
            if !ledger.track.has_stopped {
                ledger.track.pass(time, events, given)?;
            }
            if time >= self.t_end {
                return self.finish(ledger, channels, rows);
            }
        }
    }

    /// Answers a question about one time.
    fn report(&self, ledger: &mut Ledger, time: f64, rows: &mut Vec<f64>) -> Outcome {
        let (Question::Intensity(channels, _) | Question::Compensator(channels, _)) =
            &self.question
        else {
            return Ok(());
        };
        for channel in channels.clone() {
            ledger.track.world.work()?;
            rows.push(match self.question {
                Question::Intensity(..) => ledger.intensity(channel, time)?,
                _ => ledger.compensator(channel, time)?,
            });
        }
        Ok(())
    }

    /// Does what the question needs at the events of an instant.
    fn follow_events(
        &self,
        ledger: &mut Ledger,
        total: Option<&Total>,
        given: Range<usize>,
        rows: &mut Vec<f64>,
    ) -> Outcome {
        let events = &self.events;
        for event in given {
            let (own, time) = (events.channel(event), events.time[event]);
            if let Question::Likelihood { marks: true, .. } = self.question {
                ledger.score_marks(events, event)?;
            } else if let Some(total) = total {
                let is_given = self.plan.of(&self.setup.program, own).is_some();
                let own = if is_given { ledger.compensator(own, time)? } else { f64::NAN };
                rows.extend([own, total.at(ledger, time)?]);
            }
        }
        Ok(())
    }

    fn finish(
        &self,
        ledger: &mut Ledger,
        channels: &[u32],
        mut rows: Vec<f64>,
    ) -> Outcome<Vec<f64>> {
        let mut ends = vec![0.0; self.setup.program.channels() as usize];
        for &channel in channels {
            ends[channel as usize] = ledger.compensator(channel, self.t_end)?;
        }
        ledger.track.score.value -= ends.iter().sum::<f64>();
        if matches!(self.question, Question::Rescaling) {
            rows.append(&mut ends);
        }
        Ok(rows)
    }
}
