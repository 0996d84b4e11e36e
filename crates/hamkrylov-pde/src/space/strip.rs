//! The innermost loop of the stencils.

use hamkrylov_core::internal::Tile;
use pulp::Simd;
use std::ops::Range;

/// Consecutive rows of `N` fields, whose neighbours along the other `T` axes are consecutive too.
/// It runs on over the ends of the grid's lines, so that short lines cost little more than long.
pub(crate) struct Strip<'a, const N: usize, const T: usize> {
    pub x: [&'a [f64]; N],
    /// The neighbours below and above, along each of the other axes.
    pub across: [[[&'a [f64]; N]; 2]; T],
    /// The weight of each axis.
    pub weights: [f64; 3],
    /// The place of the first row in its block, and in its line.
    pub offset: usize,
    pub column: usize,
    /// The points in a line.
    pub points: usize,
}

impl<const N: usize, const T: usize> Strip<'_, N, T> {
    /// Calls `visit` with each tile, counted from the block's start, its values, and their weighted
    /// Laplacians. `ends` gives the points before and after some rows of one line, from a column on.
    #[inline(always)]
    pub fn visit<S: Simd>(
        self,
        simd: S,
        ends: impl Fn(Range<usize>, usize) -> [[f64; 2]; N],
        visit: &mut impl FnMut(Tile<S>, [S::f64s; N], [S::f64s; N]),
    ) {
        let (len, lanes, zero) = (self.x[0].len(), S::F64_LANES, simd.splat_f64s(0.0));
        let (mut at, mut column) = (0, self.column);
        let (mut x, mut along) = ([zero; N], [[zero; 2]; N]);
        while at < len {
            // A tile at an end of the strip or of a line has its neighbours put in by hand.
            let width = (len - at).min(lanes - (self.offset + at) % lanes);
            let tile = Tile::leading(simd, width).shifted(at);
            for k in 0..N {
                x[k] = tile.load(self.x[k]);
                along[k] = tile.neighbours(x[k]);
            }
            let mut lane = 0;
            while lane < width {
                let end = width.min(lane + self.points - column);
                for (along, [before, after]) in
                    along.iter_mut().zip(ends(at + lane..at + end, column))
                {
                    *along = [
                        tile.with_lane(along[0], lane, before),
                        tile.with_lane(along[1], end - 1, after),
                    ];
                }
                column += end - lane;
                (lane, column) = (end, if column == self.points { 0 } else { column });
            }
            visit(tile.shifted(self.offset), x, self.laplacian(tile, x, along));
            at += width;
            if column == 0 || at == len {
                continue;
            }
            let span = ((self.points - column).min(len - at) - 1) / lanes * lanes;
            for tile in Tile::whole(simd, span) {
                for (k, line) in self.x.iter().enumerate() {
                    x[k] = tile.shifted(at).load(line);
                    along[k] = [
                        tile.shifted(at - 1).load(line),
                        tile.shifted(at + 1).load(line),
                    ];
                }
                visit(
                    tile.shifted(self.offset + at),
                    x,
                    self.laplacian(tile.shifted(at), x, along),
                );
            }
            (at, column) = (at + span, column + span);
        }
    }

    /// Of one tile, given its values and their neighbours along the line.
    #[inline(always)]
    fn laplacian<S: Simd>(
        &self,
        tile: Tile<S>,
        x: [S::f64s; N],
        along: [[S::f64s; 2]; N],
    ) -> [S::f64s; N] {
        let (simd, mut sums) = (tile.simd, x);
        for k in 0..N {
            sums[k] = simd.mul_f64s(simd.splat_f64s(self.weights[0]), bend(simd, x[k], along[k]));
            for (axis, [below, above]) in self.across.iter().enumerate() {
                let bend = bend(simd, x[k], [tile.load(below[k]), tile.load(above[k])]);
                sums[k] =
                    simd.mul_add_e_f64s(simd.splat_f64s(self.weights[axis + 1]), bend, sums[k]);
            }
        }
        sums
    }
}

/// The second difference.
#[inline(always)]
fn bend<S: Simd>(simd: S, x: S::f64s, [below, above]: [S::f64s; 2]) -> S::f64s {
    simd.add_f64s(simd.sub_f64s(below, x), simd.sub_f64s(above, x))
}
