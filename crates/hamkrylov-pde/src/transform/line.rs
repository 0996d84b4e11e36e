//! The transform that diagonalises second differences along one axis, on complex lines.

use crate::axis::{Axis, Boundary};
use hamkrylov_core::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

/// Fourier's for a ring; the first sine transform between Dirichlet walls; and the second cosine
/// transform between Neumann walls, by Makhoul's reordering. None is normalised.
pub(super) struct Line {
    pub points: usize,
    boundary: Boundary,
    forward: Arc<dyn Fft<f64>>,
    backward: Arc<dyn Fft<f64>>,
    /// `exp(-iπk/2n)`, for the cosine transform.
    twiddles: Vec<Complex64>,
}

impl Line {
    pub fn new(
        &Axis {
            points, boundary, ..
        }: &Axis,
    ) -> Self {
        let (mut planner, len) = (
            FftPlanner::new(),
            if boundary == Boundary::Dirichlet {
                2 * points + 2
            } else {
                points
            },
        );
        let twiddles = (0..points)
            .filter(|_| boundary == Boundary::Neumann)
            .map(|k| Complex64::cis(-FRAC_PI_2 * k as f64 / points as f64));
        Self {
            points,
            boundary,
            forward: planner.plan_fft_forward(len),
            backward: planner.plan_fft_inverse(len),
            twiddles: twiddles.collect(),
        }
    }

    /// The factor that a transform and its inverse leave.
    pub fn gain(&self) -> f64 {
        self.forward.len() as f64
            * if self.boundary == Boundary::Neumann {
                2.0
            } else {
                1.0
            }
    }

    pub fn scratch_len(&self) -> usize {
        self.forward.len()
            + self
                .forward
                .get_inplace_scratch_len()
                .max(self.backward.get_inplace_scratch_len())
    }

    /// Transforms each of some consecutive lines.
    pub fn transform(&self, is_forward: bool, lines: &mut [Complex64], scratch: &mut [Complex64]) {
        let (fft, (work, scratch)) = (
            if is_forward {
                &self.forward
            } else {
                &self.backward
            },
            scratch.split_at_mut(self.forward.len()),
        );
        if self.boundary == Boundary::Periodic {
            return fft.process_with_scratch(lines, scratch);
        }
        let n = self.points;
        // Even points run up, and odd ones back down.
        let place = |j: usize| {
            if j.is_multiple_of(2) {
                j / 2
            } else {
                n - 1 - j / 2
            }
        };
        for line in lines.chunks_mut(n) {
            match (self.boundary, is_forward) {
                (Boundary::Dirichlet, _) => {
                    (work[0], work[n + 1]) = (Complex64::ZERO, Complex64::ZERO);
                    line.iter()
                        .enumerate()
                        .for_each(|(j, &x)| (work[j + 1], work[2 * n + 1 - j]) = (x, -x));
                    fft.process_with_scratch(work, scratch);
                    line.copy_from_slice(&work[1..=n]);
                }
                (_, true) => {
                    line.iter()
                        .enumerate()
                        .for_each(|(j, &x)| work[place(j)] = x);
                    fft.process_with_scratch(work, scratch);
                    for (k, (x, w)) in line.iter_mut().zip(&self.twiddles).enumerate() {
                        *x = w * work[k] + w.conj() * work[if k == 0 { 0 } else { n - k }];
                    }
                }
                (_, false) => {
                    work[0] = line[0];
                    (1..n).for_each(|k| {
                        work[k] = self.twiddles[k].conj() * (line[k] - Complex64::I * line[n - k])
                    });
                    fft.process_with_scratch(work, scratch);
                    line.iter_mut()
                        .enumerate()
                        .for_each(|(j, x)| *x = work[place(j)]);
                }
            }
        }
    }
}
