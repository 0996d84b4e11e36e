//! Observables with derivatives, for the wave and Schrödinger equations.

use super::algebra::Table;
use super::assembly::real_density;
use super::evaluation::{Engine, Plan};
use super::reading::{Context, Scope};
use super::space::Domain;
use super::trial_states::TrialStates;
use super::{FieldEquation, FieldError, FieldPlace};
use crate::linear_part::FieldKind;
use crate::{Boundary, Pde};
use hamkrylov_core::System;
use hamkrylov_formula::{Expression, Parameters, names_in};
use std::sync::Arc;

/// The values of a wave on the two walls of an axis, as formulas in the time.
#[derive(Debug)]
pub struct WallValues {
    /// The index of the axis.
    pub axis: usize,
    /// At its lower end and at its upper end.
    pub formulas: [String; 2],
}

/// Whether a formula has a derivative, an integral or the like, or names a complex field `u`.
pub fn needs_fields(text: &str, parameters: &Parameters) -> bool {
    names_in(text).into_iter().any(|(name, is_called)| {
        let is_field = name
            .strip_prefix('u')
            .is_some_and(|rest| rest.chars().all(|c| c.is_ascii_digit()));
        match is_called {
            true => FieldPlace::FUNCTIONS.contains(&name),
            false => is_field && !parameters.contains_key(name),
        }
    })
}

/// Adds a column for the integral of each formula, by its name.
pub fn add_formula_columns(
    pde: &mut Pde,
    columns: &[(&str, &str)],
    parameters: &Parameters,
    walls: &[WallValues],
) -> Result<(), FieldError> {
    let mut equation = with_names_of(pde, parameters, walls)?;
    equation
        .check_grid()
        .map_err(|error| FieldError::new("observe", error.message))?;
    for (name, text) in columns {
        equation = equation.with_observable(name, |at| at.formula(text));
    }
    let (domain, spectrum) = Domain::new(pde.grid(), false);
    let domain = Arc::new(domain);
    let scope = Scope::new(&equation, &domain, &vec![false; equation.rates.len()]);
    let engine = Arc::new(Engine::new(domain.clone(), spectrum, scope.algebra.fields));
    let trials = TrialStates::around(&domain, &vec![0.0; pde.dim()]);
    for formula in &equation.observables {
        let density = real_density(
            &equation,
            (&scope, &engine),
            (formula, Context::Observable),
            &trials,
        )?;
        let (plan, engine) = (Plan::for_integral(&scope.algebra, density), engine.clone());
        let integral = move |t: f64, y: &[f64]| engine.at(y).integrate(&plan, &[t]);
        pde.diagnostics
            .add_column(&formula.name, Box::new(integral));
    }
    (scope.warnings.borrow().iter()).for_each(|warning| log::warn!("{warning}"));
    Ok(())
}

/// An equation whose fields are the parts of the state of `pde`, under names that no formula can
/// hold, and whose definitions are the names that an observable may use.
fn with_names_of<'a>(
    pde: &Pde,
    parameters: &Parameters,
    walls: &'a [WallValues],
) -> Result<FieldEquation<'a>, FieldError> {
    let dirichlet_axes = pde
        .grid()
        .axes()
        .iter()
        .filter(|axis| axis.ends().contains(&Boundary::Dirichlet));
    if !walls.is_empty() && dirichlet_axes.count() > 1 {
        let cause =
            "derivatives are not available where walls with `values` meet other Dirichlet walls";
        return Err(FieldError::new("observe", cause));
    }
    let (components, is_complex) = (
        pde.linear.principal.components,
        pde.linear.principal.kind == FieldKind::Complex,
    );
    let mut equation = FieldEquation::new(pde.grid().clone());
    equation.parameters = parameters.clone();
    for part in ["q", "p"] {
        for component in 1..=components {
            let name = format!("{part}{component}");
            let stored = format!("#{name}");
            equation = equation.with_field(&stored, |at| at.constant(0.0), |at| at.constant(0.0));
            equation = equation.with_definition(&name, move |at| match walls.first() {
                Some(walls) => lifted(at, at.get(&stored), walls, part == "p"),
                None => at.get(&stored),
            });
        }
    }
    let mut definitions = Vec::new();
    for k in 1..=components {
        let density = if is_complex {
            format!("q{k}^2 + p{k}^2")
        } else {
            format!("q{k}^2")
        };
        definitions.push((format!("rho{k}"), density));
        definitions.extend(is_complex.then(|| (format!("u{k}"), format!("q{k} + 1i*p{k}"))));
    }
    let densities = definitions
        .iter()
        .filter(|(name, _)| name.starts_with("rho"));
    definitions.push((
        "rho".into(),
        Vec::from_iter(densities.map(|(_, text)| text.as_str())).join(" + "),
    ));
    if components == 1 {
        definitions
            .extend([("q", "q1"), ("p", "p1")].map(|(name, text)| (name.into(), text.into())));
        definitions.extend(is_complex.then(|| ("u".into(), "q1 + 1i*p1".into())));
    }
    for (name, text) in definitions {
        equation = equation.with_definition(&name, move |at| at.formula(&text));
    }
    Ok(equation)
}

/// A field with values on the walls, as the line between those plus a field that vanishes there.
fn lifted<'g>(
    at: &FieldPlace<'g>,
    stored: Expression<'g>,
    walls: &WallValues,
    is_velocity: bool,
) -> Expression<'g> {
    use hamkrylov_formula::Symbolic;
    let algebra = &at.scope.algebra;
    let axis = algebra.domain.grid.axes()[walls.axis];
    let [lower, upper] = walls.formulas.each_ref().map(|text| at.formula(text).re);
    let offset = axis.lower + axis.shift * axis.spacing();
    let share = (algebra.table(Table::Coordinate(walls.axis)) - offset) / (axis.upper - axis.lower);
    let line = match axis.ends() {
        [Boundary::Dirichlet, Boundary::Dirichlet] => lower + share * (upper - lower),
        [Boundary::Dirichlet, _] => lower,
        _ => upper,
    };
    let line = if is_velocity {
        line.derivative(super::algebra::TIME)
    } else {
        line
    };
    stored + Expression::from(line - algebra.field_sign() * line)
}
