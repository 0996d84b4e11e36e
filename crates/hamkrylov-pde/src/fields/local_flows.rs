//! Stages that share their passes over the memory, where the kicks act point by point.
//!
//! The flows in `crate::flows` take pairs of real fields with one even symbol: the two parts of a
//! wave function, or a field and its velocity. They are about three times as fast as general plans.

use super::algebra::{Algebra, Table, streams};
use super::linear::Symbols;
use super::space::Domain;
use crate::flows::{ComplexKicks, ComplexSplitting, RealKicks, RealSplitting};
use crate::linear_part::{
    FieldKind, LinearPart, LocalTerms, Principal, SpatialOperator, Symbol, Walls,
};
use crate::space::transform::MAX_FIELDS;
use crate::terms::kernel::{COORDINATES, Compiler, Variable};
use crate::terms::{FormulaForce, FormulaPhase};
use hamkrylov_core::Complex64;
use hamkrylov_core::internal::{Column, Diagonal, Splittable, Stage, StageFlows, mix};
use hamkrylov_formula::{Input, Symbolic, Term};
use std::collections::HashMap;
use std::f64::consts::TAU;
use std::sync::Arc;

pub(super) struct LocalFlows {
    parts: Box<dyn Splittable + Send + Sync>,
    /// The real fields in the order that `parts` wants: the first of each pair, and then the second.
    order: Vec<usize>,
}

impl LocalFlows {
    /// `kicks` has the frequency of each real field if the `kind` is complex, and otherwise its force.
    pub fn find<'g>(
        (algebra, symbols): (&'g Algebra<'g>, &Symbols),
        kind: FieldKind,
        kicks: &[Term<'g>],
    ) -> Option<Self> {
        let pairs = pairs(symbols, kind, kicks)?;
        let symbol = common_symbol(symbols, kind, &pairs)?;
        let operator = SpatialOperator::Dispersion(dispersion(algebra.domain, symbol)?);
        let grid = &algebra.domain.grid;
        let fields = (kind, pairs.len());
        let principal = Principal::new(grid, fields, (operator, 1.0), Walls::default());
        let linear = LinearPart::new(principal, LocalTerms::default());

        let kicks = Vec::from_iter(pairs.iter().map(|[_, second]| kicks[*second]));
        let (kicks, arrays) = in_variables_of_pairs(algebra, kind, &pairs, &kicks)?;
        let compiler = &mut Compiler::new(&algebra.graph, grid, arrays);
        let parts: Box<dyn Splittable + Send + Sync> = match kind {
            FieldKind::Real => {
                let force = Box::new(FormulaForce::new(compiler, &kicks));
                let kicks = RealKicks::new(Some(force), None, grid.len());
                Box::new(RealSplitting::new(linear, kicks))
            }
            FieldKind::Complex => {
                let phase = Box::new(FormulaPhase::new(compiler, &kicks));
                let kicks = ComplexKicks::new(phase, None);
                Box::new(ComplexSplitting::new(&linear, kicks))
            }
        };
        let members = |member: usize| pairs.iter().map(move |pair| pair[member]);
        let order = members(0).chain(members(1)).collect();
        Some(Self { parts, order })
    }

    pub fn stages(&self) -> Option<Box<dyn StageFlows>> {
        let stages = self.parts.transform_flows()?;
        if self.order.is_sorted() {
            return Some(stages);
        }
        Some(Box::new(Reordered {
            stages,
            order: self.order.clone(),
            start: Column::default(),
            end: Column::default(),
        }))
    }
}

/// The real and the imaginary part of each field, or each field with its velocity.
fn pairs(symbols: &Symbols, kind: FieldKind, kicks: &[Term<'_>]) -> Option<Vec<[usize; 2]>> {
    let partner = |field: usize| match symbols.rows[field][..] {
        [(_, partner)] => Some(partner),
        _ => None,
    };
    let is_first = |field: &usize| match kind {
        FieldKind::Complex => field.is_multiple_of(2) && partner(*field) == Some(field + 1),
        FieldKind::Real => {
            let is_drift = |(symbol, _): &(Arc<Diagonal>, _)| symbol.as_real_number() == Some(1.0);
            kicks[*field].is_zero() && symbols.rows[*field].iter().all(is_drift)
        }
    };
    let pair = |first: usize| {
        let second = partner(first).filter(|second| !is_first(second))?;
        (partner(second) == Some(first)).then_some([first, second])
    };
    let pairs: Option<Vec<_>> = (0..kicks.len()).filter(is_first).map(pair).collect();
    pairs.filter(|pairs| 2 * pairs.len() == kicks.len() && pairs.len() <= MAX_FIELDS)
}

/// The multiplier of the first field of each pair in the rate of the second, if all have the same.
fn common_symbol<'a>(
    symbols: &'a Symbols,
    kind: FieldKind,
    pairs: &[[usize; 2]],
) -> Option<&'a Diagonal> {
    let of_row = |field: usize| &*symbols.rows[field][0].0;
    let common = of_row(pairs[0][1]);
    let is_multiple = |field: usize, factor: f64| {
        (0..symbols.modes).all(|mode| of_row(field).at(mode) == factor * common.at(mode))
    };
    let suits = |&[first, second]: &[usize; 2]| {
        is_multiple(second, 1.0) && (kind == FieldKind::Real || is_multiple(first, -1.0))
    };
    pairs.iter().all(suits).then_some(common)
}

