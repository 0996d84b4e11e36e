//! Any complex matrix as a real one, which the factor of the time joins.
//!
//! For a Hermitian `A`, `-iA` acting on `[Re x; Im x]` is Hamiltonian, and so is a complex
//! Hamiltonian matrix acting on interleaved parts.

use crate::kernels::{Columns, noise};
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

    pub fn pack(self, z: &[Complex64], x: &mut [f64]) {
        for (i, value) in z.iter().enumerate() {
            let (re, im) = self.places(i, z.len());
            (x[re], x[im]) = (value.re, value.im);
        }
    }

    /// The real entries of `factor·A - i·offset`.
    pub fn matrix(
        self,
        dim: usize,
        (factor, offset): (Complex64, f64),
        entries: &[(usize, usize, Complex64)],
    ) -> Result<SparseOperator, Error> {
        let scaled = entries
            .iter()
            .map(|&(row, col, value)| (row, col, factor * value));
        let shift = (0..dim)
            .filter(|_| offset != 0.0)
            .map(|i| (i, i, Complex64::new(0.0, -offset)));
        let blocks = scaled
            .chain(shift)
            .flat_map(|(row, col, Complex64 { re, im })| {
                let (row, col) = (self.places(row, dim), self.places(col, dim));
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

/// `xᵀPAy` and `yᵀPAx` for two vectors of noise, where `P` moves each row and gives it a sign.
/// They show a symmetry far sooner than a real form can be built.
pub(super) fn bilinear_forms(
    dim: usize,
    entries: &[(usize, usize, Complex64)],
    moved: impl Fn(usize) -> (usize, f64),
) -> [Complex64; 2] {
    let vectors: Vec<[f64; 2]> = (0..dim).map(|i| [noise(1, i), noise(2, i)]).collect();
    entries.iter().fold(
        [Complex64::ZERO; 2],
        |[forward, backward], &(row, col, value)| {
            let (row, sign) = moved(row);
            let ([x, y], [u, v]) = (vectors[row], vectors[col]);
            [
                forward + value * (sign * x * v),
                backward + value * (sign * y * u),
            ]
        },
    )
}

/// Loosely, since the real form is then checked entry by entry.
pub(super) fn are_alike(a: Complex64, b: Complex64) -> bool {
    (a - b).norm() <= 1e-4 * a.norm()
}

pub(super) fn of_entries(
    dim: usize,
    (factor, offset): (Complex64, f64),
    entries: &[(usize, usize, Complex64)],
) -> Result<(Layout, SparseOperator), Error> {
    let defect = |operator: &SparseOperator| match operator.structure() {
        Structure::General(defect) => defect,
        _ => 0.0,
    };
    let stacked = Layout::Stacked.matrix(dim, (factor, offset), entries)?;
    let is_hamiltonian = || {
        let [forward, backward] = bilinear_forms(dim, entries, |i| {
            if i < dim / 2 {
                (i + dim / 2, -1.0)
            } else {
                (i - dim / 2, 1.0)
            }
        });
        are_alike(forward, backward)
    };
    if defect(&stacked) > 0.0 && dim.is_multiple_of(2) && is_hamiltonian() {
        let interleaved = Layout::Interleaved.matrix(dim, (factor, offset), entries)?;
        if defect(&interleaved) < 0.01 * defect(&stacked) {
            return Ok((Layout::Interleaved, interleaved));
        }
    }
    Ok((Layout::Stacked, stacked))
}

pub(super) fn of_product<R>(
    dim: usize,
    (factor, offset): (Complex64, f64),
    apply: &Product<'_>,
    solve: impl FnOnce(Layout, &dyn Operator) -> Result<R, Error>,
) -> Result<R, Error> {
    let layout = Cell::new(Layout::Stacked);
    let buffers = RefCell::new([(); 2].map(|()| vec![Complex64::ZERO; dim]));
    let operator = FnOperator::new(2 * dim, |x: &[f64], y: &mut [f64]| {
        let [z, image] = &mut *buffers.borrow_mut();
        layout.get().unpack(x, z);
        apply(z, image);
        for (image, z) in image.iter_mut().zip(&*z) {
            *image = factor * *image - Complex64::new(0.0, offset) * z;
        }
        layout.get().pack(image, y);
    });
    let (structure, _) = probe_structure(&operator, &mut Columns::new(2 * dim))?;
    if matches!(structure, Structure::General(_)) && dim.is_multiple_of(2) {
        layout.set(Layout::Interleaved);
    }
    solve(layout.get(), &operator)
}
