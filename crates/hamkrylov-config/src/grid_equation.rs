//! From the fields of a config to the terms of an equation on a grid.

use crate::error::{Blame, Fault};
use crate::local_formula::{LocalFormula, Quantity, total_density};
use crate::sampling::{Field, PROFILE, Sampler, sample_on_grid, variables};
use crate::scope::Scope;
use crate::table::{DEFAULT_ALPHA, GridFields};
use crate::values::{self, BuiltIn, PotentialConfig};
use hamkrylov_core::Error;
use hamkrylov_pde::{Equation, Grid, Pde, Place, Term};

/// A function of the time and the point.
type Coefficient = Box<dyn for<'g> Fn(&Place<'g>) -> Term<'g>>;

impl GridFields {
    pub fn is_wave(&self) -> bool {
        self.equation == values::Equation::Wave
    }

    pub fn pde(&self, grid: &Grid, sampler: Sampler<'_>) -> Result<Pde, Fault> {
        let mut equation = if self.is_wave() {
            Equation::wave(grid.clone())
        } else {
            Equation::schrodinger(grid.clone(), self.alpha.unwrap_or(DEFAULT_ALPHA))
        };
        equation = self.with_linear_part(equation.with_components(self.components), sampler)?;
        equation = self.with_potential(equation, sampler.scope)?;
        if let Some(field) = &self.spatial_potential {
            let coefficient = self.coefficient("spatial_potential", field, sampler)?;
            equation = equation.with_spatial_potential(coefficient);
        }
        if let Some(field) = &self.source {
            equation = equation.with_source(self.coefficient("source", field, sampler)?);
        }
        if let Some(field) = &self.damping {
            equation = equation.with_damping(self.coefficient("damping", field, sampler)?);
        }
        equation = self.with_diagnostics(equation, sampler.scope)?;
        let pde = equation.build().map_err(blame_term)?;
        let Some(Field::Formula(text)) = &self.speed else {
            return Ok(pde);
        };
        let speed = (sampler.scope.parse(text, variables(self.grid.len()))).blame("speed")?;
        Ok(pde.with_speed_formula(move |grid| {
            let [speeds, _] = sample_on_grid(&speed, grid, 0.0);
            speeds
        }))
    }

    fn local_formula(
        &self,
        text: &str,
        quantities: &[Quantity],
        scope: &Scope,
    ) -> Result<LocalFormula, String> {
        LocalFormula::parse(text, quantities, scope, self.grid.len(), self.components)
    }

    fn coefficient(
        &self,
        name: &'static str,
        field: &Field,
        sampler: Sampler<'_>,
    ) -> Result<Coefficient, Fault> {
        // Sampling also refuses a constant or a formula that is not finite on the grid.
        let values = sampler.real(field, 1, PROFILE).blame(name)?;
        Ok(match field {
            &Field::Constant(value) => Box::new(move |at| at.constant(value)),
            Field::Formula(text) => {
                let formula = self.local_formula(text, &[], sampler.scope).blame(name)?;
                Box::new(move |at| formula.term(at))
            }
            _ => Box::new(move |at| at.sampled(&values)),
        })
    }

    fn with_potential(&self, equation: Equation, scope: &Scope) -> Result<Equation, Fault> {
        let components = self.components;
        Ok(match (&self.potential, self.beta) {
            (Some(PotentialConfig::Formula(text)), _) => {
                let argument = if self.is_wave() {
                    Quantity::Q
                } else {
                    Quantity::Density
                };
                let formula = self
                    .local_formula(text, &[argument], scope)
                    .blame("potential")?;
                equation.with_potential(|at| formula.term(at))
            }
            (Some(PotentialConfig::BuiltIn(potential)), _) => {
                potential.finite_coefficients()?;
                if self.is_wave() {
                    (0..components).fold(equation, |equation, k| {
                        equation.with_potential(|at| built_in(potential, at, at.q(k)))
                    })
                } else {
                    equation
                        .with_potential(|at| built_in(potential, at, total_density(at, components)))
                }
            }
            (None, Some(beta)) => {
                equation.with_potential(|at| 0.25 * beta * total_density(at, components).powi(2))
            }
            (None, None) => equation,
        })
    }

    fn with_diagnostics(&self, mut equation: Equation, scope: &Scope) -> Result<Equation, Fault> {
        let quantities: &[Quantity] = if self.is_wave() {
            &[Quantity::Q, Quantity::P]
        } else {
            &[Quantity::Q, Quantity::P, Quantity::Density]
        };
        for (name, field) in &self.observe {
            let Field::Formula(text) = field else {
                return Err(Fault::new(
                    "observe",
                    format!("on a grid, {name:?} needs a formula in double quotes"),
                ));
            };
            let formula = self
                .local_formula(text, quantities, scope)
                .blame("observe")?;
            equation = equation.with_observable(name, |at| formula.term(at));
        }
        for (name, point) in &self.probes {
            equation = equation.with_probe(name, &point.values());
        }
        Ok(equation)
    }

    fn with_linear_part(
        &self,
        mut equation: Equation,
        sampler: Sampler<'_>,
    ) -> Result<Equation, Fault> {
        let (scope, axes) = (sampler.scope, self.grid.len());
        if let Some(speed) = &self.speed {
            if let Field::Formula(text) = speed {
                // The speed must not depend on the time.
                scope.parse(text, &variables(axes)[1..]).blame("speed")?;
            }
            let mut speeds = sampler.real(speed, 1, PROFILE).blame("speed")?.into_iter();
            equation = equation.with_speed(|_| speeds.next().unwrap_or(f64::NAN));
        }
        if let Some(text) = &self.dispersion {
            let symbol = scope
                .parse_real(text, &["k", "kx", "ky", "kz"][..=axes])
                .blame("dispersion")?;
            equation = equation.with_dispersion(move |[kx, ky, kz]| {
                symbol.value(&[(kx * kx + ky * ky + kz * kz).sqrt(), kx, ky, kz])
            });
        }
        for (index, axis) in self.grid.iter().enumerate() {
            match axis.values.as_deref() {
                None => {}
                Some([lower, upper]) => equation = equation.with_values(index, [lower.0, upper.0]),
                Some(_) => {
                    return Err(Fault::new("values", "give one for each end, as in [-1, 1]"));
                }
            }
        }
        Ok(equation.with_rotation(self.rotation.unwrap_or(0.0)))
    }
}

fn built_in<'g>(potential: &BuiltIn, at: &Place<'g>, argument: Term<'g>) -> Term<'g> {
    match potential {
        BuiltIn::Polynomial(coefficients) => coefficients
            .iter()
            .rev()
            .fold(at.constant(0.0), |sum, c| sum * argument + c.0),
        BuiltIn::Sine(amplitude) => amplitude.0 * (1.0 - argument.cos()),
    }
}

/// The subject of an equation's error ends with the name of the field.
fn blame_term(error: Error) -> Fault {
    let (Error::Invalid { what, .. } | Error::NonFinite { what }) = error else {
        return Fault::new("equation", error);
    };
    Fault::new(what.rsplit(' ').next().unwrap_or(what), error)
}
