//! The Fourier transform of all lines of a bundle at once.
//!
//! Gentleman and Sande's passes leave the modes in digit-reversed order, and the inverse takes them
//! so. A flow needs no other order, and with a line in each lane nothing is shuffled. That makes it
//! several times as fast as a library's transform, which serves the lengths with a large prime factor.

use super::bundle::{Complex, Point, points, root_of_unity};
use super::transpose::MAX_LANES;
use bytemuck::cast_slice_mut;
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::arch;
use hamkrylov_core::internal::vectorized_with;
use pulp::{Simd, WithSimd};
use rustfft::{Fft, FftPlanner};
use std::f64::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

/// Up to this prime, the plain sum in all lanes at once is faster than the library.
const MAX_RADIX: usize = 127;

pub(super) struct Fourier {
    /// The frequency of the mode at each place.
    pub frequencies: Vec<usize>,
    passes: Vec<Pass>,
    library: Option<[Arc<dyn Fft<f64>>; 2]>,
}

/// Cuts each block of `radix·span` points into `radix` transforms of `span`.
struct Pass {
    radix: usize,
    span: usize,
    /// Those of the radix.
    roots: Vec<[f64; 2]>,
    /// `radix` for each point of the span.
    twiddles: Vec<[f64; 2]>,
}

/// The factors of `len`, unless one is too large.
fn radices(mut len: usize) -> Option<Vec<usize>> {
    let mut radices = Vec::new();
    for radix in (3..=MAX_RADIX).step_by(2) {
        while len.is_multiple_of(radix) {
            radices.push(radix);
            len /= radix;
        }
    }
    len.is_power_of_two().then_some(())?;
    while len > 1 {
        radices.push(if len == 16 { 4 } else { len.min(8) });
        len /= radices[radices.len() - 1];
    }
    // The last pass has no twiddles, which saves most at a high radix.
    radices.sort_unstable();
    Some(radices)
}

/// About the cycles that a point of a bundle takes.
pub(super) fn cost(len: usize, used_lanes: usize) -> f64 {
    let pass = |radix: usize| {
        if radix <= 8 {
            3.0 + 0.25 * radix as f64
        } else {
            0.8 * radix as f64
        }
    };
    radices(len).map_or((3 * used_lanes) as f64 * (len as f64).log2(), |radices| {
        radices.into_iter().map(pass).sum()
    })
}

impl Fourier {
    pub fn new(len: usize) -> Self {
        let Some(radices) = radices(len) else {
            let mut planner = FftPlanner::new();
            let library = Some([planner.plan_fft_forward(len), planner.plan_fft_inverse(len)]);
            return Self {
                frequencies: (0..len).collect(),
                passes: Vec::new(),
                library,
            };
        };
        let (mut frequencies, mut passes, mut span) = (vec![0], Vec::new(), len);
        for radix in radices {
            let done = frequencies.len();
            frequencies = frequencies
                .iter()
                .flat_map(|low| (0..radix).map(move |digit| low + done * digit))
                .collect();
            span /= radix;
            passes.push(Pass {
                radix,
                span,
                roots: (0..radix).map(|k| root_of_unity(k, radix)).collect(),
                twiddles: (0..span * radix)
                    .map(|at| root_of_unity(at / radix * (at % radix), radix * span))
                    .collect(),
            });
        }
        Self {
            frequencies,
            passes,
            library: None,
        }
    }

    pub fn len(&self) -> usize {
        self.frequencies.len()
    }

    /// In doubles, for so many lanes.
    pub fn scratch_len(&self, lanes: usize) -> usize {
        let of_library = self
            .library
            .iter()
            .flatten()
            .map(|fft| 2 * (fft.len() + fft.get_inplace_scratch_len()));
        of_library
            .chain(self.passes.iter().map(|pass| 4 * lanes * pass.radix))
            .max()
            .unwrap_or(0)
    }

    /// Of one bundle after another. Neither direction is normalised.
    pub fn run(&self, is_forward: bool, bundle: &mut [f64], scratch: &mut [f64]) {
        match &self.library {
            Some(library) => vectorized_with(
                #[inline(always)]
                |math| {
                    lane_by_lane(
                        math.lanes(),
                        &*library[usize::from(!is_forward)],
                        bundle,
                        scratch,
                    )
                },
            ),
            None if is_forward => arch().dispatch(Passes::<true>(&self.passes, bundle, scratch)),
            None => arch().dispatch(Passes::<false>(&self.passes, bundle, scratch)),
        }
    }
}

