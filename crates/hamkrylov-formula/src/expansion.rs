//! Takes a term apart into summands: by their degree in the fields, or by what they depend on.

use crate::graph::Term;
use crate::node::{Id, Input, Node, Operation};
use crate::symbolic::Symbolic;
use std::collections::{BTreeMap, HashMap};

/// Monomials of a higher degree count as part of the rest.
const MAX_DEGREE: usize = 16;

/// A term as a polynomial in the [`Input::Stream`]s, plus a rest.
#[derive(Clone, Debug)]
pub struct Expansion<'g> {
    /// The summands of degree 0, 1, and so on.
    powers: Vec<Term<'g>>,
    /// The summands that are no monomials.
    pub rest: Term<'g>,
    /// Whether a product of sums was multiplied out. The summands may then cancel where the term
    /// as it was written does not.
    pub may_cancel: bool,
}

impl<'g> Expansion<'g> {
    /// Multiplies out the products of sums up to the degree `lowest`, and no others: `(q - 10)^4`
    /// has no use for its large quadratic part.
    pub fn of(term: Term<'g>, lowest: usize) -> Self {
        let mut known = HashMap::<Id, Self>::new();
        for part in term.graph.parts(&[term], |part| !part.has_stream()) {
            let expansion = match part.node() {
                _ if !part.has_stream() => Some(Self::monomial(0, part)),
                Node::Input(_) => Some(Self::monomial(1, part)),
                Node::Binary(operation, [a, b]) => known[&a].combine(operation, &known[&b], lowest),
                _ => None,
            };
            let whole = || Self {
                rest: part,
                ..Self::monomial(0, term.graph.constant(0.0))
            };
            known.insert(part.id, expansion.unwrap_or_else(whole));
        }
        known[&term.id].clone()
    }

    fn monomial(degree: usize, term: Term<'g>) -> Self {
        let zero = term.graph.constant(0.0);
        let mut powers = vec![zero; degree];
        powers.push(term);
        Self {
            powers,
            rest: zero,
            may_cancel: false,
        }
    }

    /// The summands of one degree.
    pub fn power(&self, degree: usize) -> Term<'g> {
        let zero = self.rest.graph.constant(0.0);
        self.powers.get(degree).copied().unwrap_or(zero)
    }

    /// The highest degree of its polynomial.
    pub fn degree(&self) -> usize {
        let last = self.powers.iter().rposition(|power| !power.is_zero());
        last.unwrap_or(0)
    }

    /// The summands above a degree, and the rest.
    pub fn above(&self, degree: usize) -> Term<'g> {
        let higher = self.powers.iter().skip(degree + 1);
        higher.fold(self.rest, |sum, power| sum + *power)
    }

    fn is_homogeneous(&self) -> bool {
        let lower = &self.powers[..self.degree()];
        self.rest.is_zero() && lower.iter().all(|power| power.is_zero())
    }

    /// `None` if the result is to stay whole.
    fn combine(&self, operation: Operation, other: &Self, lowest: usize) -> Option<Self> {
        let by_parts = |right: &dyn Fn(usize) -> Term<'g>, right_rest| Self {
            powers: (0..=self.degree().max(other.degree()))
                .map(|degree| self.power(degree).combine(operation, right(degree)))
                .collect(),
            rest: self.rest.combine(operation, right_rest),
            may_cancel: self.may_cancel || other.may_cancel,
        };
        match operation {
            Operation::Add | Operation::Subtract => {
                Some(by_parts(&|degree| other.power(degree), other.rest))
            }
            Operation::Divide if other.is_homogeneous() && other.degree() == 0 => {
                Some(by_parts(&|_| other.power(0), other.power(0)))
            }
            Operation::Multiply => self.times(other, lowest),
            _ => None,
        }
    }

    fn times(&self, other: &Self, lowest: usize) -> Option<Self> {
        let degree = self.degree() + other.degree();
        let are_polynomials = self.rest.is_zero() && other.rest.is_zero();
        let (rest, are_sums) = match (self.is_homogeneous(), other.is_homogeneous()) {
            (true, _) => (self.power(self.degree()) * other.rest, false),
            (_, true) => (other.power(other.degree()) * self.rest, false),
            _ if are_polynomials && degree <= lowest => (self.rest, true),
            _ => return None,
        };
        let mut product = Self {
            powers: vec![rest.graph.constant(0.0); degree.min(MAX_DEGREE) + 1],
            rest,
            may_cancel: are_sums || self.may_cancel || other.may_cancel,
        };
        for (i, &a) in self.powers.iter().enumerate() {
            for (j, &b) in other.powers.iter().enumerate() {
                let sum = product.powers.get_mut(i + j).unwrap_or(&mut product.rest);
                *sum = *sum + a * b;
            }
        }
        Some(product)
    }
}

