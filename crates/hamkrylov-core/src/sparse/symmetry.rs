//! Whether a sparse matrix is Hamiltonian, and whether it is skew-symmetric or stable too.

use super::csr::Csr;
use crate::Structure;

/// Relative asymmetry that assembling or printing a Hamiltonian matrix can cause.
const ROUND_OFF: f64 = 1e-13;

pub(super) fn structure(matrix: &Csr) -> Structure {
    if matrix.dim() % 2 == 1 {
        return Structure::General(1.0);
    }
    let half = matrix.dim() / 2;
    let across = |i: usize| if i < half { i + half } else { i - half };
    let block = |row: usize, col: usize| 2 * usize::from(row >= half) + usize::from(col >= half);
    let mut largest = [0.0_f64; 4];
    matrix.entries().for_each(|(row, col, value)| {
        if value.abs() > largest[block(row, col)] {
            largest[block(row, col)] = value.abs();
        }
    });
    // With the off-diagonal blocks evened out, light damping shows beside a stiff spring.
    let [qq, qp, pq, pp] = largest;
    let even = if qp.min(pq) > 0.0 {
        qp.sqrt() * pq.sqrt()
    } else {
        qp.max(pq)
    };
    let common = even.max(qq).max(pp);
    let scales = [common, qp * (common / even), pq * (common / even), common];
    let hamiltonian = defect(matrix, |row, col| {
        let sign = if (row < half) == (col < half) {
            -1.0
        } else {
            1.0
        };
        (across(col), across(row), sign, scales[block(row, col)])
    });
    if hamiltonian > ROUND_OFF {
        return Structure::General(hamiltonian);
    }
    let unit = common.max(qp).max(pq);
    // Most matrices show at a glance that they are not skew.
    if (qp - pq).abs() > 1e-3 * unit
        || defect(matrix, |row, col| (col, row, -1.0, unit)) > ROUND_OFF
    {
        Structure::Hamiltonian
    } else {
        Structure::Unitary
    }
}

/// Whether the Hessian `-JH` is diagonally dominant, to round-off, and so semidefinite.
pub(super) fn has_dominant_hessian(matrix: &Csr) -> bool {
    let half = matrix.dim() / 2;
    (0..2 * half).all(|row| {
        let (diagonal, sign) = match row.checked_sub(half) {
            None => (row + half, 1.0),
            Some(col) => (col, -1.0),
        };
        let total: f64 = matrix.row(row).1.iter().map(|value| value.abs()).sum();
        2.0 * sign * matrix.get(row, diagonal).unwrap_or(0.0) >= (1.0 - 4.0 * f64::EPSILON) * total
    })
}

/// The relative Frobenius distance from a mirror image. `mirror` gives an entry's twin, the
/// sign between them, and their unit.
fn defect(matrix: &Csr, mirror: impl Fn(usize, usize) -> (usize, usize, f64, f64)) -> f64 {
    let (mut distance, mut size) = (0.0, f64::MIN_POSITIVE);
    matrix.entries().for_each(|(row, col, value)| {
        let (row, col, sign, unit) = mirror(row, col);
        let value = value / unit;
        size += value * value;
        distance += match matrix.get(row, col) {
            Some(twin) => (value - sign * twin / unit).powi(2),
            None => 2.0 * value * value,
        };
    });
    (distance / size).sqrt()
}
