//! The Hamiltonian extended Krylov method: pairs from powers of `H` alternate with pairs from
//! powers of `H⁻¹`, and each meets only the four pairs before it.
//!
//! Benner, Faßbender and Senn, *The Hamiltonian extended Krylov subspace method* (2022).

use super::{Context, Process, Stop, Store, frame, zeroed};
use crate::kernels::{Column, divide, dot, mix};
use crate::reduction::{half_norms, norm, sum};
use crate::{Error, Operator, Reorthogonalization, SparseOperator};

/// Columns that the short recurrence reaches back.
const WINDOW: usize = 8;
/// Up to this size, an operator that cannot solve is assembled from its products.
const MAX_ASSEMBLED: usize = 4096;
/// A pair whose symplectic product has cancelled further than this has broken down.
const MAX_CANCELLATION: f64 = 1e6;

#[derive(Debug, Default)]
pub(super) struct Extended {
    assembled: Option<SparseOperator>,
}

impl Extended {
    pub fn reset(&mut self) {
        self.assembled = None;
    }

    fn solve(&mut self, context: &Context<'_>, x: &mut [f64]) -> Result<(), Error> {
        if self.assembled.is_none() {
            match context.operator.solve(x) {
                Err(Error::NoSolve)
                    if x.len() == context.global_dim && x.len() <= MAX_ASSEMBLED =>
                {
                    self.assembled = Some(SparseOperator::from_operator(context.operator)?);
                }
                outcome => return outcome,
            }
        }
        self.assembled
            .as_ref()
            .map_or(Ok(()), |matrix| matrix.solve(x))
    }

    /// Completes the unit vector in `scratch[0]` to a pair, by its image or by its preimage.
    fn push(
        &mut self,
        context: &Context<'_>,
        store: &mut Store,
        inverse: bool,
    ) -> Result<(), Stop> {
        let size = store.factorization.dim;
        let [unit, partner] = store.scratch.several(0);
        if inverse {
            partner.copy_from_slice(unit);
            self.solve(context, partner)?;
        } else {
            context.apply(unit, partner);
        }
        restore(
            context,
            store.frame.first(size),
            partner,
            &mut store.coefficients,
        );
        let half = unit.len() / 2;
        let form = dot(&unit[..half], &partner[half..]) - dot(&unit[half..], &partner[..half]);
        let [form] = sum(context.reduction, [form]);
        let [unit_q, unit_p] = half_norms(context.reduction, unit);
        let [partner_q, partner_p] = half_norms(context.reduction, partner);
        let cancellation = (unit_q * partner_p + unit_p * partner_q) / form.abs();
        let sound = cancellation < MAX_CANCELLATION;
        if !sound || !(1e-40..1e40).contains(&form.abs()) {
            return Err(Stop::Breakdown);
        }
        let [u, v] = store.frame.several(size);
        let (unit_slot, partner_slot, sign) = if inverse { (v, u, -1.0) } else { (u, v, 1.0) };
        unit_slot.copy_from_slice(unit);
        mix(partner_slot, 0.0, [(sign / form, partner)]);
        let short = context.reorthogonalization == Reorthogonalization::Never;
        frame::record_pair(
            context,
            store,
            if short {
                size.saturating_sub(WINDOW)
            } else {
                0
            },
        )?;

        // Hu is a multiple of v, so two images give ‖H²u‖/‖u‖.
        let factorization = &mut store.factorization;
        let gains = [0, 1]
            .map(|k| norm(context.reduction, &store.scratch[k]) / factorization.norms[size + k]);
        factorization.rate = factorization.rate.max((gains[0] * gains[1]).sqrt());
        factorization.gain = factorization.gain.max(gains[0]).max(gains[1]);
        let noise = factorization.rate * f64::EPSILON * cancellation * cancellation;
        factorization.noise = factorization.noise.max(noise);
        factorization.dim += 2;
        factorization.complete = factorization.dim == context.global_dim;
        Ok(())
    }
}

/// Re-J-orthogonalises `x` against all pairs, as the option asks.
fn restore(context: &Context<'_>, pairs: &[Column], x: &mut [f64], c: &mut Vec<f64>) {
    let needed = match context.reorthogonalization {
        Reorthogonalization::Never => false,
        Reorthogonalization::Always => true,
        Reorthogonalization::Monitored => {
            let c = zeroed(c, pairs.len());
            frame::restrict(context.reduction, pairs, x, c);
            let size = norm(context.reduction, x);
            let lost = |(c, pair): (&f64, &Column)| c.abs() * norm(context.reduction, pair);
            c.iter().zip(pairs).map(lost).sum::<f64>() > 1e-14 * size
        }
    };
    if needed {
        frame::remove(context, pairs, x, c);
    }
}

impl Process for Extended {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        store.scratch[0].copy_from_slice(&store.krylov[0]);
        self.push(context, store, false)?;
        store.factorization.start[0] = 1.0;
        Ok(())
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        let size = store.factorization.dim;
        let inverse = size % 4 == 2;
        let [unit, x] = store.scratch.several(0);
        if inverse {
            x.copy_from_slice(&store.frame[size.saturating_sub(4)]);
            self.solve(context, x)?;
        } else {
            context.apply(&store.frame[size - 3], x);
        }
        let (pairs, before) = (store.frame.first(size), norm(context.reduction, x));
        frame::remove(
            context,
            &pairs[size.saturating_sub(WINDOW)..],
            x,
            &mut store.coefficients,
        );
        restore(context, pairs, x, &mut store.coefficients);
        let after = norm(context.reduction, x);
        if after <= 4.0 * f64::EPSILON * before {
            store.factorization.complete = true;
            return Ok(());
        }
        divide(unit, x, after);
        self.push(context, store, inverse)
    }

    fn expand(&self, _: &Context<'_>, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        frame::expand_frame(store, x, keep, out);
    }
}
