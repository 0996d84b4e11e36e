//! The operations that a formula is made of, and their values.

/// A node's place in its graph, which is after those of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(crate) usize);

/// A variable, by how often it changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// The same at all points, like the time.
    Uniform(usize),
    /// The same in all calls, like a coordinate.
    Table(usize),
    /// Neither, like a field.
    Stream(usize),
}

impl Input {
    pub(crate) fn index(self) -> usize {
        let (Self::Uniform(index) | Self::Table(index) | Self::Stream(index)) = self;
        index
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// By its bits.
    Constant(u64),
    Input(Input),
    Unary(Function, Id),
    Binary(Operation, [Id; 2]),
    /// The second where the first is not zero, and otherwise the third.
    Select([Id; 3]),
}

impl Node {
    pub fn arguments(&self) -> &[Id] {
        match self {
            Self::Constant(_) | Self::Input(_) => &[],
            Self::Unary(_, a) => std::slice::from_ref(a),
            Self::Binary(_, both) => both,
            Self::Select(all) => all,
        }
    }

    pub fn value(&self, input: impl Fn(Input) -> f64, of: impl Fn(Id) -> f64) -> f64 {
        match *self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Input(variable) => input(variable),
            Self::Unary(function, a) => function.scalar()(of(a)),
            Self::Binary(operation, [a, b]) => operation.apply(of(a), of(b)),
            Self::Select([test, a, b]) => select(of(test), of(a), of(b)),
        }
    }

    /// Numbers the smooth pieces of an operation that has several.
    pub fn piece(&self, of: impl Fn(Id) -> f64) -> Option<f64> {
        use {Function::*, Operation::*};
        let piece = match *self {
            Self::Unary(Abs | Sign | Signum | Heaviside, a) => f64::from(of(a) >= 0.0),
            Self::Unary(function @ (Floor | Ceil | Round | Trunc), a) => function.scalar()(of(a)),
            Self::Unary(Fract, a) => of(a).trunc(),
            Self::Binary(Min | Max | Less, [a, b]) => f64::from(of(a) < of(b)),
            Self::Binary(AtMost, [a, b]) => f64::from(of(a) <= of(b)),
            _ => return None,
        };
        Some(piece + 0.0)
    }

    pub fn with_arguments(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Unary(function, a) => Self::Unary(function, new(a)),
            Self::Binary(operation, both) => Self::Binary(operation, both.map(new)),
            Self::Select(all) => Self::Select(all.map(new)),
        }
    }
}

#[inline(always)]
pub(crate) fn select(test: f64, a: f64, b: f64) -> f64 {
    if test == 0.0 {
        b
    } else if test.is_nan() {
        test
    } else {
        a
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,
    Less,
    AtMost,
    Equal,
}

impl Operation {
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        // A comparison must not hide a NaN.
        let truth = |holds: bool| {
            if a.is_nan() || b.is_nan() {
                f64::NAN
            } else {
                f64::from(holds)
            }
        };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => a.powf(b),
            Self::Atan2 => a.atan2(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Less => truth(a < b),
            Self::AtMost => truth(a <= b),
            Self::Equal => truth(a == b),
        }
    }
}

macro_rules! functions {
    ($($variant:ident = $name:literal, $scalar:expr;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Function {
            $($variant,)+
        }

        impl Function {
            pub const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant)),+];

            pub fn scalar(self) -> fn(f64) -> f64 {
                match self {
                    $(Self::$variant => $scalar,)+
                }
            }
        }
    };
}

functions! {
    Abs = "abs", f64::abs;
    Sqrt = "sqrt", f64::sqrt;
    Cbrt = "cbrt", f64::cbrt;
    Exp = "exp", f64::exp;
    Ln = "ln", f64::ln;
    Log2 = "log2", f64::log2;
    Log10 = "log10", f64::log10;
    Sin = "sin", f64::sin;
    Cos = "cos", f64::cos;
    Tan = "tan", f64::tan;
    Asin = "asin", f64::asin;
    Acos = "acos", f64::acos;
    Atan = "atan", f64::atan;
    Sinh = "sinh", f64::sinh;
    Cosh = "cosh", f64::cosh;
    Tanh = "tanh", f64::tanh;
    Sech = "sech", |x| x.cosh().recip();
    Asinh = "asinh", f64::asinh;
    Acosh = "acosh", f64::acosh;
    Atanh = "atanh", f64::atanh;
    Erf = "erf", libm::erf;
    Sign = "sign", |x| if x == 0.0 { 0.0 } else { x.signum() };
    Signum = "signum", f64::signum;
    Heaviside = "heaviside", |x| if x == 0.0 { 0.5 } else { 0.5 + 0.5 * x.signum() };
    Floor = "floor", f64::floor;
    Ceil = "ceil", f64::ceil;
    Round = "round", f64::round;
    Trunc = "trunc", f64::trunc;
    Fract = "fract", f64::fract;
    // No formula can name these two. The second is `1 - cos x` without its cancellation.
    Finite = "", |x| if x.is_finite() { x } else { 0.0 };
    Versine = "", |x| 2.0 * (0.5 * x).sin().powi(2);
}
