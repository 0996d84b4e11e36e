//! The highest frequency of an operator, by the power method on its square.

use hamkrylov_core::internal::{mix, noise, norm};
use hamkrylov_core::{Operator, Reduction};

/// An estimate from below, after so many `iterations` of two products each. It overwrites both vectors.
pub(crate) fn highest_frequency(
    operator: &dyn Operator,
    reduction: &dyn Reduction,
    iterations: usize,
    [x, image]: [&mut [f64]; 2],
) -> f64 {
    x.iter_mut().enumerate().for_each(|(i, x)| *x = noise(8, i));
    let mut square = 0.0;
    for _ in 0..iterations {
        operator.apply(x, image);
        operator.apply(image, x);
        square = norm(reduction, x);
        mix(x, square.max(f64::MIN_POSITIVE).recip(), []);
    }
    square.sqrt()
}
