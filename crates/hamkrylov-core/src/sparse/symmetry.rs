//! Whether a sparse matrix is Hamiltonian, symmetric, skew-symmetric or stable.

use super::rows::Rows;
use super::view::Stretch;
use crate::Structure;

/// Relative asymmetry that assembling or printing a symmetric matrix can cause.
const ROUND_OFF: f64 = 1e-13;

/// Whether it equals `sign` times its transpose.
pub(super) fn is_mirrored(matrix: &Rows, sign: f64) -> bool {
    if let Rows::Irregular(matrix) = matrix {
        return sign > 0.0 && matrix.as_symmetric().is_some()
            || matrix.csr().is_mirrored(sign, ROUND_OFF);
    }
    let mut is_mirrored = true;
    for_each_pair(
        matrix,
        |row, col| (col, row),
        |_, _, own, twin| {
            let agree = |i| (own.get(i) - sign * twin.get(i)).abs() <= ROUND_OFF * own.get(i).abs();
            is_mirrored = is_mirrored && (0..own.values.len().max(twin.values.len())).all(agree);
        },
    );
    is_mirrored
}

/// Of `[0 I; A 0]`, from `A` and Gershgorin's interval for it.
pub(super) fn second_order_structure(matrix: &Rows, [low, high]: [f64; 2]) -> Structure {
    if !is_mirrored(matrix, 1.0) {
        let unit = largest_entries(matrix).into_iter().fold(0.0, f64::max);
        let defect = defect(matrix, matrix.dim() as f64, |row, col| {
            (col, row, 1.0, unit)
        });
        if defect > ROUND_OFF {
            return Structure::General(defect);
        }
    }
    match (low + 1.0).abs().max((high + 1.0).abs()) <= ROUND_OFF {
        true => Structure::Unitary,
        false => Structure::Hamiltonian,
    }
}

pub(super) fn structure(matrix: &Rows) -> Structure {
    if matrix.dim() % 2 == 1 {
        return Structure::General(1.0);
    }
    let half = matrix.dim() / 2;
    let across = |i: usize| if i < half { i + half } else { i - half };
    if matches!(matrix, Rows::Irregular(matrix) if matrix.is_plainly_general) {
        return Structure::General(1.0);
    }
    // With the off-diagonal blocks evened out, light damping shows beside a stiff spring.
    let [qq, qp, pq, pp] = largest_entries(matrix);
    let even = if qp.min(pq) > 0.0 {
        qp.sqrt() * pq.sqrt()
    } else {
        qp.max(pq)
    };
    let common = even.max(qq).max(pp);
    let scales = [common, qp * (common / even), pq * (common / even), common];
    let hamiltonian = defect(matrix, 0.0, |row, col| {
        let sign = if (row < half) == (col < half) {
            -1.0
        } else {
            1.0
        };
        (
            across(col),
            across(row),
            sign,
            scales[block(half, row, col)],
        )
    });
    if hamiltonian > ROUND_OFF {
        return Structure::General(hamiltonian);
    }
    let unit = common.max(qp).max(pq);
    // Most matrices show at a glance that they are not skew.
    if (qp - pq).abs() > 1e-3 * unit
        || defect(matrix, 0.0, |row, col| (col, row, -1.0, unit)) > ROUND_OFF
    {
        Structure::Hamiltonian
    } else {
        Structure::Unitary
    }
}

/// Whether the Hessian `-JH` is diagonally dominant, to round-off, and so semidefinite.
pub(super) fn has_dominant_hessian(matrix: &Rows) -> bool {
    let (half, mut surplus) = (matrix.dim() / 2, vec![0.0; matrix.dim()]);
    for (row, col, value) in matrix.entries() {
        surplus[row] += match row.checked_sub(half) {
            None if col == row + half => value,
            Some(own) if col == own => -value,
            _ => -(1.0 - 8.0 * f64::EPSILON) * value.abs(),
        };
    }
    surplus.iter().all(|surplus| *surplus >= 0.0)
}

fn block(half: usize, row: usize, col: usize) -> usize {
    2 * usize::from(row >= half) + usize::from(col >= half)
}

/// At most so many entries along the diagonal from here stay in one block.
fn room(half: usize, row: usize, col: usize) -> usize {
    [row, col]
        .map(|i| if i < half { half - i } else { usize::MAX })
        .into_iter()
        .fold(usize::MAX, usize::min)
}

/// Of each of the four blocks.
fn largest_entries(matrix: &Rows) -> [f64; 4] {
    let (half, mut largest) = (matrix.dim() / 2, [0.0_f64; 4]);
    matrix.for_each_stretch(|row, col, stretch| {
        let mut at = 0;
        while at < stretch.len {
            let part = stretch.cut(at, room(half, row + at, col + at));
            let largest = &mut largest[block(half, row + at, col + at)];
            *largest = part
                .values
                .iter()
                .fold(*largest, |largest, value| largest.max(value.abs()));
            at += part.len;
        }
    });
    largest
}

/// Calls `visit` with all entries, in stretches within one block, each with its mirror image.
pub(super) fn for_each_pair(
    matrix: &Rows,
    mirror: impl Fn(usize, usize) -> (usize, usize),
    mut visit: impl FnMut(usize, usize, Stretch<'_>, Stretch<'_>),
) {
    let half = matrix.dim() / 2;
    matrix.for_each_stretch(|row, col, stretch| {
        let mut at = 0;
        while at < stretch.len {
            let (row, col) = (row + at, col + at);
            let twin = mirror(row, col);
            let twin = matrix
                .stretch_at(twin.0, twin.1)
                .cut(0, room(half, row, col).min(stretch.len - at));
            visit(row, col, stretch.cut(at, twin.len), twin);
            at += twin.len;
        }
    });
}

/// The relative Frobenius distance from a mirror image, beside entries of the squared `size` that
/// match. `mirror` gives an entry's twin, the sign between them, and their unit.
fn defect(
    matrix: &Rows,
    size: f64,
    mirror: impl Fn(usize, usize) -> (usize, usize, f64, f64),
) -> f64 {
    let (mut distance, mut size) = (0.0, size + f64::MIN_POSITIVE);
    let place = |row, col| (mirror(row, col).0, mirror(row, col).1);
    for_each_pair(matrix, place, |row, col, own, twin| {
        let (.., sign, unit) = mirror(row, col);
        let distinct = own.values.len().max(twin.values.len());
        let repeats = (own.len / distinct) as f64;
        let scale = unit.max(f64::MIN_POSITIVE).recip();
        for i in 0..distinct {
            let (value, twin) = (scale * own.get(i), scale * twin.get(i));
            size += repeats * value * value;
            // An absent twin is never visited, so its share is counted here.
            distance += repeats * (1.0 + f64::from(twin == 0.0)) * (value - sign * twin).powi(2);
        }
    });
    (distance / size).sqrt()
}
