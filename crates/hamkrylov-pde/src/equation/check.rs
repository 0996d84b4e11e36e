//! Refuses an equation whose parts do not fit together.

use super::{Equation, Role};
use crate::space::transform::MAX_FIELDS;
use crate::terms::kernel::{TIME, Variable};
use crate::{Axis, Boundary};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{check_finite, invalid};
use hamkrylov_formula::Symbolic;

/// A symbol is even if it differs by less than this share from its mirror image.
const EVEN: f64 = 1e-12;

/// Refuses a part of an equation if it `is_given`, and says `when` it must be absent.
pub(super) fn refuse(what: &'static str, is_given: bool, when: &str) -> Result<(), Error> {
    match is_given {
        true => Err(invalid(
            what,
            format_args!("given"),
            format!("absent {when}"),
        )),
        false => Ok(()),
    }
}

impl Equation {
    /// What holds for every kind of equation.
    pub(super) fn check(&self) -> Result<(), Error> {
        if !(1..=MAX_FIELDS).contains(&self.components) {
            let requirement = format!("between 1 and {MAX_FIELDS}");
            return Err(invalid("components", self.components, requirement));
        }
        check_finite("alpha", &[self.scale])?;
        check_finite("rotation", &[self.rotation])?;
        for (_, _, value) in self.wall_values() {
            check_finite("values", value.as_constant().as_slice())?;
            if value.inputs().any(|input| input != TIME) {
                let found = format_args!("a function of the point or of a field");
                return Err(invalid("values", found, "a function of the time alone"));
            }
        }
        for values in &*self.arrays.borrow() {
            self.grid.check_field("a sampled term", values)?;
        }
        if self.grid.is_distributed() {
            let no_transform = "on several ranks, which share no transform";
            refuse("components", self.components > 1, "on several ranks")?;
            refuse("dispersion", self.dispersion.is_some(), no_transform)?;
            refuse("rotation", self.rotation != 0.0, no_transform)?;
        }
        Ok(())
    }

    /// Whether there is such an axis, with this boundary.
    pub(super) fn has_axis(&self, axis: usize, boundary: Boundary) -> bool {
        (self.grid.axes().get(axis)).is_some_and(|axis| axis.boundary == boundary)
    }

    /// Refuses terms that read other variables than a potential and an observable may.
    pub(super) fn check_variables(
        &self,
        of_potential: Variable,
        of_observables: &[Variable],
    ) -> Result<(), Error> {
        for (role, id) in &self.terms {
            let (what, allowed): (_, &[Variable]) = match role {
                Role::Potential => ("potential", &[of_potential]),
                Role::SpatialPotential => ("spatial_potential", &[]),
                Role::Source => ("source", &[]),
                Role::Damping => ("damping", &[]),
                Role::WallValue { .. } => ("values", &[]),
                Role::Observable(_) => ("observe", of_observables),
            };
            for (variable, component) in self.graph.term(*id).inputs().filter_map(Variable::of) {
                if !allowed.contains(&variable) || component >= self.components {
                    let name = ["q", "p", "rho"][variable as usize];
                    let found = format_args!("a function of {name}({component})");
                    return Err(invalid(what, found, "independent of that"));
                }
            }
        }
        Ok(())
    }

    /// Refuses a dispersion that is not finite, or not even along an axis where it `must_be_even`.
    pub(super) fn check_dispersion(
        &self,
        must_be_even: impl Fn(&Axis) -> bool,
    ) -> Result<(), Error> {
        let (Some(symbol), axes) = (&self.dispersion, self.grid.axes()) else {
            return Ok(());
        };
        for mut index in self.grid.local_points() {
            let mut angles = [0.0; 3];
            for (angle, axis) in angles.iter_mut().zip(axes) {
                (*angle, index) = (axis.angle(index % axis.points), index / axis.points);
            }
            let k = self.grid.wave_vector(angles);
            let (value, place) = (symbol(k), &k[..axes.len()]);
            if !value.is_finite() {
                return Err(invalid(
                    "dispersion",
                    format_args!("{value} at k = {place:?}"),
                    "finite",
                ));
            }
            for axis in (0..axes.len()).filter(|axis| must_be_even(&axes[*axis])) {
                let mut mirrored = k;
                mirrored[axis] = -k[axis];
                let gap = (symbol(mirrored) - value).abs();
                if gap.is_nan() || gap > EVEN * value.abs() {
                    let requirement =
                        "even along an axis with walls, and along every axis of a wave";
                    return Err(invalid(
                        "dispersion",
                        format_args!("not even in k{} at k = {place:?}", ["x", "y", "z"][axis]),
                        requirement,
                    ));
                }
            }
        }
        Ok(())
    }
}
