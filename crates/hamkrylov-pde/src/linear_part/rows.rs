//! The rows of a stencil, as sources for the fused kernels.

use crate::space::laplacian::Fields;
use hamkrylov_core::internal::{Sink, Source, Tile};
use pulp::Simd;
use std::borrow::Cow;
use std::ops::Range;

/// `C = scale·Δ + shift + diag(lower)`, where an empty diagonal is zero.
#[derive(Clone, Debug, Default)]
pub(crate) struct Coefficients<'a> {
    pub scale: f64,
    pub shift: f64,
    pub lower: Cow<'a, [f64]>,
    /// Of a Schrödinger Jacobian: the diagonal that `B` has in place of `lower`, and `d`.
    /// Otherwise `B = C` and `d = 0`.
    pub nonlinear: Option<[Cow<'a, [f64]>; 2]>,
}

impl Coefficients<'_> {
    /// Some rows of `C` times each field.
    #[inline]
    pub fn rows<'a, const N: usize>(
        &'a self,
        fields: &'a Fields<'a, N>,
        rows: Range<usize>,
    ) -> Elliptic<'a, N> {
        Elliptic {
            coefficients: self,
            fields,
            rows,
        }
    }

    /// Those of `C` with this diagonal, from those of the Laplacian.
    pub fn entries(
        &self,
        diagonal: &[f64],
        (points, laplacian): (usize, Vec<(usize, usize, f64)>),
    ) -> impl Iterator<Item = (usize, usize, f64)> {
        let own = |i: usize| (i, i, self.shift + diagonal.get(i).unwrap_or(&0.0));
        laplacian
            .into_iter()
            .map(|(i, j, weight)| (i, j, self.scale * weight))
            .chain((0..points).map(own))
    }
}

/// The lower block `C`, applied to each of `N` fields.
pub(crate) struct Elliptic<'a, const N: usize> {
    pub coefficients: &'a Coefficients<'a>,
    pub fields: &'a Fields<'a, N>,
    pub rows: Range<usize>,
}

impl<const N: usize> Source<N> for Elliptic<'_, N> {
    #[inline(always)]
    fn feed<S: Simd>(self, simd: S, sink: &mut impl Sink<S, N>) {
        let Coefficients { scale, shift, .. } = *self.coefficients;
        let lower = part(&self.coefficients.lower, &self.rows);
        self.fields.laplace(
            simd,
            self.rows,
            scale,
            #[inline(always)]
            |tile, x, mut y| {
                let own = shifted(tile, shift, lower);
                for k in 0..N {
                    y[k] = simd.mul_add_e_f64s(own, x[k], y[k]);
                }
                sink.take(tile, x, y);
            },
        );
    }
}

/// Schrödinger's `[diag(d) -B; C -diag(d)]`, applied to `[q; p]`.
pub(crate) struct Coupled<'a>(pub Elliptic<'a, 2>);

impl Source<2> for Coupled<'_> {
    #[inline(always)]
    fn feed<S: Simd>(self, simd: S, sink: &mut impl Sink<S, 2>) {
        let Elliptic {
            coefficients,
            fields,
            rows,
        } = self.0;
        let Coefficients { scale, shift, .. } = *coefficients;
        let lower = part(&coefficients.lower, &rows);
        let (upper, coupling) = match &coefficients.nonlinear {
            Some([upper, coupling]) => (part(upper, &rows), part(coupling, &rows)),
            None => (lower, &[][..]),
        };
        fields.laplace(
            simd,
            rows,
            scale,
            #[inline(always)]
            |tile, [q, p], [bent_q, bent_p]| {
                let mut dq =
                    simd.neg_f64s(simd.mul_add_e_f64s(shifted(tile, shift, upper), p, bent_p));
                let mut dp = simd.mul_add_e_f64s(shifted(tile, shift, lower), q, bent_q);
                if !coupling.is_empty() {
                    let d = tile.load(coupling);
                    dq = simd.mul_add_e_f64s(d, q, dq);
                    dp = simd.negate_mul_add_e_f64s(d, p, dp);
                }
                sink.take(tile, [q, p], [dq, dp]);
            },
        );
    }
}

/// Some rows of a diagonal that may be empty.
#[inline(always)]
fn part<'a>(diagonal: &'a [f64], rows: &Range<usize>) -> &'a [f64] {
    diagonal.get(rows.clone()).unwrap_or_default()
}

#[inline(always)]
fn shifted<S: Simd>(tile: Tile<S>, shift: f64, diagonal: &[f64]) -> S::f64s {
    let shift = tile.simd.splat_f64s(shift);
    match diagonal {
        [] => shift,
        _ => tile.simd.add_f64s(shift, tile.load(diagonal)),
    }
}
