//! Many runs on several threads, gathered into arrays with a leading axis of runs.
//!
//! The threads live for one call, so a process may fork between calls, and the calling thread is
//! free to watch for signals.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Duration;

use crate::halt::{Halt, Status};
use crate::random::{Key, Random};
use crate::record::Record;
use crate::run::{Request, run};
use crate::samplers::aggregators::Convoy;
use crate::samplers::{CATALOGUE, Method, choose};
use crate::setup::Setup;
use crate::world::World;

const LARGEST_BATCH: usize = 1024;
const WATCH_EVERY: Duration = Duration::from_millis(20);

pub struct Job<'a> {
    pub setup: &'a Setup,
    /// `None` lets `auto` choose for each setup.
    pub method: Option<&'static Method>,
    pub request: &'a Request,
    pub key: Key,
    /// The number of the first run, which decides its stream.
    pub first: u64,
    pub runs: usize,
    pub threads: usize,
    /// The most bytes that the events of all runs may take together.
    pub room: usize,
    /// For each swept quantity, its values for each run, end to end.
    pub sweep: &'a [(u32, Vec<f64>)],
}

/// A run that was never started has the status `Interrupted`, no time and no rows.
#[derive(Default)]
pub struct Ensemble {
    /// For each run its status, end, rows, events, rejected candidates and steps of the solver,
    /// and the place in the catalogue of the method that `auto` chose for it in a sweep, or -1.
    pub summaries: Vec<f64>,
    /// A run that stopped early repeats its last state.
    pub rows: Vec<f64>,
    pub finals: Vec<f64>,
    pub counts: Vec<u64>,
    /// What differs in size from run to run: events, rows at events, sparse state and failures.
    pub ragged: Vec<(usize, Record)>,
}

/// The parts of the arrays that belong to some consecutive runs.
struct Batch<'a> {
    runs: std::ops::Range<usize>,
    summaries: &'a mut [f64],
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
    stop: AtomicBool,
    /// What the events of the finished runs take.
    bytes: AtomicUsize,
}

