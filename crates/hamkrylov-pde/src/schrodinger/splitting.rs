//! A Schrödinger equation's part in a splitting method.

use super::system::Schrodinger;
use crate::flows::{Phases, recall};
use crate::potential::{Pointwise, pointwise};
use crate::rows::Coefficients;
use crate::sine::{SMALL_ANGLE, sin, small_cos_sin};
use hamkrylov_core::internal::{
    BLOCK, Flows, Memory, SplitStep, halves_mut, map_blocks, norm, vectorized,
};
use hamkrylov_core::{Complex64, Operator};

/// Points whose phases are turned at once.
const CHUNK: usize = 128;

impl Schrodinger {
    /// The exact flow of all but the Laplacian, on the values from the index `first` on.
    fn turn(&self, duration: f64, first: usize, u: &mut [Complex64]) {
        let Coefficients { shift, lower, .. } = &self.linear.coefficients;
        for (u, first) in u
            .chunks_mut(CHUNK)
            .zip((first..).step_by(CHUNK))
            .filter(|_| duration != 0.0)
        {
            let angles = &mut [0.0; CHUNK][..u.len()];
            lower
                .get(first..first + u.len())
                .into_iter()
                .for_each(|minus_w| angles.copy_from_slice(minus_w));
            let mut is_small = true;
            pointwise!(
                self.potential,
                |v| for (angle, u) in angles.iter_mut().zip(&*u) {
                    *angle = duration * (*angle + shift - 2.0 * v.slope(u.norm_sqr()));
                    is_small &= angle.abs() <= SMALL_ANGLE;
                }
            );
            vectorized(
                #[inline(always)]
                || match is_small {
                    true => rotate(u, angles, small_cos_sin),
                    false => rotate(
                        u,
                        angles,
                        #[inline(always)]
                        |angle| [-2.0 * sin(0.5 * angle).powi(2), sin(angle)],
                    ),
                },
            );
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

    fn kick(&self, _t: f64, duration: f64, y: &mut [f64]) {
        map_blocks(y.len() / 2, halves_mut(y), |rows, [q, p]| {
            let u = &mut [Complex64::ZERO; BLOCK][..rows.len()];
            u.iter_mut()
                .zip(q.iter().zip(&*p))
                .for_each(|(u, (&q, &p))| *u = Complex64::new(q, p));
            self.turn(duration, rows.start, u);
            u.iter()
                .zip(q.iter_mut().zip(p))
                .for_each(|(u, (q, p))| (*q, *p) = (u.re, u.im));
            []
        });
    }

    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool {
        if self.grid().halo.is_none() {
            let turn = |duration, first, u: &mut [Complex64]| self.turn(duration, first, u);
            recall(memory, self.grid(), Phases::new).step(
                step,
                self.free.coefficients.scale,
                turn,
                y,
                next,
            );
        }
        self.grid().halo.is_none()
    }

    fn is_exact(&self) -> bool {
        self.potential.degree() == Some(0)
            && self.linear.coefficients.lower.is_empty()
            && self.grid().halo.is_none()
    }

    fn spectral_tail(&self, y: &[f64]) -> f64 {
        let size = |y: &[f64]| norm(self.grid().reduction(), y);
        self.grid().short_waves(y, size) / size(y).max(f64::MIN_POSITIVE)
    }
}

/// `u ← u·exp(i·angle)`, given `[cos - 1, sin]`.
#[inline(always)]
fn rotate(u: &mut [Complex64], angles: &[f64], parts: impl Fn(f64) -> [f64; 2]) {
    for (u, &angle) in u.iter_mut().zip(angles) {
        let [less, sin] = parts(angle);
        *u += *u * Complex64::new(less, sin);
    }
}
