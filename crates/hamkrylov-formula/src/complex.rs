//! Complex values as pairs of real terms. An imaginary part of zero costs nothing.

use crate::graph::Term;
use crate::node::{Function, Operation};
use crate::symbolic::Symbolic;

/// A real or complex quantity in a formula.
#[derive(Clone, Copy, Debug)]
pub struct Expression<'g> {
    /// The real part.
    pub re: Term<'g>,
    /// The imaginary part.
    pub im: Term<'g>,
}

impl<'g> From<Term<'g>> for Expression<'g> {
    fn from(re: Term<'g>) -> Self {
        Self {
            re,
            im: re.graph.constant(0.0),
        }
    }
}

impl<'g> Expression<'g> {
    pub(crate) fn as_real(self) -> Option<Term<'g>> {
        (self.im.as_constant() == Some(0.0)).then_some(self.re)
    }

    pub(crate) fn number(self, value: f64) -> Self {
        self.re.graph.constant(value).into()
    }

    pub(crate) fn times(self, other: Self) -> Self {
        let (Self { re: a, im: b }, Self { re: c, im: d }) = (self, other);
        Self {
            re: a * c - b * d,
            im: a * d + b * c,
        }
    }

    pub(crate) fn over(self, other: Self) -> Self {
        let (top, bottom) = match other.as_real() {
            Some(real) => (self, real),
            None => (
                self.times(Self {
                    im: -other.im,
                    ..other
                }),
                other.norm_squared(),
            ),
        };
        Self {
            re: top.re / bottom,
            im: top.im / bottom,
        }
    }

    fn norm_squared(self) -> Term<'g> {
        self.re * self.re + self.im * self.im
    }

    pub(crate) fn argument(self) -> Term<'g> {
        self.im.combine(Operation::Atan2, self.re)
    }

    /// `None` if only real values have this operation.
    pub(crate) fn combine(self, operation: Operation, other: Self) -> Option<Self> {
        if let (Some(a), Some(b)) = (self.as_real(), other.as_real()) {
            return Some(a.combine(operation, b).into());
        }
        Some(match operation {
            Operation::Add | Operation::Subtract => Self {
                re: self.re.combine(operation, other.re),
                im: self.im.combine(operation, other.im),
            },
            Operation::Multiply => self.times(other),
            Operation::Divide => self.over(other),
            Operation::Power => self.power(other),
            _ => return None,
        })
    }

    pub(crate) fn power(self, exponent: Self) -> Self {
        match exponent.as_real().map(|n| (n, n.as_constant())) {
            Some((_, Some(n))) if n.fract() == 0.0 && n.abs() <= 64.0 => {
                let product =
                    (0..n.abs() as usize).fold(self.number(1.0), |product, _| product.times(self));
                if n < 0.0 {
                    self.number(1.0).over(product)
                } else {
                    product
                }
            }
            Some((n, _)) => Self::polar(
                self.norm_squared().combine(Operation::Power, 0.5 * n),
                n * self.argument(),
            ),
            None => exponent.times(self.complex_ln()).complex_exp(),
        }
    }

    fn polar(radius: Term<'g>, angle: Term<'g>) -> Self {
        Self {
            re: radius * angle.cos(),
            im: radius * angle.sin(),
        }
    }

    fn complex_exp(self) -> Self {
        Self::polar(self.re.exp(), self.im)
    }

    fn complex_ln(self) -> Self {
        Self {
            re: 0.5 * self.norm_squared().ln(),
            im: self.argument(),
        }
    }

    /// `None` if only real values have this function.
    pub(crate) fn apply(self, function: Function) -> Option<Self> {
        let Self { re: x, im: y } = self;
        Some(match function {
            _ if self.as_real().is_some() => x.apply(function).into(),
            Function::Abs => self.norm_squared().sqrt().into(),
            Function::Sqrt => self.power(self.number(0.5)),
            Function::Exp => self.complex_exp(),
            Function::Ln => self.complex_ln(),
            Function::Sin => Self {
                re: x.sin() * y.cosh(),
                im: x.cos() * y.sinh(),
            },
            Function::Cos => Self {
                re: x.cos() * y.cosh(),
                im: -x.sin() * y.sinh(),
            },
            Function::Sinh => Self {
                re: x.sinh() * y.cos(),
                im: x.cosh() * y.sin(),
            },
            Function::Cosh => Self {
                re: x.cosh() * y.cos(),
                im: x.sinh() * y.sin(),
            },
            // These three are written so that nothing overflows.
            Function::Tan => Self {
                re: x.sin(),
                im: x.cos() * y.tanh(),
            }
            .over(Self {
                re: x.cos(),
                im: -x.sin() * y.tanh(),
            }),
            Function::Tanh => Self {
                re: x.tanh() * y.cos(),
                im: y.sin(),
            }
            .over(Self {
                re: y.cos(),
                im: x.tanh() * y.sin(),
            }),
            Function::Sech => Self::from(x.sech()).over(Self {
                re: y.cos(),
                im: x.tanh() * y.sin(),
            }),
            _ => return None,
        })
    }
}