impl Job<'_> {
    /// Runs the job. `watch` is told how many runs are done, and says whether to go on. The
    /// first failure ends the job.
    pub fn run(&self, mut watch: impl FnMut(usize) -> bool) -> Ensemble {
        let (program, runs) = (&self.setup.program, self.runs);
        let size = |&output: &u32| program.outputs[output as usize].size as usize;
        let width: usize = self.request.outputs.iter().map(size).sum();
        let finals: usize = program.outputs.iter().map(|output| output.size as usize).sum();
        let mut ensemble = Ensemble {
            summaries: [Status::Interrupted as u8 as f64, f64::NAN, 0.0, 0.0, 0.0, 0.0, -1.0]
                .repeat(runs),
            rows: vec![0.0; runs * self.request.save_at.len() * width],
            finals: vec![0.0; runs * finals],
            counts: vec![0; runs * program.channels() as usize],
            ragged: Vec::new(),
        };
        let Ensemble { summaries, rows, finals, counts, ragged } = &mut ensemble;
        let work = Mutex::new(Batch { runs: 0..runs, summaries, rows, finals, counts });
        let shared = Shared::default();
        let Shared { done, stop, .. } = &shared;
        std::thread::scope(|scope| {
            let (alive, ended) = mpsc::channel::<()>();
            let workers: Vec<_> = (0..self.threads.min(runs))
                .map(|_| {
                    let (alive, work, shared) = (alive.clone(), &work, &shared);
                    scope.spawn(move || (self.work(work, shared), drop(alive)).0)
                })
                .collect();
            drop(alive);
            while ended.recv_timeout(WATCH_EVERY) == Err(mpsc::RecvTimeoutError::Timeout) {
                if !stop.load(Relaxed) && !watch(done.load(Relaxed)) {
                    stop.store(true, Relaxed);
                }
            }
            for worker in workers {
                ragged
                    .extend(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
        });
        ensemble.ragged.sort_unstable_by_key(|&(number, _)| number);
        ensemble
    }

    fn work(&self, work: &Mutex<Batch>, shared: &Shared) -> Vec<(usize, Record)> {
        let Shared { done, stop, bytes } = shared;
        let method = self.method.unwrap_or_else(|| choose(self.setup).0);
        let convoy =
            Convoy::new(self.setup, method, self.request).filter(|_| self.sweep.is_empty());
        // A convoy runs with empty lanes at the end of each batch, so its batches are longer.
        let (parts, least) = match convoy {
            Some(_) => (2, Convoy::WIDTH.min(self.runs.div_ceil(self.threads))),
            None => (16, 1),
        };
        let next_batch = || {
            let mut left = work.lock().unwrap_or_else(PoisonError::into_inner);
            let runs = (left.runs.len() / (parts * self.threads)).clamp(least, LARGEST_BATCH);
            let runs = (runs - runs % least).min(left.runs.len());
            left.take(runs)
        };
        let (mut ragged, unreported) = (Vec::new(), Cell::new(0));
        let mut observer = |_: f64| {
            done.fetch_add(unreported.take(), Relaxed);
            !stop.load(Relaxed)
        };
        let mut keep = |place: Batch, mut record: Record| {
            let number = place.runs.start;
            unreported.set(unreported.get() + 1);
            let size = record.bytes(self.request);
            if size > 0 && bytes.fetch_add(size, Relaxed) + size > self.room {
                self.overflow(&mut record);
            }
            self.gather(&mut record, place);
            if record.failure.is_some() {
                stop.store(true, Relaxed);
            }
            let is_ragged =
                record.log.is_some() || self.request.saves_events || !record.sparse.is_empty();
            if is_ragged || record.failure.is_some() {
                ragged.push((number, record));
            }
        };
        while observer(0.0)
            && let Some(mut batch) = next_batch()
        {
            let size = batch.runs.len();
            let places = std::iter::from_fn(|| batch.take(1).filter(|_| !stop.load(Relaxed)));
            if let Some(convoy) = &convoy {
                let mut observers = vec![observer; size];
                let worlds = places.zip(&mut observers).map(|(place, observer)| {
                    let random = self.random(place.runs.start);
                    (place, World::new(self.setup, self.request, random, observer))
                });
                convoy.run(worlds, &mut keep);
            } else {
                for place in places {
                    let chosen = &mut place.summaries[6];
                    let record = self.one(place.runs.start, method, chosen, &mut observer);
                    keep(place, record);
                }
            }
        }
        ragged
    }

    fn random(&self, number: usize) -> Random {
        Random::new(self.key, self.first + number as u64, 0)
    }

    fn one(
        &self,
        number: usize,
        method: &Method,
        chosen: &mut f64,
        observer: &mut dyn FnMut(f64) -> bool,
    ) -> Record {
        let random = self.random(number);
        if self.sweep.is_empty() {
            return run(self.setup, method, self.request, random, observer);
        }
        let values = self.sweep.iter().map(|(quantity, values)| {
            let size = values.len() / self.runs;
            (*quantity, Arc::from(&values[number * size..][..size]))
        });
        let refusal = match self.setup.with(values) {
            Ok(setup) => {
                let method = self.method.unwrap_or_else(|| choose(&setup).0);
                let place = CATALOGUE.iter().position(|listed| listed.name == method.name);
                *chosen = place.map_or(-1.0, |place| place as f64);
                match (method.form(&setup).refusal)(&setup) {
                    None => return run(&setup, method, self.request, random, observer),
                    Some(cause) => format!("'{}' cannot run it, because {cause}", method.name),
                }
            }
            Err(invalid) => invalid.0,
        };
        let mut record = Record::new(&self.setup.program, self.request);
        (record.status, record.t_end) = (Status::Failed, self.request.t_start);
        record.failure = Some(Halt::failure(self.request.t_start, refusal));
        record
    }

    fn overflow(&self, record: &mut Record) {
        let message = format!(
            "the events of the runs so far take over {:.1} GB, a third of the memory: pass \
             keep_events=False and save at given times, or ask for fewer runs at a time",
            self.room as f64 / 1e9
        );
        record.status = Status::Failed;
        record.failure.get_or_insert_with(|| Halt::failure(record.t_end, message));
    }

    /// Moves the parts of a record that have one size for all runs into the arrays.
    fn gather(&self, record: &mut Record, place: Batch) {
        let stats = record.stats;
        let counters = [record.times.len() as u64, stats.events, stats.rejected, stats.ode_steps];
        place.summaries[..2].copy_from_slice(&[record.status as u8 as f64, record.t_end]);
        place.summaries[2..6].copy_from_slice(&counters.map(|counter| counter as f64));
        place.counts.copy_from_slice(&std::mem::take(&mut record.counts));
        record.finals.resize(place.finals.len(), 0.0);
        place.finals.copy_from_slice(&std::mem::take(&mut record.finals));
        if self.request.saves_events {
            return;
        }
        record.times = Vec::new();
        let rows = std::mem::take(&mut record.rows);
        let (saved, missing) = place.rows.split_at_mut(rows.len());
        saved.copy_from_slice(&rows);
        if !missing.is_empty() {
            let outputs = &self.setup.program.outputs;
            let starts: Vec<usize> = (outputs.iter())
                .scan(0, |end, output| Some(std::mem::replace(end, *end + output.size as usize)))
                .collect();
            let last = self.request.outputs.iter().flat_map(|&output| {
                &place.finals[starts[output as usize]..][..outputs[output as usize].size as usize]
            });
            missing.iter_mut().zip(last.cycle()).for_each(|(value, &last)| *value = last);
        }
    }
}
