//! Sums of many vectors, in one pass over memory.

use super::arch::arch;
use super::{BLOCK, Stream, Tile, map_blocks, split_range};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// Vectors that are read side by side. Memory is fastest with many streams, up to about this.
const STREAMS: usize = 8;
/// How many entries a prefetch runs ahead: about the latency of memory.
const AHEAD: usize = 128;
/// Registers of each output that are summed at once, to hide the latency of an addition.
const WIDTH: usize = 4;

/// One term of [`blend`]: output `o` gains `Σᵢ weights[o][i]·inputs[i]`.
#[derive(Clone, Copy)]
pub(crate) struct Blend<'a, const I: usize, const O: usize> {
    pub inputs: [&'a [f64]; I],
    pub weights: [[f64; I]; O],
}

/// `out ← keep·out + Σ cⱼxⱼ` for any number of terms. With `keep = 0`, `out` is never read.
pub(crate) fn combine<'a>(
    out: &mut [f64],
    keep: f64,
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [f64]) + Sync,
) {
    blend([out], [keep], 0..count, |j| {
        let (weight, input) = term(j);
        Blend {
            inputs: [input],
            weights: [[weight]],
        }
    });
}

/// [`combine`] for several outputs that share their inputs.
pub(crate) fn blend<'a, const I: usize, const O: usize>(
    outputs: [&mut [f64]; O],
    keep: [f64; O],
    terms: Range<usize>,
    term: impl Fn(usize) -> Blend<'a, I, O> + Sync,
) {
    let is_long = outputs[0].len() > 4 * BLOCK;
    map_blocks(outputs[0].len(), outputs, |rows, mut outputs| {
        let mut batch = [Blend {
            inputs: [&[][..]; I],
            weights: [[0.0; I]; O],
        }; STREAMS];
        let (mut start, mut keep) = (terms.start, keep);
        loop {
            let batch = &mut batch[..(STREAMS / I).min(terms.end - start)];
            for (slot, j) in batch.iter_mut().zip(start..) {
                *slot = term(j);
                slot.inputs = slot.inputs.map(|input| &input[rows.clone()]);
            }
            let outputs = outputs.each_mut().map(|out| &mut **out);
            arch().dispatch(Batch {
                outputs,
                keep,
                terms: batch,
                is_long,
            });
            (start, keep) = (start + batch.len(), [1.0; O]);
            if start == terms.end {
                return [];
            }
        }
    });
}

struct Batch<'a, const I: usize, const O: usize> {
    outputs: [&'a mut [f64]; O],
    keep: [f64; O],
    terms: &'a [Blend<'a, I, O>],
    is_long: bool,
}

impl<const I: usize, const O: usize> WithSimd for Batch<'_, I, O> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (len, mut at) = (self.outputs[0].len(), 0);
        while at + WIDTH * S::F64_LANES <= len {
            self.sum::<S, WIDTH>(Tile::leading(simd, S::F64_LANES), at);
            at += WIDTH * S::F64_LANES;
        }
        for rest in split_range(at..len, S::F64_LANES) {
            self.sum::<S, 1>(Tile::leading(simd, rest.len()), rest.start);
        }
    }
}

impl<const I: usize, const O: usize> Batch<'_, I, O> {
    /// `W` tiles of this shape, from entry `at` on.
    #[inline(always)]
    fn sum<S: Simd, const W: usize>(&mut self, shape: Tile<S>, at: usize) {
        let simd = shape.simd;
        let mut sums = [[simd.splat_f64s(0.0); W]; O];
        for term in self.terms {
            for (i, input) in term.inputs.iter().enumerate() {
                let x = shape.load_several::<W>(input, at);
                for (sums, weights) in sums.iter_mut().zip(&term.weights) {
                    add_multiple(simd, sums, weights[i], x);
                }
                for w in (0..W).filter(|_| self.is_long) {
                    shape
                        .shifted(at + w * shape.width())
                        .prefetch(Stream::new(input, AHEAD));
                }
            }
        }
        for ((out, sums), keep) in self.outputs.iter_mut().zip(&mut sums).zip(self.keep) {
            if keep != 0.0 {
                add_multiple(simd, sums, keep, shape.load_several(out, at));
            }
            let out = &mut out[at..][..W * shape.width()];
            for (w, sum) in sums.iter().enumerate() {
                shape.shifted(w * shape.width()).store(out, *sum);
            }
        }
    }
}

#[inline(always)]
fn add_multiple<S: Simd, const W: usize>(
    simd: S,
    sums: &mut [S::f64s; W],
    factor: f64,
    x: [S::f64s; W],
) {
    for (sum, x) in sums.iter_mut().zip(x) {
        *sum = simd.mul_add_e_f64s(simd.splat_f64s(factor), x, *sum);
    }
}
