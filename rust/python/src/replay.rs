//! Replays of given events, with the GIL released and an eye on Ctrl-C.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pointproc_engine::replay::{self, Events, Replay, Scorings};
use pyo3::prelude::*;

use crate::named::{Object, named};
use crate::running::Poller;
use crate::{Reals, Setup, detached, invalid, invalid_model};

pyo3::import_exception!(pointproc.errors, SimulationError);

#[derive(FromPyObject)]
struct Observed<'py> {
    time: Reals<'py>,
    process: PyReadonlyArray1<'py, i32>,
    member: PyReadonlyArray1<'py, i32>,
    channels: Vec<(u32, u32)>,
    marks: Vec<Reals<'py>>,
}

#[pyclass(frozen, rename_all = "lowercase")]
pub enum Question {
    Likelihood,
    Gradient,
    Intensity,
    Compensator,
    Rescaling,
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

    #[expect(clippy::too_many_arguments, reason = "Python gives them by name")]
    fn answer<'py>(
        &self,
        setup: &Bound<'py, Setup>,
        events: Observed<'py>,
        question: &Question,
        t_start: f64,
        t_end: f64,
        marks: bool,
        first: u32,
        size: u32,
        times: Reals<'py>,
    ) -> Object<'py> {
        let (py, setup) = (setup.py(), &setup.get().0);
        let events = Events {
            time: events.time.as_slice()?,
            process: events.process.as_slice()?,
            member: events.member.as_slice()?,
            channels: &events.channels,
            marks: events.marks.iter().map(|values| values.as_slice()).collect::<Result<_, _>>()?,
        };
        let (channels, times) = (first..first + size, times.as_slice()?);
        let question = match question {
            Question::Likelihood => replay::Question::Likelihood { marks, gradient: false },
            Question::Gradient => replay::Question::Likelihood { marks, gradient: true },
            Question::Intensity => replay::Question::Intensity(channels, times),
            Question::Compensator => replay::Question::Compensator(channels, times),
            Question::Rescaling => replay::Question::Rescaling,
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

/// The parameters and the initial state of a setup, by cell.
#[pyfunction]
pub fn cells<'py>(setup: &Bound<'py, Setup>) -> Bound<'py, PyArray1<f64>> {
    PyArray1::from_slice(setup.py(), &setup.get().0.cells)
}
