//! The energy balance of a system that is driven or damped.

use hamkrylov_core::System;
use hamkrylov_core::internal::{Column, mix};

/// The trajectory's names for [`Balance::columns`].
pub const BALANCE_COLUMNS: [&str; 3] = ["work", "energy_lost", "balance_defect"];
/// Rates are differentiated over this share of a step.
const INTERVAL: f64 = 1e-4;

/// Where the energy has come from since the start, and where it has gone.
///
/// Both are integrated over the steps at order 4, apart from the energy itself. A load that jumps
/// does work that this misses.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Balance {
    /// `∫ ∂E/∂t dt`.
    pub work: f64,
    /// What the damping has taken.
    pub lost: f64,
    /// The largest `|E(t) - E(0) - work + lost|` so far.
    pub(crate) worst: f64,
    /// The largest of the energy, the work and the loss so far.
    pub(crate) scale: f64,
}

impl Balance {
    /// The largest defect so far, relative to the largest of the energy, the work and the loss.
    pub fn max_defect(&self) -> f64 {
        if self.worst == 0.0 {
            0.0
        } else {
            self.worst / self.scale
        }
    }

    /// The work, the loss, and the defect after this gain of energy.
    #[doc(hidden)]
    pub fn columns(&self, gain: f64) -> [f64; 3] {
        [self.work, self.lost, gain - self.work + self.lost]
    }

    /// By the trapezoidal rule with its end corrections.
    pub(crate) fn advance(
        &mut self,
        h: f64,
        [start, end]: [Rates; 2],
        [initial, energy]: [f64; 2],
    ) {
        let integral = |k: usize| {
            0.5 * h * (start.values[k] + end.values[k])
                + h * h / 12.0 * (start.slopes[k] - end.slopes[k])
        };
        (self.work, self.lost) = (self.work + integral(0), self.lost + integral(1));
        self.worst = [self.worst, self.columns(energy - initial)[2].abs()]
            .into_iter()
            .max_by(f64::total_cmp)
            .unwrap_or(0.0);
        self.scale = [initial, energy, self.work, self.lost]
            .map(f64::abs)
            .into_iter()
            .fold(self.scale, f64::max);
    }
}

/// The rates of work and of loss, and how fast they change along the solution.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rates {
    values: [f64; 2],
    slopes: [f64; 2],
}

impl Rates {
    /// At a state from which a step of `h` is to come.
    pub fn at(
        system: &dyn System,
        (t, h): (f64, f64),
        y: &[f64],
        [field, moved]: &mut [Column; 2],
    ) -> Self {
        let interval = (t + (INTERVAL * h.abs()).max(4.0 * f64::EPSILON * t.abs())) - t;
        system.field(t, y, field.fit(y.len()));
        let [before, after] = [-interval, interval].map(|shift| {
            mix(moved.fit(y.len()), 0.0, [(1.0, y), (shift, field)]);
            system.power(t + shift, interval, moved)
        });
        Self {
            values: [0, 1].map(|k| 0.5 * (before[k] + after[k])),
            slopes: [0, 1].map(|k| 0.5 * (after[k] - before[k]) / interval),
        }
    }
}
