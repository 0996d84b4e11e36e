//! How stiff the remainder of a problem is, once its diagonal linear part has acted on it.

use hamkrylov_core::internal::{
    Diagonal, DiagonalForm, Dynamics, halves, halves_mut, mix, noise, norm, phi_functions,
    sum_of_products,
};

const POWER_ITERATIONS: i32 = 8;
/// The first ones only turn the vector.
const WARM_UP_ITERATIONS: i32 = 2;
/// The displacement for a difference, relative to the state.
const DISPLACEMENT: f64 = 1e-7;

/// The spectral radius of `h·φ₁(hΛ)·∂g/∂w` at `y`. Explicit stages are stable up to about 1.
pub(crate) fn remainder_stiffness(
    (dynamics, form): (&Dynamics<'_>, &dyn DiagonalForm),
    (t, h): (f64, f64),
    y: &[f64],
) -> f64 {
    let (eigenvalues, reduction) = (form.eigenvalues(), dynamics.reduction());
    let response = |mode: usize| h * phi_functions(h * eigenvalues[mode])[1];
    let response = Diagonal::from_fn(eigenvalues.len(), response);
    let [mut w, mut remainder, mut change] = [(); 3].map(|()| vec![0.0; 2 * eigenvalues.len()]);
    form.enter(t, y, &mut w, &mut remainder);
    let size = Some(norm(reduction, &w)).filter(|size| size.is_normal());
    let reach = DISPLACEMENT * size.unwrap_or(1.0);
    let mut direction = Vec::from_iter((0..w.len()).map(|index| noise(9, index)));
    let (mut length, mut radius) = (norm(reduction, &direction), 1.0);
    for iteration in 0..POWER_ITERATIONS {
        mix(&mut direction, reach / length, [(1.0, &w)]);
        form.remainder(t, &direction, &mut change);
        mix(&mut change, 1.0, [(-1.0, &remainder)]);
        let product = [(&response, halves(&change))];
        sum_of_products(halves_mut(&mut direction), false, product.into_iter());
        length = norm(reduction, &direction);
        if !length.is_normal() {
            return 0.0;
        }
        if iteration >= WARM_UP_ITERATIONS {
            let counted = f64::from(POWER_ITERATIONS - WARM_UP_ITERATIONS);
            radius *= (length / reach).powf(counted.recip());
        }
    }
    radius
}
