//! Transforms along the axes of a grid, which diagonalise its Laplacian.

mod bundle;
mod complex_points;
mod fold;
mod fourier;
mod half_spectrum;
mod hankel;
mod layout;
mod line;
mod modes;
mod ring;
mod rows;
mod sweep;
mod transpose;

pub(crate) use bundle::{Factors, lanes, multiply};
pub(crate) use complex_points::{ComplexPoints, MAX_VALUES};
pub(crate) use half_spectrum::{HalfSpectrum, RingOrder};
pub(crate) use layout::once_a_point;
pub(crate) use sweep::{Batch, MAX_FIELDS, Sheets};
pub(crate) use transpose::MAX_LANES;

use crate::space::axis::{Axis, Boundary};
use fold::Fold;
use hamkrylov_core::internal::{Column, Shared};
use layout::Layout;
use line::Line;
use rows::Rows;

/// Works on the same part of every field, given the place of its first value.
pub(crate) type Visit<'a> = dyn Fn(usize, &mut [&mut [f64]]) + Sync + 'a;

/// Takes some fields between their points and their modes, which have an order of their own.
pub(crate) struct Transform {
    pub sheets: Sheets,
    axes: Vec<Axis>,
    fold: Option<Fold>,
    /// Those of [`Layout::signs`], once they are needed.
    signs: Option<Column>,
}

impl std::fmt::Debug for Transform {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Transform").finish_non_exhaustive()
    }
}

impl Transform {
    /// For so many real or complex fields.
    pub fn new(axes: &[Axis], is_complex: bool, count: usize) -> Self {
        // A radius cannot be folded, so it becomes a sheet of one row.
        let (mut axes, is_only_axis) = (axes.to_vec(), axes.len() == 1);
        if is_only_axis && axes[0].is_radial() {
            axes.push(Axis::new(1, 0.0, 1.0, Boundary::Periodic));
        }
        let (fold, sheets) = if let [axis] = &axes[..] {
            let (fold, sheets) = Fold::new(axis, is_complex, count);
            (Some(fold), sheets)
        } else {
            let layout = Layout::new(
                &axes,
                [0, 1, 2].map(|k| axes.get(k).map_or(1, |axis| axis.points)),
                is_complex,
            );
            let lines = axes
                .iter()
                .map(|axis| Line::new(axis, !is_complex, is_only_axis));
            (
                None,
                Sheets::new(layout, lines.collect(), Rows::all(layout), count),
            )
        };
        Self {
            sheets,
            axes,
            fold,
            signs: None,
        }
    }

    /// A value for each point of the grid, in the order in which visits meet the points.
    pub fn arrange(&self, values: &[f64]) -> Column {
        self.sheets.layout.table(values)
    }

    /// What makes up for the gain of a transform and its inverse.
    pub fn norm(&self) -> f64 {
        self.sheets
            .lines
            .iter()
            .map(Line::gain)
            .product::<f64>()
            .recip()
    }

    /// Whether both registers of a point belong to one mode.
    pub fn has_complex_modes(&self) -> bool {
        self.fold.is_some() || self.sheets.layout.is_complex
    }

    /// The angle of each mode along one of several axes, in the order of its line.
    pub fn angles(&self, axis: usize) -> Vec<f64> {
        self.sheets.lines[axis].angles(&self.axes[axis]).collect()
    }

    /// For each value among the modes, a function of how far it turns from point to point along each
    /// axis. That must be even unless the field is complex and the axis periodic.
    pub fn symbol(&self, mut of_angles: impl FnMut([f64; 3]) -> f64) -> Column {
        let (lanes, [width, height, _]) = (lanes(), self.sheets.layout.shape);
        let angles = [0, 1, 2].map(|k| {
            if k < self.axes.len() && self.fold.is_none() {
                self.angles(k)
            } else {
                vec![0.0]
            }
        });
        let rows = if self.has_complex_modes() {
            lanes
        } else {
            2 * lanes
        };
        let mut symbol = Column::zeros(self.mode_values());
        for (index, point) in symbol.chunks_mut(2 * lanes).enumerate() {
            for (at, value) in point[..rows].iter_mut().enumerate() {
                let row = self.sheets.rows.line(index / width, at);
                *value = of_angles(match &self.fold {
                    Some(fold) => [
                        fold.angle(&self.sheets.lines[0], row, index % width),
                        0.0,
                        0.0,
                    ],
                    None => [
                        angles[0][index % width],
                        angles[1][row % height],
                        angles[2][row / height],
                    ],
                });
            }
            point.copy_within(..2 * lanes - rows, rows);
        }
        symbol
    }

    /// For each value among the bundles along one of several axes of complex fields: a function of
    /// its mode's angle, and of what `field` has on its line. It spoils the fields.
    pub fn symbol_along(
        &mut self,
        axis: usize,
        field: &[f64],
        of_both: impl Fn(f64, f64) -> f64 + Sync,
    ) -> Column {
        let angles = self.angles(axis);
        let point = 2 * lanes();
        let fields = field.repeat(self.sheets.count);
        let mut symbol = Column::zeros(
            self.sheets
                .layout
                .len()
                .max(self.sheets.bundles(axis) * angles.len() * point),
        );
        let shared = Shared::new(&mut symbol);
        self.sheets.load([&fields; 2]);
        self.sheets.sweep(axis, [true, false], &|batch| {
            // SAFETY: each batch has places of its own.
            let out = unsafe { shared.write(batch.first..batch.first + batch.fields[0].len()) };
            for (at, (out, value)) in out.iter_mut().zip(&*batch.fields[0]).enumerate() {
                *out = of_both(angles[at / point % angles.len()], *value);
            }
        });
        symbol
    }

