//! Complex matrices, vectors and times, as real problems of twice the size.

mod hermitian;
mod internals;
mod offset;
mod real_form;
mod sum;

use crate::error::{check_finite, check_length, check_position, check_square};
use crate::kernels::binade;
use crate::memory::resize;
use crate::operator::{Form, OperatorDetails, faer_entries, sprs_entries};
use crate::{Error, Info, Krylov, Method, Operator, SparseOperator};
pub use hermitian::BLOCK_COLUMNS;
use hermitian::Hermitian;
pub use internals::ComplexInternals;
use num_complex::Complex64;
use real_form::{Layout, Product};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
pub use sum::HermitianSum;

/// A complex square matrix: sparse, or a closure.
pub struct ComplexOperator<'a> {
    dim: usize,
    source: Source<'a>,
    hermitian: OnceLock<Option<Hermitian>>,
    /// The real form for the factor last used.
    prepared: Mutex<Option<Arc<Prepared>>>,
}

struct Prepared {
    /// The factor, and whether an offset may be taken out.
    key: (Complex64, bool),
    offset: f64,
    layout: Layout,
    matrix: SparseOperator,
}

enum Source<'a> {
    /// A real matrix times 1 or `i`.
    Real(Arc<SparseOperator>, Complex64),
    Entries(Vec<(usize, usize, Complex64)>),
    Product(Box<Product<'a>>),
}

impl std::fmt::Debug for ComplexOperator<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ComplexOperator")
            .field("dim", &self.dim)
            .finish_non_exhaustive()
    }
}

impl<'a> ComplexOperator<'a> {
    /// From entries `(row, column, value)`, real or complex. Repeated positions are summed.
    pub fn from_triplets(
        dim: usize,
        entries: impl IntoIterator<Item = (usize, usize, impl Into<Complex64>)>,
    ) -> Result<Self, Error> {
        let entries: Vec<_> = entries
            .into_iter()
            .map(|(i, j, a)| (i, j, a.into()))
            .collect();
        for (row, col, value) in &entries {
            check_position(*row, *col, dim)?;
            check_finite("the matrix", &[value.re, value.im])?;
        }
        for unit in [Complex64::ONE, Complex64::I] {
            if entries
                .iter()
                .all(|entry| (entry.2 * unit.conj()).im == 0.0)
            {
                let real = entries
                    .iter()
                    .map(|&(i, j, a)| (i, j, (a * unit.conj()).re));
                return Ok(Self::from_real(
                    SparseOperator::from_triplets(dim, real)?.into(),
                    unit,
                ));
            }
        }
        Ok(Self::new(dim, Source::Entries(entries)))
    }

    fn new(dim: usize, source: Source<'a>) -> Self {
        Self {
            dim,
            source,
            hermitian: OnceLock::new(),
            prepared: Mutex::default(),
        }
    }

    /// From a real or complex `sprs` matrix.
    pub fn from_sprs<T: Copy + Into<Complex64>, I: sprs::SpIndex, P: sprs::SpIndex>(
        matrix: sprs::CsMatViewI<'_, T, I, P>,
    ) -> Result<Self, Error> {
        Self::from_triplets(check_square(matrix.shape())?, sprs_entries(matrix))
    }

    /// From a real or complex `faer` sparse matrix.
    pub fn from_faer<T: Copy + Into<Complex64>, I: faer::Index>(
        matrix: faer::sparse::SparseColMatRef<'_, I, T>,
    ) -> Result<Self, Error> {
        Self::from_triplets(check_square(matrix.shape())?, faer_entries(matrix))
    }

    /// From a closure `(x, y)` that overwrites `y` with `Ax`.
    pub fn from_fn(
        dim: usize,
        apply: impl Fn(&[Complex64], &mut [Complex64]) + Send + Sync + 'a,
    ) -> Self {
        Self::new(dim, Source::Product(Box::new(apply)))
    }

