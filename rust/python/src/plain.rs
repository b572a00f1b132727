//! Reads the arguments of `Simulator.run` where they are plain and valid, which takes Python longer
//! than a short run does.
//!
//! It refuses nothing. Whatever it does not take goes to `simulation/options.py`, which has every
//! message, and which gives the same call for what is taken here. All values are copied.

use std::sync::Arc;

use numpy::{Element, PyArray1, PyArrayDescrMethods, PyArrayMethods};
use pointproc_engine as engine;
use pointproc_engine::samplers::{CATALOGUE, Method, choose};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple, PyType};
use pyo3::{IntoPyObjectExt, intern};

use crate::named::{Class, named};
use crate::running::Request;
use crate::{Setup, detached, method_named};

type Argument<'a, 'py> = &'a Bound<'py, PyAny>;
/// A request, a setup and a `Context`.
type Call<'py> = (Request, Py<Setup>, Bound<'py, PyAny>);
type Given = (u32, Arc<[f64]>);

/// With up to this many numbers in a list or a result, nobody need ask whether they fit in memory.
const MOST_NUMBERS: usize = 1 << 20;
const LARGEST_COUNT: f64 = ((1u64 << 53) - 1) as f64;
/// What `max_events=None` stands for.
const ENDLESS: u64 = 1 << 63;

/// A `Span` of `records.py`.
#[pyclass(frozen)]
struct Span {
    number: u32,
    first: usize,
    size: usize,
    is_array: bool,
    /// Whether it has two or more dimensions.
    is_shaped: bool,
    kind: Kind,
    itself: Py<PyTuple>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Parameter,
    Count,
    Real,
}

impl Span {
    /// The spans of a table, in a form that is quick to read.
    fn table(spans: Argument) -> PyResult<Py<PyDict>> {
        let table = PyDict::new(spans.py());
        for (name, span) in spans.cast::<PyDict>()? {
            let (number, first, size, is_array, kind, shape): (_, _, _, _, String, Vec<usize>) =
                span.extract()?;
            let kind = match &*kind {
                "parameter" => Kind::Parameter,
                "count" => Kind::Count,
                _ => Kind::Real,
            };
            let (is_shaped, itself) = (!shape.is_empty(), span.cast_into()?.unbind());
            table
                .set_item(name, Self { number, first, size, is_array, is_shaped, kind, itself })?;
        }
        Ok(table.unbind())
    }

    fn takes(&self, value: f64) -> bool {
        match self.kind {
            Kind::Parameter => !value.is_nan(),
            Kind::Count => (0.0..=LARGEST_COUNT).contains(&value) && value.fract() == 0.0,
            Kind::Real => value.is_finite(),
        }
    }

    fn moved<'py>(&self, py: Python<'py>, first: usize) -> PyResult<Bound<'py, PyAny>> {
        let itself = self.itself.bind(py);
        if first == self.first {
            return Ok(itself.clone().into_any());
        }
        let Self { number, size, is_array, .. } = self;
        let (kind, shape) = (itself.get_item(4)?, itself.get_item(5)?);
        named!(
            py,
            Span {
                number: number,
                first: first,
                size: size,
                is_array: is_array,
                kind: kind,
                shape: shape
            }
        )
    }
}

/// The reader of one simulator's calls.
#[pyclass(frozen)]
pub struct PlainCalls {
    setup: Py<Setup>,
    asked: Option<&'static Method>,
    /// The method for the declared values.
    method: &'static Method,
    is_discretised: bool,
    names: Py<PyAny>,
    quantities: Py<PyDict>,
    outputs: Py<PyDict>,
    /// What is saved by default, and the numbers and the width of that.
    all: (Py<PyAny>, Vec<u32>, usize),
    /// The classes of the symbols that stand for their `name`.
    symbols: Vec<Py<PyType>>,
    /// NumPy's `float64` and `int64`.
    scalars: [Py<PyType>; 2],
    context: Py<PyType>,
    /// Contexts share it, as nothing changes their tables.
    empty: Py<PyDict>,
    /// The name of each method of the catalogue.
    methods: Vec<Py<PyString>>,
}

static CONTEXT: Class = Class::new(
    "Context",
    &["names", "method", "t_start", "is_endless", "saved", "is_exact", "params", "part"],
);

