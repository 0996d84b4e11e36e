//! Makes a system of an equation: reads its formulas, finds their structure, and compiles them.

mod initial;
mod quantities;
mod rates;
mod terms;

pub(super) use quantities::real_density;

use super::algebra::Operator;
use super::evaluation::Engine;
use super::linear::{Eigencoordinates, SymbolFlow};
use super::reading::Scope;
use super::space::Domain;
use super::trial_states::TrialStates;
use super::{FieldEquation, FieldError, FieldSystem};
use hamkrylov_core::internal::Identity;
use quantities::Quantities;
use rates::Rates;
use std::sync::Arc;
use terms::Terms;

pub(super) fn assemble(
    equation: &FieldEquation<'_>,
) -> Result<(FieldSystem, Vec<f64>), FieldError> {
    let (domain, spectrum) = Domain::new(&equation.grid, equation.is_dealiased);
    let domain = Arc::new(domain);
    // A complex field makes the rates complex that it enters, so all are read again.
    let mut are_complex = vec![false; equation.rates.len()];
    loop {
        let scope = Scope::new(equation, &domain, &are_complex);
        let terms = Terms::read(equation, &scope)?;
        if !terms.mark_complex_fields(&scope, &mut are_complex) {
            let engine = Engine::new(domain.clone(), spectrum, scope.algebra.fields);
            return compile(equation, (&scope, &terms), (domain.clone(), engine.into()));
        }
    }
}

fn compile<'g>(
    equation: &FieldEquation<'_>,
    (scope, terms): (&'g Scope<'g>, &Terms<'g>),
    (domain, engine): (Arc<Domain>, Arc<Engine>),
) -> Result<(FieldSystem, Vec<f64>), FieldError> {
    let algebra = &scope.algebra;
    let rate_terms = terms.real_rates(equation, scope)?;
    let has_first_derivatives = algebra.has_operator(|own| matches!(own, Operator::Derivative(_)));
    let is_continuous = has_first_derivatives
        || algebra.has_operator(|own| matches!(own, Operator::Laplacian | Operator::Function(..)));
    let (state, aliasing) = initial::sample(equation, scope, &engine, &terms.initial)?;
    let trials = TrialStates::around(&domain, &state);
    let rates = Rates::compile(scope, &engine, &rate_terms);
    rates.check(equation, scope, &engine, (&state, &trials))?;
    let quantities = Quantities::compile(equation, scope, &engine, (&rate_terms, &trials))?;
    let eigencoordinates = Eigencoordinates::new(
        algebra,
        engine.clone(),
        rates.symbols.clone(),
        &rates.remainders,
    );
    scope.check_size(&equation.rates[0])?;
    (scope.warnings.borrow().iter()).for_each(|warning| log::warn!("{warning}"));
    let system = FieldSystem {
        fields: scope.fields.clone(),
        field_lengths: scope.fields.iter().map(|field| field.range.len()).collect(),
        identity: Identity::unique(),
        flow: (rates.has_constant_coefficients)
            .then(|| SymbolFlow::new(engine.clone(), rates.symbols.clone())),
        rate: rates.whole,
        jacobian: rates.jacobian,
        linear_part: rates.linear_part,
        remainder: rates.remainder,
        symbols: rates.symbols,
        eigencoordinates,
        remainder_flow: rates.remainder_flow,
        time_formulas: rates.time_formulas,
        is_nonlinear: rates.is_nonlinear,
        is_remainder_given: rates.is_remainder_given,
        is_unsteady: algebra.depends_on_time(&rate_terms),
        has_source: rates.has_source,
        has_first_derivatives,
        is_lattice: domain.grid.is_lattice || !is_continuous,
        aliasing,
        energy: quantities.energy,
        drive: quantities.drive,
        energy_law: quantities.energy_law,
        declared: quantities.declared,
        invariant_names: quantities.invariant_names,
        observable_names: quantities.observable_names,
        integrals: quantities.integrals,
        probes: quantities.probes,
        spares: Default::default(),
        domain,
        engine,
    };
    Ok((system, state))
}
