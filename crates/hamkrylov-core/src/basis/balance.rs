//! Rescales `q` against `p`, for the orthogonal bases.

use super::Context;
use crate::kernels::{Columns, fill_with_noise};
use crate::reduction::half_norms;

/// The weight `w` for which the norm `w‖q‖² + ‖p‖²/w` evens out the off-diagonal blocks.
///
/// A wave operator has `‖H‖ = ω²` but spectral radius `ω`; in this norm it is nearly normal.
pub(crate) fn balance(context: &Context<'_>, scratch: &mut Columns) -> f64 {
    if context.global_dim % 2 == 1 {
        return 1.0;
    }
    let [x, image] = scratch.several(0);
    let half = x.len() / 2;
    let [[qq, pq], [qp, pp]] = [0..half, half..x.len()].map(|part| {
        x.fill(0.0);
        fill_with_noise(&mut x[part], 3);
        context.apply(x, image);
        half_norms(context.reduction, image)
    });
    let even = (pq.sqrt() * qp.sqrt()).max(qq).max(pp);
    let excess = pq.max(qp) / even;
    if !(4.0..1e100).contains(&excess) {
        return 1.0;
    }
    // A power of four scales without rounding.
    let weight = 4.0_f64.powi(excess.log(4.0).round() as i32);
    if pq > qp { weight } else { weight.recip() }
}
