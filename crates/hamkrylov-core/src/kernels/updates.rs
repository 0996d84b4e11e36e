//! Linear combinations of vectors.

use super::{map_blocks, vectorized};

/// `out ← keep·out + Σ cᵢxᵢ`. With `keep = 0` the old contents are never read.
pub fn mix<const N: usize>(out: &mut [f64], keep: f64, terms: [(f64, &[f64]); N]) {
    map_blocks(out.len(), [out], |range, [out]| {
        let terms = terms.map(|(c, x)| (c, &x[range.clone()]));
        vectorized(
            #[inline(always)]
            || block_mix(out, keep, terms),
        );
        []
    });
}

/// `out ← x / divisor`, even where `1 / divisor` overflows.
pub(crate) fn divide(out: &mut [f64], x: &[f64], divisor: f64) {
    if divisor.recip().is_normal() {
        mix(out, 0.0, [(divisor.recip(), x)]);
    } else {
        for (out, x) in out.iter_mut().zip(x) {
            *out = x / divisor;
        }
    }
}

/// [`mix`] for any number of short terms, to be inlined into [`vectorized`] code.
#[inline(always)]
pub(crate) fn block_combine<'a>(
    out: &mut [f64],
    mut keep: f64,
    count: usize,
    term: impl Fn(usize) -> (f64, &'a [f64]),
) {
    let mut j = 0;
    loop {
        match count - j {
            0 => return block_mix(out, keep, []),
            1 => return block_mix(out, keep, [term(j)]),
            2 => return block_mix(out, keep, [term(j), term(j + 1)]),
            3 => return block_mix(out, keep, [term(j), term(j + 1), term(j + 2)]),
            _ => block_mix(out, keep, [term(j), term(j + 1), term(j + 2), term(j + 3)]),
        }
        (j, keep) = (j + 4, 1.0);
        if j == count {
            return;
        }
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop)] // Indices let the compiler drop the bounds checks.
fn block_mix<const N: usize>(out: &mut [f64], keep: f64, mut terms: [(f64, &[f64]); N]) {
    let len = out.len();
    for term in &mut terms {
        term.1 = &term.1[..len];
    }
    let sum = |i: usize| {
        let mut sum = if N == 0 { 0.0 } else { -0.0 };
        for k in 0..N {
            // SAFETY: every term was cut to `len` above, and `i < len` below.
            sum += terms[k].0 * unsafe { terms[k].1.get_unchecked(i) };
        }
        sum
    };
    if keep == 0.0 {
        for i in 0..len {
            out[i] = sum(i);
        }
    } else {
        for i in 0..len {
            out[i] = keep * out[i] + sum(i);
        }
    }
}
