//! A bundle holds one complex line in each SIMD lane: for each point, a register of real parts and
//! one of imaginary parts. So no arithmetic on it crosses lanes.

use hamkrylov_core::internal::arch;
use pulp::{Simd, WithSimd};

/// One point of a bundle.
pub(crate) type Point<S> = [<S as Simd>::f64s; 2];

/// The lines in a bundle, on this processor.
pub(crate) fn lanes() -> usize {
    struct Lanes;

    impl WithSimd for Lanes {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F64_LANES
        }
    }
    arch().dispatch(Lanes)
}

#[inline(always)]
pub(crate) fn points<S: Simd>(bundle: &mut [f64]) -> &mut [Point<S>] {
    S::as_mut_simd_f64s(bundle).0.as_chunks_mut().0
}

/// Complex arithmetic on points.
pub(crate) trait Complex: Simd {
    #[inline(always)]
    fn plus(self, x: Point<Self>, y: Point<Self>) -> Point<Self> {
        [self.add_f64s(x[0], y[0]), self.add_f64s(x[1], y[1])]
    }

    #[inline(always)]
    fn minus(self, x: Point<Self>, y: Point<Self>) -> Point<Self> {
        [self.sub_f64s(x[0], y[0]), self.sub_f64s(x[1], y[1])]
    }

    /// `[x + y, x - y]`.
    #[inline(always)]
    fn butterfly(self, x: Point<Self>, y: Point<Self>) -> [Point<Self>; 2] {
        [self.plus(x, y), self.minus(x, y)]
    }

    /// `[x - iy, x + iy]`.
    #[inline(always)]
    fn turned_butterfly(self, x: Point<Self>, y: Point<Self>) -> [Point<Self>; 2] {
        [
            [self.add_f64s(x[0], y[1]), self.sub_f64s(x[1], y[0])],
            [self.sub_f64s(x[0], y[1]), self.add_f64s(x[1], y[0])],
        ]
    }

    #[inline(always)]
    fn times(self, x: Point<Self>, w: Point<Self>) -> Point<Self> {
        [
            self.negate_mul_add_e_f64s(x[1], w[1], self.mul_f64s(x[0], w[0])),
            self.mul_add_e_f64s(x[0], w[1], self.mul_f64s(x[1], w[0])),
        ]
    }

    /// `x·conj(w)`.
    #[inline(always)]
    fn over(self, x: Point<Self>, w: Point<Self>) -> Point<Self> {
        let [im, re] = self.times([x[1], x[0]], w);
        [re, im]
    }

    #[inline(always)]
    fn scaled(self, c: f64, x: Point<Self>) -> Point<Self> {
        let c = self.splat_f64s(c);
        [self.mul_f64s(c, x[0]), self.mul_f64s(c, x[1])]
    }

    /// `cx + y`.
    #[inline(always)]
    fn scaled_plus(self, c: f64, x: Point<Self>, y: Point<Self>) -> Point<Self> {
        let c = self.splat_f64s(c);
        [
            self.mul_add_e_f64s(c, x[0], y[0]),
            self.mul_add_e_f64s(c, x[1], y[1]),
        ]
    }

    /// The same number in every lane.
    #[inline(always)]
    fn point(self, [re, im]: [f64; 2]) -> Point<Self> {
        [self.splat_f64s(re), self.splat_f64s(im)]
    }
}

impl<S: Simd> Complex for S {}

/// What a bundle is multiplied by, point by point.
#[derive(Clone, Copy)]
pub(crate) enum Factors<'a> {
    /// The same in every lane and every bundle.
    Common(&'a [[f64; 2]]),
    /// As many other bundles.
    Own(&'a [f64]),
}

pub(crate) fn multiply(bundle: &mut [f64], factors: Factors<'_>) {
    struct Multiply<'a>(&'a mut [f64], Factors<'a>);

    impl WithSimd for Multiply<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let (bundle, own) = (points::<S>(self.0), |factors| {
                S::as_simd_f64s(factors).0.as_chunks().0
            });
            match self.1 {
                Factors::Common(factors) => {
                    for bundle in bundle.chunks_exact_mut(factors.len()) {
                        for (x, &w) in bundle.iter_mut().zip(factors) {
                            *x = simd.times(*x, simd.point(w));
                        }
                    }
                }
                Factors::Own(factors) => {
                    for (x, &w) in bundle.iter_mut().zip(own(factors)) {
                        *x = simd.times(*x, w);
                    }
                }
            }
        }
    }
    arch().dispatch(Multiply(bundle, factors));
}

/// `exp(-2πi·k/n)`, from an angle within an octant, so that the symmetries hold to the bit.
pub(super) fn root_of_unity(k: usize, n: usize) -> [f64; 2] {
    let quarters = (8 * (k % n) + n) / (2 * n);
    let rest = 4.0 * (k % n) as f64 - (quarters * n) as f64;
    let (sin, cos) = (std::f64::consts::FRAC_PI_2 * rest / n as f64).sin_cos();
    [[cos, -sin], [-sin, -cos], [-cos, sin], [sin, cos]][quarters % 4]
}
