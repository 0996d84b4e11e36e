//! Prepared operators, and matrix functions of them.

use crate::callback::{array, detached, fill, should_stop};
use crate::errors::from_core;
use hamkrylov::{
    Complex64, ComplexOperator, Error, FnOperator, Info, Krylov, Options, SparseOperator, Threads,
};
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Method, tolerance, fixed dimension, dimension cap, work limit, reorthogonalisation and threads.
type Settings = (String, f64, Option<usize>, usize, usize, String, usize);
/// Method, dimension, products, substeps, fallbacks and estimated error.
type Report = (&'static str, usize, usize, usize, usize, f64);

enum Real {
    Sparse(Box<SparseOperator>),
    Callback(Py<PyAny>),
    /// The matrix is complex.
    None,
}

/// A matrix or a product, with a workspace for its matrix functions.
#[pyclass(frozen)]
pub struct Prepared {
    dim: usize,
    real: Real,
    complex: OnceLock<Result<ComplexOperator<'static>, Error>>,
    /// Empty while a call uses it; a concurrent call makes its own.
    workspace: Mutex<Option<Krylov>>,
}

fn triplets<'a, T: Copy>(
    rows: &'a [usize],
    cols: &'a [usize],
    values: &'a [T],
) -> impl Iterator<Item = (usize, usize, T)> {
    rows.iter()
        .zip(cols)
        .zip(values)
        .map(|((&row, &col), &value)| (row, col, value))
}

impl Prepared {
    fn new(dim: usize, real: Real, complex: Option<ComplexOperator<'static>>) -> Self {
        let complex = complex.map_or_else(OnceLock::new, |operator| Ok(operator).into());
        Self {
            dim,
            real,
            complex,
            workspace: Mutex::default(),
        }
    }

    /// Calls `solve` to fill `len` values. If `lenient`, round-off is no error.
    fn solve<'py, T: Element + Copy + Default + Send>(
        &self,
        py: Python<'py>,
        (len, lenient): (usize, bool),
        (method, tol, dim, max_dim, max_products, reorthogonalization, threads): Settings,
        solve: impl FnOnce(&mut Krylov, &mut [T]) -> Result<Info, Error> + Send,
    ) -> PyResult<(Bound<'py, PyArray1<T>>, Report)> {
        let workspace = || {
            self.workspace
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        let mut out = vec![T::default(); len];
        let outcome = detached(py, || {
            let mut options = Options::default()
                .with_method(method.parse()?)
                .with_tol(tol)
                .with_max_dim(max_dim)
                .with_max_products(max_products)
                .with_reorthogonalization(reorthogonalization.parse()?);
            options.dim = dim;
            let threads = Threads::new(threads)?;
            let mut krylov = workspace().take().unwrap_or_default();
            *krylov.options_mut() = options;
            krylov.set_interrupt(Box::new(should_stop));
            let outcome = threads.run(|| solve(&mut krylov, &mut out));
            *workspace() = Some(krylov);
            outcome
        })?;
        let report = match outcome {
            Ok(Info {
                method,
                dim,
                products,
                substeps,
                fallbacks,
                error_estimate,
                ..
            }) => (
                method.name(),
                dim,
                products,
                substeps,
                fallbacks,
                error_estimate,
            ),
            Err(Error::ToleranceNotMet { estimate, .. }) if lenient => ("", 0, 0, 0, 0, estimate),
            Err(Error::Underflow) if lenient => ("", 0, 0, 0, 0, 0.0),
            Err(error) => return Err(from_core(error)),
        };
        Ok((PyArray1::from_vec(py, out), report))
    }
}

#[pymethods]
impl Prepared {
    #[staticmethod]
    fn from_entries(
        py: Python<'_>,
        dim: usize,
        rows: PyReadonlyArray1<'_, usize>,
        cols: PyReadonlyArray1<'_, usize>,
        values: &Bound<'_, PyAny>,
    ) -> PyResult<Self> {
        let (rows, cols) = (rows.as_slice()?, cols.as_slice()?);
        if let Ok(values) = values.extract::<PyReadonlyArray1<'_, f64>>() {
            let entries = triplets(rows, cols, values.as_slice()?);
            let matrix = py
                .detach(|| SparseOperator::from_triplets(dim, entries))
                .map_err(from_core)?;
            return Ok(Self::new(dim, Real::Sparse(matrix.into()), None));
        }
        let values: PyReadonlyArray1<'_, Complex64> = values.extract()?;
        let entries = triplets(rows, cols, values.as_slice()?);
        let matrix = py
            .detach(|| ComplexOperator::from_triplets(dim, entries))
            .map_err(from_core)?;
        Ok(Self::new(dim, Real::None, Some(matrix)))
    }

    #[staticmethod]
    fn from_products(dim: usize, real: Py<PyAny>, complex: Py<PyAny>) -> Self {
        let product = move |x: &[Complex64], y: &mut [Complex64]| {
            fill(y, |py| complex.call1(py, (array(py, x),)))
        };
        Self::new(
            dim,
            Real::Callback(real),
            Some(ComplexOperator::from_fn(dim, product)),
        )
    }

    fn real<'py>(
        &self,
        times: Vec<f64>,
        b: PyReadonlyArray1<'py, f64>,
        k: usize,
        settings: Settings,
        lenient: bool,
    ) -> PyResult<(Bound<'py, PyArray1<f64>>, Report)> {
        let (py, b) = (b.py(), b.as_slice()?);
        self.solve(
            py,
            (times.len() * self.dim, lenient),
            settings,
            |krylov, out| match &self.real {
                Real::Sparse(matrix) => krylov.phiv_times(&times, &**matrix, b, k, out),
                Real::Callback(product) => {
                    let apply =
                        |x: &[f64], y: &mut [f64]| fill(y, |py| product.call1(py, (array(py, x),)));
                    krylov.phiv_times(&times, &FnOperator::new(self.dim, apply), b, k, out)
                }
                Real::None => unreachable!("the package sends complex matrices to `complex`"),
            },
        )
    }

    fn complex<'py>(
        &self,
        times: (Complex64, Vec<f64>),
        b: PyReadonlyArray1<'py, Complex64>,
        k: usize,
        settings: Settings,
        lenient: bool,
    ) -> PyResult<(Bound<'py, PyArray1<Complex64>>, Report)> {
        let (py, b, (factor, times)) = (b.py(), b.as_slice()?, times);
        self.solve(
            py,
            (times.len() * self.dim, lenient),
            settings,
            |krylov, out| {
                let operator = self.complex.get_or_init(|| match &self.real {
                    Real::Sparse(matrix) => {
                        ComplexOperator::from_triplets(self.dim, matrix.triplets())
                    }
                    _ => unreachable!("every other operator is made with its complex form"),
                });
                krylov.phiv_complex_times(
                    factor,
                    &times,
                    operator.as_ref().map_err(Clone::clone)?,
                    b,
                    k,
                    out,
                )
            },
        )
    }
}
