//! Replays of given events, with the GIL released and an eye on Ctrl-C.

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pointproc_engine::replay::{Events, Plan, Question, Replay};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::running::Attendant;
use crate::{Setup, detached, invalid};

type Reals<'py> = PyReadonlyArray1<'py, f64>;
type Codes<'py> = PyReadonlyArray1<'py, i32>;
type Given<'py> = (Reals<'py>, Codes<'py>, Codes<'py>, Vec<(u32, u32)>, Vec<Reals<'py>>);
type Array<'py> = Bound<'py, PyArray1<f64>>;
/// The log-likelihood, its gradient, the information, the rows, and what rules the events out.
type Answer<'py> = (f64, Array<'py>, Array<'py>, Array<'py>, Option<String>);

pyo3::create_exception!(_engine, Failed, PyValueError, "A replay cannot go on.");

/// The plan of the replays of one program.
#[pyclass(frozen)]
pub struct Replayer(Plan);

#[pymethods]
impl Replayer {
    #[new]
    fn new(plan: &[u8]) -> PyResult<Self> {
        Plan::load(plan).map(Self).map_err(invalid)
    }

    /// Only `intensity` and `compensator` read `asked`, the channels and the times.
    fn answer<'py>(
        &self,
        setup: &Bound<'py, Setup>,
        events: Given<'py>,
        span: (f64, f64),
        question: (String, bool),
        asked: (u32, u32, Reals<'py>),
    ) -> PyResult<Answer<'py>> {
        let (py, setup, (t_start, t_end)) = (setup.py(), &setup.get().0, span);
        let events = Events {
            time: events.0.as_slice()?,
            process: events.1.as_slice()?,
            member: events.2.as_slice()?,
            channels: &events.3,
            marks: events.4.iter().map(|values| values.as_slice()).collect::<Result<_, _>>()?,
        };
        let (channels, times, marks) = (asked.0..asked.1, asked.2.as_slice()?, question.1);
        let question = match question.0.as_str() {
            "likelihood" => Question::Likelihood { marks, gradient: false },
            "gradient" => Question::Likelihood { marks, gradient: true },
            "intensity" => Question::Intensity(channels, times),
            "compensator" => Question::Compensator(channels, times),
            "rescaling" => Question::Rescaling,
            other => return Err(PyValueError::new_err(format!("no question is called {other}"))),
        };
        let replay = Replay { setup, plan: &self.0, events, t_start, t_end, question };
        let mut attendant = Attendant::new(None);
        let outcome = detached(py, || {
            replay.events.check(&setup.program)?;
            Ok(replay.answer(&mut |time| attendant.attend(time, || None)))
        })?;
        if let Some(raised) = attendant.raised(py) {
            return Err(PyErr::from_value(raised.into_bound(py)));
        }
        let (score, rows) =
            outcome.map_err(invalid)?.map_err(|halt| Failed::new_err(halt.message))?;
        let [gradient, information, rows] =
            [score.gradient, score.information, rows].map(|values| values.into_pyarray(py));
        Ok((score.value, gradient, information, rows, score.impossible))
    }
}

/// The parameters and the initial state of a setup, by cell.
#[pyfunction]
pub fn cells<'py>(setup: &Bound<'py, Setup>) -> Array<'py> {
    PyArray1::from_slice(setup.py(), &setup.get().0.cells)
}
