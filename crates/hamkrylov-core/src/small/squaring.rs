//! `φₖ(A)c` from one dense exponential of `A` bordered by `c` (Saad 1992; Sidje 1998).

use crate::Error;
use crate::error::invalid;
use faer::linalg::matmul::matmul;
use faer::linalg::solvers::Solve;
use faer::{Accum, ColRef, Mat, MatRef, Par};

/// Taylor degree that reaches round-off once `‖A²‖ ≤ 1`.
const DEGREE: usize = 20;

#[derive(Debug)]
pub(super) struct Squaring {
    matrices: [Mat<f64>; 3],
}

impl Default for Squaring {
    fn default() -> Self {
        Self {
            matrices: [Mat::new(), Mat::new(), Mat::new()],
        }
    }
}

impl Squaring {
    pub fn reserve(&mut self, size: usize) {
        if self.matrices[0].nrows() < size {
            // The first product on a thread also allocates faer's packing buffer.
            self.matrices = [(); 3].map(|()| Mat::zeros(size, size));
            let [a, b, product] = &mut self.matrices;
            matmul(product, Accum::Replace, &*a, &*b, 1.0, Par::Seq);
        }
    }

    /// Writes `φ₀c, …, φ_order c` to `phi`. `angle` bounds `‖A²‖^½` in some diagonal scaling.
    pub fn solve<'a>(
        &mut self,
        entry: impl Fn(usize, usize) -> f64,
        angle: f64,
        c: &[f64],
        order: usize,
        phi: impl Iterator<Item = &'a mut [f64]>,
    ) {
        let size = c.len();
        for matrix in &mut self.matrices {
            matrix.truncate(0, 0);
            matrix.resize_with(size + order, size + order, |_, _| 0.0);
        }
        let bordered = &mut self.matrices[0];
        for j in 0..size {
            (0..size).for_each(|i| bordered[(i, j)] = entry(i, j));
        }
        if order > 0 {
            bordered.col_as_slice_mut(size)[..size].copy_from_slice(c);
            (size + 1..size + order).for_each(|j| bordered[(j - 1, j)] = 1.0);
        }
        let exponential = self.exponentiate(size, angle, DEGREE + order);
        for (k, phi) in phi.enumerate() {
            for (i, phi) in phi[..size].iter_mut().enumerate() {
                *phi = match k {
                    0 => c
                        .iter()
                        .enumerate()
                        .map(|(j, c)| exponential[(i, j)] * c)
                        .sum(),
                    _ => exponential[(i, size + k - 1)],
                };
            }
        }
    }

    /// The exponential of the first matrix, scaled by the square of its leading block.
    fn exponentiate(&mut self, size: usize, angle: f64, degree: usize) -> &Mat<f64> {
        let [a, sum, next] = &mut self.matrices;
        matmul(&mut *sum, Accum::Replace, &*a, &*a, 1.0, Par::Seq);
        let column_sums = (0..size).map(|j| sum.col(j).subrows(0, size).norm_l1());
        let angle = angle.min(column_sums.fold(0.0, f64::max).sqrt());
        let squarings = angle.log2().ceil().clamp(0.0, 1000.0) as i32;
        sum.fill(0.0);
        sum.diagonal_mut().fill(1.0);
        for n in (1..=degree).rev() {
            let factor = 0.5_f64.powi(squarings) / n as f64;
            matmul(&mut *next, Accum::Replace, &*a, &*sum, factor, Par::Seq);
            (0..a.nrows()).for_each(|i| next[(i, i)] += 1.0);
            std::mem::swap(sum, next);
        }
        for _ in 0..squarings {
            matmul(&mut *next, Accum::Replace, &*sum, &*sum, 1.0, Par::Seq);
            std::mem::swap(sum, next);
        }
        sum
    }
}

/// How `φₖ` of the projected matrix `A` is evaluated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PhiRoute {
    /// From the exponential of `A` bordered by the vector. It always works.
    Augmented,
    /// By solves, as in `φ₁(A)c = (exp(A) - I)A⁻¹c`. A singular `A` is refused.
    Explicit,
}

/// `φₖ(tA)c` for a dense `A`, by either route.
pub fn dense_phiv(
    t: f64,
    a: MatRef<'_, f64>,
    c: &[f64],
    k: usize,
    route: PhiRoute,
) -> Result<Vec<f64>, Error> {
    crate::error::check_finite("the time", &[t])?;
    if k > super::MAX_ORDER {
        return Err(invalid(
            "the order of phi",
            k,
            format!("at most {}", super::MAX_ORDER),
        ));
    }
    let bordered = |c: &[f64], order: usize| {
        let mut phi = vec![vec![0.0; c.len()]; order + 1];
        let rows = phi.iter_mut().map(Vec::as_mut_slice);
        Squaring::default().solve(|i, j| t * a[(i, j)], f64::INFINITY, c, order, rows);
        phi.swap_remove(order)
    };
    let result = if route == PhiRoute::Augmented || k == 0 || c.is_empty() {
        bordered(c, k)
    } else {
        // φₖ(A)c = exp(A)A⁻ᵏc - Σ A⁻ʲc/(k - j)!
        let a = a * faer::Scale(t);
        let lu = a.partial_piv_lu();
        let (mut x, mut sum) = (ColRef::from_slice(c).to_owned(), faer::Col::zeros(c.len()));
        let pivots = lu.U().diagonal().column_vector();
        let negligible = 16.0 * f64::EPSILON * a.norm_max();
        if pivots
            .iter()
            .any(|pivot| pivot.is_nan() || pivot.abs() <= negligible)
        {
            return Err(Error::Singular {
                needed_by: "the explicit route to phi",
            });
        }
        for j in 1..=k {
            x = lu.solve(&x);
            sum += &x * faer::Scale(super::INVERSE_FACTORIAL[k - j]);
        }
        let x: Vec<f64> = x.iter().copied().collect();
        bordered(&x, 0)
            .iter()
            .zip(sum.iter())
            .map(|(a, b)| a - b)
            .collect()
    };
    if result.iter().all(|value| value.is_finite()) {
        Ok(result)
    } else {
        Err(Error::Overflow)
    }
}
