//! Formulas that share their common parts, and are simplified as they are built.

use crate::node::{Function, Id, Input, Node, Operation};
use crate::symbolic::Symbolic;
use std::cell::RefCell;
use std::collections::HashMap;

/// Up to this exponent, a power is a product.
const MAX_PRODUCT: f64 = 64.0;

/// The most operations in the formulas of one equation, with all that is derived from them.
pub const MAX_OPERATIONS: usize = 1_000_000;

/// The kinds of input that a node depends on, as bits.
pub(crate) const UNIFORM: u8 = 1;
pub(crate) const TABLE: u8 = 2;
const STREAM: u8 = 4;

/// The store of some [`Term`]s.
#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: RefCell<Vec<(Node, u8)>>,
    known: RefCell<HashMap<Node, Id>>,
}

/// A real quantity in a formula. Arithmetic on it is recorded, to be differentiated and run later.
#[derive(Clone, Copy)]
pub struct Term<'g> {
    pub(crate) graph: &'g Graph,
    pub(crate) id: Id,
}

impl std::fmt::Debug for Term<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.node().fmt(f)
    }
}

impl Graph {
    /// A term that has been made here.
    pub fn term(&self, id: Id) -> Term<'_> {
        Term { graph: self, id }
    }

    /// The number of its operations, numbers and variables.
    pub fn size(&self) -> usize {
        self.nodes.borrow().len()
    }

    /// A number.
    pub fn constant(&self, value: f64) -> Term<'_> {
        self.insert(Node::Constant(value.to_bits()))
    }

    /// A variable.
    pub fn input(&self, input: Input) -> Term<'_> {
        self.insert(Node::Input(input))
    }

    fn insert(&self, node: Node) -> Term<'_> {
        let mut nodes = self.nodes.borrow_mut();
        let id = *self.known.borrow_mut().entry(node).or_insert_with(|| {
            let kinds = match node {
                Node::Input(Input::Uniform(_)) => UNIFORM,
                Node::Input(Input::Table(_)) => TABLE,
                Node::Input(Input::Stream(_)) => STREAM,
                _ => node
                    .arguments()
                    .iter()
                    .fold(0, |kinds, id| kinds | nodes[id.0].1),
            };
            nodes.push((node, kinds));
            Id(nodes.len() - 1)
        });
        self.term(id)
    }

    /// The simplest term with the value of `node`.
    pub(crate) fn build(&self, node: Node) -> Term<'_> {
        let is_known = |id: &Id| self.term(*id).as_constant().is_some();
        let simpler = match node {
            Node::Constant(_) | Node::Input(_) => None,
            _ if node.arguments().iter().all(is_known) => Some(self.constant(node.value(
                |_| f64::NAN,
                |id| self.term(id).as_constant().unwrap_or(f64::NAN),
            ))),
            Node::Binary(operation, both) => simplify(operation, both.map(|id| self.term(id))),
            Node::Select([_, a, b]) if a == b => Some(self.term(a)),
            Node::Select([test, a, b]) => self
                .term(test)
                .as_constant()
                .filter(|test| !test.is_nan())
                .map(|test| self.term(if test == 0.0 { b } else { a })),
            Node::Unary(..) => None,
        };
        simpler.unwrap_or_else(|| self.insert(node))
    }

    /// All that some terms are made of, in order. It does not look inside a leaf.
    pub(crate) fn parts<'g>(
        &'g self,
        roots: &[Term<'g>],
        is_leaf: impl Fn(Term<'g>) -> bool,
    ) -> Vec<Term<'g>> {
        let mut is_needed = vec![false; roots.iter().map(|root| root.id.0 + 1).max().unwrap_or(0)];
        roots.iter().for_each(|root| is_needed[root.id.0] = true);
        for term in (0..is_needed.len()).rev().map(|index| self.term(Id(index))) {
            if is_needed[term.id.0] && !is_leaf(term) {
                for id in term.node().arguments() {
                    is_needed[id.0] = true;
                }
            }
        }
        (0..is_needed.len())
            .filter(|index| is_needed[*index])
            .map(|index| self.term(Id(index)))
            .collect()
    }
}

fn simplify<'g>(operation: Operation, [a, b]: [Term<'g>; 2]) -> Option<Term<'g>> {
    use Operation::*;
    let graph = a.graph;
    let power = |n: f64| a.combine(Power, graph.constant(n));
    let negated = |term: Term<'g>| {
        Some(term.factors())
            .filter(|[factor, _]| factor.as_constant() == Some(-1.0))
            .map(|[_, rest]| rest)
    };
    Some(match (operation, a.as_constant(), b.as_constant()) {
        (Add, Some(0.0), _) => b,
        (Add | Subtract, _, Some(0.0))
        | (Multiply | Divide | Power, _, Some(1.0))
        | (Multiply | Divide, Some(0.0), _) => a,
        (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => b,
        (Subtract, Some(0.0), _) => -b,
        (Subtract, Some(1.0), _) if matches!(b.node(), Node::Unary(Function::Cos, _)) => {
            graph.term(b.node().arguments()[0]).apply(Function::Versine)
        }
        (Subtract, ..) => a + negated(b)?,
        (Add, ..) if a.id == b.id => 2.0 * a,
        (Add, ..) => match (negated(a), negated(b)) {
            (_, Some(b)) => a - b,
            (Some(a), _) => b - a,
            _ => graph.insert(Node::Binary(Add, [a.id.min(b.id), a.id.max(b.id)])),
        },
        (Multiply, ..) if a.id == b.id && a.squared_modulus().is_some() => a.squared_modulus()?,
        (Multiply, ..) => product(a, b),
        // Only a field's quotient may round differently, since `floor(x/0.1)` must not.
        (Divide, ..) if a.has_stream() && b.is_uniform() => a * (1.0 / b),
        (Power, Some(std::f64::consts::E), _) => b.apply(Function::Exp),
        // So `|u|ⁿ` keeps a finite slope where `u` vanishes.
        (Power, _, Some(n)) if a.squared_modulus().is_some() && (n % 2.0 == 0.0 || a.is_root()) => {
            a.squared_modulus()?.powf(0.5 * n)
        }
        (Power, _, Some(0.5)) => a.apply(Function::Sqrt),
        (Power, _, Some(n)) if n.fract() == 0.0 && n.abs() <= MAX_PRODUCT => match n {
            0.0 => graph.constant(1.0),
            ..0.0 => 1.0 / power(-n),
            _ if n % 2.0 == 0.0 => power(0.5 * n) * power(0.5 * n),
            _ => power(n - 1.0) * a,
        },
        _ => return None,
    })
}

