//! Real formulas in some fields, with Fourier multipliers among their operations.
//!
//! A formula stays a term that acts point by point. Its streams are the real fields, a direction
//! for each in which a Jacobian is taken, and then the results of multipliers, each of an earlier term.

mod calculus;
mod decomposition;
mod tables;
mod walls;

pub(super) use decomposition::{Decomposition, Source};
pub(super) use tables::Table;

use super::space::{Domain, Multiplier, Parity};
use hamkrylov_core::internal::{Column, Diagonal};
use hamkrylov_formula::{
    Graph, Id, Input, MAX_OPERATIONS, Residue, Symbolic, Term, fingerprint, summands,
};
use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

pub(super) const TIME: Input = Input::Uniform(0);
/// The length of a kick, or a second time.
pub(super) const PARAMETER: Input = Input::Uniform(1);
/// The most results of multipliers, with those of the gradients and of the Jacobian.
pub(super) const MAX_MULTIPLIED: usize = 2000;

/// A multiplier by what it was made from, so that each is made once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    Derivative(usize),
    Laplacian,
    /// By the bits of the cells along each axis.
    Shift([u64; 3]),
    Integral,
    /// One of the two parts of a complex function of the wave vector.
    Function([Id; 2], usize),
    /// By the address of its values.
    Given(usize),
    AdjointOf(usize),
}

/// A multiplier times a term.
#[derive(Clone)]
struct Multiplied {
    multiplier: usize,
    argument: Id,
    /// For each mirror: its own parity, and that of the number of its derivatives.
    parities: Vec<[Parity; 2]>,
}

pub(super) struct Algebra<'d> {
    pub graph: Graph,
    pub domain: &'d Domain,
    /// The number of real fields.
    pub fields: usize,
    multipliers: RefCell<Vec<(Operator, Multiplier)>>,
    multiplied: RefCell<Vec<Multiplied>>,
    arrays: RefCell<Vec<Vec<f64>>>,
    tables: RefCell<HashMap<Id, Arc<Column>>>,
    decompositions: RefCell<HashMap<Id, Decomposition>>,
    has_overflowed: Cell<bool>,
}

impl<'d> Algebra<'d> {
    pub fn new(domain: &'d Domain, fields: usize) -> Self {
        Self {
            graph: Graph::default(),
            domain,
            fields,
            multipliers: RefCell::default(),
            multiplied: RefCell::default(),
            arrays: RefCell::default(),
            tables: RefCell::default(),
            decompositions: RefCell::default(),
            has_overflowed: Cell::new(false),
        }
    }

    /// Whether a limit has been passed. What is made from then on is wrong.
    pub fn is_too_large(&self) -> bool {
        self.has_overflowed.get() || self.graph.size() > MAX_OPERATIONS
    }

