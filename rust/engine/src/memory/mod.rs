//! The memory that the process may still take, shared between all that runs in it.
//!
//! An allocation that fails aborts the process, and one that passes a container's limit gets it
//! killed. So whatever grows holds a [`Claim`] on the most that it may take before it next asks.
//! What it has taken already needs no account here: the system's figures show it.

mod machine;

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Mutex, TryLockError};
use std::time::{Duration, Instant};

pub use machine::room;

/// Left for Python, and for all that is too small to claim.
const MARGIN: usize = 24 << 20;
/// What grows claims again when it has grown by this much, or by a sixteenth.
pub const LEAST_STEP: usize = 1 << 20;
/// glibc maps this much to give a thread room for more small allocations.
pub const THREAD_HEAP: usize = 128 << 20;
/// Asking the system takes as long as thousands of events, so an answer serves for this long,
/// for claims that together take at most an eighth of the room.
const FRESH: Duration = Duration::from_millis(20);

static MAPPED: AtomicUsize = AtomicUsize::new(0);
static RESIDENT: AtomicUsize = AtomicUsize::new(0);
static MEASURED: Mutex<Option<(Instant, Bytes)>> = Mutex::new(None);

/// An amount of memory in the two senses in which it is limited.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bytes {
    /// Of address space, which `ulimit` limits.
    pub mapped: usize,
    /// Of pages that have been written, which a container and the machine limit.
    pub resident: usize,
}

impl Bytes {
    pub fn of(bytes: usize) -> Self {
        Self { mapped: bytes, resident: bytes }
    }

    /// For what may come in many small allocations.
    pub fn scattered(bytes: usize) -> Self {
        Self { mapped: bytes + THREAD_HEAP.min(bytes.saturating_mul(8)), resident: bytes }
    }

    pub fn plus(self, bytes: usize) -> Self {
        Self { mapped: self.mapped + bytes, resident: self.resident + bytes }
    }

    pub fn least(self) -> usize {
        self.mapped.min(self.resident)
    }
}

/// A claim was refused. It reads as a clause.
#[derive(Clone, Copy, Debug, thiserror::Error)]
#[error("this process has only {} left {limit}", sized(*left))]
pub struct Shortage {
    left: usize,
    limit: &'static str,
}

impl Shortage {
    /// For an allocation that has failed although it was claimed.
    pub fn unforeseen() -> Self {
        Self { left: 0, limit: "of the memory that the system will give it" }
    }
}

/// A size as a message shows it.
pub fn sized(bytes: usize) -> String {
    match bytes {
        ..1_000_000 => format!("{bytes} bytes"),
        1_000_000..1_000_000_000 => format!("{:.0} MB", bytes as f64 / 1e6),
        _ => format!("{:.1} GB", bytes as f64 / 1e9),
    }
}

/// What is to be held before a claim is next renewed.
pub fn next_step(held: usize) -> usize {
    held + LEAST_STEP.max(held / 16)
}

/// Memory that no other claim can count on, until this one is dropped.
#[derive(Default)]
pub struct Claim(Bytes);

impl Claim {
    /// Claims this in place of what it had, and returns the room that no claim has.
    pub fn renew(&mut self, bytes: Bytes) -> Result<Bytes, Shortage> {
        let claimed = self.replace(bytes).plus(MARGIN);
        let room = room_for(claimed);
        let left = |room: usize, claimed, limit| {
            room.checked_sub(claimed).ok_or(Shortage { left: room, limit })
        };
        let spare = left(room.mapped, claimed.mapped, "under its ulimit").and_then(|mapped| {
            let limit = "of the memory of its machine or container";
            Ok(Bytes { mapped, resident: left(room.resident, claimed.resident, limit)? })
        });
        spare.inspect_err(|_| *self = Self::default())
    }

    /// Returns the sum of all claims.
    fn replace(&mut self, bytes: Bytes) -> Bytes {
        let old = std::mem::replace(&mut self.0, bytes);
        let change = |sum: &AtomicUsize, old: usize, new: usize| {
            let by = new.wrapping_sub(old);
            sum.fetch_add(by, SeqCst).wrapping_add(by)
        };
        Bytes {
            mapped: change(&MAPPED, old.mapped, bytes.mapped),
            resident: change(&RESIDENT, old.resident, bytes.resident),
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.0.mapped > 0 {
            self.replace(Bytes::default());
        }
    }
}

/// The room as it was at most a moment ago.
pub fn recent_room() -> Bytes {
    room_for(Bytes::default())
}

fn room_for(claimed: Bytes) -> Bytes {
    // It never waits: after a fork, the thread that held the lock may be gone.
    let mut measured = match MEASURED.try_lock() {
        Ok(measured) => measured,
        Err(TryLockError::WouldBlock | TryLockError::Poisoned(_)) => return room(),
    };
    let serves = |&(at, room): &(Instant, Bytes)| {
        claimed.mapped <= room.mapped / 8
            && claimed.resident <= room.resident / 8
            && at.elapsed() < FRESH
    };
    let known = measured.filter(serves).unwrap_or_else(|| (Instant::now(), room()));
    measured.insert(known).1
}
