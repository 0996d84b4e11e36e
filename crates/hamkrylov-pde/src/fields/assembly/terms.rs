//! The initial values and the rates as terms, and which fields they make complex.

use crate::fields::algebra::vanishes;
use crate::fields::equation::NamedFormula;
use crate::fields::reading::{Context, Scope};
use crate::fields::{FieldEquation, FieldError, NamedField};
use hamkrylov_formula::{Expression, Term};

/// One of each for each field.
pub(super) struct Terms<'g> {
    pub initial: Vec<Expression<'g>>,
    rates: Vec<Expression<'g>>,
}

/// The real part of a field's value, and its imaginary part if the field is complex.
pub(super) fn parts_of<'g>(
    field: &NamedField,
    value: Expression<'g>,
) -> impl Iterator<Item = Term<'g>> + use<'g> {
    [value.re, value.im].into_iter().take(field.parts().len())
}

impl<'g> Terms<'g> {
    pub fn read(equation: &FieldEquation<'_>, scope: &'g Scope<'g>) -> Result<Self, FieldError> {
        let evaluate = |formulas: &[NamedFormula<'_>], context| {
            let values = formulas
                .iter()
                .map(|formula| scope.evaluate(equation, formula, context));
            values.collect::<Result<Vec<_>, _>>()
        };
        // A fault is reported also in a definition that nothing uses.
        for definition in &equation.definitions {
            scope.evaluate_part(equation, definition, Context::Equation)?;
        }
        Ok(Self {
            rates: evaluate(&equation.rates, Context::Equation)?,
            initial: evaluate(&equation.initial, Context::Initial)?,
        })
    }

    /// Returns whether any further field has turned out to be complex.
    pub fn mark_complex_fields(&self, scope: &Scope<'_>, are_complex: &mut [bool]) -> bool {
        let before = are_complex.to_vec();
        for (is_complex, (initial, rate)) in are_complex
            .iter_mut()
            .zip(self.initial.iter().zip(&self.rates))
        {
            *is_complex = *is_complex || !vanishes(initial.im) || !vanishes(rate.im);
        }
        // An energy such as `imag(conj(u)*dx(u))` vanishes as long as its field is taken to be real.
        if *are_complex == before {
            (scope.without_variation.borrow().iter()).for_each(|field| are_complex[*field] = true);
        }
        *are_complex != before
    }

    /// The rate of each real field, with the images that such a field has.
    pub fn real_rates(
        &self,
        equation: &FieldEquation<'_>,
        scope: &'g Scope<'g>,
    ) -> Result<Vec<Term<'g>>, FieldError> {
        let mut rates = Vec::new();
        for ((field, rate), formula) in scope.fields.iter().zip(&self.rates).zip(&equation.rates) {
            for part in parts_of(field, *rate) {
                if let Some(axis) = scope.algebra.axis_of_odd_derivative(part) {
                    let name = ["x", "y", "z"][axis];
                    return Err(formula.fault(format!(
                        "a term has an odd number of derivatives `d{name}`, which the walls of the axis {name} \
                         do not allow; make that axis periodic, or write the equation with second derivatives"
                    )));
                }
                rates.push(scope.algebra.as_field(part));
            }
        }
        Ok(rates)
    }
}
