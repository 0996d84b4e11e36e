//! What the hamkrylov crates can do with a term, and users of `Term` cannot.

use crate::graph::{TABLE, Term, UNIFORM};
use crate::node::{Function, Id, Input, Node, Operation};

/// Inspection, substitution and differentiation.
pub trait Symbolic: Copy {
    /// Its place in its graph. Terms that are built alike have the same.
    fn id(self) -> Id;

    /// A variable of the same graph.
    fn variable(self, input: Input) -> Self;

    /// Its value, if it is a number.
    fn as_constant(self) -> Option<f64>;

    /// Whether it is the number zero.
    fn is_zero(self) -> bool {
        self.as_constant() == Some(0.0)
    }

    /// The variables that it depends on.
    fn inputs(self) -> impl Iterator<Item = Input>;

    /// With terms in place of some variables.
    fn substitute(self, replacement: impl Fn(Input) -> Option<Self>) -> Self;

    /// Whether it is finite wherever its inputs are, and so are its derivatives: short of an overflow.
    fn is_regular(self) -> bool;

    /// Whether it has no jump or corner.
    fn is_smooth(self) -> bool;

    /// With `replacement` in place of each function or comparison that depends on a uniform input and
    /// on no stream, and a weighted mean in place of a choice by one. It is told whether that part
    /// depends on a table too.
    fn replace_unsteady_parts(self, replacement: impl Fn(Self, bool) -> Self) -> Self;

    /// Zero where it is not finite.
    fn finite(self) -> Self;

    /// With `other` in place of a uniform `variable` wherever that decides a jump.
    fn switched(self, variable: Input, other: Self) -> Self;

    /// Its derivative. A jump counts as flat.
    fn derivative(self, variable: Input) -> Self;
}

impl Symbolic for Term<'_> {
    fn id(self) -> Id {
        self.id
    }

    fn variable(self, input: Input) -> Self {
        self.graph.input(input)
    }

    fn as_constant(self) -> Option<f64> {
        if let Node::Constant(bits) = self.node() {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }

    fn inputs(self) -> impl Iterator<Item = Input> {
        let parts = self.graph.parts(&[self], |_| false).into_iter();
        parts.filter_map(|part| {
            if let Node::Input(input) = part.node() {
                Some(input)
            } else {
                None
            }
        })
    }

    fn substitute(self, replacement: impl Fn(Input) -> Option<Self>) -> Self {
        self.map(|part, new| match part.node() {
            Node::Input(input) => replacement(input).unwrap_or(part),
            node => self.graph.build(node.with_arguments(|id| new(id).id)),
        })
    }

    fn is_regular(self) -> bool {
        self.graph
            .parts(&[self], |_| false)
            .into_iter()
            .all(|part| match part.node() {
                Node::Unary(function, _) => {
                    matches!(function, Function::Sin | Function::Cos | Function::Versine)
                }
                Node::Binary(Operation::Divide, [_, divisor]) => {
                    self.graph.term(divisor).as_constant().is_some()
                }
                Node::Binary(Operation::Power | Operation::Atan2, _) => false,
                _ => true,
            })
    }

    fn is_smooth(self) -> bool {
        let parts = self.graph.parts(&[self], |_| false);
        parts.into_iter().all(|part| match part.node() {
            Node::Select(_) | Node::Binary(Operation::Equal | Operation::Atan2, _) => false,
            node => node.piece(|_| 0.0).is_none(),
        })
    }

    fn replace_unsteady_parts(self, replacement: impl Fn(Self, bool) -> Self) -> Self {
        use Operation::{Add, Divide, Multiply, Subtract};
        let is_unsteady = |part: Self| part.kinds() & UNIFORM != 0 && !part.has_stream();
        self.map(|part, new| match part.node() {
            Node::Select([test, a, b]) if is_unsteady(self.graph.term(test)) => {
                new(b) + new(test) * (new(a) - new(b))
            }
            node @ (Node::Input(_) | Node::Binary(Add | Subtract | Multiply | Divide, _)) => {
                self.graph.build(node.with_arguments(|id| new(id).id))
            }
            _ if is_unsteady(part) => replacement(part, part.kinds() & TABLE != 0),
            node => self.graph.build(node.with_arguments(|id| new(id).id)),
        })
    }

    fn finite(self) -> Self {
        if self.is_regular() {
            self
        } else {
            self.apply(Function::Finite)
        }
    }

    fn switched(self, variable: Input, other: Self) -> Self {
        use Function::{Ceil, Floor, Fract, Heaviside, Round, Sign, Signum, Trunc};
        let replaced = |term: Self| term.substitute(|input| (input == variable).then_some(other));
        self.map(|part, new| match part.node() {
            _ if part.kinds() & UNIFORM == 0 => part,
            Node::Unary(Sign | Signum | Heaviside | Floor | Ceil | Round | Trunc, _)
            | Node::Binary(Operation::Less | Operation::AtMost | Operation::Equal, _) => {
                replaced(part)
            }
            Node::Unary(Fract, x) => new(x) - replaced(self.graph.term(x).apply(Trunc)),
            node => self.graph.build(node.with_arguments(|id| new(id).id)),
        })
    }

    fn derivative(self, variable: Input) -> Self {
        let (graph, zero) = (self.graph, self.graph.constant(0.0));
        self.map(|y, slope| match y.node() {
            Node::Input(input) if input == variable => graph.constant(1.0),
            node if node
                .arguments()
                .iter()
                .all(|id| slope(*id).as_constant() == Some(0.0)) =>
            {
                zero
            }
            Node::Constant(_) | Node::Input(_) => zero,
            Node::Unary(function, x) => function.slope(graph.term(x), y) * slope(x),
            Node::Select([test, a, b]) => graph.term(test).select(slope(a), slope(b)),
            Node::Binary(operation, both) => {
                let ([a, b], [da, db]) = (both.map(|id| graph.term(id)), both.map(slope));
                match operation {
                    Operation::Add | Operation::Subtract => da.combine(operation, db),
                    Operation::Multiply => da * b + a * db,
                    Operation::Divide => (da - y * db) / b,
                    Operation::Power => {
                        b * a.combine(Operation::Power, b - 1.0) * da + y * a.ln() * db
                    }
                    Operation::Atan2 => (b * da - a * db) / (a * a + b * b),
                    Operation::Min => (b - a).if_positive(da, db),
                    Operation::Max => (a - b).if_positive(da, db),
                    Operation::Less | Operation::AtMost | Operation::Equal => zero,
                }
            }
        })
    }
}
