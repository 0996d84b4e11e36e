//! The functions of a term, and their derivatives.

use crate::graph::{Term, UNIFORM};
use crate::node::{Function, Input, Node, Operation};
use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};

macro_rules! methods {
    ($($name:ident = $function:ident,)+) => {$(
        #[doc = concat!("`", stringify!($name), "(self)`.")]
        pub fn $name(self) -> Self {
            self.apply(Function::$function)
        }
    )+};
}

impl Term<'_> {
    methods! {
        abs = Abs, sqrt = Sqrt, exp = Exp, ln = Ln, sin = Sin, cos = Cos, tan = Tan, atan = Atan,
        sinh = Sinh, cosh = Cosh, tanh = Tanh, sech = Sech, erf = Erf, sign = Sign, heaviside = Heaviside,
    }

    /// A whole power.
    pub fn powi(self, exponent: i32) -> Self {
        self.powf(exponent.into())
    }

    /// Any power.
    pub fn powf(self, exponent: f64) -> Self {
        self.combine(Operation::Power, self.graph.constant(exponent))
    }

    /// `then` where this is above zero, and `otherwise` elsewhere.
    pub fn if_positive(self, then: Self, otherwise: Self) -> Self {
        self.graph
            .constant(0.0)
            .combine(Operation::Less, self)
            .select(then, otherwise)
    }

    pub(crate) fn select(self, then: Self, otherwise: Self) -> Self {
        self.graph
            .build(Node::Select([self.id, then.id, otherwise.id]))
    }

    /// Whether it is finite wherever its inputs are, and so are its derivatives: short of an overflow.
    #[doc(hidden)]
    pub fn is_regular(self) -> bool {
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

    /// Zero where it is not finite.
    #[doc(hidden)]
    pub fn finite(self) -> Self {
        if self.is_regular() {
            self
        } else {
            self.apply(Function::Finite)
        }
    }

    /// With `other` in place of a uniform `variable` wherever that decides a jump.
    #[doc(hidden)]
    pub fn switched(self, variable: Input, other: Self) -> Self {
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

    /// A jump counts as flat.
    #[doc(hidden)]
    pub fn derivative(self, variable: Input) -> Self {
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

impl Function {
    /// At `x`, where it has the value `y`.
    fn slope<'g>(self, x: Term<'g>, y: Term<'g>) -> Term<'g> {
        match self {
            Self::Abs => x.sign(),
            Self::Sqrt => 0.5 / y,
            Self::Cbrt => 1.0 / (3.0 * y * y),
            Self::Exp => y,
            Self::Ln => 1.0 / x,
            Self::Log2 => LOG2_E / x,
            Self::Log10 => LOG10_E / x,
            Self::Sin => x.cos(),
            Self::Cos => -x.sin(),
            Self::Versine => x.sin(),
            Self::Tan => 1.0 + y * y,
            Self::Asin => 1.0 / (1.0 - x * x).sqrt(),
            Self::Acos => -1.0 / (1.0 - x * x).sqrt(),
            Self::Atan => 1.0 / (1.0 + x * x),
            Self::Sinh => x.cosh(),
            Self::Cosh => x.sinh(),
            Self::Tanh => x.sech().powi(2),
            Self::Sech => -y * x.tanh(),
            Self::Asinh => 1.0 / (x * x + 1.0).sqrt(),
            Self::Acosh => 1.0 / (x * x - 1.0).sqrt(),
            Self::Atanh => 1.0 / (1.0 - x * x),
            Self::Erf => FRAC_2_SQRT_PI * (-x * x).exp(),
            Self::Fract | Self::Finite => x.graph.constant(1.0),
            Self::Sign
            | Self::Signum
            | Self::Heaviside
            | Self::Floor
            | Self::Ceil
            | Self::Round
            | Self::Trunc => x.graph.constant(0.0),
        }
    }
}
