//! The initial state, and what its formulas hold between the points.

use super::terms::parts_of;
use crate::Boundary;
use crate::fields::algebra::{Algebra, Table};
use crate::fields::evaluation::{Engine, Plan};
use crate::fields::reading::Scope;
use crate::fields::space::Multiplier;
use crate::fields::system::Aliasing;
use crate::fields::{FieldEquation, FieldError};
use hamkrylov_core::Serial;
use hamkrylov_core::internal::norm;
use hamkrylov_formula::{Expression, Symbolic, Term};

pub(super) fn sample<'g>(
    equation: &FieldEquation<'_>,
    scope: &'g Scope<'g>,
    engine: &Engine,
    values: &[Expression<'g>],
) -> Result<(Vec<f64>, Aliasing), FieldError> {
    let (algebra, points) = (&scope.algebra, equation.grid.len());
    let parts =
        (scope.fields.iter().zip(values)).flat_map(|(field, value)| parts_of(field, *value));
    let parts = Vec::from_iter(parts.map(|part| algebra.as_field(part)));
    let evaluate = |terms: &[Term<'g>]| {
        let terms = Vec::from_iter(terms.iter().map(|term| algebra.decompose(*term)));
        let mut values = vec![0.0; terms.len() * points];
        (engine.lock()).write(
            &Plan::for_fields(algebra, &terms),
            &[equation.t_start],
            &mut values,
        );
        values
    };
    let mut state = evaluate(&parts);
    for (field, formula) in scope.fields.iter().zip(&equation.initial) {
        let values = &state[field.range.clone()];
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            return Err(formula.fault(format!(
                "the value at point {} is {}",
                at % points,
                values[at]
            )));
        }
    }
    let kept = Multiplier::dealiasing(algebra.domain).values;
    let parts_kept = Vec::from_iter(parts.iter().map(|part| algebra.multiply_by(&kept, *part)));
    if equation.is_dealiased {
        state = evaluate(&parts_kept);
    }
    let gaps = parts
        .iter()
        .zip(parts_kept)
        .map(|(part, kept)| gap_between_points(algebra, *part, kept));
    let error = norm(&Serial, &evaluate(&Vec::from_iter(gaps)));
    let aliasing = Aliasing {
        error: if error.is_finite() { error } else { 0.0 },
        state_norm: norm(&Serial, &state),
    };
    Ok((state, aliasing))
}

/// How far the waves of a field are from its formula, half a cell further along each periodic axis.
fn gap_between_points<'g>(
    algebra: &'g Algebra<'g>,
    formula: Term<'g>,
    field: Term<'g>,
) -> Term<'g> {
    let is_array = |input| matches!(Table::of(input), Some(Table::Array(_)));
    if algebra.depends_on(&[formula], is_array) {
        return algebra.zero();
    }
    let axes = algebra.domain.grid.axes();
    let is_periodic = |axis: usize| {
        axes.get(axis)
            .is_some_and(|axis| axis.boundary == Boundary::Periodic)
    };
    let cells = [0, 1, 2].map(|axis| 0.5 * f64::from(is_periodic(axis)));
    let moved = |input| match Table::of(input)? {
        Table::Coordinate(axis) => {
            Some(algebra.graph.input(input) + cells[axis] * axes[axis].spacing())
        }
        _ => None,
    };
    let between = algebra.rewrite(&[formula], |term| term.substitute(moved))[0];
    between - algebra.multiply_by(&Multiplier::shift(algebra.domain, cells).values, field)
}