#[pymethods]
impl PlainCalls {
    #[new]
    fn new(
        setup: Bound<Setup>,
        asked: Option<&str>,
        method: &str,
        is_discretised: bool,
        names: Bound<PyAny>,
        symbols: Vec<Py<PyType>>,
        context: Py<PyType>,
    ) -> PyResult<Self> {
        let (py, all) = (setup.py(), names.getattr("outputs")?);
        let outputs = Span::table(&all)?;
        let (mut numbers, mut width) = (Vec::new(), 0);
        for span in outputs.bind(py).values() {
            let span = span.cast::<Span>()?.get();
            numbers.push(span.number);
            width += span.size;
        }
        let scalars = [f64::get_dtype(py), i64::get_dtype(py)];
        Ok(Self {
            setup: setup.unbind(),
            asked: asked.map(method_named).transpose()?,
            method: method_named(method)?,
            is_discretised,
            quantities: Span::table(&names.getattr("quantities")?)?,
            names: names.unbind(),
            outputs,
            all: (all.unbind(), numbers, width),
            symbols,
            scalars: scalars.map(|dtype| dtype.typeobj().unbind()),
            context,
            empty: PyDict::new(py).unbind(),
            methods: CATALOGUE.iter().map(|it| PyString::intern(py, it.name).unbind()).collect(),
        })
    }

    /// Gives `None` unless all is plain and valid.
    #[expect(clippy::too_many_arguments, reason = "they are those of `Simulator.run`")]
    fn read<'py>(
        &self,
        t_end: Argument<'_, 'py>,
        t_start: Argument<'_, 'py>,
        save_at: Argument<'_, 'py>,
        save: Argument<'_, 'py>,
        keep_events: Argument<'_, 'py>,
        params: Argument<'_, 'py>,
        initial: Argument<'_, 'py>,
        max_events: Argument<'_, 'py>,
        max_memory: Argument<'_, 'py>,
    ) -> PyResult<Option<Call<'py>>> {
        let (py, mut given) = (t_end.py(), Vec::new());
        let mut arguments = || {
            let (t_start, t_end) = (self.number(t_start)?, self.number(t_end)?);
            (t_start.is_finite() && t_start <= t_end).then_some(())?;
            let keep_events = match keep_events.is_none() {
                true => save_at.is_none(),
                false => keep_events.cast_exact::<PyBool>().ok()?.is_true(),
            };
            let mut request = engine::Request {
                t_start,
                keep_events,
                max_events: if max_events.is_none() { ENDLESS } else { whole(max_events)? },
                max_memory: whole(max_memory)?.try_into().ok()?,
                ..engine::Request::until(t_end)
            };
            let saved = self.saving(save_at, save, &mut request)?;
            let by_name =
                if params.is_none() { self.empty.bind(py).clone() } else { PyDict::new(py) };
            self.values(params, Some(&by_name), &mut given)?;
            self.values(initial, None, &mut given)?;
            Some((request, saved, by_name))
        };
        let Some((request, saved, params)) = arguments() else { return Ok(None) };
        let Some((setup, method)) = self.bound_to(py, given)? else { return Ok(None) };
        let place = CATALOGUE.iter().position(|other| std::ptr::eq(other, method));
        let context = [
            self.names.bind(py).clone(),
            self.methods[place.expect("a listed method")].bind(py).clone().into_any(),
            request.t_start.into_bound_py_any(py)?,
            (request.t_end == f64::INFINITY).into_bound_py_any(py)?,
            saved,
            (method.is_exact && !self.is_discretised).into_bound_py_any(py)?,
            params.into_any(),
            0.into_bound_py_any(py)?,
        ];
        let class = || Ok(self.context.bind(py).clone().into_any());
        Ok(Some((Request(request), setup, CONTEXT.make(py, class, context)?)))
    }
}

fn whole(value: Argument) -> Option<u64> {
    value.cast_exact::<PyInt>().ok()?.extract::<i64>().ok()?.try_into().ok()
}

fn items<'py>(value: Argument<'_, 'py>) -> Option<Bound<'py, PyTuple>> {
    match value.cast_exact::<PyList>() {
        Ok(list) => (list.len() <= MOST_NUMBERS).then(|| list.to_tuple()),
        Err(_) => value.cast_exact::<PyTuple>().ok().filter(|it| it.len() <= MOST_NUMBERS).cloned(),
    }
}

/// The elements of a contiguous 1-D array of this type, and of no class derived from `ndarray`.
fn elements<T: Element + Copy>(value: Argument) -> Option<Vec<T>> {
    let array = value.cast_exact::<PyArray1<T>>().ok()?;
    (array.len().ok()? <= MOST_NUMBERS).then(|| array.to_vec().ok())?
}

impl PlainCalls {
    fn number(&self, value: Argument) -> Option<f64> {
        let [real, integer] = &self.scalars;
        if value.is_exact_instance_of::<PyFloat>() || value.get_type().is(real) {
            value.extract().ok()
        } else if value.is_exact_instance_of::<PyInt>() || value.get_type().is(integer) {
            value.extract::<i64>().ok().map(|number| number as f64)
        } else {
            None
        }
    }

