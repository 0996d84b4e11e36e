//! Scaling and squaring, with each square applied to the vectors whose time has that binary digit.
//!
//! So one chain serves any number of times. A diagonal entry is kept both as `d` and as `d - 1`:
//! the first loses a slow rate beside a fast one, and the second loses a decay.

use crate::Error;
use crate::kernels::binade;
use crate::precision::{Real, add_multiple};
use qd::Quad;

/// `|t|·ρ` of the first link.
const ANGLE: f64 = 0.5;
/// Each squaring doubles the error of an eigenvalue. Beyond this, two chains could lose a mode alike.
const MAX_DRIFT: f64 = 0.1;
const POWER_STEPS: usize = 8;

/// A square matrix, by columns.
#[derive(Clone)]
pub(in crate::functions) struct Matrix<T> {
    size: usize,
    values: Vec<T>,
}

impl<T: Real> Matrix<T> {
    pub fn zeros(size: usize) -> Self {
        Self {
            size,
            values: vec![T::from(0.0); size * size],
        }
    }

    pub fn at(&mut self, row: usize, col: usize) -> &mut T {
        &mut self.values[col * self.size + row]
    }

    /// `y ← y + factor·Ax`.
    fn add_product(&self, factor: T, x: &[T], y: &mut [T]) {
        for (column, &x) in self.values.chunks(self.size).zip(x) {
            add_multiple(y, factor * x, column);
        }
    }

    /// How fast the powers of the absolute values grow. Unlike a norm, it is the same in any units.
    fn rate(&self, size: usize) -> f64 {
        let (mut x, mut gains) = (vec![1.0; size], [0.0_f64; POWER_STEPS]);
        for gain in &mut gains {
            let column_sum = |column: &[T]| {
                column
                    .iter()
                    .zip(&x)
                    .map(|(a, x)| a.rounded().abs() * x)
                    .sum::<f64>()
            };
            x = self
                .values
                .chunks(self.size)
                .take(size)
                .map(column_sum)
                .collect();
            *gain = x.iter().copied().fold(0.0, f64::max);
            x.iter_mut().for_each(|x| *x /= gain.max(f64::MIN_POSITIVE));
        }
        let later = gains[POWER_STEPS - 6..]
            .iter()
            .map(|gain| gain.powf(1.0 / 6.0))
            .product();
        (0..size)
            .map(|i| self.values[i * (self.size + 1)].rounded().abs())
            .fold(later, f64::max)
    }
}

/// `Σ weightsₖ·φₖ(tA)b` for each `(t, weights)`, with `0 < t ≤ horizon`.
pub(in crate::functions) struct Chain<T> {
    /// `A`, bordered by `b` and by a shift that makes the powers of the time (Sidje 1998).
    matrix: Matrix<T>,
    dim: usize,
    /// The unit of time of the border.
    unit: f64,
    /// The first link: a power of two, or three times one, so that it divides a time exactly.
    step: f64,
    horizon: f64,
    degree: usize,
}

impl<T: Real> Chain<T> {
    /// `b` has a norm near 1.
    pub fn new(
        entries: impl Iterator<Item = (usize, usize, T)>,
        b: &[f64],
        order: usize,
        horizon: f64,
        is_varied: bool,
    ) -> Self {
        let (dim, unit) = (b.len(), binade(horizon));
        let mut matrix = Matrix::zeros(dim + order);
        entries.for_each(|(row, col, value)| *matrix.at(row, col) = *matrix.at(row, col) + value);
        let step = binade((ANGLE / matrix.rate(dim)).min(ANGLE * horizon))
            * if is_varied { 0.375 } else { 1.0 };
        if order > 0 {
            for (row, b) in b.iter().enumerate() {
                *matrix.at(row, dim) = (b / unit).into();
            }
            (dim + 1..dim + order).for_each(|col| *matrix.at(col - 1, col) = unit.recip().into());
        }
        let degree = order + if T::EPSILON < f64::EPSILON { 25 } else { 15 };
        Self {
            matrix,
            dim,
            unit,
            step,
            horizon,
            degree,
        }
    }

    /// The products of two matrices that it takes.
    pub fn multiplications(&self) -> f64 {
        self.degree as f64 + self.horizon.log2() - self.step.log2()
    }

    /// The vector whose flow over `t` is `Σ weightsₖ·φₖ(tA)b`.
    pub fn start(&self, b: &[f64], t: f64, weight: impl Fn(usize) -> f64) -> (f64, Vec<T>) {
        let (ratio, mut power) = (Quad::from(self.unit) / Quad::from(t), Quad::ONE);
        let border = (1..=self.matrix.size - self.dim).map(|k| {
            power *= ratio;
            T::nearest(power * Quad::from(weight(k)))
        });
        (
            t,
            b.iter()
                .map(|&b| T::from(weight(0)) * T::from(b))
                .chain(border)
                .collect(),
        )
    }

