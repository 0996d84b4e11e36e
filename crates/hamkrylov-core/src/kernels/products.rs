//! Local inner products.

use super::arch::arch;
use super::{Tile, map_blocks, vectorized};
use pulp::{Simd, WithSimd};

/// The local part of `xᵀy`.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    map_blocks(x.len(), [], |range, []| {
        arch().dispatch(Dots([&x[range.clone()]], &y[range]))
    })[0]
}

/// The local part of `Σ|xᵢyᵢ|`.
pub fn absolute_dot(x: &[f64], y: &[f64]) -> f64 {
    map_blocks(x.len(), [], |range, []| {
        vectorized(
            #[inline(always)]
            || {
                let mut sums = [0.0; 16];
                for (x, y) in x[range.clone()]
                    .chunks(sums.len())
                    .zip(y[range].chunks(sums.len()))
                {
                    for (sum, (x, y)) in sums.iter_mut().zip(x.iter().zip(y)) {
                        *sum += (x * y).abs();
                    }
                }
                [sums.iter().sum()]
            },
        )
    })[0]
}

/// Adds `factor · column(j)ᵀx` to `out[j]`, reading `x` once for four columns.
pub(crate) fn add_dots<'a>(
    out: &mut [f64],
    factor: f64,
    column: impl Fn(usize) -> &'a [f64],
    x: &[f64],
) {
    fn add<const N: usize>(out: &mut [f64], factor: f64, columns: [&[f64]; N], x: &[f64]) {
        let sums = map_blocks(x.len(), [], |range, []| {
            let columns = columns.map(|column| &column[range.clone()]);
            arch().dispatch(Dots(columns, &x[range]))
        });
        for (out, sum) in out.iter_mut().zip(sums) {
            *out += factor * sum;
        }
    }
    for (group, out) in out.chunks_mut(4).enumerate() {
        let at = |k: usize| column(4 * group + k);
        match out.len() {
            1 => add::<1>(out, factor, std::array::from_fn(at), x),
            2 => add::<2>(out, factor, std::array::from_fn(at), x),
            3 => add::<3>(out, factor, std::array::from_fn(at), x),
            _ => add::<4>(out, factor, std::array::from_fn(at), x),
        }
    }
}

/// `‖x - y‖²` of one block.
pub fn squared_distance(x: &[f64], y: &[f64]) -> f64 {
    arch().dispatch(Distance(x, y))
}

struct Distance<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Distance<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        // Two sums take turns, which hides the latency of an addition.
        let mut sums = [simd.splat_f64s(0.0); 2];
        Tile::cover(
            simd,
            self.0.len(),
            #[inline(always)]
            |tile| {
                let gap = simd.sub_f64s(tile.load(self.0), tile.load(self.1));
                sums = [sums[1], simd.mul_add_e_f64s(gap, gap, sums[0])];
            },
        );
        simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]))
    }
}

struct Dots<'a, const N: usize>([&'a [f64]; N], &'a [f64]);

impl<const N: usize> WithSimd for Dots<'_, N> {
    type Output = [f64; N];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; N] {
        let Self(columns, x) = self;
        let (body, tail) = split::<S>(x);
        let mut bodies = [body; N];
        for k in 0..N {
            bodies[k] = &split::<S>(columns[k]).0[..body.len()];
        }
        let mut sums = [[simd.splat_f64s(0.0); 2]; N];
        for i in 0..body.len() {
            for k in 0..N {
                for lane in 0..2 {
                    let sum = &mut sums[k][lane];
                    *sum = simd.mul_add_e_f64s(bodies[k][i][lane], body[i][lane], *sum);
                }
            }
        }
        let mut out = [0.0; N];
        for k in 0..N {
            out[k] = finish(simd, sums[k], &columns[k][x.len() - tail.len()..], tail);
        }
        out
    }
}

/// Pairs of registers, which hide the latency of an addition, and the entries left over.
#[inline(always)]
fn split<S: Simd>(x: &[f64]) -> (&[[S::f64s; 2]], &[f64]) {
    let pairs = S::as_simd_f64s(x).0.as_chunks().0;
    (pairs, &x[pairs.len() * 2 * S::F64_LANES..])
}

#[inline(always)]
fn finish<S: Simd>(simd: S, sums: [S::f64s; 2], x: &[f64], y: &[f64]) -> f64 {
    let mut sum = simd.reduce_sum_f64s(simd.add_f64s(sums[0], sums[1]));
    for (x, y) in x.iter().zip(y) {
        sum += x * y;
    }
    sum
}
