//! The rates, as a constant linear part and a remainder.

use crate::fields::algebra::{Algebra, Decomposition, Source};
use crate::fields::evaluation::{Engine, Plan};
use crate::fields::linear::Symbols;
use crate::fields::reading::Scope;
use crate::fields::space::Multiplier;
use crate::fields::splitting::RemainderFlow;
use crate::fields::system::LinearPlan;
use crate::fields::trial_states::TrialStates;
use crate::fields::{FieldEquation, FieldError};
use hamkrylov_formula::{Input, Symbolic, Term, TimeFormulas};
use std::sync::Arc;

/// The images of a rate may differ from those of a field by this share, which is round-off.
const MOST_ASYMMETRY: f64 = 1e-7;
/// The trial state for that has waves up to this share of the shortest, and this share of the fields' sizes.
const SHARE_OF_WAVES: f64 = 0.5;
const AMPLITUDE: f64 = 0.1;

pub(super) struct Rates {
    pub whole: Plan,
    pub jacobian: LinearPlan,
    pub symbols: Arc<Symbols>,
    /// What is left of each real field's rate beside the symbols.
    pub remainders: Vec<Decomposition>,
    pub remainder_flow: Option<Arc<RemainderFlow>>,
    /// The same two parts, unless the equation is linear with coefficients that vary in space. Its
    /// linear part is then the whole Jacobian, so that one exponential solves it.
    pub linear_part: LinearPlan,
    pub remainder: Plan,
    pub has_constant_coefficients: bool,
    /// Whether that remainder ignores the fields.
    pub is_remainder_given: bool,
    pub is_nonlinear: bool,
    pub has_source: bool,
    pub time_formulas: TimeFormulas,
}

/// The constant linear part and the remainder of each term. The two-thirds rule acts on the remainder.
fn split(algebra: &Algebra<'_>, terms: &[Term<'_>]) -> (Vec<Decomposition>, Vec<Decomposition>) {
    let kept = Multiplier::dealiasing(algebra.domain).values;
    let parts = terms.iter().map(|term| algebra.decompose(*term).split());
    (parts.map(|[linear, remainder]| (linear, remainder.times(&kept, algebra.domain.modes()))))
        .unzip()
}

fn plan_whole(algebra: &Algebra<'_>, terms: &[Term<'_>]) -> Plan {
    let (mut whole, remainders) = split(algebra, terms);
    (whole.iter_mut().zip(remainders)).for_each(|(whole, remainder)| whole.0.extend(remainder.0));
    Plan::for_fields(algebra, &whole)
}

/// A linear part that acts on the directions in place of the fields.
fn on_directions(linear: &Decomposition, fields: usize) -> Decomposition {
    let moved = linear.0.iter().cloned().map(|entry| match entry {
        (symbol, Source::Field(field)) => (symbol, Source::Field(fields + field)),
        other => other,
    });
    Decomposition(moved.collect())
}

impl Rates {
    pub fn compile<'g>(scope: &'g Scope<'g>, engine: &Arc<Engine>, rates: &[Term<'g>]) -> Self {
        let algebra = &scope.algebra;
        let dim = algebra.fields * algebra.domain.grid.len();
        let operator = |plan: Arc<Plan>| LinearPlan {
            engine: engine.clone(),
            plan,
            dim,
        };
        let (linear, remainders) = split(algebra, rates);
        let symbols = Arc::new(Symbols::new(&linear, algebra.domain.modes()));
        let sources = remainders.iter().flat_map(|remainder| &remainder.0);
        let sources = Vec::from_iter(sources.map(|(_, source)| algebra.term_of(*source)));
        let has_fields_in_remainder = algebra.depends_on_fields(&sources);
        let find_flow =
            || RemainderFlow::find((algebra, &scope.fields), (engine, &symbols), &remainders);
        let remainder_flow = has_fields_in_remainder.then(find_flow).flatten();

        let linearised = algebra.linearisation(rates);
        let jacobian = Arc::new(plan_whole(algebra, &linearised));
        let is_nonlinear = algebra.depends_on_fields(&linearised);
        let takes_whole_jacobian = has_fields_in_remainder
            && remainder_flow.is_none()
            && !is_nonlinear
            && !algebra.depends_on_time(rates);
        let at_rest = algebra.rewrite(rates, |term| {
            let is_field =
                |input| matches!(input, Input::Stream(stream) if stream < algebra.fields);
            term.substitute(|input| is_field(input).then(|| algebra.zero()))
        });
        let (linear_part, remainder) = match takes_whole_jacobian {
            true => (jacobian.clone(), plan_whole(algebra, &at_rest)),
            false => {
                let linear =
                    Vec::from_iter(linear.iter().map(|row| on_directions(row, algebra.fields)));
                (
                    Plan::for_fields(algebra, &linear).into(),
                    Plan::for_fields(algebra, &remainders),
                )
            }
        };
        let mut time_formulas = TimeFormulas::default();
        for term in algebra.with_arguments(rates) {
            time_formulas.add(term, |profile| algebra.range(profile));
        }
        Self {
            whole: plan_whole(algebra, rates),
            jacobian: operator(jacobian),
            symbols,
            remainders,
            remainder_flow: remainder_flow.map(Arc::new),
            linear_part: operator(linear_part),
            remainder,
            has_constant_coefficients: !takes_whole_jacobian,
            is_remainder_given: takes_whole_jacobian || !has_fields_in_remainder,
            is_nonlinear,
            has_source: !at_rest.iter().all(|term| term.is_zero()),
            time_formulas,
        }
    }

    /// Refuses rates that are not finite at the start, or that the walls do not reflect.
    pub fn check(
        &self,
        equation: &FieldEquation<'_>,
        scope: &Scope<'_>,
        engine: &Engine,
        (state, trials): (&[f64], &TrialStates<'_>),
    ) -> Result<(), FieldError> {
        let mut rate = vec![0.0; state.len()];
        let named = || scope.fields.iter().zip(&equation.rates);
        engine
            .at(state)
            .write(&self.whole, &[equation.t_start], &mut rate);
        for (field, formula) in named() {
            if !rate[field.range.clone()]
                .iter()
                .all(|rate| rate.is_finite())
            {
                return Err(formula.fault(
                    "it is not finite in the initial state; look for a division by zero, or a root \
                     or a logarithm of a field that vanishes or is negative",
                ));
            }
        }
        let unreflected = first_unreflected(
            &scope.algebra,
            engine,
            &self.whole,
            (equation.t_start, trials),
        );
        match named()
            .find(|(field, _)| unreflected.is_some_and(|part| field.parts().contains(&part)))
        {
            Some((_, formula)) => Err(formula.fault(ONE_SIDED)),
            None => Ok(()),
        }
    }
}

pub(super) const ONE_SIDED: &str = "a mirror image in a wall does not obey the same formula, because a `shift` or \
     a `fourier` acts to one side or on a term without symmetry; make that axis periodic";

/// The first result of a plan whose images are not those of a field.
pub(super) fn first_unreflected(
    algebra: &Algebra<'_>,
    engine: &Engine,
    plan: &Plan,
    (t, trials): (f64, &TrialStates<'_>),
) -> Option<usize> {
    algebra.domain.mirrors.first()?;
    let mut workspace = engine.at(&trials.state(SHARE_OF_WAVES, AMPLITUDE));
    let mut results = workspace.evaluate(plan, &[t]).iter();
    results.position(|result| algebra.domain.asymmetry(result) > MOST_ASYMMETRY)
}
