//! One direction of a grid, and how derivatives are taken along it.

use super::radial::bessel_zero;
use hamkrylov_core::named_enum;
use std::f64::consts::PI;

named_enum! {
    /// The order of the Laplacian. At a wall the field is continued by reflection.
    #[derive(Default)]
    pub enum Derivatives as "order of derivatives" {
        /// Three points along each axis.
        #[default]
        Second = "2",
        /// Five points.
        Fourth = "4",
        /// Seven points.
        Sixth = "6",
        /// Nine points.
        Eighth = "8",
        /// Exact for every mode of the grid. It needs a transform, and so one rank.
        Spectral = "spectral",
    }
}

impl Derivatives {
    /// The second derivative is `δ²·Σ cⱼδ²ʲ`, with the second difference `δ²`. None for spectral ones.
    pub(crate) fn series(self) -> Option<&'static [f64]> {
        const SERIES: [f64; 4] = [1.0, -1.0 / 12.0, 1.0 / 90.0, -1.0 / 560.0];
        SERIES.get(..=self as usize)
    }

    /// The factor by which it exceeds the second difference, on a mode that turns so far a cell.
    pub(crate) fn correction(self, angle: f64) -> f64 {
        let half = (0.5 * angle).sin();
        match self.series() {
            Some(series) => series
                .iter()
                .rev()
                .fold(0.0, |sum, c| c - 4.0 * half * half * sum),
            None if angle == 0.0 => 1.0,
            None => (0.5 * angle / half).powi(2),
        }
    }

    /// The eigenvalue of the second derivative on such a mode.
    pub(crate) fn symbol(self, axis: &Axis, angle: f64) -> f64 {
        -(2.0 * (0.5 * angle).sin() / axis.spacing()).powi(2) * self.correction(angle)
    }

    /// The sum of those over some axes.
    pub(crate) fn laplacian(self, axes: &[Axis], angles: [f64; 3]) -> f64 {
        axes.iter()
            .zip(angles)
            .map(|(axis, angle)| self.symbol(axis, angle))
            .sum()
    }
}

named_enum! {
    /// The condition at the ends of an axis.
    #[derive(Default)]
    pub enum Boundary as "boundary" {
        /// The ends are joined. The first point lies on the lower end.
        #[default]
        Periodic = "periodic",
        /// The field is zero at the ends, which are no grid points.
        Dirichlet = "dirichlet",
        /// The slope is zero at the ends. The points are cell centres.
        Neumann = "neumann",
    }
}

named_enum! {
    /// What the coordinate of an axis measures.
    #[derive(Default)]
    pub enum Geometry as "geometry" {
        /// The position along a straight line.
        #[default]
        Cartesian = "cartesian",
        /// The distance from a line, around which the field is symmetric.
        Cylindrical = "cylindrical",
        /// The distance from a point, around which the field is symmetric.
        Spherical = "spherical",
    }
}

/// One direction of a grid.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Axis {
    /// The number of unknowns along it.
    pub points: usize,
    /// The lower end of the domain.
    pub lower: f64,
    /// The upper end of the domain.
    pub upper: f64,
    /// The condition at both ends, unless the upper end has its own.
    pub boundary: Boundary,
    /// The kind of wall at the upper end, if it differs from that at the lower end. Default: none.
    pub upper_boundary: Option<Boundary>,
    /// What the coordinate measures. Default: a Cartesian position.
    pub geometry: Geometry,
    /// A shift of all coordinates, in cells. Default: 0.
    pub shift: f64,
}

impl Axis {
    /// `points` unknowns between `lower` and `upper`.
    pub const fn new(points: usize, lower: f64, upper: f64, boundary: Boundary) -> Self {
        Self {
            points,
            lower,
            upper,
            boundary,
            upper_boundary: None,
            geometry: Geometry::Cartesian,
            shift: 0.0,
        }
    }

    /// The radius of a disc or a cylinder, from 0 to `upper`, where the field is zero.
    ///
    /// The points are proportional to the zeros of the Bessel function `J₀`, and so nearly even.
    pub const fn cylindrical(points: usize, upper: f64) -> Self {
        Self {
            geometry: Geometry::Cylindrical,
            ..Self::new(points, 0.0, upper, Boundary::Dirichlet)
        }
    }

    /// The radius of a ball, from 0 to `upper`, where the field is zero. The points are even, and
    /// leave out both ends.
    pub const fn spherical(points: usize, upper: f64) -> Self {
        Self {
            geometry: Geometry::Spherical,
            ..Self::new(points, 0.0, upper, Boundary::Dirichlet)
        }
    }

    /// Gives the upper end another kind of wall than the lower end has. The nearest point lies a
    /// whole cell from a Dirichlet wall, and half a cell from a Neumann wall.
    pub const fn with_upper_boundary(self, boundary: Boundary) -> Self {
        Self {
            upper_boundary: Some(boundary),
            ..self
        }
    }

    /// Sets [`shift`](Self::shift). With 1, a periodic axis ends on its upper end.
    pub const fn with_shift(self, shift: f64) -> Self {
        Self { shift, ..self }
    }

    /// The conditions at the lower and the upper end.
    pub(crate) fn ends(&self) -> [Boundary; 2] {
        [self.boundary, self.upper_boundary.unwrap_or(self.boundary)]
    }

    /// Whether one end is a Dirichlet wall and the other a Neumann wall.
    pub(crate) fn has_mixed_walls(&self) -> bool {
        self.ends()[0] != self.ends()[1]
    }

    pub(crate) fn is_radial(&self) -> bool {
        self.geometry != Geometry::Cartesian
    }

    /// The length of the axis, in units of its spacing.
    pub(crate) fn cells(&self) -> f64 {
        if self.geometry == Geometry::Cylindrical {
            return bessel_zero(self.points) / PI;
        }
        let dirichlet_walls = self.ends().map(|end| f64::from(end == Boundary::Dirichlet));
        self.points as f64 + 0.5 * (dirichlet_walls[0] + dirichlet_walls[1])
    }

    /// The distance between points. Those of a cylindrical radius approach it away from the origin.
    pub fn spacing(&self) -> f64 {
        (self.upper - self.lower) / self.cells()
    }

    /// How far each mode turns from one point to the next, in the order of its transform.
    pub(crate) fn angle(&self, mode: usize) -> f64 {
        if self.geometry == Geometry::Cylindrical {
            return bessel_zero(mode) / self.cells();
        }
        let (mode, points) = (mode as f64, self.points as f64);
        match self.boundary {
            _ if self.has_mixed_walls() => PI * (mode + 0.5) / (points + 0.5),
            Boundary::Periodic => {
                2.0 * PI
                    * if 2.0 * mode > points {
                        mode - points
                    } else {
                        mode
                    }
                    / points
            }
            Boundary::Dirichlet => PI * (mode + 1.0) / (points + 1.0),
            Boundary::Neumann => PI * mode / points,
        }
    }

    /// The place of point `index`.
    pub fn coordinate(&self, index: usize) -> f64 {
        if self.geometry == Geometry::Cylindrical {
            return self.upper * bessel_zero(index) / bessel_zero(self.points);
        }
        let first = match self.boundary {
            Boundary::Periodic => 0.0,
            Boundary::Neumann => 0.5,
            Boundary::Dirichlet => 1.0,
        };
        self.lower + (index as f64 + first + self.shift) * self.spacing()
    }
}
