//! How the grid's error grows in a wave equation, where a free wave has `ω² = c²k² + m²`.

use super::aliasing::{Interpolation, aliased_part};
use super::spectrum::{Band, Spectrum};
use super::{LOST_PHASE, product};
use crate::linear_part::SpatialOperator;
use crate::{Grid, Pde};
use hamkrylov_core::System;
use hamkrylov_core::internal::{ErrorGrowth, dot, halves, mix, norm, sum};

/// `c²` and `m²`, averaged over the places where the field moves.
#[derive(Clone, Copy)]
struct Dispersion {
    squared_speed: f64,
    squared_mass: f64,
}

impl Dispersion {
    /// By Rayleigh quotients of the velocity.
    fn of(pde: &Pde, t: f64, y: &[f64]) -> Self {
        let (grid, principal, mut motion) = (pde.grid(), &pde.linear.principal, y.to_vec());
        if let Some(walls) = &pde.driven_walls {
            walls.subtract_lift(t, 0, &mut motion);
        }
        let [_, p] = halves(&motion);
        let (mut direction, mut image) = (p.to_vec(), vec![0.0; y.len()]);
        direction.resize(y.len(), 0.0);
        pde.with_jacobian(t, y, &mut Vec::new(), &mut |jacobian| {
            jacobian.apply(&direction, &mut image);
        });
        let stiffness = -grid.weights.dot(p, halves(&image)[1]);
        let square = grid.weights.dot(p, p);
        let strain = principal.quadratic_form([p, &[]]);
        let [stiffness, strain, square] = sum(pde.reduction(), [stiffness, strain, square]);
        let mut squared_speed = pde.laplacian_factor();
        if let SpatialOperator::Medium(_) = principal.operator {
            let gradients = p.chunks(grid.len()).map(|p| grid.squared_gradient(p));
            let [gradient] = sum(pde.reduction(), [gradients.sum()]);
            if strain > 0.0 {
                squared_speed = squared_speed.min(strain / gradient);
            }
        }
        Self {
            squared_speed,
            squared_mass: (stiffness - strain).max(0.0) / square.max(f64::MIN_POSITIVE),
        }
    }

    fn frequency(self, squared_wave_number: f64) -> f64 {
        let square = self.squared_speed * squared_wave_number + self.squared_mass;
        square.max(f64::MIN_POSITIVE).sqrt()
    }

    /// `δω/ω`.
    fn relative_error(self, band: &Band) -> f64 {
        0.5 * self.squared_speed * band.defect / self.frequency(band.squared_wave_number).powi(2)
    }

    /// The size of `[q; p]` that a steady unit force brings about in such a wave.
    fn response(self, band: &Band, duration: f64) -> f64 {
        let velocity = duration.min(self.frequency(band.squared_wave_number).recip());
        velocity.hypot(velocity * velocity)
    }
}

pub(super) fn causes(pde: &Pde, t: f64, y: &[f64]) -> Vec<ErrorGrowth> {
    let (potential, source) = (pde.aliased_potential(t), pde.formulas.source.as_ref());
    let mut causes = Vec::new();
    if pde.is_spectral() && potential.is_none() && source.is_none() {
        return causes;
    }
    let (grid, dispersion) = (pde.grid(), Dispersion::of(pde, t, y));
    if !pde.is_spectral() {
        causes.push(of_differences(pde, dispersion, t, y));
    }
    if let Some(source) = source {
        let force = source.aliased_part(grid, t);
        let force = force.repeat(pde.linear.principal.components);
        causes.push(of_force(pde, dispersion, &force));
    }
    if let Some(potential) = potential {
        let [q, p] = halves(y);
        causes.push(of_force(pde, dispersion, &product(&potential, q)));
        causes.push(of_false_stiffness(pde, dispersion, &potential, p));
    }
    causes.extend(of_false_speed(pde, t, y));
    let memory = memory(pde, t, y);
    let forgetful = |cause: ErrorGrowth| -> ErrorGrowth {
        Box::new(move |duration| cause(duration.min(memory)))
    };
    causes.into_iter().map(forgetful).collect()
}

/// For how long errors add up. Where a drive renews the waves that damping takes, that is their lifetime.
fn memory(pde: &Pde, t: f64, y: &[f64]) -> f64 {
    if pde.damping.is_empty() || !pde.is_driven {
        return f64::INFINITY;
    }
    let mut rate = vec![0.0; y.len()];
    (pde.damping.iter()).for_each(|term| term.add_rate(t, y, &mut rate));
    let [_, p] = halves(y);
    let [loss, square] = sum(pde.reduction(), [-dot(y, &rate), dot(p, p)]);
    if loss > 0.0 {
        2.0 * square / loss
    } else {
        f64::INFINITY
    }
}

