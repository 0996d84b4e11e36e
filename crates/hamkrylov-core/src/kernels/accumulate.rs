//! Adds two terms of a series to its sum.

use super::Tile;
use super::arch::arch;
use bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd, c64};

/// What `S` acts on, and so how a coefficient `[c₀₀, c₀₁, c₁₀, c₁₁]` does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Channels {
    /// One vector, with `c₀₀`.
    Single,
    /// Each half of a state.
    Stacked,
    /// Complex numbers, with `c₀₀ + i·c₁₀`.
    Interleaved,
}

/// `out ← keep·out + Σ coefficients·terms`. Unless it is kept, `out` is never read.
pub(super) fn accumulate(
    channels: Channels,
    out: [&mut [f64]; 2],
    keep: bool,
    coefficients: [[f64; 4]; 2],
    terms: [[&[f64]; 2]; 2],
) {
    arch().dispatch(Accumulate {
        channels,
        out,
        keep,
        coefficients,
        terms,
    });
}

struct Accumulate<'a> {
    channels: Channels,
    out: [&'a mut [f64]; 2],
    keep: bool,
    coefficients: [[f64; 4]; 2],
    terms: [[&'a [f64]; 2]; 2],
}

impl WithSimd for Accumulate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            channels,
            out: [q, p],
            keep,
            coefficients: [c, d],
            terms: [x, y],
        } = self;
        let len = q.len();
        let factors = [c64::new(c[0], c[2]), c64::new(d[0], d[2])];
        let c = [
            simd.splat_f64s(c[0]),
            simd.splat_f64s(c[1]),
            simd.splat_f64s(c[2]),
            simd.splat_f64s(c[3]),
        ];
        let d = [
            simd.splat_f64s(d[0]),
            simd.splat_f64s(d[1]),
            simd.splat_f64s(d[2]),
            simd.splat_f64s(d[3]),
        ];
        if !keep {
            q.fill(0.0);
            p.fill(0.0);
        }
        match channels {
            Channels::Single => Tile::cover(
                simd,
                len,
                #[inline(always)]
                |tile| {
                    tile.store(
                        q,
                        add(
                            simd,
                            tile.load(q),
                            [c[0], d[0]],
                            [tile.load(x[0]), tile.load(y[0])],
                        ),
                    );
                },
            ),
            Channels::Stacked => Tile::cover(
                simd,
                len,
                #[inline(always)]
                |tile| {
                    let from_q = [tile.load(x[0]), tile.load(y[0])];
                    let from_p = [tile.load(x[1]), tile.load(y[1])];
                    let sum = add(simd, tile.load(q), [c[0], d[0]], from_q);
                    tile.store(q, add(simd, sum, [c[1], d[1]], from_p));
                    let sum = add(simd, tile.load(p), [c[2], d[2]], from_q);
                    tile.store(p, add(simd, sum, [c[3], d[3]], from_p));
                },
            ),
            Channels::Interleaved => add_complex(
                simd,
                cast_slice_mut(q),
                factors,
                [cast_slice(x[0]), cast_slice(y[0])],
            ),
        }
    }
}

#[inline(always)]
fn add<S: Simd>(simd: S, sum: S::f64s, [c, d]: [S::f64s; 2], [x, y]: [S::f64s; 2]) -> S::f64s {
    simd.mul_add_e_f64s(d, y, simd.mul_add_e_f64s(c, x, sum))
}

#[inline(always)]
fn add_complex<S: Simd>(simd: S, out: &mut [c64], [c, d]: [c64; 2], [x, y]: [&[c64]; 2]) {
    let (c, d) = (simd.splat_c64s(c), simd.splat_c64s(d));
    let out = S::as_mut_simd_c64s(out);
    let x = S::as_simd_c64s(x);
    let y = S::as_simd_c64s(y);
    for ((out, &x), &y) in out.0.iter_mut().zip(x.0).zip(y.0) {
        *out = simd.mul_add_e_c64s(d, y, simd.mul_add_e_c64s(c, x, *out));
    }
    if !out.1.is_empty() {
        let sum = simd.mul_add_e_c64s(
            c,
            simd.partial_load_c64s(x.1),
            simd.partial_load_c64s(out.1),
        );
        simd.partial_store_c64s(
            out.1,
            simd.mul_add_e_c64s(d, simd.partial_load_c64s(y.1), sum),
        );
    }
}
