//! Gauss collocation for a structure, with one factorisation for each pole of the tableau.
//!
//! For a pole `λ` and `σ = hλ`, the changes `W` of the stages' velocities solve
//! `(M + σC + σ²K)W = σ(F - Kq - Cv - σKv)`, all in the tableau's eigenvectors. Butcher, *On the
//! implementation of implicit Runge-Kutta methods* (1976).

use super::creep::Creep;
use super::elimination::Pencil;
use super::ldlt::Ldlt;
use super::load::Load;
use super::matrices::{Matrices, times};
use bytemuck::cast_slice_mut;
use hamkrylov_core::internal::{
    Collocation, Lu, MAX_STAGES, Transfer, dot, halves, halves_mut, mix, symmetric_part,
};
use hamkrylov_core::{Complex64, Error};

/// A solve is refined if its relative error may exceed this: where the energy is to be kept, and elsewhere.
const SOLVE_ERROR: [f64; 2] = [4e-15, 1e-8];
const MAX_REFINEMENTS: usize = 4;
/// The factors of further step sizes are kept up to this number and this many bytes.
const SPARE: (usize, usize) = (8, 1 << 26);

/// What all factorisations of a structure share.
#[derive(Debug)]
pub(super) struct Analysis {
    /// Of `M`, `K` and `X`; none if `X` is not symmetric, as under rotation.
    pencil: Option<Pencil>,
    /// The largest `Kᵢᵢ/Mᵢᵢ`.
    stiffness: f64,
}

impl Analysis {
    pub fn new(matrices: &Matrices) -> Result<Self, Error> {
        let entries = entries(matrices);
        let mut masses = vec![f64::INFINITY; matrices.size()];
        matrices
            .inertia
            .unknowns
            .iter()
            .zip(&matrices.inertia.diagonal)
            .for_each(|(&i, &mass)| masses[i] = mass);
        let is_symmetric = matrices
            .damping
            .matrix
            .iter()
            .all(|matrix| symmetric_part(matrix).is_ok());
        Ok(Self {
            stiffness: entries[1]
                .iter()
                .filter(|(i, j, _)| i == j)
                .fold(0.0, |most, &(i, _, value)| (value / masses[i]).max(most)),
            pencil: is_symmetric
                .then(|| Pencil::new(matrices.size(), &entries))
                .transpose()?,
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
            Self::General(_) => SPARE.1 / 4,
        }
    }
}

/// The factors of the latest step sizes, the newest last.
#[derive(Default)]
pub(super) struct Factors(Vec<Solvers>);

/// What a step of one size solves with.
struct Solvers {
    step: f64,
    /// One for each pole.
    factors: Vec<Factor>,
    creep: Option<Creep>,
}

/// One step's view of a structure.
#[derive(Clone, Copy)]
pub(super) struct Stages<'a> {
    pub matrices: &'a Matrices,
    pub load: &'a Load,
    pub analysis: &'a Analysis,
    pub rule: &'a Collocation,
}

