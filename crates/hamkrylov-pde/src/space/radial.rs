//! Radial axes: their points, their quadrature, and the grids that may have one.
//!
//! The modes of a ball of radius `R` are `sin(kr)/r`, so `r` times the field has a sine transform on
//! even points. The modes of a disc are `J₀(kr)`, where `kR` is a zero of `J₀`. On points that are
//! proportional to those zeros, the modes are orthogonal under a rule of Gauss's kind.

use super::axis::{Axis, Boundary, Geometry};
use hamkrylov_core::Error;
use hamkrylov_core::internal::invalid;
use std::f64::consts::PI;

/// The transform of a cylindrical radius is a dense matrix, which then takes 134 MB.
const MAX_CYLINDRICAL_POINTS: usize = 4096;
/// From the asymptotic guess, so many steps of Newton's method find every zero to round-off.
const NEWTON_STEPS: usize = 3;
/// So many zeros are kept, since the spacing of an axis is asked for at every mode.
const KEPT_ZEROS: usize = MAX_CYLINDRICAL_POINTS + 1;

/// The positive zeros of the Bessel function `J₀`, counted from 0.
pub(super) fn bessel_zero(index: usize) -> f64 {
    static ZEROS: std::sync::OnceLock<Vec<f64>> = std::sync::OnceLock::new();
    let find = |index: usize| {
        let leading = (index as f64 + 0.75) * PI;
        let guess = leading + 0.125 / leading;
        (0..NEWTON_STEPS).fold(guess, |x, _| x + libm::j0(x) / libm::j1(x))
    };
    let kept = ZEROS.get_or_init(|| (0..KEPT_ZEROS).map(find).collect());
    kept.get(index).copied().unwrap_or_else(|| find(index))
}

impl Axis {
    /// The weight of a point in an integral: a length, the area of a ring, or the volume of a shell.
    pub(crate) fn volume(&self, index: usize) -> f64 {
        match self.geometry {
            Geometry::Cartesian => self.spacing(),
            Geometry::Cylindrical => {
                let slope = bessel_zero(self.points) * libm::j1(bessel_zero(index));
                4.0 * PI * (self.upper / slope).powi(2)
            }
            Geometry::Spherical => 4.0 * PI * self.coordinate(index).powi(2) * self.spacing(),
        }
    }

    /// Those of all points, over that of the first.
    pub(crate) fn relative_volumes(&self) -> Vec<f64> {
        let first = self.volume(0);
        Vec::from_iter((0..self.points).map(|index| self.volume(index) / first))
    }

    /// The number of directions of space in which a field on it can vary.
    pub(crate) fn dimensions(&self) -> usize {
        match self.geometry {
            Geometry::Cartesian => usize::from(self.points > 1),
            Geometry::Cylindrical => 2,
            Geometry::Spherical => 3,
        }
    }

    /// For a radius, the Cartesian axis with nearly the same points on which a field is continued
    /// in the same way: as an even function at the origin, and an odd one at the wall.
    pub(crate) fn as_cartesian(&self) -> Self {
        match self.is_radial() {
            true => Self::new(self.points, self.lower, self.upper, Boundary::Neumann)
                .with_upper_boundary(Boundary::Dirichlet),
            false => *self,
        }
    }
}

/// Refuses a radius that does not run from the origin to a Dirichlet wall, or has the wrong company.
pub(super) fn check_radial_axes(axes: &[Axis]) -> Result<(), Error> {
    let Some(radius) = axes.iter().find(|axis| axis.is_radial()) else {
        return Ok(());
    };
    if radius.lower != 0.0 {
        return Err(invalid("`lower` of a radial axis", radius.lower, "0"));
    }
    if radius.shift != 0.0 {
        return Err(invalid("`shift` of a radial axis", radius.shift, "0"));
    }
    if radius.ends() != [Boundary::Dirichlet; 2] {
        let found = radius.ends().map(Boundary::name);
        let requirement = "\"dirichlet\", since the field is zero at `upper`";
        return Err(invalid("`boundary` of a radial axis", found, requirement));
    }
    let is_cylinder = radius.geometry == Geometry::Cylindrical;
    let radii = axes.iter().filter(|axis| axis.is_radial()).count();
    if radii > 1 || axes.len() > 1 + usize::from(is_cylinder) {
        let found = Vec::from_iter(axes.iter().map(|axis| axis.geometry.name()));
        let requirement = "one radius alone, or a cylindrical radius beside one Cartesian axis";
        return Err(invalid("`geometry` of the axes", found, requirement));
    }
    if is_cylinder && radius.points > MAX_CYLINDRICAL_POINTS {
        let requirement = format!(
            "at most {MAX_CYLINDRICAL_POINTS} on a cylindrical radius, whose transform is a dense matrix"
        );
        return Err(invalid("the number of points", radius.points, requirement));
    }
    Ok(())
}
