//! Hamiltonian Lanczos: a J-orthogonal basis of the Krylov space by a three-term recurrence.
//!
//! Only the `uⱼ` of the pairs are stored, they are never normalised, and a step needs one
//! reduction. `H²` of the newest vector is always known: it yields the error estimate, and is
//! reused if the basis grows.

mod expansion;
mod health;
mod lagged;
mod monitor;
mod recurrence;
mod spectrum;
mod square;

use super::{Context, Process, Stop, Store};
use crate::operator::Fusion;
use crate::small::reserve;
use health::Health;
use recurrence::Recurrence;
use spectrum::Spectrum;

/// Beyond this, as where `q` lies mostly in the null space, a product rounds less than the recurrence.
const MAX_CANCELLATION: f64 = 16.0;

#[derive(Debug, Default)]
pub(crate) struct Lanczos {
    recurrence: Recurrence,
    spectrum: Spectrum,
    health: Health,
}

impl Lanczos {
    pub fn reserve(&mut self, pairs: usize) {
        reserve(&mut self.recurrence.rows, pairs);
        self.health.monitor.reserve(pairs);
    }

    /// Whether the recurrence can stand in for the product in `Sx`. Reorthogonalisation changes a
    /// vector after the recurrence has formed it.
    pub fn spares_products(&self, context: &Context<'_>) -> bool {
        matches!(context.fusion, Fusion::Square { .. })
            && !self.recurrence.reorthogonalizes
            && self.health.cancellation <= MAX_CANCELLATION
    }

    /// `out ← keep·out + Sx`, where it does.
    pub fn expand_by_recurrence(&self, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        expansion::by_recurrence(&self.recurrence.rows, store, x, keep, out);
    }
}

impl Process for Lanczos {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        self.recurrence.start(context, store);
        let basis = &mut store.factorization;
        (self.spectrum, basis.definite) = (Spectrum::default(), true);
        self.spectrum.survey(&self.recurrence, basis);
        self.health
            .start(context, &self.recurrence.newest, basis.rate);
        self.grow(context, store)?;
        store.factorization.start[0] = 1.0;
        Ok(())
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        let Self {
            recurrence,
            spectrum,
            health,
        } = self;
        let (basis, row) = (&mut store.factorization, recurrence.row());
        let step = health.admit(context, basis, row, recurrence.newest)?;
        basis
            .projected
            .push_pair(row.beta, row.delta, row.a / row.delta, spectrum.radius(row));
        basis.push(step.from.norms[0]);
        basis.push(step.from.norms[1] / row.delta.abs());
        basis.dim += 2;

        let mut removed = recurrence.advance(context, store, row);
        if !recurrence.reorthogonalizes && recurrence.newest.norms[0] > 0.0 {
            let taken = (&step, spectrum.symmetrised(row, &recurrence.newest));
            if health.has_lost_orthogonality(
                context,
                &store.factorization,
                taken,
                &recurrence.newest,
            ) {
                removed = recurrence.reorthogonalize(context, store);
            }
        }

        let (basis, [u, w, _]) = (&mut store.factorization, recurrence.newest.norms);
        health.settle(context, basis, (&step, removed), &recurrence.newest)?;
        basis.set_residual(row.c / row.delta.abs(), [u, w]);
        spectrum.push(row, &recurrence.newest);
        if !basis.complete {
            spectrum.survey(recurrence, basis);
        }
        Ok(())
    }

    fn expand(
        &self,
        context: &Context<'_>,
        store: &mut Store,
        x: &[f64],
        keep: f64,
        out: &mut [f64],
    ) {
        match self.spares_products(context) {
            true => self.expand_by_recurrence(store, x, keep, out),
            false => expansion::by_product(context, &self.recurrence.rows, store, x, keep, out),
        }
    }
}
