//! Compressed rows with 32-bit columns: the form for analysis and for irregular patterns.

use super::check_position;
use crate::error::invalid;
use crate::{Error, Structure};

/// Relative asymmetry that assembling or printing a Hamiltonian matrix can cause.
const ROUND_OFF: f64 = 1e-13;

/// Rows sorted by column, without repeats or zeros; every column is below the dimension.
#[derive(Debug)]
pub(super) struct Csr {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Csr {
    pub fn new(dim: usize, mut entries: Vec<(usize, usize, f64)>) -> Result<Self, Error> {
        if dim > u32::MAX as usize {
            return Err(invalid("the dimension", dim, "below 2^32"));
        }
        entries
            .iter()
            .try_for_each(|&(row, col, _)| check_position(row, col, dim))?;
        entries.sort_by_key(|&(row, col, _)| (row, col));
        let summed = entries
            .chunk_by(|a, b| (a.0, a.1) == (b.0, b.1))
            .map(|same| (same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum()));
        let csr = Self::from_sorted(dim, summed);
        crate::error::check_finite("the matrix", &csr.values)?;
        Ok(csr)
    }

    fn from_sorted(dim: usize, entries: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let (mut starts, mut columns, mut values) = (vec![0; dim + 1], Vec::new(), Vec::new());
        for (row, col, value) in entries.filter(|entry| entry.2 != 0.0) {
            assert!(col < dim);
            starts[row + 1] += 1;
            columns.push(col as u32);
            values.push(value);
        }
        for row in 0..dim {
            starts[row + 1] += starts[row];
        }
        Self {
            starts,
            columns,
            values,
        }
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

    fn get(&self, row: usize, col: usize) -> Option<f64> {
        let (columns, values) = self.row(row);
        columns
            .binary_search(&(col as u32))
            .ok()
            .map(|at| values[at])
    }

    pub fn structure(&self) -> Structure {
        if self.dim() % 2 == 1 {
            return Structure::General(1.0);
        }
        let half = self.dim() / 2;
        let across = |i: usize| if i < half { i + half } else { i - half };
        let block =
            |row: usize, col: usize| 2 * usize::from(row >= half) + usize::from(col >= half);
        let mut largest = [0.0_f64; 4];
        for (row, col, value) in self.entries() {
            largest[block(row, col)] = largest[block(row, col)].max(value.abs());
        }
        // With the off-diagonal blocks evened out, light damping shows beside a stiff spring.
        let [qq, qp, pq, pp] = largest;
        let even = if qp.min(pq) > 0.0 {
            qp.sqrt() * pq.sqrt()
        } else {
            qp.max(pq)
        };
        let common = even.max(qq).max(pp);
        let scales = [common, qp * (common / even), pq * (common / even), common];
        let hamiltonian = self.defect(|row, col| {
            let sign = if (row < half) == (col < half) {
                -1.0
            } else {
                1.0
            };
            (across(col), across(row), sign, scales[block(row, col)])
        });
        if hamiltonian > ROUND_OFF {
            Structure::General(hamiltonian)
        } else if self.defect(|row, col| (col, row, -1.0, common.max(qp).max(pq))) > ROUND_OFF {
            Structure::Hamiltonian
        } else {
            Structure::Unitary
        }
    }

    /// The relative Frobenius distance from a mirror image. `mirror` gives an entry's twin, the
    /// sign between them, and their unit.
    fn defect(&self, mirror: impl Fn(usize, usize) -> (usize, usize, f64, f64)) -> f64 {
        let (mut distance, mut size) = (0.0, f64::MIN_POSITIVE);
        for (row, col, value) in self.entries() {
            let (row, col, sign, unit) = mirror(row, col);
            let value = value / unit;
            size += value * value;
            distance += match self.get(row, col) {
                Some(twin) => (value - sign * twin / unit).powi(2),
                None => 2.0 * value * value,
            };
        }
        (distance / size).sqrt()
    }

    /// `A`, if the matrix is `[0 I; A 0]`.
    pub fn acceleration(&self) -> Option<Self> {
        let half = self.dim() / 2;
        let identity = |i: usize| self.row(i) == (&[(half + i) as u32][..], &[1.0][..]);
        let lower = || self.entries().skip(half);
        let fits = self.dim() == 2 * half
            && (0..half).all(identity)
            && lower().all(|(_, col, _)| col < half);
        fits.then(|| Self::from_sorted(half, lower().map(|(i, j, value)| (i - half, j, value))))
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
