//! Formulas, with the precedence of mathematics.

use exmex::{
    BinOp, ExError, Express, FlatEx, FloatOpsFactory, MakeOperators, MatchLiteral, Operator,
};

#[derive(Clone, Debug)]
struct Operators;

impl MakeOperators<f64> for Operators {
    fn make<'a>() -> Vec<Operator<'a, f64>> {
        let binary = |name, apply, prio| {
            Operator::make_bin(
                name,
                BinOp {
                    apply,
                    prio,
                    is_commutative: false,
                },
            )
        };
        let mut operators = FloatOpsFactory::<f64>::make();
        operators.retain(|operator| !["+", "*", "^"].contains(&operator.repr()));
        // Operators marked as commutative are reordered, wrongly so inside a function's argument.
        let plus = BinOp {
            apply: |a, b| a + b,
            prio: 0,
            is_commutative: false,
        };
        operators.extend([
            Operator::make_bin_unary("+", plus, |x| x),
            binary("*", |a, b| a * b, 2),
            binary("^", f64::powf as fn(f64, f64) -> f64, 9),
            binary("~", |sign, x| sign * x, 8),
            Operator::make_constant("pi", std::f64::consts::PI),
            Operator::make_unary("sech", |x: f64| x.cosh().recip()),
        ]);
        operators
    }
}

/// Numbers, with exponents.
#[derive(Clone, Debug)]
struct Numbers;

impl MatchLiteral for Numbers {
    fn is_literal(text: &str) -> Option<&str> {
        let digits = |from: usize, also: char| {
            let rest = &text[from..];
            from + rest
                .find(|c: char| !c.is_ascii_digit() && c != also)
                .unwrap_or(rest.len())
        };
        let mantissa = digits(0, '.');
        let marks = ["e-", "e+", "e", "E-", "E+", "E"];
        let exponent = marks
            .iter()
            .find(|mark| text[mantissa..].starts_with(**mark));
        let end = exponent.map_or(mantissa, |mark| digits(mantissa + mark.len(), '0'));
        (mantissa > 0).then(|| &text[..end])
    }
}

pub(crate) struct Formula {
    expression: FlatEx<f64, Operators, Numbers>,
    /// For each variable of the expression, its place among the allowed ones.
    places: Vec<usize>,
}

impl Formula {
    /// `variables` are the names allowed, three at most.
    pub fn parse(text: &str, variables: &[&str]) -> Result<Self, String> {
        let unreadable = |error: ExError| format!("cannot read the formula `{text}`: {error}");
        let expression =
            FlatEx::parse(&loosen_signs(&text.replace("**", "^"))).map_err(unreadable)?;
        let place = |name: &String| {
            variables
                .iter()
                .position(|variable| variable == name)
                .ok_or_else(|| {
                    format!(
                        "unknown name `{name}` in `{text}`; the variables are {}",
                        variables.join(", ")
                    )
                })
        };
        let places = expression
            .var_names()
            .iter()
            .map(place)
            .collect::<Result<_, _>>()?;
        Ok(Self { expression, places })
    }

    pub fn evaluate(&self, values: [f64; 3]) -> f64 {
        let ordered: [f64; 3] =
            std::array::from_fn(|i| self.places.get(i).map_or(0.0, |&at| values[at]));
        self.expression
            .eval(&ordered[..self.places.len()])
            .unwrap_or(f64::NAN)
    }
}

/// The parser reads `-x^2` as `(-x)^2`. A sign becomes a product that binds less than a power.
fn loosen_signs(text: &str) -> String {
    let (mut result, mut previous) = (String::new(), '(');
    for c in text.chars() {
        match c {
            '-' if "(,+-*/".contains(previous) => result.push_str("(0-1)~"),
            _ => result.push(c),
        }
        previous = if c.is_whitespace() { previous } else { c };
    }
    result
}

#[test]
fn formulas_follow_mathematical_precedence() {
    let (x, y) = (1.5_f64, 0.25_f64);
    for (text, expected) in [
        ("exp(-x^2)", (-x * x).exp()),
        ("-sin(x)**2", -x.sin().powi(2)),
        ("y / -x^2 * 3", y / -(x * x) * 3.0),
        ("2^-x + 1e-3*y - -1", 2.0_f64.powf(-x) + 1e-3 * y + 1.0),
        ("1/2*x - y - 1 + .5E1", 0.5 * x - y + 4.0),
        ("x/y/2*3", x / y / 2.0 * 3.0),
        (
            "sech(2*pi*y)*atan(exp(x))",
            x.exp().atan() / (0.5 * std::f64::consts::PI).cosh(),
        ),
    ] {
        let value = Formula::parse(text, &["x", "y"])
            .unwrap()
            .evaluate([x, y, 0.0]);
        assert!((value - expected).abs() < 1e-14, "{text} gave {value}");
    }
    for text in ["", "2x", "x +", "(x", "z", "sine(x)", "1e", "é"] {
        assert!(Formula::parse(text, &["x", "y"]).is_err(), "{text}");
    }
}

#[test]
fn random_formulas_evaluate_as_written() {
    /// The text of a sum, and its value at `x = 0.7`.
    fn sum(random: &mut fastrand::Rng, depth: u32) -> (String, f64) {
        let (mut text, mut total) = (String::new(), 0.0);
        for term in 0..random.usize(1..4) {
            let (sign, mut product) = if random.bool() {
                ("-", -1.0)
            } else {
                (["", "+"][term.min(1)], 1.0)
            };
            text += sign;
            for index in 0..random.usize(1..4) {
                let ((factor, value), divides) =
                    (factor(random, depth), index > 0 && random.bool());
                text =
                    text + if divides {
                        "/"
                    } else {
                        ["", "*"][index.min(1)]
                    } + &factor;
                product *= if divides { value.recip() } else { value };
            }
            total += product;
        }
        (text, total)
    }
    fn factor(random: &mut fastrand::Rng, depth: u32) -> (String, f64) {
        let kind = random.usize(..if depth == 0 { 3 } else { 6 });
        let (inner, value) = if kind > 2 {
            sum(random, depth - 1)
        } else {
            (String::new(), 0.0)
        };
        let (text, value) = match kind {
            0 => ("x".into(), 0.7),
            1 => ("pi".into(), std::f64::consts::PI),
            2 => ("1.3".into(), 1.3),
            3 => (format!("({inner})"), value),
            4 => (format!("atan({inner})"), value.atan()),
            _ => (format!("cos({inner})"), value.cos()),
        };
        if random.u8(..4) == 0 {
            (text + "^2", value * value)
        } else {
            (text, value)
        }
    }
    let mut random = fastrand::Rng::with_seed(1);
    for (text, expected) in (0..3000)
        .map(|_| sum(&mut random, 2))
        .filter(|(_, value)| value.abs() < 1e4)
    {
        let value = Formula::parse(&text, &["x"])
            .unwrap()
            .evaluate([0.7, 0.0, 0.0]);
        assert!(
            (value - expected).abs() < 1e-6,
            "{text} gave {value}, not {expected}"
        );
    }
}
