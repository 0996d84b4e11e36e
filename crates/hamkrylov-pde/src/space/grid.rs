//! Grids, whole or cut into slabs.

use crate::space::axis::{Axis, Boundary, Derivatives};
use crate::space::halo::Halo;
use crate::space::laplacian::{Direction, directions};
use crate::space::radial::check_radial_axes;
use crate::space::weights::Weights;
use crate::space::wide::Wide;
use hamkrylov_core::internal::{check_finite, check_length, invalid};
use hamkrylov_core::{Communicator, Error, Reduction, Serial};
use std::ops::Range;
use std::sync::Arc;

/// A grid of one to three axes. Fields on it are stored with `x` running fastest.
#[derive(Clone, Debug)]
pub struct Grid {
    axes: Arc<[Axis]>,
    /// The planes of the last axis that this rank holds.
    pub(crate) slab: Range<usize>,
    pub(crate) directions: [Direction; 3],
    pub(super) halo: Option<Arc<Halo>>,
    /// For any derivatives but the second.
    pub(super) wide: Option<Arc<Wide>>,
    pub(crate) is_lattice: bool,
    pub(crate) weights: Weights,
}

impl Grid {
    /// From the axes `x`, and possibly `y` and `z`.
    ///
    /// A spherical radius stands alone, and a cylindrical one may stand beside one Cartesian axis.
    /// Such a grid has spectral derivatives.
    pub fn new(axes: &[Axis]) -> Result<Self, Error> {
        let Some(last) = axes.last().filter(|_| axes.len() <= 3) else {
            return Err(invalid("the number of axes", axes.len(), "1, 2 or 3"));
        };
        for axis in axes {
            if axis.points == 0 {
                return Err(invalid("the number of points", 0, "at least 1"));
            }
            if axis.has_mixed_walls() && axis.ends().contains(&Boundary::Periodic) {
                let found = axis.ends().map(Boundary::name);
                let requirement = "periodic at both ends or at neither";
                return Err(invalid("`boundary`", found, requirement));
            }
            check_finite("the shift of an axis", &[axis.shift])?;
            if !(1e-100..1e100).contains(&axis.spacing()) {
                let requirement = "a finite interval from a lower to a higher end";
                return Err(invalid("the domain", [axis.lower, axis.upper], requirement));
            }
        }
        let points: f64 = axes.iter().map(|axis| axis.points as f64).product();
        if points > isize::MAX as f64 / 64.0 {
            return Err(invalid(
                "the number of points",
                points,
                "small enough to address",
            ));
        }
        check_radial_axes(axes)?;
        let is_radial = axes.iter().any(Axis::is_radial);
        Ok(Self {
            axes: axes.into(),
            slab: 0..last.points,
            directions: directions(axes, last.points),
            halo: None,
            wide: is_radial.then(|| Wide::new(Derivatives::Spectral).into()),
            is_lattice: false,
            weights: Weights::new(axes),
        })
    }

    /// Sets the order of the Laplacian, which is 2 at first. A radial axis needs spectral derivatives.
    pub fn with_derivatives(self, derivatives: Derivatives) -> Result<Self, Error> {
        let wide = (derivatives != Derivatives::Second).then(|| Wide::new(derivatives).into());
        Self { wide, ..self }.checked()
    }

    /// Says whether the points are themselves the model, as in a chain of pendulums. Runs on such a
    /// lattice estimate no error of the grid. At first it is none.
    #[must_use]
    pub fn with_lattice(self, is_lattice: bool) -> Self {
        Self { is_lattice, ..self }
    }

    /// The same with its points moved by so many cells along an axis.
    pub(crate) fn shifted(&self, axis: usize, cells: f64) -> Self {
        let mut axes = self.axes.to_vec();
        axes[axis].shift += cells;
        Self {
            axes: axes.into(),
            ..self.clone()
        }
    }

    /// Whether one of its axes is a radius.
    pub(crate) fn is_radial(&self) -> bool {
        !self.weights.are_uniform()
    }

    /// The same, with [a Cartesian axis](Axis::as_cartesian) in place of a radius.
    pub(crate) fn as_cartesian(&self) -> Self {
        if !self.is_radial() {
            return self.clone();
        }
        Self {
            axes: self.axes.iter().map(Axis::as_cartesian).collect(),
            wide: Some(Wide::new(self.derivatives()).into()),
            weights: Weights::default(),
            ..self.clone()
        }
    }

    /// The order of the Laplacian.
    pub fn derivatives(&self) -> Derivatives {
        self.wide
            .as_ref()
            .map_or(Derivatives::Second, |wide| wide.derivatives)
    }

    fn checked(self) -> Result<Self, Error> {
        if self.is_radial() && self.halo.is_some() {
            let requirement = "Cartesian on several ranks, which share no transform; \
                               run it on one rank, with threads";
            return Err(invalid("`geometry`", format_args!("radial"), requirement));
        }
        if self.is_radial() && self.derivatives() != Derivatives::Spectral {
            let found = format_args!("{}", self.derivatives());
            let requirement = "\"spectral\" on a radial axis, where that is the default";
            return Err(invalid("derivatives", found, requirement));
        }
        if self.halo.is_some() && self.derivatives() == Derivatives::Spectral {
            return Err(invalid(
                "derivatives",
                "spectral",
                "2, 4, 6 or 8 on several ranks, which share no transform",
            ));
        }
        Ok(self)
    }

