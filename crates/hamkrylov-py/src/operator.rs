//! Prepared operators, and matrix functions of them.

use crate::callback::{array, detached, fill, should_stop};
use crate::columns;
use crate::errors::from_core;
use hamkrylov::{
    Complex64, ComplexOperator, Error, FnOperator, Info, Krylov, Operator, Options, SparseOperator,
    Threads,
};
use hamkrylov_core::internal::{BLOCK_COLUMNS, ComplexInternals, KrylovInternals};
use numpy::{PyArray1, PyReadonlyArray1, PyReadwriteArray1};
use pyo3::prelude::*;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

/// Method, tolerances, fixed dimension, dimension cap, work limit, reorthogonalisation and threads.
type Settings = (String, f64, f64, Option<usize>, usize, usize, String, usize);
/// Method, dimension, products, substeps, fallbacks and estimated error.
type Report = (&'static str, usize, usize, usize, usize, f64);

type Vector<'py, T> = Bound<'py, PyArray1<T>>;

/// A lenient call does not search long for a result with a smaller relative error than this.
const LENIENT_FALLBACK_TOLERANCE: f64 = 1e-10;
/// A lenient call fails from this relative error on.
const LENIENT_MAX_ERROR: f64 = 0.1;
/// Up to this dimension a workspace outlives its operator, since a new one would cost more than a call.
const MAX_SPARE_DIM: usize = 1 << 17;

static SPARE: Mutex<Option<Box<Krylov>>> = Mutex::new(None);

enum Real {
    Sparse(Arc<SparseOperator>),
    Callback(Arc<dyn Operator + Send + Sync>),
    /// The matrix is complex.
    None,
}

/// A matrix or a product, with a workspace for its matrix functions.
#[pyclass(frozen)]
pub struct Prepared {
    dim: usize,
    real: Real,
    complex: OnceLock<ComplexOperator<'static>>,
    /// Empty while a call uses it; a concurrent call makes its own.
    workspace: Mutex<Option<Box<Krylov>>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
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

impl Drop for Prepared {
    fn drop(&mut self) {
        if let Some(krylov) = lock(&self.workspace)
            .take()
            .filter(|_| self.dim <= MAX_SPARE_DIM)
        {
            *lock(&SPARE) = Some(krylov);
        }
    }
}

impl Prepared {
    fn new(dim: usize, real: Real, complex: Option<ComplexOperator<'static>>) -> Self {
        let complex = complex.map_or_else(OnceLock::new, OnceLock::from);
        Self {
            dim,
            real,
            complex,
            workspace: Mutex::default(),
        }
    }

    fn complex_form(&self) -> &ComplexOperator<'static> {
        self.complex.get_or_init(|| match &self.real {
            Real::Sparse(matrix) => ComplexOperator::from_real(matrix.clone(), Complex64::ONE),
            _ => unreachable!("every other operator is made with its complex form"),
        })
    }

    pub fn real_form(&self) -> Arc<dyn Operator + Send + Sync> {
        match &self.real {
            Real::Sparse(matrix) => matrix.clone(),
            Real::Callback(product) => product.clone(),
            Real::None => unreachable!("the package keeps complex matrices from here"),
        }
    }

    /// Runs `solve` without the interpreter.
    fn solve(
        &self,
        py: Python<'_>,
        (method, tol, atol, dim, max_dim, max_products, reorthogonalization, threads): Settings,
        lenient: bool,
        solve: impl FnOnce(&mut Krylov) -> Result<Vec<Report>, Error> + Send,
    ) -> PyResult<Vec<Report>> {
        detached(py, || {
            let mut options = Options::default()
                .with_method(method.parse()?)
                .with_tol(tol)
                .with_atol(atol)
                .with_max_dim(max_dim)
                .with_max_products(max_products)
                .with_reorthogonalization(reorthogonalization.parse()?);
            options.dim = dim;
            let threads = Threads::new(threads)?;
            let own = lock(&self.workspace).take();
            let mut krylov = own.or_else(|| lock(&SPARE).take()).unwrap_or_default();
            *krylov.options_mut() = options;
            krylov.set_interrupt(Box::new(should_stop));
            krylov.set_fallback_tolerance(if lenient {
                LENIENT_FALLBACK_TOLERANCE
            } else {
                0.0
            });
            let outcome = threads.run(|| solve(&mut krylov));
            *lock(&self.workspace) = Some(krylov);
            outcome
        })?
        .map_err(from_core)
    }
}

/// If `lenient`, round-off is no error while it leaves a digit.
fn report(outcome: Result<Info, Error>, lenient: bool) -> Result<Option<Report>, Error> {
    Ok(Some(match outcome {
        Ok(info) => (
            info.method.name(),
            info.dim,
            info.products,
            info.substeps,
            info.fallbacks,
            info.error_estimate,
        ),
        Err(Error::ToleranceNotMet { estimate, .. }) if lenient && estimate < LENIENT_MAX_ERROR => {
            ("", 0, 0, 0, 0, estimate)
        }
        Err(Error::Underflow) if lenient => ("", 0, 0, 0, 0, 0.0),
        Err(error) => return Err(error),
    }))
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
            let matrix =
                detached(py, || SparseOperator::from_triplets(dim, entries))?.map_err(from_core)?;
            return Ok(Self::new(dim, Real::Sparse(matrix.into()), None));
        }
        let values: PyReadonlyArray1<'_, Complex64> = values.extract()?;
        let entries = triplets(rows, cols, values.as_slice()?);
        let matrix =
            detached(py, || ComplexOperator::from_triplets(dim, entries))?.map_err(from_core)?;
        Ok(Self::new(dim, Real::None, Some(matrix)))
    }

    /// A real matrix, or `i` times one.
    #[staticmethod]
    fn from_rows(
        starts: PyReadonlyArray1<'_, u32>,
        columns: PyReadonlyArray1<'_, u32>,
        values: PyReadonlyArray1<'_, f64>,
        is_imaginary: bool,
    ) -> PyResult<Self> {
        let (py, starts, columns, values) = (
            values.py(),
            starts.as_slice()?,
            columns.as_slice()?,
            values.as_slice()?,
        );
        let matrix = Arc::new(
            detached(py, || {
                SparseOperator::from_compressed_rows(starts, columns, values)
            })?
            .map_err(from_core)?,
        );
        Ok(match is_imaginary {
            true => Self::new(
                starts.len() - 1,
                Real::None,
                Some(ComplexOperator::from_real(matrix, Complex64::I)),
            ),
            false => Self::new(starts.len() - 1, Real::Sparse(matrix), None),
        })
    }

    #[staticmethod]
    fn from_products(dim: usize, real: Py<PyAny>, complex: Py<PyAny>) -> Self {
        let real_product =
            move |x: &[f64], y: &mut [f64]| fill(y, |py| real.call1(py, (array(py, x),)));
        let product = move |x: &[Complex64], y: &mut [Complex64]| {
            fill(y, |py| complex.call1(py, (array(py, x),)))
        };
        Self::new(
            dim,
            Real::Callback(Arc::new(FnOperator::new(dim, real_product))),
            Some(ComplexOperator::from_fn(dim, product)),
        )
    }

    /// The values, the rows and the columns of a matrix.
    fn entries<'py>(
        &self,
        py: Python<'py>,
    ) -> (
        Vector<'py, Complex64>,
        Vector<'py, usize>,
        Vector<'py, usize>,
    ) {
        let entries = self.complex_form().entries();
        (
            PyArray1::from_iter(py, entries.iter().map(|entry| entry.2)),
            PyArray1::from_iter(py, entries.iter().map(|entry| entry.0)),
            PyArray1::from_iter(py, entries.iter().map(|entry| entry.1)),
        )
    }

    fn real(
        &self,
        times: Vec<f64>,
        b: (PyReadonlyArray1<'_, f64>, usize),
        k: usize,
        settings: Settings,
        lenient: bool,
        mut out: PyReadwriteArray1<'_, f64>,
    ) -> PyResult<Vec<Report>> {
        let (py, b, count, out) = (b.0.py(), b.0.as_slice()?, b.1, out.as_slice_mut()?);
        let operator = self.real_form();
        self.solve(py, settings, lenient, |krylov| {
            columns::for_each((b, count), out, None, |b, out, _| {
                report(krylov.phiv_times(&times, &*operator, b, k, out), lenient)
            })
        })
    }

    fn complex(
        &self,
        times: (Complex64, Vec<f64>),
        b: (PyReadonlyArray1<'_, Complex64>, usize),
        k: usize,
        settings: Settings,
        lenient: bool,
        mut out: PyReadwriteArray1<'_, Complex64>,
    ) -> PyResult<Vec<Report>> {
        let (py, b, count, out) = (b.0.py(), b.0.as_slice()?, b.1, out.as_slice_mut()?);
        let (factor, times) = times;
        let operator = self.complex_form();
        self.solve(py, settings, lenient, |krylov| {
            let block = (k == 0 && count >= BLOCK_COLUMNS && operator.takes_blocks(factor))
                .then_some(BLOCK_COLUMNS);
            columns::for_each((b, count), out, block, |b, out, width| match width {
                1 => report(
                    krylov.phiv_complex_times(factor, &times, operator, b, k, out),
                    lenient,
                ),
                _ => operator
                    .expv_block(krylov, factor, &times, b, out)
                    .map_or(Ok(None), |info| report(Ok(info), lenient)),
            })
        })
    }
}
