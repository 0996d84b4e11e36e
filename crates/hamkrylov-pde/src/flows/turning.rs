//! Densities and phases of complex values, which are stored as the points of a bundle.

use crate::transform::{Complex, lanes, points};
use hamkrylov_core::internal::Arithmetic;
use hamkrylov_core::internal::arch;
use hamkrylov_formula::elementary::{SMALL_ANGLE, cos_sin, small_cos_sin};
use pulp::{Simd, WithSimd};

/// So many values are turned at once.
pub(crate) const CHUNK: usize = 256;

/// Overwrites the start of `out` with `|u|²`.
pub(crate) fn densities(points: &[f64], out: &mut [f64]) {
    struct Densities<'a>(&'a [f64], &'a mut [f64]);

    impl WithSimd for Densities<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            for (out, &[q, p]) in S::as_mut_simd_f64s(self.1)
                .0
                .iter_mut()
                .zip(S::as_simd_f64s(self.0).0.as_chunks().0)
            {
                *out = simd.mul_add_e_f64s(q, q, simd.mul_f64s(p, p));
            }
        }
    }
    arch().dispatch(Densities(points, out));
}

/// `u ← u·exp(i·angle)`.
pub(crate) fn turn(values: &mut [f64], angles: &[f64]) {
    struct Turn<'a>(&'a mut [f64], &'a [f64]);

    impl WithSimd for Turn<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            match self.1.iter().fold(true, |is_small, angle| {
                is_small & (angle.abs() <= SMALL_ANGLE)
            }) {
                true => self.by::<S, true>(simd),
                false => self.by::<S, false>(simd),
            }
        }
    }

    impl Turn<'_> {
        #[inline(always)]
        fn by<S: Simd, const SMALL: bool>(self, simd: S) {
            let (math, lanes) = (Arithmetic::of::<S>(), S::F64_LANES);
            for (u, &angle) in points::<S>(self.0)
                .iter_mut()
                .zip(S::as_simd_f64s(self.1).0)
            {
                let mut change = [angle; 2];
                let parts = bytemuck::cast_slice_mut::<_, f64>(&mut change);
                for k in 0..lanes {
                    [parts[k], parts[lanes + k]] = if SMALL {
                        small_cos_sin(math, parts[k])
                    } else {
                        cos_sin(math, parts[k])
                    };
                }
                *u = simd.plus(*u, simd.times(*u, change));
            }
        }
    }
    arch().dispatch(Turn(values, angles));
}

/// `u ← gain·u`.
pub(crate) fn amplify(values: &mut [f64], gains: &[f64]) {
    struct Amplify<'a>(&'a mut [f64], &'a [f64]);

    impl WithSimd for Amplify<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            for (u, &gain) in points::<S>(self.0)
                .iter_mut()
                .zip(S::as_simd_f64s(self.1).0)
            {
                *u = [simd.mul_f64s(gain, u[0]), simd.mul_f64s(gain, u[1])];
            }
        }
    }
    arch().dispatch(Amplify(values, gains));
}

/// Lets `work` have up to a [`CHUNK`] of values as points. The last are repeated to fill the lanes.
pub(crate) fn as_points([q, p]: [&mut [f64]; 2], work: impl FnOnce(&mut [f64])) {
    let (lanes, mut points) = (lanes(), [0.0; 2 * CHUNK]);
    let (len, place) = (q.len().next_multiple_of(lanes), |k: usize| {
        k / lanes * lanes + k
    });
    for k in 0..len {
        (points[place(k)], points[place(k) + lanes]) =
            (q[k.min(q.len() - 1)], p[k.min(p.len() - 1)]);
    }
    work(&mut points[..2 * len]);
    for (k, (q, p)) in q.iter_mut().zip(p).enumerate() {
        (*q, *p) = (points[place(k)], points[place(k) + lanes]);
    }
}
