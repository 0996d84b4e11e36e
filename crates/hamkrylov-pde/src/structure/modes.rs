//! The modes `Kφ = λMφ`, each to its own round-off.
//!
//! A dense solver errs by `ε·λ_max` in every `λ`, which can swamp the lowest. So its result is
//! refined from a precise residual: to first order between distant modes, and by a small
//! eigenproblem within a cluster. Ogita and Aishima, *Iterative refinement for symmetric
//! eigenvalue decomposition*, parts I (2018) and II (2019).

use super::matrices::{Matrices, times};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, Par, Side};
use hamkrylov_core::internal::{check_interrupt, symmetric_eigen};
use std::ops::Range;

/// Two modes that mix by more than this are a cluster.
const FIRST_ORDER: f64 = 1e-8;
/// A coupling below this share of the two eigenvalues is the residual's own round-off.
const NOISE: f64 = 32.0 * f64::EPSILON;
const MAX_ROUNDS: usize = 5;
const LANES: usize = 4;

#[derive(Debug)]
pub(super) struct Modes {
    /// `Φ`, with `ΦᵀMΦ = I`. The elastic unknowns are relaxed.
    pub shapes: Mat<f64>,
    /// `λ = ω²`.
    pub values: Vec<f64>,
}

impl Modes {
    /// `None` if the dense solver fails.
    pub fn of(matrices: &Matrices) -> Option<Self> {
        let mut modes = Self::rough(matrices)?;
        let highest = modes
            .values
            .iter()
            .fold(0.0, |most, value| value.abs().max(most));
        let mut open = Vec::from_iter(0..modes.values.len());
        for _ in 0..MAX_ROUNDS {
            if !open.is_empty() {
                open = modes.refine(matrices, &open)?;
            }
        }
        // The rounding of the entries gives a free body a spring, of either sign.
        for (j, value) in modes
            .values
            .iter_mut()
            .enumerate()
            .filter(|(_, value)| value.abs() <= NOISE * highest)
        {
            if value.abs()
                <= 0.5 * f64::EPSILON * matrices.precise.gross_form(modes.shapes.col_as_slice(j))
            {
                *value = 0.0;
            }
        }
        Some(modes)
    }

    fn rough(matrices: &Matrices) -> Option<Self> {
        let (size, massive) = (matrices.size(), &matrices.inertia.unknowns);
        let scales = Vec::from_iter(
            matrices
                .inertia
                .diagonal
                .iter()
                .map(|mass| mass.sqrt().recip()),
        );
        let mut place = vec![0; size];
        massive
            .iter()
            .enumerate()
            .for_each(|(new, &old)| place[old] = new);
        let dense = |entries: Vec<(usize, usize, f64)>| {
            let mut dense = Mat::<f64>::zeros(massive.len(), massive.len());
            entries.into_iter().for_each(|(i, j, value)| {
                dense[(place[i], place[j])] = scales[place[i]] * value * scales[place[j]]
            });
            dense
        };
        let condensed = |&j: &usize| {
            let [mut unit, mut force] = [(); 2].map(|()| vec![0.0; size]);
            unit[j] = -1.0;
            matrices.restoring_force(&unit, &mut force);
            massive.iter().map(move |&i| (i, j, force[i]))
        };
        let mut stiffness = dense(if matrices.elastic.is_empty() {
            matrices.stiffness.triplets()
        } else {
            massive.iter().flat_map(condensed).collect()
        });
        let cholesky = (!matrices.inertia.is_diagonal())
            .then(|| dense(matrices.mass.triplets()).llt(Side::Lower))
            .transpose()
            .ok()?;
        if let Some(cholesky) = &cholesky {
            solve_lower_triangular_in_place(cholesky.L(), stiffness.as_mut(), Par::Seq);
            solve_lower_triangular_in_place(
                cholesky.L(),
                stiffness.as_mut().transpose_mut(),
                Par::Seq,
            );
        }
        let (values, mut vectors) = symmetric_eigen(&mut stiffness)?;
        if let Some(cholesky) = &cholesky {
            solve_upper_triangular_in_place(cholesky.L().transpose(), vectors.as_mut(), Par::Seq);
        }
        let mut shapes = Mat::zeros(size, massive.len());
        for j in 0..massive.len() {
            let shape = shapes.col_as_slice_mut(j);
            massive
                .iter()
                .zip(&scales)
                .zip(vectors.col_as_slice(j))
                .for_each(|((&i, scale), entry)| shape[i] = scale * entry);
            matrices.relax(shape);
        }
        Some(Self { shapes, values })
    }

