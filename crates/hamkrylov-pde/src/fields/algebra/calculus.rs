//! Derivatives of formulas: along a direction, and variational ones.

use super::{Algebra, Operator, streams};
use hamkrylov_formula::{Input, Symbolic, Term};
use std::collections::{BTreeMap, HashMap};

impl Algebra<'_> {
    /// How fast some terms change if the given inputs change at these rates.
    pub fn tangents<'g>(
        &'g self,
        terms: &[Term<'g>],
        rates: impl IntoIterator<Item = (Input, Term<'g>)>,
    ) -> Vec<Term<'g>> {
        let mut rates = HashMap::from_iter(rates);
        let tangent = |term: Term<'g>, rates: &HashMap<Input, Term<'g>>| {
            let changing = term
                .inputs()
                .filter_map(|input| Some((input, *rates.get(&input)?)));
            changing.fold(self.zero(), |sum, (input, rate)| {
                match self.is_too_large() {
                    true => sum,
                    // A slope such as that of `|u|` has no value where the field vanishes.
                    false => sum + term.derivative(input).finite() * rate,
                }
            })
        };
        for stream in self.streams_within(terms) {
            if let Some((multiplier, argument)) = self.origin(stream) {
                let rate = self.multiply(multiplier, tangent(argument, &rates));
                rates.extend((!rate.is_zero()).then_some((Input::Stream(stream), rate)));
            }
        }
        terms.iter().map(|term| tangent(*term, &rates)).collect()
    }

    /// The Jacobian of some terms times the directions.
    pub fn linearisation<'g>(&'g self, terms: &[Term<'g>]) -> Vec<Term<'g>> {
        let direction = |field| (Input::Stream(field), self.stream(self.fields + field));
        self.tangents(terms, (0..self.fields).map(direction))
    }

    /// The variational derivative of the integral of `density` by each field.
    ///
    /// The chain rule runs from the outside in, and moves each multiplier to its adjoint.
    pub fn variations<'g>(&'g self, density: Term<'g>) -> Vec<Term<'g>> {
        let mut slopes = BTreeMap::new();
        let add_slopes = |slopes: &mut BTreeMap<usize, Term<'g>>, term: Term<'g>, factor| {
            for stream in streams(term).filter(|_| !self.is_too_large()) {
                let slope = slopes.entry(stream).or_insert(self.zero());
                *slope = *slope + factor * term.derivative(Input::Stream(stream));
            }
        };
        add_slopes(&mut slopes, density, self.graph.constant(1.0));
        let mut variations = vec![self.zero(); self.fields];
        while let Some((stream, slope)) = slopes.pop_last() {
            let Some((multiplier, argument)) = self.origin(stream) else {
                variations[stream] = slope;
                continue;
            };
            let make = || self.multiplier_at(multiplier).adjoint(self.domain.modes());
            let adjoint = self.multiplier(Operator::AdjointOf(multiplier), make);
            add_slopes(&mut slopes, argument, self.multiply(adjoint, slope));
        }
        variations
    }
}
