//! What a few products with pseudo-random vectors tell of an operator.

use super::{Operator, Structure};
use crate::Error;
use crate::kernels::{Columns, divide, dot, fill_with_noise, mix};
use crate::reduction::{half_norms, norm, sum};

/// A probe sums many rounded terms, so it needs more room than an entrywise comparison.
const ROUND_OFF: f64 = 1e-12;

/// Compares `xᵀJHy` with `yᵀJHx`, and tells how many products that took. The dimension is even.
pub(crate) fn probe_structure(
    operator: &dyn Operator,
    scratch: &mut Columns,
) -> Result<(Structure, usize), Error> {
    let (structure, imbalance) = compare(operator, scratch, 1.0)?;
    if structure != Structure::Hamiltonian
        || !(4.0..1e100).contains(&imbalance.max(imbalance.recip()))
    {
        return Ok((structure, 2));
    }
    // With `q` and `p` in like units, light damping shows beside a stiff spring.
    Ok(match compare(operator, scratch, imbalance)?.0 {
        general @ Structure::General(_) => (general, 4),
        _ => (structure, 4),
    })
}

/// Probes with `p` scaled by `unit`. Also returns the unit that would even out the images.
fn compare(
    operator: &dyn Operator,
    scratch: &mut Columns,
    unit: f64,
) -> Result<(Structure, f64), Error> {
    let ([x, y, image], reduction) = (scratch.several(0), operator.reduction());
    let half = x.len() / 2;
    for (vector, seed) in [(&mut *x, 1), (&mut *y, 2)] {
        fill_with_noise(vector, seed);
        mix(&mut vector[half..], unit, []);
    }
    let mut measure = |x: &[f64], y: &[f64]| {
        operator.apply(y, image);
        let form = dot(&x[..half], &image[half..]) - dot(&x[half..], &image[..half]);
        (
            sum(reduction, [form, dot(x, image)]),
            half_norms(reduction, image),
        )
    };
    let ((forward, first), (backward, second)) = (measure(x, y), measure(y, x));
    let [q, p] = [0, 1].map(|part| first[part].hypot(second[part]));
    // With entries of variance 1/3, this is the size of xᵀJHy if nothing is symmetric.
    let scale = p.hypot(unit * q) / 6.0_f64.sqrt();
    if !(scale + forward[0] + backward[0]).is_finite() {
        return Err(Error::NonFinite {
            what: "the matrix, or its product with a vector,",
        });
    }
    let asymmetry = (forward[0] - backward[0]).abs();
    let structure = if asymmetry > ROUND_OFF * scale {
        Structure::General(asymmetry / scale)
    } else if (forward[1] + backward[1]).abs() > ROUND_OFF * scale {
        Structure::Hamiltonian
    } else {
        Structure::Unitary
    };
    Ok((structure, (p / q).sqrt()))
}

/// Whether an operator equals its transpose, or minus that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Symmetry {
    Symmetric,
    Skew,
    None,
}

/// Compares `xᵀHy` with `yᵀHx`, by two products.
pub(crate) fn probe_symmetry(operator: &dyn Operator, scratch: &mut Columns) -> Symmetry {
    let ([x, y, image], reduction) = (scratch.several(0), operator.reduction());
    fill_with_noise(x, 1);
    fill_with_noise(y, 2);
    let [(forward, first), (backward, second)] = [(&*x, &*y), (y, x)].map(|(x, y)| {
        operator.apply(y, image);
        (sum(reduction, [dot(x, image)])[0], norm(reduction, image))
    });
    let noise = ROUND_OFF * first.hypot(second);
    match [forward - backward, forward + backward].map(|gap| gap.abs() <= noise) {
        [true, _] => Symmetry::Symmetric,
        [_, true] => Symmetry::Skew,
        _ => Symmetry::None,
    }
}

/// The products that [`Scales::of`] takes.
pub(crate) const POWER_PRODUCTS: usize = 6;
/// The products that [`probe_symmetry`] makes.
pub(crate) const SYMMETRY_PRODUCTS: usize = 2;

/// How an operator acts on noise, which a Krylov space on a smooth vector need never show.
#[derive(Clone, Copy, Debug, Default)]
pub struct Scales {
    pub(crate) radius: f64,
    /// How much it magnifies noise in `q` into `p`, and noise in `p` into `q`.
    pub(crate) gains: [f64; 2],
    /// The cosine between the last vector and its image: near ±1 if the largest eigenvalues are real.
    pub(crate) cosine: f64,
}

impl Scales {
    pub(crate) fn of(operator: &dyn Operator, scratch: &mut Columns) -> Self {
        power_method(operator, 0.0, POWER_PRODUCTS, scratch)
    }
}

/// The scales of `H - shift`. Two steps are taken together, which suits a wave's pairs `±iω`.
pub(crate) fn power_method(
    operator: &dyn Operator,
    shift: f64,
    steps: usize,
    scratch: &mut Columns,
) -> Scales {
    let ([x, image], reduction) = (scratch.several(0), operator.reduction());
    fill_with_noise(x, 9);
    let [q, p] = half_norms(reduction, x);
    let (mut scales, mut last) = (Scales::default(), 0.0_f64);
    for step in 0..steps {
        operator.apply(x, image);
        if shift != 0.0 {
            mix(image, 1.0, [(-shift, x)]);
        }
        let [dq, dp] = half_norms(reduction, image);
        if step == 0 {
            scales.gains = [dp / q, dq / p];
        }
        let gain = dq.hypot(dp);
        if !gain.is_normal() {
            return Scales {
                radius: 0.0,
                ..scales
            };
        }
        (scales.radius, last) = (last.sqrt() * gain.sqrt(), gain);
        if step + 1 == steps {
            scales.cosine = sum(reduction, [dot(x, image)])[0] / gain;
        } else {
            divide(x, image, gain);
        }
    }
    scales
}
