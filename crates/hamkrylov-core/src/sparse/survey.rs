//! Surveys the entries of a matrix, in two vectors.

use super::rows::Rows;
use super::symmetry::for_each_pair;
use super::view::Stretch;
use crate::operator::Survey;

pub(super) fn survey(matrix: &Rows) -> Survey {
    let dim = matrix.dim();
    let (mut diagonal, mut lines) = (vec![0.0; dim], vec![0.0; dim]);
    matrix.for_each_stretch(|row, col, stretch| match row.abs_diff(col) {
        0 => update(&mut diagonal[row..], stretch, |_, i| stretch.get(i)),
        width => update(&mut lines[row.max(col)..], stretch, |envelope, _| {
            envelope.max(width as f64)
        }),
    });
    // A long row of the envelope costs only as much as the usual ones above it.
    let [mean_diagonal, envelope] = [&diagonal, &lines]
        .map(|values| values.iter().map(|value| value / dim as f64).sum::<f64>());
    let [one, infinity] = [true, false].map(|by_columns| {
        lines.fill(0.0);
        matrix.for_each_stretch(|row, col, stretch| {
            if row != col {
                update(
                    &mut lines[if by_columns { col } else { row }..],
                    stretch,
                    |sum, i| sum + stretch.get(i).abs(),
                );
            }
        });
        extremes(&diagonal, &lines, mean_diagonal)
    });
    Survey {
        row_length: matrix.len() as f64 / dim as f64,
        mean_diagonal,
        norm: one[2].sqrt() * infinity[2].sqrt(),
        elimination_work: dim as f64 * envelope * envelope,
        dim,
        log_norms: [0, 1].map(|direction| [one[direction], infinity[direction]]),
        dampings: [-1.0, 1.0]
            .map(|sign| diagonal.iter().map(|d| sign * d).fold(f64::MIN, f64::max)),
    }
}

/// Bounds on the logarithmic 2-norms of `H` and of `-H`: Gershgorin's, for the symmetric part.
pub(super) fn log_norms(matrix: &Rows) -> [f64; 2] {
    let (mut diagonal, mut radii) = (vec![0.0; matrix.dim()], vec![0.0; matrix.dim()]);
    for_each_pair(
        matrix,
        |row, col| (col, row),
        |row, col, own, twin| {
            if row == col {
                return update(&mut diagonal[row..], own, |_, i| own.get(i));
            }
            update(&mut radii[row..], own, |sum, i| {
                sum + 0.5 * (own.get(i) + twin.get(i)).abs()
            });
            // An absent twin is never visited.
            update(&mut radii[col..], own, |sum, i| {
                sum + if twin.get(i) == 0.0 {
                    0.5 * own.get(i).abs()
                } else {
                    0.0
                }
            });
        },
    );
    let [forward, backward, _] = extremes(&diagonal, &radii, 0.0);
    [forward, backward]
}

/// How far the discs reach to the right, to the left, and from this centre.
fn extremes(diagonal: &[f64], radii: &[f64], centre: f64) -> [f64; 3] {
    diagonal
        .iter()
        .zip(radii)
        .fold([f64::MIN; 3], |[right, left, far], (d, radius)| {
            [
                right.max(radius + d),
                left.max(radius - d),
                far.max(radius + (d - centre).abs()),
            ]
        })
}

fn update(lines: &mut [f64], stretch: Stretch<'_>, new: impl Fn(f64, usize) -> f64) {
    for (i, line) in lines[..stretch.len].iter_mut().enumerate() {
        *line = new(*line, i);
    }
}