    /// Moves each vector on by its time. `between` is called after each product of two matrices.
    pub fn flow(
        &self,
        vectors: &mut [(f64, Vec<T>)],
        mut between: impl FnMut() -> Result<(), Error>,
    ) -> Result<(), Error> {
        for (t, x) in vectors.iter_mut() {
            self.series_on_vector(*t % self.step, x);
        }
        let size = self.matrix.size;
        let (mut off, mut spare) = (self.series(&mut between)?, Matrix::zeros(size));
        let mut diagonal: Vec<[T; 2]> = (0..size)
            .map(|i| std::mem::replace(off.at(i, i), 0.0.into()))
            .map(|less| [less + 1.0.into(), less])
            .collect();
        let (mut step, mut drift) = (self.step, 0.0);
        loop {
            for (_, x) in vectors
                .iter_mut()
                .filter(|(t, _)| *t % (2.0 * step) >= step)
            {
                let mut y: Vec<T> = x.iter().zip(&diagonal).map(|(&x, d)| d[0] * x).collect();
                off.add_product(1.0.into(), x, &mut y);
                *x = y;
            }
            step *= 2.0;
            if step > self.horizon {
                return Ok(());
            }
            let is_left = diagonal
                .iter()
                .any(|d| d[0].rounded().abs() > f64::MIN_POSITIVE);
            let cycles = square(&off, &mut diagonal, &mut spare);
            drift = if is_left {
                2.0 * drift + T::EPSILON * cycles
            } else {
                drift
            };
            if drift > MAX_DRIFT {
                return Err(Error::ToleranceNotMet {
                    tol: MAX_DRIFT,
                    estimate: f64::INFINITY,
                    absolute: f64::INFINITY,
                });
            }
            std::mem::swap(&mut off, &mut spare);
            between()?;
        }
    }

    fn series_on_vector(&self, t: f64, x: &mut [T]) {
        let mut term = x.to_vec();
        for n in (1..=self.degree).filter(|_| t > 0.0) {
            let mut next = vec![T::from(0.0); x.len()];
            self.matrix.add_product(
                T::nearest(Quad::from(t) / Quad::from(n as f64)),
                &term,
                &mut next,
            );
            add_multiple(x, 1.0.into(), &next);
            term = next;
        }
    }

    /// `exp(step·A) - I`, by Horner's rule. The factor on the right keeps the zeros of `A`.
    fn series(&self, between: &mut impl FnMut() -> Result<(), Error>) -> Result<Matrix<T>, Error> {
        let size = self.matrix.size;
        let mut sum = Matrix::<T>::zeros(size);
        let mut next = Matrix::zeros(size);
        let mut factor = Matrix::zeros(size);
        for n in (1..=self.degree).rev() {
            (0..size).for_each(|i| *sum.at(i, i) = *sum.at(i, i) + 1.0.into());
            factor.values.fill(0.0.into());
            add_multiple(
                &mut factor.values,
                T::nearest(Quad::from(self.step) / Quad::from(n as f64)),
                &self.matrix.values,
            );
            T::multiply(size, &sum.values, &factor.values, &mut next.values);
            std::mem::swap(&mut sum, &mut next);
            between()?;
        }
        Ok(sum)
    }
}

/// `(D + N)² = D² + DN + ND + N²`, for a diagonal `D` and an `N` with none. Returns the largest
/// share of `N²` in a diagonal entry: without any, the eigenvalues lie on the diagonal, and are exact.
fn square<T: Real>(off: &Matrix<T>, diagonal: &mut [[T; 2]], out: &mut Matrix<T>) -> f64 {
    let (size, one, mut cycles) = (off.size, T::from(1.0), 0.0_f64);
    T::multiply(size, &off.values, &off.values, &mut out.values);
    for ((out, off), right) in out
        .values
        .chunks_mut(size)
        .zip(off.values.chunks(size))
        .zip(&*diagonal)
    {
        for ((out, &off), left) in out.iter_mut().zip(off).zip(&*diagonal) {
            *out = *out + (left[0] + right[0]) * off;
        }
    }
    for (i, [d, less]) in diagonal.iter_mut().enumerate() {
        let returns = std::mem::replace(out.at(i, i), 0.0.into());
        cycles =
            cycles.max(returns.rounded().abs() / (d.rounded().powi(2) + returns.rounded().abs()));
        (*d, *less) = (*d * *d + returns, *less * (*d + one) + returns);
        (*d, *less) = if less.rounded().abs() < 0.5 {
            (*less + one, *less)
        } else {
            (*d, *d - one)
        };
    }
    cycles
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_rate_survives_beside_a_fast_one_and_so_does_its_decay() {
        let b = [1.0; 2];
        let chain = Chain::new(
            [(0, 0, -1e20), (1, 1, -1.0)].into_iter(),
            &b,
            0,
            300.0,
            false,
        );
        let mut vectors = [0.3, 300.0].map(|t| chain.start(&b, t, |_| 1.0));
        chain.flow(&mut vectors, || Ok(())).unwrap();
        for (t, x) in vectors {
            assert!(x[0] == 0.0 && (x[1] * t.exp() - 1.0).abs() < 1e-12);
        }
    }
}
