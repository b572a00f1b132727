//! The extension module `pointproc._engine`. It converts arguments and results, and decides nothing.

mod filter;
mod named;
mod plain;
mod replay;
mod results;
mod running;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pointproc_engine as engine;
use pointproc_engine::memory::{Bytes, Claim, LEAST_STEP, Shortage};
use pointproc_engine::program::{Procedural, Source};
use pointproc_engine::samplers::{CATALOGUE, Method, choose};
use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use named::named;

type Reals<'py> = PyReadonlyArray1<'py, f64>;

pyo3::import_exception!(pointproc.errors, ModelError);
pyo3::create_exception!(
    _engine,
    Invalid,
    PyValueError,
    "Given events or state do not fit a program."
);
pyo3::create_exception!(_engine, Short, PyMemoryError, "Work cannot start for lack of memory.");

fn short(shortage: Shortage) -> PyErr {
    Short::new_err(shortage.to_string())
}

/// Makes sure of the memory for an allocation that follows at once.
fn claim(bytes: usize) -> PyResult<()> {
    if bytes < LEAST_STEP {
        return Ok(());
    }
    Claim::default().renew(Bytes::of(bytes)).map(drop).map_err(short)
}

fn invalid(error: engine::halt::Invalid) -> PyErr {
    Invalid::new_err(error.0)
}

fn invalid_model(error: engine::halt::Invalid) -> PyErr {
    ModelError::new_err(error.0)
}

fn method_named(name: &str) -> PyResult<&'static Method> {
    let method = CATALOGUE.iter().find(|method| method.name == name);
    method.ok_or_else(|| PyValueError::new_err(format!("no method is called {name}")))
}

/// Runs engine code without the GIL, and turns a panic into an ordinary exception.
fn detached<T: Send>(py: Python, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    py.detach(|| catch_unwind(AssertUnwindSafe(work))).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("unknown");
        PyRuntimeError::new_err(format!("a fault in pointproc's engine: {cause}"))
    })
}

/// A verified program with values for its parameters and initial state.
#[pyclass(frozen)]
struct Setup(engine::Setup);

#[pymethods]
impl Setup {
    #[new]
    fn new(py: Python, program: &[u8]) -> PyResult<Self> {
        claim(2 * program.len())?;
        let load = || engine::Setup::new(Arc::new(engine::Program::load(program)?));
        detached(py, load)?.map(Self).map_err(invalid_model)
    }

    fn with_values(&self, py: Python, values: Vec<(u32, Reals)>) -> PyResult<Self> {
        let given: usize = values.iter().map(|(_, values)| values.as_array().len()).sum();
        claim(size_of::<f64>() * (given + self.0.cells.len()))?;
        let values: Vec<_> = (values.iter())
            .map(|(quantity, values)| (*quantity, values.as_array().iter().copied().collect()))
            .collect();
        detached(py, || self.0.with(values))?.map(Self).map_err(invalid_model)
    }

    /// The parameters and the initial state, by cell.
    fn cells<'py>(&self, py: Python<'py>) -> Bound<'py, PyArray1<f64>> {
        PyArray1::from_slice(py, &self.0.cells)
    }

    /// Whether a run needs more than its states to be resumed.
    #[getter]
    fn remembers(&self) -> bool {
        self.0.program.remembers()
    }

    /// Why a method cannot run this setup, if it cannot.
    fn refusal(&self, py: Python, method: &str) -> PyResult<Option<String>> {
        let method = method_named(method)?;
        detached(py, || method.refusal(&self.0))
    }

    /// The path that the events of each process take under a method.
    fn paths(&self, py: Python, method: &str) -> PyResult<Vec<String>> {
        let method = method_named(method)?;
        detached(py, || method.paths(&self.0))
    }

    /// Whether an ensemble under a method may run in vector lanes.
    fn has_lanes(&self, py: Python, method: &str) -> PyResult<bool> {
        let method = method_named(method)?;
        detached(py, || method.has_lanes(&self.0))
    }

    /// The name of the method that `auto` takes, and why.
    fn choose(&self, py: Python) -> PyResult<(&'static str, String)> {
        detached(py, || choose(&self.0)).map(|(method, reason)| (method.name, reason))
    }

    /// Encloses the program's first output over a box, from below and above.
    fn enclose(&self, py: Python, sides: Vec<(usize, f64, f64)>) -> PyResult<(f64, f64)> {
        let program = &self.0.program;
        let Some(Source::Computed { value, .. }) =
            program.outputs.first().map(|first| &first.source)
        else {
            return Err(PyValueError::new_err("the program computes nothing"));
        };
        let range = detached(py, || engine::eval::enclose_box(program, value, &sides))?;
        Ok((range.lo, range.hi))
    }
}

/// The targets of a procedural graph, node by node.
#[pyfunction]
fn procedural_targets(
    py: Python,
    size: u32,
    degree: u32,
    seed: u64,
) -> PyResult<Bound<PyArray1<u32>>> {
    let graph = &Procedural { size, degree: degree.min(size.saturating_sub(1)), seed };
    let targets = |node| (0..graph.degree).map(move |k| graph.target(node, k));
    let edges = size as usize * graph.degree as usize;
    claim(edges * size_of::<u32>())?;
    let mut all = Vec::with_capacity(edges);
    detached(py, || all.extend((0..size).flat_map(targets)))?;
    Ok(all.into_pyarray(py))
}

/// The bytes that the system will still give this process, as far as it tells. An answer that may
/// be a moment old is much quicker.
#[pyfunction]
fn room(may_be_old: bool) -> usize {
    if may_be_old { engine::memory::recent_room() } else { engine::memory::room() }.least()
}

#[pymodule]
fn _engine(module: &Bound<PyModule>) -> PyResult<()> {
    let (py, methods) = (module.py(), PyDict::new(module.py()));
    for &Method { name, summary, is_exact, .. } in CATALOGUE.iter() {
        methods.set_item(name, named!(py, Method { summary: summary, is_exact: is_exact })?)?;
    }
    module.add("METHODS", methods)?;
    module.add("KEY_LENGTH", engine::program::KEY_LENGTH)?;
    module.add("MOST_TIES", engine::recording::MOST_TIES)?;
    module.add("SUMMARY", results::summary_type(py)?)?;
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add("Invalid", py.get_type::<Invalid>())?;
    module.add("Short", py.get_type::<Short>())?;
    module.add_class::<replay::Features>()?;
    module.add_class::<replay::Replayer>()?;
    module.add_class::<plain::PlainCalls>()?;
    module.add_class::<filter::Particles>()?;
    module.add_class::<filter::Law>()?;
    module.add_class::<Setup>()?;
    module.add_class::<running::Request>()?;
    module.add_function(wrap_pyfunction!(procedural_targets, module)?)?;
    module.add_function(wrap_pyfunction!(room, module)?)?;
    module.add_function(wrap_pyfunction!(running::run, module)?)?;
    module.add_function(wrap_pyfunction!(running::ensemble, module)?)
}
