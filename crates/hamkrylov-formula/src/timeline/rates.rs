//! The rate of some formulas on a cell of time: the inverse of the time in which a part of them
//! can change by its own size. It is `ω` for `cos ωt`, and about `1/w` near a pulse of width `w`.
//!
//! Each part is judged by itself, so a weak pulse shows on a strong background. Sums and low powers
//! hide nothing from samples, and so have no rate but that of their arguments.

use super::bounds::{Bound, Bounds};
use super::{Dependence, Part};
use crate::interval::{Interval, times};
use crate::node::{Function, Id, Node, Operation};

/// From this exponent on, a power counts as a pulse around the maximum of its base.
const SHARP_EXPONENT: f64 = 8.0;
/// The rate of a front, in units of the inverse time that it needs to reach the edge of the grid.
const FRONT_RATE: f64 = 4.0;
/// A front counts as at least this share of the grid away from the edge.
const LEAST_FRONT_DEPTH: f64 = 1.0 / 1024.0;

pub(super) struct Rates<'a> {
    pub bounds: Bounds<'a>,
    /// The bounds at the middle of the cell, which show how a part varies over the grid.
    instant: Bounds<'a>,
    is_instant_current: bool,
    of_parts: Vec<f64>,
}

impl<'a> Rates<'a> {
    pub fn new(parts: &'a [Part]) -> Self {
        Self {
            bounds: Bounds::new(parts),
            instant: Bounds::new(parts),
            is_instant_current: false,
            of_parts: Vec::new(),
        }
    }

    /// A bound on the rate. It is infinite if the cell may hold a pole.
    pub fn on(&mut self, cell: Interval) -> f64 {
        self.bounds.evaluate(cell);
        self.is_instant_current = false;
        self.of_parts.clear();
        let mut greatest: f64 = 0.0;
        for (index, part) in self.bounds.parts.iter().enumerate() {
            let matters =
                part.steady_range.is_none() && self.bounds.of_parts[index].varies_noticeably();
            let rate = match matters {
                true => self.inherited(part.node).max(self.own(index, cell)),
                false => 0.0,
            };
            self.of_parts.push(rate);
            if part.is_result {
                greatest = greatest.max(rate);
            }
        }
        greatest
    }

    /// The rates of factors add in squares: the peaks of `cosⁿ t` have the width `1/√n`.
    fn inherited(&self, node: Node) -> f64 {
        let of = |id: &Id| self.of_parts[id.0];
        match &node {
            Node::Binary(Operation::Multiply, [a, b]) => of(a).hypot(of(b)),
            Node::Binary(Operation::Power, [a, b]) => {
                let exponent = self.bounds.of_parts[b.0].value;
                times(of(a), exponent.distance_from_zero().max(1.0).sqrt()).max(of(b))
            }
            _ => node.arguments().iter().map(of).fold(0.0, f64::max),
        }
    }

    fn own(&mut self, index: usize, cell: Interval) -> f64 {
        let part = self.bounds.parts[index];
        let smooth = smooth_rate(part.node, &self.bounds.of_parts);
        if part.dependence == Dependence::TimeAlone {
            return smooth;
        }
        let rate = match part.dependence {
            Dependence::Position => smooth.max(self.moving_switch(index, cell)),
            _ => smooth,
        };
        // A singularity that is always somewhere on the grid would allow no step at all. It shows
        // at any instant, which a pole in the time does not.
        let is_lasting =
            rate.is_infinite() && !cell.contains(0.0) && self.is_singular_at_instant(index, cell);
        match part.dependence {
            Dependence::Position if is_lasting => self.moving_pole(index, cell),
            _ if is_lasting => 0.0,
            _ => rate,
        }
    }

    fn is_singular_at_instant(&mut self, index: usize, cell: Interval) -> bool {
        let node = self.bounds.parts[index].node;
        let bounds = &self.instant(cell).of_parts;
        let is_singular = |id: &Id| bounds[id.0].speed().is_infinite();
        smooth_rate(node, bounds).is_infinite() || node.arguments().iter().any(is_singular)
    }

