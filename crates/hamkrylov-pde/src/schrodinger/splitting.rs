//! A Schrödinger equation's part in a splitting method.

use super::system::Schrodinger;
use crate::flows::{Phases, recall};
use crate::laplacian::ZEROS;
use crate::potential::{Pointwise, pointwise};
use crate::rows::Coefficients;
use crate::sine::{SMALL_ANGLE, cos_sin, small_cos_sin};
use hamkrylov_core::Operator;
use hamkrylov_core::internal::{
    Arithmetic, Flows, Memory, SplitStep, halves_mut, map_blocks, mix, norm, vectorized_with,
};

/// Points whose phases are turned at once.
const CHUNK: usize = 256;

impl Schrodinger {
    /// The exact flow of all but the Laplacian, on the values from the index `first` on.
    fn turn(&self, duration: f64, first: usize, [q, p]: [&mut [f64]; 2]) {
        let (Coefficients { shift, lower, .. }, mut angles) =
            (&self.linear.coefficients, [0.0; CHUNK]);
        let chunks = q
            .chunks_mut(CHUNK)
            .zip(p.chunks_mut(CHUNK))
            .zip((first..).step_by(CHUNK));
        for ((q, p), first) in chunks.filter(|_| duration != 0.0) {
            let (minus_w, shift) = (lower.get(first..first + q.len()).unwrap_or(&ZEROS), *shift);
            let is_small = pointwise!(self.potential, |v| {
                let mut is_small = true;
                for ((angle, minus_w), (q, p)) in
                    angles.iter_mut().zip(minus_w).zip(q.iter().zip(&*p))
                {
                    *angle = duration * (minus_w + shift - 2.0 * v.slope(q * q + p * p));
                    is_small &= angle.abs() <= SMALL_ANGLE;
                }
                is_small
            });
            vectorized_with(
                #[inline(always)]
                |math| match is_small {
                    true => rotate::<true>(math, q, p, &angles),
                    false => rotate::<false>(math, q, p, &angles),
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

    fn kick(&self, _t: f64, [duration, _]: [f64; 2], y: &mut [f64]) {
        map_blocks(y.len() / 2, halves_mut(y), |rows, parts| {
            self.turn(duration, rows.start, parts);
            []
        });
    }

    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool {
        if self.grid().halo.is_none() {
            mix(next, 0.0, [(1.0, y)]);
            let turn = &|duration, first, parts: [&mut [f64]; 2]| self.turn(duration, first, parts);
            recall(memory, self.grid(), Phases::new).step(
                step,
                self.free.coefficients.scale,
                turn,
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

/// `u ← u·exp(i·angle)`.
#[inline(always)]
fn rotate<const SMALL: bool>(math: Arithmetic, q: &mut [f64], p: &mut [f64], angles: &[f64]) {
    for ((q, p), &angle) in q.iter_mut().zip(p).zip(angles) {
        let [less, sin] = if SMALL {
            small_cos_sin(math, angle)
        } else {
            cos_sin(math, angle)
        };
        (*q, *p) = (
            *q + math.fused(less, *q, -sin * *p),
            *p + math.fused(less, *p, sin * *q),
        );
    }
}
