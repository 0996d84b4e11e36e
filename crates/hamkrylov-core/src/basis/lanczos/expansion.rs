//! `Sx = U·x_u + H·U·(x_v/δ)`, from the stored half `U` of a Lanczos basis.

use super::recurrence::Row;
use crate::basis::{Context, Store, zeroed};
use crate::kernels::{Blend, blend, combine, halves, halves_mut, mix};
use std::ops::Range;

/// The pairs with a coordinate in `x`, and whether any of these is along a `v`.
fn used_pairs(x: &[f64]) -> (Range<usize>, bool) {
    let first = x.iter().take_while(|x| **x == 0.0).count() / 2;
    let end = x
        .iter()
        .rposition(|x| *x != 0.0)
        .map_or(first, |last| last / 2 + 1);
    (first..end, x.iter().skip(1).step_by(2).any(|x| *x != 0.0))
}

/// Both sums in one pass over `U`, and then a product.
pub(super) fn by_product(
    context: &Context<'_>,
    rows: &[Row],
    store: &mut Store,
    x: &[f64],
    keep: f64,
    out: &mut [f64],
) {
    let (pairs, has_v) = used_pairs(x);
    let u = store.krylov.first(pairs.end);
    if !has_v {
        let term = |j: usize| (x[2 * (pairs.start + j)], &*u[pairs.start + j]);
        return combine(out, keep, pairs.len(), term);
    }
    let [along_v, image] = store.scratch.several(0);
    let for_v = zeroed(&mut store.coefficients, pairs.end);
    for j in pairs.clone() {
        for_v[j] = x[2 * j + 1] / rows[j].delta;
    }
    blend([out, along_v], [keep, 0.0], pairs, |j| Blend {
        inputs: [&u[j]],
        weights: [[x[2 * j]], [for_v[j]]],
    });
    context.apply(along_v, image);
    mix(out, 1.0, [(1.0, image)]);
}

/// For `H = [0 I; A 0]`, where `Hu = [u_p; Au_q]`. The recurrence gives `Au_q` in terms of
/// `U` and the next vector, so one pass does all.
pub(super) fn by_recurrence(
    rows: &[Row],
    store: &mut Store,
    x: &[f64],
    keep: f64,
    out: &mut [f64],
) {
    let (mut pairs, has_v) = used_pairs(x);
    // Entry `j + 1` belongs to `uⱼ`.
    let (for_v, for_image) =
        zeroed(&mut store.coefficients, 2 * pairs.end + 4).split_at_mut(pairs.end + 2);
    for j in pairs.clone() {
        for_v[j + 1] = x[2 * j + 1] / rows[j].delta;
        for (sum, entry) in for_image[j..]
            .iter_mut()
            .zip([rows[j].b, rows[j].a, rows[j].c])
        {
            *sum += entry * for_v[j + 1];
        }
    }
    if has_v {
        pairs = pairs.start.saturating_sub(1)..pairs.end + 1;
    }
    let u = store.krylov.first(pairs.end);
    blend(halves_mut(out), [keep; 2], pairs, |j| {
        let for_u = x.get(2 * j).copied().unwrap_or(0.0);
        Blend {
            inputs: halves(&u[j]),
            weights: [[for_u, for_v[j + 1]], [for_image[j + 1], for_u]],
        }
    });
}
