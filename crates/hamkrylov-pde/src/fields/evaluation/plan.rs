//! The order in which some formulas are evaluated, with each transform taken once.
//!
//! A *slot* is an index into the workspace's values at the places, or into its modes. The fields
//! and their directions have the first slots of both.

use super::kernel::Kernel;
use crate::fields::algebra::{Algebra, Decomposition, Source, Table, streams};
use hamkrylov_core::internal::Diagonal;
use hamkrylov_formula::{Id, Input, Symbolic, Term};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

/// A sum of multipliers, each times the modes in a slot.
pub(in crate::fields) type Combination = Vec<(Arc<Diagonal>, usize)>;

/// What can be done once the levels before it are.
#[derive(Default)]
pub(super) struct Level {
    /// Each is transformed to the places of its slot.
    pub inverses: Vec<(Combination, usize)>,
    /// Then the results of this are transformed to the modes of these slots.
    pub forwards: Option<(Kernel, Vec<usize>)>,
}

#[derive(Default)]
pub(in crate::fields) struct Plan {
    /// The fields and directions that are needed at the places, and as modes.
    pub(super) given_places: BTreeSet<usize>,
    pub(super) given_modes: BTreeSet<usize>,
    pub(super) place_slots: usize,
    pub(super) mode_slots: usize,
    pub(super) levels: Vec<Level>,
    /// The results, if they are wanted at the places or as an integral,
    pub(super) last_kernel: Option<Kernel>,
    /// and if they are wanted as modes.
    pub outputs: Vec<Combination>,
}

impl Plan {
    pub fn for_modes(algebra: &Algebra<'_>, outputs: &[Decomposition]) -> Self {
        let mut planner = Planner::new(algebra);
        let outputs = outputs.iter().map(|output| planner.combination(output).0);
        planner.plan.outputs = outputs.collect();
        planner.finish(&[])
    }

    pub fn for_fields(algebra: &Algebra<'_>, outputs: &[Decomposition]) -> Self {
        let mut planner = Planner::new(algebra);
        let terms = Vec::from_iter(outputs.iter().map(|output| {
            // A number times a term needs no transform.
            let (mut local, mut spectral) = (algebra.zero(), Decomposition::default());
            for (multiplier, source) in &output.0 {
                match multiplier.as_real_number() {
                    Some(number) => local = local + number * algebra.term_of(*source),
                    None => spectral.0.push((multiplier.clone(), *source)),
                }
            }
            let (local, _) = planner.in_slots(local);
            match spectral.0.is_empty() {
                true => local,
                false => local + algebra.stream(planner.inverse(&spectral).0),
            }
        }));
        planner.finish(&terms)
    }

    pub fn for_integral(algebra: &Algebra<'_>, density: Term<'_>) -> Self {
        let mut planner = Planner::new(algebra);
        let (density, _) = planner.in_slots(algebra.graph.term(density.id()));
        let is_counted = algebra.table(Table::FirstPlace);
        planner.finish(&[is_counted.if_positive(density, algebra.zero())])
    }
}

struct Planner<'g> {
    algebra: &'g Algebra<'g>,
    plan: Plan,
    /// For each level, the terms to transform with their slots.
    forwards: Vec<Vec<(Term<'g>, usize)>>,
    /// The slot of each stream and of each term's modes, and the level from which it is filled.
    streams: HashMap<usize, (usize, usize)>,
    terms: HashMap<Id, (usize, usize)>,
}

impl<'g> Planner<'g> {
    fn new(algebra: &'g Algebra<'g>) -> Self {
        Self {
            algebra,
            plan: Plan {
                place_slots: algebra.given_streams(),
                mode_slots: algebra.given_streams(),
                ..Plan::default()
            },
            forwards: Vec::new(),
            streams: HashMap::new(),
            terms: HashMap::new(),
        }
    }

    fn reach_level(&mut self, level: usize) {
        let levels = self.forwards.len().max(level + 1);
        self.forwards.resize_with(levels, Vec::new);
        self.plan.levels.resize_with(levels, Level::default);
    }

    /// The term with slots in place of its streams, and the first level that has them all.
    fn in_slots(&mut self, term: Term<'g>) -> (Term<'g>, usize) {
        let mut level = 0;
        for stream in streams(term) {
            if stream < self.algebra.given_streams() {
                self.plan.given_places.insert(stream);
                continue;
            }
            if !self.streams.contains_key(&stream) {
                let planned = self.inverse(&self.algebra.decompose_stream(stream));
                self.streams.insert(stream, planned);
            }
            level = level.max(self.streams[&stream].1);
        }
        let slot = |input| match input {
            Input::Stream(stream) => Some(self.algebra.stream(self.streams.get(&stream)?.0)),
            _ => None,
        };
        (term.substitute(slot), level)
    }

    fn inverse(&mut self, decomposition: &Decomposition) -> (usize, usize) {
        let (combination, level) = self.combination(decomposition);
        let slot = self.plan.place_slots;
        self.plan.place_slots += 1;
        self.reach_level(level);
        self.plan.levels[level].inverses.push((combination, slot));
        (slot, level)
    }

    fn combination(&mut self, decomposition: &Decomposition) -> (Combination, usize) {
        let (mut combination, mut level) = (Vec::new(), 0);
        for (multiplier, source) in &decomposition.0 {
            let (slot, filled) = match *source {
                Source::Field(stream) => {
                    self.plan.given_modes.insert(stream);
                    (stream, 0)
                }
                Source::Term(id) => self.forward(id),
            };
            combination.push((multiplier.clone(), slot));
            level = level.max(filled);
        }
        (combination, level)
    }

    fn forward(&mut self, id: Id) -> (usize, usize) {
        if !self.terms.contains_key(&id) {
            let (term, level) = self.in_slots(self.algebra.graph.term(id));
            let slot = self.plan.mode_slots;
            self.plan.mode_slots += 1;
            self.reach_level(level);
            self.forwards[level].push((term, slot));
            self.terms.insert(id, (slot, level + 1));
        }
        self.terms[&id]
    }

    fn finish(mut self, last_terms: &[Term<'g>]) -> Plan {
        let compile =
            |terms: &[Term<'g>]| (!terms.is_empty()).then(|| Kernel::new(self.algebra, terms));
        for (level, forwards) in self.plan.levels.iter_mut().zip(&self.forwards) {
            let (terms, slots): (Vec<_>, _) = forwards.iter().copied().unzip();
            level.forwards = compile(&terms).map(|kernel| (kernel, slots));
        }
        self.plan.last_kernel = compile(last_terms);
        self.plan
    }
}