impl Stages<'_> {
    fn factors<'f>(&self, Factors(kept): &'f mut Factors, h: f64) -> Result<&'f Solvers, Error> {
        let solvers = match kept.iter().position(|solvers| solvers.step == h) {
            Some(at) => kept.remove(at),
            None => {
                // Between corners, the companion run needs two sizes in turn.
                let least = usize::from(
                    self.load
                        .amplitude
                        .as_ref()
                        .is_some_and(|amplitude| !amplitude.corners().is_empty()),
                );
                let bytes: usize = kept
                    .iter()
                    .take(1)
                    .flat_map(|solvers| &solvers.factors)
                    .map(Factor::bytes)
                    .sum();
                kept.drain(
                    ..kept
                        .len()
                        .saturating_sub((SPARE.1 / bytes.max(1)).clamp(least, SPARE.0)),
                );
                let each = self
                    .rule
                    .poles
                    .iter()
                    .map(|pole| self.analysis.factorise(self.matrices, h * pole.value));
                let factors = each.collect::<Option<_>>().ok_or(Error::Singular {
                    needed_by: "a Gauss step of this size",
                })?;
                Solvers {
                    step: h,
                    factors,
                    creep: Creep::new(self.matrices, h),
                }
            }
        };
        kept.push(solvers);
        Ok(&kept[kept.len() - 1])
    }

    pub fn step(
        &self,
        factors: &mut Factors,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<Transfer, Error> {
        let (
            Self {
                matrices,
                load,
                rule,
                ..
            },
            [q, p],
        ) = (*self, halves(y));
        let (v, [a, b]) = (matrices.velocity(p), matrices.damping.rayleigh);
        let springs = matrices
            .precise
            .times(&Vec::from_iter(q.iter().zip(&*v).map(|(&q, &v)| [q, v])));
        let mut resistance = matrices
            .damping
            .matrix
            .as_ref()
            .map_or_else(|| vec![0.0; v.len()], |matrix| times(matrix, &v));
        resistance
            .iter_mut()
            .zip(springs.iter().zip(p))
            .for_each(|(sum, ([kq, kv], p))| *sum += kq + b * kv + a * p);
        let amplitudes = rule.nodes.map(|node| load.at(t + node * h));

        let solvers = self.factors(factors, h)?;
        let mut changes = vec![[0.0; MAX_STAGES]; v.len()];
        for (pole, factor) in rule.poles.iter().zip(&solvers.factors) {
            let (sigma, share) = (h * pole.value, pole.left.iter().sum::<Complex64>());
            // A load that holds the structure still must cancel before it is weighed.
            let rise: Complex64 = pole
                .left
                .iter()
                .zip(amplitudes)
                .map(|(left, amplitude)| left * (amplitude - amplitudes[0]))
                .sum();
            let terms = load.force.iter().zip(&resistance).zip(&springs);
            let right_side = Vec::from_iter(terms.map(|((f, resistance), [_, kv])| {
                sigma * (rise * f + share * (amplitudes[0] * f - resistance - sigma * kv))
            }));
            for (change, w) in changes
                .iter_mut()
                .zip(self.solve(factor, sigma, &right_side))
            {
                change
                    .iter_mut()
                    .zip(pole.right)
                    .for_each(|(change, right)| *change += (right * w).re);
            }
        }

        let combined = |weights: [f64; MAX_STAGES]| {
            Vec::from_iter(
                changes
                    .iter()
                    .map(|change| (0..MAX_STAGES).map(|i| weights[i] * change[i]).sum::<f64>()),
            )
        };
        let [next_q, next_p] = halves_mut(next);
        mix(next_q, 0.0, [(h, &v), (h, &combined(rule.weights))]);
        mix(next_q, 1.0, [(1.0, q)]);
        mix(
            next_p,
            0.0,
            [
                (1.0, p),
                (1.0, &times(&matrices.mass, &combined(rule.ends))),
            ],
        );
        let mut transfer = self.transfer(h, amplitudes, &v, &changes);
        if let Some(creep) = &solvers.creep {
            let mut velocity = combined(std::array::from_fn(|i| rule.ends[i] * rule.nodes[i]));
            mix(&mut velocity, 1.0, [(1.0, &v)]);
            // Just within the step, since the load may jump at its end.
            let end = t + h - 32.0 * f64::EPSILON * t.abs().max(h);
            let [supplied, lost] =
                creep.complete((matrices, load), (end, rule.stages), &velocity, next);
            transfer = Transfer {
                supplied: transfer.supplied + supplied,
                lost: transfer.lost + lost,
            };
        }
        Ok(transfer)
    }

    /// The factors hold `K` only to round-off, which a precise residual makes up for.
    fn solve(&self, factor: &Factor, sigma: Complex64, right_side: &[Complex64]) -> Vec<Complex64> {
        let (matrices, mut w) = (self.matrices, right_side.to_vec());
        factor.solve(&mut w);
        let allowed =
            SOLVE_ERROR[usize::from(matrices.is_damped() || self.load.amplitude.is_some())];
        let (mut error, [of_mass, of_stiffness, of_damping]) = (
            f64::EPSILON * sigma.norm_sqr() * self.analysis.stiffness,
            weights(matrices, sigma),
        );
        for _ in 0..MAX_REFINEMENTS {
            if error <= allowed {
                break;
            }
            let springs = matrices.precise.times::<2>(bytemuck::cast_slice(&w));
            let mut residual = Vec::from_iter(
                right_side
                    .iter()
                    .zip(springs)
                    .map(|(b, [re, im])| b - of_stiffness * Complex64::new(re, im)),
            );
            let parts = [
                Vec::from_iter(w.iter().map(|w| w.re)),
                Vec::from_iter(w.iter().map(|w| w.im)),
            ];
            for (weight, matrix) in [(of_mass, &matrices.mass)].into_iter().chain(
                matrices
                    .damping
                    .matrix
                    .iter()
                    .map(|matrix| (of_damping, matrix)),
            ) {
                let [re, im] = parts.each_ref().map(|part| times(matrix, part));
                residual
                    .iter_mut()
                    .zip(re.into_iter().zip(im))
                    .for_each(|(r, (re, im))| *r -= weight * Complex64::new(re, im));
            }
            factor.solve(&mut residual);
            let squares = |x: &[Complex64]| x.iter().map(Complex64::norm_sqr).sum::<f64>();
            error = squares(&residual) / squares(&w).max(f64::MIN_POSITIVE);
            w.iter_mut()
                .zip(residual)
                .for_each(|(w, correction)| *w += correction);
        }
        w
    }

    /// By the method's own quadrature, which balances its energy exactly.
    fn transfer(
        &self,
        h: f64,
        amplitudes: [f64; MAX_STAGES],
        v: &[f64],
        changes: &[[f64; MAX_STAGES]],
    ) -> Transfer {
        let (
            Self {
                matrices,
                load,
                rule,
                ..
            },
            mut transfer,
        ) = (*self, Transfer::default());
        if !matrices.is_damped() && load.amplitude.is_none() && dot(&load.force, &load.force) == 0.0
        {
            return transfer;
        }
        let [a, b] = matrices.damping.rayleigh;
        let velocities = Vec::from_iter(
            v.iter()
                .zip(changes)
                .map(|(v, [x, y, z])| [v + x, v + y, v + z, 0.0]),
        );
        let springs = if b == 0.0 {
            Vec::new()
        } else {
            matrices.precise.times(&velocities)
        };
        for stage in 0..rule.stages {
            let (velocity, weight) = (
                Vec::from_iter(velocities.iter().map(|all| all[stage])),
                h * rule.weights[stage],
            );
            let form = |matrix| dot(&velocity, &times(matrix, &velocity));
            let of_stiffness = b * springs
                .iter()
                .zip(&velocity)
                .map(|(all, v)| all[stage] * v)
                .sum::<f64>();
            let of_mass = if a == 0.0 {
                0.0
            } else {
                a * form(&matrices.mass)
            };
            transfer.supplied += weight * amplitudes[stage] * dot(&load.force, &velocity);
            transfer.lost += weight
                * (of_mass + of_stiffness + matrices.damping.matrix.as_ref().map_or(0.0, form));
        }
        transfer
    }
}
