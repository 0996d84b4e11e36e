//! The value of a field between its points.

use crate::{Boundary, Derivatives, Grid};
use hamkrylov_core::Error;
use hamkrylov_core::internal::invalid;

/// The points along each axis that a value is interpolated from: with three-point derivatives, and with better ones.
const LOW_ORDER_POINTS: usize = 4;
const HIGH_ORDER_POINTS: usize = 12;

/// The weights of this rank's points, by Lagrange's rule along each axis.
#[derive(Clone)]
pub(super) struct Probe(Vec<(usize, f64)>);

impl Probe {
    pub fn new(grid: &Grid, point: &[f64]) -> Result<Self, Error> {
        let axes = grid.axes();
        if point.len() != axes.len()
            || axes
                .iter()
                .zip(point)
                .any(|(axis, x)| !(axis.lower..=axis.upper).contains(x))
        {
            let ends = Vec::from_iter(axes.iter().map(|axis| [axis.lower, axis.upper]));
            return Err(invalid(
                "a point of probes",
                point,
                format!("one coordinate within each of {ends:?}"),
            ));
        }
        let (mut weights, mut stride) = (vec![(0, 1.0)], 1);
        for (axis, x) in axes.iter().zip(point) {
            let count = axis
                .points
                .min(if grid.derivatives() == Derivatives::Second {
                    LOW_ORDER_POINTS
                } else {
                    HIGH_ORDER_POINTS
                }) as i64;
            let place = (x - axis.coordinate(0)) / axis.spacing();
            let points = axis.points as i64;
            let first = place.floor() as i64 - (count - 1) / 2;
            let first = if axis.boundary == Boundary::Periodic {
                first
            } else {
                first.clamp(0, points - count)
            };
            let weight = |j: i64| {
                (first..first + count)
                    .filter(|k| *k != j)
                    .map(|k| (place - k as f64) / (j - k) as f64)
                    .product::<f64>()
            };
            let own =
                (first..first + count).map(|j| (j.rem_euclid(points) as usize * stride, weight(j)));
            weights = own
                .flat_map(|(index, weight)| {
                    weights
                        .iter()
                        .map(move |rest| (index + rest.0, weight * rest.1))
                })
                .collect();
            stride *= axis.points;
        }
        let local = grid.local_points();
        Ok(Self(
            weights
                .into_iter()
                .filter(|(index, _)| local.contains(index))
                .map(|(index, weight)| (index - local.start, weight))
                .collect(),
        ))
    }

    /// This rank's share.
    pub fn read(&self, field: &[f64]) -> f64 {
        self.0
            .iter()
            .map(|&(index, weight)| weight * field[index])
            .sum()
    }
}
