//! The value of a field between its points.

use crate::{Axis, Boundary, Derivatives, Grid};
use hamkrylov_core::Error;
use hamkrylov_core::internal::invalid;

/// The points along each axis that a value is interpolated from: with three-point derivatives, and with better ones.
const LOW_ORDER_POINTS: usize = 4;
const HIGH_ORDER_POINTS: usize = 12;

/// The weights of this rank's points, by Lagrange's rule along each axis.
#[derive(Clone)]
pub(crate) struct Probe(Vec<(usize, f64)>);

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
            let count = match grid.derivatives() {
                Derivatives::Second => LOW_ORDER_POINTS,
                _ => HIGH_ORDER_POINTS,
            };
            let (place, nodes) = match axis.is_radial() {
                true => (*x, radial_nodes(axis, *x, count)),
                false => even_nodes(axis, *x, count),
            };
            let weight = |node: f64| {
                let others = nodes.iter().filter(|other| other.1 != node);
                others
                    .map(|(_, other)| (place - other) / (node - other))
                    .product::<f64>()
            };
            let own = nodes
                .iter()
                .map(|&(index, node)| (index * stride, weight(node)));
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

/// The place of `x`, and the index and the place of the points around it. Places count cells.
fn even_nodes(axis: &Axis, x: f64, count: usize) -> (f64, Vec<(usize, f64)>) {
    let (points, count) = (axis.points as i64, count.min(axis.points) as i64);
    let place = (x - axis.coordinate(0)) / axis.spacing();
    let mut first = place.floor() as i64 - (count - 1) / 2;
    if axis.boundary != Boundary::Periodic {
        first = first.clamp(0, points - count);
    }
    let nodes = (first..first + count).map(|j| (j.rem_euclid(points) as usize, j as f64));
    (place, nodes.collect())
}

/// The index and the radius of the points around `radius`. The field is even, so each point also
/// stands for its image beyond the origin.
fn radial_nodes(axis: &Axis, radius: f64, count: usize) -> Vec<(usize, f64)> {
    let own = (0..axis.points).map(|index| (index, axis.coordinate(index)));
    let images = own.clone().rev().map(|(index, node)| (index, -node));
    let nodes = Vec::from_iter(images.chain(own));
    let (count, below) = (
        count.min(nodes.len()),
        nodes.partition_point(|node| node.1 <= radius),
    );
    let first = below.saturating_sub(count / 2).min(nodes.len() - count);
    nodes[first..first + count].to_vec()
}
