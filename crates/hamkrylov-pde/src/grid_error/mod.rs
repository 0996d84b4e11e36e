//! An estimate of the error that a grid causes, from one state.
//!
//! It has three sources.
//!
//! - Finite differences give each wave a wrong frequency; see `wave.rs` and `schrodinger.rs`.
//! - Spectral derivatives lack the waves beyond the grid, whose size follows from its shortest.
//! - A formula may hold waves that the grid takes for longer ones; see `aliasing.rs`.

mod aliasing;
mod schrodinger;
mod spectrum;
mod wave;

pub(crate) use aliasing::CoefficientFormula;
pub(crate) use spectrum::TailFilter;

use crate::linear_part::{FieldKind, SpatialOperator};
use crate::{Derivatives, Grid, Pde};
use aliasing::{Interpolation, aliased_part};
use hamkrylov_core::System;
use hamkrylov_core::internal::{ErrorGrowth, Resolution, halves_mut, mix, norm, sum};
use std::f64::consts::{PI, SQRT_2};
use std::sync::PoisonError;

/// A wave whose phase is lost is wrong by this multiple of itself, in the mean square.
pub(crate) const LOST_PHASE: f64 = SQRT_2;

/// A nonlinear state also changes its shape, which shifts its frequency by about this multiple of
/// the mean shift of its waves. For a soliton on three points the multiple is 5, and for a plane wave 1.
pub(crate) const NONLINEAR_SHIFT: f64 = 3.0;

/// Gives some fields on any grid.
pub(crate) type FieldFormula = Box<dyn Fn(&Grid) -> Vec<f64> + Send + Sync>;

/// What can be sampled between the points.
pub(crate) struct Formulas {
    pub initial_state: Option<FieldFormula>,
    pub speed: Option<FieldFormula>,
    pub spatial_potential: Option<CoefficientFormula>,
    pub source: Option<CoefficientFormula>,
}

impl Resolution for Pde {
    fn initial_error(&self, y: &[f64]) -> f64 {
        let (grid, Some(formula)) = (self.grid(), &self.formulas.initial_state) else {
            return 0.0;
        };
        let values = formula(grid);
        let agrees = |(value, y): (&f64, &f64)| value.is_nan() || value == y;
        let is_this_state = values.len() == y.len() && values.iter().zip(y).all(agrees);
        if sum(grid.reduction(), [f64::from(!is_this_state)]) != [0.0] {
            return 0.0;
        }
        let error = |grid: &Grid, values: &[f64], interpolation| {
            norm(
                grid.reduction(),
                &aliased_part(grid, values, formula, interpolation),
            )
        };
        let lift = self.lift_of_state();
        let by_modes = Interpolation::Spectral { lift: &lift };
        if grid.is_radial() || self.driven_walls.is_some() {
            // These modes do not fit the field at a wall, so a polynomial may predict it better.
            let grid = &grid.as_cartesian();
            let mut values = formula(grid);
            values
                .iter_mut()
                .filter(|value| value.is_nan())
                .for_each(|value| *value = 0.0);
            let local = error(grid, &values, Interpolation::Local);
            return match self.is_spectral() {
                true => local.min(error(grid, &values, by_modes)),
                false => local,
            };
        }
        match self.is_spectral() {
            true => error(grid, y, by_modes),
            false => error(grid, y, Interpolation::Local),
        }
    }

    fn error_growth(&self, t: f64, y: &[f64]) -> ErrorGrowth {
        let mut causes = match self.linear.principal.kind {
            FieldKind::Real => wave::causes(self, t, y),
            FieldKind::Complex => schrodinger::causes(self, t, y),
        };
        if self.is_spectral() {
            causes.push(self.of_missing_waves(t, y));
        }
        Box::new(move |duration| causes.iter().map(|cause| cause(duration)).sum())
    }

