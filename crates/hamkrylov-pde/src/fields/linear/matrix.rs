//! The complex matrix of one mode. It is too small for a library's call to pay.

use hamkrylov_core::Complex64;
use std::ops::{Index, IndexMut, Mul};

/// So many terms of the series for `φₖ` reach round-off at a norm of one half.
const SERIES_TERMS: usize = 16;
/// So many doublings reach any finite norm.
const MAX_DOUBLINGS: f64 = 1025.0;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Matrix {
    pub size: usize,
    /// Row after row.
    pub entries: Vec<Complex64>,
}

impl Matrix {
    pub fn from_fn(size: usize, mut entry: impl FnMut(usize, usize) -> Complex64) -> Self {
        let entries = (0..size * size).map(|index| entry(index / size, index % size));
        Self {
            size,
            entries: entries.collect(),
        }
    }

    pub fn identity(size: usize) -> Self {
        Self::from_fn(size, |i, j| f64::from(i == j).into())
    }

    pub fn diagonal(&self) -> Vec<Complex64> {
        (0..self.size).map(|i| self[[i, i]]).collect()
    }

    pub fn off_diagonal(&self) -> Self {
        Self::from_fn(self.size, |i, j| self[[i, j]] * f64::from(i != j))
    }

    /// The sum of the sizes of all parts of its entries.
    pub fn norm(&self) -> f64 {
        self.entries.iter().map(Complex64::l1_norm).sum()
    }

    fn add_multiple(&mut self, factor: f64, other: &Self) {
        for (entry, other) in self.entries.iter_mut().zip(&other.entries) {
            *entry += factor * other;
        }
    }

    fn scaled(&self, factor: f64) -> Self {
        Self::from_fn(self.size, |i, j| factor * self[[i, j]])
    }

    /// `φₖ(tA)`, by a series for a small multiple and `2ᵏφₖ(2Z) = φ₀(Z)φₖ(Z) + Σⱼ φⱼ(Z)/(k - j)!`.
    pub fn phi(&self, order: usize, t: f64) -> Self {
        let doublings = (2.0 * t.abs() * self.norm()).log2().ceil();
        let doublings = doublings.clamp(0.0, MAX_DOUBLINGS) as i32;
        let (small, identity) = (
            self.scaled(t * 0.5_f64.powi(doublings)),
            Self::identity(self.size),
        );
        let inverse_factorial = |n: usize| (1..=n).fold(1.0, |value, k| value / k as f64);
        let mut phi = Vec::from_iter((0..=order).map(|k| {
            (0..SERIES_TERMS)
                .rev()
                .fold(identity.scaled(0.0), |sum, j| {
                    let mut sum = &sum * &small;
                    sum.add_multiple(inverse_factorial(j + k), &identity);
                    sum
                })
        }));
        for _ in 0..doublings {
            phi = Vec::from_iter((0..=order).map(|k| {
                let mut sum = &phi[0] * &phi[k];
                (1..=k).for_each(|j| sum.add_multiple(inverse_factorial(k - j), &phi[j]));
                sum.scaled(0.5_f64.powi(k as i32))
            }));
        }
        phi.swap_remove(order)
    }
}

impl Index<[usize; 2]> for Matrix {
    type Output = Complex64;

    fn index(&self, [row, column]: [usize; 2]) -> &Complex64 {
        &self.entries[row * self.size + column]
    }
}

impl IndexMut<[usize; 2]> for Matrix {
    fn index_mut(&mut self, [row, column]: [usize; 2]) -> &mut Complex64 {
        &mut self.entries[row * self.size + column]
    }
}

impl Mul for &Matrix {
    type Output = Matrix;

    fn mul(self, other: Self) -> Matrix {
        let entry = |i, j| (0..self.size).map(|k| self[[i, k]] * other[[k, j]]).sum();
        Matrix::from_fn(self.size, entry)
    }
}
