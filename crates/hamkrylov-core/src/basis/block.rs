//! The block J-orthogonal method: `S = blockdiag(W, W)`, where `W` is an orthonormal basis of both
//! halves of the Arnoldi vectors. `S` has up to four columns for each of those.
//!
//! Li and Celledoni, *Krylov projection methods for linear Hamiltonian systems* (2019).

use super::arnoldi::Sequence;
use super::{Context, Process, Stop, Store, frame};
use crate::Error;

#[derive(Debug, Default)]
pub(super) struct BlockJ {
    sequence: Sequence,
}

impl BlockJ {
    /// Either half may add nothing, so the rank of `W` can be odd.
    fn offer_halves(&self, context: &Context<'_>, store: &mut Store) -> Result<(), Error> {
        let half = store.krylov[0].len() / 2;
        for offset in [0, half] {
            let (q, p) = store.scratch[0].split_at_mut(half);
            q.copy_from_slice(&store.krylov[self.sequence.count][offset..][..half]);
            p.fill(0.0);
            frame::push_orthonormal(context, store)?;
        }
        store.factorization.dim = self.sequence.count;
        Ok(())
    }
}

impl Process for BlockJ {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        self.sequence.start(context, store)?;
        self.offer_halves(context, store)?;
        Ok(frame::locate_start(context, store)?)
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        if self.sequence.advance(context, store, |_, _| ())? == 0.0 {
            store.factorization.complete = true;
            return Ok(());
        }
        Ok(self.offer_halves(context, store)?)
    }

    fn expand(&self, _: &Context<'_>, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        frame::expand_frame(store, x, keep, out);
    }
}
