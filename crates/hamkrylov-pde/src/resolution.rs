//! How much of a field lies in waves too short for its grid.

use crate::axis::Derivatives;
use crate::grid::Grid;
use hamkrylov_core::internal::{halves, halves_mut, mix};

impl Grid {
    /// The largest `size` of the state's short waves along any axis.
    ///
    /// Each second difference scales a mode of angle `θ` by `sin²(θ/2)`. That needs no transform,
    /// so it serves on ranks. Better derivatives bear shorter waves, and get a sharper filter.
    pub(crate) fn short_waves(&self, y: &[f64], size: impl Fn(&[f64]) -> f64) -> f64 {
        let passes = match self.derivatives() {
            Derivatives::Second => 4,
            Derivatives::Spectral => 16,
            _ => 8,
        };
        let (mut filtered, mut next) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        let along = |axis| {
            mix(&mut filtered, 0.0, [(1.0, y)]);
            for _ in 0..passes {
                for (x, out) in halves(&filtered).into_iter().zip(halves_mut(&mut next)) {
                    self.second_difference(axis, x, 0.25, out);
                }
                std::mem::swap(&mut filtered, &mut next);
            }
            size(&filtered)
        };
        (0..self.axes().len()).map(along).fold(0.0, f64::max)
    }
}
