//! The three-point Laplacian in each direction, a block of rows at a time.
//!
//! It is summed from differences of neighbours. Those are exact for a smooth field, so a large
//! mean adds no noise to the energy.

use crate::space::axis::{Axis, Boundary};
use crate::space::strip::Strip;
use hamkrylov_core::internal::{BLOCK, Tile, Window, dot, squared_distance};
use pulp::Simd;
use std::ops::Range;

pub(crate) static ZEROS: [f64; BLOCK] = [0.0; BLOCK];

/// `N` fields, with what it takes to find each point's neighbours.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a, const N: usize> {
    pub window: Window<'a, N>,
    /// The planes below and above the slab, where another rank holds them.
    ghosts: &'a [Option<Window<'a, N>>; 2],
    directions: &'a [Direction; 3],
    dimensions: usize,
    /// The Laplacians, where they have been computed beforehand.
    pub known: Option<[&'a [f64]; N]>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Direction {
    pub points: usize,
    pub stride: usize,
    /// `1/spacing²`.
    pub weight: f64,
    /// The conditions at the lower and the upper end.
    pub ends: [Boundary; 2],
}

/// The directions of a grid whose last axis has `planes` local points. Absent ones have one point.
///
/// Differences along a radius serve only to tell long waves from short ones, so they are Cartesian.
pub(crate) fn directions(axes: &[Axis], planes: usize) -> [Direction; 3] {
    let mut directions = [Direction {
        points: 1,
        ..Direction::default()
    }; 3];
    let mut stride = 1;
    for (k, axis) in axes.iter().map(Axis::as_cartesian).enumerate() {
        let points = if k + 1 == axes.len() {
            planes
        } else {
            axis.points
        };
        directions[k] = Direction {
            points,
            stride,
            weight: axis.spacing().powi(-2),
            ends: axis.ends(),
        };
        stride *= points;
    }
    directions
}

