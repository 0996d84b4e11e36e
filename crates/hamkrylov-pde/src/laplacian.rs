//! The three-point Laplacian in each direction, a block of rows at a time.
//!
//! It is summed from differences of neighbours. Those are exact for a smooth field, so a large
//! mean adds no noise to the energy.

use crate::line::Line;
use crate::{Axis, Boundary, Grid};
use hamkrylov_core::internal::{BLOCK, dot, vectorized};
use std::ops::Range;

static ZEROS: [f64; BLOCK] = [0.0; BLOCK];

/// A field with what it takes to find each point's neighbours.
#[derive(Clone, Copy)]
pub(crate) struct Field<'a> {
    pub values: &'a [f64],
    /// The planes below and above the slab, where another rank holds them.
    ghosts: [Option<&'a [f64]>; 2],
    directions: &'a [Direction; 3],
    dimensions: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Direction {
    pub points: usize,
    stride: usize,
    /// `1/spacing²`.
    weight: f64,
    boundary: Boundary,
}

/// The directions of a grid whose last axis has `planes` local points. Absent ones have one point.
pub(crate) fn directions(axes: &[Axis], planes: usize) -> [Direction; 3] {
    let (mut directions, mut stride) = (
        [Direction {
            points: 1,
            ..Direction::default()
        }; 3],
        1,
    );
    for (k, axis) in axes.iter().enumerate() {
        let points = if k + 1 == axes.len() {
            planes
        } else {
            axis.points
        };
        directions[k] = Direction {
            points,
            stride,
            weight: axis.spacing().powi(-2),
            boundary: axis.boundary,
        };
        stride *= points;
    }
    directions
}

impl<'a> Field<'a> {
    #[inline]
    pub fn new(grid: &'a Grid, values: &'a [f64], ghosts: [Option<&'a [f64]>; 2]) -> Self {
        Self {
            values,
            ghosts,
            directions: &grid.directions,
            dimensions: grid.axes().len(),
        }
    }

    /// Cuts `rows` at the ends of the grid's lines, and gives each piece's first coordinates.
    #[inline(always)]
    fn pieces(&self, rows: Range<usize>) -> impl Iterator<Item = (Range<usize>, [usize; 3])> {
        let [nx, ny, _] = self.directions.map(|direction| direction.points);
        let mut start = rows.start;
        let mut at = match self.dimensions {
            1 => [start, 0, 0],
            _ => [start % nx, start / nx % ny, start / nx / ny],
        };
        std::iter::from_fn(move || {
            let piece = (start..rows.end.min(start + nx - at[0]), at);
            start = piece.0.end;
            at = if at[1] + 1 < ny {
                [0, at[1] + 1, at[2]]
            } else {
                [0, 0, at[2] + 1]
            };
            (!piece.0.is_empty()).then_some(piece)
        })
    }

    /// The neighbours along `axis` of `rows`, which all have the coordinate `at` on it.
    #[inline(always)]
    fn beside(&self, rows: Range<usize>, axis: usize, at: usize, above: bool) -> &'a [f64] {
        let Direction {
            points,
            stride,
            boundary,
            ..
        } = self.directions[axis];
        let from = |start: usize| &self.values[start..][..rows.len()];
        if if above { at + 1 < points } else { at > 0 } {
            return from(if above {
                rows.start + stride
            } else {
                rows.start - stride
            });
        }
        let in_first_plane = rows.start - at * stride;
        match (self.ghosts[usize::from(above)], boundary) {
            (Some(plane), _) if axis + 1 == self.dimensions => {
                &plane[in_first_plane..][..rows.len()]
            }
            (_, Boundary::Periodic) if above => from(in_first_plane),
            (_, Boundary::Periodic) => from(rows.start + (points - 1) * stride),
            (_, Boundary::Neumann) => from(rows.start),
            (_, Boundary::Dirichlet) => &ZEROS[..rows.len()],
        }
    }

    /// One block of `scale·Δx + shift·x + Σ aᵢ∘bᵢ`, from row `first` on.
    pub fn laplace<const D: usize>(
        &self,
        [scale, shift]: [f64; 2],
        products: [[&[f64]; 2]; D],
        first: usize,
        out: &mut [f64],
    ) {
        vectorized(
            #[inline(always)]
            || match self.dimensions {
                1 => self.lines::<0, D>([scale, shift], products, first, out),
                2 => self.lines::<1, D>([scale, shift], products, first, out),
                _ => self.lines::<2, D>([scale, shift], products, first, out),
            },
        );
    }

    #[inline(always)]
    fn lines<const T: usize, const D: usize>(
        &self,
        [scale, shift]: [f64; 2],
        products: [[&[f64]; 2]; D],
        first: usize,
        out: &mut [f64],
    ) {
        let weights = self.directions.map(|direction| scale * direction.weight);
        for (rows, at) in self.pieces(first..first + out.len()) {
            let (len, x) = (rows.len(), &self.values[rows.clone()]);
            let out = &mut out[rows.start - first..][..len];
            let (mut across, mut factors) = ([[x; 2]; T], [[x; 2]; D]);
            for (k, lines) in across.iter_mut().enumerate() {
                lines[0] = self.beside(rows.clone(), k + 1, at[k + 1], false);
                lines[1] = self.beside(rows.clone(), k + 1, at[k + 1], true);
            }
            for (factors, [a, b]) in factors.iter_mut().zip(products) {
                *factors = [&a[rows.clone()], &b[rows.clone()]];
            }
            let line = Line {
                x,
                across,
                factors,
                weights,
                shift,
            };
            let before = self.beside(rows.start..rows.start + 1, 0, at[0], false)[0];
            let after = self.beside(rows.end - 1..rows.end, 0, at[0] + len - 1, true)[0];
            line.write(before, after, out);
        }
    }

    /// One block of `|∇x|²`, summed so that the total is `-xᵀΔx`.
    pub fn squared_gradient(&self, rows: Range<usize>, scratch: &mut [f64]) -> f64 {
        let squared_distance = |a: &[f64], b: &[f64], scratch: &mut [f64]| {
            let scratch = &mut scratch[..a.len()];
            vectorized(
                #[inline(always)]
                || {
                    scratch
                        .iter_mut()
                        .zip(a.iter().zip(b))
                        .for_each(|(d, (a, b))| *d = a - b)
                },
            );
            dot(scratch, scratch)
        };
        let mut sum = 0.0;
        for (rows, at) in self.pieces(rows) {
            let (len, x) = (rows.len(), &self.values[rows.clone()]);
            for (axis, direction) in self.directions[..self.dimensions].iter().enumerate() {
                let (edges, leading) = if axis == 0 {
                    let after = self.beside(rows.end - 1..rows.end, 0, at[0] + len - 1, true)[0];
                    (
                        squared_distance(&x[1..], x, scratch) + (after - x[len - 1]).powi(2),
                        &x[..1],
                    )
                } else {
                    (
                        squared_distance(
                            x,
                            self.beside(rows.clone(), axis, at[axis], true),
                            scratch,
                        ),
                        x,
                    )
                };
                // Each point counts its upper edge; an edge to the lower wall has no other owner.
                let shared = axis + 1 == self.dimensions && self.ghosts[0].is_some();
                let walled = at[axis] == 0 && direction.boundary == Boundary::Dirichlet && !shared;
                sum +=
                    direction.weight * (edges + if walled { dot(leading, leading) } else { 0.0 });
            }
        }
        sum
    }
}

impl Grid {
    /// The entries of the Laplacian of a whole grid.
    pub(crate) fn laplacian_entries(&self) -> Vec<(usize, usize, f64)> {
        let field = Field::new(self, &[], [None; 2]);
        let mut entries = Vec::new();
        for &Direction {
            points,
            stride,
            weight,
            boundary,
        } in &field.directions[..field.dimensions]
        {
            for row in 0..self.len() {
                let at = row / stride % points;
                for (inside, next) in [(at > 0, at + points - 1), (at + 1 < points, at + 1)] {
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
