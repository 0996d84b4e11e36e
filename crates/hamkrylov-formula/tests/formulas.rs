//! Formulas against Rust's own arithmetic, and their derivatives against differences.

use hamkrylov_core::Complex64;
use hamkrylov_formula::{Formula, Graph, Input, Symbolic, sample};

fn parse(text: &str) -> Result<Formula, String> {
    Formula::parse(
        text,
        &["x", "y"],
        &[("v".into(), 0.2), ("E".into(), 5.0)].into(),
    )
}

#[test]
fn formulas_follow_mathematical_precedence() {
    let (x, y) = (1.5_f64, 0.25_f64);
    for (text, expected) in [
        ("exp(-x^2)", (-x * x).exp()),
        ("e^-x^2", (-x * x).exp()),
        ("e^-(x-1)^2*3", 3.0 * (-0.25_f64).exp()),
        ("-sin(x)**2", -x.sin().powi(2)),
        ("y / -x^2 * 3", y / -(x * x) * 3.0),
        ("2^-x + 1e-3*y - -1", 2.0_f64.powf(-x) + 1e-3 * y + 1.0),
        ("1/2*x - y - 1 + .5E1", 0.5 * x - y + 4.0),
        ("x/y/2*3", x / y / 2.0 * 3.0),
        ("max(0, min(x, 1))\n + v*E", 2.0),
        (
            "if(0 < y < 1, 2, 1/0) + (x >= 2) + 4*(x != y) + (x <= 1.5)",
            7.0,
        ),
        (
            "sign(0) + heaviside(-x) + heaviside(0) + log10(1e3) + erf(0.5)",
            3.5 + 0.520_499_877_813_046_5,
        ),
        ("sin x + {y} max 0", x.sin() + y),
        ("1e20*(1 - cos(1e-10*x))", 0.5 * x * x),
    ] {
        let formula = parse(text).unwrap();
        assert!(
            (formula.value(&[x, y]) - expected).abs() < 1e-14 && formula.warning.is_none(),
            "{text}"
        );
    }
    for text in ["2^3^2", "2**3**2"] {
        let formula = parse(text).unwrap();
        assert!(formula.value(&[]) == 64.0 && formula.warning.unwrap().contains("brackets"));
    }
}

#[test]
fn complex_values() {
    let z = Complex64::new(-0.7, 1.3);
    for (text, expected) in [
        ("Z^3/Z^-2", z.powi(5)),
        ("2^Z + Z^0.3 + Z^Z", z.expf(2.0) + z.powf(0.3) + z.powc(z)),
        ("exp(Z)*sqrt(Z) - ln(Z)", z.exp() * z.sqrt() - z.ln()),
        (
            "sin(Z) + 2*cos(Z) + 3*tan(Z)",
            z.sin() + 2.0 * z.cos() + 3.0 * z.tan(),
        ),
        (
            "sinh(Z) + 2*cosh(Z) + 3*tanh(Z) + 4*sech(Z)",
            z.sinh() + 2.0 * z.cosh() + 3.0 * z.tanh() + 4.0 / z.cosh(),
        ),
        (
            "conj(Z)*abs(Z) + arg(Z)*1j + real(Z)*imag(Z)",
            z.conj() * z.norm() + Complex64::new(z.re * z.im, z.arg()),
        ),
    ] {
        let [re, im] = parse(&text.replace('Z', "(x + 1i*y)"))
            .unwrap()
            .sample(&[&[z.re; 2], &[z.im; 2]], 2);
        assert!(
            (Complex64::new(re[1], im[1]) - expected).norm() < 1e-13,
            "{text}"
        );
    }
}

#[test]
fn derivatives_agree_with_differences() {
    let names = "abs sqrt cbrt exp ln log2 log10 sin cos tan asin acos atan sinh cosh tanh sech asinh atanh erf fract floor";
    let others = [
        "acosh(2 + x)",
        "x^x/(1 + x)",
        "1 - cos(x)",
        "atan2(x, 1 - x)",
        "min(x, x^2)*max(x, -1)",
        "if(x > 0, x^-3, ln(-x))",
        "x^2.5",
    ];
    for text in names
        .split(' ')
        .map(|name| format!("{name}(x^2 + 0.1)"))
        .chain(others.map(String::from))
    {
        let (formula, graph, x) = (parse(&text).unwrap(), Graph::default(), Input::Table(0));
        let slope = sample(formula.term(&[graph.input(x)]).derivative(x), &[&[0.6]], 1)[0];
        let difference = (formula.value(&[0.600_001]) - formula.value(&[0.599_999])) / 2e-6;
        assert!(
            (slope - difference).abs() < 1e-8,
            "{text}: {slope}, {difference}"
        );
    }
}

#[test]
fn a_fault_has_a_place_and_a_remedy() {
    let (deep, long) = ("(".repeat(100_000), "x+".repeat(200_000));
    for (text, expected) in [
        ("2x", "character 2: an operator is missing"),
        ("np.sin(x)", "leave out `np.`"),
        ("x.^2", "leave out the dot"),
        ("data/q0.csv", "(file: \"data/q0.csv\")"),
        ("exp(i*x)", "`1i`"),
        ("sine(x)", "sin, cos"),
        ("z", "variables are x, y, and the `parameters` are E, v"),
        ("(x", "add `)`"),
        ("0,5", "decimals"),
        ("", "missing"),
        ("1i < x", "real values"),
        (&deep, "200 deep"),
        (&long, "longer than"),
    ] {
        let message = parse(text).unwrap_err();
        assert!(
            message.contains(expected) && message.len() < 400,
            "{message}"
        );
    }
    assert_eq!(
        parse(&format!("{}0", "x+".repeat(50_000)))
            .unwrap()
            .value(&[1.0]),
        5e4
    );
}

#[test]
fn no_text_causes_a_panic() {
    let words = Vec::from_iter(
        "x y v 1 0 2.5 1e308 1e-320 1i - - + * / ^ ( ( ) ) , < == . é ² { sin if max sqrt abs e \n"
            .split(' '),
    );
    let (mut random, mut read) = (fastrand::Rng::with_seed(2), 0);
    for _ in 0..200_000 {
        let text =
            String::from_iter((0..random.usize(..9)).map(|_| words[random.usize(..words.len())]));
        if let Ok(formula) = parse(&text) {
            let (graph, x) = (Graph::default(), Input::Table(0));
            let term = formula.term(&[graph.input(x), graph.constant(1.0)]);
            read += sample(term.derivative(x).derivative(x), &[&[0.5]], 1).len();
        }
    }
    assert!(read > 5000);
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
        let formula = parse(&text).unwrap();
        for value in [
            formula.value(&[0.7, 0.0]),
            formula.sample(&[&[0.7; 2], &[0.0]], 2)[0][1],
        ] {
            assert!(
                (value - expected).abs() < 1e-6,
                "{text} gave {value}, not {expected}"
            );
        }
    }
}
