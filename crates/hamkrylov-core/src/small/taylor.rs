//! `φₖ(τH̃)c` by Taylor steps on the vector: no matrix is ever formed.

use super::projected::GUARD;
use super::{INVERSE_FACTORIAL, MAX_ORDER, Projected, padded, reserve};
use crate::kernels::vectorized;

/// `|τ|·ρ` of a step. Its largest term is 4.5 times the vector, so little cancels.
const STEP_ANGLE: f64 = 3.0;
/// Enough terms for that angle.
const MAX_TERMS: usize = 32;
/// Entries that are summed in registers.
const TILE: usize = 8;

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
    pub fn solve(
        &mut self,
        matrix: &Projected,
        [tau, angle]: [f64; 2],
        c: &[f64],
        whole: usize,
        phi: &mut [f64],
    ) {
        // Where the solution decays, the terms cancel twice as far.
        let decays = tau * matrix.trace() < -0.1 * angle;
        let steps = (angle / if decays { STEP_ANGLE / 3.0 } else { STEP_ANGLE })
            .ceil()
            .max(1.0);
        let terms = term_count(angle / steps);
        let width = padded(c.len());
        let stride = width + GUARD;
        let powers = &mut self.powers;
        powers.clear();
        powers.resize(terms * stride + GUARD, 0.0);
        phi[..c.len()].copy_from_slice(c);
        let mut shares = [1.0; MAX_ORDER + 3];
        (1..phi.len() / width).for_each(|k| shares[k] = shares[k - 1] / steps);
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
                        let first = if k > whole { width - TILE } else { 0 };
                        for at in (first..width).step_by(TILE) {
                            // Small terms first, in two chains that overlap their latency.
                            let mut sums = [[0.0; TILE]; 2];
                            for n in (0..terms / 2).rev().map(|pair| 2 * pair) {
                                for (i, sum) in sums.iter_mut().enumerate() {
                                    let power = &powers[(n + i) * stride + GUARD + at..];
                                    add(sum, shares[k] * INVERSE_FACTORIAL[n + i + k], power);
                                }
                            }
                            let [mut sum, odd] = sums;
                            add(&mut sum, 1.0, &odd);
                            for i in (1..k).filter(|_| step > 0) {
                                let earlier = &lower[(k - i) * width + at..];
                                add(&mut sum, shares[i] * INVERSE_FACTORIAL[i], earlier);
                            }
                            if k > 0 {
                                add(&mut sum, 1.0, &row[at..]);
                            }
                            row[at..at + TILE].copy_from_slice(&sum);
                        }
                    }
                }
            },
        );
    }
}

/// Terms until the series is below round-off, and one more since `angle` bounds even powers only.
fn term_count(angle: f64) -> usize {
    let (mut power, mut n) = (1.0, 0);
    while n + 2 < MAX_TERMS && power * INVERSE_FACTORIAL[n] > 1e-17 {
        (power, n) = (power * angle, n + 1);
    }
    (n + 1).next_multiple_of(2)
}

#[inline(always)]
fn add(sum: &mut [f64; TILE], weight: f64, x: &[f64]) {
    for (sum, x) in sum.iter_mut().zip(&x[..TILE]) {
        *sum += weight * x;
    }
}
