//! The projected matrix: dense, or the three bands of Hamiltonian Lanczos.

use super::{padded, reserve};
use crate::kernels::block_combine;
use faer::Mat;

/// Entries before and after a vector that [`Projected::multiply`] may read; they must be zero.
pub(super) const GUARD: usize = 8;

/// A growing square matrix. Columns of a J-orthogonal basis alternate: `u₁, v₁, u₂, v₂, …`.
#[derive(Clone, Debug)]
pub(crate) struct Projected {
    size: usize,
    dense: Mat<f64>,
    /// Eight rows a tile of the diagonals -1, +1 and +3: `[0 T; D 0]` in alternating order.
    bands: Vec<[[f64; 8]; 3]>,
    /// A bound on the spectral radius of the bands; `None` for a dense matrix.
    radius: Option<f64>,
}

impl Default for Projected {
    fn default() -> Self {
        Self {
            size: 0,
            dense: Mat::new(),
            bands: Vec::new(),
            radius: None,
        }
    }
}

impl Projected {
    pub fn reserve(&mut self, size: usize) {
        self.dense.reserve(size, size);
        reserve(&mut self.bands, padded(size) / 8);
    }

    pub fn clear(&mut self) {
        self.dense.truncate(0, 0);
        self.bands.clear();
        (self.size, self.radius) = (0, None);
    }

    pub fn size(&self) -> usize {
        self.size
    }

    /// Borders the dense matrix with `count` rows and columns of zeros.
    pub fn enlarge(&mut self, count: usize) -> &mut Mat<f64> {
        self.size += count;
        self.dense.resize_with(self.size, self.size, |_, _| 0.0);
        &mut self.dense
    }

    /// Appends a Lanczos pair: `Hu = δv`, `Hv = βu₋ + αu + …`.
    pub fn push_pair(&mut self, beta: f64, delta: f64, alpha: f64, radius: f64) {
        let row = self.size;
        self.size += 2;
        self.bands.resize(padded(self.size) / 8, Default::default());
        let mut set = |band: usize, row: usize, value| self.bands[row / 8][band][row % 8] = value;
        set(0, row + 1, delta);
        set(1, row, alpha);
        if row > 0 {
            set(0, row, beta);
            set(2, row - 2, beta);
        }
        self.radius = Some(radius);
    }

    pub fn entry(&self, row: usize, col: usize) -> f64 {
        if self.radius.is_none() {
            return self.dense[(row, col)];
        }
        let band = [row, row + 2, row + 4].iter().position(|&at| at == col + 1);
        band.map_or(0.0, |band| self.bands[row / 8][band][row % 8])
    }

    /// `y ← y + factor·H̃x`.
    pub fn add_product(&self, factor: f64, x: &[f64], y: &mut [f64]) {
        for (j, x) in x.iter().enumerate() {
            let rows = match self.radius {
                Some(_) => j.saturating_sub(3)..self.size.min(j + 2),
                None => 0..self.size,
            };
            rows.for_each(|i| y[i] += factor * x * self.entry(i, j));
        }
    }

    pub(super) fn trace(&self) -> f64 {
        (0..self.dense.nrows()).map(|i| self.dense[(i, i)]).sum()
    }

    pub(super) fn product_work(&self) -> usize {
        self.size * if self.radius.is_some() { 4 } else { self.size }
    }

    /// A bound on `|τ|·ρ`, the growth of the powers of `τH̃`. Squares are measured, since a wave
    /// matrix has norm `ω²` but powers that grow like `ω`.
    pub(super) fn angle(&self, tau: f64, sums: &mut [f64]) -> f64 {
        if let Some(radius) = self.radius {
            return tau.abs() * radius;
        }
        let column = |j: usize| {
            self.dense
                .col_as_slice(j)
                .iter()
                .map(move |a| (tau * a).abs())
        };
        for (j, sum) in sums.iter_mut().enumerate() {
            *sum = column(j).sum();
        }
        let squared = (0..self.size).map(|j| column(j).zip(&*sums).map(|(a, s)| a * s).sum());
        squared
            .max_by(|a: &f64, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0)
            .sqrt()
    }

    /// `y ← σH̃x`, where `x` has [`GUARD`] entries on either side and `y` is padded.
    #[inline(always)]
    pub(super) fn multiply(&self, sigma: f64, x: &[f64], y: &mut [f64]) {
        if self.radius.is_none() {
            let term = |j: usize| (sigma * x[GUARD + j], self.dense.col_as_slice(j));
            return block_combine(&mut y[..self.size], 0.0, self.size, term);
        }
        // Whole tiles are loaded and then shifted: a load across two fresh stores would stall.
        let tiles = &x[GUARD..].as_chunks::<8>().0[..=self.bands.len()];
        let (mut last, mut here) = (0.0, tiles[0]);
        for ((y, bands), &next) in y
            .as_chunks_mut::<8>()
            .0
            .iter_mut()
            .zip(&self.bands)
            .zip(&tiles[1..])
        {
            let ([a, b, c, d, e, f, g, h], [i, j, k, ..]) = (here, next);
            let shifted = [
                [last, a, b, c, d, e, f, g],
                [b, c, d, e, f, g, h, i],
                [d, e, f, g, h, i, j, k],
            ];
            let mut sums = [0.0; 8];
            for (i, sum) in sums.iter_mut().enumerate() {
                let [below, above, beyond] =
                    [0, 1, 2].map(|band| bands[band][i] * shifted[band][i]);
                *sum = sigma * (below + above + beyond);
            }
            (*y, last, here) = (sums, h, next);
        }
    }
}
