//! Operators that are built from one symmetric matrix, and so have a known spectrum.

use num_complex::Complex64;

/// How an operator `H` is built from a real symmetric `S`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// `H = S`.
    Symmetric,
    /// `H = [0 I; S 0]`.
    Wave,
    /// `H = factor·S`, on complex numbers.
    Complex {
        /// The factor.
        factor: Complex64,
        /// Whether real and imaginary parts alternate; otherwise each fills a half.
        interleaved: bool,
    },
    /// `H = -Hᵀ`, where the Hermitian `-iH` stands for `S`, whose rows are then not on offer.
    Skew,
}

/// A proof of where an operator's eigenvalues lie.
#[derive(Clone, Copy, Debug)]
pub struct Spectrum {
    /// How it is built from `S`.
    pub form: Form,
    /// Encloses the eigenvalues of `S`, on all ranks.
    pub interval: [f64; 2],
    /// Given if `S` is banded: a row at least so far from both ends reads no entry further than
    /// this from its own.
    pub bandwidth: Option<usize>,
    /// The mean number of entries in a row of `S`.
    pub row_length: f64,
}

impl Spectrum {
    /// The rates of growth and of oscillation of the mode `λ`, in the direction `sign` of time.
    pub(crate) fn rates(&self, lambda: f64, sign: f64) -> [f64; 2] {
        match self.form {
            Form::Symmetric => [sign * lambda, 0.0],
            Form::Wave => [lambda, -lambda].map(|square| square.max(0.0).sqrt()),
            Form::Complex { factor, .. } => [sign * factor.re * lambda, (factor.im * lambda).abs()],
            Form::Skew => [0.0, lambda.abs()],
        }
    }

    /// The largest of those over the interval.
    pub(crate) fn fastest(&self, sign: f64) -> [f64; 2] {
        let [low, high] = self.interval.map(|lambda| self.rates(lambda, sign));
        [low[0].max(high[0]), low[1].max(high[1])]
    }
}
