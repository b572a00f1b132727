//! Replays of given events, with the GIL released and an eye on Ctrl-C.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pointproc_engine::replay::{Events, Question, Replay, Scorings};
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
