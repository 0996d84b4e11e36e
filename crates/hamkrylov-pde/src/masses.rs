//! The mass `∫|u|²` of each complex field.

use crate::Grid;
use crate::space::transform::MAX_FIELDS;
use hamkrylov_core::internal::{halves, mix};

const NUMBERED: [&str; MAX_FIELDS] = [
    "mass1", "mass2", "mass3", "mass4", "mass5", "mass6", "mass7", "mass8",
];

/// Those of so many components, which may be none.
#[derive(Clone, Copy, Default)]
pub(crate) struct Masses(pub usize);

impl Masses {
    pub fn names(self) -> &'static [&'static str] {
        match self.0 {
            1 => &["mass"],
            count => &NUMBERED[..count],
        }
    }

    /// Overwrites `out` with this rank's share of each.
    pub fn write(self, grid: &Grid, y: &[f64], out: &mut [f64]) {
        let [q, p] = halves(y).map(|half| half.chunks(grid.len()));
        for (mass, (q, p)) in out.iter_mut().zip(q.zip(p)).take(self.0) {
            *mass = grid.cell_volume() * (grid.weights.dot(q, q) + grid.weights.dot(p, p));
        }
    }

    /// Overwrites `out` with the gradient of one, divided by the cell volume.
    pub fn gradient(self, index: usize, y: &[f64], out: &mut [f64]) {
        let points = y.len() / (2 * self.0);
        for (field, (out, y)) in out.chunks_mut(points).zip(y.chunks(points)).enumerate() {
            mix(out, 0.0, [(2.0 * f64::from(field % self.0 == index), y)]);
        }
    }
}
