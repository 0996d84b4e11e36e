//! The part of a formula that its values at the points do not show.
//!
//! A formula is sampled a little to either side of each point. For a wave that turns by `θ` a cell,
//! the mean of the two samples is `cos(sθ)` times the value at the point, where `s` is their offset.
//! The grid can predict that mean. A wave that is too short for the grid passes for a longer one
//! there, and so it fails the prediction.

use super::spectrum::{filter, scale_by_squared_sine};
use crate::terms::kernel::{COORDINATES, TIME};
use crate::{Boundary, Grid};
use hamkrylov_core::internal::mix;
use hamkrylov_formula::{Graph, Id, Input, Symbolic, Term, sample};
use std::borrow::Cow;
use std::sync::{Mutex, OnceLock, PoisonError};

/// `s`, in cells. At the golden section, no short wave looks like a long one on both sets of points.
const OFFSET: f64 = 0.381_966_011_250_105;
/// An aliased wave fails the prediction by about this multiple of itself: `1 - cos(2πs)`.
const MISFIT: f64 = 1.74;
/// A prediction without a transform reaches so many points to either side.
const REACH: usize = 8;

/// How the grid predicts a field between its points.
#[derive(Clone, Copy)]
pub(super) enum Interpolation<'a> {
    /// By a polynomial through the nearest points. Nothing is found near a wall.
    Local,
    /// By all modes of the difference to this field, which may be empty. It needs one rank.
    Spectral { lift: &'a [f64] },
}

/// The aliased part of some fields, whose `values` are what `formula` gives on `grid`. Every rank must call it.
pub(super) fn aliased_part(
    grid: &Grid,
    values: &[f64],
    formula: impl Fn(&Grid) -> Vec<f64>,
    interpolation: Interpolation<'_>,
) -> Vec<f64> {
    let mut aliased = vec![0.0_f64; values.len()];
    // Nothing varies along an axis of one point.
    for axis in (0..grid.axes().len()).filter(|axis| grid.axes()[*axis].points > 1) {
        let predicted = predict_mean(grid, axis, values, interpolation);
        let [below, above] = [-OFFSET, OFFSET].map(|cells| formula(&grid.shifted(axis, cells)));
        for (i, (below, above)) in below.into_iter().zip(above).enumerate().take(values.len()) {
            let mean = 0.5 * (below + above);
            // A prediction rings near a jump, even where the formula itself is flat.
            let change = (mean - values[i]).abs();
            if !(change.is_finite() && predicted[i].is_finite()) {
                continue;
            }
            let misfit = (predicted[i] - mean).clamp(-change, change) / MISFIT;
            if misfit.abs() > aliased[i].abs() {
                aliased[i] = misfit;
            }
        }
    }
    aliased
}

/// `cos(sθ)` times each mode, or NaN where there is no prediction.
fn predict_mean(
    grid: &Grid,
    axis: usize,
    values: &[f64],
    interpolation: Interpolation<'_>,
) -> Vec<f64> {
    let mut mean = values.to_vec();
    if let Interpolation::Spectral { lift } = interpolation {
        super::add_lift(&mut mean, -1.0, lift);
        filter(grid, &mut mean, |angles| (OFFSET * angles[axis]).cos());
        super::add_lift(&mut mean, 1.0, lift);
        return mean;
    }
    // The series of `cos(sθ)` in `sin²(θ/2)`.
    let (mut power, mut next, mut coefficient) = (values.to_vec(), values.to_vec(), 1.0);
    for j in (0..REACH).map(|j| j as f64) {
        scale_by_squared_sine(grid, axis, &power, &mut next);
        std::mem::swap(&mut power, &mut next);
        coefficient *= (j * j - OFFSET * OFFSET) / ((j + 0.5) * (j + 1.0));
        mix(&mut mean, 1.0, [(coefficient, &power)]);
    }
    let along = grid.axes()[axis];
    if along.boundary != Boundary::Periodic {
        let inner = REACH..along.points.saturating_sub(REACH);
        let stride = grid.directions[axis].stride;
        for (mean, point) in mean.iter_mut().zip(grid.local_points().cycle()) {
            if !inner.contains(&(point / stride % along.points)) {
                *mean = f64::NAN;
            }
        }
    }
    mean
}

/// A coefficient of an equation that is a formula in the point, and perhaps in the time.
pub(crate) struct CoefficientFormula {
    graph: Mutex<Graph>,
    id: Id,
    /// The aliased part, if it does not depend on the time.
    steady: Option<OnceLock<Vec<f64>>>,
}

impl CoefficientFormula {
    /// `None` if it is uniform, or if it reads an array, which has no values between the points.
    pub fn new(graph: &Graph, term: Term<'_>) -> Option<Self> {
        let is_coordinate = |input| matches!(input, Input::Table(..COORDINATES));
        let is_formula = (term.inputs()).all(|input| input == TIME || is_coordinate(input));
        (is_formula && term.inputs().any(is_coordinate)).then(|| Self {
            graph: Mutex::new(graph.clone()),
            id: term.id(),
            steady: (term.inputs().all(is_coordinate)).then(OnceLock::new),
        })
    }

    /// Every rank must call it.
    pub(super) fn aliased_part(&self, grid: &Grid, t: f64) -> Cow<'_, [f64]> {
        let find = || {
            // Each time would add its nodes to the graph.
            let graph = (self.graph.lock().unwrap_or_else(PoisonError::into_inner)).clone();
            let at_time = |input| (input == TIME).then(|| graph.constant(t));
            let term = graph.term(self.id).substitute(at_time);
            let formula = |grid: &Grid| {
                let coordinates = [0, 1, 2].map(|axis| {
                    match term.inputs().any(|input| input == Input::Table(axis)) {
                        true => grid.coordinates(axis),
                        false => Vec::new(),
                    }
                });
                sample(term, &coordinates.each_ref().map(Vec::as_slice), grid.len())
            };
            // The prediction needs even points.
            let grid = &grid.as_cartesian();
            aliased_part(grid, &formula(grid), formula, Interpolation::Local)
        };
        match &self.steady {
            Some(known) => Cow::Borrowed(known.get_or_init(find)),
            None => Cow::Owned(find()),
        }
    }
}
