//! Bounds on every part of some formulas over a cell of time: on its values, on how fast they
//! change, and on how much that matters.

use super::{MAX_WORK, Part};
use crate::interval::{Interval, times};
use crate::node::{Function, Id, Node, Operation};

/// A change of a result below this does not count. It is relative to the result's `size` if that
/// is below 1, and otherwise absolute.
const NEGLIGIBLE: f64 = 1e-12;

/// What is known of a part `u`.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bound {
    pub value: Interval,
    /// The range of `u'`, in which a jump counts as flat.
    pub slope: Interval,
    /// The range of its derivative by each argument.
    partials: [Interval; 3],
    /// The `n` for which `u` behaves like an `n`-th power.
    pub degree: f64,
    /// A bound on the slope of `|u|^(1/n)`. It shows that `(x - t)²` is slow where it is small,
    /// which the ranges of `u` and `u'` over all `x` do not.
    pub root_speed: f64,
    /// A bound on `|u'/u|`, which does the same for `cosh(x - t)`.
    pub relative_speed: f64,
    /// How large it would be if its pulses and switches were on.
    size: f64,
    /// A bound on the derivative of the results by it.
    sensitivity: f64,
    /// A bound on how much its variation changes the results.
    influence: f64,
}

impl Bound {
    /// A bound on `|u'|`.
    pub fn speed(&self) -> f64 {
        self.slope.magnitude()
    }

    /// The same where `|u|` is at most `level`.
    pub fn speed_below(&self, level: f64) -> f64 {
        let as_power = times(self.degree * self.root_speed, level / self.root(level));
        (self.speed().min(as_power)).min(self.relative_speed * level)
    }

    pub fn root(&self, value: f64) -> f64 {
        match self.degree {
            1.0 => value,
            2.0 => value.sqrt(),
            degree => value.powf(degree.recip()),
        }
    }

    /// How fast `u` moves, relative to its distance from the interval ±1, in which a function such
    /// as `tanh u` or `exp(-|u|)` does most of its changing.
    pub fn transition_rate(&self) -> f64 {
        let distance = self.value.distance_from_zero().max(1.0);
        let as_power = self.degree.max(2.0) * self.root_speed / self.root(distance);
        (2.0 * self.speed() / distance).min(as_power)
    }

    pub fn is_steady(&self) -> bool {
        self.slope == Interval::ZERO
    }

    pub fn varies_noticeably(&self) -> bool {
        self.influence > NEGLIGIBLE
    }

    /// Whether the results would notice a change by its own size.
    pub fn is_in_use(&self) -> bool {
        times(self.sensitivity, self.size) > NEGLIGIBLE
    }

    fn with_slope(value: Interval, slope: Interval) -> Self {
        Self {
            value,
            slope,
            degree: 1.0,
            root_speed: slope.magnitude(),
            relative_speed: times(slope.magnitude(), value.distance_from_zero().recip()),
            size: value.magnitude(),
            ..Self::default()
        }
    }

    /// By the chain rule, from the bounds of the `earlier` parts.
    fn of(node: Node, earlier: &[Self]) -> Self {
        let range = |id: Id| earlier[id.0].value;
        let value = node.range(range);
        let partials = node.partial_ranges(value, range);
        let terms = node.arguments().iter().zip(partials);
        let slope = terms.fold(Interval::ZERO, |sum, (id, partial)| {
            sum + partial * earlier[id.0].slope
        });
        let mut this = Self {
            partials,
            size: size(node, value, earlier),
            ..Self::with_slope(value, slope)
        };
        if !this.is_steady() {
            this.inherit_speeds(node, earlier);
            let least = this.root(value.distance_from_zero());
            this.relative_speed = (this.relative_speed).min(this.degree * this.root_speed / least);
            let speed = this.speed_below(value.magnitude());
            this.slope = this.slope.clamp(-speed, speed);
            if this.degree == 1.0 {
                this.root_speed = this.root_speed.min(speed);
            }
        }
        this
    }

    /// Sharpens the bounds on its speed by those of its arguments.
    fn inherit_speeds(&mut self, node: Node, earlier: &[Self]) {
        use {Function::*, Operation::*};
        let arguments = node.arguments();
        let [a, b] = [0, arguments.len() - 1].map(|index| &earlier[arguments[index].0]);
        match node {
            Node::Unary(Abs, _) => self.set_power(a, 1.0),
            Node::Unary(Sqrt, _) => self.set_power(a, 0.5),
            Node::Unary(Exp | Cosh | Sech, _) => {
                self.relative_speed = self.relative_speed.min(a.speed());
                if matches!(node, Node::Unary(Exp, _)) && a.value.high <= 0.0 {
                    self.root_speed = self.root_speed.min(a.transition_rate());
                }
            }
            Node::Binary(Multiply, [first, second]) if first == second => self.set_power(a, 2.0),
            Node::Binary(Power, _) if b.value.width() == 0.0 => self.set_power(a, b.value.low),
            Node::Binary(operation @ (Multiply | Divide), _) => {
                self.relative_speed =
                    (self.relative_speed).min(a.relative_speed + b.relative_speed);
                let (varying, factor) = match operation {
                    Multiply if a.is_steady() => (b, a.value.magnitude()),
                    Multiply if b.is_steady() => (a, b.value.magnitude()),
                    Divide if b.is_steady() => (a, b.value.distance_from_zero().recip()),
                    _ => return,
                };
                self.degree = varying.degree;
                self.root_speed = times(varying.root_speed, varying.root(factor));
            }
            Node::Binary(operation @ (Add | Subtract), _) => {
                let may_cancel = match operation {
                    Add => (a.value * b.value).low < 0.0,
                    _ => (a.value * b.value).high > 0.0,
                };
                if may_cancel {
                    return;
                }
                self.relative_speed =
                    (self.relative_speed).min(a.relative_speed.max(b.relative_speed));
                if a.is_steady() || b.is_steady() || a.degree == b.degree {
                    self.degree = a.degree.max(b.degree);
                    self.root_speed = a.root_speed + b.root_speed;
                }
            }
            _ => {}
        }
    }

