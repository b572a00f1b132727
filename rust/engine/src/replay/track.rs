//! A world that is led by given events. What the model alone decides, it does by itself: triggers,
//! fixed delays and clocks of a fixed time.

use std::ops::Range;

use super::{Events, Plan, Score};
use crate::halt::{Outcome, Status};
use crate::program::input;
use crate::queues::{Heap, Queue};
use crate::world::World;

pub struct Track<'a> {
    pub world: World<'a>,
    pub score: Score,
    /// The clocks that the last instant has changed.
    pub changed: Vec<u32>,
    /// The events of that instant that fell on an atom.
    pub on_atoms: Vec<usize>,
    /// Whether `stop_when` has ended the model.
    pub has_stopped: bool,
    plan: &'a Plan,
    /// When each clock reaches its next atom, and the age and the probability of that.
    due: Heap,
    atoms: Vec<(f64, f64)>,
    values: Vec<f64>,
}

impl<'a> Track<'a> {
    pub fn begin(world: World<'a>, plan: &'a Plan, score: Score) -> Outcome<Self> {
        let clocks = world.program.clock_count() as usize;
        let mut track = Self {
            world,
            score,
            changed: Vec::new(),
            on_atoms: Vec::new(),
            has_stopped: false,
            plan,
            due: Heap::new(clocks),
            atoms: vec![(0.0, 0.0); clocks],
            values: Vec::new(),
        };
        track.until_stopped(|track| {
            track.world.begin()?;
            track.settle()?;
            track.step()
        })?;
        Ok(track)
    }

    /// The next time at which something changes without a given event.
    #[inline]
    pub fn next_change(&mut self) -> f64 {
        self.world.agenda.next.min(self.world.state.trajectory.end).min(self.due.first().0)
    }

    /// Does all that happens at an instant, which leaves the keys that changed in `touched`.
    pub fn pass(&mut self, time: f64, events: &Events, given: Range<usize>) -> Outcome {
        self.world.clear_touched();
        self.changed.clear();
        self.on_atoms.clear();
        self.until_stopped(|track| {
            track.world.move_to(time)?;
            track.settle()?;
            for event in given {
                track.apply(events, event)?;
            }
            if track.due.first().0 <= time {
                track.resolve_atoms(u32::MAX)?;
                track.world.clocks.pass(time);
            }
            track.step()
        })
    }

    fn until_stopped(&mut self, work: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        match work(self) {
            Err(halt) if halt.status == Status::Stopped => self.has_stopped = true,
            outcome => outcome?,
        }
        Ok(())
    }

    fn apply(&mut self, events: &Events, event: usize) -> Outcome {
        let (program, channel, time) = (self.world.program, events.channel(event), self.world.time);
        if self.plan.of(program, channel).is_none() {
            return Ok(());
        }
        if let Some(clock) = channel.checked_sub(program.rates()) {
            self.resolve_atoms(clock)?;
            if self.due.time(clock) <= time {
                self.on_atoms.push(event);
                self.score_atom(clock, true);
            }
            self.world.ring(clock, time);
        }
        events.load_marks(event, program, &mut self.world.registers);
        self.happen(channel)
    }

    fn happen(&mut self, channel: u32) -> Outcome {
        let world = &mut self.world;
        world.happen(channel)?;
        let changes = world.setup.layout.changes.of(channel);
        if let Some(short) = changes.iter().find(|at| world.state.cells[at.cell as usize] < 0.0) {
            let name = world.program.cell_name(short.cell);
            return Err(world.blame(channel, format!("takes the count {name} below zero")));
        }
        world.count_event()?;
        self.settle()
    }

    /// Deals with the atoms that are due now, in the clocks' order, up to a clock.
    fn resolve_atoms(&mut self, before: u32) -> Outcome {
        loop {
            let ((time, clock), program) = (self.due.first(), self.world.program);
            if time > self.world.time || clock >= before {
                return Ok(());
            }
            if self.plan.of(program, program.rates() + clock).is_some() {
                self.score_atom(clock, false);
                self.schedule(clock, self.atoms[clock as usize].0.next_up())?;
            } else {
                let channel = self.world.ring(clock, time);
                self.happen(channel)?;
            }
        }
    }

    fn score_atom(&mut self, clock: u32, fires: bool) {
        let (world, (age, chance)) = (&mut self.world, self.atoms[clock as usize]);
        let (program, time) = (world.program, world.time);
        let channel = program.rates() + clock;
        self.score.value += if fires { chance.ln() } else { (-chance).ln_1p() };
        if !fires && chance == 1.0 {
            self.score.rule_out(world, channel, time, "has no event, and is sure to have one");
        }
        if let Some((scoring, member)) = self.plan.of(program, channel)
            && let Some(gradient) = scoring.atom
        {
            world.registers[input::AGE] = age;
            let weight = if fires { 1.0 / chance - 1.0 } else { -1.0 };
            self.score.emit(world, gradient.of(program), (member, time), weight, fires);
        }
    }

    #[inline]
    fn settle(&mut self) -> Outcome {
        self.world.settle()?;
        while let Some(clock) = self.world.clocks.next_changed() {
            self.changed.push(clock);
            if self.world.program.clock(clock).0.law.law.has_atoms() {
                self.schedule(clock, 0.0)?;
            }
        }
        Ok(())
    }

    /// Finds a clock's next atom, from an age on.
    fn schedule(&mut self, clock: u32, age: f64) -> Outcome {
        let mut time = f64::INFINITY;
        if self.world.clocks.is_enabled(clock) {
            let reading = self.world.read_clock(clock, self.world.time, &mut self.values)?;
            let atom = reading.next_atom(&self.values, reading.age.max(age));
            if let Some(atom) = atom.filter(|atom| atom.0 >= age) {
                (time, self.atoms[clock as usize]) = (reading.time_of(atom.0), atom);
            }
        }
        self.due.set(clock, time);
        Ok(())
    }

    fn step(&mut self) -> Outcome {
        while self.world.needs_step() {
            self.world.step_flow()?;
            self.world.touched.push(self.world.setup.layout.keys.flow);
            self.settle()?;
        }
        self.world.work()
    }
}
