//! Makes the named tuples of `pointproc/records.py`.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyTuple;

/// A Python object, or the error of making it.
pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

/// `named!(py, Class { field: value, .. })`, with all the fields in the class's order.
macro_rules! named {
    ($py:expr, $class:ident { $($field:ident: $value:expr),* $(,)? }) => {{
        static CLASS: $crate::named::Class =
            $crate::named::Class::new(stringify!($class), &[$(stringify!($field)),*]);
        let class = || $crate::named::import($py, stringify!($class));
        CLASS.make($py, class, [$(pyo3::IntoPyObjectExt::into_bound_py_any($value, $py)?),*])
    }};
}
pub(crate) use named;

pub fn import<'py>(py: Python<'py>, name: &str) -> Object<'py> {
    py.import("pointproc.records")?.getattr(name)
}

pub struct Class {
    name: &'static str,
    fields: &'static [&'static str],
    /// `tuple.__new__`, which is several times as fast as the class's own, and the class.
    found: PyOnceLock<(Py<PyAny>, Py<PyAny>)>,
}

impl Class {
    pub const fn new(name: &'static str, fields: &'static [&'static str]) -> Self {
        Self { name, fields, found: PyOnceLock::new() }
    }

    /// `class` is called the first time.
    pub fn make<'py, const N: usize>(
        &self,
        py: Python<'py>,
        class: impl FnOnce() -> Object<'py>,
        values: [Bound<'py, PyAny>; N],
    ) -> Object<'py> {
        let (new, class) = self.found.get_or_try_init(py, || {
            let Self { name, fields, .. } = self;
            let class = class()?;
            if class.getattr("_fields")?.extract::<Vec<String>>()? != *fields {
                return Err(PyTypeError::new_err(format!("the engine's {name} has {fields:?}")));
            }
            Ok((py.get_type::<PyTuple>().getattr("__new__")?.unbind(), class.unbind()))
        })?;
        new.bind(py).call1((class, PyTuple::new(py, values)?))
    }
}
