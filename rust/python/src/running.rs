//! Runs and ensembles, with the GIL released and an eye on Ctrl-C.

use std::time::{Duration, Instant};

use bytemuck::allocation::cast_vec;
use numpy::{Element, PyReadonlyArray1, PyReadonlyArray2};
use pointproc_engine as engine;
use pointproc_engine::ensemble::{Ends, Job, Starts};
use pointproc_engine::random::{Key, Random};
use pointproc_engine::record::Log;
use pointproc_engine::state::Resumption;
use pointproc_engine::world::Progress;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use pyo3::{IntoPyObjectExt, intern};

use crate::named::{Object, named};
use crate::{Reals, Setup, claim, detached, invalid, invalid_model, method_named, results, short};

const POLL_EVERY: Duration = Duration::from_millis(50);

pub fn copied<T: Element + Copy>(array: &PyReadonlyArray1<T>) -> PyResult<Vec<T>> {
    let array = array.as_array();
    claim(array.len() * size_of::<T>())?;
    Ok(array.to_vec())
}

/// How far one run has come, for the watch on its growth.
pub struct Sample<'a> {
    program: &'a engine::Program,
    run: usize,
    progress: Progress,
}

impl Sample<'_> {
    fn named(self, py: Python) -> Object {
        let Progress { time, events, bytes, busiest, .. } = self.progress;
        let name = &*self.program.locate(busiest).0.name;
        named!(py, Sample { run: self.run, time: time, events: events, size: bytes, busiest: name })
    }
}

#[derive(FromPyObject)]
struct History<'py> {
    time: Reals<'py>,
    channel: PyReadonlyArray1<'py, i32>,
    marks: Vec<Reals<'py>>,
}

#[derive(FromPyObject)]
struct Sparse<'py> {
    keys: PyReadonlyArray2<'py, i64>,
    values: Reals<'py>,
}

#[derive(Default, FromPyObject)]
struct Past<'py> {
    memory: Vec<(String, Reals<'py>)>,
    sparse: Vec<Sparse<'py>>,
}

impl Past<'_> {
    fn resumption(self, part: u64) -> PyResult<Resumption> {
        let memory = self.memory.into_iter().map(|(name, values)| Ok((name, copied(&values)?)));
        let sparse = self.sparse.iter().map(|Sparse { keys, values }| {
            let (keys, values) = (keys.as_slice()?, values.as_slice()?);
            claim(size_of_val(keys) + size_of_val(values))?;
            Ok(keys.as_chunks().0.iter().copied().zip(values.iter().copied()).collect())
        });
        let memory = memory.collect::<PyResult<_>>()?;
        Ok(Resumption { part, memory, sparse: sparse.collect::<PyResult<_>>()? })
    }
}

/// The `Ends` of `records.py`.
#[derive(FromPyObject)]
pub struct Ended<'py> {
    part: u64,
    times: Reals<'py>,
    pasts: Vec<Bound<'py, PyAny>>,
    changes: Vec<(u32, Reals<'py>)>,
}

impl Ended<'_> {
    fn runs(&self) -> PyResult<Vec<(f64, Resumption)>> {
        let (times, mut pasts) = (self.times.as_array(), self.pasts.iter());
        claim(times.len() * size_of::<(f64, Resumption)>())?;
        let run = |&time: &f64| {
            let past = pasts.next().map_or_else(|| Ok(Past::default()), |past| past.extract())?;
            Ok((time, past.resumption(self.part)?))
        };
        times.iter().map(run).collect()
    }
}

#[derive(FromPyObject)]
struct CheckedOptions<'py> {
    t_start: f64,
    t_end: f64,
    save_at: Option<Reals<'py>>,
    saves_events: bool,
    saved: Bound<'py, PyDict>,
    keep_events: bool,
    history: Option<History<'py>>,
    max_events: u64,
    max_memory: usize,
}

/// What one run is asked to do.
#[pyclass(frozen)]
pub struct Request(pub engine::Request);

#[pymethods]
impl Request {
    #[new]
    fn new(py: Python, options: CheckedOptions) -> PyResult<Self> {
        let number = |(_, span): (_, Bound<PyAny>)| span.getattr(intern!(py, "number"))?.extract();
        let history = match options.history {
            Some(History { time, channel, marks }) => Log {
                time: copied(&time)?,
                channel: cast_vec(copied(&channel)?),
                marks: marks.iter().map(copied).collect::<PyResult<_>>()?,
                parent: None,
            },
            None => Log::default(),
        };
        Ok(Self(engine::Request {
            t_start: options.t_start,
            t_end: options.t_end,
            save_at: options.save_at.as_ref().map(copied).transpose()?.unwrap_or_default(),
            saves_events: options.saves_events,
            outputs: options.saved.iter().map(number).collect::<PyResult<_>>()?,
            keep_events: options.keep_events,
            history,
            resumes: None,
            max_events: options.max_events,
            max_memory: options.max_memory,
        }))
    }

    #[getter]
    fn t_start(&self) -> f64 {
        self.0.t_start
    }

    #[getter]
    fn t_end(&self) -> f64 {
        self.0.t_end
    }

    #[getter]
    fn max_events(&self) -> u64 {
        self.0.max_events
    }

