//! What an operator knows of itself beyond its products.

use super::{Fusion, Modes, Scales, Spectrum, Survey};
use crate::kernels::{RowTasks, Sums};
use std::sync::OnceLock;

/// The entries, spectral bounds and fused kernels of an operator, which the solver uses to choose a
/// method, to bound its error and to save passes over memory.
///
/// Every default means "not known". An operator implements what it has, and returns itself from
/// [`Operator::details`](crate::Operator::details). All answers are trusted.
pub trait OperatorDetails {
    /// The relative error of a product beyond round-off, as with finite differences.
    fn inexactness(&self) -> f64 {
        0.0
    }

    /// Whether this rank's rows prove the energy semidefinite, so that no mode grows exponentially.
    fn is_stable(&self) -> bool {
        false
    }

    /// Where an operator that serves many calls keeps its estimated scales.
    fn scales_cache(&self) -> Option<&OnceLock<Scales>> {
        None
    }

    /// Where the eigenvalues provably lie. Every rank gives the same answer. An operator that has
    /// a spectrum must also implement [`with_rows`](Self::with_rows).
    fn spectrum(&self) -> Option<Spectrum> {
        None
    }

    /// The eigendecomposition of the symmetric matrix that [`spectrum`](Self::spectrum) describes,
    /// if one rank has its entries.
    fn modes(&self) -> Option<&Modes> {
        None
    }

    /// The entries `(row, column, value)`, if one rank has them all. Repeated positions add up.
    fn entries(&self) -> Option<Vec<(usize, usize, f64)>> {
        None
    }

    /// Whether it has [`entries`](Self::entries), and a
    /// [`SparseOperator`](crate::SparseOperator) made of them would be no faster.
    fn is_prepared(&self) -> bool {
        false
    }

    /// The norms and bounds on growth that follow from the entries.
    fn survey(&self) -> Option<Survey> {
        None
    }

    /// Bounds on the logarithmic 2-norms of `H` and of `-H`, which cost more than the survey.
    fn log_norms(&self) -> Option<[f64; 2]> {
        None
    }

    /// The number of vectors that are interleaved in one operand, and multiplied at once.
    fn columns(&self) -> usize {
        1
    }

    /// Which of [`apply_measured`](Self::apply_measured) and [`with_rows`](Self::with_rows)
    /// Hamiltonian Lanczos may call.
    fn fusion(&self) -> Fusion {
        Fusion::None
    }

    /// Overwrites `y` with `Hx`, and returns the inner products of the halves of `x` and `y` from
    /// the same pass.
    fn apply_measured(&self, _x: &[f64], _y: &mut [f64]) -> Sums {
        [f64::NAN; 6]
    }

    /// Calls `visit` with the rows of `H²`, or of the matrix that the spectrum describes. What they
    /// read from other ranks is taken from `x`.
    fn with_rows(&self, _x: &[f64], _visit: &mut dyn FnMut(&RowTasks<'_>)) {}
}

/// Those of an operator that is known only by its products.
pub(super) struct NoDetails;

impl OperatorDetails for NoDetails {}
