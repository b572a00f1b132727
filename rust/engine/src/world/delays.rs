//! Delayed events: scheduling one, and firing the next that is due.

use super::World;
use crate::halt::Outcome;
use crate::program::{Kind, Process};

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
        let Some(event) = self.agenda.pending.pop() else { return Ok(()) };
        for (draw, &value) in self.program.locate(event.channel).0.marks.iter().zip(&event.marks) {
            self.registers[self.program.marks[draw.mark as usize].register as usize] = value;
        }
        self.happen(event.channel)?;
        self.count_event()
    }
}
