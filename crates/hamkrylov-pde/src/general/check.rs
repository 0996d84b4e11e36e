//! Refuses an equation whose parts do not fit together.

use super::equation::{Equation, Role};
use super::kernel::Variable;
use crate::stencil::Family;
use crate::transform::MAX_FIELDS;
use crate::{Boundary, Derivatives};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{check_finite, invalid};
use hamkrylov_formula::Input;

/// A symbol is even if it differs by less than this share from its mirror image.
const EVEN: f64 = 1e-12;

impl Equation {
    /// `varies` says whether the speed does.
    pub(super) fn check(&self, varies: bool) -> Result<(), Error> {
        if !(1..=MAX_FIELDS).contains(&self.components) {
            return Err(invalid(
                "components",
                self.components,
                format!("between 1 and {MAX_FIELDS}"),
            ));
        }
        check_finite("alpha", &[self.scale])?;
        check_finite("rotation", &[self.rotation])?;
        self.speeds
            .iter()
            .flatten()
            .try_for_each(|c| check_finite("speed", &[c * c]))?;
        self.values
            .iter()
            .try_for_each(|(_, values)| check_finite("values", values))?;
        self.arrays
            .borrow()
            .iter()
            .try_for_each(|values| self.grid.check_field("a sampled term", values))?;

        let (axes, is_wave, has_ranks) = (
            self.grid.axes(),
            self.family == Family::Wave,
            self.grid.halo.is_some(),
        );
        let is =
            |axis: usize, boundary| axes.get(axis).is_some_and(|axis| axis.boundary == boundary);
        let (rotates, disperses, has_values) = (
            self.rotation != 0.0,
            self.dispersion.is_some(),
            !self.values.is_empty(),
        );
        let conflicts = [
            (
                "components",
                self.components > 1 && has_ranks,
                "on several ranks",
            ),
            (
                "dispersion",
                disperses && has_ranks,
                "on several ranks, which share no transform",
            ),
            (
                "rotation",
                rotates && has_ranks,
                "on several ranks, which share no transform",
            ),
            (
                "rotation",
                rotates && (is_wave || disperses),
                "from a wave equation, and with `dispersion`",
            ),
            (
                "rotation",
                rotates && !(is(0, Boundary::Periodic) && is(1, Boundary::Periodic)),
                "unless there are periodic axes x and y",
            ),
            (
                "speed",
                self.speeds.is_some() && (disperses || !is_wave),
                "with `dispersion`, which takes its place, and from a Schrödinger equation",
            ),
            (
                "speed",
                varies && self.grid.derivatives() != Derivatives::Second,
                "or constant, unless `derivatives` is 2",
            ),
            (
                "source",
                !is_wave && self.terms.iter().any(|term| term.0 == Role::Source),
                "from a Schrödinger equation",
            ),
            (
                "values",
                has_values && (disperses || !is_wave),
                "with `dispersion`, and from a Schrödinger equation",
            ),
            (
                "values",
                self.values
                    .iter()
                    .any(|(axis, _)| !is(*axis, Boundary::Dirichlet)),
                "unless their axis has the boundary \"dirichlet\"",
            ),
        ];
        if let Some((what, _, when)) = conflicts.into_iter().find(|conflict| conflict.1) {
            return Err(invalid(
                what,
                format_args!("given"),
                format!("absent {when}"),
            ));
        }
        self.check_variables()
            .and_then(|()| self.check_dispersion())
    }

    fn check_variables(&self) -> Result<(), Error> {
        let is_wave = self.family == Family::Wave;
        for (role, id) in &self.terms {
            let (what, allowed): (_, &[Variable]) = match role {
                Role::Potential => (
                    "potential",
                    &[if is_wave {
                        Variable::Q
                    } else {
                        Variable::Extra
                    }],
                ),
                Role::SpatialPotential => ("spatial_potential", &[]),
                Role::Source => ("source", &[]),
                Role::Damping => ("damping", &[]),
                Role::Observable(_) => (
                    "observe",
                    &[Variable::Q, Variable::P, Variable::Extra][..3 - usize::from(is_wave)],
                ),
            };
            for input in self.graph.term(*id).inputs() {
                let Input::Stream(stream) = input else {
                    continue;
                };
                let (variable, component) = Variable::of(stream);
                if !allowed.contains(&variable) || component >= self.components {
                    let name = ["q", "p", "rho"][variable as usize];
                    return Err(invalid(
                        what,
                        format_args!("a function of {name}({component})"),
                        "independent of that",
                    ));
                }
            }
        }
        Ok(())
    }

    fn check_dispersion(&self) -> Result<(), Error> {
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
            for axis in (0..axes.len()).filter(|axis| {
                self.family == Family::Wave || axes[*axis].boundary != Boundary::Periodic
            }) {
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
