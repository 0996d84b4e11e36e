//! How a field is distributed over the wave numbers of its grid.

use crate::space::transform::Transform;
use crate::{Axis, Boundary, Derivatives, Grid};
use faer::Mat;
use hamkrylov_core::internal::{Column, dot, mix, norm, sum, symmetric_eigen};
use std::f64::consts::{PI, SQRT_2};

/// A rule has so many nodes beyond half the order. Two make it exact for the leading term of the
/// truncation error, and the others keep a small rough part of a field apart from the smooth one.
const EXTRA_NODES: usize = 4;
/// A Lanczos vector of a smaller norm is round-off.
const BREAKDOWN: f64 = 1e-15;
/// So many terms of the series for the second derivative stand for all of it.
const SERIES_TERMS: usize = 64;
/// The shortest waves turn by at least this angle a cell,
const TAIL_ANGLE: f64 = 0.9 * PI;
/// or by this on an axis that has too few of those.
const WIDEST_TAIL_ANGLE: f64 = 0.7 * PI;
/// A symmetric field may lack every other mode, so the shortest waves span two, and a margin.
const TAIL_MODES: f64 = 2.1;

/// The waves near one wave number along one axis.
pub(super) struct Band {
    /// Their norm.
    pub amplitude: f64,
    /// `|k|²`, in which the other axes count with their mean.
    pub squared_wave_number: f64,
    /// By how much the differences along its own axis fall short of that.
    pub defect: f64,
}

/// For each axis, a Gauss rule for sums over the modes of some fields, weighted by their squares.
///
/// Lanczos's method on the second difference gives the rule. It needs no transform, so it serves on ranks.
pub(super) struct Spectrum(Vec<Vec<Band>>);

impl Spectrum {
    /// Every rank must call it.
    pub fn of(grid: &Grid, fields: &[f64]) -> Self {
        let axes = 0..grid.axes().len();
        let mut rules = Vec::from_iter(axes.map(|axis| gauss_rule(grid, axis, fields)));
        let mean_of = |rule: &[Band]| mean(rule, |band| band.squared_wave_number);
        let total: f64 = rules.iter().map(|rule| mean_of(rule)).sum();
        for rule in &mut rules {
            let across = total - mean_of(rule);
            for band in rule {
                band.squared_wave_number += across;
            }
        }
        Self(rules)
    }

    /// The norm of the fields after each wave is multiplied by a function of its wave number.
    pub fn norm(&self, factor: impl Fn(&Band) -> f64) -> f64 {
        self.sum_of_norms(|_| true, factor) / self.0.len() as f64
    }

    /// The same for a factor that vanishes with the defect. The errors of the axes add up.
    pub fn error_norm(&self, factor: impl Fn(&Band) -> f64) -> f64 {
        self.sum_of_norms(|band| band.defect > 0.0, factor)
    }

    /// The mean of such a factor.
    pub fn error_mean(&self, factor: impl Fn(&Band) -> f64) -> f64 {
        let of_band = |band: &Band| if band.defect > 0.0 { factor(band) } else { 0.0 };
        self.0.iter().map(|rule| mean(rule, of_band)).sum()
    }

    /// The mean of `|k|²`.
    pub fn mean_squared_wave_number(&self) -> f64 {
        mean(&self.0[0], |band| band.squared_wave_number)
    }

    fn sum_of_norms(&self, counts: fn(&Band) -> bool, factor: impl Fn(&Band) -> f64) -> f64 {
        let of_rule = |rule: &Vec<Band>| {
            let bands = rule.iter().filter(|band| counts(band));
            bands.fold(0.0, |sum: f64, band| {
                sum.hypot(band.amplitude * factor(band))
            })
        };
        self.0.iter().map(of_rule).sum()
    }
}

fn mean(rule: &[Band], value: impl Fn(&Band) -> f64) -> f64 {
    let weight = |band: &Band| band.amplitude * band.amplitude;
    let total: f64 = rule.iter().map(weight).sum();
    let weighted: f64 = rule.iter().map(|band| weight(band) * value(band)).sum();
    weighted / total.max(f64::MIN_POSITIVE)
}

/// `out ← -δ²x/4` for each field, which scales a mode that turns by `θ` a cell by `sin²(θ/2)`.
pub(super) fn scale_by_squared_sine(grid: &Grid, axis: usize, x: &[f64], out: &mut [f64]) {
    for (x, out) in x.chunks(grid.len()).zip(out.chunks_mut(grid.len())) {
        grid.second_difference(axis, x, -0.25, out);
    }
}

