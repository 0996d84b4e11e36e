//! A formula as a sum of multipliers, each times a field or times a term that acts point by point.
//!
//! The multipliers of the fields are the constant linear part. Each term costs one transform.

use super::{Algebra, TIME, streams};
use crate::fields::space::{product, sum};
use hamkrylov_core::internal::Diagonal;
use hamkrylov_formula::{Expansion, Id, Input, Symbolic, Term, separate, summands};
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::fields) enum Source {
    /// A field or its direction, by its stream.
    Field(usize),
    Term(Id),
}

/// Each source stands once.
#[derive(Clone, Debug, Default)]
pub(in crate::fields) struct Decomposition(pub Vec<(Arc<Diagonal>, Source)>);

impl Decomposition {
    pub fn of_source(source: Source) -> Self {
        Self(vec![(Diagonal::ONE.into(), source)])
    }

    pub fn add(&mut self, factor: &Arc<Diagonal>, other: &Self, modes: usize) {
        for (multiplier, source) in &other.0 {
            let multiplier = product(factor, multiplier, modes);
            match self.0.iter_mut().find(|(_, own)| own == source) {
                Some((own, _)) => *own = sum(own, &multiplier, modes),
                None => self.0.push((multiplier, *source)),
            }
        }
        self.0.retain(|(multiplier, _)| !multiplier.is_zero());
    }

    /// The constant linear part, and the remainder.
    pub fn split(&self) -> [Self; 2] {
        let entries = self.0.iter().cloned();
        let parts = entries.partition(|(_, source)| matches!(source, Source::Field(_)));
        <[Vec<_>; 2]>::from(parts).map(Self)
    }

    pub fn times(&self, factor: &Arc<Diagonal>, modes: usize) -> Self {
        let mut result = Self::default();
        result.add(factor, self, modes);
        result
    }
}

fn number(value: f64) -> Arc<Diagonal> {
    Diagonal::Uniform(value.into()).into()
}

impl Algebra<'_> {
    pub fn decompose(&self, term: Term<'_>) -> Decomposition {
        if let Some(known) = self.decompositions.borrow().get(&term.id()) {
            return known.clone();
        }
        let (modes, mut whole, mut rest) =
            (self.domain.modes(), Decomposition::default(), self.zero());
        for (weight, summand) in summands(self.graph.term(term.id())) {
            let (linear, remainder) = self.extract_linear_part(summand);
            for (coefficient, stream) in linear {
                whole.add(
                    &number(weight * coefficient),
                    &self.decompose_stream(stream),
                    modes,
                );
            }
            rest = rest + weight * remainder;
        }
        if !rest.is_zero() {
            let rest = Decomposition::of_source(Source::Term(rest.id()));
            whole.add(&number(1.0), &rest, modes);
        }
        let whole = self.merge_equal_multipliers(whole);
        (self.decompositions.borrow_mut()).insert(term.id(), whole.clone());
        whole
    }

    pub fn decompose_stream(&self, stream: usize) -> Decomposition {
        let Some((multiplier, argument)) = self.origin(stream) else {
            return Decomposition::of_source(Source::Field(stream));
        };
        let multiplier = self.multiplier_at(multiplier).values;
        (self.decompose(argument)).times(&multiplier, self.domain.modes())
    }

    /// The reverse of [`decompose`](Self::decompose).
    pub fn compose(&self, decomposition: &Decomposition) -> Term<'_> {
        let parts = decomposition.0.iter();
        parts.fold(self.zero(), |sum, (multiplier, source)| {
            sum + self.multiply_by(multiplier, self.term_of(*source))
        })
    }

    pub fn term_of(&self, source: Source) -> Term<'_> {
        match source {
            Source::Field(stream) => self.stream(stream),
            Source::Term(id) => self.graph.term(id),
        }
    }

    /// Numbers times streams, and what is left of the term without them.
    fn extract_linear_part<'g>(&'g self, term: Term<'g>) -> (Vec<(f64, usize)>, Term<'g>) {
        let expansion = Expansion::of(term, 1);
        let (mut linear, mut rest) = (Vec::new(), expansion.power(0) + expansion.above(1));
        for stream in streams(expansion.power(1)) {
            let coefficient = expansion.power(1).derivative(Input::Stream(stream));
            let constant = self.constant_share(coefficient, stream);
            linear.extend((constant != 0.0).then_some((constant, stream)));
            rest = rest + (coefficient - constant) * self.stream(stream);
        }
        let rest = if linear.is_empty() { term } else { rest };
        (linear, rest)
    }

    /// The number to take out of a coefficient. One that varies and multiplies a derivative gives
    /// up the middle of its range, so that what is left is less stiff than what is taken.
    fn constant_share(&self, coefficient: Term<'_>, stream: usize) -> f64 {
        if let Some(constant) = coefficient.as_constant() {
            return constant;
        }
        let origin = self.origin(stream);
        let is_linear = |(_, argument)| self.decompose(argument).split()[1].0.is_empty();
        if !origin.is_some_and(is_linear) {
            return 0.0;
        }
        let [steady, _] = separate(coefficient, |input| input == TIME);
        if steady
            .inputs()
            .any(|input| !matches!(input, Input::Table(_)))
        {
            return 0.0;
        }
        let [least, greatest] = self.range(steady);
        let middle = 0.5 * (least + greatest);
        let has_one_sign = least * greatest >= 0.0 && middle.is_finite();
        if has_one_sign { middle } else { 0.0 }
    }

    /// Terms with the same multiplier share a transform.
    fn merge_equal_multipliers(&self, decomposition: Decomposition) -> Decomposition {
        let (modes, mut merged) = (self.domain.modes(), Vec::<(Arc<Diagonal>, Source)>::new());
        for (multiplier, source) in decomposition.0 {
            let is_partner = |(own, other): &&mut (Arc<Diagonal>, Source)| {
                matches!((source, *other), (Source::Term(_), Source::Term(_)))
                    && (0..modes).all(|mode| own.at(mode) == multiplier.at(mode))
            };
            match merged.iter_mut().find(is_partner) {
                Some((_, other)) => {
                    *other = Source::Term((self.term_of(*other) + self.term_of(source)).id());
                }
                None => merged.push((multiplier, source)),
            }
        }
        Decomposition(merged)
    }
}
