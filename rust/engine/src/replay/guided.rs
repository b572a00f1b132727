//! A world that is led by given events. What the model alone decides, it does by itself: triggers,
//! fixed delays and clocks of a fixed time.

use std::ops::Range;

use super::events::Events;
use super::score::Score;
use super::scoring::Scorings;
use crate::events::{apply_event, begin, choose_clock, event_failure, settle};
use crate::flow::step_flow;
use crate::halt::{Outcome, Status};
use crate::hazards::read_clock;
use crate::program::input;
use crate::queues::{Heap, IndexedQueue, Queue};
use crate::recording::{count_event, move_to};
use crate::world::World;

pub struct GuidedRun<'a> {
    pub world: World<'a>,
    pub score: Score,
    /// The clocks that the last instant has changed.
    pub changed: Vec<u32>,
    /// The events of that instant that fell on an atom.
    pub on_atoms: Vec<usize>,
    /// Whether `stop_when` has ended the model.
    pub has_stopped: bool,
    scorings: &'a Scorings,
    /// When each clock reaches its next atom, and the age and the probability of that.
    due: Heap,
    atoms: Vec<(f64, f64)>,
    values: Vec<f64>,
}

impl<'a> GuidedRun<'a> {
    pub fn begin(world: World<'a>, scorings: &'a Scorings, score: Score) -> Outcome<Self> {
        let clocks = world.program.clock_count() as usize;
        let mut run = Self {
            world,
            score,
            changed: Vec::new(),
            on_atoms: Vec::new(),
            has_stopped: false,
            scorings,
            due: Heap::new(clocks),
            atoms: vec![(0.0, 0.0); clocks],
            values: Vec::new(),
        };
        run.until_stopped(|run| {
            begin(&mut run.world)?;
            run.settle()?;
            run.step()
        })?;
        Ok(run)
    }

    /// The next time at which something changes without a given event.
    pub fn next_change(&mut self) -> f64 {
        self.world.state.agenda.next.min(self.world.state.trajectory.end).min(self.due.first().0)
    }

    /// Does all that happens at an instant, which leaves the keys that changed in `touched`.
    pub fn pass(&mut self, time: f64, events: &Events, given: Range<usize>) -> Outcome {
        self.world.clear_touched();
        self.changed.clear();
        self.on_atoms.clear();
        self.until_stopped(|run| {
            move_to(&mut run.world, time)?;
            run.settle()?;
            for event in given {
                run.apply(events, event)?;
            }
            if run.due.first().0 <= time {
                run.resolve_atoms(u32::MAX)?;
                run.world.state.clocks.pass(time);
            }
            run.step()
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
        let (program, channel, time) =
            (self.world.program, events.channel(event), self.world.state.time);
        if self.scorings.of(program, channel).is_none() {
            return Ok(());
        }
        if let Some(clock) = channel.checked_sub(program.rates()) {
            self.resolve_atoms(clock)?;
            if self.due.time(clock) <= time {
                self.on_atoms.push(event);
                self.score_atom(clock, true)?;
            }
            choose_clock(&mut self.world, clock, time);
        }
        events.load_marks(event, program, &mut self.world.registers);
        self.happen(channel)
    }

    fn happen(&mut self, channel: u32) -> Outcome {
        let world = &mut self.world;
        apply_event(world, channel)?;
        let changes = world.setup.layout.changes.of(channel);
        if let Some(short) = changes.iter().find(|at| world.state.cells[at.cell as usize] < 0.0) {
            let name = world.program.cell_name(short.cell);
            return Err(event_failure(
                world,
                channel,
                format!("takes the count {name} below zero"),
            ));
        }
        count_event(world)?;
        self.settle()
    }

    /// Deals with the atoms that are due now, in the clocks' order, up to a clock.
    fn resolve_atoms(&mut self, before: u32) -> Outcome {
        loop {
            let ((time, clock), program) = (self.due.first(), self.world.program);
            if time > self.world.state.time || clock >= before {
                return Ok(());
            }
            if self.scorings.of(program, program.rates() + clock).is_some() {
                self.score_atom(clock, false)?;
                self.schedule(clock, self.atoms[clock as usize].0.next_up())?;
            } else {
                let channel = choose_clock(&mut self.world, clock, time);
                self.happen(channel)?;
            }
        }
    }

    fn score_atom(&mut self, clock: u32, fires: bool) -> Outcome {
        let (world, (age, chance)) = (&mut self.world, self.atoms[clock as usize]);
        let (program, time) = (world.program, world.state.time);
        let channel = program.rates() + clock;
        self.score.value += if fires { chance.ln() } else { (-chance).ln_1p() };
        if !fires && chance == 1.0 {
            self.score.rule_out(world, channel, time, "has no event, and is sure to have one");
        }
        let Some((scoring, member)) = self.scorings.of(program, channel) else { return Ok(()) };
        if let Some(chain) = &scoring.law {
            let law = read_clock(world, clock, time, &mut self.values)?.law();
            self.score.emit_through(world, chain, (member, time), fires, |slopes| {
                law.add_atom_slopes(&mut self.values, age, fires, slopes);
            });
        } else if let Some(gradient) = scoring.atom {
            world.registers[input::AGE] = age;
            let weight = if fires { 1.0 / chance - 1.0 } else { -1.0 };
            self.score.emit(world, gradient.of(program), (member, time), weight, fires);
        }
        Ok(())
    }

    fn settle(&mut self) -> Outcome {
        settle(&mut self.world)?;
        while let Some(clock) = self.world.state.clocks.next_changed() {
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
        if self.world.state.clocks.is_enabled(clock) {
            let now = self.world.state.time;
            let reading = read_clock(&mut self.world, clock, now, &mut self.values)?;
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
            step_flow(&mut self.world)?;
            self.world.scratch.touched.push(self.world.setup.layout.keys.flow);
            self.settle()?;
        }
        self.world.work()
    }
}
