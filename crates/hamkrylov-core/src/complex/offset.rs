//! A large imaginary offset of the diagonal only turns the phase of the exponential, and would cost
//! products in proportion. So it is taken out, and put back in extended precision.

use crate::kernels::noise;
use num_complex::Complex64;
use qd::Quad;

/// An offset is taken out if it is so many times the rest. The diagonal then lies within a factor
/// two of it, and is shifted without rounding.
pub(super) const FAR: f64 = 8.0;

/// That of `factor·A`, or 0.
pub(super) fn of_entries(
    dim: usize,
    factor: Complex64,
    entries: &[(usize, usize, Complex64)],
) -> f64 {
    let mut rows = vec![(Complex64::ZERO, 0.0); dim];
    for &(row, col, value) in entries {
        match row == col {
            true => rows[row].0 += factor * value,
            false => rows[row].1 += (factor * value).l1_norm(),
        }
    }
    let offset = rows.iter().map(|row| row.0.im / dim as f64).sum::<f64>();
    let is_far =
        |(own, others): &(Complex64, f64)| FAR * ((own.im - offset).abs() + others) < offset.abs();
    if rows.iter().all(is_far) { offset } else { 0.0 }
}

/// The same from one product with noise.
pub(super) fn of_product(
    dim: usize,
    factor: Complex64,
    apply: impl Fn(&[Complex64], &mut [Complex64]),
) -> f64 {
    let x: Vec<Complex64> = (0..dim)
        .map(|i| Complex64::cis(std::f64::consts::PI * noise(7, i)))
        .collect();
    let mut rates = x.clone();
    apply(&x, &mut rates);
    for (rate, x) in rates.iter_mut().zip(&x) {
        *rate *= factor * x.conj();
    }
    let offset = rates.iter().map(|rate| rate.im / dim as f64).sum::<f64>();
    let is_far =
        |rate: &Complex64| FAR * (rate - Complex64::new(0.0, offset)).norm() < offset.abs();
    if rates.iter().all(is_far) {
        offset
    } else {
        0.0
    }
}

/// Multiplies each result by `exp(i·t·offset)`.
pub(super) fn turn(out: &mut [Complex64], times: &[f64], offset: Quad) {
    let dim = (out.len() / times.len().max(1)).max(1);
    for (out, &t) in out.chunks_mut(dim).zip(times) {
        let Quad(high, low) = Quad::from(t) * offset;
        let phase = Complex64::cis(high) * Complex64::cis(low);
        out.iter_mut().for_each(|z| *z *= phase);
    }
}
