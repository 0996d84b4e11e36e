//! The energy, the invariants and the observables.

use super::rates::{ONE_SIDED, first_unreflected};
use crate::diagnostics::Probe;
use crate::fields::algebra::{Algebra, vanishes};
use crate::fields::conservation::Conservation;
use crate::fields::equation::NamedFormula;
use crate::fields::evaluation::{Engine, Plan};
use crate::fields::functional::{Drive, Functional};
use crate::fields::reading::{Context, Scope};
use crate::fields::trial_states::TrialStates;
use crate::fields::{FieldEquation, FieldError};
use hamkrylov_core::internal::{EnergyLaw, absolute_dot};
use hamkrylov_formula::Term;
use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// The imaginary part of an integral counts as zero up to this share of that of its modulus.
const MOST_IMAGINARY: f64 = 1e-6;
/// A gradient whose terms are below this share of the density is round-off.
const LEAST_GRADIENT: f64 = 1e-11;

#[derive(Default)]
pub(super) struct Quantities {
    pub energy: Option<Functional>,
    pub drive: Option<Drive>,
    pub energy_law: EnergyLaw,
    pub declared: Vec<(&'static str, Functional)>,
    pub invariant_names: Vec<&'static str>,
    pub observable_names: Vec<String>,
    pub integrals: Vec<Plan>,
    pub probes: Vec<Probe>,
}

/// A system lends the names of its invariants as `&str`, so each distinct one is kept for good.
fn kept_for_good(name: &str) -> &'static str {
    static NAMES: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
    let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
    let kept = names
        .get(name)
        .copied()
        .unwrap_or_else(|| String::leak(name.into()));
    names.insert(kept);
    kept
}

/// The real part of a density. Its imaginary part may only be one whose integral vanishes.
pub(in crate::fields) fn real_density<'g>(
    equation: &FieldEquation<'_>,
    (scope, engine): (&'g Scope<'g>, &Engine),
    (formula, context): (&NamedFormula<'_>, Context),
    trials: &TrialStates<'_>,
) -> Result<Term<'g>, FieldError> {
    let (algebra, value) = (&scope.algebra, scope.evaluate(equation, formula, context)?);
    if !vanishes(value.im) {
        let mut workspace = engine.at(&trials.state(0.0, 1.0));
        let [integral, size] = [value.im, value.abs().re].map(|density| {
            let plan = Plan::for_integral(algebra, algebra.as_density(density));
            workspace.integrate(&plan, &[equation.t_start])
        });
        if integral.abs() > MOST_IMAGINARY * size {
            return Err(formula
                .fault("its integral is complex, but must be real; take `real`, `imag` or `abs`"));
        }
    }
    Ok(algebra.as_density(value.re))
}

/// Whether an integral is the same for all fields, as that of a derivative is. Its gradient is then
/// noise, along which a projection would move far.
fn is_trivial(
    (algebra, engine): (&Algebra<'_>, &Engine),
    (density, functional): (Term<'_>, &Functional),
    (t, trials): (f64, &TrialStates<'_>),
) -> bool {
    let state = trials.state(0.0, 1.0);
    let (mut workspace, mut gradient) = (engine.at(&state), state.clone());
    workspace.write(&functional.gradient, &[t], &mut gradient);
    let size = workspace.integrate(&Plan::for_integral(algebra, density.abs()), &[t]);
    let terms = algebra.domain.grid.cell_volume() * absolute_dot(&state, &gradient);
    terms <= LEAST_GRADIENT * size
}

impl Quantities {
    pub fn compile<'g>(
        equation: &FieldEquation<'_>,
        scope: &'g Scope<'g>,
        engine: &Engine,
        (rates, trials): (&[Term<'g>], &TrialStates<'_>),
    ) -> Result<Self, FieldError> {
        let (algebra, mut this) = (&scope.algebra, Self::default());
        let conservation = LazyCell::new(|| Conservation::new(algebra, engine, rates, trials));
        let warn = |warning: String| scope.warnings.borrow_mut().insert(warning);
        let functional_of = |formula: &NamedFormula<'_>| {
            let density = real_density(
                equation,
                (scope, engine),
                (formula, Context::Equation),
                trials,
            )?;
            let functional = Functional::new(algebra, density);
            scope.check_size(formula)?;
            match first_unreflected(
                algebra,
                engine,
                &functional.gradient,
                (equation.t_start, trials),
            ) {
                Some(_) => Err(formula.fault(ONE_SIDED)),
                None => Ok((density, functional)),
            }
        };
        // Why a quantity is not enforced, if it is not.
        let objection = |what: &str, density: Term<'g>, functional: &Functional| {
            let start = (equation.t_start, trials);
            if is_trivial((algebra, engine), (density, functional), start) {
                return Some(format!("{what} is the same for all fields"));
            }
            let is_kept = conservation.keeps(algebra, density);
            (!is_kept).then(|| format!("the rates do not conserve {what}"))
        };
        if let Some(formula) = &equation.energy {
            let (density, energy) = functional_of(formula)?;
            let reason = objection("the `energy`", density, &energy);
            (this.energy, this.drive) = (Some(energy), Drive::of(algebra, density));
            this.energy_law = EnergyLaw::of(this.drive.is_some(), reason.is_some());
            if let Some(reason) = reason {
                warn(format!(
                    "{reason}, so it is not enforced; it is logged, with what it gains and loses"
                ));
            }
        }
        let mut not_kept = Vec::new();
        for formula in &equation.invariants {
            let (density, invariant) = functional_of(formula)?;
            let name = kept_for_good(&formula.name);
            let what = format!("the invariant `{name}`");
            let reason = match algebra.depends_on_time(&[density]) {
                true => Some(format!("{what} depends on the time")),
                false => objection(&what, density, &invariant),
            };
            let Some(reason) = reason else {
                this.invariant_names.push(name);
                this.declared.push((name, invariant));
                continue;
            };
            warn(format!(
                "{reason}, so it is only logged; move it to `observe` to silence this"
            ));
            this.observable_names.push(name.into());
            not_kept.push((name, invariant));
        }
        this.declared.extend(not_kept);
        for formula in &equation.observables {
            let density = real_density(
                equation,
                (scope, engine),
                (formula, Context::Observable),
                trials,
            )?;
            this.observable_names.push(formula.name.clone());
            this.integrals.push(Plan::for_integral(algebra, density));
        }
        this.add_probes(equation, scope)?;
        Ok(this)
    }

    /// A probe has a column for each real field.
    fn add_probes(
        &mut self,
        equation: &FieldEquation<'_>,
        scope: &Scope<'_>,
    ) -> Result<(), FieldError> {
        for (name, point) in &equation.probes {
            let probe = Probe::new(&equation.grid, point);
            self.probes
                .push(probe.map_err(|error| FieldError::new("probes", error))?);
            for field in &scope.fields {
                let name = match scope.fields.len() {
                    1 => name.clone(),
                    _ => format!("{name}_{}", field.name),
                };
                let suffixes: &[&str] = if field.is_complex {
                    &["", "_imag"]
                } else {
                    &[""]
                };
                (self.observable_names)
                    .extend(suffixes.iter().map(|suffix| format!("{name}{suffix}")));
            }
        }
        Ok(())
    }
}
