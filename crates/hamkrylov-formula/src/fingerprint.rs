//! Tests identities between terms, by their values modulo a large prime at an arbitrary point.
//!
//! The four basic operations are exact there, and any other function has an arbitrary value for
//! each argument. So equal fingerprints show an identity, however small or brief the difference
//! would be, while an identity such as `sin² + cos² = 1` goes unnoticed.

use crate::graph::Term;
use crate::node::{Function, Input, Node, Operation};
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::{Add, Div, Mul, Neg, Sub};

const PRIME: u64 = u64::MAX - 58;
const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
/// A double is its mantissa, as a whole number, times two to its exponent bits less this.
const EXPONENT_BIAS: u64 = 1075;

/// A whole number modulo the prime.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Residue(u64);

impl Residue {
    /// 0.
    pub const ZERO: Self = Self(0);
    /// 1.
    pub const ONE: Self = Self(1);

    /// One that is in no relation to those of other keys.
    pub fn arbitrary(key: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        key.hash(&mut hasher);
        Self(hasher.finish() % PRIME)
    }

    /// A number of size between 1/2 and 1, which changes its sign with the residue.
    pub fn as_fraction(self) -> f64 {
        let size = 0.5 + self.0.min(PRIME - self.0) as f64 / PRIME as f64;
        if self.0 > PRIME / 2 { -size } else { size }
    }

    fn of(value: f64) -> Self {
        if !value.is_normal() {
            return match value {
                0.0 => Self::ZERO,
                _ => Self::arbitrary(value.to_bits()),
            };
        }
        let bits = value.abs().to_bits();
        let mantissa = bits % (1 << MANTISSA_BITS) + (1 << MANTISSA_BITS);
        let size = Self(mantissa) * Self(2).pow(bits >> MANTISSA_BITS) / Self(2).pow(EXPONENT_BIAS);
        if value < 0.0 { -size } else { size }
    }

    fn pow(self, exponent: u64) -> Self {
        let bits = (0..u64::BITS - exponent.leading_zeros()).rev();
        bits.fold(Self::ONE, |power, bit| match exponent >> bit & 1 {
            0 => power * power,
            _ => power * power * self,
        })
    }

    fn apply(self, function: Function) -> Self {
        use Function::*;
        let size = self.0.min(PRIME - self.0);
        match function {
            Finite => self,
            Abs | Cos | Cosh | Sech | Versine => Self::arbitrary((function, size)),
            Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh | Erf | Sign | Cbrt => {
                self * Self::arbitrary((function, size))
            }
            _ => Self::arbitrary((function, self)),
        }
    }
}

impl Add for Residue {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(((u128::from(self.0) + u128::from(other.0)) % u128::from(PRIME)) as u64)
    }
}

impl Neg for Residue {
    type Output = Self;

    fn neg(self) -> Self {
        Self((PRIME - self.0) % PRIME)
    }
}

impl Sub for Residue {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self.add(-other)
    }
}

impl Mul for Residue {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self((u128::from(self.0) * u128::from(other.0) % u128::from(PRIME)) as u64)
    }
}

impl Div for Residue {
    type Output = Self;

    /// By Fermat's little theorem.
    fn div(self, other: Self) -> Self {
        const INVERTING_POWER: u64 = PRIME - 2;
        self.mul(other.pow(INVERTING_POWER))
    }
}

/// The value of `term` where its inputs have these.
pub fn fingerprint(term: Term<'_>, input: impl Fn(Input) -> Residue) -> Residue {
    let mut values = HashMap::new();
    for part in term.graph.parts(&[term], |_| false) {
        let value = match part.node() {
            Node::Constant(bits) => Residue::of(f64::from_bits(bits)),
            Node::Input(variable) => input(variable),
            Node::Unary(function, a) => Residue::apply(values[&a], function),
            Node::Binary(operation, both) => {
                let [a, b]: [Residue; 2] = both.map(|id| values[&id]);
                match operation {
                    Operation::Add => a + b,
                    Operation::Subtract => a - b,
                    Operation::Multiply => a * b,
                    Operation::Divide => a / b,
                    _ => Residue::arbitrary((operation, a, b)),
                }
            }
            Node::Select(all) => {
                let [test, a, b] = all.map(|id| values[&id]);
                b + Residue::arbitrary(test) * (a - b)
            }
        };
        values.insert(part.id, value);
    }
    values[&term.id]
}

#[test]
fn it_tells_identities_from_tiny_differences() {
    let graph = crate::Graph::default();
    let [a, b] = [0, 1].map(|k| graph.input(Input::Stream(k)));
    let is_zero = |term| fingerprint(term, Residue::arbitrary) == Residue::ZERO;
    let square = (a + 0.5 * b) * (a + 0.5 * b) - a * a - a * b;
    assert!(is_zero(square - 0.25 * b * b));
    assert!(is_zero((-a).sin() + a.sin() + (b / a) * a - b));
    assert!(!is_zero(square - 0.25 * b * b + 1e-300 * a));
    assert!(!is_zero(a.if_positive(b, 0.0 * b)));
}
