//! What `φₖ(tH)` does to one eigenvector of the symmetric matrix that `H` is built from.

use crate::operator::Form;
use crate::small::INVERSE_FACTORIAL;
use num_complex::Complex64;
use qd::Quad;

/// `[b₀₀, b₀₁, b₁₀, b₁₁]`, acting on `q` and `p` or on real and imaginary parts. A real vector
/// needs only the first.
pub(super) type Block = [f64; 4];

/// `Σ weightsₖ·φₖ(tH)` on the mode `λ`. The phase is right to the last bit, however large it is.
pub(super) fn block(form: Form, weights: &[f64], t: Quad, lambda: Quad) -> Block {
    let sum = |raised: usize, re: Quad, im: Quad| -> Complex64 {
        let terms = weights
            .iter()
            .enumerate()
            .filter(|(_, weight)| **weight != 0.0);
        terms
            .map(|(k, weight)| weight * phi(k + raised, re, im))
            .sum()
    };
    let factor = match form {
        Form::Symmetric => Complex64::ONE,
        Form::Skew => Complex64::I,
        Form::Complex { factor, .. } => factor,
        Form::Wave => {
            // Even powers of `H` are powers of `λ`, and odd ones have a factor `[0 1; λ 0]`.
            let z = if lambda.0 == 0.0 {
                Quad::ZERO
            } else {
                t * lambda.abs().sqrt()
            };
            let [even, odd] = [0, 1].map(|raised| match lambda.0 > 0.0 {
                true => 0.5 * (sum(raised, z, Quad::ZERO) + sum(raised, -z, Quad::ZERO)).re,
                false => sum(raised, Quad::ZERO, z).re,
            });
            return [even, t.0 * odd, lambda.0 * (t.0 * odd), even];
        }
    };
    let [re, im] = [factor.re, factor.im].map(|part| Quad::from(part) * lambda * t);
    let Complex64 { re, im } = sum(0, re, im);
    [re, -im, im, re]
}

/// `φₖ(re + i·im)`: by its series while the terms fall, and else by the recurrence, which is then stable.
fn phi(k: usize, re: Quad, im: Quad) -> Complex64 {
    let z = Complex64::new(re.0, im.0);
    if k > 0 && z.norm_sqr() < ((k + 1) * (k + 1)) as f64 {
        let (mut sum, mut term, mut n) = (Complex64::ZERO, Complex64::ONE, k);
        while term.l1_norm() > 1e-18 {
            n += 1;
            (sum, term) = (sum + term, term * z / n as f64);
        }
        return sum * INVERSE_FACTORIAL[k];
    }
    let turn = if im.0 == 0.0 {
        Complex64::ONE
    } else {
        Complex64::cis(im.0) * Complex64::cis(im.1)
    };
    let exp = turn * (re.0.exp() * (1.0 + re.1.clamp(-1.0, 1.0)));
    (0..k).fold(exp, |phi, j| (phi - INVERSE_FACTORIAL[j]).fdiv(z))
}

/// The error in each channel that errors of these sizes in a block cause, on channels of these norms.
pub(super) fn act([a, b, c, d]: Block, [q, p]: [f64; 2]) -> [f64; 2] {
    [a.abs() * q + b.abs() * p, c.abs() * q + d.abs() * p]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn series_and_recurrence_meet() {
        for (k, direction) in
            (1..34).flat_map(|k| [0.0, 1.5, 3.1].map(|angle| (k, Complex64::cis(angle))))
        {
            let [inside, outside] = [1.0 - 1e-15, 1.0 + 1e-15].map(|side| {
                let z = direction * (side * (k + 1) as f64);
                phi(k, z.re.into(), z.im.into())
            });
            assert!((inside / outside - 1.0).norm() < 1e-13, "{k}, {direction}");
        }
    }

    #[test]
    fn a_wave_turns_or_grows() {
        let at = |lambda: f64| block(Form::Wave, &[1.0], 0.5.into(), lambda.into());
        let (sin, cos, sinh, cosh) = (1.0_f64.sin(), 1.0_f64.cos(), 1.0_f64.sinh(), 1.0_f64.cosh());
        let exact = [
            [cos, sin / 2.0, -2.0 * sin, cos],
            [1.0, 0.5, 0.0, 1.0],
            [cosh, sinh / 2.0, 2.0 * sinh, cosh],
        ];
        for (found, exact) in [-4.0, 0.0, 4.0]
            .map(at)
            .as_flattened()
            .iter()
            .zip(exact.as_flattened())
        {
            assert!((found - exact).abs() < 2e-15);
        }
    }
}
