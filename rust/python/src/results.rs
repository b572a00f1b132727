//! Hands the engine's vectors to NumPy without a copy. `_engine.pyi` lays out the tuples.

use std::sync::Mutex;

use bytemuck::allocation::cast_vec;
use numpy::ndarray::aview1;
use numpy::{IntoPyArray, PyArray1, PyArrayMethods};
use pointproc_engine::Record;
use pointproc_engine::ensemble::Ensemble;
use pointproc_engine::eval::Key;
use pointproc_engine::program::KEY_LENGTH;
use pointproc_engine::record::Log;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyList, PyTuple};

fn log(py: Python, Log { time, channel, marks, parent }: Log) -> PyResult<Bound<PyTuple>> {
    let marks: Vec<_> = marks.into_iter().map(|values| values.into_pyarray(py)).collect();
    let channel = cast_vec::<u32, i32>(channel).into_pyarray(py);
    (time.into_pyarray(py), channel, marks, parent.map(|parent| parent.into_pyarray(py)))
        .into_pyobject(py)
}

/// The keys of one sparse state, a row each, and their values.
fn stored(py: Python, (keys, values): (Vec<Key>, Vec<f64>)) -> PyResult<Bound<PyTuple>> {
    let keys = keys.into_flattened().into_pyarray(py).reshape([values.len(), KEY_LENGTH])?;
    (keys, values.into_pyarray(py)).into_pyobject(py)
}

/// What a run remembers. It is turned into arrays only if the run is resumed or stored.
#[pyclass(frozen)]
struct Memory(pointproc_engine::world::Memory);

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

pub fn record(py: Python, record: Record) -> PyResult<Bound<PyTuple>> {
    let Record { status, t_end, stats, failure, counts, times, rows, finals, sparse, .. } = record;
    let array = |values: Vec<f64>| (!values.is_empty()).then(|| values.into_pyarray(py));
    (
        (status as u8, t_end, times.len(), stats.events, stats.rejected, stats.ode_steps),
        cast_vec::<u64, i64>(counts).into_pyarray(py),
        array(finals),
        array(times),
        array(rows),
        record.log.map(|events| log(py, events)).transpose()?,
        sparse.into_iter().map(|cells| stored(py, cells)).collect::<PyResult<Vec<_>>>()?,
        failure.map(|halt| (halt.message, halt.part)),
        (!record.memory.is_empty()).then_some(Memory(record.memory)),
    )
        .into_pyobject(py)
}

/// The record of a run in an ensemble. It acts as the tuple, which is built only when it is read,
/// since that costs more than a short run.
#[pyclass(frozen)]
struct Deferred {
    record: Mutex<Option<Box<Record>>>,
    tuple: PyOnceLock<Py<PyTuple>>,
}

impl Deferred {
    fn new(record: Record) -> Self {
        Self { record: Mutex::new(Some(Box::new(record))), tuple: PyOnceLock::new() }
    }

    fn tuple<'py>(&self, py: Python<'py>) -> PyResult<&Bound<'py, PyTuple>> {
        let build = || {
            let taken = self.record.lock().ok().and_then(|mut record| record.take());
            let taken = taken.ok_or_else(|| PyMemoryError::new_err("a run's record was lost"))?;
            record(py, *taken).map(Bound::unbind)
        };
        Ok(self.tuple.get_or_try_init(py, build)?.bind(py))
    }
}

#[pymethods]
impl Deferred {
    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.tuple(key.py())?.as_any().get_item(key)
    }

    fn __reduce__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        (py.get_type::<PyTuple>(), (self.tuple(py)?,)).into_pyobject(py)
    }
}

pub fn ensemble(py: Python, ensemble: Ensemble) -> PyResult<Bound<PyTuple>> {
    let Ensemble { summaries, rows, finals, counts, ragged, .. } = ensemble;
    let ragged = ragged.into_iter().map(|(number, rest)| (number, Deferred::new(rest)));
    (
        summaries.into_pyarray(py),
        cast_vec::<u64, i64>(counts).into_pyarray(py),
        finals.into_pyarray(py),
        rows.into_pyarray(py),
        PyList::new(py, ragged)?,
    )
        .into_pyobject(py)
}
