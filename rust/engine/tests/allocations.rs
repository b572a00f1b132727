//! No exact sampler allocates for each event. This file has one test, as the count is the process's.

mod ready;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use pointproc_engine::Request;
use pointproc_engine::program::Compiling;
use pointproc_engine::run::run;
use ready::{MODELS, methods, random, setup};

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

struct Counting;

// SAFETY: both methods hand their arguments to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Relaxed);
        // SAFETY: the caller's contract is that of `System`.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: `System` gave this pointer.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

#[test]
fn twice_the_events_take_hardly_more_allocations() {
    let mut faults = Vec::new();
    // Compiling allocates, once. With `WhenHot`, that could fall in a run that is counted.
    let both = |model| [(model, Compiling::Never), (model, Compiling::AtOnce)];
    for ((model, t_end), compiling) in MODELS.into_iter().flat_map(both) {
        let setup = setup(model, compiling);
        for method in methods(&setup).filter(|method| method.is_exact) {
            let work = |max_events| {
                let request =
                    Request { keep_events: false, max_events, ..Request::until(10.0 * t_end) };
                let before = ALLOCATIONS.load(Relaxed);
                let events = run(&setup, method, &request, random(0), &mut |_| true).stats.events;
                (events, ALLOCATIONS.load(Relaxed) - before)
            };
            // The first run of a setup fills its tables. It must be long to compile every routine.
            work(if compiling == Compiling::Never { 10 } else { 5000 });
            let (events, whole) = work(5000);
            let more = whole.saturating_sub(work(events / 2).1);
            assert!(events > 100, "{model} under {}", method.name);
            if more > 10 + events / 100 {
                let (name, half) = (method.name, events / 2);
                faults.push(format!("{model}, {name}, {compiling:?}: {more} in {half} events"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