/// `[a, b]` with `term = a + b`, where `a` holds the summands that have no input which `varies`.
pub fn separate<'g>(term: Term<'g>, varies: impl Fn(Input) -> bool) -> [Term<'g>; 2] {
    let zero = term.graph.constant(0.0);
    let mut known = HashMap::<Id, [Term<'g>; 2]>::new();
    for part in term.graph.parts(&[term], |_| false) {
        let is_fixed = |id: &Id| known[id][1].is_zero();
        let summands = match part.node() {
            Node::Input(input) if varies(input) => [zero, part],
            node if node.arguments().iter().all(is_fixed) => [part, zero],
            Node::Binary(operation @ (Operation::Add | Operation::Subtract), [a, b]) => {
                [0, 1].map(|k| known[&a][k].combine(operation, known[&b][k]))
            }
            Node::Binary(operation @ (Operation::Multiply | Operation::Divide), [a, b])
                if is_fixed(&b) =>
            {
                known[&a].map(|summand| summand.combine(operation, known[&b][0]))
            }
            Node::Binary(Operation::Multiply, [a, b]) if is_fixed(&a) => {
                known[&b].map(|summand| known[&a][0] * summand)
            }
            _ => [zero, part],
        };
        known.insert(part.id, summands);
    }
    known[&term.id]
}

/// Weights and terms whose weighted sum is `term`. None is a sum, or a number times something.
pub fn summands(term: Term<'_>) -> Vec<(f64, Term<'_>)> {
    let (graph, mut found) = (term.graph, Vec::new());
    // A part comes after its arguments, so it has its whole weight once it is the last.
    let mut weights = BTreeMap::from([(term.id, 1.0)]);
    while let Some((id, weight)) = weights.pop_last() {
        let mut add = |id: Id, factor: f64| *weights.entry(id).or_default() += factor * weight;
        let number = |id: Id| graph.term(id).as_constant();
        match graph.term(id).node() {
            _ if weight == 0.0 || number(id) == Some(0.0) => {}
            Node::Binary(operation @ (Operation::Add | Operation::Subtract), [a, b]) => {
                add(a, 1.0);
                add(b, operation.apply(0.0, 1.0));
            }
            Node::Binary(Operation::Multiply, [a, b]) if number(a).is_some() => {
                add(b, number(a).unwrap_or(f64::NAN));
            }
            _ => found.push((weight, graph.term(id))),
        }
    }
    found.reverse();
    found
}

/// `term/factor` without a division, if each summand of `term` has that factor.
pub fn exact_quotient<'g>(term: Term<'g>, factor: Term<'g>) -> Option<Term<'g>> {
    let graph = term.graph;
    let mut quotients = HashMap::from([(factor.id, graph.constant(1.0))]);
    for part in graph.parts(&[term], |part| part.id == factor.id) {
        let of = |id: Id| quotients.get(&id).copied();
        let quotient = match part.node() {
            Node::Binary(operation @ (Operation::Add | Operation::Subtract), [a, b]) => {
                of(a).zip(of(b)).map(|(a, b)| a.combine(operation, b))
            }
            Node::Binary(Operation::Multiply, [a, b]) => {
                (of(a).map(|a| a * graph.term(b))).or_else(|| of(b).map(|b| graph.term(a) * b))
            }
            Node::Binary(Operation::Divide, [a, b]) => of(a).map(|a| a / graph.term(b)),
            _ => None,
        };
        quotients.extend(quotient.map(|quotient| (part.id, quotient)));
    }
    quotients.get(&term.id).copied()
}
