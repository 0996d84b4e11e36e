//! Storage by diagonals, for runs of consecutive rows that share their offsets.
//!
//! Products then need no index and no gather, and a constant diagonal is one number.
//! Boundary rows and the blocks of a Hamiltonian matrix simply start new runs.

use super::csr::Csr;
use crate::kernels::{Sink, Source, Tile};
use crate::operator::Window;
use pulp::Simd;
use std::ops::Range;

/// With shorter runs on average, compressed rows are faster.
const MIN_MEAN_LENGTH: usize = 8;
/// With more entries a row, a product costs more than storing its result.
const MAX_CHEAP_DIAGONALS: usize = 7;
/// Registers that are summed at once, so that each diagonal is looked up less often.
const WIDTH: usize = 4;

#[derive(Debug)]
pub(super) struct Runs {
    runs: Vec<Run>,
    diagonals: Vec<Diagonal>,
    values: Vec<f64>,
}

#[derive(Debug)]
struct Run {
    rows: Range<usize>,
    diagonals: Range<usize>,
}

#[derive(Debug)]
struct Diagonal {
    /// The column in the run's first row.
    column: usize,
    /// Where its values start.
    values: usize,
    constant: bool,
}

impl Runs {
    /// `None` if the pattern is too irregular.
    pub fn new(csr: &Csr) -> Option<Self> {
        let continues = |row: usize| {
            let (above, here) = (csr.row(row - 1).0, csr.row(row).0);
            above.iter().map(|col| col + 1).eq(here.iter().copied())
        };
        let mut bounds = vec![0];
        bounds.extend((1..csr.dim()).filter(|&row| !continues(row)));
        if bounds.len() * MIN_MEAN_LENGTH > csr.dim() {
            return None;
        }
        bounds.push(csr.dim());
        let (mut runs, mut diagonals, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for rows in bounds.windows(2).map(|bounds| bounds[0]..bounds[1]) {
            let start = diagonals.len();
            let (columns, leading) = csr.row(rows.start);
            for (k, (&column, &leading)) in columns.iter().zip(leading).enumerate() {
                let diagonal = rows.clone().map(|row| csr.row(row).1[k]);
                let constant = diagonal.clone().all(|value| value == leading);
                diagonals.push(Diagonal {
                    column: column as usize,
                    values: values.len(),
                    constant,
                });
                values.extend(diagonal.take(if constant { 1 } else { rows.len() }));
            }
            runs.push(Run {
                rows,
                diagonals: start..diagonals.len(),
            });
        }
        Some(Self {
            runs,
            diagonals,
            values,
        })
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.runs.iter().flat_map(move |run| {
            run.rows.clone().enumerate().flat_map(move |(i, row)| {
                let diagonals = self.diagonals[run.diagonals.clone()].iter();
                diagonals.map(move |diagonal| (row, diagonal.column + i, self.value(diagonal, i)))
            })
        })
    }

    #[inline(always)]
    fn value(&self, diagonal: &Diagonal, i: usize) -> f64 {
        self.values[diagonal.values + if diagonal.constant { 0 } else { i }]
    }

    /// [`Fusion::Square::bandwidth`](crate::operator::Fusion::Square).
    pub fn bandwidth(&self) -> Option<usize> {
        let dim = self.runs.last()?.rows.end;
        let (mut bandwidth, mut entries) = (0, 0);
        for run in &self.runs {
            // Rows near an end may wrap round.
            let depth = run.rows.end.min(dim - run.rows.start);
            for diagonal in &self.diagonals[run.diagonals.clone()] {
                bandwidth = bandwidth.max(diagonal.column.abs_diff(run.rows.start).min(depth));
            }
            entries += run.rows.len() * run.diagonals.len();
        }
        (entries <= MAX_CHEAP_DIAGONALS * dim).then_some(bandwidth)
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
