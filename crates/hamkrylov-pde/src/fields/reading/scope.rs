//! The values of the names in an equation. Formulas may refer to each other in any order.
//!
//! A closure that asks for a value which is not yet known gets zero, and is called again later.

use super::FieldPlace;
use crate::fields::algebra::{Algebra, MAX_MULTIPLIED, Table};
use crate::fields::equation::NamedFormula;
use crate::fields::space::Domain;
use crate::fields::{FieldEquation, FieldError, NamedField};
use hamkrylov_formula::{Expression, Id, MAX_OPERATIONS, Parameters, Symbolic, Term};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};

/// What a formula is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(in crate::fields) enum Context {
    /// The name of a field stands for its initial value.
    Initial,
    Equation,
    /// A smooth function of the point is differentiated exactly, also as a summand beside a field.
    Observable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Key {
    Definition(usize, Context),
    Initial(usize),
    Energy,
}

pub(in crate::fields) struct Scope<'d> {
    pub algebra: Algebra<'d>,
    pub fields: Vec<NamedField>,
    pub(super) definitions: Vec<String>,
    pub(super) parameters: Parameters,
    pub(super) has_energy: bool,
    pub(super) context: Cell<Context>,
    /// The real fields whose variational derivative has been asked for, and is zero.
    pub without_variation: RefCell<BTreeSet<usize>>,
    pub warnings: RefCell<BTreeSet<String>>,
    values: RefCell<HashMap<Key, [Id; 2]>>,
    variations: RefCell<Vec<Id>>,
    /// What the present closure has found to be unknown, or wrong.
    missing: Cell<Option<Key>>,
    fault: RefCell<Option<String>>,
}

impl<'d> Scope<'d> {
    pub fn new(equation: &FieldEquation<'_>, domain: &'d Domain, are_complex: &[bool]) -> Self {
        let (mut fields, mut first) = (Vec::new(), 0);
        for (rate, &is_complex) in equation.rates.iter().zip(are_complex) {
            let field = NamedField::new(&rate.name, is_complex, first, domain.grid.len());
            first = field.parts().end;
            fields.push(field);
        }
        Self {
            algebra: Algebra::new(domain, first),
            fields,
            definitions: (equation.definitions.iter().map(|own| own.name.clone())).collect(),
            parameters: equation.parameters.clone(),
            has_energy: equation.energy.is_some(),
            context: Cell::new(Context::Equation),
            without_variation: RefCell::default(),
            warnings: RefCell::default(),
            values: RefCell::default(),
            variations: RefCell::default(),
            missing: Cell::new(None),
            fault: RefCell::default(),
        }
    }

    /// Notes the first fault of the present closure, and gives it a value to go on with.
    pub(super) fn refuse(&self, cause: String) -> Expression<'_> {
        self.fault.borrow_mut().get_or_insert(cause);
        self.algebra.zero().into()
    }

    pub(super) fn get(&self, key: Key) -> Expression<'_> {
        let Some(parts) = self.values.borrow().get(&key).copied() else {
            self.missing.set(self.missing.get().or(Some(key)));
            return self.algebra.zero().into();
        };
        let [re, im] = parts.map(|id| self.algebra.graph.term(id));
        Expression { re, im }
    }

    /// The variational derivative of the energy by each real field, once the energy is known.
    pub fn variations(&self) -> Vec<Term<'_>> {
        let ids = self.variations.borrow();
        ids.iter().map(|id| self.algebra.graph.term(*id)).collect()
    }

    /// The value of one of the formulas of `equation`. It may hold the wave vector.
    pub fn evaluate_part(
        &self,
        equation: &FieldEquation<'_>,
        root: &NamedFormula<'_>,
        root_context: Context,
    ) -> Result<Expression<'_>, FieldError> {
        let mut waiting = Vec::<Key>::new();
        loop {
            let (formula, context) = match waiting.last() {
                None => (root, root_context),
                Some(&Key::Definition(index, context)) => (&equation.definitions[index], context),
                Some(&Key::Initial(index)) => (&equation.initial[index], Context::Initial),
                Some(Key::Energy) => (equation.energy.as_ref().unwrap_or(root), Context::Equation),
            };
            self.context.set(context);
            let value = (formula.closure)(&FieldPlace::new(self));
            let fault = self.fault.take();
            self.check_size(formula)?;
            if let Some(key) = self.missing.take() {
                if waiting.contains(&key) {
                    return Err(formula.fault("it depends on itself, perhaps through others"));
                }
                waiting.push(key);
                continue;
            }
            fault.map_or(Ok(()), |cause| Err(formula.fault(cause)))?;
            let Some(key) = waiting.pop() else {
                return Ok(value);
            };
            if key == Key::Energy {
                self.check_wave_vector(formula, value)?;
                let variations = self.algebra.variations(self.algebra.as_density(value.re));
                self.variations
                    .replace(variations.into_iter().map(Symbolic::id).collect());
            }
            self.values
                .borrow_mut()
                .insert(key, [value.re.id(), value.im.id()]);
        }
    }

    /// The same for a formula that must be a function of the point.
    pub fn evaluate(
        &self,
        equation: &FieldEquation<'_>,
        formula: &NamedFormula<'_>,
        context: Context,
    ) -> Result<Expression<'_>, FieldError> {
        let value = self.evaluate_part(equation, formula, context)?;
        self.check_wave_vector(formula, value).map(|()| value)
    }

    fn check_wave_vector(
        &self,
        formula: &NamedFormula<'_>,
        value: Expression<'_>,
    ) -> Result<(), FieldError> {
        match has_wave_vector(value) {
            true => Err(formula.fault(WAVE_VECTOR_MISPLACED)),
            false => Ok(()),
        }
    }

    pub fn check_size(&self, formula: &NamedFormula<'_>) -> Result<(), FieldError> {
        if !self.algebra.is_too_large() {
            return Ok(());
        }
        Err(formula.fault(format!(
            "the equation is too large: with all that is derived from them, its formulas may have \
             {MAX_OPERATIONS} operations, of which {MAX_MULTIPLIED} may be derivatives, shifts or integrals"
        )))
    }
}

pub(super) const WAVE_VECTOR_MISPLACED: &str =
    "`k`, `kx`, `ky` and `kz` may stand only in the first argument of `fourier`";

pub(super) fn is_wave_vector(table: Table) -> bool {
    matches!(table, Table::WaveVector(_) | Table::WaveNumber)
}

pub(super) fn has_wave_vector(value: Expression<'_>) -> bool {
    let inputs = value.re.inputs().chain(value.im.inputs());
    inputs.filter_map(Table::of).any(is_wave_vector)
}
