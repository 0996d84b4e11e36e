//! An irregular matrix, arranged for the three-term recurrence.
//!
//! Within a window of rows, those of equal length are taken four at a time. So no loop ends
//! unpredictably, and four chains of additions overlap. Where all couplings are the same, as on
//! most lattices and spin chains, no value is loaded.

use super::view::{Offset, View, all};
use crate::kernels::arch;
use crate::kernels::{BLOCK, fused};
use pulp::{Simd, WithSimd};

/// A block of complex numbers.
const WINDOW: usize = BLOCK / 2;
const TOGETHER: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Sliced {
    /// Where each window's slices and entries start.
    windows: Vec<[usize; 2]>,
    /// The length and the number of rows of each slice.
    slices: Vec<[u32; 2]>,
    /// Each row's place in its window, and its diagonal entry, in the order of the slices.
    places: Vec<u16>,
    diagonal: Vec<f64>,
    /// Those off the diagonal; every one is below the dimension.
    columns: Vec<u32>,
    /// Empty if all are `uniform`.
    values: Vec<f64>,
    uniform: Option<f64>,
    /// The union of Gershgorin's intervals.
    pub interval: [f64; 2],
    /// The hashes of the entries above the diagonal, less those of the entries below.
    asymmetry: u64,
}

/// A row of a window, without its diagonal entry.
#[derive(Clone, Copy)]
struct Row {
    len: u32,
    place: u16,
    start: usize,
    diagonal: f64,
}

impl Sliced {
    /// From rows in any order. `None` if an entry is out of range or not finite.
    pub fn new(view: View<'_, impl Offset>) -> Option<Self> {
        let dim = view.dim();
        let all_entries = view.starts[0].get()..view.starts[view.dim()].get();
        let mut this = Self {
            diagonal: Vec::with_capacity(dim),
            columns: Vec::with_capacity(all_entries.len()),
            interval: [f64::MAX, f64::MIN],
            ..Self::default()
        };
        all(view.values[all_entries].iter(), |value| value.is_finite()).then_some(())?;
        let (mut rows, mut columns, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for first in (0..dim).step_by(WINDOW) {
            let end = dim.min(first + WINDOW);
            let room = view.starts[end].get() - view.starts[first].get();
            columns.resize(room, 0);
            values.resize(room, 0.0);
            rows.clear();
            let mut count = 0;
            for row in first..end {
                let (len, diagonal) = this.read(
                    row as u32,
                    view.row(row),
                    &mut columns[count..],
                    &mut values[count..],
                );
                rows.push(Row {
                    len: len as u32,
                    place: (row - first) as u16,
                    start: count,
                    diagonal,
                });
                count += len;
            }
            all(columns[..count].iter(), |&col| (col as usize) < dim).then_some(())?;
            this.note_values(&values[..count]);
            this.push_window(&mut rows, &columns, &values);
        }
        this.windows.push([this.slices.len(), this.columns.len()]);
        Some(this)
    }

    /// Copies a row's couplings, and returns their number and the diagonal entry.
    #[inline(always)]
    fn read(
        &mut self,
        row: u32,
        entries: (&[u32], &[f64]),
        columns: &mut [u32],
        values: &mut [f64],
    ) -> (usize, f64) {
        let (mut len, mut diagonal, mut total, mut asymmetry) = (0, 0.0, 0.0, self.asymmetry);
        for (&col, &value) in entries.0.iter().zip(entries.1) {
            (columns[len], values[len]) = (col, value);
            len += usize::from(col != row);
            diagonal += f64::from_bits(value.to_bits() & u64::from(col == row).wrapping_neg());
            total += value.abs();
            let side = (i64::from(col) - i64::from(row)).signum() as u64;
            asymmetry =
                asymmetry.wrapping_add(side.wrapping_mul(hash(row.min(col), row.max(col), value)));
        }
        let radius = if total.is_finite() {
            total - diagonal.abs()
        } else {
            f64::INFINITY
        };
        self.interval = [
            self.interval[0].min(diagonal.min(f64::MAX) - radius),
            self.interval[1].max(diagonal + radius),
        ];
        self.asymmetry = asymmetry;
        (len, diagonal)
    }

    fn note_values(&mut self, values: &[f64]) {
        if self.columns.is_empty() {
            self.uniform = values.first().copied();
        }
        if let Some(uniform) = self
            .uniform
            .take_if(|&mut uniform| !all(values.iter(), |&value| value == uniform))
        {
            self.values.reserve(self.columns.capacity());
            self.values.resize(self.columns.len(), uniform);
        }
    }

    fn push_window(&mut self, rows: &mut [Row], columns: &[u32], values: &[f64]) {
        self.windows.push([self.slices.len(), self.columns.len()]);
        rows.sort_unstable_by_key(|row| row.len);
        self.places.extend(rows.iter().map(|row| row.place));
        self.diagonal.extend(rows.iter().map(|row| row.diagonal));
        for slice in rows.chunk_by(|a, b| a.len == b.len) {
            self.slices.push([slice[0].len, slice.len() as u32]);
            interleave(slice, columns, &mut self.columns);
            if self.uniform.is_none() {
                interleave(slice, values, &mut self.values);
            }
        }
    }

    pub fn dim(&self) -> usize {
        self.diagonal.len()
    }

    pub fn len(&self) -> usize {
        self.dim() + self.columns.len()
    }

    /// Whether it equals its transpose to the last bit.
    pub fn is_symmetric(&self) -> bool {
        self.asymmetry == 0
    }

    /// In no order, and with zeros.
    pub fn entries(&self) -> Vec<(usize, usize, f64)> {
        let row = |at: usize| at / WINDOW * WINDOW + self.places[at] as usize;
        let mut entries: Vec<_> = (0..self.dim())
            .map(|at| (row(at), row(at), self.diagonal[at]))
            .collect();
        let (mut first, mut entry) = (0, 0);
        for &[width, count] in &self.slices {
            let (width, count) = (width as usize, count as usize);
            for k in 0..width * count {
                let is_grouped = k < count / TOGETHER * TOGETHER * width;
                let at = if is_grouped {
                    k / (TOGETHER * width) * TOGETHER + k % TOGETHER
                } else {
                    k / width
                };
                let value = self.uniform.unwrap_or_else(|| self.values[entry + k]);
                entries.push((row(first + at), self.columns[entry + k] as usize, value));
            }
            (first, entry) = (first + count, entry + width * count);
        }
        entries
    }

    /// `out ← Σ weights·[Sx, x, out]` for whole windows of rows from `first` on, where each entry
    /// has `L` lanes.
    pub fn advance<const L: usize>(
        &self,
        x: &[[f64; L]],
        first: usize,
        weights: [f64; 3],
        out: &mut [[f64; L]],
    ) {
        assert!(x.len() == self.dim() && first.is_multiple_of(WINDOW));
        if weights[2] == 0.0 {
            out.fill([0.0; L]);
        }
        for (out, start) in out.chunks_mut(WINDOW).zip((first..).step_by(WINDOW)) {
            assert_eq!(out.len(), WINDOW.min(x.len() - start));
            let entry = self.windows[start / WINDOW][1];
            arch().dispatch(Cursor {
                matrix: self,
                x,
                start,
                weights,
                out,
                entry,
                row: start,
            });
        }
    }
}

/// Appends the entries of rows of one length: those of each group side by side, then the rest.
fn interleave<T: Copy>(rows: &[Row], entries: &[T], out: &mut Vec<T>) {
    let (len, (groups, rest)) = (rows[0].len as usize, rows.as_chunks::<TOGETHER>());
    for group in groups {
        let [a, b, c, d] = group.map(|row| &entries[row.start..][..len]);
        out.extend((0..len).flat_map(|k| [a[k], b[k], c[k], d[k]]));
    }
    rest.iter()
        .for_each(|row| out.extend(&entries[row.start..][..len]));
}

/// Multiplies by the fractions of the golden ratio and of π.
#[inline(always)]
fn hash(low: u32, high: u32, value: f64) -> u64 {
    let place = (u64::from(low) << 32 | u64::from(high)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let product = u128::from(place.rotate_left(29) ^ value.to_bits()) * 0x243f_6a88_85a3_08d3;
    (product >> 64) as u64 ^ product as u64
}

/// The work on one window.
struct Cursor<'a, const L: usize> {
    matrix: &'a Sliced,
    x: &'a [[f64; L]],
    start: usize,
    weights: [f64; 3],
    out: &'a mut [[f64; L]],
    entry: usize,
    row: usize,
}

impl<const L: usize> WithSimd for Cursor<'_, L> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, _: S) {
        let [first, end] = [0, 1].map(|i| self.matrix.windows[self.start / WINDOW + i][0]);
        for &[width, count] in &self.matrix.slices[first..end] {
            for _ in 0..count as usize / TOGETHER {
                self.rows::<S, TOGETHER>(width as usize);
            }
            for _ in 0..count as usize % TOGETHER {
                self.rows::<S, 1>(width as usize);
            }
        }
    }
}

