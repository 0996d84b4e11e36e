//! Coordinates in which the linear part of a problem is a complex diagonal matrix.
//!
//! A complex vector is a pair of slices: its real parts and its imaginary parts. Stored whole, it
//! has those as its halves.

use crate::kernels::{Column, map_blocks, vectorized_with};
use crate::small::INVERSE_FACTORIAL;
use num_complex::Complex64;

/// The highest `k` of a `φₖ`.
pub const MAX_PHI: usize = 8;
/// Within the unit circle, so many terms of the series for the highest `φₖ` reach round-off.
const SERIES_TERMS: usize = 14;

/// A problem as `w' = Λw + g(t, w)`, where `w` is a linear function of the state.
pub trait DiagonalForm {
    /// `Λ`.
    fn eigenvalues(&self) -> &[Complex64];

    /// Overwrites `w` with the coordinates of `y`, and `g` with the remainder there.
    fn enter(&self, t: f64, y: &[f64], w: &mut [f64], g: &mut [f64]);

    /// Overwrites `g` with `g(t, w)`.
    fn remainder(&self, t: f64, w: &[f64], g: &mut [f64]);

    /// Overwrites `y` with the state that has these coordinates.
    fn leave(&self, w: &[f64], y: &mut [f64]);
}

/// `φ₀(z)` to `φ₈(z)`, each to a rounding error of the largest.
pub fn phi_functions(z: Complex64) -> [Complex64; MAX_PHI + 1] {
    let mut phi = [Complex64::ZERO; MAX_PHI + 1];
    if z.norm_sqr() < 1.0 {
        let series = INVERSE_FACTORIAL[MAX_PHI..][..SERIES_TERMS].iter().rev();
        phi[MAX_PHI] = series.fold(Complex64::ZERO, |sum, term| sum * z + term);
        for k in (0..MAX_PHI).rev() {
            phi[k] = phi[k + 1] * z + INVERSE_FACTORIAL[k];
        }
    } else {
        let inverse = z.finv();
        phi[0] = z.exp();
        for k in 0..MAX_PHI {
            phi[k + 1] = (phi[k] - INVERSE_FACTORIAL[k]) * inverse;
        }
    }
    phi
}

/// A complex diagonal matrix, stored in the form whose product is cheapest.
#[derive(Debug)]
pub enum Diagonal {
    /// A multiple of the identity.
    Uniform(Complex64),
    /// These entries.
    Real(Column),
    /// `i` times these.
    Imaginary(Column),
    /// The real parts and the imaginary parts.
    Complex([Column; 2]),
}

impl Diagonal {
    /// The identity.
    pub const ONE: Self = Self::Uniform(Complex64::ONE);

    /// With so many entries, of which there is at least one.
    pub fn from_fn(len: usize, mut entry: impl FnMut(usize) -> Complex64) -> Self {
        let [mut re, mut im] = [(); 2].map(|()| Column::zeros(len));
        for (index, (re, im)) in re.iter_mut().zip(im.iter_mut()).enumerate() {
            Complex64 { re: *re, im: *im } = entry(index);
        }
        Self::from_parts([re, im])
    }

    /// From the real and the imaginary parts of its entries.
    pub fn from_parts([re, im]: [Column; 2]) -> Self {
        let is_all = |part: &[f64], value: f64| part.iter().all(|entry| *entry == value);
        if is_all(&re, re[0]) && is_all(&im, im[0]) {
            Self::Uniform(Complex64::new(re[0], im[0]))
        } else if is_all(&im, 0.0) {
            Self::Real(re)
        } else if is_all(&re, 0.0) {
            Self::Imaginary(im)
        } else {
            Self::Complex([re, im])
        }
    }

    /// `count` matrices with so many entries. `entries` writes those of all at one index.
    pub fn several(
        count: usize,
        len: usize,
        mut entries: impl FnMut(usize, &mut [Complex64]),
    ) -> Vec<Self> {
        let zeros = || [(); 2].map(|()| Column::zeros(len));
        let mut parts = Vec::from_iter(std::iter::repeat_with(zeros).take(count));
        let mut values = vec![Complex64::ZERO; count];
        for index in 0..len {
            entries(index, &mut values);
            for ([re, im], value) in parts.iter_mut().zip(&values) {
                (re[index], im[index]) = (value.re, value.im);
            }
        }
        parts.into_iter().map(Self::from_parts).collect()
    }

