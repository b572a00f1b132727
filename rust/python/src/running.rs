//! Runs and ensembles, with the GIL released and an eye on Ctrl-C.

use std::time::{Duration, Instant};

use numpy::{Element, PyReadonlyArray1};
use pointproc_engine as engine;
use pointproc_engine::ensemble::Job;
use pointproc_engine::random::{Key, Random};
use pointproc_engine::record::{Log, Pace};
use pointproc_engine::samplers::CATALOGUE;
use pointproc_engine::world::Resumption;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::{Setup, claim, detached, invalid, results, short};

const ATTEND_EVERY: Duration = Duration::from_millis(50);

fn copied<T: Element + Copy>(array: &PyReadonlyArray1<T>) -> PyResult<Vec<T>> {
    let array = array.as_array();
    claim(array.len() * size_of::<T>())?;
    Ok(array.to_vec())
}

/// The number of a run, its time, its events, its bytes, and the name of its busiest process.
type Sample<'a> = (usize, f64, u64, usize, &'a str);

fn sample(program: &engine::Program, run: usize, pace: Pace) -> Option<Sample<'_>> {
    let name = (pace.events > 0).then(|| &*program.locate(pace.busiest).0.name)?;
    Some((run, pace.time, pace.events, pace.bytes, name))
}

/// A result, the exception that interrupted it, and what the user is to be warned of.
type Answer<'py> = (Bound<'py, PyTuple>, Option<Py<PyAny>>, Option<String>);

type Past<'py> =
    (PyReadonlyArray1<'py, f64>, PyReadonlyArray1<'py, u32>, Vec<PyReadonlyArray1<'py, f64>>);

/// What one run is asked to do.
#[pyclass(frozen)]
pub struct Request(engine::Request);

#[pymethods]
impl Request {
    #[new]
    fn new(
        span: (f64, f64),
        saving: (Option<PyReadonlyArray1<f64>>, bool, Vec<u32>),
        keep_events: bool,
        history: Option<Past>,
        limits: (u64, usize),
    ) -> PyResult<Self> {
        let ((t_start, t_end), (save_at, saves_events, outputs)) = (span, saving);
        let (max_events, max_memory) = limits;
        let save_at = save_at.as_ref().map(copied).transpose()?.unwrap_or_default();
        let history = match history {
            Some((time, channel, marks)) => Log {
                time: copied(&time)?,
                channel: copied(&channel)?,
                marks: marks.iter().map(copied).collect::<PyResult<_>>()?,
                parent: None,
            },
            None => Log::default(),
        };
        Ok(Self(engine::Request {
            t_start,
            t_end,
            save_at,
            saves_events,
            outputs,
            keep_events,
            history,
            resumes: None,
            max_events,
            max_memory,
        }))
    }

    /// The same, as the next part of a run that ended with this memory and sparse state.
    fn resuming(
        &self,
        part: u64,
        memory: Vec<(String, PyReadonlyArray1<f64>)>,
        sparse: Vec<(PyReadonlyArray1<i64>, PyReadonlyArray1<f64>)>,
    ) -> PyResult<Self> {
        let memory = memory.into_iter().map(|(name, values)| Ok((name, copied(&values)?)));
        let memory = memory.collect::<PyResult<_>>()?;
        let sparse = (sparse.iter())
            .map(|(keys, values)| {
                let (keys, values) = (keys.as_slice()?, values.as_slice()?);
                claim(size_of_val(keys) + size_of_val(values))?;
                Ok(keys.as_chunks().0.iter().copied().zip(values.iter().copied()).collect())
            })
            .collect::<PyResult<_>>()?;
        claim(size_of_val(&*self.0.save_at))?;
        let resumes = Some(Resumption { part, memory, sparse });
        Ok(Self(engine::Request { resumes, ..self.0.clone() }))
    }
}

/// Takes the GIL now and then, to run signal handlers and report progress.
pub struct Attendant {
    progress: Option<Py<PyAny>>,
    last: Option<Instant>,
    /// What a handler or the callback raised.
    raised: Option<PyErr>,
}

impl Attendant {
    pub fn new(progress: Option<Py<PyAny>>) -> Self {
        Self { progress, last: None, raised: None }
    }

    /// Whether to go on.
    pub fn attend<'a>(&mut self, reached: f64, sample: impl Fn() -> Option<Sample<'a>>) -> bool {
        let now = Instant::now();
        if self.raised.is_none() && now - *self.last.get_or_insert(now) >= ATTEND_EVERY {
            self.last = Some(now);
            let report = |py: Python| {
                self.progress
                    .iter()
                    .try_for_each(|call| call.call1(py, (reached, sample())).map(drop))
            };
            self.raised = Python::attach(|py| py.check_signals().and_then(|()| report(py))).err();
        }
        self.raised.is_none()
    }

    pub fn raised(self, py: Python) -> Option<Py<PyAny>> {
        self.raised.map(|error| error.into_value(py).into_any())
    }
}

fn key(seed: [u8; 32]) -> Key {
    std::array::from_fn(|word| {
        u64::from_le_bytes(std::array::from_fn(|byte| seed[8 * word + byte]))
    })
}

/// One run's record.
#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    setup: &Setup,
    method: usize,
    request: &Request,
    seed: [u8; 32],
    progress: Option<Py<PyAny>>,
) -> PyResult<Answer<'py>> {
    request.0.check(&setup.0).map_err(invalid)?;
    claim(request.0.bytes_to_start(&setup.0, &CATALOGUE[method]))?;
    let mut attendant = Attendant::new(progress);
    let mut record = detached(py, || {
        let part = request.0.resumes.as_ref().map_or(0, |from| from.part);
        let random = Random::new(key(seed), 0, part);
        let observer =
            &mut |time| attendant.attend(time, || sample(&setup.0.program, 0, Pace::observed()));
        engine::run::run(&setup.0, &CATALOGUE[method], &request.0, random, observer)
    })?;
    let warning = record.warning.take();
    Ok((results::record(py, record)?, attendant.raised(py), warning))
}

/// An ensemble's arrays, and the bytes of the records among them.
#[pyfunction]
pub fn ensemble<'py>(
    setup: &Bound<'py, Setup>,
    method: Option<usize>,
    request: &Request,
    seed: [u8; 32],
    runs: (u64, usize, usize, usize),
    sweep: Vec<(u32, PyReadonlyArray1<f64>)>,
    progress: Option<Py<PyAny>>,
) -> PyResult<(Answer<'py>, usize)> {
    let (py, setup, request) = (setup.py(), &setup.get().0, &request.0);
    let (first, runs, threads, room) = runs;
    request.check(setup).map_err(invalid)?;
    let sweep = sweep.iter().map(|(quantity, values)| Ok((*quantity, copied(values)?)));
    let sweep = sweep.collect::<PyResult<Vec<_>>>()?;
    let mut attendant = Attendant::new(progress);
    let mut ensemble = detached(py, || {
        let method = method.map(|method| &CATALOGUE[method]);
        let job = Job {
            setup,
            method,
            request,
            key: key(seed),
            first,
            runs,
            threads,
            room,
            sweep: &sweep,
        };
        job.run(|done, watched| {
            attendant.attend(done as f64, || {
                watched.and_then(|(run, pace)| sample(&setup.program, first as usize + run, pace))
            })
        })
    })?
    .map_err(short)?;
    let (warning, bytes) = (ensemble.warning.take(), ensemble.bytes);
    Ok(((results::ensemble(py, ensemble)?, attendant.raised(py), warning), bytes))
}
