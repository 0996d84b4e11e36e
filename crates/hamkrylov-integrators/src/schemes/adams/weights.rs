//! The weights `γⱼ(z) = ∫₀¹ exp((1 - θ)z)·θ(θ + 1)⋯(θ + j - 1)/j! dθ` of the backward differences.

use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Diagonal, MAX_PHI, phi_functions};

/// The differences `∇⁰g` to `∇⁷g`.
pub(super) const DIFFERENCES: usize = MAX_PHI;

/// Entry `[j][k]` is the factor of `φₖ` in `γⱼ`, since `∫₀¹ exp((1 - θ)z)·θᵐ dθ = m!·φₘ₊₁(z)`.
pub(super) const WEIGHTS: [[f64; MAX_PHI + 1]; DIFFERENCES] = {
    let mut weights = [[0.0; MAX_PHI + 1]; DIFFERENCES];
    weights[0][1] = 1.0;
    let mut j = 1;
    while j < DIFFERENCES {
        // The polynomial gains the factor `(θ + j - 1)/j`.
        let mut k = 1;
        while k <= MAX_PHI {
            let raised = (k - 1) as f64 * weights[j - 1][k - 1];
            weights[j][k] = (raised + (j - 1) as f64 * weights[j - 1][k]) / j as f64;
            k += 1;
        }
        j += 1;
    }
    weights
};

/// `h·γⱼ(hΛ)` for each `j`, and then `exp(hΛ)`.
pub(super) fn tabulate(eigenvalues: &[Complex64], h: f64) -> Vec<Diagonal> {
    Diagonal::several(DIFFERENCES + 1, eigenvalues.len(), |mode, entries| {
        let phi = phi_functions(h * eigenvalues[mode]);
        for (j, weights) in WEIGHTS.iter().enumerate() {
            let terms = weights[..j + 2].iter().zip(&phi);
            entries[j] = h * terms.map(|(weight, phi)| weight * phi).sum::<Complex64>();
        }
        entries[DIFFERENCES] = phi[0];
    })
}

#[test]
fn without_a_linear_part_they_are_those_of_adams_and_bashforth() {
    let expected = [1.0, 0.5, 5.0 / 12.0, 0.375, 251.0 / 720.0, 95.0 / 288.0];
    for (table, expected) in tabulate(&[Complex64::ZERO], 1.0).iter().zip(expected) {
        assert!((table.at(0) - expected).norm() < 1e-15);
    }
}