/// Minus a symbol as a function of the wave vector, if it is real and even along each axis.
fn dispersion(domain: &Domain, symbol: &Diagonal) -> Option<Symbol> {
    let points = [0, 1, 2].map(|axis| domain.points_along(axis));
    let index_of = move |angles: [f64; 3]| {
        (0..3).fold(0, |index, axis| {
            let frequency = (angles[axis].abs() * points[axis] as f64 / TAU).round() as usize;
            let highest = points[axis] / 2;
            index * (highest + 1) + frequency.min(highest)
        })
    };
    let mut table = vec![f64::NAN; points.iter().map(|points| points / 2 + 1).product()];
    for mode in 0..domain.modes() {
        let Complex64 { re, im } = -symbol.at(mode);
        let angles = domain.angles.each_ref().map(|angles| angles[mode]);
        let earlier = std::mem::replace(&mut table[index_of(angles)], re);
        (im == 0.0 && (earlier.is_nan() || earlier == re)).then_some(())?;
    }
    let axes = domain.grid.axes();
    let spacings = [0, 1, 2].map(|k| axes.get(k).map_or(0.0, |axis| axis.spacing()));
    Some(Arc::new(move |k: [f64; 3]| {
        table[index_of([0, 1, 2].map(|axis| k[axis] * spacings[axis]))]
    }))
}

/// Some terms as a [`Compiler`] reads them, with its arrays. `None` if they hold a multiplier.
fn in_variables_of_pairs<'g>(
    algebra: &'g Algebra<'g>,
    kind: FieldKind,
    pairs: &[[usize; 2]],
    terms: &[Term<'g>],
) -> Option<(Vec<Term<'g>>, Vec<Vec<f64>>)> {
    let mut all_streams = terms.iter().flat_map(|term| streams(*term));
    (all_streams.all(|stream| stream < algebra.fields)).then_some(())?;
    let (graph, mut replacements, mut arrays) = (&algebra.graph, HashMap::new(), Vec::new());
    for (component, &[first, second]) in pairs.iter().enumerate() {
        // A frequency ignores the phase, and a force the velocity.
        let value = match kind {
            FieldKind::Complex => Variable::Density.term(graph, component).sqrt(),
            FieldKind::Real => Variable::Q.term(graph, component),
        };
        replacements.insert(Input::Stream(first), value);
        replacements.insert(Input::Stream(second), algebra.zero());
    }
    for input in terms.iter().flat_map(|term| term.inputs()) {
        let Some(table) = Table::of(input) else {
            continue;
        };
        replacements.entry(input).or_insert_with(|| {
            if matches!(table, Table::Side(_) | Table::SlopeSign(_)) {
                return graph.constant(1.0);
            }
            let mut array = vec![0.0; algebra.domain.grid.len()];
            (algebra.domain).store(&algebra.sample(algebra.table(table)), &mut array);
            arrays.push(array);
            graph.input(Input::Table(COORDINATES + arrays.len() - 1))
        });
    }
    let replaced = |term: &Term<'g>| term.substitute(|input| replacements.get(&input).copied());
    Some((terms.iter().map(replaced).collect(), arrays))
}

/// Stages that want the real fields in another order than that of the state.
struct Reordered {
    stages: Box<dyn StageFlows>,
    order: Vec<usize>,
    start: Column,
    end: Column,
}

impl StageFlows for Reordered {
    fn tabulate(&mut self, stages: &[Stage]) {
        self.stages.tabulate(stages);
    }

    fn apply(&mut self, stages: &[Stage], index: usize, t: f64, start: &[f64], end: &mut [f64]) {
        let points = start.len() / self.order.len();
        let range = |field: usize| field * points..(field + 1) * points;
        let (own_start, own_end) = (self.start.fit(start.len()), self.end.fit(end.len()));
        if index == 0 {
            for (own, field) in own_start.chunks_mut(points).zip(&self.order) {
                mix(own, 0.0, [(1.0, &start[range(*field)])]);
            }
        }
        self.stages.apply(stages, index, t, own_start, own_end);
        if index + 1 == stages.len() {
            for (own, field) in own_end.chunks(points).zip(&self.order) {
                mix(&mut end[range(*field)], 0.0, [(1.0, own)]);
            }
        }
    }
}
