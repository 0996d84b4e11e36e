//! States without any symmetry, on which properties of an equation are tested.

use super::space::Domain;
use crate::{Axis, Boundary};
use hamkrylov_core::internal::noise;
use std::f64::consts::{FRAC_PI_2, TAU};

/// A field is made of so many waves, which are multiples of one so that they interact.
const HARMONICS: usize = 3;
/// A field that is uniform at the start varies by this share of its value.
const SHARE_OF_UNIFORM: f64 = 0.3;
/// Beyond the seeds of the waves.
const NOISE_SEED: u64 = 1000;

/// The mean and the size of each real field.
pub(super) struct TrialStates<'a> {
    domain: &'a Domain,
    means: Vec<f64>,
    sizes: Vec<f64>,
}

impl<'a> TrialStates<'a> {
    /// They have the scales of this state.
    pub fn around(domain: &'a Domain, state: &[f64]) -> Self {
        let may_have_mean = domain.mirrors.iter().all(|mirror| !mirror.is_dirichlet);
        let (means, mut sizes): (Vec<f64>, Vec<f64>) = (state.chunks(domain.grid.len()))
            .map(|field| {
                let mean =
                    f64::from(may_have_mean) * field.iter().sum::<f64>() / field.len() as f64;
                let spread = field.iter().map(|value| (value - mean).abs());
                (mean, spread.fold(SHARE_OF_UNIFORM * mean.abs(), f64::max))
            })
            .unzip();
        let largest = sizes.iter().copied().fold(0.0, f64::max);
        for size in sizes.iter_mut().filter(|size| **size == 0.0) {
            *size = if largest > 0.0 { largest } else { 1.0 };
        }
        Self {
            domain,
            means,
            sizes,
        }
    }

    /// The same without their means.
    pub fn around_zero(&self) -> Self {
        Self {
            domain: self.domain,
            means: vec![0.0; self.means.len()],
            sizes: self.sizes.clone(),
        }
    }

    /// Adds this share of the fields' sizes in all waves but the shortest, which has no slope.
    pub fn add_noise(&self, state: &mut [f64], amplitude: f64) {
        let grid = &self.domain.grid;
        for (field, values) in state.chunks_mut(grid.len()).enumerate() {
            let seed = NOISE_SEED + field as u64;
            let mut random = Vec::from_iter((0..grid.len()).map(|point| noise(seed, point)));
            let mut stride = 1;
            for axis in grid.axes() {
                let span = stride * axis.points;
                let next = |point: usize| point / span * span + (point + stride) % span;
                let mean_with_next = |point: usize| random[point].midpoint(random[next(point)]);
                random = (0..grid.len()).map(mean_with_next).collect();
                stride = span;
            }
            for (value, random) in values.iter_mut().zip(random) {
                *value += amplitude * self.sizes[field] * random;
            }
        }
    }

    /// With waves up to this share of the shortest that the grid holds, and this share of the fields' sizes.
    pub fn state(&self, share_of_waves: f64, amplitude: f64) -> Vec<f64> {
        let (axes, mut state) = (self.domain.grid.axes(), Vec::new());
        let share_of_waves = share_of_waves * self.domain.largest_angle() / std::f64::consts::PI;
        for (field, (mean, size)) in self.means.iter().zip(&self.sizes).enumerate() {
            let mut values = vec![*mean; self.domain.grid.len()];
            for harmonic in 0..HARMONICS {
                let seed = (field * HARMONICS + harmonic) as u64;
                let weight = amplitude * size * (0.75 + 0.25 * noise(seed, 0)) / HARMONICS as f64;
                let [along_x, along_y, along_z] = [0, 1, 2].map(|k| match axes.get(k) {
                    Some(axis) => wave(
                        axis,
                        share_of_waves,
                        (harmonic + k) % HARMONICS,
                        noise(seed, k + 1),
                    ),
                    None => vec![1.0],
                });
                let across = along_z
                    .iter()
                    .flat_map(|z| along_y.iter().map(move |y| y * z));
                for (row, factor) in values.chunks_mut(along_x.len()).zip(across) {
                    (row.iter_mut().zip(&along_x))
                        .for_each(|(value, x)| *value += weight * factor * x);
                }
            }
            state.extend(values);
        }
        state
    }
}

/// A harmonic along one axis that suits its ends. `phase` is a share of a turn.
fn wave(axis: &Axis, share_of_waves: f64, harmonic: usize, phase: f64) -> Vec<f64> {
    // Between walls, a mode has half a period on the axis.
    let is_periodic = axis.boundary == Boundary::Periodic;
    let periods_of_mode = if is_periodic { 1.0 } else { 0.5 };
    let highest = (share_of_waves * 0.5 * axis.points as f64 / periods_of_mode).floor();
    let fundamental = (highest / HARMONICS as f64).floor().max(1.0);
    let mode = (fundamental * (harmonic + 1) as f64).min(highest.max(1.0));
    let mode = mode - 0.5 * f64::from(axis.has_mixed_walls());
    let phase = match axis.boundary {
        Boundary::Periodic => TAU * phase,
        Boundary::Dirichlet => -FRAC_PI_2,
        Boundary::Neumann => 0.0,
    };
    let share = |index| (axis.coordinate(index) - axis.lower) / axis.spacing() - axis.shift;
    let angle = |index| TAU * periods_of_mode * mode * share(index) / axis.cells();
    (0..axis.points)
        .map(|index| (angle(index) + phase).cos())
        .collect()
}