fn gauss_rule(grid: &Grid, axis: usize, fields: &[f64]) -> Vec<Band> {
    let (reduction, len) = (grid.reduction(), fields.len());
    let size = norm(reduction, fields);
    if !size.is_normal() {
        return Vec::new();
    }
    let most_nodes = EXTRA_NODES + grid.derivatives().series().map_or(0, <[f64]>::len);
    let [mut previous, mut current, mut next] = [(); 3].map(|()| vec![0.0; len]);
    mix(&mut current, 0.0, [(size.recip(), fields)]);
    let mut tridiagonal = Mat::zeros(most_nodes, most_nodes);
    let mut beta = 0.0;
    for j in 0..most_nodes {
        scale_by_squared_sine(grid, axis, &current, &mut next);
        let [alpha] = sum(reduction, [dot(&current, &next)]);
        tridiagonal[(j, j)] = alpha;
        if j + 1 == most_nodes {
            break;
        }
        mix(&mut next, 1.0, [(-alpha, &current), (-beta, &previous)]);
        beta = norm(reduction, &next);
        if beta < BREAKDOWN {
            break;
        }
        (tridiagonal[(j + 1, j)], tridiagonal[(j, j + 1)]) = (beta, beta);
        std::mem::swap(&mut previous, &mut current);
        mix(&mut current, 0.0, [(beta.recip(), &next)]);
    }
    let Some((nodes, vectors)) = symmetric_eigen(&mut tridiagonal) else {
        return Vec::new();
    };
    let squared_spacing = grid.axes()[axis].spacing().powi(2);
    let band = |(index, node): (usize, f64)| {
        let squared_sine = node.clamp(0.0, 1.0);
        Band {
            amplitude: size * vectors[(0, index)].abs(),
            squared_wave_number: (2.0 * squared_sine.sqrt().asin()).powi(2) / squared_spacing,
            defect: omitted_terms(grid.derivatives(), squared_sine) / squared_spacing,
        }
    };
    nodes.into_iter().enumerate().map(band).collect()
}

/// What the differences leave out of the series for `θ²` in `sin²(θ/2)`. A subtraction would cancel.
fn omitted_terms(derivatives: Derivatives, squared_sine: f64) -> f64 {
    let kept = derivatives.series().map_or(SERIES_TERMS, <[f64]>::len);
    let (mut term, mut omitted) = (4.0 * squared_sine, 0.0);
    for index in 1..SERIES_TERMS {
        let j = index as f64;
        term *= squared_sine * j * j / ((j + 0.5) * (j + 1.0));
        if index >= kept {
            omitted += term;
        }
    }
    omitted
}

/// Multiplies the modes of each real field by a function of their angles. It needs one rank.
pub(super) fn filter(grid: &Grid, fields: &mut [f64], factor: impl Fn([f64; 3]) -> f64) {
    let mut transform = Transform::new(grid.axes(), false, 1);
    let factors = transform.symbol(|angles| transform.norm() * factor(angles));
    for field in fields.chunks_mut(grid.len()) {
        transform.filter([field, &mut []], &factors);
    }
}

/// Finds the shortest waves of real fields. It needs one rank.
pub(crate) struct TailFilter {
    transform: Transform,
    /// The factors that keep the shortest waves,
    tail: Column,
    /// and those that keep a band of twice the width.
    wide_tail: Column,
}

/// The norms of a field's shortest waves, and of those that lie beyond the grid.
#[derive(Clone, Copy)]
pub(super) struct Tail {
    pub shortest: f64,
    pub missing: f64,
}

impl TailFilter {
    pub fn new(grid: &Grid) -> Self {
        let width_along = |axis: &Axis| {
            let is_periodic = axis.boundary == Boundary::Periodic;
            let mode_spacing = if is_periodic { 2.0 * PI } else { PI } / axis.points as f64;
            (TAIL_MODES * mode_spacing).clamp(PI - TAIL_ANGLE, PI - WIDEST_TAIL_ANGLE)
        };
        let widths = Vec::from_iter(grid.axes().iter().map(width_along));
        let transform = Transform::new(grid.axes(), false, 1);
        let norm = transform.norm();
        let [tail, wide_tail] = [1.0, 2.0].map(|multiple| {
            transform.symbol(|angles| {
                let mut along_axes = widths.iter().zip(angles);
                let is_short =
                    along_axes.any(|(width, angle)| angle.abs() >= PI - multiple * width);
                norm * f64::from(is_short)
            })
        });
        Self {
            transform,
            tail,
            wide_tail,
        }
    }

    /// The spectrum is taken to go on falling as it does between the two bands. Overwrites `fields`.
    pub(super) fn measure(&mut self, grid: &Grid, fields: &mut [f64]) -> Tail {
        let [wide, shortest] = [&self.wide_tail, &self.tail].map(|factors| {
            for field in fields.chunks_mut(grid.len()) {
                self.transform.filter([field, &mut []], factors);
            }
            norm(grid.reduction(), fields)
        });
        let beyond = shortest * (shortest / wide.max(f64::MIN_POSITIVE));
        Tail {
            shortest,
            // Those waves are absent where they belong, and come back as longer ones.
            missing: SQRT_2 * beyond,
        }
    }
}
