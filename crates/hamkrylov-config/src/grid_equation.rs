//! From the fields of a config to the terms of an equation on a grid.

use crate::coefficients::Coefficient;
use crate::error::{Blame, Cause, Fault};
use crate::local_formula::{LocalFormula, Quantity, total_density};
use crate::other_family::{USE_FIELDS, with_advice};
use crate::sampling::{Field, Sampler, sample_on_grid, variables};
use crate::scope::{Number, Scope};
use crate::table::{DEFAULT_ALPHA, GridFields};
use crate::values::{self, BuiltIn, PotentialConfig};
use hamkrylov_core::Error;
use hamkrylov_formula::Formula;
use hamkrylov_pde::{
    Equation, Grid, Pde, Place, Term, WallValues, add_formula_columns, needs_fields,
};

/// A dispersion is compared with its mirror image at these wave numbers.
const TRIAL_WAVE_NUMBERS: [f64; 3] = [0.37, 1.9, 11.3];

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
        equation = self.with_coefficients(equation, sampler)?;
        equation = self.with_diagnostics(equation, sampler.scope)?;
        let pde = equation.build().map_err(|error| self.blame_term(error))?;
        let Some(Field::Formula(text)) = &self.speed else {
            return Ok(pde);
        };
        let speed = (sampler.scope.parse(text, variables(self.grid.len()))).blame("speed")?;
        Ok(pde.with_speed_formula(move |grid| {
            let [speeds, _] = sample_on_grid(&speed, grid, 0.0);
            speeds
        }))
    }

    /// The subject of an equation's error ends with the name of the field.
    fn blame_term(&self, error: Error) -> Fault {
        let (Error::Invalid { what, .. } | Error::NonFinite { what }) = error else {
            return Fault::new("equation", error);
        };
        let field = what.rsplit(' ').next().unwrap_or(what);
        // Spectral derivatives of a varying speed need the divergence form to be written out.
        let is_cartesian = !self.grid.iter().any(|axis| axis.is_radial());
        match error {
            Error::Invalid { .. } if field == "speed" && is_cartesian => {
                Fault::new(field, format!("{error}; {USE_FIELDS}"))
            }
            _ => Fault::new(field, error),
        }
    }

    pub fn local_formula(
        &self,
        text: &str,
        quantities: &[Quantity],
        scope: &Scope,
    ) -> Result<LocalFormula, Cause> {
        LocalFormula::parse(text, quantities, scope, self.grid.len(), self.components)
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
        let quantities: &[Quantity] = match self.is_wave() {
            true if scope.parameters.keys().any(|name| name.starts_with("rho")) => {
                &[Quantity::Q, Quantity::P]
            }
            true => &[Quantity::Q, Quantity::P, Quantity::SquaredQ],
            false => &[Quantity::Q, Quantity::P, Quantity::Density],
        };
        for (name, field) in &self.observe {
            let Field::Formula(text) = field else {
                return Err(Fault::new(
                    "observe",
                    format!("on a grid, {name:?} needs a formula in double quotes"),
                ));
            };
            if needs_fields(text, &scope.parameters) {
                continue;
            }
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

    /// The observables that are no functions of one point alone.
    pub fn add_columns_with_derivatives(&self, pde: &mut Pde, scope: &Scope) -> Result<(), Fault> {
        let formulas = self.observe.iter().filter_map(|(name, field)| match field {
            Field::Formula(text) if needs_fields(text, &scope.parameters) => {
                Some((&**name, &**text))
            }
            _ => None,
        });
        let formulas = Vec::from_iter(formulas);
        if formulas.is_empty() {
            return Ok(());
        }
        let as_text = |value: &Number| value.1.clone().unwrap_or_else(|| format!("{:e}", value.0));
        let walls = self.grid.iter().enumerate().filter_map(|(axis, config)| {
            let [lower, upper] = config.values.as_deref()? else {
                return None;
            };
            let is_zero = [lower, upper].iter().all(|value| **value == 0.0.into());
            (!is_zero).then(|| WallValues {
                axis,
                formulas: [lower, upper].map(as_text),
            })
        });
        Ok(add_formula_columns(
            pde,
            &formulas,
            &scope.parameters,
            &Vec::from_iter(walls),
        )?)
    }

    fn with_linear_part(
        &self,
        mut equation: Equation,
        sampler: Sampler<'_>,
    ) -> Result<Equation, Fault> {
        let (scope, axes) = (sampler.scope, self.grid.len());
        if let Some(speed) = &self.speed {
            let mut speeds = self.profile("speed", speed, sampler)?.into_iter();
            if let Field::Formula(text) = speed {
                // The speed must not depend on the time.
                let steady = scope.parse(text, &variables(axes)[1..]);
                steady
                    .map_err(|cause| format!("{cause}; {USE_FIELDS}"))
                    .blame("speed")?;
            }
            equation = equation.with_speed(|_| speeds.next().unwrap_or(f64::NAN));
        }
        if let Some(text) = &self.dispersion {
            let names = &["k", "kx", "ky", "kz"][..=axes];
            let symbol = (scope.parse_real(text, names))
                .map_err(|cause| with_advice(cause, text, names, scope))
                .blame("dispersion")?;
            if axes == 1 && !self.grid[0].is_radial() && has_odd_power_of_k(&symbol) {
                scope.warn(&format!(
                    "in the dispersion `{text}`, `k` is the length |k| of the wave vector, so an odd \
                     power of it has no sign; write `kx` for the signed wave number, or `abs(k)` if you mean the length"
                ));
            }
            equation = equation.with_dispersion(move |[kx, ky, kz]| {
                symbol.value(&[(kx * kx + ky * ky + kz * kz).sqrt(), kx, ky, kz])
            });
        }
        for (index, axis) in self.grid.iter().enumerate() {
            match axis.values.as_deref() {
                None => {}
                Some([lower, upper]) => {
                    let [lower, upper] = [wall_value(lower, sampler)?, wall_value(upper, sampler)?];
                    equation = equation.with_values_in_time(index, |at| [lower(at), upper(at)]);
                }
                Some(_) => {
                    return Err(Fault::new("values", "give one for each end, as in [-1, 1]"));
                }
            }
        }
        Ok(equation.with_rotation(self.rotation.unwrap_or(0.0)))
    }
}

/// Whether a dispersion in `k` and `kx` would change if `k` had the sign of `kx`. A fractional power
/// is not defined there, so it can only mean the length.
fn has_odd_power_of_k(symbol: &Formula) -> bool {
    TRIAL_WAVE_NUMBERS.into_iter().any(|k| {
        let [of_length, of_signed] = [k, -k].map(|first| symbol.value(&[first, -k]));
        (of_length - of_signed).abs() > 4.0 * f64::EPSILON * of_length.abs()
    })
}

fn wall_value(value: &Number, sampler: Sampler<'_>) -> Result<Coefficient, Fault> {
    let Some(text) = &value.1 else {
        let constant = value.0;
        return Ok(Box::new(move |at| at.constant(constant)));
    };
    let formula = sampler.scope.parse_real(text, &["t"]).blame("values")?;
    let at_start = formula.value(&[sampler.t]);
    if !at_start.is_finite() {
        return Err(Fault::new(
            "values",
            format!("`{text}` is {at_start} at t = {}", sampler.t),
        ));
    }
    Ok(Box::new(move |at| formula.term(&[at.t])))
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
