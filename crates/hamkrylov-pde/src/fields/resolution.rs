//! The error that the grid causes in some fields, from their spectrum.
//!
//! The spectrum is taken to go on falling beyond the grid as it does among the shortest waves.
//! Finite differences also give each wave a wrong frequency.

use super::FieldSystem;
use super::space::{Domain, Multiplier};
use crate::Derivatives;
use crate::grid_error::{LOST_PHASE, NONLINEAR_SHIFT};
use hamkrylov_core::internal::{ErrorGrowth, Resolution, halves, norm};
use hamkrylov_core::{Serial, System};
use std::collections::BTreeMap;
use std::f64::consts::{SQRT_2, TAU};

/// The shortest waves are this share of those along an axis,
const TAIL_SHARE: f64 = 0.1;
/// or up to this share on an axis that has few.
const WIDEST_TAIL_SHARE: f64 = 0.3;
/// A symmetric field may lack every other mode, so they span two, and a margin.
const TAIL_MODES: f64 = 2.1;

/// How far a mode lies from the shortest wave that is kept, in widths of the tail.
fn depth(domain: &Domain, mode: usize) -> f64 {
    let largest = domain.largest_angle();
    let along = |axis: usize| {
        let spacing = TAU / domain.points_along(axis) as f64;
        let width = (TAIL_MODES * spacing).clamp(TAIL_SHARE * largest, WIDEST_TAIL_SHARE * largest);
        (largest - domain.angles[axis][mode].abs()) / width
    };
    (0..3).map(along).fold(f64::INFINITY, f64::min)
}

/// The share by which the differences fall short on a mode.
fn defect(domain: &Domain, mode: usize, has_first_derivatives: bool) -> f64 {
    let order = domain.grid.derivatives();
    let along = |axis: usize| match domain.angles[axis][mode] {
        0.0 => 0.0,
        angle if has_first_derivatives => 1.0 - Multiplier::slope(order, angle) / angle,
        angle => 1.0 - order.correction(angle) / Derivatives::Spectral.correction(angle),
    };
    (0..3).map(along).fold(0.0, f64::max)
}

impl FieldSystem {
    /// The squared norm of all fields at each mode.
    fn spectrum(&self, y: &[f64]) -> Vec<f64> {
        let (mut workspace, mut squares) = (self.engine.at(y), vec![0.0; self.domain.modes()]);
        for (field, values) in y.chunks(self.domain.grid.len()).enumerate() {
            let modes = workspace.modes_of(field);
            let unit = norm(&Serial, values) / norm(&Serial, modes).max(f64::MIN_POSITIVE);
            let [re, im] = halves(modes);
            for (square, (re, im)) in squares.iter_mut().zip(re.iter().zip(im)) {
                *square += (unit * re).powi(2) + (unit * im).powi(2);
            }
        }
        squares
    }

    /// The share of the state that lies in the shorter third of the waves.
    pub(super) fn share_of_short_waves(&self, y: &[f64]) -> f64 {
        let is_short = |mode: &usize| depth(&self.domain, *mode) * TAIL_SHARE < WIDEST_TAIL_SHARE;
        let squares = self.spectrum(y);
        let short = (0..squares.len())
            .filter(is_short)
            .map(|mode| squares[mode]);
        short.sum::<f64>().sqrt() / norm(&Serial, y)
    }

    /// The largest frequency of the linear part at a mode.
    fn frequency(&self, mode: usize) -> f64 {
        let eigenvalues = self.symbols.eigenvalues.iter().skip(mode);
        let frequencies = eigenvalues
            .step_by(self.symbols.modes)
            .map(|value| value.im.abs());
        frequencies.fold(0.0, f64::max)
    }

    /// Waves whose phases drift at about the same rate are taken together.
    fn of_differences(&self, t: f64, y: &[f64], squares: &[f64]) -> ErrorGrowth {
        let mut rate = vec![0.0; y.len()];
        self.field(t, y, &mut rate);
        let mean_rate = norm(&Serial, &rate) / norm(&Serial, y).max(f64::MIN_POSITIVE);
        let mut by_octave = BTreeMap::<i32, f64>::new();
        for (mode, square) in squares.iter().enumerate() {
            let defect = defect(&self.domain, mode, self.has_first_derivatives);
            let drift = defect * self.frequency(mode).max(mean_rate);
            *by_octave.entry(drift.log2().round() as i32).or_default() += square;
        }
        Box::new(move |duration| {
            let phase = |octave: i32| (f64::from(octave).exp2() * duration).min(LOST_PHASE);
            let squares = by_octave
                .iter()
                .map(|(octave, square)| square * phase(*octave).powi(2));
            squares.sum::<f64>().sqrt()
        })
    }
}

impl Resolution for FieldSystem {
    fn initial_error(&self, y: &[f64]) -> f64 {
        let is_initial_state = norm(&Serial, y) == self.aliasing.state_norm;
        if is_initial_state {
            self.aliasing.error
        } else {
            0.0
        }
    }

    fn error_growth(&self, t: f64, y: &[f64]) -> ErrorGrowth {
        let squares = self.spectrum(y);
        let (mut shortest, mut wide, mut frequency) = (0.0, f64::MIN_POSITIVE, 0.0_f64);
        for (mode, square) in squares.iter().enumerate() {
            let depth = depth(&self.domain, mode);
            wide += if depth < 2.0 { *square } else { 0.0 };
            if depth < 1.0 && self.domain.keeps(mode) {
                (shortest, frequency) = (shortest + square, frequency.max(self.frequency(mode)));
            }
        }
        // The missing waves are absent where they belong, and come back as longer ones.
        let missing = SQRT_2 * shortest / wide.sqrt();
        // So is their energy, which shifts the frequency of a nonlinear state.
        let size = norm(&Serial, y).max(f64::MIN_POSITIVE);
        let drift = f64::from(self.is_nonlinear) * NONLINEAR_SHIFT * frequency * shortest / size;
        let is_spectral = self.domain.grid.derivatives() == Derivatives::Spectral;
        let differences = (!is_spectral).then(|| self.of_differences(t, y, &squares));
        Box::new(move |duration| {
            missing.max(drift * duration) + differences.as_ref().map_or(0.0, |own| own(duration))
        })
    }

    fn remedy(&self) -> &'static str {
        match self.domain.grid.derivatives() {
            Derivatives::Spectral => "take more points",
            _ => "set `derivatives` to a higher order or to \"spectral\", or take more points",
        }
    }
}