/// Lanes that only pad a bundle repeat earlier ones, and cost no transform.
#[inline(always)]
fn lane_by_lane(lanes: usize, fft: &dyn Fft<f64>, bundles: &mut [f64], scratch: &mut [f64]) {
    let (line, scratch) = cast_slice_mut::<_, Complex64>(scratch).split_at_mut(fft.len());
    for bundle in bundles.chunks_exact_mut(2 * lanes * fft.len()) {
        let is_uniform = |register: &[f64]| {
            register
                .iter()
                .fold(true, |is_so, x| is_so & (*x == register[0]))
        };
        let is_uniform = bundle.chunks_exact(lanes).all(is_uniform);
        let mut twins = [None; MAX_LANES];
        for (lane, twin) in twins[..lanes]
            .iter_mut()
            .enumerate()
            .filter(|_| !is_uniform)
        {
            *twin = (0..lane).find(|&other| {
                bundle
                    .chunks_exact(lanes)
                    .all(|register| register[other] == register[lane])
            });
        }
        for (lane, twin) in twins[..if is_uniform { 1 } else { lanes }]
            .iter()
            .enumerate()
        {
            if let Some(other) = *twin {
                for register in bundle.chunks_exact_mut(lanes) {
                    register[lane] = register[other];
                }
                continue;
            }
            for (z, point) in line.iter_mut().zip(bundle.chunks_exact(2 * lanes)) {
                *z = Complex64::new(point[lane], point[lanes + lane]);
            }
            fft.process_with_scratch(line, scratch);
            for (z, point) in line.iter().zip(bundle.chunks_exact_mut(2 * lanes)) {
                if is_uniform {
                    point[..lanes].fill(z.re);
                    point[lanes..].fill(z.im);
                } else {
                    (point[lane], point[lanes + lane]) = (z.re, z.im);
                }
            }
        }
    }
}

struct Passes<'a, const FORWARD: bool>(&'a [Pass], &'a mut [f64], &'a mut [f64]);

impl<const FORWARD: bool> WithSimd for Passes<'_, FORWARD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (passes, bundle, scratch) = (self.0, points::<S>(self.1), points::<S>(self.2));
        for index in 0..passes.len() {
            let pass = &passes[if FORWARD {
                index
            } else {
                passes.len() - 1 - index
            }];
            let zero = simd.point([0.0; 2]);
            match pass.radix {
                2 => pass.run::<S, FORWARD>(simd, bundle, &mut [zero; 2], &mut []),
                3 => pass.run::<S, FORWARD>(simd, bundle, &mut [zero; 3], &mut [zero; 3]),
                4 => pass.run::<S, FORWARD>(simd, bundle, &mut [zero; 4], &mut []),
                5 => pass.run::<S, FORWARD>(simd, bundle, &mut [zero; 5], &mut [zero; 5]),
                7 => pass.run::<S, FORWARD>(simd, bundle, &mut [zero; 7], &mut [zero; 7]),
                8 => pass.run::<S, FORWARD>(simd, bundle, &mut [zero; 8], &mut []),
                radix => {
                    let (x, pairs) = scratch[..2 * radix].split_at_mut(radix);
                    pass.run::<S, FORWARD>(simd, bundle, x, pairs);
                }
            }
        }
    }
}

impl Pass {
    /// `x` has the length of the radix. Where that is a constant, it lives in registers.
    ///
    /// The inverse is the forward transform with real and imaginary parts exchanged.
    #[inline(always)]
    fn run<S: Simd, const FORWARD: bool>(
        &self,
        simd: S,
        bundle: &mut [Point<S>],
        x: &mut [Point<S>],
        pairs: &mut [Point<S>],
    ) {
        let (radix, span) = (x.len(), self.span);
        let oriented = |[re, im]: Point<S>| if FORWARD { [re, im] } else { [im, re] };
        let roots = &self.roots[..radix];
        if span == 1 {
            for block in bundle.chunks_exact_mut(radix) {
                for t in 0..radix {
                    x[t] = oriented(block[t]);
                }
                transform(simd, x, pairs, roots);
                for t in 0..radix {
                    block[t] = oriented(x[t]);
                }
            }
            return;
        }
        for block in bundle.chunks_exact_mut(radix * span) {
            for (j, twiddles) in (0..span).zip(self.twiddles.chunks_exact(radix)) {
                for t in 0..radix {
                    // SAFETY: `j < span` and `t < radix`.
                    x[t] = oriented(unsafe { *block.get_unchecked(j + t * span) });
                    if !FORWARD && t > 0 {
                        x[t] = simd.times(x[t], simd.point(twiddles[t]));
                    }
                }
                transform(simd, x, pairs, roots);
                for t in 0..radix {
                    if FORWARD && t > 0 {
                        x[t] = simd.times(x[t], simd.point(twiddles[t]));
                    }
                    // SAFETY: as above.
                    unsafe { *block.get_unchecked_mut(j + t * span) = oriented(x[t]) };
                }
            }
        }
    }
}

