//! The transform that diagonalises second differences along one axis, on the lines of a bundle.

use super::bundle::{Complex, lanes, points, root_of_unity};
use super::fourier::Fourier;
use super::hankel::Hankel;
use super::ring::Ring;
use crate::space::axis::{Axis, Boundary, Geometry};
use hamkrylov_core::internal::arch;
use pulp::{Simd, WithSimd};

/// Fourier's for a ring; the first sine transform between Dirichlet walls; and the second cosine
/// transform between Neumann walls, by Makhoul's reordering. None is normalised.
///
/// Between mixed walls it is a sine transform of [their ring](Ring). Along a radius, the field is
/// multiplied by the square roots of its weights first.
pub(crate) struct Line {
    pub points: usize,
    /// That of the lower end.
    boundary: Boundary,
    ring: Ring,
    /// Those square roots. A Cartesian axis has none.
    root_weights: Vec<f64>,
    /// On a cylindrical radius, it takes the place of the Fourier transform.
    hankel: Option<Hankel>,
    fourier: Fourier,
    /// Where that leaves each frequency.
    places: Vec<usize>,
    /// Whether a ring's modes are cosines and sines, which keep the two parts of a line apart, as
    /// those between walls do.
    is_real: bool,
    /// `exp(-iπk/2n)`, for the cosine transform.
    twiddles: Vec<[f64; 2]>,
}

impl Line {
    pub fn periodic(points: usize, is_real: bool) -> Self {
        Self::new(
            &Axis::new(points, 0.0, 1.0, Boundary::Periodic),
            is_real,
            false,
        )
    }

    /// `is_only_axis` says that the grid has a single line.
    pub fn new(axis: &Axis, is_real: bool, is_only_axis: bool) -> Self {
        let (points, boundary, ring) = (axis.points, axis.boundary, Ring::of(axis));
        let hankel = (axis.geometry == Geometry::Cylindrical)
            .then(|| Hankel::new(points, is_only_axis, is_real));
        let fourier = Fourier::new(match hankel {
            Some(_) => 1,
            None if ring.is_odd() => ring.len(),
            None => points,
        });
        let root_weights = match axis.is_radial() {
            true => axis.relative_volumes().into_iter().map(f64::sqrt).collect(),
            false => Vec::new(),
        };
        let mut places = vec![0; fourier.len()];
        for (place, &frequency) in fourier.frequencies.iter().enumerate() {
            places[frequency] = place;
        }
        let twiddles = (0..points)
            .filter(|_| axis.ends() == [Boundary::Neumann; 2])
            .map(|k| root_of_unity(k, 4 * points))
            .collect();
        Self {
            points,
            boundary,
            ring,
            root_weights,
            hankel,
            fourier,
            places,
            is_real,
            twiddles,
        }
    }

    /// The factor that a transform and its inverse leave.
    pub fn gain(&self) -> f64 {
        self.fourier.len() as f64
            * if self.boundary == Boundary::Neumann && !self.ring.is_mixed() {
                2.0
            } else {
                1.0
            }
    }

    /// The index, as [`Axis::angle`] counts, of the mode at a place.
    pub fn mode(&self, place: usize) -> usize {
        if self.boundary == Boundary::Periodic {
            self.fourier.frequencies[place]
        } else {
            place
        }
    }

    /// The angle of each mode along `axis`, in the order of the places.
    pub fn angles(&self, axis: &Axis) -> impl Iterator<Item = f64> {
        (0..self.points).map(|place| axis.angle(self.mode(place)))
    }

    /// Of a real ring: the places of a frequency's cosine and sine. The cosine stands in for a missing sine.
    pub(super) fn real_mode(&self, k: usize) -> [usize; 2] {
        [self.places[k], self.places[(self.points - k) % self.points]]
    }

    pub(super) fn scratch_len(&self, lanes: usize) -> usize {
        match self.hankel {
            Some(_) => 2 * (2 * lanes * self.points),
            None => self.unfolded_len(lanes) + self.fourier.scratch_len(lanes),
        }
    }

    fn unfolded_len(&self, lanes: usize) -> usize {
        if self.boundary == Boundary::Periodic {
            0
        } else {
            2 * lanes * self.fourier.len()
        }
    }

    /// Of one bundle after another.
    pub fn transform(&self, is_forward: bool, bundles: &mut [f64], scratch: &mut [f64]) {
        if is_forward {
            self.scale_points(bundles, |root| root);
        }
        match (&self.hankel, self.boundary, self.is_real) {
            (Some(hankel), ..) => {
                for bundle in bundles.chunks_exact_mut(2 * lanes() * self.points) {
                    hankel.transform(is_forward, bundle, scratch);
                }
            }
            (_, Boundary::Periodic, false) => self.fourier.run(is_forward, bundles, scratch),
            _ => arch().dispatch(Job {
                line: self,
                is_forward,
                bundle: bundles,
                scratch,
            }),
        }
        if !is_forward {
            self.scale_points(bundles, f64::recip);
        }
    }

    /// Multiplies each point of a radius by a function of its root weight.
    #[inline]
    fn scale_points(&self, bundles: &mut [f64], factor: impl Fn(f64) -> f64) {
        if self.root_weights.is_empty() {
            return;
        }
        let points = bundles.chunks_exact_mut(2 * lanes());
        for (point, &root) in points.zip(self.root_weights.iter().cycle()) {
            let factor = factor(root);
            point.iter_mut().for_each(|value| *value *= factor);
        }
    }
}

