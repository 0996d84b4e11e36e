//! `sprs` and `faer` matrices as operators, used in place.

use super::{Operator, OperatorDetails};
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};
use faer::{Accum, ColMut, ColRef, Index, Mat, MatRef, Par};
use sprs::{CsMatBase, CsMatViewI, SpIndex};
use std::ops::Deref;

pub(crate) fn sprs_entries<T: Copy, I: SpIndex, P: SpIndex>(
    matrix: CsMatViewI<'_, T, I, P>,
) -> impl Iterator<Item = (usize, usize, T)> {
    let entries = matrix.into_iter();
    entries.map(|(&value, (row, col))| (row.index(), col.index(), value))
}

pub(crate) fn faer_entries<T: Copy, I: Index>(
    matrix: SparseColMatRef<'_, I, T>,
) -> impl Iterator<Item = (usize, usize, T)> {
    matrix
        .triplet_iter()
        .map(|entry| (entry.row, entry.col, *entry.val))
}

fn scatter(entries: impl Iterator<Item = (usize, usize, f64)>, x: &[f64], y: &mut [f64]) {
    y.fill(0.0);
    entries.for_each(|(row, col, value)| y[row] += value * x[col]);
}

impl<I, P, Pointers, Indices, Values> Operator for CsMatBase<f64, I, Pointers, Indices, Values, P>
where
    I: SpIndex,
    P: SpIndex,
    Pointers: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [f64]>,
{
    fn dim(&self) -> usize {
        self.rows()
    }

    fn cols(&self) -> usize {
        CsMatBase::cols(self)
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) {
        y.fill(0.0);
        if self.is_csr() {
            sprs::prod::mul_acc_mat_vec_csr(self.view(), x, y);
        } else {
            sprs::prod::mul_acc_mat_vec_csc(self.view(), x, y);
        }
    }

    fn details(&self) -> &dyn OperatorDetails {
        self
    }
}

impl<I, P, Pointers, Indices, Values> OperatorDetails
    for CsMatBase<f64, I, Pointers, Indices, Values, P>
where
    I: SpIndex,
    P: SpIndex,
    Pointers: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [f64]>,
{
    fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        Some(sprs_entries(self.view()).collect())
    }
}

macro_rules! faer_operator {
    ([$($generics:tt)*] $type:ty, |$matrix:ident, $x:ident, $y:ident| $product:expr, $entries:expr) => {
        impl<$($generics)*> Operator for $type {
            fn dim(&self) -> usize {
                self.nrows()
            }

            fn cols(&self) -> usize {
                self.ncols()
            }

            fn apply(&self, $x: &[f64], $y: &mut [f64]) {
                let $matrix = self.as_ref();
                $product
            }

            fn details(&self) -> &dyn OperatorDetails {
                self
            }
        }

        impl<$($generics)*> OperatorDetails for $type {
            fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
                $entries(self.as_ref())
            }
        }
    };
}

fn row_entries<I: Index>(
    matrix: SparseRowMatRef<'_, I, f64>,
) -> impl Iterator<Item = (usize, usize, f64)> {
    faer_entries(matrix.transpose()).map(|(col, row, value)| (row, col, value))
}

fn dense(matrix: MatRef<'_, f64>, x: &[f64], y: &mut [f64]) {
    let (x, y) = (ColRef::from_slice(x), ColMut::from_slice_mut(y));
    faer::linalg::matmul::matmul(y, Accum::Replace, matrix, x, 1.0, Par::Seq);
}

macro_rules! sparse_operator {
    ($type:ty, $entries:ident) => {
        faer_operator!([I: Index] $type, |a, x, y| scatter($entries(a), x, y), |a| Some($entries(a).collect()));
    };
}

sparse_operator!(SparseColMat<I, f64>, faer_entries);
sparse_operator!(SparseColMatRef<'_, I, f64>, faer_entries);
sparse_operator!(SparseRowMat<I, f64>, row_entries);
sparse_operator!(SparseRowMatRef<'_, I, f64>, row_entries);
// No prepared form would multiply faster.
faer_operator!([] Mat<f64>, |a, x, y| dense(a, x, y), |_| None);
faer_operator!([] MatRef<'_, f64>, |a, x, y| dense(a, x, y), |_| None);
