//! The times at which a part that depends on the time alone changes its branch.

use super::bounds::Bounds;
use super::{Cells, Dependence, MAX_RESULTS, Part};
use crate::interval::Interval;
use crate::node::Id;
use hamkrylov_core::internal::Timeline;
use std::collections::{BTreeSet, HashMap};

/// Breakpoints within this relative distance are one, since `sign` takes two steps through zero.
const COINCIDENT: f64 = 4.0 * f64::EPSILON;

enum Finding {
    Smooth,
    /// The first time of a new branch.
    Breakpoint(f64),
    Undecided,
}

struct Search<'a> {
    bounds: Bounds<'a>,
    /// For each part whose branch has been sampled, the parts that it is made of, in order.
    ingredients: HashMap<usize, BTreeSet<usize>>,
    values: Vec<f64>,
}

pub(super) fn find(parts: &[Part], span: [f64; 2], timeline: &mut Timeline) {
    let mut search = Search {
        bounds: Bounds::new(parts),
        ingredients: HashMap::new(),
        values: vec![0.0; parts.len()],
    };
    let (mut cells, found) = (Cells::new(span), &mut timeline.breakpoints);
    while let Some(cell) = cells.pending.pop() {
        if search.bounds.is_exhausted() || found.len() >= MAX_RESULTS {
            timeline.is_incomplete = true;
            break;
        }
        match search.inspect(cell) {
            Finding::Smooth => {}
            Finding::Undecided => cells.push(cell.halves()),
            Finding::Breakpoint(time) => {
                found.extend(cells.span.contains(time).then_some(time));
                cells.push([
                    Interval::between(cell.low, time.next_down()),
                    Interval::between(time, cell.high),
                ]);
            }
        }
    }
    found.sort_by(f64::total_cmp);
    found.dedup_by(|later, earlier| {
        *later - *earlier <= COINCIDENT * earlier.abs() + f64::MIN_POSITIVE
    });
}

impl Search<'_> {
    /// The parts come in order, so the arguments of the first that may switch are continuous.
    fn inspect(&mut self, cell: Interval) -> Finding {
        self.bounds.evaluate(cell);
        let is_indivisible = cell.low.next_up() >= cell.high;
        for (index, part) in self.bounds.parts.iter().enumerate() {
            let crossed = self.bounds.branches_crossed(index);
            let is_in_use = self.bounds.of_parts[index].is_in_use();
            if crossed == 0.0 || !is_in_use || part.dependence != Dependence::TimeAlone {
                continue;
            }
            let slope = self.bounds.switch(index, |bound| bound.slope);
            if !is_indivisible && (crossed > 1.0 || slope.has_both_signs()) {
                return Finding::Undecided;
            }
            if let Some(time) = self.bisect(index, cell) {
                return Finding::Breakpoint(time);
            }
        }
        Finding::Smooth
    }

    /// Where a part changes its branch, if it has different ones at the ends of a cell.
    fn bisect(&mut self, index: usize, Interval { mut low, mut high }: Interval) -> Option<f64> {
        let (parts, values) = (self.bounds.parts, &mut self.values);
        let ingredients =
            (self.ingredients.entry(index)).or_insert_with(|| ingredients(parts, index));
        let mut branch = |time: f64| {
            for &ingredient in ingredients.iter() {
                values[ingredient] = match parts[ingredient].steady_range {
                    Some(constant) => constant.low,
                    None => parts[ingredient].node.value(|_| time, |id| values[id.0]),
                };
            }
            parts[index].node.piece(|id| values[id.0]).map(f64::to_bits)
        };
        let first = branch(low);
        if branch(high) == first {
            return None;
        }
        while low.next_up() < high {
            let middle = low.midpoint(high);
            match branch(middle) == first {
                true => low = middle,
                false => high = middle,
            }
        }
        Some(high + 0.0)
    }
}

fn ingredients(parts: &[Part], index: usize) -> BTreeSet<usize> {
    let (mut found, mut pending) = (BTreeSet::new(), parts[index].node.arguments().to_vec());
    while let Some(Id(next)) = pending.pop() {
        if found.insert(next) {
            pending.extend(parts[next].node.arguments());
        }
    }
    found
}