    /// The Laplacian's eigenvalue on a mode that turns by these angles a cell.
    pub(crate) fn symbol(&self, angles: [f64; 3]) -> f64 {
        self.derivatives().laplacian(&self.axes, angles)
    }

    /// That mode's wave vector.
    pub(crate) fn wave_vector(&self, angles: [f64; 3]) -> [f64; 3] {
        [0, 1, 2].map(|k| {
            self.axes
                .get(k)
                .map_or(0.0, |axis| angles[k] / axis.spacing())
        })
    }

    /// Bounds the eigenvalues of `-Δ`.
    pub(crate) fn stiffness(&self) -> f64 {
        -self.symbol([std::f64::consts::PI; 3])
    }

    /// This rank's slab of the grid, cut along the last axis. Every rank must call it.
    pub fn distribute(self, communicator: Arc<dyn Communicator>) -> Result<Self, Error> {
        let (planes, ranks) = (self.axes[self.axes.len() - 1].points, communicator.size());
        if ranks > planes {
            let requirement = format!("at most the {planes} points of the last axis");
            return Err(invalid("the number of ranks", ranks, requirement));
        }
        let cut = |rank: usize| rank * (planes / ranks) + rank.min(planes % ranks);
        let slab = cut(communicator.rank())..cut(communicator.rank() + 1);
        let halo = (ranks > 1).then(|| {
            Arc::new(Halo::new(
                communicator,
                self.axes[self.axes.len() - 1].boundary,
                self.plane(),
            ))
        });
        Self {
            directions: directions(&self.axes, slab.len()),
            slab,
            halo,
            ..self
        }
        .checked()
    }

    /// The axes of the whole grid.
    pub fn axes(&self) -> &[Axis] {
        &self.axes
    }

    /// The indices, in the whole grid, of the points on this rank.
    pub fn local_points(&self) -> Range<usize> {
        self.slab.start * self.plane()..self.slab.end * self.plane()
    }

    /// The product of the spacings. With a radial axis, it is the volume of the innermost cells.
    pub fn cell_volume(&self) -> f64 {
        self.axes.iter().map(|axis| axis.volume(0)).product()
    }

    /// The weight of each local point in an integral. They differ only along a radial axis.
    pub fn cell_volumes(&self) -> Vec<f64> {
        let mut volumes = vec![self.cell_volume(); self.len()];
        self.weights.apply(&mut volumes);
        volumes
    }

    /// `value([x, y, z])` at each local point. Missing coordinates are 0.
    pub fn sample(&self, value: impl FnMut([f64; 3]) -> f64) -> Vec<f64> {
        self.places().map(value).collect()
    }

    /// The state `[q; p]` from `[q, p]` at each local point.
    pub fn sample_state(&self, mut value: impl FnMut([f64; 3]) -> [f64; 2]) -> Vec<f64> {
        let mut state = vec![0.0; 2 * self.len()];
        for (i, place) in self.places().enumerate() {
            [state[i], state[self.len() + i]] = value(place);
        }
        state
    }

    /// The coordinate of each local point along one of the axes.
    pub(crate) fn coordinates(&self, axis: usize) -> Vec<f64> {
        let Some(along) = self.axes.get(axis) else {
            return vec![0.0; self.len()];
        };
        let stride = self.directions[axis].stride;
        let line = Vec::from_iter((0..along.points).map(|index| along.coordinate(index)));
        let of_point = |point: usize| line[point / stride % along.points];
        self.local_points().map(of_point).collect()
    }

    fn places(&self) -> impl Iterator<Item = [f64; 3]> {
        self.local_points().map(|mut index| {
            let mut place = [0.0; 3];
            for (place, axis) in place.iter_mut().zip(self.axes()) {
                *place = axis.coordinate(index % axis.points);
                index /= axis.points;
            }
            place
        })
    }

    /// The number of local points.
    pub(crate) fn len(&self) -> usize {
        self.directions
            .iter()
            .map(|direction| direction.points)
            .product()
    }

    /// The number of points in a plane across the last axis.
    pub(crate) fn plane(&self) -> usize {
        self.axes[..self.axes.len() - 1]
            .iter()
            .map(|axis| axis.points)
            .product()
    }

    pub(crate) fn reduction(&self) -> &dyn Reduction {
        self.halo.as_ref().map_or(&Serial, |halo| halo.reduction())
    }

    /// Whether several ranks share it. Transforms need all of it on one.
    pub(crate) fn is_distributed(&self) -> bool {
        self.halo.is_some()
    }

    /// The least interval that holds every rank's. Every rank must call it.
    pub(crate) fn hull(&self, own: [f64; 2]) -> [f64; 2] {
        self.halo.as_ref().map_or(own, |halo| halo.hull(own))
    }

    /// Refuses values that do not make a field on this grid.
    pub(crate) fn check_field(&self, what: &'static str, values: &[f64]) -> Result<(), Error> {
        check_length(what, values.len(), self.len())?;
        check_finite(what, values)
    }
}
