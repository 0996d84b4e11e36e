//! Symplectic Arnoldi: each Arnoldi vector joins with its quarter turn, so the basis is both
//! orthonormal and J-orthogonal. It cannot break down, which makes it every method's fallback.
//!
//! Eirola and Koskela, *Krylov integrators for Hamiltonian systems* (2019).

use super::arnoldi::Sequence;
use super::{Context, Process, Stop, Store, frame};
use crate::Error;

#[derive(Debug, Default)]
pub(super) struct SymplecticArnoldi {
    sequence: Sequence,
}

impl SymplecticArnoldi {
    fn offer_last(&self, context: &Context<'_>, store: &mut Store) -> Result<bool, Error> {
        store.scratch[0].copy_from_slice(&store.krylov[self.sequence.count]);
        let added = frame::push_orthonormal(context, store)?;
        store.factorization.dim = store.factorization.projected.size();
        Ok(added)
    }
}

impl Process for SymplecticArnoldi {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        self.sequence.start(context, store)?;
        self.offer_last(context, store)?;
        Ok(frame::locate_start(context, store)?)
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        // A vector may lie in the frame already: a wave at rest has Hb = Jb.
        while self.sequence.count <= store.factorization.dim
            && self.sequence.advance(context, store, |_, _| ())? != 0.0
        {
            if self.offer_last(context, store)? {
                return Ok(());
            }
        }
        store.factorization.complete = true;
        Ok(())
    }

    fn expand(&self, _: &Context<'_>, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        frame::expand_frame(store, x, keep, out);
    }
}
