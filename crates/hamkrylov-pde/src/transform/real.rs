//! The transform of a real field along the first axis. A ring keeps only half of its modes.

use super::line::Line;
use super::{BATCH, WEIGHT};
use crate::axis::{Axis, Boundary};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Shared, in_parallel};
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use std::sync::Arc;

enum Plan {
    Ring(Arc<dyn RealToComplex<f64>>, Arc<dyn ComplexToReal<f64>>),
    Walled(Line),
}

pub(crate) struct RealLines {
    points: usize,
    plan: Plan,
    scratches: Vec<(Vec<f64>, Vec<Complex64>)>,
}

impl RealLines {
    pub fn new(axis: &Axis) -> Self {
        let (points, mut planner) = (axis.points, RealFftPlanner::new());
        let plan = match axis.boundary {
            Boundary::Periodic => Plan::Ring(
                planner.plan_fft_forward(points),
                planner.plan_fft_inverse(points),
            ),
            _ => Plan::Walled(Line::new(axis)),
        };
        Self {
            points,
            plan,
            scratches: Vec::new(),
        }
    }

    /// The modes of a line.
    pub fn modes(&self) -> usize {
        match self.plan {
            Plan::Ring(..) => self.points / 2 + 1,
            Plan::Walled(_) => self.points,
        }
    }

    /// The factor that a transform and its inverse leave.
    pub fn gain(&self) -> f64 {
        match &self.plan {
            Plan::Ring(..) => self.points as f64,
            Plan::Walled(line) => line.gain(),
        }
    }

    /// Calls `visit` with the values of some lines at a time, and their first index. They come from
    /// the spectrum if it `reads`, and what it leaves of them goes there if it `writes`.
    pub fn visit(
        &mut self,
        spectrum: &mut [Complex64],
        [reads, writes]: [bool; 2],
        visit: impl Fn(usize, &mut [f64]) + Sync,
    ) {
        let (plan, points, modes) = (&self.plan, self.points, self.modes());
        let (lines, together, spectrum) = (
            spectrum.len() / modes,
            BATCH.div_ceil(points),
            Shared::new(spectrum),
        );
        let new = || {
            (
                vec![0.0; together.min(lines) * points],
                vec![Complex64::ZERO; plan.scratch_len()],
            )
        };
        in_parallel(
            lines.div_ceil(together),
            WEIGHT * lines * modes,
            (&mut self.scratches, new),
            |(values, scratch), item| {
                let (first, end) = (item * together, lines.min((item + 1) * together));
                // SAFETY: each item has lines of its own.
                let (spectrum, values) = (
                    unsafe { spectrum.write(first * modes..end * modes) },
                    &mut values[..(end - first) * points],
                );
                for (modes, values) in spectrum
                    .chunks_mut(modes)
                    .zip(values.chunks_mut(points))
                    .filter(|_| reads)
                {
                    plan.backward(modes, values, scratch);
                }
                visit(first * points, values);
                for (modes, values) in spectrum
                    .chunks_mut(modes)
                    .zip(values.chunks_mut(points))
                    .filter(|_| writes)
                {
                    plan.forward(values, modes, scratch);
                }
            },
        );
    }
}

impl Plan {
    fn scratch_len(&self) -> usize {
        match self {
            Self::Ring(forward, backward) => {
                forward.get_scratch_len().max(backward.get_scratch_len())
            }
            Self::Walled(line) => line.scratch_len(),
        }
    }

    fn forward(&self, values: &mut [f64], modes: &mut [Complex64], scratch: &mut [Complex64]) {
        match self {
            Self::Ring(forward, _) => forward
                .process_with_scratch(values, modes, scratch)
                .expect("the lengths are the plan's"),
            Self::Walled(line) => {
                modes
                    .iter_mut()
                    .zip(values)
                    .for_each(|(mode, value)| *mode = (*value).into());
                line.transform(true, modes, scratch);
            }
        }
    }

    fn backward(&self, modes: &mut [Complex64], values: &mut [f64], scratch: &mut [Complex64]) {
        match self {
            Self::Ring(_, backward) => {
                // Other axes leave round-off in the parts that a real line lacks.
                modes[0].im = 0.0;
                if values.len().is_multiple_of(2) {
                    modes[values.len() / 2].im = 0.0;
                }
                backward
                    .process_with_scratch(modes, values, scratch)
                    .expect("the lengths are the plan's");
            }
            Self::Walled(line) => {
                line.transform(false, modes, scratch);
                values
                    .iter_mut()
                    .zip(modes)
                    .for_each(|(value, mode)| *value = mode.re);
            }
        }
    }
}