    /// `Φᵀ(Kφ - λMφ)` for each of the `open` modes.
    fn couplings(&self, matrices: &Matrices, open: &[usize]) -> Mat<f64> {
        let mut residuals = Mat::<f64>::zeros(matrices.size(), open.len());
        for (group, modes) in open.chunks(LANES).enumerate() {
            check_interrupt();
            let shapes: [_; LANES] =
                std::array::from_fn(|lane| self.shapes.col_as_slice(modes[lane % modes.len()]));
            let springs = matrices.precise.times(&Vec::from_iter(
                (0..matrices.size()).map(|i| shapes.map(|shape| shape[i])),
            ));
            for (lane, &j) in modes.iter().enumerate() {
                let terms = springs.iter().zip(times(&matrices.mass, shapes[lane]));
                residuals
                    .col_as_slice_mut(LANES * group + lane)
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(r, (spring, inertia))| {
                        *r = spring[lane] - self.values[j] * inertia
                    });
            }
        }
        self.shapes.transpose() * residuals
    }

    /// Improves the `open` modes, and returns those that need another round.
    fn refine(&mut self, matrices: &Matrices, open: &[usize]) -> Option<Vec<usize>> {
        let (couplings, count) = (self.couplings(matrices, open), self.values.len());
        let mut places = vec![None; count];
        for (k, &j) in open.iter().enumerate() {
            (places[j], self.values[j]) = (Some(k), self.values[j] + couplings[(j, k)]);
        }
        // Between near modes only the symmetric part is above round-off.
        let coupling = |i: usize, k: usize| {
            let (own, other) = (self.values[open[k]], self.values[i]);
            match places[i] {
                _ if (own - other).abs() > 0.5 * own.abs().max(other.abs()) => couplings[(i, k)],
                Some(l) if l != k => Some(couplings[(i, k)].midpoint(couplings[(open[k], l)]))
                    .filter(|mean| mean.abs() > NOISE * own.abs().max(other.abs()))
                    .unwrap_or(0.0),
                _ => 0.0,
            }
        };
        let mut clusters = Vec::<Range<usize>>::new();
        for (k, &j) in open.iter().enumerate() {
            let mixes = |l: &usize| {
                coupling(open[*l], k).abs()
                    > FIRST_ORDER * (self.values[j] - self.values[open[*l]]).abs()
            };
            let mut start = (0..k).find(mixes).unwrap_or(k);
            while let Some(cluster) = clusters.pop_if(|cluster| cluster.end > start) {
                start = start.min(cluster.start);
            }
            clusters.push(start..k + 1);
        }
        let (mut mixing, mut shifts) =
            (Mat::<f64>::zeros(count, open.len()), vec![0.0; open.len()]);
        for (cluster, k) in clusters
            .iter()
            .flat_map(|cluster| cluster.clone().map(move |k| (cluster, k)))
        {
            for i in (0..count).filter(|&i| places[i].is_none_or(|l| !cluster.contains(&l))) {
                let coupling = coupling(i, k);
                if coupling != 0.0 {
                    mixing[(i, k)] = coupling / (self.values[open[k]] - self.values[i]);
                    shifts[k] += coupling * mixing[(i, k)];
                }
            }
        }
        let mut shapes = &self.shapes * mixing;
        for (k, &j) in open.iter().enumerate() {
            shapes
                .col_as_slice_mut(k)
                .iter_mut()
                .zip(self.shapes.col_as_slice(j))
                .for_each(|(new, old)| *new += old);
            self.values[j] += shifts[k];
        }
        clusters.retain(|cluster| cluster.len() > 1);
        for Range { start, end } in clusters.iter().cloned() {
            let entry = |l: usize, k: usize| {
                if l == k {
                    self.values[open[k]]
                } else {
                    couplings[(open[l], k)].midpoint(couplings[(open[k], l)])
                }
            };
            let (values, rotation) =
                symmetric_eigen(&mut Mat::from_fn(end - start, end - start, |l, k| {
                    entry(start + l, start + k)
                }))?;
            let rotated = shapes.subcols(start, end - start) * rotation;
            shapes.subcols_mut(start, end - start).copy_from(rotated);
            open[start..end]
                .iter()
                .zip(values)
                .for_each(|(&j, value)| self.values[j] = value);
        }
        open.iter()
            .enumerate()
            .for_each(|(k, &j)| self.shapes.col_mut(j).copy_from(shapes.col(k)));
        Some(clusters.into_iter().flatten().map(|k| open[k]).collect())
    }
}
