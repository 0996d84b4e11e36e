//! `φₖ(τH̃)c` by Taylor steps on the vector: no matrix is ever formed.

use super::projected::GUARD;
use super::{INVERSE_FACTORIAL, Projected, padded, reserve};
use crate::kernels::{block_combine, vectorized};

/// The reach of a step. Its largest term is 4.5 times the vector, so little cancels.
const STEP_REACH: f64 = 3.0;
/// Enough terms for that reach.
const MAX_TERMS: usize = 32;

#[derive(Debug, Default)]
pub(super) struct Taylor {
    /// `(σH̃)ⁿx` for each `n`, between guards of zeros.
    powers: Vec<f64>,
}

impl Taylor {
    pub fn reserve(&mut self, size: usize) {
        reserve(&mut self.powers, MAX_TERMS * (padded(size) + GUARD) + GUARD);
    }

    /// Fills the padded rows of `phi`. At time `t` of the way, row `k` is `(t/τ)ᵏφₖ(tH̃)c`.
    pub fn solve(&mut self, matrix: &Projected, tau: f64, reach: f64, c: &[f64], phi: &mut [f64]) {
        let steps = (reach / STEP_REACH).ceil().max(1.0);
        let terms = term_count(reach / steps);
        let width = padded(c.len());
        let stride = width + GUARD;
        let powers = &mut self.powers;
        powers.clear();
        powers.resize(terms * stride + GUARD, 0.0);
        phi[..c.len()].copy_from_slice(c);
        let share = steps.recip();
        vectorized(
            #[inline(always)]
            || {
                for step in 0..steps as usize {
                    powers[GUARD..stride].copy_from_slice(&phi[..width]);
                    for n in 1..terms {
                        let (known, next) = powers.split_at_mut(n * stride + GUARD);
                        matrix.multiply(
                            tau / steps,
                            &known[(n - 1) * stride..],
                            &mut next[..width],
                        );
                    }
                    for k in (0..phi.len() / width).rev() {
                        let (lower, row) = phi.split_at_mut(k * width);
                        let row = &mut row[..width];
                        if step > 0 && k > 1 {
                            block_combine(row, 1.0, k - 1, |i| {
                                let weight = share.powi(i as i32 + 1) * INVERSE_FACTORIAL[i + 1];
                                (weight, &lower[(k - 1 - i) * width..])
                            });
                        }
                        let (keep, weight) = (k.min(1) as f64, share.powi(k as i32));
                        // Small terms first.
                        block_combine(row, keep, terms, |i| {
                            let n = terms - 1 - i;
                            (
                                weight * INVERSE_FACTORIAL[n + k],
                                &powers[n * stride + GUARD..],
                            )
                        });
                    }
                }
            },
        );
    }
}

/// Terms until the series is below round-off, and two more since `reach` bounds even powers only.
fn term_count(reach: f64) -> usize {
    let (mut power, mut n) = (1.0, 0);
    while n + 2 < MAX_TERMS && power * INVERSE_FACTORIAL[n] > 1e-17 {
        (power, n) = (power * reach, n + 1);
    }
    n + 2
}
