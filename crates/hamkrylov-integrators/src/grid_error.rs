//! Adds up the error that a grid causes in the course of a run.

use crate::companion::may_grow;
use crate::warnings::ACCURACY;
use crate::{Position, Run};
use hamkrylov_core::internal::{Dynamics, Resolution, norm};

/// A run warns of this error.
const LARGE_ERROR: f64 = 1e-2;
/// Two states of one size are no further apart than this.
const LARGEST_ERROR: f64 = 2.0;
/// The state is sampled every so many steps.
const SAMPLE_INTERVAL: u64 = 256;
/// Before that, it is sampled whenever the steps have doubled, from so many on.
const FIRST_SAMPLE: u64 = 32;

/// What the samples of a run have shown so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct GridRecord {
    /// The relative error at the last sample.
    pub error: f64,
    /// The time from the start of the run to that sample.
    pub elapsed: f64,
    /// The largest norm of a sampled state.
    pub peak: f64,
}

/// Samples the states of one sitting of a run.
pub(crate) struct GridWatch<'a> {
    dynamics: &'a Dynamics<'a>,
    grid: &'a dyn Resolution,
    t_start: f64,
    /// Whether a warning has to wait for the end.
    is_muted: bool,
    has_warned: bool,
}

impl<'a> GridWatch<'a> {
    /// `None` for a system without a grid, or for a lattice.
    pub fn new(run: &Run, dynamics: &'a Dynamics<'a>, is_muted: bool) -> Option<Self> {
        dynamics.resolution.map(|grid| Self {
            dynamics,
            grid,
            t_start: run.t_start,
            is_muted,
            has_warned: false,
        })
    }

    /// Brings the record of `position` up to date if a sample is due. The samples depend on the
    /// number of steps alone, so a resumed run takes the same ones.
    pub fn observe(&mut self, position: &mut Position, y: &[f64]) {
        let steps = position.steps;
        let is_due = steps.is_multiple_of(SAMPLE_INTERVAL)
            || steps >= FIRST_SAMPLE && steps.is_power_of_two();
        if !is_due {
            return;
        }
        position.grid = self.sample(position, y);
        if !may_grow(self.dynamics) {
            self.warn(position.time, position.grid.error);
        }
    }

    /// The error of the last state. It leaves the record alone, since the run may be resumed.
    pub fn finish(mut self, position: &Position, y: &[f64], is_muted: bool) -> f64 {
        self.is_muted = is_muted;
        let error = self.sample(position, y).error;
        self.warn(position.time, error);
        error
    }

    fn sample(&self, position: &Position, y: &[f64]) -> GridRecord {
        let (before, elapsed) = (position.grid, (position.time - self.t_start).abs());
        let size = norm(self.dynamics.reduction(), y);
        let is_sampled = before.peak > 0.0 && elapsed == before.elapsed;
        if is_sampled || !size.is_normal() {
            return GridRecord { elapsed, ..before };
        }
        let peak = before.peak.max(size);
        if position.steps == 0 {
            let error = (self.grid.initial_error(y) / size).min(LARGEST_ERROR);
            return GridRecord {
                error,
                elapsed,
                peak,
            };
        }
        let inherited = match may_grow(self.dynamics) {
            true => before.error * before.peak / peak,
            false => before.error,
        };
        let growth = self.grid.error_growth(position.time, y);
        // A wave that has lost its phase adds no more, unless it has only arisen since the last sample.
        let of_old_waves = (growth(elapsed) - growth(before.elapsed)) / size;
        let of_new_waves = growth(elapsed - before.elapsed) / size;
        let error = (inherited + of_old_waves).max(of_new_waves);
        GridRecord {
            error: error.clamp(0.0, LARGEST_ERROR),
            elapsed,
            peak,
        }
    }

    fn warn(&mut self, t: f64, error: f64) {
        if self.is_muted || error < LARGE_ERROR || std::mem::replace(&mut self.has_warned, true) {
            return;
        }
        log::warn!(
            target: ACCURACY,
            "the grid does not resolve the solution: by t = {t:.6} it has caused an error of about {error:.1e}; \
             provided that the steps are short enough, {}, or set `lattice: true` if the points are the model",
            self.grid.remedy()
        );
    }
}
