//! The symmetric part of a matrix that should be symmetric.

use super::SparseOperator;

/// `Aᵢⱼ` may differ from `Aⱼᵢ` by this share of `√|AᵢᵢAⱼⱼ|`, as assembled finite elements do.
const DIAGONAL_TOLERANCE: f64 = 1e-10;
/// Or by this share of the largest entry.
const GLOBAL_TOLERANCE: f64 = 1e-12;

/// `(A + Aᵀ)/2`, or `None` if that is `A` itself.
///
/// An asymmetry beyond round-off is an error, which holds the largest `|Aᵢⱼ - Aⱼᵢ|` over the
/// largest entry.
pub fn symmetric_part(matrix: &SparseOperator) -> Result<Option<SparseOperator>, f64> {
    let (dim, mut entries) = (matrix.dim, matrix.triplets());
    entries.sort_by_key(|&(i, j, _)| (i, j));
    let row_starts =
        Vec::from_iter((0..=dim).map(|row| entries.partition_point(|entry| entry.0 < row)));
    let entry = |i: usize, j: usize| {
        let row = &entries[row_starts[i]..row_starts[i + 1]];
        row.binary_search_by_key(&j, |entry| entry.1)
            .map_or(0.0, |at| row[at].2)
    };
    let diagonal_roots = Vec::from_iter((0..dim).map(|i| entry(i, i).abs().sqrt()));
    let largest = entries
        .iter()
        .fold(0.0, |largest, entry| entry.2.abs().max(largest));
    let (mut largest_gap, mut is_round_off) = (0.0, true);
    for &(i, j, value) in &entries {
        let gap = (value - entry(j, i)).abs();
        largest_gap = gap.max(largest_gap);
        is_round_off &= gap <= DIAGONAL_TOLERANCE * diagonal_roots[i] * diagonal_roots[j]
            || gap <= GLOBAL_TOLERANCE * largest;
    }
    if largest_gap == 0.0 {
        return Ok(None);
    }
    if !is_round_off {
        return Err(largest_gap / largest);
    }
    let halves = entries
        .iter()
        .flat_map(|&(i, j, value)| [(i, j, 0.5 * value), (j, i, 0.5 * value)]);
    SparseOperator::from_triplets(dim, halves)
        .map(Some)
        .map_err(|_| f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The off-diagonal entry of the symmetric part of `[diagonal, 1 + gap; 1, diagonal]`.
    fn mean(diagonal: f64, gap: f64) -> Result<Option<f64>, f64> {
        let entries = [
            (0, 0, diagonal),
            (0, 1, 1.0 + gap),
            (1, 0, 1.0),
            (1, 1, diagonal),
        ];
        let part = symmetric_part(&SparseOperator::from_triplets(2, entries).unwrap())?;
        Ok(part.map(|part| {
            let off_diagonal = part.triplets().into_iter().filter(|(i, j, _)| i != j);
            let values = Vec::from_iter(off_diagonal.map(|entry| entry.2));
            assert_eq!(values, [values[0]; 2]);
            values[0]
        }))
    }

    #[test]
    fn round_off_is_measured_against_the_diagonal_or_the_largest_entry() {
        let [tiny, small, large] = [-41, -35, -20].map(|exponent| 2.0_f64.powi(exponent));
        assert_eq!(mean(2.0, 0.0), Ok(None));
        assert_eq!(mean(0.0, tiny), Ok(Some(1.0 + tiny / 2.0)));
        assert_eq!(mean(2.0, small), Ok(Some(1.0 + small / 2.0)));
        assert_eq!(mean(0.0, small), Err(small / (1.0 + small)));
        assert_eq!(mean(2.0, large), Err(large / 2.0));
    }
}