/// Gathers the uniform factors in front, where they cost one pass over the points.
fn product<'g>(a: Term<'g>, b: Term<'g>) -> Term<'g> {
    let graph = a.graph;
    let plain = |a: Term<'g>, b: Term<'g>| match (a.as_constant(), b.as_constant()) {
        (Some(1.0), _) => b,
        (_, Some(1.0)) => a,
        _ if a.is_uniform() && !b.is_uniform() => {
            graph.insert(Node::Binary(Operation::Multiply, [a.id, b.id]))
        }
        _ => graph.insert(Node::Binary(
            Operation::Multiply,
            [a.id.min(b.id), a.id.max(b.id)],
        )),
    };
    if a.is_uniform() && b.is_uniform() {
        return plain(a, b);
    }
    let ([first, a], [second, b]) = (a.factors(), b.factors());
    plain(first * second, plain(a, b))
}

impl<'g> Term<'g> {
    pub(crate) fn node(self) -> Node {
        self.graph.nodes.borrow()[self.id.0].0
    }

    pub(crate) fn kinds(self) -> u8 {
        self.graph.nodes.borrow()[self.id.0].1
    }

    pub(crate) fn has_stream(self) -> bool {
        self.kinds() & STREAM != 0
    }

    pub(crate) fn is_uniform(self) -> bool {
        self.kinds() <= UNIFORM
    }

    fn is_root(self) -> bool {
        matches!(self.node(), Node::Unary(Function::Sqrt, _))
    }

    /// Its square, if it is the modulus of a real or complex function of the fields.
    fn squared_modulus(self) -> Option<Self> {
        let Node::Unary(function, argument) = self.node() else {
            return None;
        };
        let argument = self.graph.term(argument);
        let is_square = |id: Id| {
            let [factor, rest] = self.graph.term(id).factors();
            factor.as_constant().is_some_and(|factor| factor >= 0.0)
                && matches!(rest.node(), Node::Binary(Operation::Multiply, [a, b]) if a == b)
        };
        match (function, argument.node()) {
            _ if !self.has_stream() => None,
            (Function::Abs, _) => Some(argument * argument),
            (Function::Sqrt, Node::Binary(Operation::Add, both)) => {
                both.into_iter().all(is_square).then_some(argument)
            }
            _ => None,
        }
    }

    /// Its uniform factor, and the rest.
    fn factors(self) -> [Self; 2] {
        let one = self.graph.constant(1.0);
        match self.node() {
            _ if self.is_uniform() => [self, one],
            Node::Binary(Operation::Multiply, both) if self.graph.term(both[0]).is_uniform() => {
                both.map(|id| self.graph.term(id))
            }
            _ => [one, self],
        }
    }

    pub(crate) fn apply(self, function: Function) -> Self {
        self.graph.build(Node::Unary(function, self.id))
    }

    pub(crate) fn combine(self, operation: Operation, other: Self) -> Self {
        assert!(
            std::ptr::eq(self.graph, other.graph),
            "terms of two equations cannot be combined"
        );
        self.graph
            .build(Node::Binary(operation, [self.id, other.id]))
    }

    /// Makes a new term of each part, given the new terms of its arguments, and returns the last.
    pub(crate) fn map(self, new: impl Fn(Self, &dyn Fn(Id) -> Self) -> Self) -> Self {
        let mut made = vec![self; self.id.0 + 1];
        for part in self.graph.parts(&[self], |_| false) {
            made[part.id.0] = new(part, &|id| made[id.0]);
        }
        made[self.id.0]
    }
}

macro_rules! arithmetic {
    ($($trait:ident::$method:ident = $operation:ident,)+) => {$(
        impl std::ops::$trait for Term<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.combine(Operation::$operation, other)
            }
        }

        impl std::ops::$trait<f64> for Term<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.combine(Operation::$operation, self.graph.constant(other))
            }
        }

        impl<'g> std::ops::$trait<Term<'g>> for f64 {
            type Output = Term<'g>;

            fn $method(self, other: Term<'g>) -> Term<'g> {
                other.graph.constant(self).combine(Operation::$operation, other)
            }
        }
    )+};
}

arithmetic! {
    Add::add = Add,
    Sub::sub = Subtract,
    Mul::mul = Multiply,
    Div::div = Divide,
}

impl std::ops::Neg for Term<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}
