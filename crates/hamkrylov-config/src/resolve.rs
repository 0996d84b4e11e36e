//! Checks the fields of a config against each other, and fills in the defaults.

use crate::error::Fault;
use crate::fields::{Role, Row};
use crate::other_family::USE_FIELDS;
use crate::preset::preset;
use crate::scope::{Number, value};
use crate::table::{Fields, ROWS};
use crate::values::{AxisConfig, Equation, Name};
use hamkrylov_core::Options;
use hamkrylov_pde::{Derivatives, Problem};

/// Steps between the frames of a run with a given step, unless output times are given.
const SAVE_EVERY: usize = 10;
/// The error of a run that is given no step.
const ACCURACY: f64 = 1e-6;
/// Krylov errors add up over the steps, so they get this share of an accuracy.
const KRYLOV_SHARE: f64 = 1e-4;
const FINEST_TOL: f64 = 1e-13;

impl Fields {
    /// The same simulation, with every default spelt out.
    pub fn resolve(&self) -> Result<Self, Fault> {
        let base = self
            .problem
            .map_or_else(Self::default, |problem| preset(problem.0));
        let Some(Name(equation)) = self.equation.or(base.equation) else {
            let names = |all: Vec<&str>| all.join(", ");
            let problems = names(Problem::ALL.iter().map(|problem| problem.name()).collect());
            let built_in = Equation::ALL
                .iter()
                .filter(|equation| **equation != Equation::Custom);
            let equations = names(built_in.map(|equation| equation.name()).collect());
            let message = format!("name a `problem` ({problems}) or an `equation` ({equations})");
            return Err(Fault::new("problem", message));
        };
        if base.equation.is_some_and(|own| own.0 != equation) {
            return Err(Fault::new("equation", "it contradicts the `problem`"));
        }
        self.check_taken_by(equation)?;
        self.check_exclusions()?;

        let fields = self.clone().over(base);
        let defaults = fields
            .dependent_defaults()
            .or(Self::constant_defaults())
            .without(|row| !row.is_taken_by(equation));
        let mut fields = fields.over(defaults);
        fields.apply_points();
        Ok(fields.without(|row| row.role == Role::Machine))
    }

    fn check_taken_by(&self, equation: Equation) -> Result<(), Fault> {
        let Some(foreign) = self.given().find(|row| !row.is_taken_by(equation)) else {
            return Ok(());
        };
        let is_common = |row: &Row| Equation::ALL.iter().all(|any| row.is_taken_by(*any));
        let own = ROWS
            .iter()
            .filter(|row| row.is_taken_by(equation) && !is_common(row));
        let names = Vec::from_iter(own.map(|row| row.name)).join(", ");
        let mut message =
            format!("a {equation} equation has no such field; its fields are [{names}]");
        let families = [Equation::Wave, Equation::Schrodinger];
        if families.contains(&equation) && families.iter().any(|other| foreign.is_taken_by(*other))
        {
            message = format!("{message}; {USE_FIELDS}");
        }
        Err(Fault::new(foreign.name, message))
    }

    fn check_exclusions(&self) -> Result<(), Fault> {
        for row in self.given() {
            if self.given().any(|other| row.excludes.contains(&other.name)) {
                return Err(Fault::new(row.name, row.exclusion_message));
            }
        }
        let has_finite_differences = self
            .derivatives
            .is_some_and(|order| order.0 != Derivatives::Spectral);
        if self.dispersion.is_some() && has_finite_differences {
            return Err(Fault::new(
                "dispersion",
                "it is spectral, so leave out `derivatives`",
            ));
        }
        Ok(())
    }

    /// Moves `points` into the axes.
    pub fn apply_points(&mut self) {
        if let (Some(points), Some(grid)) = (self.points.take(), &mut self.grid) {
            grid.iter_mut()
                .for_each(|axis| axis.points = points.clone());
        }
    }

    /// The defaults that depend on other fields. The table has the constant ones.
    fn dependent_defaults(&self) -> Self {
        let is_step_open = self.step.is_none() && self.step_tol.is_none();
        let accuracy = value(&self.accuracy).or(is_step_open.then_some(ACCURACY));
        let loosest_tol = Options::default().tol;
        let tol = accuracy.map_or(loosest_tol, |accuracy| {
            (KRYLOV_SHARE * accuracy).max(FINEST_TOL).min(loosest_tol)
        });
        let save_every = if self.output_times.is_some() {
            0
        } else {
            SAVE_EVERY
        };
        // A stored config holds the step that was found, and tells by `frames_until` that none was given.
        let counts_steps = self.save_every.is_some()
            || self.step.is_some() && self.frames.is_none() && self.frames_until.is_none();
        let is_radial = self.grid.iter().flatten().any(AxisConfig::is_radial);
        Self {
            derivatives: (is_radial || self.equation == Some(Name(Equation::Fields)))
                .then_some(Derivatives::Spectral.into()),
            accuracy: accuracy.map(Number::from),
            tol: Some(tol.into()),
            save_every: counts_steps.then(|| save_every.into()),
            frames_until: self.t_end.clone().filter(|_| !counts_steps),
            ..Self::default()
        }
    }
}
