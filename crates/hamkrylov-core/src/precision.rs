//! Double and double-double arithmetic behind one trait.

use crate::kernels::vectorized;
use faer::{Accum, MatMut, MatRef, Par};
use qd::Quad;
use std::ops::{Add, Mul, Sub};

pub(crate) trait Real:
    Copy + From<f64> + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self>
{
    /// The relative error of one operation, with room for those of a short sum.
    const EPSILON: f64;

    fn nearest(value: Quad) -> Self;

    fn rounded(self) -> f64;

    /// `out ← AB` for square matrices of this size, stored by columns.
    fn multiply(size: usize, a: &[Self], b: &[Self], out: &mut [Self]);

    /// `self + ab`. Within [`vectorized`] code it compiles to fused multiplications.
    fn plus_product(self, a: Self, b: Self) -> Self;
}

impl Real for f64 {
    const EPSILON: f64 = f64::EPSILON;

    fn nearest(value: Quad) -> Self {
        value.0
    }

    fn rounded(self) -> f64 {
        self
    }

    fn multiply(size: usize, a: &[Self], b: &[Self], out: &mut [Self]) {
        if b.iter().filter(|b| **b != 0.0).count() < b.len() / 8 {
            return multiply_sparse(size, a, b, out);
        }
        let [a, b] = [a, b].map(|values| MatRef::from_column_major_slice(values, size, size));
        let out = MatMut::from_column_major_slice_mut(out, size, size);
        faer::linalg::matmul::matmul(out, Accum::Replace, a, b, 1.0, Par::Seq);
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }
}

impl Real for Quad {
    const EPSILON: f64 = 4.0 * f64::EPSILON * f64::EPSILON;

    fn nearest(value: Quad) -> Self {
        value
    }

    fn rounded(self) -> f64 {
        self.0
    }

    fn multiply(size: usize, a: &[Self], b: &[Self], out: &mut [Self]) {
        multiply_sparse(size, a, b, out);
    }

    /// Dekker's product and Knuth's sum, with one renormalisation for both.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        let product = a.0 * b.0;
        let rest =
            a.1.mul_add(b.0, a.0.mul_add(b.1, a.0.mul_add(b.0, -product)));
        let sum = self.0 + product;
        let taken = sum - self.0;
        let low = (self.0 - (sum - taken)) + (product - taken) + (self.1 + rest);
        let high = sum + low;
        Quad(high, low - (high - sum))
    }
}

/// Skips the zeros of `B`.
fn multiply_sparse<T: Real>(size: usize, a: &[T], b: &[T], out: &mut [T]) {
    out.fill(0.0.into());
    for (out, b) in out.chunks_mut(size).zip(b.chunks(size)) {
        for (a, &b) in a.chunks(size).zip(b).filter(|(_, b)| b.rounded() != 0.0) {
            add_multiple(out, b, a);
        }
    }
}

/// `y ← y + factor·x`.
pub(crate) fn add_multiple<T: Real>(y: &mut [T], factor: T, x: &[T]) {
    vectorized(
        #[inline(always)]
        || {
            y.iter_mut()
                .zip(x)
                .for_each(|(y, &x)| *y = y.plus_product(factor, x))
        },
    );
}

/// `y ← y + Ax`, from the entries of `A`.
pub(crate) fn add_product(y: &mut [Quad], entries: &[(usize, usize, f64)], x: &[Quad]) {
    vectorized(
        #[inline(always)]
        || {
            for &(row, col, value) in entries {
                y[row] = y[row].plus_product(value.into(), x[col]);
            }
        },
    );
}

/// `[cos x, sin x]` for `|x| ≤ 1`.
pub(crate) fn cos_sin(x: Quad) -> [Quad; 2] {
    let (mut sums, mut term, mut n) = ([Quad::ZERO; 2], Quad::ONE, 0);
    while term.0.abs() > 1e-33 * x.0.abs() {
        sums[n % 2] += if n % 4 < 2 { term } else { -term };
        n += 1;
        term = term * x / Quad::from(n as f64);
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thirty_digits() {
        let [cos, sin] = cos_sin(Quad::PI / Quad::from(6.0));
        assert!((sin - Quad::from(0.5)).0.abs() < 1e-30);
        assert!(Quad::from(-0.75).plus_product(cos, cos).0.abs() < 1e-30);
    }
}