impl<const L: usize> Cursor<'_, L> {
    #[inline(always)]
    fn rows<S: Simd, const R: usize>(&mut self, width: usize) {
        let (matrix, [a, b, c]) = (self.matrix, self.weights);
        let (entries, rows) = (self.entry..self.entry + R * width, self.row..self.row + R);
        (self.entry, self.row) = (entries.end, rows.end);
        let columns = matrix.columns[entries.clone()].as_chunks::<R>().0;
        // SAFETY: columns are below the dimension, which is the length of `x`.
        let x = |col: u32| unsafe { *self.x.get_unchecked(col as usize) };
        let mut sums = [[0.0; L]; R];
        if matrix.uniform.is_some() {
            for columns in columns {
                for (sum, &col) in sums.iter_mut().zip(columns) {
                    sum.iter_mut().zip(x(col)).for_each(|(sum, x)| *sum += x);
                }
            }
        } else {
            for (columns, values) in columns
                .iter()
                .zip(matrix.values[entries].as_chunks::<R>().0)
            {
                for ((sum, &col), &value) in sums.iter_mut().zip(columns).zip(values) {
                    for (sum, x) in sum.iter_mut().zip(x(col)) {
                        *sum = fused::<S>(value, x, *sum);
                    }
                }
            }
        }
        let factor = matrix.uniform.unwrap_or(1.0);
        let places = &matrix.places[rows.clone()];
        let diagonal = &matrix.diagonal[rows];
        for ((&place, &own), sum) in places.iter().zip(diagonal).zip(sums) {
            // SAFETY: places lie within the window, whose rows `out` holds.
            let (x, out) = (x((self.start + place as usize) as u32), unsafe {
                self.out.get_unchecked_mut(place as usize)
            });
            let old = *out;
            // Folding the weights into the entries would round them the same way in every step.
            *out = std::array::from_fn(|l| {
                fused::<S>(
                    a,
                    fused::<S>(factor, sum[l], own * x[l]),
                    fused::<S>(b, x[l], c * old[l]),
                )
            });
        }
    }
}
