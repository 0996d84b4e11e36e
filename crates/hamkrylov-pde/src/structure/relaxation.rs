//! Sets a damped, massless unknown to its equilibrium if it relaxes within one step.
//!
//! A Gauss step leaves a fast decay undamped. With `S = (C + τK)⁻¹τK` on the massless unknowns, the
//! move `Sᵐ·(C + τK)⁻¹τ·r` cancels the residual force `r` at the end of the step where `τK` outweighs
//! `C`, and is of a higher order than the step where it does not.

use super::inverse::Inverse;
use super::matrices::{Matrices, times};
use hamkrylov_core::internal::{Relaxation, Transfer, dot, halves_mut, mix};
use std::sync::Arc;

/// `τ`, in steps.
const SHARE: f64 = 0.25;

pub(super) struct FastRelaxation {
    matrices: Arc<Matrices>,
    inverse: Inverse,
    time: f64,
}

impl FastRelaxation {
    /// `None` if nothing relaxes in steps of `h`.
    pub fn new(matrices: &Arc<Matrices>, h: f64) -> Option<Self> {
        (h > 0.0 && !matrices.viscous.is_empty()).then_some(())?;
        let (time, massless) = (
            SHARE * h,
            [&*matrices.viscous.unknowns, &matrices.elastic.unknowns].concat(),
        );
        let springs = matrices
            .stiffness
            .triplets()
            .into_iter()
            .map(|(i, j, value)| (i, j, time * value));
        Some(Self {
            matrices: matrices.clone(),
            inverse: Inverse::new(
                matrices.size(),
                massless,
                springs.chain(matrices.damping_entries()),
            )?,
            time,
        })
    }
}

impl Relaxation for FastRelaxation {
    fn apply(&self, stages: usize, load: &[f64], velocity: &[f64], y: &mut [f64]) -> Transfer {
        let matrices = &*self.matrices;
        let [q, p] = halves_mut(y);
        let (mut force, mut change) = (vec![0.0; q.len()], vec![0.0; q.len()]);
        matrices.restoring_force(q, &mut force);
        mix(&mut force, 1.0, [(1.0, load)]);
        let mut residual = force.clone();
        matrices.subtract_drag(velocity, &mut residual);
        for _ in 0..stages + 2 {
            mix(&mut residual, self.time, []);
            self.inverse.solve(&residual, &mut change);
            residual = times(&matrices.stiffness, &change);
        }
        mix(q, 1.0, [(1.0, &change)]);
        // The dampers pass an impulse on to the masses, and so do the springs while the move lags.
        let (before, mut impulse) = (matrices.velocity(p), vec![0.0; q.len()]);
        matrices.subtract_drag(&change, &mut impulse);
        let mut lag = vec![0.0; q.len()];
        self.inverse.solve(&impulse, &mut lag);
        mix(
            &mut impulse,
            1.0,
            [(-self.time, &times(&matrices.stiffness, &lag))],
        );
        matrices.keep_massive(&mut impulse);
        mix(p, 1.0, [(1.0, &impulse)]);
        let kinetic = 0.5 * (dot(&impulse, &before) + dot(&impulse, &matrices.velocity(p)));
        Transfer {
            supplied: dot(load, &change),
            lost: dot(&change, &force) - 0.5 * dot(&change, &residual) - kinetic,
        }
    }
}
