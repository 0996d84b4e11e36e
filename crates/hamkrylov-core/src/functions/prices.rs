//! The times of elementary operations on one core, in nanoseconds.
//!
//! `benches/fit_costs.py` reads these constants, times each method, and prints refitted values.
//! They steer only the choice of a method, so a factor of two in any of them matters little.

use super::call::Call;

/// Starting a product with the matrix.
const PRODUCT_START_NS: f64 = 100.0;
/// A product, for each row.
const PRODUCT_ROW_NS: f64 = 0.3;
/// A product, for each stored entry.
const PRODUCT_ENTRY_NS: f64 = 0.25;
/// Starting a vector update `y ← y + αx`.
const UPDATE_START_NS: f64 = 30.0;
/// A vector update, for each element.
const UPDATE_ELEMENT_NS: f64 = 0.2;

/// The work on the projected matrix, for each product of a Krylov method.
pub(super) const KRYLOV_STEP_NS: f64 = 300.0;
/// The work on the projected matrix, for each output and basis vector.
pub(super) const KRYLOV_OUTPUT_NS: f64 = 300.0;

/// Computing a Chebyshev series, for each coefficient.
pub(super) const CHEBYSHEV_COEFFICIENT_NS: f64 = 150.0;
/// Computing a Chebyshev series, for each unit of its squared degree.
pub(super) const CHEBYSHEV_QUADRATURE_NS: f64 = 0.5;

/// The convergence test of a Taylor term.
pub(super) const TAYLOR_TERM_NS: f64 = 150.0;
/// Starting a Taylor term in extended precision.
pub(super) const EXTENDED_TERM_NS: f64 = 200.0;
/// A Taylor term in extended precision, for each row.
pub(super) const EXTENDED_ROW_NS: f64 = 6.0;
/// A Taylor term in extended precision, for each stored entry.
pub(super) const EXTENDED_ENTRY_NS: f64 = 4.0;

/// Starting the eigendecomposition of a symmetric matrix of order `n`.
pub(super) const EIGEN_START_NS: f64 = 5e3;
/// The eigendecomposition, for each of `n³` operations.
pub(super) const EIGEN_CUBIC_NS: f64 = 0.45;
/// The eigendecomposition, for each of `n²` operations.
pub(super) const EIGEN_QUADRATIC_NS: f64 = 150.0;
/// The residual of an eigenvector in extended precision, for each stored entry of the matrix.
pub(super) const EIGEN_RESIDUAL_NS: f64 = 3.0;
/// An output, for each of the `n²` entries of the eigenvectors.
pub(super) const EIGEN_OUTPUT_ENTRY_NS: f64 = 6.0;
/// An output, for the scalar function of each eigenvalue.
pub(super) const EIGEN_OUTPUT_MODE_NS: f64 = 400.0;

/// Starting a product of two dense matrices.
pub(super) const DENSE_START_NS: f64 = 500.0;
/// Such a product, for each entry of its result.
pub(super) const DENSE_ENTRY_NS: f64 = 3.0;
/// Such a product, for each multiplication.
pub(super) const DENSE_MULTIPLY_NS: f64 = 0.07;
/// The same in extended precision.
pub(super) const EXTENDED_MULTIPLY_NS: f64 = 1.5;
/// A dense matrix times a vector, for each row, beside the multiplications.
pub(super) const DENSE_VECTOR_ROW_NS: f64 = 20.0;

/// Shift-and-invert Arnoldi with one shift, whatever the size: mostly its projected exponentials.
pub(super) const RATIONAL_START_NS: f64 = 2e7;
/// The sparse factorisation, for each multiplication of an elimination within the envelope.
pub(super) const FACTOR_MULTIPLY_NS: f64 = 0.05;
/// Ordering and assembling the matrix to be factorised, for each row.
pub(super) const FACTOR_ROW_NS: f64 = 1500.0;
/// All solves with one shift, for each entry of the factors that one solve reads.
pub(super) const SOLVES_ENTRY_NS: f64 = 80.0;

/// The entries in a row that an operator without entries is taken to have.
const UNKNOWN_ROW_LENGTH: f64 = 12.0;

/// The nanoseconds of the two operations on whole vectors.
#[derive(Clone, Copy, Debug)]
pub(super) struct Prices {
    pub product: f64,
    pub update: f64,
}

/// The number of entries in a row of the operator.
pub(super) fn row_length(call: &Call<'_>) -> f64 {
    let surveyed = || {
        call.details
            .survey()
            .map_or(UNKNOWN_ROW_LENGTH, |survey| survey.row_length)
    };
    call.details
        .spectrum()
        .map_or_else(surveyed, |spectrum| spectrum.row_length)
}

pub(super) fn prices(call: &Call<'_>) -> Prices {
    let dim = call.global_dim as f64;
    Prices {
        product: PRODUCT_START_NS + dim * (PRODUCT_ROW_NS + PRODUCT_ENTRY_NS * row_length(call)),
        update: UPDATE_START_NS + UPDATE_ELEMENT_NS * dim,
    }
}
