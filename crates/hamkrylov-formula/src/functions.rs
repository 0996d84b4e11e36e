//! The functions of a term, and their slopes.

use crate::graph::Term;
use crate::node::{Function, Node, Operation};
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
}

impl Function {
    /// At `x`, where it has the value `y`.
    pub(crate) fn slope<'g>(self, x: Term<'g>, y: Term<'g>) -> Term<'g> {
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
