//! Dense square matrices for the reference.

use hamkrylov::Complex64;

pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    x.iter().zip(y).map(|(x, y)| x * y).sum()
}

/// `y += factor·x`
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// `q` and `p`.
pub fn halves(y: &[f64]) -> (&[f64], &[f64]) {
    y.split_at(y.len() / 2)
}

#[derive(Clone)]
pub struct Matrix {
    columns: Vec<Vec<f64>>,
}

impl Matrix {
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> f64) -> Self {
        let column = |j| (0..size).map(|i| entry(i, j)).collect();
        Self {
            columns: (0..size).map(column).collect(),
        }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |i, j| f64::from(i == j))
    }

    pub fn size(&self) -> usize {
        self.columns.len()
    }

    /// `self + factor·other`
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        Self::from_fn(self.size(), |i, j| self[(i, j)] + factor * other[(i, j)])
    }

    pub fn scaled(&self, factor: f64) -> Self {
        Self::from_fn(self.size(), |i, j| factor * self[(i, j)])
    }

    /// `out += factor·self·x`
    pub fn add_product(&self, factor: f64, x: &[f64], out: &mut [f64]) {
        for (column, x) in self.columns.iter().zip(x) {
            add_scaled(out, factor * x, column);
        }
    }

    pub fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; x.len()];
        self.add_product(1.0, x, &mut product);
        product
    }

    /// The 1-norm, which bounds the eigenvalues.
    pub fn norm(&self) -> f64 {
        let sum = |column: &Vec<f64>| column.iter().map(|entry| entry.abs()).sum();
        self.columns.iter().map(sum).fold(0.0, f64::max)
    }

    /// For a symmetric matrix, a lower bound of the spectral radius.
    pub fn largest_diagonal_entry(&self) -> f64 {
        let diagonal = (0..self.size()).map(|i| self[(i, i)].abs());
        diagonal.fold(0.0, f64::max)
    }

    /// By Gauss-Jordan elimination of columns. A definite matrix needs no pivoting.
    pub fn inverse_of_definite(&self) -> Self {
        let (mut reduced, mut inverse) = (self.clone(), Self::identity(self.size()));
        for k in 0..self.size() {
            let pivot_row = Vec::from_iter((0..self.size()).map(|j| reduced[(k, j)]));
            for matrix in [&mut reduced, &mut inverse] {
                let unit = Vec::from_iter(matrix.columns[k].iter().map(|a| a / pivot_row[k]));
                for (column, factor) in matrix.columns.iter_mut().zip(&pivot_row) {
                    add_scaled(column, -factor, &unit);
                }
                matrix.columns[k] = unit;
            }
        }
        inverse
    }

    /// As a config's list of rows.
    pub fn text(&self) -> String {
        let row = |i| Vec::from_iter((0..self.size()).map(|j| self[(i, j)]));
        format!("{:?}", Vec::from_iter((0..self.size()).map(row)))
    }
}

impl std::ops::Index<(usize, usize)> for Matrix {
    type Output = f64;

    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.columns[column][row]
    }
}

impl std::ops::IndexMut<(usize, usize)> for Matrix {
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.columns[column][row]
    }
}

/// A Hermitian matrix `H`, which acts on `u = q + ip`.
#[derive(Clone)]
pub struct Hermitian {
    pub real: Matrix,
    pub imag: Matrix,
}

impl Hermitian {
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> Complex64) -> Self {
        Self {
            real: Matrix::from_fn(size, |i, j| entry(i, j).re),
            imag: Matrix::from_fn(size, |i, j| entry(i, j).im),
        }
    }

    pub fn from_real(real: Matrix) -> Self {
        let imag = real.scaled(0.0);
        Self { real, imag }
    }

    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        Self {
            real: self.real.plus(factor, &other.real),
            imag: self.imag.plus(factor, &other.imag),
        }
    }

    pub fn norm(&self) -> f64 {
        self.real.norm() + self.imag.norm()
    }

    /// Adds `-i·factor·Hu` to the rates of `q` and `p`.
    pub fn add_rate(&self, factor: f64, [q, p]: [&[f64]; 2], [dq, dp]: [&mut [f64]; 2]) {
        self.real.add_product(factor, p, dq);
        self.imag.add_product(factor, q, dq);
        self.real.add_product(-factor, q, dp);
        self.imag.add_product(factor, p, dp);
    }

    /// `⟨u, Hu⟩`
    pub fn expectation(&self, q: &[f64], p: &[f64]) -> f64 {
        dot(q, &self.real.times(q))
            + dot(p, &self.real.times(p))
            + 2.0 * dot(p, &self.imag.times(q))
    }

    /// As a config's list of rows.
    pub fn text(&self) -> String {
        if self.imag.norm() == 0.0 {
            return self.real.text();
        }
        let size = self.real.size();
        let entry = |i, j| format!("{} + {}*1i", self.real[(i, j)], self.imag[(i, j)]);
        let row = |i| Vec::from_iter((0..size).map(|j| entry(i, j)));
        format!("{:?}", Vec::from_iter((0..size).map(row)))
    }
}
