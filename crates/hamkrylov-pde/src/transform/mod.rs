//! Transforms along the axes of a grid, which diagonalise its Laplacian.

mod line;
mod real;

pub(crate) use real::RealLines;

use crate::axis::Axis;
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Shared, in_parallel, vectorized};
use line::Line;

/// Neighbouring lines that are gathered at once: two cache lines of each row.
const TOGETHER: usize = 8;
/// Consecutive lines are taken in batches of about so many points, which fit the first-level cache.
const BATCH: usize = 1024;
/// A transform costs a point about so many plain passes over a double.
const WEIGHT: usize = 8;

/// What is done along each line.
#[derive(Clone, Copy)]
pub(crate) enum Multiplier<'a> {
    Forward,
    Backward,
    /// Forward, times these factors, and backward.
    Between(&'a [Complex64]),
}

/// All lines of an array along one axis.
pub(crate) struct Lines {
    line: Line,
    /// The distance between the points of a line.
    stride: usize,
    scratches: Vec<Vec<Complex64>>,
}

impl std::fmt::Debug for Lines {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Lines").finish_non_exhaustive()
    }
}

impl Lines {
    pub fn new(axis: &Axis, stride: usize) -> Self {
        Self {
            line: Line::new(axis),
            stride,
            scratches: Vec::new(),
        }
    }

    /// The factor that a transform and its inverse leave.
    pub fn gain(&self) -> f64 {
        self.line.gain()
    }

    pub fn apply(&mut self, data: &mut [Complex64], multiplier: Multiplier<'_>) {
        if self.stride == 1 {
            return self.apply_after(data, multiplier, |_, _| ());
        }
        let Self {
            line,
            stride,
            scratches,
        } = self;
        let (line, stride, size) = (&*line, *stride, WEIGHT * data.len());
        let (points, batches) = (line.points, stride.div_ceil(TOGETHER));
        let (count, data) = (data.len() / (stride * points) * batches, Shared::new(data));
        let new = || vec![Complex64::ZERO; TOGETHER * points + line.scratch_len()];
        in_parallel(count, size, (scratches, new), |scratch, item| {
            let (plane, column) = (item / batches, item % batches * TOGETHER);
            let (first, width) = (
                plane * stride * points + column,
                TOGETHER.min(stride - column),
            );
            let (lines, scratch) = scratch.split_at_mut(width * points);
            // SAFETY: each item has columns of its own, and borrows one row of them at a time.
            let row =
                |j: usize| unsafe { data.write(first + j * stride..first + j * stride + width) };
            for j in 0..points {
                row(j)
                    .iter()
                    .zip(lines[j..].iter_mut().step_by(points))
                    .for_each(|(x, gathered)| *gathered = *x);
            }
            run(line, multiplier, lines, scratch);
            for j in 0..points {
                row(j)
                    .iter_mut()
                    .zip(lines[j..].iter().step_by(points))
                    .for_each(|(x, gathered)| *x = *gathered);
            }
        });
    }

    /// The same along the first axis, where `before` may change each batch, given its first index,
    /// while that is in the cache.
    pub fn apply_after(
        &mut self,
        data: &mut [Complex64],
        multiplier: Multiplier<'_>,
        before: impl Fn(usize, &mut [Complex64]) + Sync,
    ) {
        let (line, len) = (&self.line, data.len());
        let (batch, data) = (BATCH.next_multiple_of(line.points), Shared::new(data));
        let new = || vec![Complex64::ZERO; line.scratch_len()];
        in_parallel(
            len.div_ceil(batch),
            WEIGHT * len,
            (&mut self.scratches, new),
            |scratch, item| {
                // SAFETY: each item has a batch of its own.
                let lines = unsafe { data.write(item * batch..len.min((item + 1) * batch)) };
                before(item * batch, lines);
                run(line, multiplier, lines, scratch);
            },
        );
    }
}

fn run(
    line: &Line,
    multiplier: Multiplier<'_>,
    lines: &mut [Complex64],
    scratch: &mut [Complex64],
) {
    line.transform(!matches!(multiplier, Multiplier::Backward), lines, scratch);
    if let Multiplier::Between(factors) = multiplier {
        vectorized(
            #[inline(always)]
            || {
                for line in lines.chunks_mut(factors.len()) {
                    line.iter_mut()
                        .zip(factors)
                        .for_each(|(x, factor)| *x *= factor);
                }
            },
        );
        line.transform(false, lines, scratch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Boundary, Derivatives};
    use hamkrylov_core::internal::noise;

    #[test]
    fn the_symbol_between_two_transforms_is_the_second_difference() {
        for (&boundary, n) in Boundary::ALL
            .iter()
            .flat_map(|boundary| [1, 2, 7, 12, 101].map(|n| (boundary, n)))
        {
            let axis = Axis::new(n, 0.0, 1.0, boundary);
            let mut lines = Lines::new(&axis, 1);
            let symbol = |mode| {
                Derivatives::Second.symbol(&axis, axis.angle(mode)) * axis.spacing().powi(2)
                    / lines.gain()
            };
            let factors: Vec<Complex64> = (0..n).map(|mode| symbol(mode).into()).collect();
            let x: Vec<Complex64> = (0..n)
                .map(|j| Complex64::new(noise(1, j), noise(2, j)))
                .collect();
            let mut y = x.clone();
            lines.apply(&mut y, Multiplier::Between(&factors));
            let [before, after] = match boundary {
                Boundary::Periodic => [x[n - 1], x[0]],
                Boundary::Dirichlet => [Complex64::ZERO; 2],
                Boundary::Neumann => [x[0], x[n - 1]],
            };
            for (y, x) in y
                .iter()
                .zip([&[before], &x[..], &[after]].concat().windows(3))
            {
                assert!(
                    (y - (x[0] - 2.0 * x[1] + x[2])).norm() < 1e-13,
                    "{boundary}, {n}"
                );
            }
        }
    }
}
