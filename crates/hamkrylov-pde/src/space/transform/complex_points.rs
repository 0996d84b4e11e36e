//! Complex fields as a transform holds them, behind the three operations that local terms need.

use super::bundle::{Complex, lanes, points};
use hamkrylov_core::internal::{Arithmetic, arch};
use hamkrylov_formula::CHUNK;
use hamkrylov_formula::elementary::{SMALL_ANGLE, cos_sin, small_cos_sin};
use pulp::{Simd, WithSimd};
use std::ops::Range;

/// All fields of one [`ComplexPoints`] together have at most so many values.
pub(crate) const MAX_VALUES: usize = 2 * CHUNK;

/// The same points of each of several complex fields: at most a [`CHUNK`], in whole SIMD registers.
pub(crate) struct ComplexPoints<'a, 'b> {
    /// Those points, as indices of a [`Table`](crate::space::Table) in the same order.
    pub range: Range<usize>,
    fields: &'a mut [&'b mut [f64]],
    /// Where they begin in each of `fields`.
    offset: usize,
}

impl ComplexPoints<'_, '_> {
    /// Visits some bundles of each field piece by piece. They begin with the point `first`.
    #[inline]
    pub fn for_each(
        first: usize,
        fields: &mut [&mut [f64]],
        mut visit: impl FnMut(&mut ComplexPoints<'_, '_>),
    ) {
        let size = CHUNK.min(MAX_VALUES / fields.len().next_power_of_two());
        let count = fields[0].len() / 2;
        for start in (0..count).step_by(size) {
            visit(&mut ComplexPoints {
                range: first + start..first + count.min(start + size),
                fields,
                offset: 2 * start,
            });
        }
    }

    /// The same for one field whose real and imaginary parts lie apart.
    pub fn for_each_of_parts(
        first: usize,
        [re, im]: [&mut [f64]; 2],
        mut visit: impl FnMut(&mut ComplexPoints<'_, '_>),
    ) {
        let (lanes, mut bundle) = (lanes(), [0.0; 2 * CHUNK]);
        let place = |k: usize| k / lanes * lanes + k;
        let chunks = re.chunks_mut(CHUNK).zip(im.chunks_mut(CHUNK));
        for ((re, im), first) in chunks.zip((first..).step_by(CHUNK)) {
            let padded = re.len().next_multiple_of(lanes);
            for k in 0..padded {
                let point = k.min(re.len() - 1);
                (bundle[place(k)], bundle[place(k) + lanes]) = (re[point], im[point]);
            }
            ComplexPoints::for_each(first, &mut [&mut bundle[..2 * padded]], &mut visit);
            for (k, (re, im)) in re.iter_mut().zip(im).enumerate() {
                (*re, *im) = (bundle[place(k)], bundle[place(k) + lanes]);
            }
        }
    }

    pub fn components(&self) -> usize {
        self.fields.len()
    }

    fn field(&mut self, component: usize) -> &mut [f64] {
        &mut self.fields[component][self.offset..][..2 * self.range.len()]
    }

    /// Overwrites the start of `out` with `|u|²`.
    pub fn densities(&mut self, component: usize, out: &mut [f64]) {
        arch().dispatch(Densities(self.field(component), out));
    }

    /// `u ← u·exp(i·angle)`.
    pub fn rotate(&mut self, component: usize, angles: &[f64]) {
        arch().dispatch(Rotate(self.field(component), angles));
    }

    /// `u ← factor·u`.
    pub fn scale(&mut self, component: usize, factors: &[f64]) {
        arch().dispatch(Scale(self.field(component), factors));
    }
}

struct Densities<'a>(&'a mut [f64], &'a mut [f64]);

impl WithSimd for Densities<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let densities = S::as_mut_simd_f64s(self.1).0;
        for (density, &mut [re, im]) in densities.iter_mut().zip(points::<S>(self.0)) {
            *density = simd.mul_add_e_f64s(re, re, simd.mul_f64s(im, im));
        }
    }
}

struct Rotate<'a>(&'a mut [f64], &'a [f64]);

impl WithSimd for Rotate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let is_small = |all: bool, angle: &f64| all & (angle.abs() <= SMALL_ANGLE);
        match self.1.iter().fold(true, is_small) {
            true => self.by::<S, true>(simd),
            false => self.by::<S, false>(simd),
        }
    }
}

impl Rotate<'_> {
    #[inline(always)]
    fn by<S: Simd, const SMALL: bool>(self, simd: S) {
        let (math, lanes) = (Arithmetic::of::<S>(), S::F64_LANES);
        let angles = S::as_simd_f64s(self.1).0;
        for (u, &angle) in points::<S>(self.0).iter_mut().zip(angles) {
            // `exp(i·angle) - 1`, which keeps the modulus better than the factor itself.
            let mut change = [angle; 2];
            let parts = bytemuck::cast_slice_mut::<_, f64>(&mut change);
            for k in 0..lanes {
                [parts[k], parts[lanes + k]] = match SMALL {
                    true => small_cos_sin(math, parts[k]),
                    false => cos_sin(math, parts[k]),
                };
            }
            *u = simd.plus(*u, simd.times(*u, change));
        }
    }
}

struct Scale<'a>(&'a mut [f64], &'a [f64]);

impl WithSimd for Scale<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let factors = S::as_simd_f64s(self.1).0;
        for (u, &factor) in points::<S>(self.0).iter_mut().zip(factors) {
            *u = [simd.mul_f64s(factor, u[0]), simd.mul_f64s(factor, u[1])];
        }
    }
}
