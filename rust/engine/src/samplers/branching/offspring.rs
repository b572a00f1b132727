//! All that a run holds of events to come, and how each event adds its children to that.

use super::brood::{Brood, Delays, LARGEST_LITTER};
use super::mother::{Mother, accepts, failure, later};
use super::plan::{Plan, name};
use super::profile::{ETERNITY, Probe};
use super::progeny::Progeny;
use super::queue::{Queue, Unborn};
use crate::cache::fetch;
use crate::halt::{Halt, Outcome};
use crate::program::input;
use crate::setup::Scratch;
use crate::world::{LARGEST_RATE, World};

/// In place of a channel: the item is the turn of the mother whose place is its `parent`.
const MOTHER: u32 = 1 << 31;
const AHEAD: usize = 4;

/// An event that may have children. Its marks are in the world's registers.
#[derive(Clone, Copy)]
pub struct Parent {
    pub time: f64,
    pub member: u32,
    /// Its place among the run's events, or -1.
    pub number: i32,
}

/// The queue and the mothers are the whole future that the past has decided, also beyond the end
/// of the run. The other fields are waits without memory, which may be drawn afresh at any time.
pub struct Offspring {
    queue: Queue,
    mothers: Vec<Mother>,
    /// The places of mothers that are spent.
    vacant: Vec<usize>,
    next_immigrant: f64,
    /// The channels of the next immigrants, in a ring, drawn early so that they can be fetched.
    immigrants: [u32; AHEAD],
    turn: usize,
    mean_gap: f64,
    /// The litters of all events lie end to end on one Poisson process of rate 1, so that an event
    /// without children draws nothing. This is the way to its next point.
    slack: f64,
    probe: Option<Box<Probe>>,
}

#[inline(always)]
fn immigrant(plan: &Plan, world: &mut World) -> u32 {
    let immigrants = &plan.immigrants;
    immigrants.links.pick(world.program, &immigrants.aliases, 0, world.random.bits()).target
}