    #[getter]
    fn max_memory(&self) -> usize {
        self.0.max_memory
    }

    /// The same, as the next part of a run that ended in the setup `earlier`.
    fn resuming(&self, part: u64, past: Past, earlier: &Setup, setup: &Setup) -> PyResult<Self> {
        let mut from = past.resumption(part)?;
        from.note_changes(&earlier.0, &setup.0, self.0.t_start);
        claim(size_of_val(&*self.0.save_at))?;
        Ok(Self(engine::Request { resumes: Some(from), ..self.0.clone() }))
    }

    /// The name of the method that `auto` takes for it.
    fn choose(&self, py: Python, setup: &Setup) -> PyResult<&'static str> {
        detached(py, || engine::run::choose_after(&setup.0, &self.0).name)
    }
}

/// Takes the GIL now and then, to run signal handlers and report progress.
pub struct Poller {
    progress: Option<Py<PyAny>>,
    last: Option<Instant>,
    /// What a handler or the callback raised.
    pub raised: Option<PyErr>,
}

impl Poller {
    pub fn new(progress: Option<Py<PyAny>>) -> Self {
        Self { progress, last: None, raised: None }
    }

    /// Whether to go on.
    pub fn poll<'a>(&mut self, reached: f64, sample: impl Fn() -> Option<Sample<'a>>) -> bool {
        let now = Instant::now();
        if self.raised.is_none() && now - *self.last.get_or_insert(now) >= POLL_EVERY {
            self.last = Some(now);
            let report = |py: Python| {
                let Some(call) = &self.progress else { return Ok(()) };
                let sample = sample().filter(|sample| sample.progress.events > 0);
                call.call1(py, (reached, sample.map(|sample| sample.named(py)).transpose()?))
                    .map(drop)
            };
            self.raised = Python::attach(|py| py.check_signals().and_then(|()| report(py))).err();
        }
        self.raised.is_none()
    }
}

pub fn key(seed: &[u8]) -> PyResult<Key> {
    let words: [[u8; 8]; 4] = seed.as_chunks().0.try_into()?;
    Ok(words.map(u64::from_le_bytes))
}

#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    setup: &Setup,
    method: &str,
    request: &Request,
    seed: &[u8],
    progress: Option<Py<PyAny>>,
) -> Object<'py> {
    let (setup, method, request) = (&setup.0, method_named(method)?, &request.0);
    request.check(setup).map_err(invalid)?;
    claim(request.bytes_to_start(setup, method))?;
    let (key, mut poller) = (key(seed)?, Poller::new(progress));
    let mut record = detached(py, || {
        let part = request.resumes.as_ref().map_or(0, |from| from.part);
        let random = Random::new(key, 0, part);
        let sample = |progress| Some(Sample { program: &setup.program, run: 0, progress });
        engine::run::run(setup, method, request, random, &mut |progress| {
            poller.poll(progress.time, || sample(progress))
        })
    })?;
    let warning = record.warning.take();
    (results::record(py, record)?, poller.raised, warning).into_bound_py_any(py)
}

#[pyfunction]
#[expect(clippy::too_many_arguments, reason = "Python gives them by name")]
pub fn ensemble<'py>(
    setup: &Bound<'py, Setup>,
    method: Option<&str>,
    request: &Request,
    seed: &[u8],
    progress: Option<Py<PyAny>>,
    first: u64,
    runs: usize,
    threads: usize,
    room: usize,
    to_resume: usize,
    sweep: Vec<(u32, Reals)>,
    ends: Option<Ended>,
) -> Object<'py> {
    let (py, setup, request) = (setup.py(), &setup.get().0, &request.0);
    let (method, key) = (method.map(method_named).transpose()?, key(seed)?);
    request.check(setup).map_err(invalid)?;
    let sweep = sweep.iter().map(|(quantity, values)| Ok((*quantity, copied(values)?)));
    let sweep = &sweep.collect::<PyResult<Vec<_>>>()?;
    let (mut changes, ended) = (Vec::new(), ends.as_ref().map(Ended::runs).transpose()?);
    for (quantity, values) in ends.iter().flat_map(|ends| &ends.changes) {
        changes.push((*quantity, copied(values)?.into()));
    }
    let changed = || (!changes.is_empty()).then(|| setup.with(changes.clone())).transpose();
    let changed = detached(py, changed)?.map_err(invalid_model)?;
    let resumes = ended.as_ref().map(|runs| Ends { setup, changes: &changes, runs });
    let setup = changed.as_ref().unwrap_or(setup);
    let starts = Starts { setup, method, request, runs, sweep, resumes };
    let job = Job { starts, key, first, threads, room, to_resume };
    let sample =
        |(run, progress)| Sample { program: &setup.program, run: first as usize + run, progress };
    let mut poller = Poller::new(progress);
    let watch = |done, watched: Option<_>| poller.poll(done as f64, || watched.map(sample));
    let mut ensemble = detached(py, || job.run(watch))?.map_err(short)?;
    let (warning, size) = (ensemble.warning.take(), ensemble.bytes);
    let record = results::ensemble(py, ensemble)?;
    named!(py, Outcome { record: record, raised: poller.raised, warning: warning, size: size })
}
