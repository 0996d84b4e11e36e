//! Arnoldi in the energy inner product `⟨x, y⟩ = ±xᵀJHy`, for which `H` is skew-adjoint: `H̃` is
//! skew-symmetric and its exponential keeps the energy. An indefinite energy is a breakdown.
//!
//! Li and Celledoni, *Krylov projection methods for linear Hamiltonian systems* (2019).

use super::{Context, Process, Stop, Store, expand, zeroed};
use crate::Reorthogonalization;
use crate::kernels::{add_dots, dot, mix};
use crate::reduction::{half_norms, sum};

/// An energy that has cancelled further than this is too near zero to normalise by.
const MAX_CANCELLATION: f64 = 1e7;

/// The vectors are `krylov[1..]`; the image of the last one waits in the column after it.
#[derive(Debug, Default)]
pub(super) struct EnergyArnoldi {
    sign: f64,
    /// The subdiagonal entry that joins the next column.
    link: f64,
    /// The 2-norms of the last vector and of its image.
    last: [f64; 2],
}

impl EnergyArnoldi {
    /// Normalises `krylov[index]`, and returns its former energy norm.
    fn accept(
        &mut self,
        context: &Context<'_>,
        store: &mut Store,
        index: usize,
    ) -> Result<f64, Stop> {
        let [x, image] = store.krylov.several(index);
        context.apply(x, image);
        let half = x.len() / 2;
        let form = dot(&x[..half], &image[half..]) - dot(&x[half..], &image[..half]);
        let [form] = sum(context.reduction, [form]);
        let [q, p] = half_norms(context.reduction, x);
        let [dq, dp] = half_norms(context.reduction, image);
        if index == 1 {
            self.sign = form.signum();
        }
        let sound = MAX_CANCELLATION * self.sign * form > q * dp + p * dq;
        if !sound || !(1e-200..1e200).contains(&form.abs()) {
            return Err(Stop::Breakdown);
        }
        let length = form.abs().sqrt();
        mix(x, length.recip(), []);
        mix(image, length.recip(), []);
        self.last = [q.hypot(p) / length, dq.hypot(dp) / length];
        let gain = &mut store.factorization.gain;
        *gain = gain.max(self.last[1] / self.last[0]);
        Ok(length)
    }
}

impl Process for EnergyArnoldi {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        let (start, first) = store.krylov.split(1);
        first.copy_from_slice(&start[0]);
        let length = self.accept(context, store, 1)?;
        self.grow(context, store)?;
        store.factorization.start[0] = length;
        store.factorization.definite = true;
        Ok(())
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        let Store {
            krylov,
            scratch,
            coefficients,
            factorization,
            ..
        } = store;
        let j = factorization.dim;
        factorization.push(self.last[0]);
        factorization.dim += 1;
        let matrix = factorization.projected.enlarge(1);
        let (known, x) = krylov.split(j + 2);
        let (known, half) = (&known[1..], x.len() / 2);
        if j > 0 {
            (matrix[(j, j - 1)], matrix[(j - 1, j)]) = (self.link, -self.link);
            mix(x, 1.0, [(self.link, &known[j - 1])]);
        }
        let mut remaining = None;
        if context.reorthogonalization != Reorthogonalization::Never {
            remaining = context.orthogonalize(x, |x| {
                let (image, c) = (&mut scratch[0], zeroed(coefficients, j + 1));
                context.apply(x, image);
                add_dots(c, -self.sign, |i| &known[i][..half], &image[half..]);
                add_dots(c, self.sign, |i| &known[i][half..], &image[..half]);
                context.reduction.sum(c);
                expand(known, c, 1.0, x);
                for (h, c) in matrix.col_as_slice_mut(j).iter_mut().zip(&*c) {
                    *h -= c;
                }
            })?;
        } else if let norms = context.norms(x)?
            && norms.plain > 0.0
        {
            remaining = Some(norms);
        }
        factorization.complete = remaining.is_none() || j + 1 == context.global_dim;
        self.link = if factorization.complete {
            0.0
        } else {
            self.accept(context, store, j + 2)?
        };

        let factorization = &mut store.factorization;
        factorization.set_residual(self.link, self.last);
        factorization.rate = factorization.rate.max(self.link);
        Ok(())
    }

    fn expand(&self, _: &Context<'_>, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        expand(&store.krylov.first(x.len() + 1)[1..], x, keep, out);
    }
}
