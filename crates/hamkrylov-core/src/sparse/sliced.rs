//! An irregular matrix, arranged for the three-term recurrence.
//!
//! Within a window of rows, those of equal length are taken four at a time. So no loop ends
//! unpredictably, and four chains of additions overlap. Where all couplings are the same, as on
//! most lattices and spin chains, no value is loaded.

use super::csr::Csr;
use crate::kernels::BLOCK;

/// A block of complex numbers.
const WINDOW: usize = BLOCK / 2;
const TOGETHER: usize = 4;

#[derive(Debug, Default)]
pub(super) struct Sliced {
    /// Where each window's slices and entries start.
    windows: Vec<[usize; 2]>,
    /// The length and the number of rows of each slice.
    slices: Vec<[u32; 2]>,
    /// Each row's place in its window, in the order of the slices.
    places: Vec<u16>,
    /// Those off the diagonal; every one is below the dimension.
    columns: Vec<u32>,
    /// Empty if all are `uniform`.
    values: Vec<f64>,
    uniform: Option<f64>,
    diagonal: Vec<f64>,
}

impl Sliced {
    pub fn new(csr: &Csr) -> Self {
        let mut couplings = csr
            .entries()
            .filter(|(row, col, _)| row != col)
            .map(|entry| entry.2);
        let first = couplings.next().unwrap_or(0.0);
        let mut this = Self {
            uniform: couplings.all(|value| value == first).then_some(first),
            diagonal: vec![0.0; csr.dim()],
            columns: Vec::with_capacity(csr.len()),
            ..Self::default()
        };
        // Each row's length without the diagonal, its place, and how many entries precede that.
        let mut rows: Vec<(u32, u16, u32)> = Vec::with_capacity(WINDOW);
        for start in (0..csr.dim()).step_by(WINDOW) {
            this.windows.push([this.slices.len(), this.columns.len()]);
            rows.clear();
            for row in start..csr.dim().min(start + WINDOW) {
                let (columns, values) = csr.row(row);
                let before = columns.partition_point(|&col| (col as usize) < row);
                let has_diagonal = columns.get(before) == Some(&(row as u32));
                this.diagonal[row] = if has_diagonal { values[before] } else { 0.0 };
                let skip = if has_diagonal {
                    before as u32
                } else {
                    u32::MAX
                };
                rows.push((
                    columns.len() as u32 - u32::from(has_diagonal),
                    (row - start) as u16,
                    skip,
                ));
            }
            rows.sort_by_key(|row| row.0);
            this.places.extend(rows.iter().map(|row| row.1));
            for slice in rows.chunk_by(|a, b| a.0 == b.0) {
                this.slices.push([slice[0].0, slice.len() as u32]);
                let (groups, rest) = slice.as_chunks::<TOGETHER>();
                groups.iter().for_each(|group| this.push(csr, start, group));
                rest.iter().for_each(|row| this.push(csr, start, &[*row]));
            }
        }
        this.windows.push([this.slices.len(), this.columns.len()]);
        this
    }

    fn push<const R: usize>(&mut self, csr: &Csr, start: usize, rows: &[(u32, u16, u32); R]) {
        let entries = rows.map(|(_, place, skip)| (csr.row(start + place as usize), skip));
        for k in 0..rows[0].0 {
            let at = |skip: u32| (k + u32::from(k >= skip)) as usize;
            self.columns
                .extend(entries.map(|((columns, _), skip)| columns[at(skip)]));
            if self.uniform.is_none() {
                self.values
                    .extend(entries.map(|((_, values), skip)| values[at(skip)]));
            }
        }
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
        assert!(x.len() == self.diagonal.len() && first.is_multiple_of(WINDOW));
        for (out, start) in out.chunks_mut(WINDOW).zip((first..).step_by(WINDOW)) {
            let [[slice, entry], [end, _]] = [0, 1].map(|i| self.windows[start / WINDOW + i]);
            let mut cursor = Cursor {
                matrix: self,
                x,
                start,
                weights,
                out,
                entry,
            };
            let mut places = &self.places[start..];
            for &[width, count] in &self.slices[slice..end] {
                let (groups, rest) = places[..count as usize].as_chunks::<TOGETHER>();
                groups
                    .iter()
                    .for_each(|group| cursor.rows(group, width as usize));
                rest.iter()
                    .for_each(|row| cursor.rows(&[*row], width as usize));
                places = &places[count as usize..];
            }
        }
    }
}

/// The work on one window.
struct Cursor<'a, const L: usize> {
    matrix: &'a Sliced,
    x: &'a [[f64; L]],
    start: usize,
    weights: [f64; 3],
    out: &'a mut [[f64; L]],
    entry: usize,
}

impl<const L: usize> Cursor<'_, L> {
    #[inline(always)]
    fn rows<const R: usize>(&mut self, places: &[u16; R], width: usize) {
        let (matrix, [a, b, c], entries) = (
            self.matrix,
            self.weights,
            self.entry..self.entry + R * width,
        );
        self.entry = entries.end;
        let columns = matrix.columns[entries.clone()].as_chunks::<R>().0;
        let mut sums = [[0.0; L]; R];
        let mut add = |columns: &[u32; R], values: &[f64; R]| {
            for r in 0..R {
                // SAFETY: columns are below the dimension, which is the length of `x`.
                let x = unsafe { self.x.get_unchecked(columns[r] as usize) };
                (0..L).for_each(|l| sums[r][l] += values[r] * x[l]);
            }
        };
        match matrix.uniform {
            Some(_) => columns.iter().for_each(|columns| add(columns, &[1.0; R])),
            None => columns
                .iter()
                .zip(matrix.values[entries].as_chunks().0)
                .for_each(|(columns, values)| add(columns, values)),
        }
        let factor = matrix.uniform.unwrap_or(1.0);
        for (&place, sum) in places.iter().zip(sums) {
            let (row, out) = (self.start + place as usize, &mut self.out[place as usize]);
            let (own, x) = (matrix.diagonal[row], self.x[row]);
            let old = if c == 0.0 { [0.0; L] } else { *out };
            // Folding the weights into the entries would round them the same way in every step.
            *out = std::array::from_fn(|l| {
                a * (factor * sum[l] + own * x[l]) + (b * x[l] + c * old[l])
            });
        }
    }
}
