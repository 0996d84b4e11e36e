//! Finds the jumps, corners and pulses of formulas in the time, however brief they are.
//!
//! Samples can miss a pulse, but bounds in interval arithmetic cannot. `bounds.rs` bounds every part
//! of a formula on a cell of time. `breakpoints.rs` halves the cells in which a part may change its
//! branch. `windows.rs` halves those in which a part may change faster than samples show, by the
//! measure of `rates.rs`. Both start from the same cell whatever the span, and only skip what lies
//! outside it, so what they find does not depend on the span.

mod bounds;
mod breakpoints;
mod rates;
mod windows;

use crate::graph::{TABLE, Term, UNIFORM};
use crate::interval::Interval;
use crate::node::{Id, Input, Node};
use crate::{Formula, Graph};
use hamkrylov_core::internal::{TimeDependence, Timeline};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

/// The times that can be inspected end at ±2¹²⁸.
const HORIZON: f64 = 2.0 * (1_u128 << 127) as f64;
/// A search bounds at most so many parts, summed over its cells.
const MAX_WORK: usize = 1 << 24;
/// It finds at most so many breakpoints, or windows.
const MAX_RESULTS: usize = 1 << 18;

/// What a part depends on beside the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Dependence {
    TimeAlone,
    Position,
    Fields,
}

#[derive(Clone, Copy, Debug)]
struct Part {
    /// Its arguments are earlier parts. An input without a `steady_range` is the time.
    node: Node,
    /// The values of a part that ignores the time. Its own parts are left out.
    steady_range: Option<Interval>,
    dependence: Dependence,
    /// Whether its changes count in their own right, and not only through the parts that use it.
    is_result: bool,
}

/// The terms of a problem that depend on the time, which is their only uniform input.
#[derive(Debug, Default)]
pub struct TimeFormulas {
    parts: Vec<Part>,
    /// The last span and its timeline, since a search for a step asks for it again and again.
    last: Mutex<Option<([f64; 2], Arc<Timeline>)>>,
}

impl TimeFormulas {
    /// The real part of a formula whose one variable is the time.
    pub fn of(formula: &Formula) -> Self {
        let (graph, mut this) = (Graph::default(), Self::default());
        let term = formula.term(&[graph.input(Input::Uniform(0))]);
        this.add(term, |_| unreachable!("the formula has no table"));
        this
    }

    /// Adds a term. `range_on_grid` gives the least and the greatest value of a term of tables.
    pub fn add<'g>(&mut self, term: Term<'g>, mut range_on_grid: impl FnMut(Term<'g>) -> [f64; 2]) {
        let is_steady = |part: Term<'_>| part.kinds() & UNIFORM == 0;
        if is_steady(term) {
            return;
        }
        let mut places = HashMap::new();
        for part in term.graph.parts(&[term], is_steady) {
            let (node, steady_range) = match is_steady(part) {
                true => (
                    Node::Input(Input::Table(0)),
                    Some(steady_range(part, &mut range_on_grid)),
                ),
                false => (part.node().with_arguments(|id| places[&id]), None),
            };
            let dependence = match steady_range {
                _ if part.has_stream() => Dependence::Fields,
                Some(range) if range.width() > 0.0 => Dependence::Position,
                _ => (node.arguments().iter())
                    .map(|id| self.parts[id.0].dependence)
                    .fold(Dependence::TimeAlone, Dependence::max),
            };
            // The fields may take any values, so whatever they meet may matter.
            if dependence == Dependence::Fields {
                for id in node.arguments() {
                    let argument = &mut self.parts[id.0];
                    argument.is_result |= argument.dependence != Dependence::Fields;
                }
            }
            places.insert(part.id, Id(self.parts.len()));
            self.parts.push(Part {
                node,
                steady_range,
                dependence,
                is_result: part.id == term.id,
            });
        }
        self.last = Mutex::default();
    }

    /// Adds the terms of another.
    pub fn include(&mut self, other: &Self) {
        let offset = self.parts.len();
        self.parts.extend(other.parts.iter().map(|part| Part {
            node: part.node.with_arguments(|id| Id(offset + id.0)),
            ..*part
        }));
        self.last = Mutex::default();
    }

    /// The breakpoints of its timeline, at less cost.
    pub fn breakpoints(&self, span: [f64; 2]) -> Vec<f64> {
        let mut timeline = Timeline::default();
        breakpoints::find(&self.parts, span, &mut timeline);
        timeline.breakpoints
    }
}

impl TimeDependence for TimeFormulas {
    fn timeline(&self, span: [f64; 2]) -> Arc<Timeline> {
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|(known, _)| *known != span);
        let (_, timeline) = last.get_or_insert_with(|| {
            let mut timeline = Timeline::default();
            breakpoints::find(&self.parts, span, &mut timeline);
            windows::find(&self.parts, span, &mut timeline);
            (span, timeline.into())
        });
        timeline.clone()
    }
}

/// The range of a term that ignores the time. Where the fields leave it unbounded, a range of
/// about unit width stands in.
fn steady_range<'g>(
    term: Term<'g>,
    range_on_grid: &mut impl FnMut(Term<'g>) -> [f64; 2],
) -> Interval {
    let mut ranges = HashMap::new();
    for part in term.graph.parts(&[term], |part| !part.has_stream()) {
        let range = if part.kinds() == TABLE {
            let [low, high] = range_on_grid(part);
            Interval::between(low, high)
        } else {
            part.node().range(|id| ranges[&id])
        };
        ranges.insert(part.id, range);
    }
    let Interval { low, high } = ranges[&term.id];
    match (low.is_finite(), high.is_finite()) {
        (true, false) => Interval::between(low, low + low.abs().max(1.0)),
        (false, true) => Interval::between(high - high.abs().max(1.0), high),
        (false, false) => Interval::SIGNED_UNIT,
        (true, true) => Interval::between(low, high),
    }
}

/// The cells of time that a search has yet to visit. They come in the order of the run, so that a
/// search which reaches its limits has covered the start.
struct Cells {
    pending: Vec<Interval>,
    span: Interval,
    is_backward: bool,
}

impl Cells {
    fn new([from, to]: [f64; 2]) -> Self {
        let mut this = Self {
            pending: Vec::new(),
            span: Interval::between(from, to),
            is_backward: to < from,
        };
        this.push(Interval::between(-HORIZON, HORIZON).halves());
        this
    }

    fn push(&mut self, [earlier, later]: [Interval; 2]) {
        let last_first = match self.is_backward {
            true => [earlier, later],
            false => [later, earlier],
        };
        let in_span = last_first.into_iter().filter(|cell| cell.meets(self.span));
        self.pending.extend(in_span);
    }
}
