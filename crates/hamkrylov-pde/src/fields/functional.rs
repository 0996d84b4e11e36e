//! The integral of a density, with its gradient.

use super::algebra::{Algebra, Decomposition, Source, TIME};
use super::evaluation::Plan;
use super::space::Multiplier;
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::Diagonal;
use hamkrylov_formula::{Input, Symbolic, Term};
use std::sync::Arc;

pub(super) struct Functional {
    pub value: Plan,
    pub gradient: Plan,
    /// For each real field: the multiplier of that field in its own part of the gradient.
    pub symbols: Vec<Arc<Diagonal>>,
}

impl Functional {
    /// The gradient keeps to the modes that the fields have.
    pub fn new(algebra: &Algebra<'_>, density: Term<'_>) -> Self {
        let kept = Multiplier::dealiasing(algebra.domain).values;
        let gradient = gradient_of(algebra, density).into_iter();
        let gradient =
            Vec::from_iter(gradient.map(|part| part.times(&kept, algebra.domain.modes())));
        let symbol = |(field, part): (usize, &Decomposition)| {
            let own = part
                .0
                .iter()
                .find(|(_, source)| *source == Source::Field(field));
            own.map_or(Diagonal::Uniform(Complex64::ZERO).into(), |(symbol, _)| {
                symbol.clone()
            })
        };
        Self {
            symbols: gradient.iter().enumerate().map(symbol).collect(),
            value: Plan::for_integral(algebra, density),
            gradient: Plan::for_fields(algebra, &gradient),
        }
    }
}

pub(super) fn gradient_of(algebra: &Algebra<'_>, density: Term<'_>) -> Vec<Decomposition> {
    let variations = algebra.variations(algebra.graph.term(density.id()));
    variations
        .into_iter()
        .map(|part| algebra.decompose(part))
        .collect()
}

/// What the time does to an energy that depends on it.
pub(super) struct Drive {
    /// `∂E/∂t`.
    pub power: Plan,
    /// The change of the terms that jump. Its uniform inputs are the time, and the times before and after.
    pub jump: Option<Plan>,
}

impl Drive {
    pub fn of<'g>(algebra: &'g Algebra<'g>, density: Term<'g>) -> Option<Self> {
        algebra.depends_on_time(&[density]).then_some(())?;
        let power = algebra.tangents(&[density], [(TIME, algebra.graph.constant(1.0))])[0];
        let [before, after] = [1, 2].map(|index| {
            let time = algebra.graph.input(Input::Uniform(index));
            algebra.rewrite(&[density], |term| term.switched(TIME, time))[0]
        });
        Some(Self {
            power: Plan::for_integral(algebra, power),
            jump: (before.id() != after.id()).then(|| Plan::for_integral(algebra, after - before)),
        })
    }
}
