//! Turns an operator that only multiplies into a matrix, for the methods that need entries.

use super::call::Call;
use crate::kernels::{mix, noise};
use crate::reduction::{Serial, norm};
use crate::{Operator, SparseOperator};

/// No larger operator is assembled from its products.
pub(super) const MAX_DIM: usize = 4096;
/// The products of a linear operator in double precision agree with its entries to this.
const LINEARITY: f64 = 1e-13;

/// Whether one rank holds it, and it is not yet all that its matrix would be.
pub(super) fn could_help(call: &Call<'_>) -> bool {
    !call.details.is_prepared() && call.operator.dim() == call.global_dim
}

/// A copy of an operator that has its entries.
pub(super) fn from_entries(call: &Call<'_>) -> Option<SparseOperator> {
    SparseOperator::from_triplets(call.global_dim, call.details.entries()?).ok()
}

/// The same, or else its products with the unit vectors, if those also give a product with noise.
pub(super) fn matrix(call: &Call<'_>) -> Option<SparseOperator> {
    let dim = call.global_dim;
    from_entries(call).or_else(|| {
        call.afford(dim as f64).ok().filter(|()| dim <= MAX_DIM)?;
        call.count(dim + 1);
        let matrix = SparseOperator::from_operator(call.operator).ok()?;
        let x: Vec<f64> = (0..dim).map(|i| noise(6, i)).collect();
        let (mut image, mut gap) = (x.clone(), x.clone());
        call.operator.apply(&x, &mut image);
        matrix.apply(&x, &mut gap);
        mix(&mut gap, 1.0, [(-1.0, &image)]);
        (norm(&Serial, &gap) <= LINEARITY * norm(&Serial, &image)).then_some(matrix)
    })
}
