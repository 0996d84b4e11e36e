//! Hamiltonian Lanczos: a J-orthogonal basis of the Krylov space by a three-term recurrence.
//!
//! With `vⱼ = Huⱼ/δⱼ` it is Lanczos on `H²` in the form `xᵀJHy`:
//! `H²uⱼ = bⱼuⱼ₋₁ + aⱼuⱼ + cⱼuⱼ₊₁`. So only the `uⱼ` are stored, they are never normalised, and
//! an iteration needs one reduction. `H²` of the next vector is always known: it yields the error
//! estimate, and is reused if the basis grows.
//!
//! Benner, Faßbender and Stoll, *A Hamiltonian Krylov-Schur-type method based on the symplectic
//! Lanczos process* (2011), with `γ = 0`.

mod expansion;
mod lagged;
mod monitor;
mod square;

use super::{Host, Process, Stop, Store, expand, zeroed};
use crate::Reorthogonalization;
use crate::kernels::{add_dots, mix};
use crate::small::reserve;
use monitor::Monitor;
use square::{Moments, square};

/// A `δ` that has cancelled further than this has too few digits left.
const MAX_CANCELLATION: f64 = 1e7;
/// The loss of J-orthogonality that counts as round-off.
const ROUND_OFF_LOSS: f64 = 2e-14;

#[derive(Debug, Default)]
pub(crate) struct Lanczos {
    /// `δⱼ` of the pairs so far.
    deltas: Vec<f64>,
    /// `[bⱼ, aⱼ, cⱼ]` of the pairs so far.
    rows: Vec<[f64; 3]>,
    /// Of the next `u`. Unless the pass is lagged, its `H²u` waits in the column after it.
    next: Moments,
    /// The left entry of the next row of the symmetrised tridiagonal matrix.
    left: f64,
    /// The last pivot of that matrix; all are negative while the energy is definite.
    pivot: f64,
    /// Gershgorin's bound on its finished rows.
    bound: f64,
    /// The coefficient of the next `u` in the leading term of the Taylor series.
    leading: f64,
    /// A guess at the norm of the result.
    expected_norm: f64,
    restoring: bool,
    /// `‖u_q‖` of the last pair.
    position: f64,
    /// The most by which the terms of the recurrence for `Au_q` have exceeded `‖Hu‖`.
    cancellation: f64,
    monitor: Monitor,
}

impl Lanczos {
    pub fn reserve(&mut self, pairs: usize) {
        reserve(&mut self.deltas, pairs);
        reserve(&mut self.rows, pairs);
        self.monitor.reserve(pairs);
    }

    fn look_ahead(&mut self, host: &Host<'_>, store: &mut Store) {
        let j = self.deltas.len();
        let (known, z) = match self.lag(host) {
            Some(_) => (store.krylov.first(j + 1), &mut [][..]),
            None => store.krylov.split(j + 1),
        };
        self.next = square(host, &known[j], z, &mut store.scratch);
    }

    /// Given where `H²u` is computed twice instead of stored.
    fn lag(&self, host: &Host<'_>) -> Option<usize> {
        lagged::lag(host).filter(|_| !self.restoring)
    }

    /// Forms the next `u` and looks ahead from it. Returns the norm of what restoring removed.
    fn advance(&mut self, host: &Host<'_>, store: &mut Store, weights: [f64; 3]) -> f64 {
        let j = self.deltas.len() - 1;
        let (known, next) = store.krylov.split(j + 1);
        let (u, previous) = (&*known[j], &*known[j.saturating_sub(1)]);
        if let Some(lag) = self.lag(host) {
            self.next =
                lagged::advance(host, lag, j.is_multiple_of(2), weights, [u, previous], next);
            return 0.0;
        }
        mix(next, weights[0], [(weights[1], u), (weights[2], previous)]);
        let removed = if self.restoring {
            self.restore(host, store)
        } else {
            0.0
        };
        self.look_ahead(host, store);
        removed
    }

