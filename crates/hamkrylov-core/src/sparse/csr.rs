//! Compressed rows with 32-bit columns: the form for analysis and for irregular patterns.

use super::check_position;
use crate::Error;
use crate::error::invalid;

/// Rows sorted by column, without repeats or zeros; every column is below the dimension.
#[derive(Debug)]
pub(super) struct Csr {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Csr {
    pub fn new(dim: usize, entries: &[(usize, usize, f64)]) -> Result<Self, Error> {
        if dim > u32::MAX as usize {
            return Err(invalid("the dimension", dim, "below 2^32"));
        }
        // A counting sort by rows, after which `starts[row + 1]` is where that row ends.
        let mut starts = vec![0; dim + 2];
        for &(row, col, _) in entries {
            check_position(row, col, dim)?;
            starts[row + 2] += 1;
        }
        (2..dim + 2).for_each(|row| starts[row] += starts[row - 1]);
        starts.pop();
        let (mut columns, mut values) = (vec![0; entries.len()], vec![0.0; entries.len()]);
        for &(row, col, value) in entries {
            let at = &mut starts[row + 1];
            (columns[*at], values[*at]) = (col as u32, value);
            *at += 1;
        }
        let mut csr = Self {
            starts,
            columns,
            values,
        };
        csr.tidy();
        crate::error::check_finite("the matrix", &csr.values)?;
        Ok(csr)
    }

    /// Sorts each row, sums its repeats and drops its zeros.
    fn tidy(&mut self) {
        let (mut sorted, mut kept) = (Vec::new(), 0);
        for row in 0..self.dim() {
            let (columns, values) = self.row(row);
            sorted.clear();
            sorted.extend(columns.iter().copied().zip(values.iter().copied()));
            sorted.sort_by_key(|&(col, _)| col);
            self.starts[row] = kept;
            for same in sorted.chunk_by(|a, b| a.0 == b.0) {
                let value: f64 = same.iter().map(|&(_, value)| value).sum();
                (self.columns[kept], self.values[kept]) = (same[0].0, value);
                kept += usize::from(value != 0.0);
            }
        }
        let dim = self.dim();
        self.starts[dim] = kept;
        self.columns.truncate(kept);
        self.values.truncate(kept);
    }

    pub fn dim(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let range = self.starts[row]..self.starts[row + 1];
        (&self.columns[range.clone()], &self.values[range])
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.dim()).flat_map(move |row| {
            let (columns, values) = self.row(row);
            let pairs = columns.iter().zip(values);
            pairs.map(move |(&col, &value)| (row, col as usize, value))
        })
    }

    pub fn get(&self, row: usize, col: usize) -> Option<f64> {
        let (columns, values) = self.row(row);
        columns
            .binary_search(&(col as u32))
            .ok()
            .map(|at| values[at])
    }

    /// Whether the matrix is `[0 I; A 0]`.
    pub fn is_second_order(&self) -> bool {
        let half = self.dim() / 2;
        let identity = |i: usize| self.row(i) == (&[(half + i) as u32][..], &[1.0][..]);
        self.dim() == 2 * half
            && (0..half).all(identity)
            && self.columns[half..]
                .iter()
                .all(|&col| (col as usize) < half)
    }

    /// `A` of such a matrix.
    pub fn into_acceleration(mut self) -> Self {
        assert!(self.is_second_order());
        let half = self.dim() / 2;
        self.starts.drain(..half);
        self.starts.iter_mut().for_each(|start| *start -= half);
        self.columns.drain(..half);
        self.values.drain(..half);
        self
    }

    pub fn multiply<const N: usize>(&self, x: [&[f64]; N], first: usize, out: [&mut [f64]; N]) {
        assert!(x.iter().all(|x| x.len() == self.dim()));
        let add = |sums: &mut [f64; N], col: u32, value: f64| {
            for (sum, x) in sums.iter_mut().zip(x) {
                // SAFETY: columns are below the dimension, which is the length of `x`.
                *sum += value * unsafe { x.get_unchecked(col as usize) };
            }
        };
        for i in 0..out[0].len() {
            let (columns, values) = self.row(first + i);
            let (columns, values) = (columns.as_chunks::<2>(), values.as_chunks::<2>());
            // Two chains of additions overlap their latency.
            let [mut even, mut odd] = [[0.0; N]; 2];
            for (col, value) in columns.0.iter().zip(values.0) {
                add(&mut even, col[0], value[0]);
                add(&mut odd, col[1], value[1]);
            }
            if let ([col], [value]) = (columns.1, values.1) {
                add(&mut even, *col, *value);
            }
            for k in 0..N {
                out[k][i] = even[k] + odd[k];
            }
        }
    }
}
