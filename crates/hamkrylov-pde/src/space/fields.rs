//! A grid's Laplacian, on fields and as entries.

use crate::space::axis::Boundary;
use crate::space::grid::Grid;
use crate::space::laplacian::{Direction, Fields};
use hamkrylov_core::internal::{Sink, Source, map_blocks, store};
use pulp::Simd;
use std::ops::Range;

/// Some rows of a multiple of a field's Laplacian.
struct Scaled<'a>(&'a Fields<'a, 1>, Range<usize>, f64);

impl Source<1> for Scaled<'_> {
    #[inline(always)]
    fn feed<S: Simd>(self, simd: S, sink: &mut impl Sink<S, 1>) {
        let Self(field, rows, scale) = self;
        field.laplace(
            simd,
            rows,
            scale,
            #[inline(always)]
            |tile, x, y| sink.take(tile, x, y),
        );
    }
}

impl Grid {
    /// This rank's share of `-xᵀΔx`.
    pub(crate) fn squared_gradient(&self, x: &[f64]) -> f64 {
        self.with_fields([x], |field| {
            map_blocks(x.len(), [], |rows, []| [field.squared_gradient(rows)])[0]
        })
    }

    /// Calls `visit` with one or two fields whose neighbours are up to date.
    #[inline]
    pub(crate) fn with_fields<const N: usize, R>(
        &self,
        values: [&[f64]; N],
        visit: impl FnOnce(Fields<'_, N>) -> R,
    ) -> R {
        let Some(wide) = &self.wide else {
            return self.with_neighbours(&self.directions, values, visit);
        };
        let difference =
            |axis, x: &[f64], scale, out: &mut [f64]| self.second_difference(axis, x, scale, out);
        wide.with_laplacians(self.axes(), values, &difference, |known| {
            let mut fields = Fields::new((&self.directions, self.axes().len()), values, &[None; 2]);
            fields.known = Some(known);
            visit(fields)
        })
    }

    /// `out ← scale·δ²x` along an axis.
    pub(crate) fn second_difference(&self, axis: usize, x: &[f64], scale: f64, out: &mut [f64]) {
        let mut directions = self.directions;
        for (k, direction) in directions.iter_mut().enumerate() {
            direction.weight = f64::from(k == axis);
        }
        self.with_neighbours(&directions, [x], |field| {
            map_blocks(x.len(), [out], |rows, [out]| {
                store(Scaled(&field, rows, scale), [out]);
                []
            })
        });
    }

    #[inline]
    fn with_neighbours<const N: usize, R>(
        &self,
        directions: &[Direction; 3],
        values: [&[f64]; N],
        visit: impl FnOnce(Fields<'_, N>) -> R,
    ) -> R {
        let shape = (directions, self.axes().len());
        match &self.halo {
            Some(halo) => {
                halo.with_ghosts(values, |ghosts| visit(Fields::new(shape, values, ghosts)))
            }
            None => visit(Fields::new(shape, values, &[None; 2])),
        }
    }

    /// The entries of the three-point Laplacian of a whole grid.
    pub(crate) fn laplacian_entries(&self) -> Vec<(usize, usize, f64)> {
        let mut entries = Vec::new();
        for &Direction {
            points,
            stride,
            weight,
            ends,
        } in &self.directions[..self.axes().len()]
        {
            for row in 0..self.len() {
                let at = row / stride % points;
                let sides = [(at > 0, at + points - 1), (at + 1 < points, at + 1)];
                for ((inside, next), boundary) in sides.into_iter().zip(ends) {
                    if inside || boundary == Boundary::Periodic {
                        entries.push((row, row - at * stride + next % points * stride, weight));
                    }
                    if inside || boundary != Boundary::Neumann {
                        entries.push((row, row, -weight));
                    }
                }
            }
        }
        entries
    }
}
