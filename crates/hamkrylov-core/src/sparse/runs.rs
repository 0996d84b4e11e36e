//! Storage by diagonals, for runs of consecutive rows that share their offsets.
//!
//! Products then need no index and no gather, and a constant diagonal is one number.
//! Boundary rows and the blocks of a Hamiltonian matrix simply start new runs.

use super::csr::Csr;
use pulp::{Arch, Simd, WithSimd};
use std::ops::Range;

/// With shorter runs on average, compressed rows are faster.
const MIN_MEAN_LENGTH: usize = 8;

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

    pub fn multiply<const N: usize>(&self, x: [&[f64]; N], first: usize, out: [&mut [f64]; N]) {
        Arch::new().dispatch(Product {
            matrix: self,
            x,
            first,
            out,
        });
    }
}

struct Product<'a, 'b, const N: usize> {
    matrix: &'a Runs,
    x: [&'a [f64]; N],
    first: usize,
    out: [&'b mut [f64]; N],
}

impl<const N: usize> WithSimd for Product<'_, '_, N> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (first, end) = (self.first, self.first + self.out[0].len());
        let runs = &self.matrix.runs;
        let skipped = runs.partition_point(|run| run.rows.end <= first);
        for run in runs[skipped..]
            .iter()
            .take_while(|run| run.rows.start < end)
        {
            let rows = run.rows.start.max(first)..run.rows.end.min(end);
            if rows.len() >= 4 * S::F64_LANES {
                self.cover::<S, 4>(simd, run, rows);
            } else if rows.len() >= S::F64_LANES {
                self.cover::<S, 1>(simd, run, rows);
            } else {
                self.cover::<_, 1>(pulp::Scalar::new(), run, rows);
            }
        }
    }
}

impl<const N: usize> Product<'_, '_, N> {
    /// Covers `rows` with tiles of `W` registers; the last tile overlaps the one before it.
    #[inline(always)]
    fn cover<S: Simd, const W: usize>(&mut self, simd: S, run: &Run, rows: Range<usize>) {
        let width = W * S::F64_LANES;
        let diagonals = &self.matrix.diagonals[run.diagonals.clone()];
        for tile in 0..rows.len().div_ceil(width) {
            let row = (rows.start + tile * width).min(rows.end - width);
            let i = row - run.rows.start;
            let mut sums = [[simd.splat_f64s(0.0); W]; N];
            for diagonal in diagonals {
                let values = if diagonal.constant {
                    [simd.splat_f64s(self.matrix.value(diagonal, 0)); W]
                } else {
                    load::<S, W>(&self.matrix.values, diagonal.values + i)
                };
                for (sums, x) in sums.iter_mut().zip(self.x) {
                    let x = load::<S, W>(x, diagonal.column + i);
                    for w in 0..W {
                        sums[w] = simd.mul_add_e_f64s(values[w], x[w], sums[w]);
                    }
                }
            }
            for (out, sums) in self.out.iter_mut().zip(&sums) {
                let tile = &mut out[row - self.first..][..width];
                S::as_mut_simd_f64s(tile).0.copy_from_slice(sums);
            }
        }
    }
}

#[inline(always)]
fn load<S: Simd, const W: usize>(x: &[f64], start: usize) -> [S::f64s; W] {
    let registers = S::as_simd_f64s(&x[start..start + W * S::F64_LANES]).0;
    registers.as_chunks().0[0]
}
