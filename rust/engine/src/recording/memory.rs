//! All that grows in a run, against `max_memory` and against what the process may have.

use super::coarse_times::stalling;
use crate::eval::Key;
use crate::halt::{Halt, Outcome, shown};
use crate::memory::{Bytes, LEAST_STEP, Shortage, next_step, sized};
use crate::world::World;

/// A cell of a hash table takes a byte of control, and an eighth of the cells stay empty.
pub const BYTES_PER_KEY: usize = (size_of::<(Key, f64)>() + 1) * 8 / 7;
/// Python takes this much to tell the process and the member of a kept event from its channel.
const BYTES_TO_READ: usize = 8;

/// The bytes that a run holds.
struct Held {
    kept: usize,
    pending: usize,
    history: usize,
    sparse: usize,
}

impl Held {
    fn total(&self) -> usize {
        self.kept + self.pending + self.history + self.sparse
    }
}

fn held_bytes(world: &World) -> Held {
    Held {
        kept: world.record.bytes(world.request),
        pending: world.state.agenda.bytes() + world.limits.pending_bytes,
        history: world.state.stores.iter().map(|store| store.bytes()).sum(),
        sparse: world.state.sparse.iter().map(|keys| keys.capacity() * BYTES_PER_KEY).sum(),
    }
}

/// The bytes that `max_memory` has left.
pub fn check_memory(world: &mut World) -> Outcome<usize> {
    let bytes = held_bytes(world).total();
    let memory = &mut world.limits.memory;
    (memory.bytes, memory.unchecked) = (bytes, 0);
    memory.most_pending = world.limits.pending_bytes + LEAST_STEP;
    let Some(left) = world.request.max_memory.checked_sub(bytes) else {
        return Err(out_of_memory(world, None));
    };
    if bytes >= world.limits.memory.claimed_until {
        renew_claim(world, 0)?;
    }
    Ok(left)
}

/// Claims what the run may take before it next does so, and `more`. The record grows only
/// by `reserve`. Any other list may double at any time, and a hash table is then built anew
/// beside the old one.
#[cold]
fn renew_claim(world: &mut World, more: usize) -> Outcome<Bytes> {
    world.record.fill_marks();
    let held = held_bytes(world);
    let until = next_step(held.total());
    let lists = held.pending + held.history;
    let events = world.record.log.as_ref().map_or(0, |log| log.time.len());
    let to_read = if world.program.processes.len() > 1 { BYTES_TO_READ * events } else { 0 };
    let mut bytes = Bytes::scattered(lists + lists / 2)
        .plus(2 * held.sparse + to_read + (until - held.total()));
    bytes.mapped += more;
    world.limits.memory.claimed_until = until;
    let spare = world.limits.memory.claim.renew(bytes);
    spare.map_err(|shortage| out_of_memory(world, Some(shortage)))
}

/// Makes sure of the memory for a copy of what the run hands to the one that resumes it.
pub fn claim_copy(world: &mut World) -> Outcome {
    let Held { pending, history, sparse, .. } = held_bytes(world);
    if pending + history < LEAST_STEP {
        return Ok(());
    }
    let bytes = Bytes::of((pending + history) * 3 / 2 + sparse);
    let spare = world.limits.memory.claim.renew(bytes);
    spare.map(drop).map_err(|shortage| out_of_memory(world, Some(shortage)))
}

/// Gives lists of the record room for at least `least` and at most `most` more items. They
/// double, or where memory is scarce grow by little. `grow` tells whether it has succeeded.
#[cold]
pub fn reserve_room(
    world: &mut World,
    (length, item_bytes): (usize, usize),
    (least, most): (usize, usize),
    grow: impl Fn(&mut crate::Record, usize) -> bool,
) -> Outcome {
    let (few, many) = ((length / 32).min(most).max(least), length.min(most).max(least));
    let spare = renew_claim(world, few * item_bytes)?;
    let is_ample = many * item_bytes <= spare.mapped / 8;
    if is_ample {
        renew_claim(world, many * item_bytes)?;
    }
    if is_ample && grow(&mut world.record, many) || grow(&mut world.record, few) {
        renew_claim(world, 0).map(drop)
    } else {
        Err(out_of_memory(world, Some(Shortage::unforeseen())))
    }
}

/// Without a shortage, it is `max_memory` that has run out.
#[cold]
fn out_of_memory(world: &World, shortage: Option<Shortage>) -> Box<Halt> {
    let (held, request) = (held_bytes(world), world.request);
    let rows = 8 * (world.record.times.len() + world.record.rows.len());
    let counted_rows = if request.saves_events { rows } else { 0 };
    let parts = [
        (held.kept - counted_rows, "kept events", "use sim.stream or keep_events=False"),
        (
            if shortage.is_some() { rows } else { counted_rows },
            "saved rows",
            "use sim.stream, give save_at fewer times or name fewer states in save=",
        ),
        (held.pending, "pending events", "end the run earlier"),
        (held.history, "stored history", "give the kernel a finite support"),
        (held.sparse, "sparse state", "set the keys that are done with back to the default"),
    ];
    let (_, largest, cure) = parts.into_iter().max().unwrap_or_default();
    let total = sized(parts.iter().map(|part| part.0).sum());
    let (limit, more) = match shortage {
        Some(shortage) => {
            (format!("and {shortage}, too little for it to grow"), "give the process more memory")
        }
        None => (
            format!("which passes max_memory = {} bytes", request.max_memory),
            "pass a larger max_memory",
        ),
    };
    exploded(
        world,
        format!(
            "it holds {total}, mostly in {largest}, {limit}. If so much is meant, {cure}, \
         or {more}"
        ),
    )
}

#[cold]
pub fn exploded(world: &World, cause: String) -> Box<Halt> {
    let busiest = world.record.busiest().map_or(String::new(), |(count, channel)| {
        format!(", {count} of them of {}", world.program.channel_name(channel))
    });
    let (time, events, stalling) =
        (shown(world.state.time), world.record.stats.events, stalling(world));
    let message = format!(
        "the run has exploded at t = {time} after {events} events{busiest}: {cause}{stalling}"
    );
    world.failure(message)
}
