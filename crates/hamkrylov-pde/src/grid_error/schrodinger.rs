//! How the grid's error grows in Schrödinger's equation, where a free wave has `ω = |α|k²`.

use super::spectrum::{Band, Spectrum};
use super::{LOST_PHASE, NONLINEAR_SHIFT, product};
use crate::Pde;
use hamkrylov_core::System;
use hamkrylov_core::internal::{ErrorGrowth, dot, halves, halves_mut, mix, norm, sum};

pub(super) fn causes(pde: &Pde, t: f64, u: &[f64]) -> Vec<ErrorGrowth> {
    let differences = (!pde.is_spectral()).then(|| of_differences(pde, t, u));
    let aliasing = (pde.aliased_potential(t)).map(|potential| of_potential(pde, &potential, u));
    differences.into_iter().chain(aliasing).collect()
}

/// The phase of a free wave drifts at the error `δω` of its frequency. The waves of a stationary
/// state stay locked together, so they drift at the mean of `δω`, and each is displaced by `δω/ω`.
fn of_differences(pde: &Pde, t: f64, u: &[f64]) -> ErrorGrowth {
    let (grid, alpha) = (pde.grid(), pde.laplacian_factor());
    let state = Spectrum::of(grid, u);
    let motion = Spectrum::of(grid, &change_of_shape(pde, t, u));
    let mean_shift = state.error_mean(|band| alpha * band.defect) * norm(pde.reduction(), u);
    let amplification = if pde.is_linear() {
        1.0
    } else {
        NONLINEAR_SHIFT
    };
    Box::new(move |duration| {
        let phase = |band: &Band| (alpha * band.defect * duration).min(LOST_PHASE);
        let if_all_free = state.error_norm(phase);
        // Of each wave, no more than `|u'|/ω` can be free.
        let of_moving = motion.error_norm(|band| phase(band) / (alpha * band.squared_wave_number));
        let drift = amplification * if_all_free.min(mean_shift * duration);
        let displacement =
            state.error_norm(|band| phase(band).min(band.defect / band.squared_wave_number));
        if_all_free.min(of_moving).max(drift).max(displacement)
    })
}

/// `u'` without the part that only turns the phase of a whole component.
fn change_of_shape(pde: &Pde, t: f64, u: &[f64]) -> Vec<f64> {
    let (points, mut rate) = (pde.grid().len(), pde.rate(t, u));
    let [re, im] = halves(u).map(|part| part.chunks(points));
    let [re_rate, im_rate] = halves_mut(&mut rate).map(|part| part.chunks_mut(points));
    for ((re, im), (re_rate, im_rate)) in re.zip(im).zip(re_rate.zip(im_rate)) {
        let turning = dot(re, im_rate) - dot(im, re_rate);
        let [turning, mass] = sum(pde.reduction(), [turning, dot(re, re) + dot(im, im)]);
        let frequency = turning / mass.max(f64::MIN_POSITIVE);
        mix(re_rate, 1.0, [(frequency, im)]);
        mix(im_rate, 1.0, [(-frequency, re)]);
    }
    rate
}

/// A false potential shifts the frequency of the whole state, and drives each wave for a time `1/ω`.
fn of_potential(pde: &Pde, potential: &[f64], u: &[f64]) -> ErrorGrowth {
    let (alpha, rate) = (pde.laplacian_factor(), product(potential, u));
    let [overlap] = sum(pde.reduction(), [dot(u, &rate)]);
    let shift = overlap.abs() / norm(pde.reduction(), u).max(f64::MIN_POSITIVE);
    let driven = Spectrum::of(pde.grid(), &rate);
    Box::new(move |duration| {
        let response = |band: &Band| duration.min((alpha * band.squared_wave_number).recip());
        driven.norm(response).max(shift * duration)
    })
}