    fn numbers(&self, value: Argument) -> Option<Vec<f64>> {
        if let Some(items) = items(value) {
            return items.iter().map(|item| self.number(&item)).collect();
        }
        let integers = || Some(elements::<i64>(value)?.into_iter().map(|it| it as f64).collect());
        elements(value).or_else(integers)
    }

    /// The name that a key stands for, and its entry in a table.
    fn find<'py>(
        &self,
        table: &Py<PyDict>,
        key: Bound<'py, PyAny>,
    ) -> Option<(Bound<'py, PyAny>, Bound<'py, Span>)> {
        let py = key.py();
        let name = if key.is_exact_instance_of::<PyString>() {
            key
        } else {
            self.symbols.iter().find(|class| key.get_type().is(*class))?;
            key.getattr(intern!(py, "name")).ok()?
        };
        let span = table.bind(py).get_item(&name).ok()??.cast_into_exact().ok()?;
        Some((name, span))
    }

    /// Puts the times and the outputs into the request, and gives where each output lies in a row.
    fn saving<'py>(
        &self,
        save_at: Argument<'_, 'py>,
        save: Argument<'_, 'py>,
        request: &mut engine::Request,
    ) -> Option<Bound<'py, PyAny>> {
        let (py, mut width) = (save.py(), 0);
        if save_at.is_none() {
            return save.is_none().then(|| self.empty.bind(py).clone().into_any());
        }
        if let Ok(word) = save_at.cast_exact::<PyString>() {
            request.saves_events = (word == "events").then_some(true)?;
        } else {
            request.save_at = self.numbers(save_at)?;
        }
        let saved = if save.is_none() {
            (request.outputs, width) = (self.all.1.clone(), self.all.2);
            self.all.0.bind(py).clone()
        } else {
            let saved = PyDict::new(py);
            for key in items(save).or_else(|| PyTuple::new(py, [save]).ok())? {
                let (name, span) = self.find(&self.outputs, key)?;
                saved.set_item(name, span.get().moved(py, width).ok()?).ok()?;
                request.outputs.push(span.get().number);
                width += span.get().size;
            }
            (saved.len() == request.outputs.len()).then_some(saved.into_any())?
        };
        let (times, run) = (&request.save_at, request.t_start..=request.t_end.min(f64::MAX));
        let is_valid = times.is_sorted() && times.iter().all(|time| run.contains(time));
        (is_valid && times.len() * (width + 1) <= MOST_NUMBERS).then_some(saved)
    }

    /// Reads `initial`, or `params`, which also go into `by_name`.
    fn values(
        &self,
        values: Argument,
        by_name: Option<&Bound<PyDict>>,
        given: &mut Vec<Given>,
    ) -> Option<()> {
        if values.is_none() {
            return Some(());
        }
        // A copy, as iterating over a dict that another thread changes would panic.
        for (key, value) in values.cast_exact::<PyDict>().ok()?.copy().ok()? {
            let (name, span) = self.find(&self.quantities, key)?;
            let span = span.get();
            let is_wanted = (span.kind == Kind::Parameter) == by_name.is_some();
            (is_wanted && (1..=MOST_NUMBERS).contains(&span.size)).then_some(())?;
            let numbers: Arc<[f64]> = match self.number(&value) {
                Some(number) => std::iter::repeat_n(number, span.size).collect(),
                None => self.numbers(&value).filter(|_| span.is_array && !span.is_shaped)?.into(),
            };
            (numbers.len() == span.size && numbers.iter().all(|&it| span.takes(it)))
                .then_some(())?;
            if let Some(by_name) = by_name {
                by_name.set_item(name, PyArray1::from_slice(value.py(), &numbers)).ok()?;
            }
            given.push((span.number, numbers));
        }
        Some(())
    }

    /// The setup with these values and its method, if there are such.
    fn bound_to(
        &self,
        py: Python,
        given: Vec<Given>,
    ) -> PyResult<Option<(Py<Setup>, &'static Method)>> {
        if given.is_empty() {
            return Ok(Some((self.setup.clone_ref(py), self.method)));
        }
        let declared = &self.setup.get().0;
        if declared.cells.len() > MOST_NUMBERS {
            return Ok(None);
        }
        let found = detached(py, || {
            let setup = declared.with(given).ok()?;
            let method = match self.asked {
                Some(asked) => asked.refusal(&setup).is_none().then_some(asked)?,
                None => choose(&setup).0,
            };
            Some((setup, method))
        })?;
        found.map(|(setup, method)| Ok((Py::new(py, Setup(setup))?, method))).transpose()
    }
}