    fn instant(&mut self, cell: Interval) -> &Bounds<'a> {
        if !std::mem::replace(&mut self.is_instant_current, true) {
            self.instant.evaluate(Interval::point(cell.middle()));
        }
        &self.instant
    }

    /// A jump or a corner that reaches each point of the grid at another time.
    fn moving_switch(&mut self, index: usize, cell: Interval) -> f64 {
        use Function::{Ceil, Floor, Fract, Round, Trunc};
        if self.bounds.branches_crossed(index) == 0.0 {
            return 0.0;
        }
        let node = self.bounds.parts[index].node;
        let over_grid = self.instant(cell).switch(index, |bound| bound.value);
        let arguments = (node.arguments().iter()).map(|id| &self.bounds.of_parts[id.0]);
        let speed: f64 = arguments.clone().map(Bound::speed).sum();
        match node {
            Node::Unary(Floor | Ceil | Round | Trunc | Fract, _) => match over_grid.width() {
                0.0 => speed,
                spread => FRONT_RATE * speed / spread.min(1.0),
            },
            _ if !(self.bounds.switch(index, |bound| bound.value)).has_both_signs() => 0.0,
            Node::Unary(..) => front_rate(speed, over_grid),
            _ => {
                let magnitudes = arguments.clone().map(|bound| bound.value.magnitude());
                let level = magnitudes.fold(f64::INFINITY, f64::min);
                let speed = arguments.map(|bound| bound.speed_below(level)).sum();
                front_rate(speed, over_grid)
            }
        }
    }

    /// A zero of a divisor or of a base that moves through the grid.
    fn moving_pole(&mut self, index: usize, cell: Interval) -> f64 {
        let (Node::Binary(Operation::Divide, [_, id]) | Node::Binary(Operation::Power, [id, _])) =
            self.bounds.parts[index].node
        else {
            return 0.0;
        };
        let over_grid = self.instant(cell).of_parts[id.0].value;
        let rate = FRONT_RATE * self.bounds.of_parts[id.0].speed() / over_grid.width();
        if rate.is_finite() { rate } else { 0.0 }
    }
}

/// Of the zero of a quantity that has this speed, and this range over the grid.
fn front_rate(speed: f64, over_grid: Interval) -> f64 {
    let depth = over_grid.high.min(-over_grid.low);
    FRONT_RATE * speed / depth.max(LEAST_FRONT_DEPTH * over_grid.width())
}

/// The rate that an operation adds to those of its arguments.
fn smooth_rate(node: Node, bounds: &[Bound]) -> f64 {
    use {Function::*, Operation::*};
    match node {
        Node::Unary(function, argument) => {
            let u = &bounds[argument.0];
            match function {
                Exp if u.value.high > 1.0 => u.speed(),
                Exp | Sech | Tanh | Erf | Atan => u.transition_rate(),
                Sin | Cos | Versine | Sinh | Cosh => u.speed(),
                Floor | Ceil | Round | Trunc | Fract => u.speed(),
                Tan => times(u.speed(), u.value.apply(Tan).magnitude().max(1.0)),
                _ => 0.0,
            }
        }
        Node::Binary(operation, both) => {
            let [a, b] = both.map(|id| &bounds[id.0]);
            match operation {
                Divide => b.relative_speed,
                Power => power_rate(a, b),
                Atan2 => {
                    let [y, x] = [a, b].map(|side| side.value.distance_from_zero());
                    times(a.speed() + b.speed(), y.hypot(x).recip())
                }
                _ => 0.0,
            }
        }
        _ => 0.0,
    }
}

fn power_rate(base: &Bound, exponent: &Bound) -> f64 {
    let is_mild = exponent.value.low >= 0.0 && exponent.value.high < SHARP_EXPONENT;
    let sharpness = exponent.value.magnitude().max(1.0).sqrt();
    let of_base = times(f64::from(!is_mild), times(sharpness, base.relative_speed));
    // As for the exponential of `exponent·ln(base)`.
    let logarithm = base.value.apply(Function::Ln);
    let distance = (-(exponent.value * logarithm).high).max(1.0);
    of_base.max(2.0 * times(exponent.speed(), logarithm.magnitude()) / distance)
}