struct Job<'a> {
    line: &'a Line,
    is_forward: bool,
    bundle: &'a mut [f64],
    scratch: &'a mut [f64],
}

impl WithSimd for Job<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if self.line.boundary == Boundary::Periodic {
            return self.on_real_rings(simd);
        }
        for bundle in self
            .bundle
            .chunks_exact_mut(2 * S::F64_LANES * self.line.points)
        {
            let job = Job {
                bundle,
                scratch: self.scratch,
                ..self
            };
            if self.line.ring.is_mixed() {
                job.quarter_wave(simd)
            } else if self.line.boundary == Boundary::Dirichlet {
                job.sine(simd)
            } else {
                job.cosine(simd)
            }
        }
    }
}

impl Job<'_> {
    #[inline(always)]
    fn on_real_rings<S: Simd>(self, simd: S) {
        let Self {
            line:
                Line {
                    points: n,
                    fourier,
                    places,
                    ..
                },
            is_forward,
            bundle,
            scratch,
        } = self;
        if is_forward {
            fourier.run(true, bundle, scratch);
        }
        for modes in points::<S>(bundle).chunks_exact_mut(*n) {
            for (&up, &down) in places[1..n.div_ceil(2)].iter().zip(places.iter().rev()) {
                [modes[up], modes[down]] = if is_forward {
                    let [[re, im], [other_re, other_im]] = [modes[up], modes[down]];
                    [
                        simd.plus(modes[up], modes[down]),
                        simd.minus([other_im, re], [im, other_re]),
                    ]
                } else {
                    simd.turned_butterfly(
                        simd.scaled(0.5, modes[up]),
                        simd.scaled(0.5, modes[down]),
                    )
                };
            }
        }
        if !is_forward {
            fourier.run(false, bundle, scratch);
        }
    }

    /// It is its own inverse.
    #[inline(always)]
    fn sine<S: Simd>(self, simd: S) {
        let (
            Line {
                points: n,
                fourier,
                places,
                ..
            },
            line,
        ) = (self.line, points::<S>(self.bundle));
        let (unfolded, scratch) = self
            .scratch
            .split_at_mut(self.line.unfolded_len(S::F64_LANES));
        let (odd, zero) = (points::<S>(unfolded), simd.point([0.0; 2]));
        (odd[0], odd[n + 1]) = (zero, zero);
        for (j, &x) in line.iter().enumerate() {
            (odd[j + 1], odd[2 * n + 1 - j]) = (x, simd.minus(zero, x));
        }
        fourier.run(true, unfolded, scratch);
        let modes = points::<S>(unfolded);
        for (x, &place) in line.iter_mut().zip(&places[1..]) {
            *x = simd.turned_butterfly(zero, modes[place])[1];
        }
    }

    /// The sine transform of the ring between mixed walls, which is also its own inverse.
    #[inline(always)]
    fn quarter_wave<S: Simd>(self, simd: S) {
        let (Line { ring, places, .. }, line) = (self.line, points::<S>(self.bundle));
        let (unfolded, scratch) = self
            .scratch
            .split_at_mut(self.line.unfolded_len(S::F64_LANES));
        let (odd, zero) = (points::<S>(unfolded), simd.point([0.0; 2]));
        let place_of = |index: usize, is_point: bool| match is_point {
            true => ring.mixed_place(index),
            false => (ring.points - index, 1.0),
        };
        odd[0] = zero;
        for (index, &x) in line.iter().enumerate() {
            let (place, sign) = place_of(index, self.is_forward);
            (odd[place], odd[ring.len() - place]) = (simd.scaled(sign, x), simd.scaled(-sign, x));
        }
        self.line.fourier.run(true, unfolded, scratch);
        let transformed = points::<S>(unfolded);
        for (index, x) in line.iter_mut().enumerate() {
            let (place, sign) = place_of(index, !self.is_forward);
            *x = simd.scaled(
                sign,
                simd.turned_butterfly(zero, transformed[places[place]])[1],
            );
        }
    }

    #[inline(always)]
    fn cosine<S: Simd>(self, simd: S) {
        let (
            Line {
                points: n,
                fourier,
                places,
                twiddles,
                ..
            },
            line,
        ) = (self.line, points::<S>(self.bundle));
        let (unfolded, scratch) = self
            .scratch
            .split_at_mut(self.line.unfolded_len(S::F64_LANES));
        // Even points run up, and odd ones back down.
        let reordered = |j: usize| {
            if j.is_multiple_of(2) {
                j / 2
            } else {
                n - 1 - j / 2
            }
        };
        let work = points::<S>(unfolded);
        for (k, &x) in line.iter().enumerate() {
            match (self.is_forward, k) {
                (true, _) => work[reordered(k)] = x,
                (false, 0) => work[places[0]] = x,
                (false, _) => {
                    work[places[k]] = simd.over(
                        simd.turned_butterfly(x, line[n - k])[0],
                        simd.point(twiddles[k]),
                    )
                }
            }
        }
        fourier.run(self.is_forward, unfolded, scratch);
        let work = points::<S>(unfolded);
        for (k, x) in line.iter_mut().enumerate() {
            *x = if self.is_forward {
                let w = simd.point(twiddles[k]);
                let opposite = places[if k == 0 { 0 } else { n - k }];
                simd.plus(simd.times(work[places[k]], w), simd.over(work[opposite], w))
            } else {
                work[reordered(k)]
            };
        }
    }
}
