//! What a few products with pseudo-random vectors tell of an operator.

use super::{Operator, Structure};
use crate::Error;
use crate::basis::Host;
use crate::kernels::{Columns, dot, noise};
use crate::reduction::{half_norms, norm, sum};

/// A probe sums many rounded terms, so it needs more room than an entrywise comparison.
const ROUND_OFF: f64 = 1e-12;

fn fill_with_noise(x: &mut [f64], seed: u64) {
    x.iter_mut()
        .enumerate()
        .for_each(|(i, x)| *x = noise(seed, i));
}

/// Compares `xᵀJHy` with `yᵀJHx`, by two products. The dimension is even.
pub(crate) fn probe_structure(
    operator: &dyn Operator,
    scratch: &mut Columns,
) -> Result<Structure, Error> {
    let [x, y, image] = scratch.several(0);
    fill_with_noise(x, 1);
    fill_with_noise(y, 2);
    let half = x.len() / 2;
    let mut measure = |x: &[f64], y: &[f64]| {
        operator.apply(y, image);
        let form = dot(&x[..half], &image[half..]) - dot(&x[half..], &image[..half]);
        let [form, inner] = sum(operator.reduction(), [form, dot(x, image)]);
        (form, inner, norm(operator.reduction(), image))
    };
    let (forward, backward) = (measure(x, y), measure(y, x));
    // With entries of variance 1/3, this is the size of xᵀHy for a matrix of the same norm.
    let scale = forward.2.hypot(backward.2) / 6.0_f64.sqrt();
    if !scale.is_finite() {
        return Err(Error::NonFinite {
            what: "the matrix, or its product with a vector,",
        });
    }
    let asymmetry = (forward.0 - backward.0).abs();
    Ok(if asymmetry > ROUND_OFF * scale {
        Structure::General(asymmetry / scale)
    } else if (forward.1 + backward.1).abs() > ROUND_OFF * scale {
        Structure::Hamiltonian
    } else {
        Structure::Unitary
    })
}

/// The weight `w` for which the norm `w‖q‖² + ‖p‖²/w` evens out the off-diagonal blocks.
///
/// A wave operator has `‖H‖ = ω²` but spectral radius `ω`; in this norm it is nearly normal.
pub(crate) fn balance(host: &Host<'_>, scratch: &mut Columns) -> f64 {
    if host.global_dim % 2 == 1 {
        return 1.0;
    }
    let [x, image] = scratch.several(0);
    let half = x.len() / 2;
    let [[qq, pq], [qp, pp]] = [0..half, half..x.len()].map(|part| {
        x.fill(0.0);
        fill_with_noise(&mut x[part], 3);
        host.apply(x, image);
        half_norms(host.reduction, image)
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
