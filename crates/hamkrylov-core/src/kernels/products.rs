//! Local inner products.

use super::map_blocks;
use pulp::{Arch, Simd, WithSimd};

/// The local part of `xᵀy`.
pub fn dot(x: &[f64], y: &[f64]) -> f64 {
    map_blocks(x.len(), [], |range, []| {
        Arch::new().dispatch(Dots([&x[range.clone()]], &y[range]))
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
            Arch::new().dispatch(Dots(columns, &x[range]))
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

/// `[xᵀx, yᵀy, xᵀy]` of one block.
#[inline]
pub(crate) fn block_moments(x: &[f64], y: &[f64]) -> [f64; 3] {
    Arch::new().dispatch(Moments(x, y))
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

struct Moments<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Moments<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
        let ((x, x_tail), (y, y_tail)) = (split::<S>(self.0), split::<S>(self.1));
        let [mut xx, mut yy, mut xy] = [[simd.splat_f64s(0.0); 2]; 3];
        for (x, y) in x.iter().zip(y) {
            for lane in 0..2 {
                xx[lane] = simd.mul_add_e_f64s(x[lane], x[lane], xx[lane]);
                yy[lane] = simd.mul_add_e_f64s(y[lane], y[lane], yy[lane]);
                xy[lane] = simd.mul_add_e_f64s(x[lane], y[lane], xy[lane]);
            }
        }
        [
            finish(simd, xx, x_tail, x_tail),
            finish(simd, yy, y_tail, y_tail),
            finish(simd, xy, x_tail, y_tail),
        ]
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
