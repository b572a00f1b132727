//! Hands the engine's vectors to NumPy without a copy, as the classes of `records.py`.

use std::sync::Mutex;

use bytemuck::allocation::cast_vec;
use numpy::ndarray::aview1;
use numpy::{IntoPyArray, PyArray1, PyArrayDescr, PyArrayMethods};
use pointproc_engine::Record;
use pointproc_engine::ensemble::{Ensemble, Summary};
use pointproc_engine::eval::Key;
use pointproc_engine::halt::{Halt, Status};
use pointproc_engine::program::KEY_LENGTH;
use pointproc_engine::record::{Log, Stats};
use pointproc_engine::samplers::CATALOGUE;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{IntoPyDict, PyDict, PyString, PyTuple};

use crate::named::{Object, import, named};

fn status(py: Python, status: Status) -> Object {
    static ALL: PyOnceLock<Vec<Py<PyAny>>> = PyOnceLock::new();
    let member = |name| Ok(import(py, "Status")?.getattr(name)?.unbind());
    let all =
        ALL.get_or_try_init(py, || Status::NAMES.into_iter().map(member).collect::<PyResult<_>>())?;
    Ok(all[status as usize].bind(py).clone())
}

fn log(py: Python, Log { time, channel, marks, parent }: Log) -> Object {
    named!(
        py,
        Log {
            time: time.into_pyarray(py),
            channel: cast_vec::<u32, i32>(channel).into_pyarray(py),
            marks: marks.into_iter().map(|values| values.into_pyarray(py)).collect::<Vec<_>>(),
            parent: parent.map(|parent| parent.into_pyarray(py)),
        }
    )
}

fn sparse(py: Python, (keys, values): (Vec<Key>, Vec<f64>)) -> Object {
    let keys = keys.into_flattened().into_pyarray(py).reshape([values.len(), KEY_LENGTH])?;
    named!(py, Sparse { keys: keys, values: values.into_pyarray(py) })
}

pub fn failure(py: Python, halt: Halt) -> Object {
    named!(py, Failure { message: halt.message, register: halt.part })
}

/// What a run remembers. It is turned into arrays only if the run is resumed or stored.
#[pyclass(frozen)]
struct Memory(pointproc_engine::state::Memory);

#[pymethods]
impl Memory {
    fn items<'py>(this: &Bound<'py, Self>) -> Vec<(String, Bound<'py, PyArray1<f64>>)> {
        let view = |values: &[f64]| {
            // SAFETY: the array keeps its owner alive, which is frozen and so never moves a list.
            let array =
                unsafe { PyArray1::borrow_from_array(&aview1(values), this.clone().into_any()) };
            array.readwrite().make_nonwriteable();
            array
        };
        this.get().0.iter().map(|(name, values)| (name.clone(), view(values))).collect()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        (this.py().get_type::<PyDict>(), (Self::items(this),)).into_pyobject(this.py())
    }
}

pub fn record(py: Python, record: Record) -> Object {
    let array = |values: Vec<f64>| (!values.is_empty()).then(|| values.into_pyarray(py));
    let states = record.sparse.into_iter().map(|state| sparse(py, state));
    named!(
        py,
        Record {
            status: status(py, record.status)?,
            t_end: record.t_end,
            events: record.stats.events,
            rejected: record.stats.rejected,
            ode_steps: record.stats.ode_steps,
            counts: cast_vec::<u64, i64>(record.counts).into_pyarray(py),
            finals: array(record.finals),
            times: array(record.times),
            rows: array(record.rows),
            log: record.log.map(|events| log(py, events)).transpose()?,
            sparse: PyTuple::new(py, states.collect::<PyResult<Vec<_>>>()?)?,
            failure: record.failure.map(|halt| failure(py, *halt)).transpose()?,
            memory: (!record.memory.is_empty()).then_some(Memory(record.memory)),
        }
    )
}

/// Stands for the record of a run in an ensemble, which is built only when it is read, since that
/// costs more than a short run.
#[pyclass(frozen)]
struct LazyRecord {
    record: Mutex<Option<Box<Record>>>,
    built: PyOnceLock<Py<PyTuple>>,
}

impl LazyRecord {
    fn new(record: Record) -> Self {
        Self { record: Mutex::new(Some(Box::new(record))), built: PyOnceLock::new() }
    }

    fn built<'py>(&self, py: Python<'py>) -> PyResult<&Bound<'py, PyTuple>> {
        let build = || -> PyResult<_> {
            let taken = self.record.lock().ok().and_then(|mut record| record.take());
            let taken = taken.ok_or_else(|| PyMemoryError::new_err("a run's record was lost"))?;
            Ok(record(py, *taken)?.cast_into()?.unbind())
        };
        Ok(self.built.get_or_try_init(py, build)?.bind(py))
    }
}

#[pymethods]
impl LazyRecord {
    /// Unlike `__getattr__`, it raises nothing on the way, and lets pickle see the record itself.
    fn __getattribute__<'py>(&self, name: &Bound<'py, PyString>) -> Object<'py> {
        self.built(name.py())?.getattr(name)
    }
}

pub fn summary_type(py: Python) -> PyResult<Bound<PyArrayDescr>> {
    let counters = ["rows", "events", "rejected", "ode_steps"].map(|name| (name, "i8"));
    let fields = [&[("status", "i8"), ("t_end", "f8")][..], &counters, &[("method", "i8")]];
    PyArrayDescr::new(py, fields.concat())
}

/// The bits of a summary, as `summary_type` lays them out.
fn summary_bits(Summary { status, t_end, rows, stats, method }: Summary) -> [u64; 7] {
    let Stats { events, rejected, ode_steps } = stats;
    let place = method.and_then(|used| CATALOGUE.iter().position(|other| other.name == used.name));
    let method = place.map_or(-1, |place| place as i64) as u64;
    [status as u64, t_end.to_bits(), rows as u64, events, rejected, ode_steps, method]
}

pub fn ensemble(py: Python, ensemble: Ensemble) -> Object {
    let Ensemble { summaries, rows, finals, counts, records, .. } = ensemble;
    let bits: Vec<_> = summaries.into_iter().map(summary_bits).collect();
    let bits = bits.into_flattened().into_pyarray(py);
    let records = records.into_iter().map(|(number, record)| (number, LazyRecord::new(record)));
    named!(
        py,
        EnsembleRecord {
            summaries: bits.call_method1("view", (summary_type(py)?,))?,
            counts: cast_vec::<u64, i64>(counts).into_pyarray(py),
            finals: finals.into_pyarray(py),
            rows: rows.into_pyarray(py),
            records: records.into_py_dict(py)?,
        }
    )
}