/// Waves arrive early or late by the mean of `δc/c` over the motion.
fn of_false_speed(pde: &Pde, t: f64, y: &[f64]) -> Option<ErrorGrowth> {
    let (grid, formula, [_, p]) = (pde.grid(), pde.formulas.speed.as_ref()?, halves(y));
    let logarithm = |grid: &Grid| -> Vec<f64> {
        let mut speeds = formula(grid);
        speeds.resize(grid.len(), f64::NAN);
        speeds.into_iter().map(|c| c.abs().ln()).collect()
    };
    let aliased = aliased_part(grid, &logarithm(grid), logarithm, Interpolation::Local);
    let [overlap, square] = sum(pde.reduction(), [dot(p, &product(&aliased, p)), dot(p, p)]);
    let lag = overlap.abs() / square.max(f64::MIN_POSITIVE);
    let drift_rate = lag * norm(pde.reduction(), &pde.rate(t, y));
    Some(Box::new(move |duration| drift_rate * duration))
}

/// The phase of a free wave drifts at the error `δω` of its frequency. The waves of a kink or of a
/// breather stay locked together, so they lag by the mean of `δω/ω`, and each is displaced a little.
fn of_differences(pde: &Pde, dispersion: Dispersion, t: f64, y: &[f64]) -> ErrorGrowth {
    let (grid, mut rate, mut state) = (pde.grid(), pde.rate(t, y), y.to_vec());
    if let Some(walls) = &pde.driven_walls {
        // What does not vanish at a Dirichlet wall would pass for a jump there.
        walls.subtract_lift(t, 0, &mut state);
        walls.subtract_lift(t, 1, &mut rate);
    }
    let [velocity, acceleration] = halves(&rate).map(|half| Spectrum::of(grid, half));
    let [velocity_norm, acceleration_norm] = halves(&rate).map(|half| norm(pde.reduction(), half));
    let tension = Spectrum::of(grid, &tension(pde, halves(&state)[0]));

    // At a turning point the acceleration stands in for the velocity.
    let mean_frequency = dispersion.frequency(acceleration.mean_squared_wave_number());
    let turning_norm = acceleration_norm / mean_frequency;
    let moving_share = (velocity_norm / velocity_norm.hypot(turning_norm)).powi(2);
    let lag_of = |spectrum: &Spectrum| spectrum.error_mean(|band| dispersion.relative_error(band));
    let lag = match velocity_norm > 0.0 {
        true => moving_share * lag_of(&velocity) + (1.0 - moving_share) * lag_of(&acceleration),
        false => lag_of(&acceleration),
    };
    let drift_rate = lag * velocity_norm.hypot(acceleration_norm);

    Box::new(move |duration| {
        // A wave that is late by a time is wrong by that time multiplied by its rate.
        let delay = |band: &Band| {
            let lost = LOST_PHASE / dispersion.frequency(band.squared_wave_number);
            lost.min(dispersion.relative_error(band) * duration)
        };
        let [of_q, of_p, of_free_p] =
            [&velocity, &acceleration, &tension].map(|rate| rate.error_norm(delay));
        // Other forces balance the tension in a locked wave, but not in a free one.
        let free_share = (of_p / of_free_p.max(f64::MIN_POSITIVE)).min(1.0);
        let of_free = (free_share.sqrt() * of_q).hypot(of_p);
        let drift = of_q.hypot(of_p).min(drift_rate * duration);
        let displacement = tension.error_norm(|band| {
            band.defect / band.squared_wave_number * dispersion.response(band, duration)
        });
        of_free.max(drift).max(displacement)
    })
}

/// `∇·(c²∇q)`, with the values of the walls.
fn tension(pde: &Pde, q: &[f64]) -> Vec<f64> {
    let (principal, mut tension) = (&pde.linear.principal, vec![0.0; q.len()]);
    principal.multiply([q, &[]], [&mut tension, &mut []]);
    let of_walls = principal.force_of_walls();
    mix(&mut tension[..of_walls.len()], 1.0, [(1.0, &of_walls)]);
    tension
}

fn of_force(pde: &Pde, dispersion: Dispersion, force: &[f64]) -> ErrorGrowth {
    let driven = Spectrum::of(pde.grid(), force);
    Box::new(move |duration| driven.norm(|band| dispersion.response(band, duration)))
}

/// A false potential also shifts `ω²`, by its mean over the motion.
fn of_false_stiffness(
    pde: &Pde,
    dispersion: Dispersion,
    potential: &[f64],
    p: &[f64],
) -> ErrorGrowth {
    let [overlap] = sum(pde.reduction(), [dot(p, &product(potential, p))]);
    let force = overlap.abs() / norm(pde.reduction(), p).max(f64::MIN_POSITIVE);
    let squared_wave_number = Spectrum::of(pde.grid(), p).mean_squared_wave_number();
    let frequency = dispersion.frequency(squared_wave_number);
    Box::new(move |duration| {
        let period = duration.min(frequency.recip());
        0.5 * force * duration * period.hypot(period * period)
    })
}
