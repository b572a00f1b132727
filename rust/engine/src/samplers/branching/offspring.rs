//! All that a run holds of events to come, and how each event adds its children to that.

use super::offspring_kernel::{Delays, MOST_CHILDREN, OffspringKernel, kernel_name};
use super::profile::KernelRegisters;
use super::tables::ClusterTables;
use super::thinned_parent::{Parent, ThinnedParent, accepts, failure, later};
use crate::arithmetic::is_valid_rate;
use crate::bounds::DISTANT_FUTURE;
use crate::halt::{Halt, Outcome};
use crate::prefetch::prefetch;
use crate::program::input;
use crate::queues::{Child, RadixQueue};
use crate::recording::{check_memory, move_to};
use crate::state::PendingOffspring;
use crate::world::World;

/// In place of a channel: the item is the turn of the parent whose place is its `parent`.
const THINNED: u32 = 1 << 31;
const AHEAD: usize = 4;

/// The queue and the thinned parents are the whole future that the past has decided, also beyond
/// the end of the run. The other fields are waits without memory, which may be drawn afresh.
pub struct Offspring {
    queue: RadixQueue,
    thinned: Vec<ThinnedParent>,
    /// The places of thinned parents that are spent.
    vacant: Vec<usize>,
    next_immigrant: f64,
    /// The channels of the next immigrants, in a ring, drawn early so that they can be fetched.
    immigrants: [u32; AHEAD],
    turn: usize,
    mean_gap: f64,
    /// The children of all events lie end to end on one Poisson process of rate 1, so that an event
    /// without children draws nothing. This is the way to its next point.
    slack: f64,
    registers: Option<Box<KernelRegisters>>,
}

#[inline(always)]
fn immigrant(tables: &ClusterTables, world: &mut World) -> u32 {
    let immigrants = &tables.immigrants;
    immigrants.links.pick(world.program, &immigrants.aliases, 0, world.random.bits()).target
}

