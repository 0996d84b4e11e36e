//! Products with a matrix that is stored as runs of diagonals.

use super::runs::{Run, Runs};
use super::short_rows::{MAX_COUPLINGS, ShortRows};
use crate::kernels::arch;
use crate::kernels::{Advance, Sink, Source, Tile, Window, fused};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Registers that are summed at once, so that each diagonal is looked up less often.
const WIDTH: usize = 4;

impl Runs {
    /// `out ← Σ weights·[Sx, x, out]` for the rows from `first` on.
    pub fn advance(&self, x: Window<'_, 1>, first: usize, weights: [f64; 3], out: &mut [f64]) {
        if !self.has_short_rows {
            let product = self.product(x, first..first + out.len());
            Advance {
                weights,
                out: [out, &mut []],
            }
            .run(product);
            return;
        }
        if weights[2] == 0.0 {
            out.fill(0.0);
        }
        arch().dispatch(Short {
            matrix: self,
            x,
            first,
            weights,
            out,
        });
    }

    /// Some rows of the products with `N` vectors.
    pub fn product<'a, const N: usize>(
        &'a self,
        x: Window<'a, N>,
        rows: Range<usize>,
    ) -> impl Source<N> {
        Product {
            matrix: self,
            x,
            rows,
        }
    }
}

struct Short<'a> {
    matrix: &'a Runs,
    x: Window<'a, 1>,
    first: usize,
    weights: [f64; 3],
    out: &'a mut [f64],
}

impl WithSimd for Short<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            matrix,
            x,
            first: mut row,
            weights,
            mut out,
        } = self;
        let mut rows = ShortRows {
            weights,
            own: &[],
            diagonal: &[],
            couplings: [(0.0, &[]); MAX_COUPLINGS],
            count: 0,
        };
        for run in &matrix.runs[matrix.runs.partition_point(|run| run.rows.end <= row)..] {
            let (i, len) = (row - run.rows.start, out.len().min(run.rows.end - row));
            let (here, rest) = out.split_at_mut(len);
            let diagonals = &matrix.diagonals[run.diagonals.clone()];
            if run.rows.len() == 1 {
                // A row on a boundary is not worth setting up a loop for.
                let (at, mut image) = (|col: usize| x.values[0][col - x.first], 0.0);
                for diagonal in diagonals {
                    image = fused::<S>(matrix.values[diagonal.values], at(diagonal.column), image);
                }
                here[0] = fused::<S>(
                    weights[0],
                    image,
                    fused::<S>(weights[1], at(row), weights[2] * here[0]),
                );
            } else {
                ([rows.own], rows.diagonal, rows.count) = (x.cut(row, len), &[0.0], 0);
                for diagonal in diagonals {
                    let values = &matrix.values[diagonal.values..];
                    if diagonal.column == run.rows.start {
                        rows.diagonal = if diagonal.constant {
                            &values[..1]
                        } else {
                            &values[i..][..len]
                        };
                    } else {
                        rows.couplings[rows.count] =
                            (values[0], x.cut(diagonal.column + i, len)[0]);
                        rows.count += 1;
                    }
                }
                rows.advance::<S>(here);
            }
            (row, out) = (row + len, rest);
            if out.is_empty() {
                return;
            }
        }
    }
}

struct Product<'a, const N: usize> {
    matrix: &'a Runs,
    x: Window<'a, N>,
    rows: Range<usize>,
}

impl<const N: usize> Source<N> for Product<'_, N> {
    #[inline(always)]
    fn feed<S: Simd>(self, simd: S, sink: &mut impl Sink<S, N>) {
        let (runs, lanes) = (&self.matrix.runs, S::F64_LANES);
        let skipped = runs.partition_point(|run| run.rows.end <= self.rows.start);
        let mut at = 0;
        for run in &runs[skipped..] {
            let end = run.rows.end.min(self.rows.end) - self.rows.start;
            while at < end {
                if at % lanes == 0 && at + WIDTH * lanes <= end {
                    self.tiles::<S, WIDTH>(run, Tile::leading(simd, lanes), at, sink);
                    at += WIDTH * lanes;
                } else {
                    // A short tile leads up to a boundary of the registers, or ends the run.
                    let shape = Tile::leading(simd, (end - at).min(lanes - at % lanes));
                    self.tiles::<S, 1>(run, shape, at, sink);
                    at += shape.width();
                }
            }
            if at == self.rows.len() {
                break;
            }
        }
    }
}

impl<const N: usize> Product<'_, N> {
    /// `W` tiles of this shape in one run, from the row `at` after the first on.
    #[inline(always)]
    fn tiles<S: Simd, const W: usize>(
        &self,
        run: &Run,
        shape: Tile<S>,
        at: usize,
        sink: &mut impl Sink<S, N>,
    ) {
        let (simd, row) = (shape.simd, self.rows.start + at);
        let (i, zero) = (row - run.rows.start, simd.splat_f64s(0.0));
        let mut sums = [[zero; W]; N];
        for diagonal in &self.matrix.diagonals[run.diagonals.clone()] {
            let values = match diagonal.constant {
                true => [simd.splat_f64s(self.matrix.value(diagonal, 0)); W],
                false => shape.load_several(&self.matrix.values, diagonal.values + i),
            };
            for (sums, x) in sums.iter_mut().zip(self.x.values) {
                let x = shape.load_several::<W>(x, diagonal.column + i - self.x.first);
                for w in 0..W {
                    sums[w] = simd.mul_add_e_f64s(values[w], x[w], sums[w]);
                }
            }
        }
        let own = self.x.cut(row, W * shape.width());
        for w in 0..W {
            let (tile, mut x, mut y) = (shape.shifted(w * shape.width()), [zero; N], [zero; N]);
            for (k, sums) in sums.iter().enumerate() {
                (x[k], y[k]) = (tile.load(own[k]), sums[w]);
            }
            sink.take(tile.shifted(at), x, y);
        }
    }
}