    /// Takes what the next vector shows of the spectrum into the factorisation.
    fn survey(&mut self, store: &mut Store) {
        let (factorization, [u, w, z]) = (&mut store.factorization, self.next.norms);
        let a = self.next.curvature / self.next.delta;
        self.pivot = a - self.left * self.left / self.pivot;
        let same_sign = self
            .deltas
            .last()
            .is_none_or(|delta| delta * self.next.delta > 0.0);
        factorization.definite &= same_sign && self.pivot < 0.0;
        let squared_rate = if factorization.definite {
            (z / u).max(-a)
        } else {
            z / u
        };
        factorization.rate = factorization.rate.max(squared_rate.sqrt());
        factorization.gain = factorization.gain.max(w / u).max(z / w);
    }

    /// How far the next pair's coefficient exceeds the spectrum; round-off grows with its square.
    fn growth(&self, host: &Host<'_>, store: &Store) -> Result<f64, Stop> {
        let Moments {
            delta,
            curvature,
            norms: [u, w, z],
            gross_delta,
            ..
        } = self.next;
        let growth = (curvature / delta).abs() / (store.factorization.rate.powi(2) + 1e-300);
        let limit = (host.tol.unwrap_or(0.0) / f64::EPSILON)
            .sqrt()
            .clamp(200.0, 4e4)
            / 4.0;
        let sound = MAX_CANCELLATION * delta.abs() > gross_delta
            && growth <= limit
            // Beyond this range the squares above overflow or vanish.
            && (1e-40..1e40).contains(&(w / u))
            && z.is_finite();
        if sound {
            Ok(growth)
        } else {
            Err(Stop::Breakdown)
        }
    }

    /// Removes the basis from the next `u`, and returns the norm of what was removed.
    fn restore(&self, host: &Host<'_>, store: &mut Store) -> f64 {
        let pairs = self.deltas.len();
        let (known, u) = store.krylov.split(pairs);
        let [image, along_v] = store.scratch.several(0);
        let (half, c) = (u.len() / 2, zeroed(&mut store.coefficients, 2 * pairs));
        host.apply(u, image);
        for (c, x) in c.chunks_mut(pairs).zip([&*image, &*u]) {
            add_dots(c, -1.0, |j| &known[j][..half], &x[half..]);
            add_dots(c, 1.0, |j| &known[j][half..], &x[..half]);
        }
        host.reduction.sum(c);
        let (for_u, for_v) = c.split_at_mut(pairs);
        let (mut removed, time) = (0.0, host.horizon.min(store.factorization.rate.recip()));
        for (j, norms) in store.factorization.norms.chunks(2).enumerate() {
            for_u[j] /= self.deltas[j];
            // What is taken from `q` would have grown in `p`.
            let grown = norms[0].max(time * norms[1] * self.deltas[j].abs());
            removed += for_u[j].abs() * grown + for_v[j].abs() * norms[1];
            for_v[j] /= self.deltas[j];
        }
        expand(known, for_v, 0.0, along_v);
        host.apply(along_v, image);
        expand(known, for_u, 1.0, u);
        mix(u, 1.0, [(1.0, image)]);
        removed
    }

    /// Whether the next vector's loss of J-orthogonality would show in the result.
    fn needs_restoring(&mut self, host: &Host<'_>, store: &Store) -> bool {
        let weight = (self.leading * self.next.norms[0]).min(1.0);
        let cancelled = self.next.norms[0] < 1e-12;
        let harmful = match host.tol {
            None => self.monitor.loss() * weight > ROUND_OFF_LOSS,
            // With a definite energy the loss only delays convergence a little.
            Some(_) if store.factorization.definite && !host.inverted => false,
            Some(tol) => self.monitor.loss() * weight > ROUND_OFF_LOSS.max(0.01 * tol),
        };
        host.reorthogonalization == Reorthogonalization::Monitored && (harmful || cancelled)
    }
}

