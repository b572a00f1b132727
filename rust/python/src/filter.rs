//! The particle filter, one report at a time, and the laws of priors.

use std::sync::Mutex;

use numpy::{IntoPyArray, PyArray1};
use pointproc_engine::filter::{Filter, Resampled, Step};
use pointproc_engine::random::Random;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::named::{Object, named};
use crate::running::{Poller, Request, copied, key};
use crate::{Reals, Setup, claim, detached, invalid, method_named, results};

#[pyclass(frozen)]
pub struct Particles {
    setup: Py<Setup>,
    filter: Mutex<Filter>,
}

impl Particles {
    fn filter(&self) -> PyResult<std::sync::MutexGuard<'_, Filter>> {
        self.filter.try_lock().map_err(|_| PyValueError::new_err("the filter is in use"))
    }
}

#[pymethods]
impl Particles {
    #[new]
    fn new(
        setup: Py<Setup>,
        method: &str,
        request: &Request,
        count: usize,
        seed: &[u8],
        threads: usize,
    ) -> PyResult<Self> {
        let (method, request) = (method_named(method)?, &request.0);
        request.check(&setup.get().0).map_err(invalid)?;
        // Resampling holds the old particles and their copies at once.
        let each = request.bytes_to_start(&setup.get().0, method) + Filter::BYTES_PER_PARTICLE;
        claim(count.saturating_mul(2 * each))?;
        let filter = Filter::new(method, request.clone(), count, key(seed)?, threads);
        Ok(Self { setup, filter: filter.into() })
    }

    fn step<'py>(
        &self,
        py: Python<'py>,
        time: f64,
        measured: Vec<(usize, Reals)>,
        sweep: Vec<(u32, Reals)>,
        keeps_outputs: bool,
    ) -> Object<'py> {
        let measured = measured.iter().map(|(report, values)| Ok((*report, copied(values)?)));
        let sweep = sweep.iter().map(|(quantity, values)| Ok((*quantity, copied(values)?)));
        let measured = &measured.collect::<PyResult<Vec<_>>>()?;
        let step =
            Step { time, measured, sweep: &sweep.collect::<PyResult<Vec<_>>>()?, keeps_outputs };
        let (setup, filter, mut poller) =
            (&self.setup.get().0, &mut *self.filter()?, Poller::new(None));
        filter.check(setup, &step).map_err(invalid)?;
        let done = detached(py, || filter.step(setup, &step, || poller.poll(time, || None)))?;
        poller.raised.map_or(Ok(()), Err)?;
        let Resampled { log_likelihood, ess, ancestors, outputs, failure } =
            done.unwrap_or_default();
        named!(
            py,
            Resampled {
                log_likelihood: log_likelihood,
                ess: ess,
                ancestors: ancestors.into_pyarray(py),
                outputs: outputs.into_pyarray(py),
                failure: failure.map(|halt| results::failure(py, *halt)).transpose()?,
            }
        )
    }

    /// Each particle as a run of no length, without its outputs.
    fn ends<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let filter = self.filter()?;
        filter.records(&self.setup.get().0).map(|record| results::record(py, record)).collect()
    }
}

/// A law whose arguments are numbers: that of the first output of a setup, which is a report.
#[pyclass(frozen)]
pub struct Law(Py<Setup>);

impl Law {
    fn with<T>(&self, work: impl FnOnce(&pointproc_engine::laws::Law, &[f64]) -> T) -> PyResult<T> {
        let setup = &self.0.get().0;
        let source = setup.program.outputs.first().map(|first| &first.source);
        let Some(pointproc_engine::program::Source::Drawn { from, .. }) = source else {
            return Err(PyValueError::new_err("the program draws nothing"));
        };
        let values = from.arguments.outputs().iter().map(|&at| setup.registers[at as usize]);
        let arguments: Vec<_> = values.collect();
        from.law.check(&arguments, false).map_err(PyValueError::new_err)?;
        Ok(work(&from.law, &arguments))
    }
}

#[pymethods]
impl Law {
    #[new]
    fn new(setup: Py<Setup>) -> Self {
        Self(setup)
    }

    fn support(&self) -> PyResult<(f64, f64)> {
        self.with(|law, arguments| law.range(arguments, arguments))
    }

    fn log_density<'py>(&self, values: Reals<'py>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let each = values.as_array();
        let densities = self.with(|law, arguments| each.mapv(|x| law.log_density(arguments, x)))?;
        Ok(densities.into_pyarray(values.py()))
    }

    fn sample(&self, count: usize, seed: &[u8]) -> PyResult<Vec<f64>> {
        let mut random = Random::new(key(seed)?, 0, 0);
        self.with(|law, arguments| (0..count).map(|_| law.sample(arguments, &mut random)).collect())
    }
}
