//! What the Python package asks of a complex matrix beyond its public methods.

use super::{BLOCK_COLUMNS, ComplexOperator, Source};
use crate::{Info, Krylov, Operator, SparseOperator};
use num_complex::Complex64;
use std::borrow::Cow;
use std::sync::Arc;

/// The columns of a block share one scale, so their squared norms must be moderate.
const BLOCK_RANGE: std::ops::Range<f64> = 1e-200..1e200;

/// The storage of a [`ComplexOperator`], and its exponential on several vectors at once.
pub trait ComplexInternals {
    /// A real matrix times `unit`, which is 1 or `i`. The matrix is shared, not copied.
    fn from_real(matrix: Arc<SparseOperator>, unit: Complex64) -> Self;

    /// The entries `(row, column, value)`. A closure has none.
    fn entries(&self) -> Cow<'_, [(usize, usize, Complex64)]>;

    /// Whether [`expv_block`](Self::expv_block) may serve `factor` times this matrix.
    fn takes_blocks(&self, factor: Complex64) -> bool;

    /// `exp(t·factor·A)` on [`BLOCK_COLUMNS`] interleaved vectors, in one sweep. After `None`, each
    /// vector needs a call of its own.
    fn expv_block(
        &self,
        krylov: &mut Krylov,
        factor: Complex64,
        times: &[f64],
        b: &[Complex64],
        out: &mut [Complex64],
    ) -> Option<Info>;
}

impl ComplexInternals for ComplexOperator<'_> {
    fn from_real(matrix: Arc<SparseOperator>, unit: Complex64) -> Self {
        Self::new(matrix.dim(), Source::Real(matrix, unit))
    }

    fn entries(&self) -> Cow<'_, [(usize, usize, Complex64)]> {
        match &self.source {
            Source::Real(matrix, unit) => matrix
                .triplets()
                .into_iter()
                .map(|(i, j, a)| (i, j, unit * a))
                .collect(),
            Source::Entries(entries) => entries.into(),
            Source::Product(_) => Cow::default(),
        }
    }

    fn takes_blocks(&self, factor: Complex64) -> bool {
        self.hermitian()
            .is_some_and(|hermitian| hermitian.takes_blocks(factor))
    }

    fn expv_block(
        &self,
        krylov: &mut Krylov,
        factor: Complex64,
        times: &[f64],
        b: &[Complex64],
        out: &mut [Complex64],
    ) -> Option<Info> {
        let mut squares = [0.0; BLOCK_COLUMNS];
        for row in b.as_chunks::<BLOCK_COLUMNS>().0 {
            for (sum, z) in squares.iter_mut().zip(row) {
                *sum += z.norm_sqr();
            }
        }
        let is_in_range = squares.iter().all(|squares| BLOCK_RANGE.contains(squares));
        self.hermitian()
            .filter(|hermitian| is_in_range && hermitian.takes_blocks(factor))?
            .solve_block(krylov, (factor, times), b, out)
    }
}
