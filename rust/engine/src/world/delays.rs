//! Delayed events: scheduling one, and firing the next that is due.

use super::World;
use super::agenda::Pending;
use crate::halt::Outcome;
use crate::program::{Kind, Process, Routine};

/// A cascade is taken to be endless once this many events of one channel wait in it. Each choice
/// among the waiting events costs their number.
const MOST_WAITING: usize = 2000;

fn priority(process: &Process) -> Option<&Routine> {
    if let Kind::Delayed { priority, .. } = &process.kind { priority.as_deref() } else { None }
}

impl World<'_> {
    /// Schedules the delayed event that follows one whose marks are in their registers.
    pub(super) fn schedule(&mut self, follower: &Process, member: u32) -> Outcome {
        let Kind::Delayed { delay, .. } = &follower.kind else { return Ok(()) };
        let channel = follower.first + member;
        let wait = self.sample(delay, member, true).map_err(|fault| {
            self.blame(
                channel,
                format!("cannot be scheduled, as the law of its delay is invalid: {fault}"),
            )
        })?;
        if wait < f64::INFINITY {
            let marks = follower.marks.iter().map(|draw| &self.program.marks[draw.mark as usize]);
            let marks = marks.map(|mark| self.registers[mark.register as usize]).collect();
            self.agenda.push(self.time + wait, channel, marks);
        }
        Ok(())
    }

    pub(super) fn deliver(&mut self) -> Outcome {
        let Some(mut event) = self.agenda.pending.pop() else { return Ok(()) };
        let (mut process, mut member) = self.program.locate(event.channel);
        if priority(process).is_some() && self.is_delivery_due() {
            event = self.most_urgent(event)?;
            (process, member) = self.program.locate(event.channel);
        }
        for (draw, &value) in process.marks.iter().zip(&event.marks) {
            self.registers[self.program.marks[draw.mark as usize].register as usize] = value;
        }
        if let Kind::Delayed { provided: Some(provided), .. } = &process.kind
            && self.value(provided, member, self.time) == 0.0
        {
            return self.work();
        }
        self.happen(event.channel)?;
        self.count_event()
    }

    fn is_delivery_due(&self) -> bool {
        self.agenda.pending.peek().is_some_and(|event| event.time <= self.time)
    }

    /// Takes the event of highest priority out of `first` and the others that are due. Chance
    /// breaks a tie, but the events of one channel keep their order.
    fn most_urgent(&mut self, first: Pending) -> Outcome<Pending> {
        let mut due = vec![first];
        while self.is_delivery_due() {
            due.extend(self.agenda.pending.pop());
        }
        due.sort_unstable_by_key(|event| (event.channel, event.number));
        let (mut highest, mut tied, mut place) = (f64::NEG_INFINITY, Vec::new(), 0);
        for events in due.chunk_by(|a, b| a.channel == b.channel) {
            let channel = events[0].channel;
            if events.len() > MOST_WAITING {
                let fault = format!(
                    "has been scheduled over {MOST_WAITING} times at this instant, while events of \
                     higher priority set one another off without end: break that cycle"
                );
                return Err(self.blame(channel, fault));
            }
            let (process, member) = self.program.locate(channel);
            let value = priority(process)
                .map_or(f64::NEG_INFINITY, |priority| self.value(priority, member, self.time));
            if value.is_nan() {
                return Err(self.blame(channel, "has a priority that is NaN".into()));
            }
            if value > highest {
                highest = value;
                tied.clear();
            }
            if value == highest {
                tied.extend(std::iter::repeat_n(place, events.len()));
            }
            place += events.len();
        }
        let event = due.swap_remove(tied[self.random.below(tied.len() as u32) as usize]);
        self.agenda.pending.extend(due);
        Ok(event)
    }
}
