//! The weights of the points in an integral over a grid, in units of its cell volume.

use super::axis::Axis;
use super::{Table, sum_block};
use hamkrylov_core::internal::{dot, map_blocks};

/// They are all 1, unless the grid has a radial axis. Methods take any number of fields in turn.
#[derive(Clone, Debug, Default)]
pub(crate) struct Weights(Table);

impl Weights {
    pub fn new(axes: &[Axis]) -> Self {
        let Some(radial) = axes.iter().position(Axis::is_radial) else {
            return Self::default();
        };
        let points_of = |axes: &[Axis]| axes.iter().map(|axis| axis.points).product::<usize>();
        let (line, stride) = (axes[radial].relative_volumes(), points_of(&axes[..radial]));
        let weights = (0..points_of(axes)).map(|point| line[point / stride % line.len()]);
        Self(Table::new(&Vec::from_iter(weights)))
    }

    pub fn are_uniform(&self) -> bool {
        self.0.is_empty()
    }

    /// One for each point, or none if they are uniform.
    pub fn values(&self) -> &[f64] {
        &self.0
    }

    /// Their sum over so many points, which are all that this rank has.
    pub fn total(&self, points: usize) -> f64 {
        match self.are_uniform() {
            true => points as f64,
            false => self.0.iter().sum(),
        }
    }

    /// Multiplies each value by the weight of its point.
    pub fn apply(&self, fields: &mut [f64]) {
        if !self.are_uniform() {
            (fields.chunks_mut(self.0.len())).for_each(|field| self.apply_from(0, field));
        }
    }

    /// The same for a part of one field, from the point `first` on.
    #[inline]
    pub fn apply_from(&self, first: usize, values: &mut [f64]) {
        let weights = self.0.get(first..).unwrap_or_default();
        (values.iter_mut().zip(weights)).for_each(|(value, weight)| *value *= weight);
    }

    /// This rank's share of `Σ wᵢxᵢyᵢ`.
    pub fn dot(&self, x: &[f64], y: &[f64]) -> f64 {
        if self.are_uniform() {
            return dot(x, y);
        }
        let blocks = x.chunks(self.0.len()).zip(y.chunks(self.0.len()));
        blocks.map(|(x, y)| self.dot_of_field(x, y)).sum()
    }

    fn dot_of_field(&self, x: &[f64], y: &[f64]) -> f64 {
        let [sum] = map_blocks(x.len(), [], |rows, []| {
            [sum_block(rows.len(), |products| {
                let pairs = x[rows.clone()].iter().zip(&y[rows.clone()]);
                (products.iter_mut().zip(pairs)).for_each(|(product, (x, y))| *product = x * y);
                self.apply_from(rows.start, products);
            })]
        });
        sum
    }
}