    fn set_power(&mut self, base: &Self, exponent: f64) {
        self.relative_speed = times(exponent.abs(), base.relative_speed);
        if exponent * base.degree >= 1.0 {
            (self.degree, self.root_speed) = (exponent * base.degree, base.root_speed);
        }
    }
}

fn size(node: Node, value: Interval, earlier: &[Bound]) -> f64 {
    use Operation::*;
    let of = |id: Id| earlier[id.0].size;
    let greatest = value.magnitude().max(1.0);
    let inherited = match node {
        Node::Unary(Function::Abs, a) => of(a),
        Node::Binary(Multiply, [a, b]) => times(of(a), of(b)),
        Node::Binary(Divide, [a, b]) => of(a) / earlier[b.0].value.magnitude().min(1.0),
        Node::Binary(Add | Subtract | Min | Max, [a, b]) | Node::Select([_, a, b]) => {
            of(a).max(of(b))
        }
        _ => greatest,
    };
    inherited.min(greatest)
}

/// The bounds of all parts on the cell that was last evaluated.
pub(super) struct Bounds<'a> {
    pub parts: &'a [Part],
    pub of_parts: Vec<Bound>,
    /// How many parts have been bounded so far.
    work: usize,
}

impl<'a> Bounds<'a> {
    pub fn new(parts: &'a [Part]) -> Self {
        Self {
            parts,
            of_parts: Vec::with_capacity(parts.len()),
            work: 0,
        }
    }

    pub fn is_exhausted(&self) -> bool {
        self.work > MAX_WORK
    }

    pub fn evaluate(&mut self, cell: Interval) {
        self.work += self.parts.len();
        self.of_parts.clear();
        for part in self.parts {
            let mut bound = match (part.steady_range, part.node) {
                (Some(range), _) => Bound::with_slope(range, Interval::ZERO),
                (None, Node::Input(_)) => Bound::with_slope(cell, Interval::ONE),
                (None, node) => Bound::of(node, &self.of_parts),
            };
            if part.is_result {
                bound.sensitivity = bound.size.min(1.0).recip();
                bound.influence = f64::INFINITY;
            }
            self.of_parts.push(bound);
        }
        (0..self.parts.len())
            .rev()
            .for_each(|index| self.pass_influence_back(index));
    }

    fn pass_influence_back(&mut self, index: usize) {
        let (node, jumps) = (self.parts[index].node, self.may_jump(index));
        let (earlier, rest) = self.of_parts.split_at_mut(index);
        let own = &mut rest[0];
        own.influence = (own.influence).min(times(own.sensitivity, own.value.width()));
        for (position, id) in node.arguments().iter().enumerate() {
            let factor = match node {
                Node::Select(_) if position == 0 => own.value.width(),
                _ if jumps => f64::INFINITY,
                _ => own.partials[position].magnitude(),
            };
            earlier[id.0].sensitivity += times(own.sensitivity, factor);
            earlier[id.0].influence += own.influence;
        }
    }

    fn may_jump(&self, index: usize) -> bool {
        match self.parts[index].node {
            Node::Unary(Function::Abs, _) | Node::Binary(Operation::Min | Operation::Max, _) => {
                false
            }
            Node::Binary(Operation::Equal, _) => self.of_parts[index].value.width() > 0.0,
            _ => self.branches_crossed(index) > 0.0,
        }
    }

    /// A bound on the difference between the numbers of a part's branches.
    pub fn branches_crossed(&self, index: usize) -> f64 {
        let node = self.parts[index].node;
        // The branch rises or falls with the first argument, and the other way with the second.
        let branch = |is_first_low: bool| {
            node.piece(|id| {
                let range = self.of_parts[id.0].value;
                match (id == node.arguments()[0]) == is_first_low {
                    true => range.low,
                    false => range.high,
                }
            })
        };
        let ends = branch(true).zip(branch(false));
        ends.map_or(0.0, |(a, b)| Interval::between(a, b).width())
    }

    /// The range, given by `of`, of the quantity that decides a part's branch.
    pub fn switch(&self, index: usize, of: impl Fn(&Bound) -> Interval) -> Interval {
        match *self.parts[index].node.arguments() {
            [a] => of(&self.of_parts[a.0]),
            [a, b] => of(&self.of_parts[a.0]) - of(&self.of_parts[b.0]),
            _ => Interval::ZERO,
        }
    }
}
