//! Arnoldi's method: an orthonormal basis of the Krylov space, for any matrix.
//! For a symmetric or skew one, all but the last two coefficients vanish, which is Lanczos's method.
//!
//! Saad, *Analysis of some Krylov subspace approximations to the matrix exponential operator* (1992).

use super::{Context, Factorization, Norms, Process, Stop, Store, expand, zeroed};
use crate::Error;
use crate::kernels::{add_dots, divide, mix};

/// The orthonormal vectors, which the symplectic and block methods build on too.
///
/// They are `krylov[1..=count]`; the image of the last one waits in the column after it.
#[derive(Debug, Default)]
pub(super) struct Sequence {
    pub count: usize,
    /// The norms of the start vector.
    start: Norms,
    /// The 2-norms of the last vector and of its image.
    last: [f64; 2],
}

impl Sequence {
    pub fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Error> {
        self.count = 0;
        self.start = context.norms(&store.krylov[0])?;
        let (start, first) = store.krylov.split(1);
        first.copy_from_slice(&start[0]);
        self.accept(context, store, self.start)
    }

    /// Makes the next vector, and returns its length before normalising: 0 if there is none.
    /// `record` gets the coefficients of each pass of Gram-Schmidt.
    pub fn advance(
        &mut self,
        context: &Context<'_>,
        store: &mut Store,
        mut record: impl FnMut(&mut Factorization, &[f64]),
    ) -> Result<f64, Error> {
        let (known, image) = store.krylov.split(self.count + 1);
        let known = &known[1 + self.count.saturating_sub(context.window)..];
        let half = image.len() / 2;
        let norms = context.orthogonalize(image, |x| {
            let c = zeroed(&mut store.coefficients, known.len());
            add_dots(c, -context.weight, |j| &known[j][..half], &x[..half]);
            add_dots(
                c,
                -context.weight.recip(),
                |j| &known[j][half..],
                &x[half..],
            );
            context.reduction.sum(c);
            expand(known, c, 1.0, x);
            record(&mut store.factorization, c);
        });
        match norms? {
            Some(norms) if self.count < context.global_dim => {
                self.accept(context, store, norms)?;
                Ok(norms.weighted)
            }
            _ => Ok(0.0),
        }
    }

    fn accept(
        &mut self,
        context: &Context<'_>,
        store: &mut Store,
        norms: Norms,
    ) -> Result<(), Error> {
        self.count += 1;
        let [vector, image] = store.krylov.several(self.count);
        if norms.weighted.recip().is_normal() {
            mix(vector, norms.weighted.recip(), []);
        } else {
            image.copy_from_slice(vector);
            divide(vector, image, norms.weighted);
        }
        context.apply(vector, image);
        let image = context.norms(image)?;
        self.last = [norms.plain / norms.weighted, image.plain];
        let factorization = &mut store.factorization;
        factorization.rate = factorization.rate.max(image.weighted);
        factorization.gain = context.gain(factorization.rate, self.start.weighted);
        Ok(())
    }
}

#[derive(Debug, Default)]
pub(super) struct Arnoldi {
    sequence: Sequence,
    /// The subdiagonal entry that joins the next column.
    link: f64,
}

impl Process for Arnoldi {
    fn start(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        self.sequence.start(context, store)?;
        self.grow(context, store)?;
        store.factorization.start[0] = self.sequence.start.weighted;
        Ok(())
    }

    fn grow(&mut self, context: &Context<'_>, store: &mut Store) -> Result<(), Stop> {
        let j = store.factorization.dim;
        store.factorization.push(self.sequence.last[0]);
        let matrix = store.factorization.projected.enlarge(1);
        if j > 0 {
            matrix[(j, j - 1)] = self.link;
        }
        self.link = self.sequence.advance(context, store, |factorization, c| {
            let column = factorization.projected.enlarge(0).col_as_slice_mut(j);
            for (h, c) in column.iter_mut().rev().zip(c.iter().rev()) {
                *h -= c;
            }
        })?;
        let factorization = &mut store.factorization;
        factorization.dim += 1;
        factorization.complete = self.link == 0.0;
        factorization.set_residual(self.link, self.sequence.last);
        Ok(())
    }

    fn expand(&self, _: &Context<'_>, store: &mut Store, x: &[f64], keep: f64, out: &mut [f64]) {
        expand(&store.krylov.first(x.len() + 1)[1..], x, keep, out);
    }
}
