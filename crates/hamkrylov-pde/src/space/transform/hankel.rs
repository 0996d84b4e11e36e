//! The discrete Hankel transform, which takes a field on a cylindrical radius to its modes `J₀(kr)`.

use super::bundle::lanes;
use crate::space::radial::bessel_zero;
use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use std::sync::{Arc, Mutex, PoisonError, Weak};

/// It acts on the field times the square roots of its weights, on which it is orthogonal.
pub(super) struct Hankel {
    /// A column for each mode.
    modes: Arc<Mat<f64>>,
    /// Whether the grid has no other axis, so that all lanes of a bundle hold the same line.
    is_only_axis: bool,
    is_real: bool,
}

impl Hankel {
    pub fn new(points: usize, is_only_axis: bool, is_real: bool) -> Self {
        // The matrix costs `n³` operations, and a run makes many transforms.
        static IN_USE: Mutex<Vec<Weak<Mat<f64>>>> = Mutex::new(Vec::new());
        let mut in_use = IN_USE.lock().unwrap_or_else(PoisonError::into_inner);
        in_use.retain(|modes| modes.strong_count() > 0);
        let known = (in_use.iter().filter_map(Weak::upgrade)).find(|modes| modes.nrows() == points);
        let modes = known.unwrap_or_else(|| {
            let modes = Arc::new(orthonormal_modes(points));
            in_use.push(Arc::downgrade(&modes));
            modes
        });
        Self {
            modes,
            is_only_axis,
            is_real,
        }
    }

    /// Of one bundle. `scratch` is at least twice as long.
    pub fn transform(&self, is_forward: bool, bundle: &mut [f64], scratch: &mut [f64]) {
        let (points, lanes) = (self.modes.nrows(), lanes());
        let matrix = match is_forward {
            true => self.modes.transpose(),
            false => self.modes.as_ref().as_ref(),
        };
        let (copy, image) = scratch.split_at_mut(bundle.len());
        if !self.is_only_axis {
            copy.copy_from_slice(bundle);
            let lines = MatRef::from_column_major_slice(copy, 2 * lanes, points);
            let out = MatMut::from_column_major_slice_mut(bundle, 2 * lanes, points);
            return matmul(
                out,
                Accum::Replace,
                lines,
                matrix.transpose(),
                1.0,
                Par::Seq,
            );
        }
        let (line, image) = (&mut copy[..points], &mut image[..points]);
        let copies = if self.is_real { 2 * lanes } else { lanes };
        for first in (0..2 * lanes).step_by(copies) {
            for (value, point) in line.iter_mut().zip(bundle.chunks(2 * lanes)) {
                *value = point[first];
            }
            let column = MatRef::from_column_major_slice(line, points, 1);
            let out = MatMut::from_column_major_slice_mut(image, points, 1);
            matmul(out, Accum::Replace, matrix, column, 1.0, Par::Seq);
            for (value, point) in image.iter().zip(bundle.chunks_mut(2 * lanes)) {
                point[first..first + copies].fill(*value);
            }
        }
    }
}

/// The sampled modes are only nearly orthogonal, and the shortest ones least so. A QR factorisation
/// corrects each by the longer ones, so that energy and mass are kept to round-off.
fn orthonormal_modes(points: usize) -> Mat<f64> {
    let zeros = Vec::from_iter((0..=points).map(bessel_zero));
    let slopes = Vec::from_iter(zeros.iter().map(|zero| libm::j1(*zero).abs()));
    let sampled = Mat::from_fn(points, points, |point, mode| {
        libm::j0(zeros[mode] * zeros[point] / zeros[points]) / slopes[point]
    });
    sampled.qr().compute_Q()
}
