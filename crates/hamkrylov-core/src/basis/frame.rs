//! Explicit J-orthogonal pairs `u₁, v₁, u₂, v₂, …` in `store.frame`, with `uⱼᵀJvⱼ = 1`.
//!
//! `H̃ = S⁺HS` is filled from the symmetric `SᵀJHS`, so it is Hamiltonian to the last bit.

use super::{Context, Store, expand, zeroed};
use crate::kernels::{Column, add_dots, divide, halves, mix};
use crate::{Error, Reduction};

/// Overwrites `c` with `S⁺x`, for J-orthogonal pairs `S`.
pub(super) fn restrict(reduction: &dyn Reduction, pairs: &[Column], x: &[f64], c: &mut [f64]) {
    c.fill(0.0);
    add_forms(c, |j| &pairs[j], x);
    reduction.sum(c);
    turn(c);
}

/// Adds the local part of `column(j)ᵀJx` to `forms[j]`.
pub(crate) fn add_forms<'a>(forms: &mut [f64], column: impl Fn(usize) -> &'a [f64], x: &[f64]) {
    let [q, p] = halves(x);
    add_dots(forms, 1.0, |j| halves(column(j))[0], p);
    add_dots(forms, -1.0, |j| halves(column(j))[1], q);
}

/// Makes `S⁺x` of `SᵀJx`.
pub(crate) fn turn(forms: &mut [f64]) {
    for pair in forms.as_chunks_mut().0 {
        let [u_form, v_form] = *pair;
        *pair = [-v_form, u_form];
    }
}

/// `x ← x - SS⁺x`.
pub(super) fn remove(context: &Context<'_>, pairs: &[Column], x: &mut [f64], c: &mut Vec<f64>) {
    let c = zeroed(c, pairs.len());
    restrict(context.reduction, pairs, x, c);
    c.iter_mut().for_each(|c| *c = -*c);
    expand(pairs, c, 1.0, x);
}

/// Adds the part of `scratch[0]` outside the frame, and its quarter turn, as an orthonormal pair.
/// False if it has no such part.
pub(super) fn push_orthonormal(context: &Context<'_>, store: &mut Store) -> Result<bool, Error> {
    let size = store.factorization.projected.size();
    let (pairs, candidate) = (store.frame.first(size), &mut store.scratch[0]);
    let coefficients = &mut store.coefficients;
    let norms = context.orthogonalize(candidate, |x| remove(context, pairs, x, coefficients))?;
    let Some(norms) = norms.filter(|_| size < context.global_dim) else {
        return Ok(false);
    };
    let [u, v] = store.frame.several(size);
    divide(u, candidate, norms.weighted);
    let ((q, p), (turned_q, turned_p)) = (u.split_at(u.len() / 2), v.split_at_mut(u.len() / 2));
    mix(turned_q, 0.0, [(-context.weight.recip(), p)]);
    mix(turned_p, 0.0, [(context.weight, q)]);
    let rate = record_pair(context, store, 0)?;
    let factorization = &mut store.factorization;
    factorization.rate = factorization.rate.max(rate);
    factorization.complete = size + 2 == context.global_dim;
    Ok(true)
}

/// Takes the two columns after the frame into it, coupling them to the columns from `first` on.
/// Leaves their images in `scratch[0]` and `scratch[1]`, and returns the larger weighted norm.
pub(super) fn record_pair(
    context: &Context<'_>,
    store: &mut Store,
    first: usize,
) -> Result<f64, Error> {
    let Store {
        frame,
        scratch,
        coefficients,
        factorization,
        ..
    } = store;
    let size = factorization.projected.size() + 2;
    factorization.projected.enlarge(2);
    let mut largest = 0.0_f64;
    for (j, image) in (size - 2..size).zip(scratch.several::<2>(0)) {
        factorization.push(context.norms(&frame[j])?.plain);
        context.apply(&frame[j], image);
        largest = largest.max(context.norms(image)?.weighted);
        let c = zeroed(coefficients, size - first);
        restrict(context.reduction, &frame.first(size)[first..], image, c);
        let matrix = factorization.projected.enlarge(0);
        for (i, &entry) in (first..size).zip(&*c) {
            matrix[(i, j)] = entry;
            matrix[(j ^ 1, i ^ 1)] = if i % 2 == j % 2 { -entry } else { entry };
        }
    }
    Ok(largest)
}

/// Sets the coordinates of the start vector, which lies in the frame so far.
pub(super) fn locate_start(context: &Context<'_>, store: &mut Store) -> Result<(), Error> {
    let factorization = &mut store.factorization;
    let pairs = store.frame.first(factorization.start.len());
    restrict(
        context.reduction,
        pairs,
        &store.krylov[0],
        &mut factorization.start,
    );
    factorization.gain = context.gain(
        factorization.rate,
        context.norms(&store.krylov[0])?.weighted,
    );
    Ok(())
}

pub(super) fn expand_frame(store: &Store, x: &[f64], keep: f64, out: &mut [f64]) {
    expand(store.frame.first(x.len()), x, keep, out);
}