impl Process for Lanczos {
    fn start(&mut self, host: &Host<'_>, store: &mut Store) -> Result<(), Stop> {
        self.deltas.clear();
        self.monitor.clear();
        self.rows.clear();
        (self.position, self.cancellation) = (0.0, 0.0);
        (self.left, self.pivot, self.bound, self.leading) = (0.0, -1.0, 0.0, 1.0);
        self.restoring = host.reorthogonalization == Reorthogonalization::Always;
        store.factorization.definite = true;
        self.look_ahead(host, store);
        self.survey(store);
        let time = host.horizon.min(store.factorization.rate.recip());
        self.expected_norm = (time * self.next.norms[1]).max(1.0);
        self.grow(host, store)?;
        store.factorization.start[0] = 1.0;
        Ok(())
    }

    fn grow(&mut self, host: &Host<'_>, store: &mut Store) -> Result<(), Stop> {
        let growth = self.growth(host, store)?;
        let Moments {
            delta,
            curvature,
            norms: [u_norm, w_norm, z_norm],
            position,
            gross_delta,
        } = self.next;
        let j = self.deltas.len();
        let beta = self
            .deltas
            .last()
            .map_or(0.0, |previous| self.rows[j - 1][2] / previous);
        let (a, b) = (curvature / delta, beta * delta);
        // Any scale serves for the next vector; this one keeps it at most of order one.
        let c = (z_norm + a.abs() * u_norm).max(f64::MIN_POSITIVE);

        let factorization = &mut store.factorization;
        let radius = self.bound.max(self.left.abs() + a.abs()).sqrt();
        factorization
            .projected
            .push_pair(beta, delta, a / delta, radius);
        factorization.push(u_norm);
        factorization.push(w_norm / delta.abs());
        factorization.dim += 2;
        self.deltas.push(delta);
        // Columns that the series hardly reaches pass on few of their errors.
        let weight = (self.leading * u_norm.max(w_norm * host.horizon)).min(1.0);
        self.leading *= c * host.horizon.powi(2) / ((2 * j + 1) * (2 * j + 2)) as f64;

        self.rows.push([b, a, c]);
        let mut removed = self.advance(host, store, [c.recip(), -a / c, -b / c]);
        let right = |next: &Moments| c * (next.delta / delta).abs().sqrt();
        if !self.restoring && self.next.norms[0] > 0.0 {
            let round_off =
                f64::EPSILON * store.factorization.rate.powi(2) * gross_delta / delta.abs();
            self.monitor
                .push([self.left, a, right(&self.next)], round_off);
            if self.needs_restoring(host, store) {
                self.restoring = true;
                removed = self.restore(host, store);
                self.look_ahead(host, store);
            }
        }
        let terms = b.abs() * self.position + a.abs() * position + c * self.next.position;
        (self.position, self.cancellation) =
            (position, self.cancellation.max(weight * terms / w_norm));
        self.bound = self
            .bound
            .max(self.left.abs() + a.abs() + right(&self.next));
        self.left = right(&self.next).copysign(self.next.delta * delta);

        let factorization = &mut store.factorization;
        let [u, w, _] = self.next.norms;
        factorization.complete =
            factorization.dim == host.global_dim || u <= 1e-8 * removed && u < f64::EPSILON;
        // What leaves `Hv` without an entry in `H̃` is an error of the relation.
        let dropped = removed + if factorization.complete { u } else { 0.0 };
        let dropped = dropped * c / w_norm;
        // A second pass would repeat such an error, so it could not be found later.
        let time = host
            .horizon
            .min(factorization.dim as f64 / factorization.rate);
        if host
            .tol
            .is_some_and(|tol| dropped * time * weight > tol.max(1e-11))
        {
            return Err(Stop::Breakdown);
        }
        let noise = factorization.rate * f64::EPSILON * growth * growth + dropped;
        factorization.noise = factorization.noise.max(noise * weight);
        factorization.set_residual(c / delta.abs(), [u, w]);
        let terms = u + w * host.horizon / (2 * j + 3) as f64;
        factorization.forecast = Some(self.leading * terms / self.expected_norm);
        if !factorization.complete {
            self.survey(store);
        }
        Ok(())
    }

    fn expand(&self, host: &Host<'_>, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        match self.spares_products(host) {
            true => self.expand_by_recurrence(store, x, keep, out),
            false => self.expand_by_product(host, store, x, keep, out),
        }
    }
}
