//! Isotropic Arnoldi: each image is orthogonalised against the earlier vectors and their quarter
//! turns. The span is no Krylov space, so it can stall; the projector reports that.
//!
//! Mehrmann and Watkins, *Structure-preserving methods for computing eigenpairs of large sparse
//! skew-Hamiltonian/Hamiltonian pencils* (2001).

use super::{Context, Process, Stop, Store, frame};

#[derive(Debug, Default)]
pub(super) struct IsotropicArnoldi;

impl Process for IsotropicArnoldi {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        store.scratch[0].copy_from_slice(&store.krylov[0]);
        frame::push_orthonormal(context, store)?;
        store.factorization.dim = 2;
        Ok(frame::locate_start(context, store)?)
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        let size = store.factorization.dim;
        // If the last vector's image lies in the frame, its partner's may still lead on.
        for source in [size - 2, size - 1] {
            context.apply(&store.frame[source], &mut store.scratch[0]);
            if frame::push_orthonormal(context, store)? {
                store.factorization.dim += 2;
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
