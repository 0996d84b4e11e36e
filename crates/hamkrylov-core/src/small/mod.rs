//! The small problem: `φₖ(τH̃)c` for the projected matrix `H̃`.

mod projected;
mod squaring;
mod taylor;

pub(crate) use projected::Projected;
pub use squaring::{PhiRoute, dense_phiv};

use squaring::Squaring;
use taylor::Taylor;

/// The highest `k` of `φₖ` that callers may ask for.
pub(crate) const MAX_ORDER: usize = 32;

/// `1/n!`, as far as a series for the highest order reaches.
pub(crate) const INVERSE_FACTORIAL: [f64; MAX_ORDER + 40] = {
    let (mut table, mut factorial, mut n) = ([1.0; MAX_ORDER + 40], 1.0, 1);
    while n < table.len() {
        factorial *= n as f64;
        table[n] = 1.0 / factorial;
        n += 1;
    }
    table
};

/// Solves small problems in reusable memory.
#[derive(Debug, Default)]
pub(crate) struct Small {
    taylor: Taylor,
    squaring: Squaring,
    /// `φ₀c, φ₁c, …`, each padded to `stride` entries.
    phi: Vec<f64>,
    size: usize,
    stride: usize,
}

impl Small {
    pub fn reserve(&mut self, size: usize, order: usize) {
        reserve(&mut self.phi, (order + 1) * padded(size));
        self.taylor.reserve(size);
        self.squaring.reserve(size + order);
    }

    /// Computes `φₖ(τH̃)c` for `k ≤ order`: by Taylor steps on the vector, or, where that would
    /// take more work, from a dense exponential. Above order `whole`, only the last entry is valid.
    pub fn solve(&mut self, matrix: &Projected, tau: f64, c: &[f64], order: usize, whole: usize) {
        (self.size, self.stride) = (matrix.size(), padded(matrix.size()));
        self.phi.clear();
        self.phi.resize((order + 1) * self.stride, 0.0);
        let angle = matrix.angle(tau, &mut self.phi[..self.size]);
        let taylor_work = 10.0 * angle * (matrix.product_work() + 100) as f64;
        let squaring_work = 10.0 * ((self.size + order) as f64).powi(3) + 2e4;
        if !angle.is_finite() {
            self.phi.fill(f64::NAN);
        } else if taylor_work <= squaring_work {
            self.taylor
                .solve(matrix, [tau, angle], c, whole, &mut self.phi);
        } else {
            let entry = |i, j| tau * matrix.entry(i, j);
            let columns = self.phi.chunks_mut(self.stride);
            self.squaring.solve(entry, angle, c, order, columns);
        }
    }

    /// `φₖ(τH̃)c` of the last solve.
    pub fn phi(&self, k: usize) -> &[f64] {
        &self.phi[k * self.stride..][..self.size]
    }
}

/// Whole SIMD registers, so that no loop has a tail.
fn padded(size: usize) -> usize {
    size.max(1).next_multiple_of(8)
}

/// Makes room for `capacity` entries in all.
pub(crate) fn reserve<T>(vector: &mut Vec<T>, capacity: usize) {
    vector.reserve(capacity.saturating_sub(vector.len()));
}
