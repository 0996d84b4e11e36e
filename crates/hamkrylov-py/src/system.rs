//! Systems made of Python callables.

use crate::callback::{array, attempt, detached, fill};
use crate::errors::from_core;
use crate::operator::Prepared;
use hamkrylov::{FnOperator, Operator, System};
use hamkrylov_core::internal::{SharedOperator, WithLinear};
use numpy::PyReadonlyArray1;
use pyo3::prelude::*;

/// A system's callables.
#[pyclass(frozen)]
pub struct Callbacks {
    energy: Py<PyAny>,
    gradient: Py<PyAny>,
    jacobian: Option<Py<PyAny>>,
    linear: Option<Py<Prepared>>,
    separable: bool,
    autonomous: bool,
}

#[pymethods]
impl Callbacks {
    #[new]
    fn new(
        energy: Py<PyAny>,
        gradient: Py<PyAny>,
        jacobian: Option<Py<PyAny>>,
        linear: Option<Py<Prepared>>,
        separable: bool,
        autonomous: bool,
    ) -> Self {
        Self {
            energy,
            gradient,
            jacobian,
            linear,
            separable,
            autonomous,
        }
    }

    /// Whether the callables agree near `(t, y)`, and the verdict in words.
    fn check(this: Py<Self>, t: f64, y: PyReadonlyArray1<'_, f64>) -> PyResult<(bool, String)> {
        let (py, y) = (y.py(), y.as_slice()?);
        let report = detached(py, || {
            hamkrylov::check_system(&*system(this, y.len())?, t, y).map_err(from_core)
        })??;
        Ok((report.is_consistent(), report.to_string()))
    }
}

struct Custom {
    callbacks: Py<Callbacks>,
    dim: usize,
}

impl System for Custom {
    fn dim(&self) -> usize {
        self.dim
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let energy = &self.callbacks.get().energy;
        attempt(|py| energy.bind(py).call1((t, array(py, y)))?.extract()).unwrap_or(f64::NAN)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        fill(out, |py| {
            self.callbacks.get().gradient.call1(py, (t, array(py, y)))
        });
    }

    fn with_jacobian(
        &self,
        t: f64,
        y: &[f64],
        scratch: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        let Some(jacobian) = &self.callbacks.get().jacobian else {
            return hamkrylov::difference_jacobian(self, t, y, scratch, visit);
        };
        visit(&FnOperator::new(self.dim, |x: &[f64], out: &mut [f64]| {
            fill(out, |py| {
                jacobian.call1(py, (t, array(py, y), array(py, x)))
            });
        }));
    }

    fn is_separable(&self) -> bool {
        self.callbacks.get().separable
    }

    fn is_autonomous(&self) -> bool {
        self.callbacks.get().autonomous
    }
}

/// The system of these callables, on states of `dim` numbers.
pub fn system(callbacks: Py<Callbacks>, dim: usize) -> PyResult<Box<dyn System + Send + Sync>> {
    let linear = callbacks.get().linear.as_ref();
    let linear = linear.map(|linear| SharedOperator(linear.get().real_form()));
    let custom = Custom { callbacks, dim };
    Ok(match linear {
        Some(linear) => Box::new(WithLinear::new(Box::new(custom), linear).map_err(from_core)?),
        None => Box::new(custom),
    })
}
