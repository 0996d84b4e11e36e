//! The three-term recurrence, and nothing about when to trust or to stop it.
//!
//! With `vⱼ = Huⱼ/δⱼ`, Hamiltonian Lanczos is Lanczos on `H²` in the form `⟨x, y⟩ = xᵀJHy`:
//!
//! ```text
//! δⱼ = ⟨uⱼ, uⱼ⟩    aⱼ = ⟨uⱼ, H²uⱼ⟩/δⱼ    bⱼ = cⱼ₋₁·δⱼ/δⱼ₋₁    uⱼ₊₁ = (H²uⱼ - aⱼuⱼ - bⱼuⱼ₋₁)/cⱼ
//! ```
//!
//! Benner, Faßbender and Stoll, *A Hamiltonian Krylov-Schur-type method based on the symplectic
//! Lanczos process* (2011), with `γ = 0`.

use super::lagged;
use super::square::{Moments, square};
use crate::Reorthogonalization;
use crate::basis::{Context, Store, expand, zeroed};
use crate::kernels::{add_dots, mix};

/// The coefficients of one step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    pub a: f64,
    pub b: f64,
    pub c: f64,
    pub delta: f64,
    /// `b/δ`, which links this pair to the one before.
    pub beta: f64,
}

#[derive(Debug, Default)]
pub(super) struct Recurrence {
    pub rows: Vec<Row>,
    /// Of the newest `u`. Unless the pass is lagged, its `H²u` waits in the column after it.
    pub newest: Moments,
    /// Whether every new vector is J-orthogonalised against the whole basis.
    pub reorthogonalizes: bool,
}

impl Recurrence {
    pub fn start(&mut self, context: &Context<'_>, store: &mut Store) {
        self.rows.clear();
        self.reorthogonalizes = context.reorthogonalization == Reorthogonalization::Always;
        self.measure(context, store);
    }

    /// The coefficients of the step from the newest vector.
    pub fn row(&self) -> Row {
        let Moments {
            delta,
            curvature,
            norms: [u, _, z],
            ..
        } = self.newest;
        let a = curvature / delta;
        let beta = self.rows.last().map_or(0.0, |last| last.c / last.delta);
        let b = beta * delta;
        // Any scale serves for the next vector; this one keeps it at most of order one.
        let c = (z + a.abs() * u).max(f64::MIN_POSITIVE);
        Row {
            a,
            b,
            c,
            delta,
            beta,
        }
    }

    /// Takes that step. Returns the norm of what reorthogonalisation removed.
    pub fn advance(&mut self, context: &Context<'_>, store: &mut Store, row: Row) -> f64 {
        let (j, Row { a, b, c, .. }) = (self.rows.len(), row);
        self.rows.push(row);
        let (known, next) = store.krylov.split(j + 1);
        let (u, previous) = (&*known[j], &*known[j.saturating_sub(1)]);
        if let Some(lag) = self.lag(context) {
            let (weights, backwards) = ([1.0 / c, -a / c, -b / c], j.is_multiple_of(2));
            self.newest = lagged::advance(context, lag, backwards, weights, [u, previous], next);
            return 0.0;
        }
        mix(next, 1.0 / c, [(-a / c, u), (-b / c, previous)]);
        if self.reorthogonalizes {
            return self.reorthogonalize(context, store);
        }
        self.measure(context, store);
        0.0
    }

    /// J-orthogonalises the newest vector, and all later ones. Returns the norm of what it lost.
    pub fn reorthogonalize(&mut self, context: &Context<'_>, store: &mut Store) -> f64 {
        self.reorthogonalizes = true;
        let removed = self.remove_basis(context, store);
        self.measure(context, store);
        removed
    }

    fn measure(&mut self, context: &Context<'_>, store: &mut Store) {
        let j = self.rows.len();
        let (known, z) = match self.lag(context) {
            Some(_) => (store.krylov.first(j + 1), &mut [][..]),
            None => store.krylov.split(j + 1),
        };
        self.newest = square(context, &known[j], z, &mut store.scratch);
    }

    /// Given where `H²u` is computed twice instead of stored.
    fn lag(&self, context: &Context<'_>) -> Option<usize> {
        lagged::lag(context).filter(|_| !self.reorthogonalizes)
    }

    /// `u ← u - SS⁺u`.
    fn remove_basis(&self, context: &Context<'_>, store: &mut Store) -> f64 {
        let pairs = self.rows.len();
        let (known, u) = store.krylov.split(pairs);
        let [image, along_v] = store.scratch.several(0);
        let (half, c) = (u.len() / 2, zeroed(&mut store.coefficients, 2 * pairs));
        context.apply(u, image);
        for (c, x) in c.chunks_mut(pairs).zip([&*image, &*u]) {
            add_dots(c, -1.0, |j| &known[j][..half], &x[half..]);
            add_dots(c, 1.0, |j| &known[j][half..], &x[..half]);
        }
        context.reduction.sum(c);
        let (for_u, for_v) = c.split_at_mut(pairs);
        let (mut removed, time) = (0.0, context.horizon.min(store.factorization.rate.recip()));
        for (j, norms) in store.factorization.norms.chunks(2).enumerate() {
            for_u[j] /= self.rows[j].delta;
            // What is taken from `q` would have grown in `p`.
            let grown = norms[0].max(time * norms[1] * self.rows[j].delta.abs());
            removed += for_u[j].abs() * grown + for_v[j].abs() * norms[1];
            for_v[j] /= self.rows[j].delta;
        }
        expand(known, for_v, 0.0, along_v);
        context.apply(along_v, image);
        expand(known, for_u, 1.0, u);
        mix(u, 1.0, [(1.0, image)]);
        removed
    }
}
