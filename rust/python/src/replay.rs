//! Replays of given events, with the GIL released and an eye on Ctrl-C.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pointproc_engine::replay::{self, Events, Question, Replay, Scorings, Sources};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::named::{Object, named};
use crate::running::Poller;
use crate::{Reals, Setup, detached, invalid, invalid_model};

pyo3::import_exception!(pointproc.errors, SimulationError);

#[derive(FromPyObject)]
struct Observed<'py> {
    t_start: f64,
    t_end: f64,
    time: Reals<'py>,
    process: PyReadonlyArray1<'py, i32>,
    member: PyReadonlyArray1<'py, i32>,
    channels: Vec<(u32, u32)>,
    marks: Vec<Reals<'py>>,
    scores_marks: bool,
}

#[derive(FromPyObject)]
struct Network<'py> {
    baselines: Reals<'py>,
    decays: Reals<'py>,
    starts: PyReadonlyArray1<'py, u32>,
    sources: PyReadonlyArray1<'py, u32>,
    weights: Reals<'py>,
    time: Reals<'py>,
    channel: PyReadonlyArray1<'py, u32>,
    t_start: f64,
    t_end: f64,
}

impl Network<'_> {
    fn borrowed(&self) -> PyResult<replay::Network<'_>> {
        Ok(replay::Network {
            baselines: self.baselines.as_slice()?,
            decays: self.decays.as_slice()?,
            starts: self.starts.as_slice()?,
            sources: self.sources.as_slice()?,
            weights: self.weights.as_slice()?,
            time: self.time.as_slice()?,
            channel: self.channel.as_slice()?,
            t_start: self.t_start,
            t_end: self.t_end,
        })
    }
}

type Array<'py> = Bound<'py, PyArray1<f64>>;

/// Likelihoods of rates that read no state are put together from these.
#[pyclass(frozen)]
pub struct Features;

#[pymethods]
impl Features {
    #[staticmethod]
    fn applied<'py>(opcode: &str, a: Reals<'py>, b: Reals<'py>) -> PyResult<Array<'py>> {
        let values = replay::applied(opcode, a.as_slice()?, b.as_slice()?);
        let unknown = || PyValueError::new_err(format!("no function is called {opcode}"));
        Ok(values.ok_or_else(unknown)?.into_pyarray(a.py()))
    }

    #[staticmethod]
    fn traces<'py>(
        events: Reals<'py>,
        amplitudes: Reals<'py>,
        times: Reals<'py>,
        decay: f64,
        orders: usize,
    ) -> PyResult<Array<'py>> {
        let sources = Sources { time: events.as_slice()?, amplitude: amplitudes.as_slice()? };
        let (py, times) = (times.py(), times.as_slice()?);
        Ok(detached(py, || replay::traces(sources, times, decay, orders))?.into_pyarray(py))
    }

    #[staticmethod]
    fn mixtures<'py>(
        events: Reals<'py>,
        amplitudes: Reals<'py>,
        times: Reals<'py>,
        decays: Reals<'py>,
        weights: Reals<'py>,
    ) -> PyResult<Array<'py>> {
        let sources = Sources { time: events.as_slice()?, amplitude: amplitudes.as_slice()? };
        let (py, times) = (times.py(), times.as_slice()?);
        let (decays, weights) = (decays.as_slice()?, weights.as_slice()?);
        Ok(detached(py, || replay::mixtures(sources, times, decays, weights))?.into_pyarray(py))
    }

    #[staticmethod]
    fn slopes(network: Network<'_>) -> PyResult<Option<(f64, Array<'_>, Array<'_>)>> {
        let (py, network) = (network.time.py(), network.borrowed()?);
        Ok(detached(py, || network.slopes())?.map(|slopes| {
            let by_baseline = slopes.by_baseline.into_flattened().into_pyarray(py);
            (slopes.value, by_baseline, slopes.by_link.into_flattened().into_pyarray(py))
        }))
    }

    #[staticmethod]
    fn first_doubt(network: Network<'_>) -> PyResult<Option<(f64, u32, f64)>> {
        let (py, network) = (network.time.py(), network.borrowed()?);
        detached(py, || network.first_doubt())
    }
}

/// The plan of the replays of one program.
#[pyclass(frozen)]
pub struct Replayer(Scorings);

#[pymethods]
impl Replayer {
    #[new]
    fn new(plan: &[u8]) -> PyResult<Self> {
        Scorings::load(plan).map(Self).map_err(invalid_model)
    }

    fn answer<'py>(
        &self,
        setup: &Bound<'py, Setup>,
        events: Observed<'py>,
        question: &str,
        channels: (u32, u32),
        times: Reals<'py>,
    ) -> Object<'py> {
        let (py, setup) = (setup.py(), &setup.get().0);
        let Observed { t_start, t_end, scores_marks: marks, .. } = events;
        let events = Events {
            time: events.time.as_slice()?,
            process: events.process.as_slice()?,
            member: events.member.as_slice()?,
            channels: &events.channels,
            marks: events.marks.iter().map(|values| values.as_slice()).collect::<Result<_, _>>()?,
        };
        let (first, size) = channels;
        let question = match question {
            "likelihood" => Question::Likelihood { marks, gradient: false },
            "gradient" => Question::Likelihood { marks, gradient: true },
            "marks" => Question::Marks,
            "intensity" => Question::Intensity(first..first + size, times.as_slice()?),
            "compensator" => Question::Compensator(first..first + size, times.as_slice()?),
            "rescaling" => Question::Rescaling,
            _ => return Err(PyValueError::new_err(format!("no question is called {question}"))),
        };
        let replay = Replay { setup, scorings: &self.0, events, t_start, t_end, question };
        let mut poller = Poller::new(None);
        let outcome = detached(py, || {
            replay.events.check(&setup.program)?;
            Ok(replay.answer(&mut |progress| poller.poll(progress.time, || None)))
        })?;
        if let Some(raised) = poller.raised {
            return Err(raised);
        }
        let (score, rows) =
            outcome.map_err(invalid)?.map_err(|halt| SimulationError::new_err(halt.message))?;
        named!(
            py,
            Answer {
                log_likelihood: score.value,
                gradient: score.gradient.into_pyarray(py),
                information: score.information.into_pyarray(py),
                rows: rows.into_pyarray(py),
                impossible: score.impossible,
            }
        )
    }
}
