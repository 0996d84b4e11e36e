//! Takes a matrix of columns, stored by rows, through a solver for vectors.

use hamkrylov_core::internal::filled;

/// Columns are moved a cache line at a time.
const LINE: usize = 64;

/// Calls `solve` with groups of columns and their results: side by side if a group has the width
/// `block`, and otherwise, or where that gives `None`, one by one.
pub fn for_each<T: Copy + Default, R, E>(
    (b, columns): (&[T], usize),
    out: &mut [T],
    block: Option<usize>,
    mut solve: impl FnMut(&[T], &mut [T], usize) -> Result<Option<R>, E>,
) -> Result<Vec<R>, E> {
    if columns == 1 {
        return Ok(Vec::from_iter(solve(b, out, 1)?));
    }
    let (group, mut reports) = (
        block.unwrap_or(LINE / size_of::<T>()).min(columns),
        Vec::new(),
    );
    let [rows, results] = [b.len(), out.len()].map(|len| len / columns.max(1));
    let [mut vectors, mut images] = [rows, results].map(|len| filled(group * len, T::default()));
    for first in (0..columns).step_by(group.max(1)) {
        let taken = first..columns.min(first + group);
        if block == Some(taken.len()) {
            for (packed, row) in vectors.chunks_exact_mut(group).zip(b.chunks_exact(columns)) {
                packed.copy_from_slice(&row[taken.clone()]);
            }
            if let Some(report) = solve(&vectors, &mut images, group)? {
                reports.push(report);
                for (row, packed) in out
                    .chunks_exact_mut(columns)
                    .zip(images.chunks_exact(group))
                {
                    row[taken.clone()].copy_from_slice(packed);
                }
                continue;
            }
        }
        for (i, row) in b.chunks_exact(columns).enumerate() {
            for (j, &value) in row[taken.clone()].iter().enumerate() {
                vectors[j * rows + i] = value;
            }
        }
        for j in 0..taken.len() {
            reports.extend(solve(
                &vectors[j * rows..][..rows],
                &mut images[j * results..][..results],
                1,
            )?);
        }
        for (i, row) in out.chunks_exact_mut(columns).enumerate() {
            for (j, value) in row[taken.clone()].iter_mut().enumerate() {
                *value = images[j * results + i];
            }
        }
    }
    Ok(reports)
}
