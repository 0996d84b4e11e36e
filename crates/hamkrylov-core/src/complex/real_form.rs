//! Any complex matrix as a real one, which the factor of the time joins.
//!
//! For a Hermitian `A`, `-iA` acting on `[Re x; Im x]` is Hamiltonian, and so is a complex
//! Hamiltonian matrix acting on interleaved parts.

use crate::kernels::Columns;
use crate::operator::probe_structure;
use crate::{Error, FnOperator, Operator, SparseOperator, Structure};
use num_complex::Complex64;
use std::cell::{Cell, RefCell};

pub(super) type Product<'a> = dyn Fn(&[Complex64], &mut [Complex64]) + Send + Sync + 'a;

#[derive(Clone, Copy)]
pub(super) enum Layout {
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

    pub fn pack(self, factor: Complex64, z: &[Complex64], x: &mut [f64]) {
        for (i, value) in z.iter().enumerate() {
            let ((re, im), value) = (self.places(i, z.len()), factor * value);
            (x[re], x[im]) = (value.re, value.im);
        }
    }

    /// The real entries of `factor·A`.
    pub fn matrix(
        self,
        dim: usize,
        factor: Complex64,
        entries: &[(usize, usize, Complex64)],
    ) -> Result<SparseOperator, Error> {
        let blocks = entries.iter().flat_map(|&(row, col, value)| {
            let (row, col) = (self.places(row, dim), self.places(col, dim));
            let Complex64 { re, im } = factor * value;
            [
                (row.0, col.0, re),
                (row.0, col.1, -im),
                (row.1, col.0, im),
                (row.1, col.1, re),
            ]
        });
        SparseOperator::from_triplets(2 * dim, blocks.filter(|entry| entry.2 != 0.0))
    }

    pub fn unpack(self, x: &[f64], z: &mut [Complex64]) {
        for (i, value) in z.iter_mut().enumerate() {
            let (re, im) = self.places(i, x.len() / 2);
            *value = Complex64::new(x[re], x[im]);
        }
    }
}

pub(super) fn of_entries(
    dim: usize,
    factor: Complex64,
    entries: &[(usize, usize, Complex64)],
) -> Result<(Layout, SparseOperator), Error> {
    let defect = |operator: &SparseOperator| match operator.structure() {
        Structure::General(defect) => defect,
        _ => 0.0,
    };
    let stacked = Layout::Stacked.matrix(dim, factor, entries)?;
    if defect(&stacked) > 0.0 && dim.is_multiple_of(2) {
        let interleaved = Layout::Interleaved.matrix(dim, factor, entries)?;
        if defect(&interleaved) < 0.01 * defect(&stacked) {
            return Ok((Layout::Interleaved, interleaved));
        }
    }
    Ok((Layout::Stacked, stacked))
}

pub(super) fn of_product<R>(
    dim: usize,
    factor: Complex64,
    apply: &Product<'_>,
    solve: impl FnOnce(Layout, &dyn Operator) -> Result<R, Error>,
) -> Result<R, Error> {
    let layout = Cell::new(Layout::Stacked);
    let buffers = RefCell::new([(); 2].map(|()| vec![Complex64::ZERO; dim]));
    let operator = FnOperator::new(2 * dim, |x: &[f64], y: &mut [f64]| {
        let [z, image] = &mut *buffers.borrow_mut();
        layout.get().unpack(x, z);
        apply(z, image);
        layout.get().pack(factor, image, y);
    });
    let (structure, _) = probe_structure(&operator, &mut Columns::new(2 * dim))?;
    if matches!(structure, Structure::General(_)) && dim.is_multiple_of(2) {
        layout.set(Layout::Interleaved);
    }
    solve(layout.get(), &operator)
}
