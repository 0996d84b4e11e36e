//! Transforms along the axes of a grid, which diagonalise its Laplacian.

mod bundle;
mod fold;
mod fourier;
mod line;
mod places;
mod sweep;
mod transpose;

pub(crate) use bundle::{Factors, lanes, multiply};
pub(crate) use sweep::Sweep;

use crate::axis::Axis;
use fold::Fold;
use hamkrylov_core::internal::Column;

/// The modes of a field, in an order of its own and with some padding.
pub(crate) struct Transform {
    axes: Vec<Axis>,
    /// It comes last, and its bundles are the modes.
    rows: Sweep,
    columns: Vec<Sweep>,
    fold: Option<Fold>,
}

impl std::fmt::Debug for Transform {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Transform").finish_non_exhaustive()
    }
}

impl Transform {
    pub fn of_real(axes: &[Axis]) -> Self {
        if let [axis] = axes {
            return Self::folded(axis, false);
        }
        let columns = (1..axes.len())
            .map(|axis| Sweep::along(axes, axis, false))
            .collect();
        Self {
            axes: axes.into(),
            rows: Sweep::along(axes, 0, false),
            columns,
            fold: None,
        }
    }

    /// For a grid of one axis. A complex field is its real parts and then its imaginary ones.
    pub fn folded(axis: &Axis, is_complex: bool) -> Self {
        let (fold, [columns, rows]) = Fold::new(axis, is_complex);
        Self {
            axes: vec![*axis],
            rows,
            columns: vec![columns],
            fold: Some(fold),
        }
    }

    /// What makes up for the gain of a transform and its inverse.
    pub fn norm(&self) -> f64 {
        self.columns
            .iter()
            .fold(self.rows.line.gain(), |gain, sweep| {
                gain * sweep.line.gain()
            })
            .recip()
    }

    /// 2 if the modes are complex, so that each pair of registers has one symbol, and else 1.
    pub fn parts(&self) -> usize {
        1 + usize::from(self.fold.is_some())
    }

    /// For each mode, the sum over the axes of a function of its angle.
    pub fn symbol(&self, along: impl Fn(&Axis, f64) -> f64) -> Column {
        let (lanes, line) = (lanes(), &self.rows.line);
        let mut symbol = Column::zeros(self.rows.places.bundles() * self.rows.bundle_len());
        let bundles = symbol.chunks_mut(self.rows.bundle_len()).enumerate();
        let points = bundles.flat_map(|(index, bundle)| {
            bundle
                .chunks_mut(2 * lanes)
                .enumerate()
                .map(move |(place, point)| (index, place, point))
        });
        if let Some(fold) = &self.fold {
            for (index, place, point) in points {
                for lane in 0..lanes {
                    point[lane] = fold
                        .angle(line, index * lanes + lane, place)
                        .map_or(0.0, |angle| along(&self.axes[0], angle));
                    point[lanes + lane] = point[lane];
                }
            }
            return symbol;
        }
        let of_axis = |sweep: &Sweep, axis: &Axis| {
            Vec::from_iter(sweep.line.angles(axis).map(|angle| along(axis, angle)))
        };
        let mut of_rows = vec![0.0];
        for (sweep, axis) in self.columns.iter().zip(&self.axes[1..]) {
            of_rows = of_axis(sweep, axis)
                .iter()
                .flat_map(|own| of_rows.iter().map(move |rest| own + rest))
                .collect();
        }
        // The padding shares its round-off with true modes, and must not outgrow them.
        of_rows.resize(of_rows.len().next_multiple_of(2 * lanes), of_rows[0]);
        let first = of_axis(&self.rows, &self.axes[0]);
        for (index, place, point) in points {
            for (value, rest) in point.iter_mut().zip(&of_rows[index * 2 * lanes..]) {
                *value = first[place] + rest;
            }
        }
        symbol
    }

    /// Calls `visit` with some modes at a time, and their first index. They come from the field if it
    /// `reads`, which spoils the field, and what it leaves of them goes there if it `writes`.
    pub fn filter(
        &mut self,
        field: &mut [f64],
        [reads, writes]: [bool; 2],
        visit: &(dyn Fn(usize, &mut [f64]) + Sync),
    ) {
        let Self {
            rows,
            columns,
            fold,
            ..
        } = self;
        let mut work = |field: &mut [f64], twiddles: &[f64]| {
            for sweep in columns.iter_mut().rev().filter(|_| reads) {
                sweep.transform(true, field);
            }
            rows.run(
                field,
                [reads, writes],
                |_, _| (),
                |line, index, bundle, scratch| {
                    let first = index * bundle.len();
                    let twiddles = twiddles.get(first..).unwrap_or_default();
                    if reads {
                        multiply(bundle, Factors::Own(twiddles));
                        line.transform(true, bundle, scratch);
                    }
                    visit(first, bundle);
                    if writes {
                        line.transform(false, bundle, scratch);
                        multiply(bundle, Factors::Conjugate(twiddles));
                    }
                },
            );
            for sweep in columns.iter_mut().filter(|_| writes) {
                sweep.transform(false, field);
            }
        };
        match fold {
            Some(fold) => fold.on_ring(field, [reads, writes], work),
            None => work(field, &[]),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Boundary, Derivatives, Grid};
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
            .flat_map(|shape| [0, 1, 2].map(|case| (case, shape.clone())))
        {
            let axis = |(k, &n): (usize, &usize)| {
                Axis::new(n, 0.0, n as f64, Boundary::ALL[(case + k) % 3])
            };
            let axes = Vec::from_iter(shape.iter().enumerate().map(axis));
            let grid = Grid::new(&axes).unwrap();
            let complex = (axes.len() == 1).then(|| (Transform::folded(&axes[0], true), 2));
            for (mut transform, parts) in
                complex.into_iter().chain([(Transform::of_real(&axes), 1)])
            {
                let x = Vec::from_iter((0..parts * grid.len()).map(|i| noise(1, i)));
                let (symbol, norm) = (
                    transform.symbol(|axis, angle| Derivatives::Second.symbol(axis, angle)),
                    transform.norm(),
                );
                let mut y = x.clone();
                transform.filter(&mut y, [true; 2], &|first, modes| {
                    modes
                        .iter_mut()
                        .zip(&symbol[first..])
                        .for_each(|(mode, lambda)| *mode *= norm * lambda)
                });
                for (x, y) in x.chunks(grid.len()).zip(y.chunks_mut(grid.len())) {
                    grid.laplacian_entries()
                        .into_iter()
                        .for_each(|(i, j, a)| y[i] -= a * x[j]);
                }
                assert!(y.iter().all(|gap| gap.abs() < 1e-13), "{axes:?}, {parts}");
            }
        }
    }
}
