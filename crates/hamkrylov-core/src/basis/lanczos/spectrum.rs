//! What the coefficients tell of the spectrum of `H²`, through its symmetrised tridiagonal matrix.

use super::recurrence::{Recurrence, Row};
use super::square::Moments;
use crate::basis::Factorization;

#[derive(Debug)]
pub(super) struct Spectrum {
    /// The left entry of the next row.
    left: f64,
    /// The last pivot; all are negative while the energy is definite.
    pivot: f64,
    /// Gershgorin's bound on the finished rows.
    bound: f64,
}

impl Default for Spectrum {
    fn default() -> Self {
        Self {
            left: 0.0,
            pivot: -1.0,
            bound: 0.0,
        }
    }
}

impl Spectrum {
    /// A bound on the spectral radius of `H̃` with this row as its last.
    pub fn radius(&self, row: Row) -> f64 {
        self.bound.max(self.left.abs() + row.a.abs()).sqrt()
    }

    /// The left, diagonal and right entry of the row that led to the `newest` vector.
    pub fn symmetrised(&self, row: Row, newest: &Moments) -> [f64; 3] {
        [
            self.left,
            row.a,
            row.c * (newest.delta / row.delta).abs().sqrt(),
        ]
    }

    pub fn push(&mut self, row: Row, newest: &Moments) {
        let [left, diagonal, right] = self.symmetrised(row, newest);
        self.bound = self.bound.max(left.abs() + diagonal.abs() + right);
        self.left = right.copysign(newest.delta * row.delta);
    }

    /// Notes in the factorisation what the newest vector shows.
    pub fn survey(&mut self, recurrence: &Recurrence, factorization: &mut Factorization) {
        let Moments {
            delta,
            curvature,
            norms: [u, w, z],
            ..
        } = recurrence.newest;
        let a = curvature / delta;
        self.pivot = a - self.left * self.left / self.pivot;
        let same_sign = recurrence
            .rows
            .last()
            .is_none_or(|row| row.delta * delta > 0.0);
        factorization.definite &= same_sign && self.pivot < 0.0;
        let squared_rate = if factorization.definite {
            (z / u).max(-a)
        } else {
            z / u
        };
        factorization.rate = factorization.rate.max(squared_rate.sqrt());
        factorization.gain = factorization.gain.max(w / u).max(z / w);
    }
}
