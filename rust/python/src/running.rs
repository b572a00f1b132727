//! Runs and ensembles, with the GIL released and an eye on Ctrl-C.

use std::time::{Duration, Instant};

use numpy::{Element, PyReadonlyArray1};
use pointproc_engine as engine;
use pointproc_engine::ensemble::Job;
use pointproc_engine::random::{Key, Random};
use pointproc_engine::record::Log;
use pointproc_engine::samplers::CATALOGUE;
use pointproc_engine::world::Resumption;
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::{Setup, detached, invalid, results};

const ATTEND_EVERY: Duration = Duration::from_millis(50);

fn copied<T: Element + Copy>(array: &PyReadonlyArray1<T>) -> Vec<T> {
    array.as_array().to_vec()
}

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
    ) -> Self {
        let ((t_start, t_end), (save_at, saves_events, outputs)) = (span, saving);
        let (max_events, max_memory) = limits;
        let save_at = save_at.as_ref().map(copied).unwrap_or_default();
        let history = history.map_or_else(Log::default, |(time, channel, marks)| Log {
            time: copied(&time),
            channel: copied(&channel),
            marks: marks.iter().map(copied).collect(),
            parent: None,
        });
        Self(engine::Request {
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
        })
    }

    /// The same, as the next part of a run that ended with this memory and sparse state.
    fn resuming(
        &self,
        part: u64,
        memory: Vec<(String, PyReadonlyArray1<f64>)>,
        sparse: Vec<(PyReadonlyArray1<i64>, PyReadonlyArray1<f64>)>,
    ) -> Self {
        let memory = memory.into_iter().map(|(name, values)| (name, copied(&values))).collect();
        let sparse = (sparse.iter())
            .map(|(keys, values)| {
                copied(keys).as_chunks().0.iter().copied().zip(copied(values)).collect()
            })
            .collect();
        let resumes = Some(Resumption { part, memory, sparse });
        Self(engine::Request { resumes, ..self.0.clone() })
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
    pub fn attend(&mut self, reached: f64) -> bool {
        let now = Instant::now();
        if self.raised.is_none() && now - *self.last.get_or_insert(now) >= ATTEND_EVERY {
            self.last = Some(now);
            let report = |py: Python| {
                self.progress.iter().try_for_each(|call| call.call1(py, (reached,)).map(drop))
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

/// One run's record, and the exception that interrupted it, if any.
#[pyfunction]
pub fn run<'py>(
    py: Python<'py>,
    setup: &Setup,
    method: usize,
    request: &Request,
    seed: [u8; 32],
    progress: Option<Py<PyAny>>,
) -> PyResult<(Bound<'py, PyTuple>, Option<Py<PyAny>>)> {
    request.0.check(&setup.0).map_err(invalid)?;
    let mut attendant = Attendant::new(progress);
    let record = detached(py, || {
        let part = request.0.resumes.as_ref().map_or(0, |from| from.part);
        let (random, observer) =
            (Random::new(key(seed), 0, part), &mut |time| attendant.attend(time));
        engine::run::run(&setup.0, &CATALOGUE[method], &request.0, random, observer)
    })?;
    Ok((results::record(py, record)?, attendant.raised(py)))
}

/// An ensemble's arrays, and the exception that interrupted it, if any.
#[pyfunction]
pub fn ensemble<'py>(
    setup: &Bound<'py, Setup>,
    method: Option<usize>,
    request: &Request,
    seed: [u8; 32],
    runs: (u64, usize, usize, usize),
    sweep: Vec<(u32, PyReadonlyArray1<f64>)>,
    progress: Option<Py<PyAny>>,
) -> PyResult<(Bound<'py, PyTuple>, Option<Py<PyAny>>)> {
    let (py, setup, request) = (setup.py(), &setup.get().0, &request.0);
    let (first, runs, threads, room) = runs;
    request.check(setup).map_err(invalid)?;
    let sweep: Vec<_> =
        sweep.iter().map(|(quantity, values)| (*quantity, copied(values))).collect();
    let mut attendant = Attendant::new(progress);
    let ensemble = detached(py, || {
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
        job.run(|done| attendant.attend(done as f64))
    })?;
    Ok((results::ensemble(py, ensemble)?, attendant.raised(py)))
}
