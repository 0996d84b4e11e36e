//! Takes the velocity of a very heavily damped mass to the value at which the forces balance.
//!
//! A Gauss step leaves a fast decay undamped. If the decay is faster than any step that a search
//! would try, all its runs keep the same wrong velocity, and agree. With `A = M + τC + τ²K` and
//! `S = A⁻¹τC`, the change `S²·A⁻¹τ·r` of the velocity cancels the residual force `r` where `τC`
//! outweighs the rest of `A`, and is negligible elsewhere.

use super::inverse::Inverse;
use super::matrices::{Matrices, times};
use hamkrylov_core::internal::{Relaxation, Transfer, dot, halves_mut, mix};
use std::sync::Arc;

/// `τ`, in steps. A decay that a step resolves is far slower.
const SHARE: f64 = 1e-4;
/// A decay at a lower rate than this, in units of the step, shows in the error estimate.
const LEAST_RATE: f64 = 1e7;
/// The power of `S`.
const FILTERS: usize = 2;

pub(super) struct Overdamping {
    matrices: Arc<Matrices>,
    inverse: Inverse,
    time: f64,
}

impl Overdamping {
    /// `None` if no velocity decays so fast in steps of `h`, or if some unknowns have no mass.
    pub fn new(matrices: &Arc<Matrices>, h: f64) -> Option<Self> {
        let (masses, damping) = (&matrices.inertia.diagonal, matrices.damping_entries());
        (masses.len() == matrices.size()).then_some(())?;
        let is_fast = |&(i, j, c): &(usize, usize, f64)| i == j && h * c > LEAST_RATE * masses[i];
        damping.iter().any(is_fast).then_some(())?;
        let time = SHARE * h;
        // Only the symmetric part of `C` takes energy.
        let drag = damping.into_iter().flat_map(|(i, j, c)| {
            let half = 0.5 * time * c;
            [(i, j, half), (j, i, half)]
        });
        let springs = matrices.stiffness.triplets().into_iter();
        let springs = springs.map(|(i, j, k)| (i, j, time * time * k));
        let entries = matrices
            .mass
            .triplets()
            .into_iter()
            .chain(drag)
            .chain(springs);
        Some(Self {
            inverse: Inverse::new(matrices.size(), matrices.inertia.unknowns.clone(), entries)?,
            matrices: matrices.clone(),
            time,
        })
    }
}

impl Relaxation for Overdamping {
    fn apply(&self, _stages: usize, load: &[f64], _velocity: &[f64], y: &mut [f64]) -> Transfer {
        let (matrices, [q, p]) = (&*self.matrices, halves_mut(y));
        let (mut force, mut change) = (vec![0.0; q.len()], vec![0.0; q.len()]);
        let velocity = matrices.velocity(p);
        matrices.restoring_force(q, &mut force);
        mix(&mut force, 1.0, [(1.0, load)]);
        matrices.subtract_drag(&velocity, &mut force);
        mix(&mut force, self.time, []);
        self.inverse.solve(&force, &mut change);
        for _ in 0..FILTERS {
            force.fill(0.0);
            matrices.subtract_drag(&change, &mut force);
            mix(&mut force, -self.time, []);
            self.inverse.solve(&force, &mut change);
        }
        let impulse = times(&matrices.mass, &change);
        mix(p, 1.0, [(1.0, &impulse)]);
        Transfer {
            supplied: 0.0,
            lost: -dot(&impulse, &velocity) - 0.5 * dot(&impulse, &change),
        }
    }
}
