//! All that grows in a run, against `max_memory` and against what the process may have.

use super::Limits;
use crate::eval::Key;
use crate::halt::{Halt, Outcome};
use crate::memory::{Bytes, Claim, LEAST_STEP, Shortage, next_step, sized};
use crate::run::Request;
use crate::samplers::Method;
use crate::setup::Setup;
use crate::world::World;

/// A cell of a hash table takes a byte of control, and an eighth of the cells stay empty.
const BYTES_PER_KEY: usize = (size_of::<(Key, f64)>() + 1) * 8 / 7;
/// Python takes this much to tell the process and the member of a kept event from its channel.
const BYTES_TO_READ: usize = 8;
/// A number of a run's memory is copied, and then put into a list that may have doubled.
const BYTES_PER_NUMBER: usize = 32;
/// The most that any sampler keeps for each of these. `branching` keeps nothing but counts.
const BYTES_PER_CHANNEL: usize = 128;
const BYTES_PER_REACTION: usize = 112;
const BYTES_PER_SLOT: usize = 32;
const BYTES_PER_FLOW: usize = 400;

pub struct Holdings {
    claim: Claim,
    /// The bytes at which the claim is renewed.
    claimed_until: usize,
    /// As of the last check.
    pub bytes: usize,
    /// What events have added since then, of what one event can add much of.
    unchecked: usize,
    /// The sampler's bytes at which the next check is brought forward.
    most_pending: usize,
}

impl Default for Holdings {
    fn default() -> Self {
        Self {
            claim: Claim::default(),
            claimed_until: LEAST_STEP,
            bytes: 0,
            unchecked: 0,
            most_pending: LEAST_STEP,
        }
    }
}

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

impl Request {
    /// About what a run takes before its first check: its world, its sampler and its past.
    pub fn bytes_to_start(&self, setup: &Setup, method: &Method) -> usize {
        let past = self.resumes.as_ref().map_or(0, |from| {
            let numbers: usize = from.memory.iter().map(|(_, values)| values.len()).sum();
            let keys: usize = from.sparse.iter().map(Vec::len).sum();
            BYTES_PER_NUMBER * numbers + 2 * BYTES_PER_KEY * keys
        });
        let program = &setup.program;
        let per_channel = if method.name == "branching" { 16 } else { BYTES_PER_CHANNEL };
        let slots: usize = program.terms.iter().map(|term| term.size as usize).sum();
        past + per_channel * program.channels() as usize
            + BYTES_PER_REACTION * program.reactions() as usize
            + BYTES_PER_SLOT * slots
            + BYTES_PER_FLOW * program.flowing().len()
            + 16 * setup.cells.len()
    }
}

impl Limits<'_> {
    /// Brings the next check forward when events have taken much. The pace of the checks is that
    /// of the events before, which may have been far smaller.
    #[inline]
    pub fn took(&mut self, bytes: usize) {
        self.holdings.unchecked += bytes;
        if self.holdings.unchecked > LEAST_STEP {
            self.checkpoint = 0;
        }
    }

    #[inline]
    pub fn took_key(&mut self) {
        self.took(BYTES_PER_KEY);
    }

    /// Sets `pending_bytes`, for a sampler in which one event can add much to them.
    #[inline]
    pub fn holds(&mut self, bytes: usize) {
        self.pending_bytes = bytes;
        if bytes > self.holdings.most_pending {
            self.checkpoint = 0;
        }
    }
}

impl World<'_> {
    #[inline]
    fn held(&self) -> Held {
        Held {
            kept: self.record.bytes(self.request),
            pending: self.agenda.bytes() + self.limits.pending_bytes,
            history: self.state.stores.iter().map(|store| store.bytes()).sum(),
            sparse: self.state.sparse.iter().map(|keys| keys.capacity() * BYTES_PER_KEY).sum(),
        }
    }

    /// The bytes that `max_memory` has left.
    #[inline]
    pub fn check_memory(&mut self) -> Outcome<usize> {
        let bytes = self.held().total();
        let holdings = &mut self.limits.holdings;
        (holdings.bytes, holdings.unchecked) = (bytes, 0);
        holdings.most_pending = self.limits.pending_bytes + LEAST_STEP;
        let Some(left) = self.request.max_memory.checked_sub(bytes) else {
            return Err(self.out_of_memory(None));
        };
        if bytes >= self.limits.holdings.claimed_until {
            self.claim(0)?;
        }
        Ok(left)
    }

    /// Claims what the run may take before it next does so, and `more`. The record grows only
    /// by `reserve`. Any other list may double at any time, and a hash table is then built anew
    /// beside the old one.
    #[cold]
    fn claim(&mut self, more: usize) -> Outcome<Bytes> {
        self.record.fill_marks();
        let held = self.held();
        let until = next_step(held.total());
        let lists = held.pending + held.history;
        let events = self.record.log.as_ref().map_or(0, |log| log.time.len());
        let to_read = if self.program.processes.len() > 1 { BYTES_TO_READ * events } else { 0 };
        let mut bytes = Bytes::scattered(lists + lists / 2)
            .plus(2 * held.sparse + to_read + (until - held.total()));
        bytes.mapped += more;
        self.limits.holdings.claimed_until = until;
        let spare = self.limits.holdings.claim.renew(bytes);
        spare.map_err(|shortage| self.out_of_memory(Some(shortage)))
    }

    /// Makes sure of the memory for a copy of what the run hands to the one that resumes it.
    pub fn claim_copy(&mut self) -> Outcome {
        let Held { pending, history, sparse, .. } = self.held();
        if pending + history < LEAST_STEP {
            return Ok(());
        }
        let bytes = Bytes::of((pending + history) * 3 / 2 + sparse);
        let spare = self.limits.holdings.claim.renew(bytes);
        spare.map(drop).map_err(|shortage| self.out_of_memory(Some(shortage)))
    }

    /// Gives lists of the record room for at least `least` and at most `most` more items. They
    /// double, or where memory is scarce grow by little. `grow` tells whether it has succeeded.
    #[cold]
    pub fn reserve(
        &mut self,
        (length, item_bytes): (usize, usize),
        (least, most): (usize, usize),
        grow: impl Fn(&mut crate::Record, usize) -> bool,
    ) -> Outcome {
        let (few, many) = ((length / 32).min(most).max(least), length.min(most).max(least));
        let spare = self.claim(few * item_bytes)?;
        let is_ample = many * item_bytes <= spare.mapped / 8;
        if is_ample {
            self.claim(many * item_bytes)?;
        }
        if is_ample && grow(&mut self.record, many) || grow(&mut self.record, few) {
            self.claim(0).map(drop)
        } else {
            Err(self.out_of_memory(Some(Shortage::unforeseen())))
        }
    }

    /// Without a shortage, it is `max_memory` that has run out.
    #[cold]
    fn out_of_memory(&self, shortage: Option<Shortage>) -> Box<Halt> {
        let (held, request) = (self.held(), self.request);
        let rows = 8 * (self.record.times.len() + self.record.rows.len());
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
            Some(shortage) => (
                format!("and {shortage}, too little for it to grow"),
                "give the process more memory",
            ),
            None => (
                format!("which passes max_memory = {} bytes", request.max_memory),
                "pass a larger max_memory",
            ),
        };
        self.exploded(format!(
            "it holds {total}, mostly in {largest}, {limit}. If so much is meant, {cure}, \
             or {more}"
        ))
    }
}