impl Offspring {
    pub fn new(tables: &ClusterTables, world: &mut World) -> Self {
        let mean_gap = 1.0 / tables.immigrants.rate.abs();
        Self {
            queue: RadixQueue::default(),
            thinned: Vec::new(),
            vacant: Vec::new(),
            immigrants: std::array::from_fn(|_| {
                if mean_gap.is_finite() { immigrant(tables, world) } else { 0 }
            }),
            turn: 0,
            next_immigrant: world.state.time + mean_gap * world.random.exponential(),
            mean_gap,
            slack: world.random.exponential(),
            registers: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.queue.count() == 0 && self.next_immigrant == f64::INFINITY
    }

    pub fn bytes(&self, world: &World) -> usize {
        let parent = size_of::<ThinnedParent>() + world.program.marks.len() * size_of::<f64>();
        self.queue.count() * size_of::<Child>() + self.thinned.len() * parent
    }

    /// Starts the baselines that vary, and draws what the given history has yet to cause.
    pub fn begin(&mut self, tables: &ClusterTables, world: &mut World) -> Outcome {
        let (program, past) = (world.program, &world.request.history);
        if world.state.time < 0.0 {
            for kernel in &tables.kernels[tables.baselines()] {
                self.prove(world, kernel, (world.state.time, world.request.t_end.min(0.0)))?;
            }
        }
        if world.state.offspring.is_some() {
            return self.restore(tables, world);
        }
        for number in tables.baselines() {
            let (ancestor, scale) =
                (Parent { time: 0.0, member: 0, number: -1 }, tables.kernels[number].scales.of(0));
            self.start_thinning(tables, world, number, ancestor, scale)?;
        }
        for (event, (&time, &channel)) in past.time.iter().zip(&past.channel).enumerate() {
            program.load_marks(past.marks.iter().map(|values| values[event]), &mut world.registers);
            let process = program.owner(channel);
            for kernel in &tables.kernels[tables.kernels_of(process)] {
                // Given marks need not be ones that their laws could give.
                if kernel.routines(program).profile_is_marked {
                    self.prove(world, kernel, (world.state.time - time, DISTANT_FUTURE))?;
                }
            }
            let member = channel - program.processes[process].first;
            self.draw_children(tables, world, process, Parent { time, member, number: -1 })?;
            world.limits.pending_bytes = self.bytes(world);
            check_memory(world)?;
            world.work()?;
        }
        Ok(())
    }

    /// All that is still to come of the events so far.
    pub fn pending(&self) -> PendingOffspring {
        let mut pending = PendingOffspring::default();
        pending.time.reserve_exact(self.queue.count());
        pending.channel.reserve_exact(self.queue.count());
        for item in self.queue.items() {
            let parent = (item.channel == THINNED).then(|| &self.thinned[item.parent as usize]);
            parent.inspect(|parent| pending.add_parent(parent));
            if let Some(channel) = parent.map_or(Some(item.channel), |parent| parent.child) {
                pending.time.push(item.time);
                pending.channel.push(channel);
            }
        }
        pending
    }

    fn restore(&mut self, tables: &ClusterTables, world: &mut World) -> Outcome {
        let (now, pending) = (world.state.time, world.state.offspring.take().unwrap_or_default());
        self.thinned = pending.checked_parents(tables, world.program, now).ok_or_else(|| {
            Halt::failure(now, "the unborn events do not come from a run of this model".into())
        })?;
        for (&time, &channel) in pending.time.iter().zip(&pending.channel) {
            self.schedule(time, channel, -1, now);
        }
        for place in 0..self.thinned.len() {
            self.schedule(self.thinned[place].turn(now), THINNED, place as i32, now);
        }
        Ok(())
    }

    /// Proves the sign of a profile over ages or for marks that the tables could not foresee.
    fn prove(&mut self, world: &World, kernel: &OffspringKernel, ages: (f64, f64)) -> Outcome {
        let clock = kernel.variable(world.program);
        let (program, registers) = (world.program, registers(&mut self.registers, world));
        for register in program.marks.iter().map(|mark| mark.register as usize) {
            registers.set(register, world.registers[register]);
        }
        kernel.profile(world.setup, registers).prove(ages.0, ages.1, clock).map_err(|fault| {
            let kernel = kernel_name(program, kernel.influence(program));
            let message =
                format!("{kernel} {fault}, so 'branching' cannot run it: use method='coevolve'");
            world.failure(message)
        })
    }

    /// Takes the next event, if it comes by `horizon`, which is finite.
    #[inline(always)]
    pub fn next(
        &mut self,
        tables: &ClusterTables,
        world: &mut World,
        horizon: f64,
    ) -> Outcome<Option<Child>> {
        loop {
            let (time, earliest) = (self.next_immigrant, self.queue.earliest());
            if time < earliest {
                if time > horizon {
                    return Ok(None);
                }
                self.turn += 1;
                let later = immigrant(tables, world);
                let channel = std::mem::replace(&mut self.immigrants[self.turn % AHEAD], later);
                self.next_immigrant += self.mean_gap * world.random.exponential();
                return Ok(Some(Child { time, channel, parent: -1 }));
            }
            if earliest > horizon {
                return Ok(None);
            }
            match self.queue.take() {
                Some(turn) if turn.channel == THINNED => {
                    if let Some(child) = self.visit(tables, world, turn)? {
                        return Ok(Some(child));
                    }
                }
                Some(child) => return Ok(Some(child)),
                None => {}
            }
        }
    }

    /// Fetches what an event of the same kind as this one will touch, a few events from now.
    pub fn prefetch(&self, tables: &ClusterTables, world: &World, event: Child) {
        let channel = match event.parent {
            ..0 => self.immigrants[self.turn % AHEAD],
            _ => self.queue.soon(),
        };
        if channel >= THINNED {
            return;
        }
        let process = world.program.owner(channel);
        let member = (channel - world.program.processes[process].first) as usize;
        prefetch(&world.record.counts, channel as usize);
        for kernel in &tables.kernels[tables.kernels_of(process)] {
            prefetch(&kernel.scales.0, member);
            kernel.links.prefetch(world.program, member);
        }
    }

    /// Draws the children of an event of a process that come after the world's time.
    pub fn draw_children(
        &mut self,
        tables: &ClusterTables,
        world: &mut World,
        process: usize,
        parent: Parent,
    ) -> Outcome {
        for number in tables.kernels_of(process) {
            let kernel = &tables.kernels[number];
            let mut scale = kernel.scales.of(parent.member as usize);
            if scale == 0.0 {
                continue;
            }
            if let Some(sign) = kernel.marked_sign {
                scale *= sign * amplitude(world, kernel, parent.member);
                if !is_valid_rate(scale) {
                    let link = kernel.pick(world.program, parent.member, 0);
                    return Err(failure(world, kernel, link.target, scale));
                }
            }
            let mean = scale * kernel.mass;
            if mean <= MOST_CHILDREN || matches!(kernel.delays, Delays::ByLink(_)) {
                self.slack -= mean;
                while self.slack < 0.0 {
                    self.slack += world.random.exponential();
                    self.draw_one(world, kernel, parent)?;
                }
            } else if scale > 0.0 {
                self.start_thinning(tables, world, number, parent, scale)?;
            }
        }
        Ok(())
    }

    /// The same for an event of tables in closed form, at the world's time.
    #[inline(always)]
    pub fn draw_closed_form(
        &mut self,
        tables: &ClusterTables,
        world: &mut World,
        number: usize,
        parent: Parent,
    ) -> Outcome {
        let kernel = &tables.kernels[number];
        let scale = kernel.scales.of(parent.member as usize);
        let mean = scale * kernel.mass;
        let (Delays::Closed(law), ..=MOST_CHILDREN) = (&kernel.delays, mean) else {
            world.state.time = parent.time;
            return self.start_thinning(tables, world, number, parent, scale);
        };
        self.slack -= mean;
        while self.slack < 0.0 {
            self.slack += world.random.exponential();
            let link = kernel.pick(world.program, parent.member, world.random.bits());
            let time = later(parent.time, law.draw(&mut world.random));
            self.schedule(time, kernel.first + link.target, parent.number, parent.time);
        }
        Ok(())
    }

    /// Draws one candidate child.
    fn draw_one(&mut self, world: &mut World, kernel: &OffspringKernel, parent: Parent) -> Outcome {
        let link = kernel.pick(world.program, parent.member, world.random.bits());
        let delay = match &kernel.delays {
            Delays::Closed(law) => law.draw(&mut world.random),
            Delays::ByLink(laws) => {
                // Only these kernels can give many children.
                world.limits.pending_bytes = self.bytes(world);
                check_memory(world)?;
                laws.of(link.number).draw(&mut world.random)
            }
            Delays::Envelope(envelope) => {
                let (candidate, registers) =
                    (envelope.draw(&mut world.random), registers(&mut self.registers, world));
                if !accepts(world, kernel, registers, (parent.member, link), candidate)? {
                    return Ok(());
                }
                candidate.0
            }
            Delays::Unknown => unreachable!("the mass of such a kernel is infinite"),
        };
        let time = later(parent.time, delay);
        if time >= world.state.time {
            self.schedule(time, kernel.first + link.target, parent.number, world.state.time);
        }
        Ok(())
    }

    #[inline(always)]
    fn schedule(&mut self, time: f64, channel: u32, parent: i32, now: f64) {
        if time < f64::INFINITY {
            self.queue.add(Child { time, channel, parent }, now);
        }
    }

    /// Makes a thinned parent of an event, from the world's time on.
    #[inline(never)]
    fn start_thinning(
        &mut self,
        tables: &ClusterTables,
        world: &mut World,
        kernel: usize,
        parent: Parent,
        scale: f64,
    ) -> Outcome {
        let place = self.vacant.pop().unwrap_or(self.thinned.len());
        let spent = self.thinned.get_mut(place);
        let mut marks = spent.map(|parent| std::mem::take(&mut parent.marks)).unwrap_or_default();
        marks.clear();
        marks
            .extend(world.program.marks.iter().map(|mark| world.registers[mark.register as usize]));
        let parent =
            ThinnedParent::new(kernel, parent, marks, scale, world.state.time - parent.time);
        match self.thinned.get_mut(place) {
            Some(spent) => *spent = parent,
            None => self.thinned.push(parent),
        }
        self.advance(tables, world, place)
    }

    /// Gives a parent its turn, and returns the child that was due.
    #[inline(never)]
    fn visit(
        &mut self,
        tables: &ClusterTables,
        world: &mut World,
        turn: Child,
    ) -> Outcome<Option<Child>> {
        move_to(world, turn.time)?;
        let ThinnedParent { child, number, .. } = self.thinned[turn.parent as usize];
        self.advance(tables, world, turn.parent as usize)?;
        if child.is_none() {
            // An interruption must not lose a child that has left the queue.
            world.work()?;
        }
        Ok(child.map(|channel| Child { time: turn.time, channel, parent: number }))
    }

    fn advance(&mut self, tables: &ClusterTables, world: &mut World, place: usize) -> Outcome {
        let (parent, registers) = (&mut self.thinned[place], registers(&mut self.registers, world));
        let goes_on = parent.advance(world, &tables.kernels[parent.kernel], registers)?;
        let time = parent.turn(world.state.time);
        if goes_on {
            self.schedule(time, THINNED, place as i32, world.state.time);
        } else {
            self.vacant.push(place);
        }
        Ok(())
    }
}

fn registers<'a>(
    registers: &'a mut Option<Box<KernelRegisters>>,
    world: &World,
) -> &'a mut KernelRegisters {
    registers.get_or_insert_with(|| Box::new(KernelRegisters::new(world.setup)))
}

/// The amplitude of an event whose marks are in their registers.
fn amplitude(world: &mut World, kernel: &OffspringKernel, member: u32) -> f64 {
    world.registers[input::SOURCE] = member.into();
    let amplitude = &kernel.routines(world.program).amplitude;
    world.setup.evaluator(&mut world.registers).value(amplitude, member)
}
