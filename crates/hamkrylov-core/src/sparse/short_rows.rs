//! A step of the three-term recurrence on rows with a few constant couplings, as lattices have.
//!
//! With their number known to the compiler, every weight and address stays in a register.

use crate::kernels::fused;
use pulp::Simd;

/// A lattice in three dimensions has so many.
pub(super) const MAX_COUPLINGS: usize = 6;

/// `out ← Σ weights·[Sx, x, out]` on consecutive rows. All slices are at least as long as `out`.
pub(super) struct ShortRows<'a> {
    pub weights: [f64; 3],
    pub own: &'a [f64],
    /// One value if they are all the same.
    pub diagonal: &'a [f64],
    pub couplings: [(f64, &'a [f64]); MAX_COUPLINGS],
    pub count: usize,
}

impl ShortRows<'_> {
    #[inline(always)]
    pub fn advance<S: Simd>(&self, out: &mut [f64]) {
        match self.count {
            0 => self.with::<S, 0>(out),
            1 => self.with::<S, 1>(out),
            2 => self.with::<S, 2>(out),
            3 => self.with::<S, 3>(out),
            4 => self.with::<S, 4>(out),
            5 => self.with::<S, 5>(out),
            _ => self.with::<S, 6>(out),
        }
    }

    #[inline(always)]
    fn with<S: Simd, const C: usize>(&self, out: &mut [f64]) {
        let len = out.len();
        let is_uniform = self.couplings[..C]
            .iter()
            .all(|coupling| coupling.0 == self.couplings[0].0);
        match (self.diagonal, is_uniform) {
            (&[constant], true) => self.rows::<S, C, true>(out, (0..len).map(|_| constant)),
            (&[constant], false) => self.rows::<S, C, false>(out, (0..len).map(|_| constant)),
            (diagonal, true) => self.rows::<S, C, true>(out, diagonal[..len].iter().copied()),
            (diagonal, false) => self.rows::<S, C, false>(out, diagonal[..len].iter().copied()),
        }
    }

    /// Equal couplings need one multiplication.
    #[inline(always)]
    fn rows<S: Simd, const C: usize, const UNIFORM: bool>(
        &self,
        out: &mut [f64],
        diagonal: impl Iterator<Item = f64>,
    ) {
        let ([a, b, c], len, common) = (self.weights, out.len(), self.couplings[0].0);
        let couplings: [_; C] =
            std::array::from_fn(|j| (self.couplings[j].0, &self.couplings[j].1[..len]));
        for (i, ((out, &own), diagonal)) in out
            .iter_mut()
            .zip(&self.own[..len])
            .zip(diagonal)
            .enumerate()
        {
            let mut sum = if UNIFORM { -0.0 } else { diagonal * own };
            for (value, x) in couplings {
                // SAFETY: every coupling was cut to `len` above, and `i < len`.
                let x = unsafe { *x.get_unchecked(i) };
                sum = if UNIFORM {
                    sum + x
                } else {
                    fused::<S>(value, x, sum)
                };
            }
            let image = if UNIFORM {
                fused::<S>(common, sum, diagonal * own)
            } else {
                sum
            };
            *out = fused::<S>(a, image, fused::<S>(b, own, c * *out));
        }
    }
}