    /// What makes up for the gain of a transform along one axis, and its inverse.
    pub fn norm_along(&self, axis: usize) -> f64 {
        self.sheets.lines[axis].gain().recip()
    }

    /// Visits the values at the points, in their [`Layout`]. They come from the modes that
    /// [`at_modes`](Self::at_modes) has left, or else are as loaded. Then they may set out for the modes.
    pub fn at_points(&mut self, [from_modes, to_modes]: [bool; 2], visit: &Visit<'_>) {
        let is_deep = self.axes.len() == 3;
        if is_deep && from_modes {
            self.sheets
                .sweep(2, [true; 2], &|batch| batch.transform(false));
        }
        self.sheets.sweep(1, [true; 2], &|batch| {
            if from_modes {
                batch.transform(false);
            }
            visit(batch.first, batch.fields);
            if to_modes {
                batch.transform(true);
            }
        });
        if is_deep && to_modes {
            self.sheets
                .sweep(2, [true; 2], &|batch| batch.transform(true));
        }
    }

    /// Takes real fields from their modes to their points, lets `visit` change them, and takes them
    /// back. Between Dirichlet walls the mirror image of a field is shown with the field's own sign.
    pub fn map_real_points(&mut self, visit: &Visit<'_>) {
        let signs = (self.signs.take()).unwrap_or_else(|| self.sheets.layout.signs());
        let reflect = |first: usize, fields: &mut [&mut [f64]]| {
            for field in fields.iter_mut().filter(|_| !signs.is_empty()) {
                for (x, &sign) in field.iter_mut().zip(&signs[first..]) {
                    *x = if sign == 0.0 { 0.0 } else { sign * *x };
                }
            }
        };
        self.at_points([true; 2], &|first, fields| {
            reflect(first, fields);
            visit(first, fields);
            reflect(first, fields);
        });
        self.signs = Some(signs);
    }

    /// Visits the modes, which may come from the points, and may set out for them.
    pub fn at_modes(&mut self, [from_points, to_points]: [bool; 2], visit: &Visit<'_>) {
        self.sheets.sweep(0, [from_points, to_points], &|batch| {
            if from_points {
                batch.transform(true);
            }
            visit(batch.first, batch.fields);
            if to_points {
                batch.transform(false);
            }
        });
    }

    /// Loads the fields, and sets out for the modes.
    pub fn enter(&mut self, parts: [&[f64]; 2]) {
        self.sheets.load(parts);
        self.at_points([false, true], &|_, _| ());
    }

    /// Arrives from the modes, and stores the fields.
    pub fn leave(&mut self, parts: [&mut [f64]; 2]) {
        self.at_points([true, false], &|_, _| ());
        self.sheets.store(parts);
    }

    /// Multiplies each value among the modes by its factor, which includes the [`norm`](Self::norm).
    pub fn scale_modes(&mut self, factors: &[f64]) {
        self.at_modes([true; 2], &|first, fields| scale(fields, &factors[first..]));
    }

    /// The same, from the order of the grid and back.
    pub fn filter(&mut self, parts: [&mut [f64]; 2], factors: &[f64]) {
        self.enter([parts[0], parts[1]]);
        self.scale_modes(factors);
        self.leave(parts);
    }

    /// The same along one of several axes, from one place to another.
    pub fn filter_along(
        &mut self,
        axis: usize,
        parts: [&[f64]; 2],
        out: [&mut [f64]; 2],
        factors: &[f64],
    ) {
        self.sheets.load(parts);
        self.sheets.sweep(axis, [true; 2], &|batch| {
            batch.transform(true);
            scale(batch.fields, &factors[batch.first..]);
            batch.transform(false);
        });
        self.sheets.store(out);
    }
}

fn scale(fields: &mut [&mut [f64]], factors: &[f64]) {
    for modes in fields {
        for (mode, factor) in modes.iter_mut().zip(factors) {
            *mode *= factor;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Grid;
    use hamkrylov_core::internal::noise;

    #[test]
    fn the_symbol_between_two_transforms_is_the_laplacian() {
        let lines = (1..=70)
            .chain([128, 130, 131, 256, 343, 400, 500, 1009, 2 * 131 * 137, 8192])
            .map(|n| vec![n]);
        let others = [
            vec![1, 1],
            vec![3, 131],
            vec![130, 17],
            vec![64, 49],
            vec![16, 2, 35],
            vec![9, 20, 11],
        ];
        for (case, shape) in lines
            .chain(others)
            .flat_map(|shape| [0, 1, 2, 3, 4].map(|case| (case, shape.clone())))
        {
            let axis = |(k, &n): (usize, &usize)| {
                let [lower, upper] = [[0, 0], [1, 1], [2, 2], [1, 2], [2, 1]][(case + k) % 5];
                Axis::new(n, 0.0, n as f64, Boundary::ALL[lower])
                    .with_upper_boundary(Boundary::ALL[upper])
            };
            let axes = Vec::from_iter(shape.iter().enumerate().map(axis));
            let grid = Grid::new(&axes).unwrap();
            for (parts, count) in [(1, 1), (2, 1), (1 + case % 2, 2)] {
                let mut transform = Transform::new(&axes, parts == 2, count);
                let x = Vec::from_iter((0..count * parts * grid.len()).map(|i| noise(1, i)));
                let symbol = transform.symbol(|angles| transform.norm() * grid.symbol(angles));
                let mut y = x.clone();
                transform.filter(y.split_at_mut(count * grid.len()).into(), &symbol);
                for (x, y) in x.chunks(grid.len()).zip(y.chunks_mut(grid.len())) {
                    for (i, j, a) in grid.laplacian_entries() {
                        y[i] -= a * x[j];
                    }
                }
                assert!(y.iter().all(|gap| gap.abs() < 1e-13), "{axes:?}, {parts}");
            }
        }
    }
}
