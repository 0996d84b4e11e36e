//! An axis between walls, continued by its mirror images until it is periodic.

use crate::{Axis, Boundary};

/// A reflection that maps the periodic continuation onto itself.
pub(in crate::fields) struct Mirror {
    pub axis: usize,
    /// Whether a field changes its sign in it.
    pub is_dirichlet: bool,
    /// Along that axis: 1 on this side of the wall, -1 beyond it, and 0 on it.
    pub signs: Vec<f64>,
}

/// The points of one axis and of its images.
pub(super) struct Images {
    /// The point of the axis that each is an image of. On a wall, that is its neighbour.
    pub sources: Vec<usize>,
    pub coordinates: Vec<f64>,
}

impl Images {
    /// Two walls of one kind need one mirror, and walls of different kinds two.
    pub fn of(index: usize, axis: &Axis) -> (Self, Vec<Mirror>) {
        let [lower, upper] = axis.ends().map(|end| end == Boundary::Dirichlet);
        if axis.boundary == Boundary::Periodic {
            let images = Self {
                sources: (0..axis.points).collect(),
                coordinates: (0..axis.points).map(|i| axis.coordinate(i)).collect(),
            };
            return (images, Vec::new());
        }
        // Positions count half cells from the lower wall.
        let (length, first) = ((2.0 * axis.cells()) as usize, 1 + usize::from(lower));
        let copies = if lower == upper { 2 } else { 4 };
        let positions = (first % 2..copies * length).step_by(2);
        let folded = positions
            .clone()
            .map(|position| match position / length % 2 {
                0 => position % length,
                _ => length - position % length,
            });
        let source = |position: usize| (position.saturating_sub(first) / 2).min(axis.points - 1);
        let coordinate =
            |position: usize| axis.lower + (0.5 * position as f64 + axis.shift) * axis.spacing();
        let images = Self {
            sources: folded.clone().map(source).collect(),
            coordinates: folded.map(coordinate).collect(),
        };
        let half_period = copies * length / 2;
        let mirror = |is_dirichlet: bool, offset: usize| {
            let sign = |position: usize| match (position + offset) % (2 * half_period) {
                distance if distance % half_period == 0 => 0.0,
                distance if distance < half_period => 1.0,
                _ => -1.0,
            };
            Mirror {
                axis: index,
                is_dirichlet,
                signs: positions.clone().map(sign).collect(),
            }
        };
        let mut mirrors = vec![mirror(lower, 0)];
        mirrors.extend((lower != upper).then(|| mirror(upper, length)));
        (images, mirrors)
    }
}
