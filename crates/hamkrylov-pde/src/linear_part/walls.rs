//! A wave's values on its Dirichlet walls.

use crate::space::transform::Transform;
use crate::{Axis, Boundary, Grid};
use hamkrylov_core::internal::dot;

/// What they add to a linear part that takes them for zero.
#[derive(Debug, Default)]
pub(crate) struct Walls {
    /// A field at rest with those values, where one is known. The energy is taken from the
    /// difference to it, in which the large terms at the walls do not cancel.
    pub lift: Vec<f64>,
    /// Otherwise the force of the walls on the points beside them: in a medium, or on ranks.
    pub force: Vec<f64>,
    /// This rank's share of what is constant in the energy, over the cell volume.
    pub energy: f64,
    /// Whether they hold only for three-point derivatives.
    pub is_uneven: bool,
}

impl Walls {
    /// For each axis with a Dirichlet wall its values, and the squared speeds if they vary. A Neumann
    /// end repeats the value of the other end.
    pub fn new(
        grid: &Grid,
        values: &[(usize, [f64; 2])],
        scale: f64,
        squares: Option<&[f64]>,
    ) -> Self {
        let axes = grid.axes();
        let is_level = values.iter().all(|(_, ends)| *ends == [values[0].1[0]; 2]);
        match values {
            _ if values.iter().all(|(_, ends)| *ends == [0.0; 2]) => Self::default(),
            [(axis, [lower, upper]), others @ ..]
                if squares.is_none() && (others.is_empty() || is_level) =>
            {
                let Axis {
                    lower: start,
                    upper: end,
                    shift,
                    ..
                } = axes[*axis];
                let (slope, start) = (
                    (upper - lower) / (end - start),
                    start + shift * axes[*axis].spacing(),
                );
                // Each line along the axis has one edge more than it has points.
                let edges = grid.len() as f64 * (1.0 + (axes[*axis].points as f64).recip());
                Self {
                    lift: grid.sample(|place| lower + slope * (place[*axis] - start)),
                    force: Vec::new(),
                    energy: 0.5 * scale * slope * slope * edges,
                    is_uneven: false,
                }
            }
            _ => {
                let mut walls = Self {
                    force: vec![0.0; grid.len()],
                    is_uneven: true,
                    ..Self::default()
                };
                for &(axis, ends) in values {
                    let (points, stride) = (
                        axes[axis].points,
                        axes[..axis]
                            .iter()
                            .map(|axis| axis.points)
                            .product::<usize>(),
                    );
                    for (local, index) in grid.local_points().enumerate() {
                        let weight = squares.map_or(scale, |squares| squares[local])
                            / axes[axis].spacing().powi(2);
                        let is_beside = |end: &usize| {
                            axes[axis].ends()[*end] == Boundary::Dirichlet
                                && index / stride % points == [0, points - 1][*end]
                        };
                        for value in (0..2).filter(is_beside).map(|end| ends[end]) {
                            walls.force[local] += weight * value;
                            walls.energy += 0.5 * weight * value * value;
                        }
                    }
                }
                if squares.is_none() && !grid.is_distributed() {
                    walls.with_lift(grid, scale)
                } else {
                    walls
                }
            }
        }
    }

    /// With the field on which the Laplacian balances the force.
    fn with_lift(self, grid: &Grid, scale: f64) -> Self {
        let (mut transform, mut lift) = (Transform::new(grid.axes(), false, 1), self.force.clone());
        let factors = transform.symbol(|angles| -transform.norm() / (scale * grid.symbol(angles)));
        transform.filter([&mut lift, &mut []], &factors);
        Self {
            energy: self.energy - 0.5 * dot(&self.force, &lift),
            lift,
            force: Vec::new(),
            is_uneven: true,
        }
    }
}
