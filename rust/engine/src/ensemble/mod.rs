//! Many runs on several threads, gathered into arrays with a leading axis of runs.
//!
//! The threads live for one call, so a process may fork between calls. The calling thread is one of
//! them, and also watches for signals.

mod starts;

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};

use crate::halt::{Explained, Halt, Status};
use crate::memory::{Bytes, Claim, LEAST_STEP, Shortage, THREAD_HEAP, next_step, sized};
use crate::program::Source;
use crate::random::{Key, Random};
use crate::record::{Record, Stats};
use crate::recording::{finish, into_record};
use crate::run::{begin_for, bytes_of_past, run};
use crate::samplers::{EnsembleInLanes, Method};
use crate::vectors::{MOST_LANES, Vectors};
use crate::world::{Observer, Progress, World};
use starts::Own;

pub use starts::{Ends, Starts};

const LARGEST_BATCH: usize = 1024;
/// The most that the runs in lanes, and the setups of their batch in a sweep, may take.
const BYTES_IN_LANES: usize = 16 << 20;
const WATCH_EVERY: Duration = Duration::from_millis(20);
/// A run with fewer events than this says nothing yet of its growth.
const FEWEST_WATCHED: u64 = 64;
/// A run in a lane takes longer. Alone it would be past so many before it is first looked at.
const FEWEST_WATCHED_IN_LANES: u64 = 1 << 20;
/// The list of records doubles, and each record is copied as it is gathered and handed over.
const BYTES_TO_GATHER: usize = 4 * size_of::<(usize, Record)>();
/// What a list of a run's memory takes besides its numbers: its name and its place.
const BYTES_PER_LIST: usize = 96;

pub struct Job<'a> {
    pub starts: Starts<'a>,
    pub key: Key,
    /// The number of the first run, which decides its stream.
    pub first: u64,
    pub threads: usize,
    /// The most bytes that all runs may keep together.
    pub room: usize,
    /// The most bytes that a run may keep only so that it can be resumed.
    pub to_resume: usize,
}

/// How one run ended. One that never started has the status `Interrupted`, no time and no rows.
#[derive(Clone, Copy, Default)]
pub struct Summary {
    pub status: Status,
    pub t_end: f64,
    pub rows: usize,
    pub stats: Stats,
    /// Set where the runs start differently, as `auto` then chooses for each.
    pub method: Option<&'static Method>,
}

#[derive(Default)]
pub struct Ensemble {
    pub summaries: Vec<Summary>,
    /// A run that stopped early repeats its last state.
    pub rows: Vec<f64>,
    pub finals: Vec<f64>,
    pub counts: Vec<u64>,
    /// What differs in size from run to run: events, rows at events, memory and failures.
    pub records: Vec<(usize, Record)>,
    /// What those take.
    pub bytes: usize,
    /// That of the first run that has one.
    pub warning: Option<String>,
}

/// The parts of the arrays that belong to some consecutive runs.
struct Batch<'a> {
    runs: std::ops::Range<usize>,
    summaries: &'a mut [Summary],
    rows: &'a mut [f64],
    finals: &'a mut [f64],
    counts: &'a mut [u64],
}

impl<'a> Batch<'a> {
    /// Splits off the first few runs.
    fn take(&mut self, runs: usize) -> Option<Batch<'a>> {
        fn front<'a, T>(array: &mut &'a mut [T], runs: usize, of: usize) -> Option<&'a mut [T]> {
            array.split_off_mut(..array.len().checked_div(of)? * runs)
        }
        let (start, of) = (self.runs.start, self.runs.len());
        let batch = Batch {
            runs: start..start + runs,
            summaries: front(&mut self.summaries, runs, of)?,
            rows: front(&mut self.rows, runs, of)?,
            finals: front(&mut self.finals, runs, of)?,
            counts: front(&mut self.counts, runs, of)?,
        };
        self.runs.start += runs;
        Some(batch)
    }
}

/// What the threads of a job tell each other.
#[derive(Default)]
struct Shared {
    done: AtomicUsize,
    /// Whether no more runs are to start, and whether that is because the caller says so.
    stop: AtomicBool,
    is_interrupted: AtomicBool,
    /// What the records of the finished runs take.
    bytes: AtomicUsize,
    /// The one run whose growth is watched until it ends.
    watched: Mutex<Option<(usize, Progress)>>,
    warning: Mutex<Option<(usize, String)>>,
}

/// What a record takes that holds nothing but its memory.
fn bytes_with_memory(record: &Record) -> usize {
    size_of::<Record>() + BYTES_PER_LIST * record.memory.len() + record.bytes_to_resume()
}

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The records that one thread has kept.
#[derive(Default)]
struct ThreadRecords {
    records: Vec<(usize, Record)>,
    bytes: usize,
    claim: Claim,
    claimed_until: usize,
}

