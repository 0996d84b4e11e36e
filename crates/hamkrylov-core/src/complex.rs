//! Complex matrices, vectors and times, as real problems of twice the size.
//!
//! The phase of the time joins the matrix. For a Hermitian `A`, `-iA` acting on `[Re x; Im x]` is
//! Hamiltonian, and so is a complex Hamiltonian matrix acting on interleaved parts.

use crate::error::{check_finite, check_length};
use crate::kernels::Columns;
use crate::operator::{faer_entries, probe_structure, sprs_entries};
use crate::sparse::{check_position, square};
use crate::{Error, FnOperator, Info, Krylov, Operator, SparseOperator, Structure};
use num_complex::Complex64;
use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex, PoisonError};

type Product<'a> = dyn Fn(&[Complex64], &mut [Complex64]) + Send + Sync + 'a;

/// A complex square matrix: sparse, or a closure.
pub struct ComplexOperator<'a> {
    dim: usize,
    source: Source<'a>,
    /// The real form for the phase last used.
    prepared: Mutex<Option<Arc<(Complex64, Layout, SparseOperator)>>>,
}

enum Source<'a> {
    Entries(Vec<(usize, usize, Complex64)>),
    Product(Box<Product<'a>>),
}

#[derive(Clone, Copy)]
enum Layout {
    Stacked,
    Interleaved,
}

impl Layout {
    /// Where the real and the imaginary part of entry `i` of `dim` lie.
    fn places(self, i: usize, dim: usize) -> (usize, usize) {
        match self {
            Self::Stacked => (i, dim + i),
            Self::Interleaved => (2 * i, 2 * i + 1),
        }
    }

    fn pack(self, factor: Complex64, z: &[Complex64], x: &mut [f64]) {
        for (i, value) in z.iter().enumerate() {
            let ((re, im), value) = (self.places(i, z.len()), factor * value);
            (x[re], x[im]) = (value.re, value.im);
        }
    }

    fn unpack(self, x: &[f64], z: &mut [Complex64]) {
        for (i, value) in z.iter_mut().enumerate() {
            let (re, im) = self.places(i, x.len() / 2);
            *value = Complex64::new(x[re], x[im]);
        }
    }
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
        Ok(Self {
            dim,
            source: Source::Entries(entries),
            prepared: Mutex::default(),
        })
    }

    /// From a real or complex `sprs` matrix.
    pub fn from_sprs<T: Copy + Into<Complex64>, I: sprs::SpIndex, P: sprs::SpIndex>(
        matrix: sprs::CsMatViewI<'_, T, I, P>,
    ) -> Result<Self, Error> {
        Self::from_triplets(square(matrix.shape())?, sprs_entries(matrix))
    }

    /// From a real or complex `faer` sparse matrix.
    pub fn from_faer<T: Copy + Into<Complex64>, I: faer::Index>(
        matrix: faer::sparse::SparseColMatRef<'_, I, T>,
    ) -> Result<Self, Error> {
        Self::from_triplets(square(matrix.shape())?, faer_entries(matrix))
    }

    /// From a closure `(x, y)` that overwrites `y` with `Ax`.
    pub fn from_fn(
        dim: usize,
        apply: impl Fn(&[Complex64], &mut [Complex64]) + Send + Sync + 'a,
    ) -> Self {
        Self {
            dim,
            source: Source::Product(Box::new(apply)),
            prepared: Mutex::default(),
        }
    }

    /// The number of rows and of columns.
    pub fn dim(&self) -> usize {
        self.dim
    }

    /// Calls `solve` with a real form of `phase·A`: a Hamiltonian one if there is any.
    fn with_real_form<R>(
        &self,
        phase: Complex64,
        solve: impl FnOnce(Layout, &dyn Operator) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let apply = match &self.source {
            Source::Product(apply) => apply,
            Source::Entries(entries) => {
                let prepared = self.prepare(entries, phase)?;
                return solve(prepared.1, &prepared.2);
            }
        };
        let layout = Cell::new(Layout::Stacked);
        let buffers = RefCell::new([(); 2].map(|()| vec![Complex64::ZERO; self.dim]));
        let operator = FnOperator::new(2 * self.dim, |x: &[f64], y: &mut [f64]| {
            let [z, image] = &mut *buffers.borrow_mut();
            layout.get().unpack(x, z);
            apply(z, image);
            layout.get().pack(phase, image, y);
        });
        if let (Structure::General(_), _) =
            probe_structure(&operator, &mut Columns::new(2 * self.dim))?
        {
            layout.set(if self.dim.is_multiple_of(2) {
                Layout::Interleaved
            } else {
                Layout::Stacked
            });
        }
        solve(layout.get(), &operator)
    }

    fn prepare(
        &self,
        entries: &[(usize, usize, Complex64)],
        phase: Complex64,
    ) -> Result<Arc<(Complex64, Layout, SparseOperator)>, Error> {
        let mut cache = self.prepared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(prepared) = cache.as_ref().filter(|prepared| prepared.0 == phase) {
            return Ok(prepared.clone());
        }
        let real_form = |layout: Layout| {
            let blocks = entries.iter().flat_map(|&(row, col, value)| {
                let (row, col) = (layout.places(row, self.dim), layout.places(col, self.dim));
                let Complex64 { re, im } = phase * value;
                [
                    (row.0, col.0, re),
                    (row.0, col.1, -im),
                    (row.1, col.0, im),
                    (row.1, col.1, re),
                ]
            });
            Ok((
                phase,
                layout,
                SparseOperator::from_triplets(2 * self.dim, blocks)?,
            ))
        };
        let defect = |operator: &SparseOperator| match operator.structure() {
            Structure::General(defect) => defect,
            _ => 0.0,
        };
        let mut best = real_form(Layout::Stacked)?;
        if defect(&best.2) > 0.0 && self.dim.is_multiple_of(2) {
            let other = real_form(Layout::Interleaved)?;
            if defect(&other.2) < 0.01 * defect(&best.2) {
                best = other;
            }
        }
        Ok(cache.insert(Arc::new(best)).clone())
    }
}

impl Krylov {
    /// `out ← φₖ(tA)b` for complex data; `k = 0` is the exponential.
    ///
    /// `exp(-itA)ψ` with a Hermitian `A` takes the structure-preserving methods.
    pub fn phiv_complex(
        &mut self,
        t: Complex64,
        a: &ComplexOperator<'_>,
        b: &[Complex64],
        k: usize,
        out: &mut [Complex64],
    ) -> Result<Info, Error> {
        // Along an axis the phase is exact, and both directions share one real form.
        let (direction, length) = match (t.re, t.im) {
            (re, 0.0) => (Complex64::ONE, re),
            (0.0, im) => (Complex64::I, im),
            _ => (t / t.norm(), t.norm()),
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
        let mut buffer = std::mem::take(&mut self.real_parts);
        buffer.resize(2 * (b.len() + out.len()), 0.0);
        let (real_b, real_out) = buffer.split_at_mut(2 * b.len());
        let outcome = a.with_real_form(factor, |layout, operator| {
            layout.pack(Complex64::ONE, b, real_b);
            let outcome = self.phiv_times(times, operator, real_b, k, real_out);
            let pieces = real_out
                .chunks(2 * a.dim.max(1))
                .zip(out.chunks_mut(a.dim.max(1)));
            pieces.for_each(|(x, z)| layout.unpack(x, z));
            outcome
        });
        self.real_parts = buffer;
        outcome
    }
}