impl Offspring {
    pub fn new(plan: &Plan, world: &mut World) -> Self {
        let mean_gap = 1.0 / plan.immigrants.rate.abs();
        Self {
            queue: Queue::new(),
            mothers: Vec::new(),
            vacant: Vec::new(),
            immigrants: std::array::from_fn(|_| {
                if mean_gap.is_finite() { immigrant(plan, world) } else { 0 }
            }),
            turn: 0,
            next_immigrant: world.time + mean_gap * world.random.exponential(),
            mean_gap,
            slack: world.random.exponential(),
            probe: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.queue.len() == 0 && self.next_immigrant == f64::INFINITY
    }

    pub fn bytes(&self, world: &World) -> usize {
        let mother = size_of::<Mother>() + world.program.marks.len() * size_of::<f64>();
        self.queue.len() * size_of::<Unborn>() + self.mothers.len() * mother
    }

    /// Starts the baselines that vary, and draws what the given history has yet to bear.
    pub fn begin(&mut self, plan: &Plan, world: &mut World) -> Outcome {
        let (program, past) = (world.program, &world.request.history);
        if world.time < 0.0 {
            for brood in &plan.broods[plan.baselines()] {
                self.prove(world, brood, (world.time, world.request.t_end.min(0.0)), "t")?;
            }
        }
        if let Some(progeny) = world.unborn.take() {
            return self.inherit(plan, world, &progeny);
        }
        for number in plan.baselines() {
            let ancestor = Parent { time: 0.0, member: 0, number: -1 };
            self.adopt(plan, world, number, ancestor, plan.broods[number].scales.of(0))?;
        }
        for (event, (&time, &channel)) in past.time.iter().zip(&past.channel).enumerate() {
            for (mark, values) in program.marks.iter().zip(&past.marks) {
                world.registers[mark.register as usize] = values[event];
            }
            let process = program.owner(channel);
            for brood in &plan.broods[plan.broods_of(process)] {
                // Given marks need not be ones that their laws could give.
                if brood.kernel(program).profile_is_marked {
                    self.prove(world, brood, (world.time - time, ETERNITY), "age")?;
                }
            }
            let member = channel - program.processes[process].first;
            self.breed(plan, world, process, Parent { time, member, number: -1 })?;
            world.limits.pending_bytes = self.bytes(world);
            world.check_memory()?;
            world.work()?;
        }
        Ok(())
    }

    /// All that is still to come of the events so far.
    pub fn progeny(&self) -> Progeny {
        let mut progeny = Progeny::with_capacity(self.queue.len());
        for item in self.queue.items() {
            let mother = (item.channel == MOTHER).then(|| &self.mothers[item.parent as usize]);
            mother.inspect(|mother| progeny.add_mother(mother));
            if let Some(channel) = mother.map_or(Some(item.channel), |mother| mother.child) {
                progeny.time.push(item.time);
                progeny.channel.push(channel);
            }
        }
        progeny
    }

    fn inherit(&mut self, plan: &Plan, world: &World, progeny: &Progeny) -> Outcome {
        let now = world.time;
        self.mothers = progeny.checked_mothers(plan, world.program, now).ok_or_else(|| {
            Halt::failure(now, "the unborn events do not come from a run of this model".into())
        })?;
        for (&time, &channel) in progeny.time.iter().zip(&progeny.channel) {
            self.schedule(time, channel, -1, now);
        }
        for place in 0..self.mothers.len() {
            self.schedule(self.mothers[place].turn(now), MOTHER, place as i32, now);
        }
        Ok(())
    }

    /// Proves the sign of a profile over ages or for marks that the plan could not foresee.
    fn prove(&mut self, world: &World, brood: &Brood, ages: (f64, f64), clock: &str) -> Outcome {
        let (program, probe) = (world.program, probe(&mut self.probe, world));
        for register in program.marks.iter().map(|mark| mark.register as usize) {
            probe.set(register, world.registers[register]);
        }
        brood.profile(world.setup, probe).prove(ages.0, ages.1, clock).map_err(|fault| {
            let kernel = name(program, brood.influence(program));
            let message =
                format!("{kernel} {fault}, so 'branching' cannot run it: use method='coevolve'");
            Halt::failure(world.time, message)
        })
    }

    /// Takes the next event, if it comes by `horizon`, which is finite.
    #[inline(always)]
    pub fn next(
        &mut self,
        plan: &Plan,
        world: &mut World,
        horizon: f64,
    ) -> Outcome<Option<Unborn>> {
        loop {
            let (time, earliest) = (self.next_immigrant, self.queue.earliest());
            if time < earliest {
                if time > horizon {
                    return Ok(None);
                }
                self.turn += 1;
                let later = immigrant(plan, world);
                let channel = std::mem::replace(&mut self.immigrants[self.turn % AHEAD], later);
                self.next_immigrant += self.mean_gap * world.random.exponential();
                return Ok(Some(Unborn { time, channel, parent: -1 }));
            }
            if earliest > horizon {
                return Ok(None);
            }
            match self.queue.take() {
                Some(turn) if turn.channel == MOTHER => {
                    if let Some(child) = self.visit(plan, world, turn)? {
                        return Ok(Some(child));
                    }
                }
                Some(child) => return Ok(Some(child)),
                None => {}
            }
        }
    }

    /// Fetches what an event of the same kind as this one will touch, a few events from now.
    #[inline]
    pub fn foresee(&self, plan: &Plan, world: &World, event: Unborn) {
        let channel = match event.parent {
            ..0 => self.immigrants[self.turn % AHEAD],
            _ => self.queue.soon(),
        };
        if channel >= MOTHER {
            return;
        }
        let process = world.program.owner(channel);
        let member = (channel - world.program.processes[process].first) as usize;
        fetch(&world.record.counts, channel as usize);
        for brood in &plan.broods[plan.broods_of(process)] {
            fetch(&brood.scales.0, member);
            brood.links.fetch(world.program, member);
        }
    }

    /// Draws the children of an event of a process that come after the world's time.
    #[inline]
    pub fn breed(
        &mut self,
        plan: &Plan,
        world: &mut World,
        process: usize,
        parent: Parent,
    ) -> Outcome {
        for number in plan.broods_of(process) {
            let brood = &plan.broods[number];
            let mut scale = brood.scales.of(parent.member as usize);
            if scale == 0.0 {
                continue;
            }
            if let Some(sign) = brood.marked_sign {
                scale *= sign * amplitude(world, brood, parent.member);
                if !(0.0..LARGEST_RATE).contains(&scale) {
                    let link = brood.pick(world.program, parent.member, 0);
                    return Err(failure(world, brood, link.target, scale));
                }
            }
            let mean = scale * brood.mass;
            if mean <= LARGEST_LITTER || matches!(brood.delays, Delays::ByLink(_)) {
                self.slack -= mean;
                while self.slack < 0.0 {
                    self.slack += world.random.exponential();
                    self.conceive(world, brood, parent)?;
                }
            } else if scale > 0.0 {
                self.adopt(plan, world, number, parent, scale)?;
            }
        }
        Ok(())
    }

    /// The same for an event of a plain plan, at the world's time.
    #[inline(always)]
    pub fn breed_plainly(
        &mut self,
        plan: &Plan,
        world: &mut World,
        number: usize,
        parent: Parent,
    ) -> Outcome {
        let brood = &plan.broods[number];
        let scale = brood.scales.of(parent.member as usize);
        let mean = scale * brood.mass;
        let (Delays::Closed(law), ..=LARGEST_LITTER) = (&brood.delays, mean) else {
            world.time = parent.time;
            return self.adopt(plan, world, number, parent, scale);
        };
        self.slack -= mean;
        while self.slack < 0.0 {
            self.slack += world.random.exponential();
            let link = brood.pick(world.program, parent.member, world.random.bits());
            let time = later(parent.time, law.draw(&mut world.random));
            self.schedule(time, brood.first + link.target, parent.number, parent.time);
        }
        Ok(())
    }

    /// Draws one candidate of a litter.
    #[inline]
    fn conceive(&mut self, world: &mut World, brood: &Brood, parent: Parent) -> Outcome {
        let link = brood.pick(world.program, parent.member, world.random.bits());
        let delay = match &brood.delays {
            Delays::Closed(law) => law.draw(&mut world.random),
            Delays::ByLink(laws) => {
                // Only these litters can be large.
                world.limits.pending_bytes = self.bytes(world);
                world.check_memory()?;
                laws.of(link.number).draw(&mut world.random)
            }
            Delays::Envelope(envelope) => {
                let (candidate, probe) =
                    (envelope.draw(&mut world.random), probe(&mut self.probe, world));
                if !accepts(world, brood, probe, (parent.member, link), candidate)? {
                    return Ok(());
                }
                candidate.0
            }
            Delays::Unknown => unreachable!("the mass of such a brood is infinite"),
        };
        let time = later(parent.time, delay);
        if time >= world.time {
            self.schedule(time, brood.first + link.target, parent.number, world.time);
        }
        Ok(())
    }

    #[inline(always)]
    fn schedule(&mut self, time: f64, channel: u32, parent: i32, now: f64) {
        if time < f64::INFINITY {
            self.queue.add(Unborn { time, channel, parent }, now);
        }
    }

    /// Makes a mother of an event, from the world's time on.
    #[inline(never)]
    fn adopt(
        &mut self,
        plan: &Plan,
        world: &mut World,
        brood: usize,
        parent: Parent,
        scale: f64,
    ) -> Outcome {
        let place = self.vacant.pop().unwrap_or(self.mothers.len());
        let spent = self.mothers.get_mut(place);
        let mut marks = spent.map(|mother| std::mem::take(&mut mother.marks)).unwrap_or_default();
        marks.clear();
        marks
            .extend(world.program.marks.iter().map(|mark| world.registers[mark.register as usize]));
        let mother = Mother::new(brood, parent, marks, scale, world.time - parent.time);
        match self.mothers.get_mut(place) {
            Some(spent) => *spent = mother,
            None => self.mothers.push(mother),
        }
        self.advance(plan, world, place)
    }

    /// Gives a mother its turn, and returns the child that was due.
    #[inline(never)]
    fn visit(&mut self, plan: &Plan, world: &mut World, turn: Unborn) -> Outcome<Option<Unborn>> {
        world.move_to(turn.time)?;
        let Mother { child, number, .. } = self.mothers[turn.parent as usize];
        self.advance(plan, world, turn.parent as usize)?;
        if child.is_none() {
            // An interruption must not lose a child that has left the queue.
            world.work()?;
        }
        Ok(child.map(|channel| Unborn { time: turn.time, channel, parent: number }))
    }

    fn advance(&mut self, plan: &Plan, world: &mut World, place: usize) -> Outcome {
        let (mother, probe) = (&mut self.mothers[place], probe(&mut self.probe, world));
        let goes_on = mother.advance(world, &plan.broods[mother.brood], probe)?;
        let time = mother.turn(world.time);
        if goes_on {
            self.schedule(time, MOTHER, place as i32, world.time);
        } else {
            self.vacant.push(place);
        }
        Ok(())
    }
}

fn probe<'a>(probe: &'a mut Option<Box<Probe>>, world: &World) -> &'a mut Probe {
    probe.get_or_insert_with(|| Box::new(Probe::new(world.setup)))
}

/// The amplitude of an event whose marks are in their registers.
#[inline]
fn amplitude(world: &mut World, brood: &Brood, member: u32) -> f64 {
    let (program, registers) = (world.program, &mut world.registers);
    registers[input::SOURCE] = member.into();
    Scratch { program, cells: &world.setup.cells, registers }
        .value(&brood.kernel(program).amplitude, member)
}
