//! Predicts the loss of J-orthogonality in Lanczos from its coefficients alone.
//!
//! The inner products of the newest vector with the others obey the Lanczos recurrence, driven by
//! round-off: Simon, *The Lanczos algorithm with partial reorthogonalization* (1984).

use crate::small::reserve;

#[derive(Debug, Default)]
pub(super) struct Monitor {
    /// Rows of the tridiagonal matrix of `H²` for vectors of unit energy: left, diagonal, right.
    rows: Vec<([f64; 3], f64)>,
    /// The estimates for the newest vector and for the one before it.
    newest: Vec<f64>,
    previous: Vec<f64>,
}

impl Monitor {
    pub fn reserve(&mut self, pairs: usize) {
        reserve(&mut self.rows, pairs);
        reserve(&mut self.newest, pairs);
        reserve(&mut self.previous, pairs);
    }

    pub fn clear(&mut self) {
        self.rows.clear();
        self.newest.clear();
        self.previous.clear();
    }

    /// Takes the row that made a new vector, and the rounding error of making it.
    pub fn push(&mut self, row: [f64; 3], round_off: f64) {
        self.rows.push((row, round_off));
    }

    /// The largest loss of the newest vector. The recurrence runs only when this is asked.
    pub fn loss(&mut self) -> f64 {
        for j in self.newest.len()..self.rows.len() {
            let (row, round_off) = self.rows[j];
            self.newest.resize(j + 1, 0.0);
            self.previous.resize(j + 1, 0.0);
            let scale = row[2].recip();
            for (k, ([left, diagonal, right], _)) in self.rows[..j].iter().enumerate() {
                let below = if k > 0 {
                    left * self.newest[k - 1]
                } else {
                    0.0
                };
                let sum = below + (diagonal - row[1]) * self.newest[k] + right * self.newest[k + 1]
                    - row[0] * self.previous[k];
                self.previous[k] = (sum + round_off.copysign(sum)) * scale;
            }
            self.previous[j] = round_off * scale;
            std::mem::swap(&mut self.newest, &mut self.previous);
        }
        self.newest
            .iter()
            .fold(0.0, |largest, loss| loss.abs().max(largest))
    }
}