impl<'a, const N: usize> Fields<'a, N> {
    #[inline]
    pub fn new(
        (directions, dimensions): (&'a [Direction; 3], usize),
        values: [&'a [f64]; N],
        ghosts: &'a [Option<Window<'a, N>>; 2],
    ) -> Self {
        Self {
            window: Window::whole(values),
            ghosts,
            directions,
            dimensions,
            known: None,
        }
    }

    /// Other values between the same ghosts.
    #[inline]
    pub fn through(self, window: Window<'a, N>) -> Self {
        Self { window, ..self }
    }

    /// Cuts `rows` at the ends of the grid's lines, and gives each piece's first coordinates.
    /// With `merged`, the inner lines of a plane stay together.
    #[inline(always)]
    fn pieces(
        &self,
        rows: Range<usize>,
        merged: bool,
    ) -> impl Iterator<Item = (Range<usize>, [usize; 3])> {
        let [nx, ny, _] = self.directions.map(|direction| direction.points);
        let mut start = rows.start;
        let mut at = match self.dimensions {
            1 => [start, 0, 0],
            _ => [start % nx, start / nx % ny, start / nx / ny],
        };
        std::iter::from_fn(move || {
            let lines = if merged && at[1] > 0 {
                (ny - 1 - at[1]).max(1)
            } else {
                1
            };
            let piece = (start..rows.end.min(start + lines * nx - at[0]), at);
            start = piece.0.end;
            at = if at[1] + lines < ny {
                [0, at[1] + lines, at[2]]
            } else {
                [0, 0, at[2] + 1]
            };
            (!piece.0.is_empty()).then_some(piece)
        })
    }

    /// The neighbours along `axis` of `rows`, which share their side of any wall with the coordinate `at`.
    #[inline(always)]
    fn beside(&self, rows: Range<usize>, axis: usize, at: usize, above: bool) -> [&'a [f64]; N] {
        let Direction {
            points,
            stride,
            ends,
            ..
        } = self.directions[axis];
        let from = |start: usize| self.window.cut(start, rows.len());
        if if above { at + 1 < points } else { at > 0 } {
            return from(if above {
                rows.start + stride
            } else {
                rows.start - stride
            });
        }
        let in_first_plane = rows.start - at * stride;
        match (&self.ghosts[usize::from(above)], ends[usize::from(above)]) {
            (Some(plane), _) if axis + 1 == self.dimensions => {
                plane.cut(in_first_plane, rows.len())
            }
            (_, Boundary::Periodic) if above => from(in_first_plane),
            (_, Boundary::Periodic) => from(rows.start + (points - 1) * stride),
            (_, Boundary::Neumann) => from(rows.start),
            (_, Boundary::Dirichlet) => [&ZEROS[..rows.len()]; N],
        }
    }

    /// The points before and after a piece of a line, whose first coordinate is `at`.
    #[inline(always)]
    fn ends(&self, rows: &Range<usize>, at: usize) -> [[f64; 2]; N] {
        let before = self.beside(rows.start..rows.start + 1, 0, at, false);
        let after = self.beside(rows.end - 1..rows.end, 0, at + rows.len() - 1, true);
        std::array::from_fn(|k| [before[k][0], after[k][0]])
    }

    /// Calls `visit` with each tile of a block, counted from its start, `x` and `scale·Δx`.
    #[inline(always)]
    pub fn laplace<S: Simd>(
        &self,
        simd: S,
        rows: Range<usize>,
        scale: f64,
        mut visit: impl FnMut(Tile<S>, [S::f64s; N], [S::f64s; N]),
    ) {
        if let Some(known) = self.known {
            let own = self.window.cut(rows.start, rows.len());
            let known = Window::whole(known).cut(rows.start, rows.len());
            return Tile::cover(
                simd,
                rows.len(),
                #[inline(always)]
                |tile| {
                    let [mut x, mut y] = [[simd.splat_f64s(scale); N]; 2];
                    for k in 0..N {
                        (x[k], y[k]) =
                            (tile.load(own[k]), simd.mul_f64s(y[k], tile.load(known[k])));
                    }
                    visit(tile, x, y);
                },
            );
        }
        match self.dimensions {
            1 => self.strips::<S, 0>(simd, rows, scale, visit),
            2 => self.strips::<S, 1>(simd, rows, scale, visit),
            _ => self.strips::<S, 2>(simd, rows, scale, visit),
        }
    }

    #[inline(always)]
    fn strips<S: Simd, const T: usize>(
        &self,
        simd: S,
        block: Range<usize>,
        scale: f64,
        mut visit: impl FnMut(Tile<S>, [S::f64s; N], [S::f64s; N]),
    ) {
        let weights = self.directions.map(|direction| scale * direction.weight);
        for (rows, at) in self.pieces(block.clone(), true) {
            let x = self.window.cut(rows.start, rows.len());
            let mut across = [[x; 2]; T];
            for (k, lines) in across.iter_mut().enumerate() {
                lines[0] = self.beside(rows.clone(), k + 1, at[k + 1], false);
                lines[1] = self.beside(rows.clone(), k + 1, at[k + 1], true);
            }
            let (offset, column, points) =
                (rows.start - block.start, at[0], self.directions[0].points);
            Strip {
                x,
                across,
                weights,
                offset,
                column,
                points,
            }
            .visit(
                simd,
                #[inline(always)]
                |part, column| self.ends(&(rows.start + part.start..rows.start + part.end), column),
                &mut visit,
            );
        }
    }

    /// One block of `|∇x|²` of all fields, summed so that the total is `-xᵀΔx`.
    pub fn squared_gradient(&self, block: Range<usize>) -> f64 {
        if let Some(known) = self.known {
            let pairs = self
                .window
                .cut(block.start, block.len())
                .into_iter()
                .zip(known);
            return pairs.map(|(x, known)| -dot(x, &known[block.clone()])).sum();
        }
        let mut sum = 0.0;
        for (rows, at) in self.pieces(block, false) {
            let (last, ends) = (rows.len() - 1, self.ends(&rows, at[0]));
            for (axis, direction) in self.directions[..self.dimensions].iter().enumerate() {
                // Each point counts its upper edge; an edge to the lower wall has no other owner.
                let shared = axis + 1 == self.dimensions && self.ghosts[0].is_some();
                let walled = at[axis] == 0 && direction.ends[0] == Boundary::Dirichlet && !shared;
                for (k, x) in self
                    .window
                    .cut(rows.start, rows.len())
                    .into_iter()
                    .enumerate()
                {
                    let (edges, leading) = if axis == 0 {
                        let closing = (ends[k][1] - x[last]).powi(2);
                        (squared_distance(&x[1..], &x[..last]) + closing, &x[..1])
                    } else {
                        let above = self.beside(rows.clone(), axis, at[axis], true);
                        (squared_distance(x, above[k]), x)
                    };
                    let wall = if walled { dot(leading, leading) } else { 0.0 };
                    sum += direction.weight * (edges + wall);
                }
            }
        }
        sum
    }
}
