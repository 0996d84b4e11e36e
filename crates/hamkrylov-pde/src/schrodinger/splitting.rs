//! A Schrödinger equation's part in a splitting method.

use super::system::Schrodinger;
use crate::flows::Phases;
use crate::flows::turning::{CHUNK, as_points, densities, turn};
use crate::laplacian::ZEROS;
use crate::potential::{Pointwise, pointwise};
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{Flows, Kick, Memory, SplitStep, halves, halves_mut, map_blocks};

impl Schrodinger {
    /// The exact flow of all but the Laplacian on some points, given `-W` there if it is not zero.
    fn turn(&self, duration: f64, minus_w: &[f64], points: &mut [f64]) {
        let (shift, angles) = (self.linear.coefficients.shift, &mut [0.0; CHUNK]);
        for (points, first) in points
            .chunks_mut(2 * CHUNK)
            .zip((0..).step_by(CHUNK))
            .filter(|_| duration != 0.0)
        {
            let (angles, minus_w) = (
                &mut angles[..points.len() / 2],
                minus_w
                    .get(first..)
                    .filter(|rest| !rest.is_empty())
                    .unwrap_or(&ZEROS),
            );
            densities(points, angles);
            pointwise!(
                self.potential,
                |v| for (angle, minus_w) in angles.iter_mut().zip(minus_w) {
                    *angle = duration * (minus_w + shift - 2.0 * v.slope(*angle));
                }
            );
            turn(points, angles);
        }
    }
}

impl Flows for Schrodinger {
    /// It does in the continuum, but not on a grid.
    fn is_nystrom(&self) -> bool {
        false
    }

    fn free_part(&self) -> &dyn Operator {
        &self.free
    }

    fn kick(
        &self,
        _t: f64,
        Kick {
            force: duration, ..
        }: Kick,
        y: &mut [f64],
    ) {
        map_blocks(y.len() / 2, halves_mut(y), |rows, [q, p]| {
            for ((q, p), first) in q
                .chunks_mut(CHUNK)
                .zip(p.chunks_mut(CHUNK))
                .zip(rows.step_by(CHUNK))
            {
                let minus_w = self
                    .linear
                    .coefficients
                    .lower
                    .get(first..)
                    .unwrap_or_default();
                as_points([q, p], |points| self.turn(duration, minus_w, points));
            }
            []
        });
    }

    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool {
        if self.grid().halo.is_some() {
            return false;
        }
        let (phases, minus_w) = self.identity.recall(memory, || {
            let phases = Phases::of_laplacian(self.grid(), 1, self.free.coefficients.scale, 0.0);
            let minus_w = phases.layout().table(&self.linear.coefficients.lower);
            (phases, minus_w)
        });
        let SplitStep { splitting, h, .. } = step;
        let kick = &|stage: usize, first: usize, u: &mut [&mut [f64]]| {
            self.turn(
                splitting.kicks[stage] * h,
                minus_w.get(first / 2..).unwrap_or_default(),
                u[0],
            );
        };
        phases.step(step, kick, halves(y), halves_mut(next));
        true
    }

    fn is_exact(&self) -> bool {
        self.potential.degree() == Some(0)
            && self.linear.coefficients.lower.is_empty()
            && self.grid().halo.is_none()
    }

    fn spectral_tail(&self, y: &[f64]) -> f64 {
        self.grid().tail_of_amplitude(y)
    }
}
