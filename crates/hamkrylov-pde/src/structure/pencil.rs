//! Solves with `M + σC + σ²K` for a complex `σ`.

use super::elimination::Pencil;
use super::ldlt::Ldlt;
use super::matrices::{Matrices, times};
use bytemuck::cast_slice_mut;
use hamkrylov_core::internal::{Lu, ShiftedSolve, symmetric_part};
use hamkrylov_core::{Complex64, Error};
use std::sync::Arc;

/// A solve is refined if its relative error may exceed this.
const TOLERANCE: f64 = 1e-8;
/// The same where the energy is to be kept.
const CONSERVING_TOLERANCE: f64 = 4e-15;
const MAX_REFINEMENTS: usize = 4;
/// `faer` does not tell the size of an LU factorisation, so each counts as this much.
const LU_BYTES: usize = 1 << 24;

/// What all factorisations of a structure share.
#[derive(Debug)]
pub(super) struct Analysis {
    /// Of `M`, `K` and `X`; none if `X` is not symmetric, as under rotation.
    pencil: Option<Pencil>,
}

impl Analysis {
    pub fn new(matrices: &Matrices) -> Result<Self, Error> {
        let entries = entries(matrices);
        let is_symmetric = matrices
            .damping
            .matrix
            .iter()
            .all(|matrix| symmetric_part(matrix).is_ok());
        Ok(Self {
            pencil: is_symmetric
                .then(|| Pencil::new(matrices.size(), &entries))
                .transpose()?,
        })
    }

    /// `None` if `M + σC + σ²K` is singular. A solve that `keeps_energy` is refined to round-off.
    pub fn solver(
        &self,
        matrices: &Arc<Matrices>,
        sigma: Complex64,
        keeps_energy: bool,
    ) -> Option<Solver> {
        Some(Solver {
            factor: self.factorise(matrices, sigma)?,
            matrices: matrices.clone(),
            sigma,
            tolerance: if keeps_energy {
                CONSERVING_TOLERANCE
            } else {
                TOLERANCE
            },
        })
    }

    fn factorise(&self, matrices: &Matrices, sigma: Complex64) -> Option<Factor> {
        let weights = weights(matrices, sigma);
        match &self.pencil {
            Some(pencil) if sigma.im == 0.0 => {
                Ldlt::new(pencil, &weights.map(|weight| [weight.re])).map(Factor::Real)
            }
            Some(pencil) => Ldlt::new(pencil, &weights.map(|weight| [weight.re, weight.im]))
                .map(Factor::Complex),
            None => {
                let terms = entries(matrices).into_iter().zip(weights);
                let sum = terms.flat_map(|(entries, weight)| {
                    entries
                        .into_iter()
                        .map(move |(i, j, value)| (i, j, weight * value))
                });
                Lu::of_complex(matrices.size(), sum).map(|factor| Factor::General(factor.into()))
            }
        }
    }
}

fn entries(matrices: &Matrices) -> [Vec<(usize, usize, f64)>; 3] {
    [
        Some(&matrices.mass),
        Some(&matrices.stiffness),
        matrices.damping.matrix.as_ref(),
    ]
    .map(|matrix| matrix.map(|matrix| matrix.triplets()).unwrap_or_default())
}

/// Of `M`, `K` and `X` in `M + σC + σ²K`.
fn weights(matrices: &Matrices, sigma: Complex64) -> [Complex64; 3] {
    let [a, b] = matrices.damping.rayleigh;
    [1.0 + a * sigma, sigma * (b + sigma), sigma]
}

enum Factor {
    Real(Ldlt<1>),
    Complex(Ldlt<2>),
    General(Box<Lu>),
}

impl Factor {
    fn solve(&self, x: &mut [Complex64]) {
        match self {
            Self::Real(factor) => {
                let mut real = Vec::from_iter(x.iter().map(|x| [x.re]));
                factor.solve(&mut real);
                x.iter_mut()
                    .zip(real)
                    .for_each(|(x, [real])| *x = real.into());
            }
            Self::Complex(factor) => factor.solve(cast_slice_mut(x)),
            Self::General(factor) => factor.solve(cast_slice_mut(x)),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Real(factor) => factor.bytes(),
            Self::Complex(factor) => factor.bytes(),
            Self::General(_) => LU_BYTES,
        }
    }
}

pub(super) struct Solver {
    factor: Factor,
    matrices: Arc<Matrices>,
    sigma: Complex64,
    tolerance: f64,
}

impl Solver {
    /// `b - (M + σC + σ²K)x`, with `Kx` in twice the precision.
    fn residual(&self, b: &[Complex64], x: &[Complex64]) -> Vec<Complex64> {
        let matrices = &*self.matrices;
        let [of_mass, of_stiffness, of_damping] = weights(matrices, self.sigma);
        let springs = matrices.precise.times::<2>(bytemuck::cast_slice(x));
        let less_springs =
            |(b, [re, im]): (&Complex64, [f64; 2])| b - of_stiffness * Complex64::new(re, im);
        let mut residual = Vec::from_iter(b.iter().zip(springs).map(less_springs));
        let parts = [
            Vec::from_iter(x.iter().map(|x| x.re)),
            Vec::from_iter(x.iter().map(|x| x.im)),
        ];
        let damping = matrices
            .damping
            .matrix
            .iter()
            .map(|matrix| (of_damping, matrix));
        for (weight, matrix) in [(of_mass, &matrices.mass)].into_iter().chain(damping) {
            let [re, im] = parts.each_ref().map(|part| times(matrix, part));
            for (residual, (re, im)) in residual.iter_mut().zip(re.into_iter().zip(im)) {
                *residual -= weight * Complex64::new(re, im);
            }
        }
        residual
    }
}

impl ShiftedSolve for Solver {
    /// The factors hold `K` only to round-off, which iterative refinement makes up for.
    fn solve(&self, x: &mut [Complex64]) {
        let mut error = f64::EPSILON * self.sigma.norm_sqr() * self.matrices.highest_eigenvalue;
        let right_side = if error > self.tolerance {
            x.to_vec()
        } else {
            Vec::new()
        };
        self.factor.solve(x);
        for _ in 0..MAX_REFINEMENTS {
            if error <= self.tolerance || error.is_nan() {
                break;
            }
            let mut correction = self.residual(&right_side, x);
            self.factor.solve(&mut correction);
            let squares = |x: &[Complex64]| x.iter().map(Complex64::norm_sqr).sum::<f64>();
            error = squares(&correction) / squares(x).max(f64::MIN_POSITIVE);
            x.iter_mut()
                .zip(correction)
                .for_each(|(x, correction)| *x += correction);
        }
    }

    fn bytes(&self) -> usize {
        self.factor.bytes()
    }
}