    fn remedy(&self) -> &'static str {
        let principal = &self.linear.principal;
        let is_medium = matches!(principal.operator, SpatialOperator::Medium(_));
        let has_fixed_order = is_medium || principal.walls.is_uneven;
        match self.grid().derivatives() {
            Derivatives::Spectral => "take more points",
            _ if has_fixed_order => "take more points (this equation needs `derivatives: 2`)",
            _ if !self.grid().is_distributed() => {
                "set `derivatives` to a higher order or to \"spectral\", or take more points"
            }
            Derivatives::Eighth => "take more points",
            _ => "set `derivatives` to a higher order, or take more points",
        }
    }
}

impl Pde {
    fn is_spectral(&self) -> bool {
        self.grid().derivatives() == Derivatives::Spectral
    }

    /// The state at rest that has the values of the walls. It is empty if there is none.
    fn lift_of_state(&self) -> Vec<f64> {
        let principal = &self.linear.principal;
        let mut lift = principal.walls.lift.repeat(principal.components);
        lift.resize(2 * lift.len(), 0.0);
        lift
    }

    /// The size of the principal part on the shortest wave, over that of the Laplacian.
    fn laplacian_factor(&self) -> f64 {
        (self.linear.principal.symbol([PI; 3]) / self.grid().stiffness()).abs()
    }

    fn is_linear(&self) -> bool {
        self.pattern.is_empty()
    }

    /// The waves beyond the grid are absent from the state. So is their energy, which shifts the
    /// frequency of a nonlinear state.
    fn of_missing_waves(&self, t: f64, y: &[f64]) -> ErrorGrowth {
        let (grid, principal, mut state) = (self.grid(), &self.linear.principal, y.to_vec());
        add_lift(&mut state, -1.0, &self.lift_of_state());
        if let Some(walls) = &self.driven_walls {
            walls.subtract_lift(t, 0, &mut state);
        }
        let mut filter = (self.tail_filter.lock()).unwrap_or_else(PoisonError::into_inner);
        let filter = filter.get_or_insert_with(|| TailFilter::new(grid));
        let [q, p] = halves_mut(&mut state).map(|half| filter.measure(grid, half));
        let stiffness = principal.symbol([PI; 3]).abs();
        // A real field's `q` will turn into a velocity.
        let (frequency, weight_of_q) = match principal.kind {
            FieldKind::Real => (stiffness.sqrt(), (1.0 + stiffness).sqrt()),
            FieldKind::Complex => (stiffness, 1.0),
        };
        let missing = (weight_of_q * q.missing).hypot(p.missing);
        let shortest = (weight_of_q * q.shortest).hypot(p.shortest);
        let share = shortest / norm(self.reduction(), y).max(f64::MIN_POSITIVE);
        let drift_rate = match self.is_linear() {
            true => 0.0,
            false => NONLINEAR_SHIFT * frequency * share * shortest,
        };
        Box::new(move |duration| missing.max(drift_rate * duration))
    }

    /// The aliased part of `W`, if that is a formula.
    fn aliased_potential(&self, t: f64) -> Option<Vec<f64>> {
        let formula = self.formulas.spatial_potential.as_ref()?;
        // A higher potential in one cell is a wall, and moves the field by no more than that cell.
        let wall = self.laplacian_factor() * self.grid().stiffness() / (PI * PI);
        let wall = if wall > 0.0 { wall } else { f64::INFINITY };
        let aliased = formula.aliased_part(self.grid(), t);
        Some(aliased.iter().map(|w| w.clamp(-wall, wall)).collect())
    }

    fn rate(&self, t: f64, y: &[f64]) -> Vec<f64> {
        let mut rate = vec![0.0; y.len()];
        self.field(t, y, &mut rate);
        rate
    }
}

/// An empty `lift` is zero.
fn add_lift(y: &mut [f64], factor: f64, lift: &[f64]) {
    mix(&mut y[..lift.len()], 1.0, [(factor, lift)]);
}

/// Each field times a coefficient, point by point.
fn product(coefficient: &[f64], fields: &[f64]) -> Vec<f64> {
    let pairs = fields.iter().zip(coefficient.iter().cycle());
    pairs.map(|(field, factor)| field * factor).collect()
}
