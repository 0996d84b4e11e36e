//! Störmer-Verlet as drift, kick, drift: `q ← q + h·q'(p)/2`, `p ← p + h·p'(q)`, `q ← q + h·q'(p)/2`.
//!
//! It needs one force a step. Hairer, Lubich and Wanner, *Geometric Numerical Integration* (2006),
//! section I.1.

use super::splitting::move_half;
use crate::Cause;
use crate::step::Step;
use crate::work::Work;
use hamkrylov_core::Half;
use hamkrylov_core::internal::{Column, Dynamics, mix};

#[derive(Debug, Default)]
pub(crate) struct Verlet {
    rate: Column,
}

impl Step for Verlet {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let system = work
            .dynamics
            .separable
            .expect("it is chosen for no other form");
        mix(next, 0.0, [(1.0, y)]);
        for (half, duration) in [(Half::Q, 0.5 * h), (Half::P, h), (Half::Q, 0.5 * h)] {
            move_half(
                system,
                half,
                (t + 0.5 * h, duration),
                next,
                self.rate.fit(y.len()),
            );
        }
        Ok(())
    }

    fn is_unit_free(&self, _dynamics: &Dynamics<'_>) -> bool {
        true
    }
}
