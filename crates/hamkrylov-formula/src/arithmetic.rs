//! The operators and functions with which an [`Expression`] is written in Rust.

use crate::complex::Expression;
use crate::node::{Function, Operation};
use hamkrylov_core::Complex64;
use std::ops::{Add, Div, Mul, Neg, Sub};

impl<'g> Expression<'g> {
    fn constant(self, value: impl Into<Complex64>) -> Self {
        let (Complex64 { re, im }, graph) = (value.into(), self.re.graph);
        Self {
            re: graph.constant(re),
            im: graph.constant(im),
        }
    }

    fn with(self, operation: Operation, other: Self) -> Self {
        let result = self.combine(operation, other);
        result.unwrap_or_else(|| unreachable!("complex values have {operation:?}"))
    }

    /// The complex conjugate.
    pub fn conj(self) -> Self {
        Self {
            im: -self.im,
            ..self
        }
    }

    /// A whole power.
    pub fn powi(self, exponent: i32) -> Self {
        self.powf(exponent.into())
    }

    /// Any real power.
    pub fn powf(self, exponent: f64) -> Self {
        self.with(Operation::Power, self.constant(exponent))
    }
}

macro_rules! functions {
    ($($name:ident = $function:ident,)+) => {
        impl Expression<'_> {$(
            #[doc = concat!("`", stringify!($name), "(self)`.")]
            pub fn $name(self) -> Self {
                let result = self.apply(Function::$function);
                result.unwrap_or_else(|| unreachable!("complex values have this function"))
            }
        )+}
    };
}

functions! {
    abs = Abs, sqrt = Sqrt, exp = Exp, ln = Ln, sin = Sin, cos = Cos, tan = Tan,
    sinh = Sinh, cosh = Cosh, tanh = Tanh, sech = Sech,
}

macro_rules! operators {
    ($($trait:ident::$method:ident = $operation:ident,)+) => {$(
        impl $trait for Expression<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.with(Operation::$operation, other)
            }
        }

        operators!(@number f64, $trait::$method);
        operators!(@number Complex64, $trait::$method);
    )+};
    (@number $number:ty, $trait:ident::$method:ident) => {
        impl $trait<$number> for Expression<'_> {
            type Output = Self;

            fn $method(self, other: $number) -> Self {
                self.$method(self.constant(other))
            }
        }

        impl<'g> $trait<Expression<'g>> for $number {
            type Output = Expression<'g>;

            fn $method(self, other: Expression<'g>) -> Expression<'g> {
                other.constant(self).$method(other)
            }
        }
    };
}

operators! {
    Add::add = Add,
    Sub::sub = Subtract,
    Mul::mul = Multiply,
    Div::div = Divide,
}

impl Neg for Expression<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        -1.0 * self
    }
}
