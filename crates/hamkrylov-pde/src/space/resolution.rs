//! How much of a field lies in waves too short for its grid.

use crate::space::axis::Derivatives;
use crate::space::grid::Grid;
use hamkrylov_core::internal::{dot, halves, mix, norm, sum};

/// A field whose squared differences are below this share of its square is flat, but for round-off.
const FLAT: f64 = 1e-20;

impl Grid {
    /// In the norm of the energy at this squared speed, which weighs `q` against `p` in any units.
    pub(crate) fn tail_of_wave(&self, scale: f64, y: &[f64]) -> f64 {
        let energy = |y: &[f64], floor: f64| {
            let [q, p] = halves(y);
            let of_component = |q: &[f64]| floor * dot(q, q) + self.squared_gradient(q);
            sum(
                self.reduction(),
                [dot(p, p) + scale * q.chunks(self.len()).map(of_component).sum::<f64>()],
            )[0]
        };
        let whole = energy(y, FLAT * self.stiffness());
        (self.short_waves(y, |tail| energy(tail, 0.0)) / whole.max(f64::MIN_POSITIVE)).sqrt()
    }

    pub(crate) fn tail_of_amplitude(&self, y: &[f64]) -> f64 {
        let size = |y: &[f64]| norm(self.reduction(), y);
        self.short_waves(y, size) / size(y).max(f64::MIN_POSITIVE)
    }

    /// The largest `size` of the state's short waves along any axis.
    ///
    /// Each second difference scales a mode of angle `θ` by `sin²(θ/2)`. That needs no transform,
    /// so it serves on ranks. Better derivatives bear shorter waves, and get a sharper filter.
    fn short_waves(&self, y: &[f64], size: impl Fn(&[f64]) -> f64) -> f64 {
        let passes = match self.derivatives() {
            Derivatives::Second => 4,
            Derivatives::Spectral => 16,
            _ => 8,
        };
        let (mut filtered, mut next) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        let along = |axis| {
            mix(&mut filtered, 0.0, [(1.0, y)]);
            for _ in 0..passes {
                for (x, out) in filtered.chunks(self.len()).zip(next.chunks_mut(self.len())) {
                    self.second_difference(axis, x, 0.25, out);
                }
                std::mem::swap(&mut filtered, &mut next);
            }
            size(&filtered)
        };
        (0..self.axes().len()).map(along).fold(0.0, f64::max)
    }
}