impl ThreadRecords {
    /// Claims the memory for one more record, and those that may follow before the next claim.
    fn admit(&mut self, bytes: usize) -> Result<(), Shortage> {
        self.bytes += bytes;
        if self.bytes >= self.claimed_until.max(LEAST_STEP) {
            self.claimed_until = next_step(self.bytes);
            // Short lists have as much room to grow as they hold.
            let growth = 2 * (self.claimed_until - self.bytes);
            self.claim.renew(Bytes::scattered(growth + self.records.len() * BYTES_TO_GATHER))?;
        }
        Ok(())
    }
}

impl Job<'_> {
    /// Runs the job. `watch` is told how many runs are done and how far one of the others has
    /// come, and says whether to go on. The first failure ends the job.
    pub fn run(
        &self,
        mut watch: impl FnMut(usize, Option<(usize, Progress)>) -> bool,
    ) -> Result<Ensemble, Shortage> {
        let (program, runs) = (&self.starts.setup.program, self.starts.runs);
        let finals: usize = program.outputs.iter().map(|output| output.size as usize).sum();
        let rows = self.starts.request.save_at.len() * self.starts.request.width(program);
        let fixed =
            runs * (size_of::<Summary>() + 8 * (rows + finals + program.channels() as usize));
        let threads = self.threads_that_fit(fixed, 8 * rows)?;
        let mut ensemble = Ensemble {
            summaries: vec![Summary { t_end: f64::NAN, ..Summary::default() }; runs],
            rows: vec![0.0; runs * rows],
            finals: vec![0.0; runs * finals],
            counts: vec![0; runs * program.channels() as usize],
            ..Ensemble::default()
        };
        let Ensemble { summaries, rows, finals, counts, records, .. } = &mut ensemble;
        let work = Mutex::new(Batch { runs: 0..runs, summaries, rows, finals, counts });
        let shared = Shared::default();
        let Shared { done, stop, is_interrupted, .. } = &shared;
        let look = RefCell::new(|| {
            let watched = *lock(&shared.watched);
            if !is_interrupted.load(Relaxed) && !watch(done.load(Relaxed), watched) {
                is_interrupted.store(true, Relaxed);
                stop.store(true, Relaxed);
            }
        });
        std::thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            let others: Vec<_> = (1..threads)
                .map_while(|_| {
                    let (alive, work, shared) = (alive.clone(), &work, &shared);
                    let work = move || (self.work(work, shared, &|| ()), drop(alive)).0;
                    std::thread::Builder::new().spawn_scoped(scope, work).ok()
                })
                .collect();
            drop(alive);
            let looked = Cell::new(Instant::now());
            let own = self.work(&work, &shared, &|| {
                if looked.get().elapsed() >= WATCH_EVERY {
                    look.borrow_mut()();
                    looked.set(Instant::now());
                }
            });
            while ended.recv_timeout(WATCH_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
                look.borrow_mut()();
            }
            let joined = others.into_iter().map(|worker| worker.join());
            let kept: Vec<_> = joined
                .map(|kept| kept.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .chain([own])
                .collect();
            records.reserve_exact(kept.iter().map(|kept| kept.records.len()).sum());
            kept.into_iter().for_each(|kept| records.extend(kept.records));
        });
        ensemble.records.sort_unstable_by_key(|&(number, _)| number);
        ensemble.bytes = shared.bytes.load(Relaxed);
        ensemble.warning = lock(&shared.warning).take().map(|(_, warning)| warning);
        Ok(ensemble)
    }

    /// The result is the same on any number of threads, so where memory is scarce it has fewer.
    fn threads_that_fit(&self, result: usize, rows: usize) -> Result<usize, Shortage> {
        let each = self.bytes_of_run(rows);
        let spare = Claim::default().renew(Bytes::of(result + each))?;
        let each = each * if self.batch_in_lanes().is_some() { MOST_LANES } else { 1 };
        let more = (spare.mapped / (each + THREAD_HEAP)).min(spare.resident / (each + LEAST_STEP));
        Ok(self.threads.min(self.starts.runs).min(1 + more / 2))
    }

    fn method(&self) -> &'static Method {
        self.starts.method_for(self.starts.setup, self.starts.request)
    }

    fn bytes_of_run(&self, rows: usize) -> usize {
        let Starts { setup, request, resumes, .. } = &self.starts;
        let pasts = resumes.iter().flat_map(|ends| ends.runs).map(|(_, from)| bytes_of_past(from));
        request.bytes_to_start(setup, self.method()) + pasts.max().unwrap_or(0) + rows
    }

    /// The most runs of a batch, if the job suits the lanes.
    fn batch_in_lanes(&self) -> Option<usize> {
        let Starts { setup, request, .. } = self.starts;
        let rows = 8 * request.save_at.len() * request.width(&setup.program);
        let fitting = BYTES_IN_LANES / self.bytes_of_run(rows).max(1);
        let suits = self.starts.runs / self.threads >= EnsembleInLanes::FEWEST_RUNS
            && fitting >= MOST_LANES
            && self.starts.share_layout()
            && !(request.keep_events || request.saves_events)
            && self.method().has_lanes(setup);
        suits.then_some(fitting.min(LARGEST_BATCH))
    }

    /// `look` is called before each run, and about once a millisecond during one.
    fn work(&self, work: &Mutex<Batch>, shared: &Shared, look: &dyn Fn()) -> ThreadRecords {
        let Shared { done, stop, watched, .. } = shared;
        let (method, most) = (self.method(), self.batch_in_lanes());
        let mut in_lanes =
            most.and_then(|_| EnsembleInLanes::new(self.starts.setup, Vectors::widest()));
        let next_batch = |has_lanes: bool| {
            // Lanes run empty at the end of each batch, so their batches are longer.
            let (parts, least) = match has_lanes {
                true => {
                    (self.threads.min(2), MOST_LANES.min(self.starts.runs.div_ceil(self.threads)))
                }
                false => (16, 1),
            };
            let mut left = lock(work);
            let runs = left.runs.len() / (parts * self.threads);
            let runs = runs.clamp(least, most.unwrap_or(LARGEST_BATCH));
            let runs = (runs - runs % least).min(left.runs.len());
            left.take(runs)
        };
        let (mut kept, unreported, own) = (ThreadRecords::default(), Cell::new(0), Cell::new(None));
        let fewest_watched = most.map_or(FEWEST_WATCHED, |_| FEWEST_WATCHED_IN_LANES);
        let failed = Cell::new(None);
        let goes_on = || {
            done.fetch_add(unreported.take(), Relaxed);
            look();
            !stop.load(Relaxed)
        };
        let observer = |number: usize| {
            let (own, failed) = (&own, &failed);
            move |progress: Progress| {
                if progress.events >= fewest_watched
                    && let Ok(mut watched) = watched.try_lock()
                    && watched.is_none_or(|(other, _)| other == number)
                {
                    *watched = Some((number, progress));
                    own.set(Some(number));
                }
                // Earlier runs in the lanes go on, so the failure is that of the first run with one.
                goes_on() || Some(number) < failed.get() && !shared.is_interrupted.load(Relaxed)
            }
        };
        let mut keep = |place: Batch, mut record: Record| {
            let number = place.runs.start;
            unreported.set(unreported.get() + 1);
            if own.get() == Some(number) {
                own.set(None);
                *lock(watched) = None;
            }
            if let Some(warning) = record.warning.take() {
                let mut first = lock(&shared.warning);
                *first = first.take().into_iter().chain([(number, warning)]).min();
            }
            let varies_in_size = record.log.is_some()
                || self.starts.request.saves_events
                || !record.sparse.is_empty()
                || !record.memory.is_empty() && bytes_with_memory(&record) <= self.to_resume;
            if varies_in_size {
                self.account(&mut record, &mut kept, shared);
            }
            self.gather(&mut record, place);
            if record.failure.is_some() {
                failed.set(Some(failed.get().unwrap_or(number).min(number)));
                stop.store(true, Relaxed);
            }
            if varies_in_size || record.failure.is_some() {
                kept.records.push((number, record));
            }
        };
        while goes_on()
            && let Some(mut batch) = next_batch(in_lanes.is_some())
        {
            let numbers = batch.runs.clone();
            let mut places = std::iter::from_fn(|| {
                look();
                batch.take(1).filter(|_| !stop.load(Relaxed))
            });
            if let Some(lanes) = &mut in_lanes {
                let mut observers: Vec<_> = numbers.map(observer).collect();
                self.in_lanes(lanes, method, &mut places, &mut observers, &mut keep);
                in_lanes.take_if(|lanes| !lanes.pays());
            }
            for place in places {
                let (number, chosen) = (place.runs.start, &mut place.summaries[0].method);
                let record = match self.own(number, chosen) {
                    Ok(own) => {
                        let (setup, request) = self.starts.parts(&own);
                        let (random, observer) = (self.random(number), &mut observer(number));
                        run(setup, chosen.unwrap_or(method), request, random, observer)
                    }
                    Err(refusal) => self.refused(number, refusal),
                };
                keep(place, record);
            }
        }
        kept
    }

    /// Runs as many of a batch as the lanes will take.
    fn in_lanes<'b>(
        &self,
        lanes: &mut EnsembleInLanes,
        method: &'static Method,
        places: impl Iterator<Item = Batch<'b>>,
        observers: &mut [impl FnMut(Progress) -> bool],
        keep: impl FnMut(Batch<'b>, Record),
    ) {
        let unlike = if self.starts.are_alike() { 0 } else { observers.len() };
        let (owned, shared): (Vec<_>, _) =
            ((0..unlike).map(|_| OnceCell::new()).collect(), Own::default());
        let (mut homes, keep) = (owned.iter(), RefCell::new(keep));
        let end = |place, mut world: Box<World>, outcome| {
            finish(&mut world, outcome);
            keep.borrow_mut()(place, into_record(*world));
        };
        let worlds = places.zip(observers).filter_map(|(place, observer)| {
            let (number, chosen) = (place.runs.start, &mut place.summaries[0].method);
            let own = match self.own(number, chosen) {
                Ok(own) => homes.next().map_or(&shared, |home| home.get_or_init(|| own)),
                Err(refusal) => {
                    keep.borrow_mut()(place, self.refused(number, refusal));
                    return None;
                }
            };
            let ((setup, request), method) = (self.starts.parts(own), chosen.unwrap_or(method));
            let random = self.random(number);
            let mut world = Box::new(World::new(setup, request, random, observer as Observer));
            let outcome = match (begin_for(&mut world, method), (method.in_lanes)(setup)) {
                (Ok(()), Some(sampling)) => return Some((place, world, sampling)),
                (begun, _) => begun.and_then(|()| method.simulate(&mut world)),
            };
            end(place, world, outcome);
            None
        });
        lanes.run(worlds, end);
    }

    fn random(&self, number: usize) -> Random {
        Random::new(self.key, self.first + number as u64, self.starts.part(number))
    }

    #[inline]
    fn own(&self, number: usize, chosen: &mut Option<&'static Method>) -> Explained<Own> {
        if self.starts.are_alike() { Ok(Own::default()) } else { self.starts.own(number, chosen) }
    }

    /// The record of a run that cannot start.
    fn refused(&self, number: usize, refusal: String) -> Record {
        let mut record = Record::new(&self.starts.setup.program, self.starts.request);
        (record.status, record.t_end) = (Status::Failed, self.starts.time(number));
        record.failure = Some(Halt::failure(record.t_end, refusal));
        record
    }

    /// Counts what a record keeps, and fails its run if that is more than the job may have.
    fn account(&self, record: &mut Record, kept: &mut ThreadRecords, shared: &Shared) {
        record.shrink(LEAST_STEP);
        let size = bytes_with_memory(record) + record.bytes(self.starts.request);
        let total = shared.bytes.fetch_add(size, Relaxed) + size;
        let limit = match kept.admit(size) {
            Err(shortage) => format!("and {shortage}"),
            Ok(()) if total > self.room => "over half of the memory".into(),
            Ok(()) => return,
        };
        let message = format!(
            "the events, rows and sparse states of the runs so far take {}, {limit}: pass \
             keep_events=False and save at given times, or ask for fewer runs at a time",
            sized(total)
        );
        record.status = Status::Failed;
        record.failure.get_or_insert_with(|| Halt::failure(record.t_end, message));
    }

    /// Moves the parts of a record that have one size for all runs into the arrays.
    fn gather(&self, record: &mut Record, place: Batch) {
        let Record { status, t_end, stats, .. } = *record;
        let (rows, method) = (record.times.len(), place.summaries[0].method);
        place.summaries[0] = Summary { status, t_end, rows, stats, method };
        place.counts.copy_from_slice(&std::mem::take(&mut record.counts));
        record.finals.resize(place.finals.len(), 0.0);
        place.finals.copy_from_slice(&std::mem::take(&mut record.finals));
        if self.starts.request.saves_events {
            return;
        }
        record.times = Vec::new();
        let rows = std::mem::take(&mut record.rows);
        let (saved, missing) = place.rows.split_at_mut(rows.len());
        saved.copy_from_slice(&rows);
        if !missing.is_empty() {
            let outputs = &self.starts.setup.program.outputs;
            let starts: Vec<usize> = (outputs.iter())
                .scan(0, |end, output| Some(std::mem::replace(end, *end + output.size as usize)))
                .collect();
            let last = self.starts.request.outputs.iter().flat_map(|&output| {
                let (start, output) = (starts[output as usize], &outputs[output as usize]);
                // Nothing is measured after the end.
                let is_report = matches!(output.source, Source::Drawn { .. });
                let values = place.finals[start..][..output.size as usize].iter();
                values.map(move |&value| if is_report { f64::NAN } else { value })
            });
            missing.iter_mut().zip(last.cycle()).for_each(|(value, last)| *value = last);
        }
    }
}
