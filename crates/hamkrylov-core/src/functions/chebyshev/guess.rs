//! An interval for an operator that proves none.
//!
//! The series is a polynomial identity, so it serves any matrix whose eigenvalues lie near the
//! interval. If they do not, it gives a wrong result, which no other method confirms.

use crate::functions::call::Call;
use crate::functions::scope::Scope;
use crate::kernels::Columns;
use crate::operator::{Form, Spectrum, power_method};

const POWER_STEPS: usize = 16;
/// The products that a guess takes: a power iteration for each end.
pub(in crate::functions) const PRODUCTS: usize = 2 * POWER_STEPS;
/// The power method falls short of the spectral radius.
const MARGIN: f64 = 1.1;
/// An end within this share of the radius is taken for zero, where diffusion has it.
const NEAR_ZERO: f64 = 0.2;
/// The width of a guessed interval over the spectral radius, with the margins of both ends.
const EXPECTED_WIDTH: f64 = 1.2;

/// About what [`spectrum`] would find, without making its products.
pub(in crate::functions) fn expected_spectrum(scope: &Scope) -> Spectrum {
    let width = EXPECTED_WIDTH * scope.radius;
    Spectrum {
        form: if scope.decays {
            Form::Symmetric
        } else {
            Form::Skew
        },
        interval: if scope.time < 0.0 {
            [0.0, width]
        } else {
            [-width, 0.0]
        },
        bandwidth: None,
        row_length: 0.0,
    }
}

pub(super) fn spectrum(call: &Call<'_>, scratch: &mut Columns) -> Spectrum {
    let mut scales = |shift: f64| {
        call.count(POWER_STEPS);
        power_method(call.operator, shift, POWER_STEPS, scratch)
    };
    let first = scales(0.0);
    let far = MARGIN * first.radius.copysign(first.cosine);
    let (form, near) = if call.is_hamiltonian() || first.cosine.abs() < 0.5 {
        (Form::Skew, -far)
    } else {
        let near = far - scales(far).radius.copysign(far);
        (
            Form::Symmetric,
            if near.abs() < NEAR_ZERO * far.abs() {
                0.0
            } else {
                near - (MARGIN - 1.0) * far
            },
        )
    };
    Spectrum {
        form,
        interval: [near.min(far), near.max(far)],
        bandwidth: None,
        row_length: 0.0,
    }
}