/// Of 2, 4, 8 or an odd number of points.
#[inline(always)]
fn transform<S: Simd>(simd: S, x: &mut [Point<S>], pairs: &mut [Point<S>], roots: &[[f64; 2]]) {
    match x {
        [a, b] => [*a, *b] = simd.butterfly(*a, *b),
        [a, b, c, d] => [*a, *b, *c, *d] = of_four(simd, [*a, *b, *c, *d]),
        [a, b, c, d, e, f, g, h] => {
            let even = of_four(simd, [*a, *c, *e, *g]);
            let odd = of_four(simd, [*b, *d, *f, *h]);
            // `(1 ∓ i)·odd`, whose factor `1/√2` joins the butterfly.
            let first = simd.turned_butterfly(odd[1], odd[1])[0];
            let third = simd.turned_butterfly(odd[3], odd[3])[1];
            [*a, *e] = simd.butterfly(even[0], odd[0]);
            [*c, *g] = simd.turned_butterfly(even[2], odd[2]);
            (*b, *f) = (
                simd.scaled_plus(FRAC_1_SQRT_2, first, even[1]),
                simd.scaled_plus(-FRAC_1_SQRT_2, first, even[1]),
            );
            (*d, *h) = (
                simd.scaled_plus(-FRAC_1_SQRT_2, third, even[3]),
                simd.scaled_plus(FRAC_1_SQRT_2, third, even[3]),
            );
        }
        _ => of_odd(simd, x, pairs, roots),
    }
}

#[inline(always)]
fn of_four<S: Simd>(simd: S, [a, b, c, d]: [Point<S>; 4]) -> [Point<S>; 4] {
    let ([even_sum, even_gap], [odd_sum, odd_gap]) = (simd.butterfly(a, c), simd.butterfly(b, d));
    let [first, third] = simd.butterfly(even_sum, odd_sum);
    let [second, fourth] = simd.turned_butterfly(even_gap, odd_gap);
    [first, second, third, fourth]
}

/// Cosines meet the sums of opposite points, and sines their differences.
#[inline(always)]
fn of_odd<S: Simd>(simd: S, x: &mut [Point<S>], pairs: &mut [Point<S>], roots: &[[f64; 2]]) {
    let (radix, first) = (x.len(), x[0]);
    for j in 1..radix.div_ceil(2) {
        [pairs[j], pairs[radix - j]] = simd.butterfly(x[j], x[radix - j]);
        x[0] = simd.plus(x[0], pairs[j]);
    }
    for k in 1..radix.div_ceil(2) {
        let mut even = simd.scaled_plus(roots[k][0], pairs[1], first);
        let mut odd = simd.scaled(roots[k][1], pairs[radix - 1]);
        let mut at = k;
        for j in 2..radix.div_ceil(2) {
            at = if at + k < radix {
                at + k
            } else {
                at + k - radix
            };
            even = simd.scaled_plus(roots[at][0], pairs[j], even);
            odd = simd.scaled_plus(roots[at][1], pairs[radix - j], odd);
        }
        [x[radix - k], x[k]] = simd.turned_butterfly(even, odd);
    }
}

#[test]
fn every_lane_agrees_with_rustfft() {
    use hamkrylov_core::internal::noise;
    let lanes = super::lanes();
    for len in (1..=140).chain([256, 343, 500, 1024, 127 * 6]) {
        let fourier = Fourier::new(len);
        let mut bundle = Vec::from_iter((0..2 * lanes * len).map(|i| noise(len as u64, i)));
        let lane_of = |bundle: &[f64], lane: usize| {
            let points = bundle.chunks(2 * lanes);
            Vec::from_iter(points.map(|point| Complex64::new(point[lane], point[lanes + lane])))
        };
        let lines = Vec::from_iter((0..lanes).map(|lane| lane_of(&bundle, lane)));
        let mut scratch = vec![0.0; fourier.scratch_len(lanes)];
        fourier.run(true, &mut bundle, &mut scratch);
        for (lane, mut expected) in lines.into_iter().enumerate() {
            FftPlanner::new()
                .plan_fft_forward(len)
                .process(&mut expected);
            for (mode, &frequency) in lane_of(&bundle, lane).iter().zip(&fourier.frequencies) {
                let gap = (mode - expected[frequency]).norm();
                assert!(gap < 1e-14 * (len as f64).sqrt(), "{len}: {gap:e}");
            }
        }
    }
}