    /// The number of rows and of columns.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// Calls `solve` with a real form of `factor·A - i·offset`, a Hamiltonian one if there is any,
    /// and with that offset. Subtracting it from a closure's products perturbs the rate, so there
    /// is no offset without a `rate_tolerance`.
    fn with_real_form<R>(
        &self,
        factor: Complex64,
        rate_tolerance: Option<f64>,
        solve: impl FnOnce(Layout, &dyn Operator, f64) -> Result<R, Error>,
    ) -> Result<R, Error> {
        if let Source::Product(apply) = &self.source {
            let offset = rate_tolerance.map(|rate_tolerance| {
                (offset::of_product(self.dim, factor, apply), rate_tolerance)
            });
            let offset = offset
                .filter(|(offset, rate_tolerance)| f64::EPSILON * offset.abs() <= *rate_tolerance)
                .map_or(0.0, |found| found.0);
            return real_form::of_product(self.dim, (factor, offset), apply, |layout, operator| {
                solve(layout, operator, offset)
            });
        }
        let key = (factor, rate_tolerance.is_some());
        let prepared = {
            let mut cache = self.prepared.lock().unwrap_or_else(PoisonError::into_inner);
            match cache.as_ref().filter(|prepared| prepared.key == key) {
                Some(prepared) => prepared.clone(),
                None => {
                    let entries = self.entries();
                    let offset = rate_tolerance
                        .map_or(0.0, |_| offset::of_entries(self.dim, factor, &entries));
                    let (layout, matrix) =
                        real_form::of_entries(self.dim, (factor, offset), &entries)?;
                    cache
                        .insert(Arc::new(Prepared {
                            key,
                            offset,
                            layout,
                            matrix,
                        }))
                        .clone()
                }
            }
        };
        solve(prepared.layout, &prepared.matrix, prepared.offset)
    }

    fn hermitian(&self) -> Option<&Hermitian> {
        let find = || match &self.source {
            Source::Real(matrix, unit) => Hermitian::of_real(matrix, *unit).or_else(|| {
                let is_skew = matrix
                    .spectrum()
                    .is_some_and(|spectrum| spectrum.form == Form::Skew);
                is_skew
                    .then(|| Hermitian::of_entries(self.dim, &self.entries()))
                    .flatten()
            }),
            Source::Entries(entries) => Hermitian::of_entries(self.dim, entries),
            Source::Product(_) => None,
        };
        self.hermitian.get_or_init(find).as_ref()
    }
}

impl Krylov {
    /// `out ← φₖ(tA)b` for complex data; `k = 0` is the exponential.
    pub fn phiv_complex(
        &mut self,
        t: Complex64,
        a: &ComplexOperator<'_>,
        b: &[Complex64],
        k: usize,
        out: &mut [Complex64],
    ) -> Result<Info, Error> {
        // Along an axis all times share one real form. Any other direction would be rounded.
        let (direction, length) = match (t.re, t.im) {
            (re, 0.0) => (Complex64::ONE, re),
            (0.0, im) => (Complex64::I, im),
            _ => {
                let length = binade(t.re.abs().max(t.im.abs()));
                (t / length, length)
            }
        };
        self.phiv_complex_times(direction, &[length], a, b, k, out)
    }

    /// `φₖ(t·factor·A)b` for each real `t` of `times`, as [`phiv_times`](Self::phiv_times).
    pub fn phiv_complex_times(
        &mut self,
        factor: Complex64,
        times: &[f64],
        a: &ComplexOperator<'_>,
        b: &[Complex64],
        k: usize,
        out: &mut [Complex64],
    ) -> Result<Info, Error> {
        check_length("the vector", b.len(), a.dim)?;
        check_length("the output", out.len(), a.dim * times.len())?;
        check_finite("the time", &[factor.re, factor.im])?;
        // The other bases, and `auto` at a fixed dimension, want the Hamiltonian form of `-iA`.
        let takes_hermitian = match self.options().method {
            Method::Auto => self.options().dim.is_none(),
            method => method == Method::Lanczos || !method.has_basis(),
        };
        if let Some(hermitian) = takes_hermitian.then(|| a.hermitian()).flatten() {
            return hermitian.solve(self, (factor, times), b, k, out);
        }
        let mut buffer = std::mem::take(&mut self.real_parts);
        resize(&mut buffer, 2 * (b.len() + out.len()), 0.0);
        let (real_b, real_out) = buffer.split_at_mut(2 * b.len());
        let horizon = times.iter().fold(0.0, |horizon, t| t.abs().max(horizon));
        let rate_tolerance =
            (takes_hermitian && k == 0).then(|| 0.5 * self.options().tol / horizon);
        let outcome = a.with_real_form(factor, rate_tolerance, |layout, operator, offset| {
            layout.pack(b, real_b);
            let outcome = self.phiv_times(times, operator, real_b, k, real_out);
            let pieces = real_out
                .chunks(2 * a.dim.max(1))
                .zip(out.chunks_mut(a.dim.max(1)));
            pieces.for_each(|(x, z)| layout.unpack(x, z));
            if offset != 0.0 {
                offset::turn(out, times, offset.into());
            }
            outcome
        });
        self.real_parts = buffer;
        outcome
    }
}