    pub fn stream(&self, index: usize) -> Term<'_> {
        self.graph.input(Input::Stream(index))
    }

    /// The streams of the fields and of their directions.
    pub fn given_streams(&self) -> usize {
        2 * self.fields
    }

    pub fn zero(&self) -> Term<'_> {
        self.graph.constant(0.0)
    }

    /// The index of a multiplier, which `make` is asked for if it is new.
    pub fn multiplier(&self, operator: Operator, make: impl FnOnce() -> Multiplier) -> usize {
        let known = (self.multipliers.borrow().iter()).position(|(own, _)| *own == operator);
        known.unwrap_or_else(|| {
            let multiplier = make();
            let mut multipliers = self.multipliers.borrow_mut();
            multipliers.push((operator, multiplier));
            multipliers.len() - 1
        })
    }

    pub fn multiplier_at(&self, index: usize) -> Multiplier {
        self.multipliers.borrow()[index].1.clone()
    }

    /// Whether any multiplier so far satisfies `test`.
    pub fn has_operator(&self, test: impl Fn(Operator) -> bool) -> bool {
        (self.multipliers.borrow().iter()).any(|(operator, _)| test(*operator))
    }

    /// The multiplier of this index times `term`, with the images of `term` as they are.
    pub fn multiply<'g>(&'g self, multiplier: usize, term: Term<'g>) -> Term<'g> {
        if let Some(number) = self.multiplier_at(multiplier).values.as_real_number() {
            return number * term;
        }
        if self.is_too_large() || vanishes(term) {
            return self.zero();
        }
        let (weight, term) = match summands(term)[..] {
            [only] => only,
            _ => (1.0, term),
        };
        let is_same = |own: &Multiplied| (own.multiplier, own.argument) == (multiplier, term.id());
        let known = self.multiplied.borrow().iter().position(is_same);
        let index = known.unwrap_or_else(|| {
            let parities = self.parities_of_product(multiplier, term);
            let mut multiplied = self.multiplied.borrow_mut();
            self.has_overflowed.set(multiplied.len() >= MAX_MULTIPLIED);
            multiplied.push(Multiplied {
                multiplier,
                argument: term.id(),
                parities,
            });
            multiplied.len() - 1
        });
        weight * self.stream(self.given_streams() + index)
    }

    /// The same for a multiplier that has been derived, and commutes with the mirrors.
    pub fn multiply_by<'g>(&'g self, values: &Arc<Diagonal>, term: Term<'g>) -> Term<'g> {
        let make = || Multiplier {
            values: values.clone(),
            parities: [Parity::Unknown; 3],
        };
        let operator = Operator::Given(Arc::as_ptr(values).addr());
        self.multiply(self.multiplier(operator, make), term)
    }

    /// The index of the multiplier that has made a stream, and its argument.
    fn origin(&self, stream: usize) -> Option<(usize, Term<'_>)> {
        let own = &self.multiplied.borrow()[stream.checked_sub(self.given_streams())?];
        Some((own.multiplier, self.graph.term(own.argument)))
    }

    /// All streams that some terms depend on, rising, so that each comes after those of its argument.
    pub fn streams_within(&self, terms: &[Term<'_>]) -> BTreeSet<usize> {
        let mut pending = Vec::from_iter(terms.iter().flat_map(|term| streams(*term)));
        let mut found = BTreeSet::new();
        while let Some(stream) = pending.pop() {
            if found.insert(stream) {
                let argument = self.origin(stream).map(|(_, argument)| argument);
                pending.extend(argument.into_iter().flat_map(streams));
            }
        }
        found
    }

    /// Some terms, and the arguments of all multipliers within them.
    pub fn with_arguments<'g>(&'g self, terms: &[Term<'g>]) -> Vec<Term<'g>> {
        let origins = (self.streams_within(terms).into_iter()).filter_map(|s| self.origin(s));
        let arguments = origins.map(|(_, argument)| argument);
        arguments.chain(terms.iter().copied()).collect()
    }

    /// Whether some terms depend on an input that satisfies `test`, also through a multiplier.
    pub fn depends_on(&self, terms: &[Term<'_>], test: impl Fn(Input) -> bool) -> bool {
        let terms = Vec::from_iter(terms.iter().map(|term| self.graph.term(term.id())));
        let parts = self.with_arguments(&terms);
        parts.into_iter().flat_map(Symbolic::inputs).any(test)
    }

    pub fn depends_on_fields(&self, terms: &[Term<'_>]) -> bool {
        self.depends_on(
            terms,
            |input| matches!(input, Input::Stream(s) if s < self.fields),
        )
    }

    pub fn depends_on_time(&self, terms: &[Term<'_>]) -> bool {
        self.depends_on(terms, |input| input == TIME)
    }

    /// Applies `change` to some terms, and to the arguments of all multipliers within them.
    pub fn rewrite<'g>(
        &'g self,
        terms: &[Term<'g>],
        change: impl Fn(Term<'g>) -> Term<'g>,
    ) -> Vec<Term<'g>> {
        let mut rewritten = HashMap::new();
        let apply = |term: Term<'g>, rewritten: &HashMap<Input, Term<'g>>| {
            change(term).substitute(|input| rewritten.get(&input).copied())
        };
        for stream in self.streams_within(terms) {
            if let Some((multiplier, argument)) = self.origin(stream) {
                let result = self.multiply(multiplier, apply(argument, &rewritten));
                rewritten.insert(Input::Stream(stream), result);
            }
        }
        terms.iter().map(|term| apply(*term, &rewritten)).collect()
    }

    /// The fingerprints of some terms where the fields have these. A multiplier counts as an
    /// arbitrary function.
    pub fn fingerprints(&self, terms: &[Term<'_>], fields: &[Residue]) -> Vec<Residue> {
        let mut values =
            HashMap::<Input, _>::from_iter((0..).map(Input::Stream).zip(fields.to_vec()));
        let of = |term: Term<'_>, values: &HashMap<Input, Residue>| {
            let value = |input| values.get(&input).copied();
            fingerprint(term, |input| {
                value(input).unwrap_or(Residue::arbitrary(input))
            })
        };
        for stream in self.streams_within(terms) {
            if let Some((multiplier, argument)) = self.origin(stream) {
                let value = Residue::arbitrary((multiplier, of(argument, &values)));
                values.insert(Input::Stream(stream), value);
            }
        }
        terms.iter().map(|term| of(*term, &values)).collect()
    }
}

/// The streams that a term uses directly.
pub(super) fn streams(term: Term<'_>) -> impl Iterator<Item = usize> {
    term.inputs().filter_map(|input| match input {
        Input::Stream(stream) => Some(stream),
        _ => None,
    })
}

/// Whether a term is zero for all values of its inputs.
pub(super) fn vanishes(term: Term<'_>) -> bool {
    term.is_zero() || fingerprint(term, Residue::arbitrary) == Residue::ZERO
}