    /// One entry.
    pub fn at(&self, index: usize) -> Complex64 {
        match self {
            Self::Uniform(value) => *value,
            Self::Real(re) => Complex64::new(re[index], 0.0),
            Self::Imaginary(im) => Complex64::new(0.0, im[index]),
            Self::Complex([re, im]) => Complex64::new(re[index], im[index]),
        }
    }

    /// Its entry, if all are the same real number.
    pub fn as_real_number(&self) -> Option<f64> {
        match self {
            Self::Uniform(value) if value.im == 0.0 => Some(value.re),
            _ => None,
        }
    }

    /// Whether all entries are zero.
    pub fn is_zero(&self) -> bool {
        self.as_real_number() == Some(0.0)
    }
}

/// `out ← Σ Dⱼ·xⱼ` for complex vectors, which is added to `out` if it `accumulates`.
pub fn sum_of_products<'a>(
    out: [&mut [f64]; 2],
    accumulates: bool,
    terms: impl Iterator<Item = (&'a Diagonal, [&'a [f64]; 2])> + Clone + Sync,
) {
    map_blocks(out[0].len(), out, |range, [re, im]| {
        if !accumulates {
            re.fill(0.0);
            im.fill(0.0);
        }
        for (diagonal, x) in terms.clone() {
            let x = x.map(|part| &part[range.clone()]);
            add_product([re, im], diagonal, range.start, x);
        }
        []
    });
}

fn add_product([re, im]: [&mut [f64]; 2], diagonal: &Diagonal, first: usize, x: [&[f64]; 2]) {
    vectorized_with(
        #[inline(always)]
        |math| {
            let len = re.len();
            let (im, x_re, x_im) = (&mut im[..len], &x[0][..len], &x[1][..len]);
            // The compiler drops the products with a part that is written as `None`.
            macro_rules! pass {
                ($k:ident => $real:expr, $imaginary:expr) => {
                    for $k in 0..len {
                        let (mut sum_re, mut sum_im) = (re[$k], im[$k]);
                        if let Some::<f64>(a) = $real {
                            sum_re = math.fused(a, x_re[$k], sum_re);
                            sum_im = math.fused(a, x_im[$k], sum_im);
                        }
                        if let Some::<f64>(b) = $imaginary {
                            sum_re = math.fused(-b, x_im[$k], sum_re);
                            sum_im = math.fused(b, x_re[$k], sum_im);
                        }
                        (re[$k], im[$k]) = (sum_re, sum_im);
                    }
                };
            }
            match diagonal {
                &Diagonal::Uniform(value) => pass!(k => Some(value.re), Some(value.im)),
                Diagonal::Real(a) => {
                    let a = &a[first..][..len];
                    pass!(k => Some(a[k]), None)
                }
                Diagonal::Imaginary(b) => {
                    let b = &b[first..][..len];
                    pass!(k => None, Some(b[k]))
                }
                Diagonal::Complex([a, b]) => {
                    let (a, b) = (&a[first..][..len], &b[first..][..len]);
                    pass!(k => Some(a[k]), Some(b[k]))
                }
            }
        },
    );
}

#[test]
fn the_series_and_the_recurrence_meet_on_the_unit_circle() {
    for angle in (0..16).map(|k| 0.4 * f64::from(k)) {
        let [inside, outside] =
            [1.0 - 4e-16, 1.0 + 4e-16].map(|r| phi_functions(Complex64::from_polar(r, angle)));
        for (inside, outside) in inside.into_iter().zip(outside) {
            assert!((inside - outside).norm() < 4e-15, "{angle}");
        }
    }
    assert_eq!(phi_functions(Complex64::ZERO)[3].re, 1.0 / 6.0);
}
