//! An event: its marks, its effect and what it schedules.

use super::World;
use super::rates::out_of_range;
use crate::eval::{Key, LARGEST_INTEGER, as_index, as_key, execute};
use crate::halt::{Halt, Outcome, shown};
use crate::laws::Law;
use crate::program::{Distribution, Effect, Kind, Place, input};

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Target {
    Cell(u32),
    Sparse(u32, Key),
}

/// An assignment that has been computed, and waits until all of its event's are.
#[derive(Clone, Copy)]
pub struct Write {
    target: Target,
    value: f64,
    adds: bool,
    is_count: bool,
}

impl World<'_> {
    /// Fires a channel now.
    #[inline(always)]
    pub fn fire(&mut self, channel: u32) -> Outcome {
        if channel < self.program.reactions() && self.is_plain {
            self.react(channel)?;
            self.record.add(self.time, channel);
        } else {
            self.draw_marks(channel)?;
            self.happen(channel)?;
        }
        self.count_event()
    }

    /// Draws the marks of an event into their registers.
    #[inline]
    pub fn draw_marks(&mut self, channel: u32) -> Outcome {
        let (process, member) = self.program.locate(channel);
        for draw in &process.marks {
            let mark = &self.program.marks[draw.mark as usize];
            let value = self.sample(&draw.from, member, false).map_err(|fault| {
                self.blame(
                    channel,
                    format!("has an invalid law for its mark '{}': {fault}", mark.name),
                )
            })?;
            self.registers[mark.register as usize] = value;
        }
        Ok(())
    }

    /// Draws from a law, whose arguments read the present state, or says what is wrong with them.
    pub fn sample(
        &mut self,
        from: &Distribution,
        member: u32,
        waiting: bool,
    ) -> Result<f64, String> {
        if from.law == Law::Empirical {
            return Ok(from.law.sample(&from.samples, &mut self.random));
        }
        let mut values = std::mem::take(&mut self.arguments);
        self.law_values(from, member, self.time, waiting, &mut values)?;
        let drawn = match from.curve {
            Some(_) => self.sample_curve(from, member, &values),
            None => Ok(from.law.sample(&values, &mut self.random)),
        };
        self.arguments = values;
        drawn
    }

    /// A failure of the event of a channel that is being fired.
    #[cold]
    pub fn blame(&self, channel: u32, fault: String) -> Box<Halt> {
        let name = self.program.channel_name(channel);
        Halt::failure(self.time, format!("the event of {name} at t = {} {fault}", shown(self.time)))
    }

    /// Applies and records an event whose marks are in their registers.
    pub fn happen(&mut self, channel: u32) -> Outcome {
        let (process, member) = self.program.locate(channel);
        let is_scheduled = matches!(process.kind, Kind::Delayed { .. } | Kind::Trigger { .. });
        self.limits.crowding.scheduled += u64::from(is_scheduled);
        for &follower in &process.followers {
            self.schedule(&self.program.processes[follower as usize], member)?;
        }
        if matches!(process.kind, Kind::Reaction(_)) {
            self.react(channel)?;
            self.setup
                .layout
                .changes
                .of(channel)
                .iter()
                .for_each(|change| self.touch_whole(change.cell));
        } else if !process.effects.is_empty() {
            self.writes.clear();
            for effect in &process.effects {
                let Some(graph) = effect.along else {
                    self.compute(effect, channel, member)?;
                    continue;
                };
                for edge in self.program.graphs[graph as usize].out_edges(member) {
                    self.registers[input::EDGE] = edge as f64;
                    self.compute(effect, channel, member)?;
                }
            }
            self.check_writes(channel)?;
            self.commit();
        }
        self.record.add(self.time, channel);
        self.record.add_marks(self.program, process, &self.registers);
        if self.keeps_history {
            self.remember(process, member, self.time);
        }
        Ok(())
    }

    #[inline(always)]
    fn react(&mut self, channel: u32) -> Outcome {
        let mut overflows = false;
        for change in self.setup.layout.changes.of(channel) {
            let count = &mut self.state.cells[change.cell as usize];
            *count += change.by;
            overflows |= *count > LARGEST_INTEGER;
            self.touched.push(change.cell);
        }
        if overflows { Err(self.undo_overflow(channel)) } else { Ok(()) }
    }

    /// Takes back a reaction that has taken a count past the integers that a double holds.
    #[cold]
    pub fn undo_overflow(&mut self, channel: u32) -> Box<Halt> {
        let mut worst = (0, 0.0);
        for change in self.setup.layout.changes.of(channel) {
            let count = &mut self.state.cells[change.cell as usize];
            worst = if *count > worst.1 { (change.cell, *count) } else { worst };
            *count -= change.by;
        }
        self.bad_value(channel, self.program.cell_name(worst.0), worst.1, true)
    }

    #[cold]
    fn bad_value(&self, channel: u32, name: String, value: f64, is_count: bool) -> Box<Halt> {
        let fault = match value {
            _ if !is_count || value.is_nan() => "which is not a finite number",
            ..0.0 => "and a count cannot be negative (below zero)",
            LARGEST_INTEGER.. => "where counts overflow: the run has exploded",
            _ => "and a count must be a whole number",
        };
        let cure = match self.program.locate(channel).0.kind {
            _ if !(is_count && value < 0.0) => "",
            Kind::Reaction(_) | Kind::Jump(_) => {
                ". The rate must be 0 where the effect cannot happen: for a jump that takes 2 from \
                 X, write k*X*(X-1) and not k*X*X, or use m.reaction, which counts the pairs"
            }
            Kind::Clock(_) => {
                ". Give the clock a when= that is false where its effect cannot happen"
            }
            Kind::Delayed { .. } => {
                ". Take from the count in the event that starts the delay, or write sp.Max(..., 0)"
            }
            Kind::Trigger { .. } => {
                ". Let its condition ask for what the effect takes, or write sp.Max(..., 0)"
            }
        };
        self.blame(channel, format!("takes {name} to {}, {fault}{cure}", shown(value)))
    }

    fn compute(&mut self, effect: &Effect, channel: u32, member: u32) -> Outcome {
        self.registers[input::TIME] = self.time;
        self.registers[input::MEMBER] = member.into();
        execute(&effect.routine, &mut self.registers, &mut self.state.at(self.time));
        for assignment in &effect.assignments {
            let (target, is_count) = match assignment.place {
                Place::Element { quantity, index } => {
                    let (quantity, index) = (
                        &self.program.quantities[quantity as usize],
                        self.registers[index as usize],
                    );
                    let Some(index) = as_index(index, quantity.size as usize) else {
                        let element = out_of_range(&quantity.name, index, quantity.size);
                        return Err(self.blame(channel, format!("assigns to {element}")));
                    };
                    (Target::Cell(quantity.first + index as u32), quantity.is_count)
                }
                Place::Sparse { state, key } => {
                    let numbers = key.map(|register| self.registers[register as usize]);
                    let Some(key) = as_key(numbers) else {
                        let name = &self.program.sparse[state as usize].name;
                        let wrong = numbers.into_iter().find(|&x| as_key([x; 4]).is_none());
                        let wrong = shown(wrong.unwrap_or(f64::NAN));
                        return Err(self.blame(
                            channel,
                            format!("keys {name} by {wrong}, which is no integer"),
                        ));
                    };
                    (Target::Sparse(state, key), false)
                }
            };
            let value = self.registers[assignment.value as usize];
            if value.is_nan() {
                let cause = self.missed_index(&effect.routine, member, self.time);
                return Err(self
                    .blame(channel, format!("takes {} to NaN{cause}", self.target_name(target))));
            }
            self.writes.push(Write { target, value, adds: assignment.adds, is_count });
        }
        Ok(())
    }

    fn target_name(&self, target: Target) -> String {
        match target {
            Target::Cell(cell) => self.program.cell_name(cell),
            Target::Sparse(state, key) => {
                let state = &self.program.sparse[state as usize];
                format!("{}{:?}", state.name, &key[..state.dimensions.min(key.len())])
            }
        }
    }

    /// Merges the changes of one cell and checks all new values, before any is written.
    fn check_writes(&mut self, channel: u32) -> Outcome {
        let mut twice = None;
        if !self.writes.is_sorted_by(|earlier, later| earlier.target < later.target) {
            self.writes.sort_unstable_by_key(|write| write.target);
            self.writes.dedup_by(|later, first| {
                let same = later.target == first.target;
                if same && later.adds && first.adds {
                    first.value += later.value;
                } else if same {
                    twice = Some(first.target);
                }
                same
            });
        }
        if let Some(target) = twice {
            return Err(
                self.blame(channel, format!("assigns to {} twice", self.target_name(target)))
            );
        }
        for k in 0..self.writes.len() {
            let write = &mut self.writes[k];
            if let (Target::Cell(cell), true) = (write.target, write.adds) {
                write.value += self.state.cells[cell as usize];
            }
            let Write { target, value, is_count, .. } = *write;
            let whole = (0.0..=LARGEST_INTEGER).contains(&value) && value as i64 as f64 == value;
            if !value.is_finite() || is_count && !whole {
                return Err(self.bad_value(channel, self.target_name(target), value, is_count));
            }
        }
        Ok(())
    }

    fn commit(&mut self) {
        let flowing = self.program.flowing();
        let moves =
            |write: &Write| matches!(write.target, Target::Cell(cell) if flowing.contains(&cell));
        if self.writes.iter().any(moves) {
            let writes = std::mem::take(&mut self.writes);
            self.cut_step(writes.iter().filter_map(|write| match write.target {
                Target::Cell(cell) if moves(write) => {
                    Some(((cell - flowing.start) as usize, write.value))
                }
                _ => None,
            }));
            self.writes = writes;
        }
        for k in 0..self.writes.len() {
            let Write { target, value, .. } = self.writes[k];
            match target {
                Target::Cell(cell) => {
                    if std::mem::replace(&mut self.state.cells[cell as usize], value) != value {
                        self.touched.push(cell);
                        self.touch_whole(cell);
                    }
                }
                Target::Sparse(state, key) => {
                    let stored = &mut self.state.sparse[state as usize];
                    if value != self.program.sparse[state as usize].default {
                        if stored.insert(key, value).is_none() {
                            self.limits.took_key();
                        }
                    } else if stored.remove(&key).is_some()
                        && stored.capacity() > 64 + 8 * stored.len()
                    {
                        stored.shrink_to(2 * stored.len());
                    }
                    self.touched.push(self.setup.layout.keys.sparse + state);
                }
            }
        }
    }

    /// Touches the key for all of a cell's array, if something reads that at a changing index.
    #[inline]
    fn touch_whole(&mut self, cell: u32) {
        if !self.setup.layout.picked.is_empty() {
            let quantity = self.program.quantity_of(cell);
            if self.program.quantities[quantity].is_picked {
                self.touched.push(self.setup.layout.keys.quantities + quantity as u32);
            }
        }
    }
}
