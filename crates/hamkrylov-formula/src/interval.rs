//! Interval arithmetic on the operations of a formula.
//!
//! The ends are rounded to nearest, as values are. So the bounds are those of the computed
//! function, and a jump can be located to the last bit.

use crate::node::{Function, Id, Node, Operation};
use std::f64::consts::{FRAC_2_SQRT_PI, FRAC_PI_2, LOG2_E, LOG10_E, PI, TAU};

/// The numbers from `low` to `high`. Either end may be infinite, and neither is NaN.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
}

/// A product in which zero outweighs infinity, as it does for bounds.
pub(crate) fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

impl Interval {
    pub const ZERO: Self = Self::between(0.0, 0.0);
    pub const ONE: Self = Self::between(1.0, 1.0);
    pub const UNIT: Self = Self::between(0.0, 1.0);
    pub const SIGNED_UNIT: Self = Self::between(-1.0, 1.0);
    pub const WHOLE: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY);

    /// The ends come in any order. A NaN gives the whole line.
    pub const fn between(a: f64, b: f64) -> Self {
        let (low, high) = if a <= b {
            (a, b)
        } else if b < a {
            (b, a)
        } else {
            (f64::NEG_INFINITY, f64::INFINITY)
        };
        Self { low, high }
    }

    pub const fn point(value: f64) -> Self {
        Self::between(value, value)
    }

    pub fn width(self) -> f64 {
        if self.low == self.high {
            0.0
        } else {
            self.high - self.low
        }
    }

    pub fn middle(self) -> f64 {
        self.low.midpoint(self.high)
    }

    pub fn halves(self) -> [Self; 2] {
        [self.low, self.high].map(|end| Self::between(end, self.middle()))
    }

    /// The greatest absolute value.
    pub fn magnitude(self) -> f64 {
        self.high.max(-self.low)
    }

    /// The least absolute value.
    pub fn distance_from_zero(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn meets(self, other: Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn has_both_signs(self) -> bool {
        self.low < 0.0 && 0.0 < self.high
    }

    pub fn hull(self, other: Self) -> Self {
        Self::between(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn clamp(self, low: f64, high: f64) -> Self {
        self.monotone(|x| x.max(low).min(high))
    }

    fn monotone(self, function: impl Fn(f64) -> f64) -> Self {
        Self::between(function(self.low), function(self.high))
    }

    fn abs(self) -> Self {
        Self::between(self.distance_from_zero(), self.magnitude())
    }

    fn square(self) -> Self {
        self.abs().monotone(|x| x * x)
    }

    fn scaled(self, factor: f64) -> Self {
        self.monotone(|x| times(factor, x))
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn passes(self, phase: f64, period: f64) -> bool {
        self.width() >= period
            || ((self.low - phase) / period).ceil() <= ((self.high - phase) / period).floor()
    }

    /// The range of a sinusoid of period 2π, which has its maximum at `crest`.
    fn sinusoid(self, function: fn(f64) -> f64, crest: f64, range: Self) -> Self {
        match [crest, crest + PI].map(|phase| self.passes(phase, TAU)) {
            [true, true] => range,
            [true, false] => self.monotone(function).hull(Self::point(range.high)),
            [false, true] => self.monotone(function).hull(Self::point(range.low)),
            [false, false] => self.monotone(function),
        }
    }

    /// The range of a function, on the part of its domain that lies here.
    pub fn apply(self, function: Function) -> Self {
        use Function::*;
        let scalar = function.scalar();
        match function {
            Abs | Cosh | Sech => self.abs().monotone(scalar),
            Sqrt | Ln | Log2 | Log10 => self.clamp(0.0, f64::INFINITY).monotone(scalar),
            Asin | Acos | Atanh => self.clamp(-1.0, 1.0).monotone(scalar),
            Acosh => self.clamp(1.0, f64::INFINITY).monotone(scalar),
            Sin => self.sinusoid(scalar, FRAC_PI_2, Self::SIGNED_UNIT),
            Cos => self.sinusoid(scalar, 0.0, Self::SIGNED_UNIT),
            Versine => self.sinusoid(scalar, PI, Self::between(0.0, 2.0)),
            Tan if self.passes(FRAC_PI_2, PI) => Self::WHOLE,
            Fract if self.low.trunc() != self.high.trunc() => {
                Self::between(-f64::from(self.low < 0.0), f64::from(self.high > 0.0))
            }
            Finite => self,
            Cbrt | Exp | Tan | Atan | Sinh | Tanh | Asinh | Erf | Sign | Signum | Heaviside
            | Floor | Ceil | Round | Trunc | Fract => self.monotone(scalar),
        }
    }

    fn power(self, exponent: Self) -> Self {
        let is_whole = exponent.width() == 0.0 && exponent.low.fract() == 0.0;
        let base = match is_whole {
            true if exponent.low % 2.0 == 0.0 => self.abs(),
            true if exponent.low < 0.0 && self.contains(0.0) => return Self::WHOLE,
            true => self,
            false => self.clamp(0.0, f64::INFINITY),
        };
        let with = |exponent: f64| base.monotone(|x| x.powf(exponent));
        with(exponent.low).hull(with(exponent.high))
    }

    fn combine(self, operation: Operation, other: Self) -> Self {
        let of = |a, b| operation.apply(a, b);
        match operation {
            Operation::Add | Operation::Min | Operation::Max => {
                Self::between(of(self.low, other.low), of(self.high, other.high))
            }
            Operation::Subtract | Operation::Less | Operation::AtMost => {
                Self::between(of(self.low, other.high), of(self.high, other.low))
            }
            Operation::Multiply => self.scaled(other.low).hull(self.scaled(other.high)),
            Operation::Divide if self == Self::ZERO => self,
            Operation::Divide if other.low == 0.0 && other.high > 0.0 => {
                self * Self::between(other.high.recip(), f64::INFINITY)
            }
            Operation::Divide if other.contains(0.0) => Self::WHOLE,
            Operation::Atan2 if self.contains(0.0) && other.low <= 0.0 => Self::between(-PI, PI),
            Operation::Divide | Operation::Atan2 => {
                let with = |b| self.monotone(|a| of(a, b));
                with(other.low).hull(with(other.high))
            }
            Operation::Power => self.power(other),
            Operation::Equal if !self.meets(other) => Self::ZERO,
            Operation::Equal if self.hull(other).width() == 0.0 => Self::ONE,
            Operation::Equal => Self::UNIT,
        }
    }
}

macro_rules! arithmetic {
    ($($trait:ident::$method:ident = $operation:ident,)+) => {$(
        impl std::ops::$trait for Interval {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.combine(Operation::$operation, other)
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

impl Function {
    /// The range of its derivative on `x`, where it has the range `y`. A jump counts as flat.
    fn slope_range(self, x: Interval, y: Interval) -> Interval {
        let one = Interval::ONE;
        let inverse_root = |square: Interval| one / square.apply(Self::Sqrt);
        match self {
            Self::Abs if x.low >= 0.0 => one,
            Self::Abs => x.apply(Self::Sign),
            Self::Sqrt => one / y.scaled(2.0),
            Self::Cbrt => one / y.square().scaled(3.0),
            Self::Exp => y,
            Self::Ln => one / x,
            Self::Log2 => (one / x).scaled(LOG2_E),
            Self::Log10 => (one / x).scaled(LOG10_E),
            Self::Sin => x.apply(Self::Cos),
            Self::Cos => x.apply(Self::Sin).scaled(-1.0),
            Self::Versine => x.apply(Self::Sin),
            Self::Tan if y == Interval::WHOLE => y,
            Self::Tan => one + y.square(),
            Self::Asin => inverse_root(one - x.square()),
            Self::Acos => inverse_root(one - x.square()).scaled(-1.0),
            Self::Atan => one / (one + x.square()),
            Self::Sinh => x.apply(Self::Cosh),
            Self::Cosh => x.apply(Self::Sinh),
            Self::Tanh => x.apply(Self::Sech).square(),
            Self::Sech => (y * x.apply(Self::Tanh)).scaled(-1.0),
            Self::Asinh => inverse_root(x.square() + one),
            Self::Acosh => inverse_root(x.square() - one),
            Self::Atanh => one / (one - x.square()),
            Self::Erf => (x.square().monotone(|square| (-square).exp())).scaled(FRAC_2_SQRT_PI),
            Self::Fract | Self::Finite => one,
            Self::Sign
            | Self::Signum
            | Self::Heaviside
            | Self::Floor
            | Self::Ceil
            | Self::Round
            | Self::Trunc => Interval::ZERO,
        }
    }
}

impl Node {
    /// Its range, given those `of` its arguments.
    pub fn range(&self, of: impl Fn(Id) -> Interval) -> Interval {
        match *self {
            Self::Constant(bits) => Interval::point(f64::from_bits(bits)),
            Self::Input(_) => Interval::WHOLE,
            Self::Unary(function, a) => of(a).apply(function),
            Self::Binary(Operation::Multiply, [a, b]) if a == b => of(a).square(),
            Self::Binary(operation, [a, b]) => of(a).combine(operation, of(b)),
            Self::Select([test, _, b]) if of(test) == Interval::ZERO => of(b),
            Self::Select([test, a, _]) if !of(test).contains(0.0) => of(a),
            Self::Select([_, a, b]) => of(a).hull(of(b)),
        }
    }

    /// The range of its derivative by each argument, where it has the range `y`.
    pub fn partial_ranges(&self, y: Interval, of: impl Fn(Id) -> Interval) -> [Interval; 3] {
        let (zero, one) = (Interval::ZERO, Interval::ONE);
        let choice = |is_first: bool, is_second: bool| match (is_first, is_second) {
            (true, _) => [one, zero],
            (_, true) => [zero, one],
            _ => [Interval::UNIT; 2],
        };
        match *self {
            Self::Constant(_) | Self::Input(_) => [zero; 3],
            Self::Unary(function, x) => [function.slope_range(of(x), y), zero, zero],
            Self::Select([test, ..]) => {
                let [first, second] = choice(!of(test).contains(0.0), of(test) == zero);
                [zero, first, second]
            }
            Self::Binary(operation, both) => {
                let [a, b] = both.map(of);
                let [first, second] = match operation {
                    Operation::Add => [one, one],
                    Operation::Subtract => [one, one.scaled(-1.0)],
                    Operation::Multiply => [b, a],
                    Operation::Divide => [one / b, (y / b).scaled(-1.0)],
                    Operation::Power => [b * a.power(b - one), y * a.apply(Function::Ln)],
                    Operation::Atan2 => {
                        [b, a.scaled(-1.0)].map(|side| side / (a.square() + b.square()))
                    }
                    Operation::Min => choice(a.high <= b.low, b.high <= a.low),
                    Operation::Max => choice(a.low >= b.high, b.low >= a.high),
                    Operation::Less | Operation::AtMost | Operation::Equal => [zero; 2],
                };
                [first, second, zero]
            }
        }
    }
}
