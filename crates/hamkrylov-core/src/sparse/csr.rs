//! Compressed rows with 32-bit columns: the form for analysis and for irregular patterns.

use super::view::{Offset, Stretch, View, all};
use crate::error::{Error, check_finite, check_position, invalid};
use crate::memory::filled;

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
        let mut starts = filled(dim + 2, 0);
        for &(row, col, _) in entries {
            check_position(row, col, dim)?;
            starts[row + 2] += 1;
        }
        (2..dim + 2).for_each(|row| starts[row] += starts[row - 1]);
        starts.pop();
        let (mut columns, mut values) = (filled(entries.len(), 0), filled(entries.len(), 0.0));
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
        check_finite("the matrix", &csr.values)?;
        Ok(csr)
    }

    /// A copy of rows in any order, with repeats and zeros.
    pub fn copy(view: View<'_, impl Offset>) -> Result<Self, Error> {
        let (dim, first) = (view.dim(), view.starts[0].get());
        let entries = first..view.starts[dim].get();
        let mut csr = Self {
            starts: view
                .starts
                .iter()
                .map(|start| start.get() - first)
                .collect(),
            columns: view.columns[entries.clone()].to_vec(),
            values: view.values[entries].to_vec(),
        };
        if !all(csr.columns.iter(), |&col| col < dim as u32) {
            csr.entries()
                .try_for_each(|(row, col, _)| check_position(row, col, dim))?;
        }
        if !(all(csr.values.iter(), |&value| value != 0.0) && csr.is_sorted()) {
            csr.tidy();
        }
        check_finite("the matrix", &csr.values)?;
        Ok(csr)
    }

    /// Whether the columns fall only where a row starts.
    fn is_sorted(&self) -> bool {
        let falls = |at: usize| usize::from(self.columns[at - 1] >= self.columns[at]);
        let inner_starts = self
            .starts
            .windows(2)
            .filter(|row| 0 < row[0] && row[0] < row[1]);
        let pairs = self.columns.iter().zip(self.columns.iter().skip(1));
        pairs.filter(|(a, b)| a >= b).count() == inner_starts.map(|row| falls(row[0])).sum()
    }

    pub fn view(&self) -> View<'_, usize> {
        View {
            starts: &self.starts,
            columns: &self.columns,
            values: &self.values,
        }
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

    #[inline]
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        self.view().row(row)
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        (0..self.dim()).flat_map(move |row| {
            let (columns, values) = self.row(row);
            let pairs = columns.iter().zip(values);
            pairs.map(move |(&col, &value)| (row, col as usize, value))
        })
    }

    pub fn len(&self) -> usize {
        self.values.len()
    }

    pub fn stretch_at(&self, row: usize, col: usize) -> Stretch<'_> {
        let (columns, values) = self.row(row);
        let found = columns.binary_search(&(col as u32));
        found.map_or(Stretch::zeros(1), |at| Stretch {
            len: 1,
            values: &values[at..=at],
        })
    }

    /// Whether it equals `sign` times its transpose, each entry within `tol` of itself.
    pub fn is_mirrored(&self, sign: f64, tol: f64) -> bool {
        // Going down the rows meets the entries of each column in order.
        let mut twins = self.starts[..self.dim()].to_vec();
        (0..self.dim()).all(|row| {
            let (columns, values) = self.row(row);
            columns
                .iter()
                .zip(values)
                .fold(true, |all, (&col, &value)| {
                    let (at, col) = (twins[col as usize], col as usize);
                    twins[col] += 1;
                    all && at < self.starts[col + 1]
                        && self.columns[at] as usize == row
                        && (value - sign * self.values[at]).abs() <= tol * value.abs()
                })
        })
    }

    /// The union of Gershgorin's intervals.
    pub fn gershgorin(&self) -> [f64; 2] {
        (0..self.dim()).fold([f64::MAX, f64::MIN], |[low, high], row| {
            let (columns, values) = self.row(row);
            let (mut centre, mut radius) = (0.0, 0.0);
            for (&col, &value) in columns.iter().zip(values) {
                let own = if col as usize == row { value } else { 0.0 };
                (centre, radius) = (centre + own, radius + (value - own).abs());
            }
            [low.min(centre - radius), high.max(centre + radius)]
        })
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
