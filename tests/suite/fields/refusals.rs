//! What cannot work is refused, with the part at fault and a remedy.

use super::config;
use hamkrylov::config::Simulation;

#[test]
fn each_fault_is_named() {
    let ring = "grid: [(points: 16, lower: 0, upper: 6)]";
    let walls = r#"grid: [(points: 16, lower: 0, upper: 6, boundary: "dirichlet")]"#;
    let many = Vec::from_iter((0..33).map(|k| format!(r#""u{k}": 0"#))).join(", ");
    let many = format!("rates: {{{many}}}");
    let shifts = Vec::from_iter((1..=2100).map(|k| format!("shift(u, {k}.5)"))).join(" + ");
    let shifts = format!(r#"rates: {{"u": "{shifts}"}}"#);
    for (grid, text, words) in [
        (ring, r#"rates: {}"#, "1 to 32"),
        (ring, &many, "33 fields"),
        (ring, &shifts, "too large"),
        (
            ring,
            r#"rates: {"u": "dx(v)"}"#,
            "unknown name `v`; the variables are t, x, u",
        ),
        (
            ring,
            r#"rates: {"u": "u"}, initial: {"w": 1}"#,
            "`w` has no entry in `rates`",
        ),
        (ring, r#"rates: {"time": 1}"#, "part of a trajectory"),
        (ring, r#"rates: {"x": 1}"#, "name of a variable"),
        (ring, r#"rates: {"lap": 1}"#, "name of a function"),
        (ring, r#"rates: {"a b": 1}"#, "is no name"),
        (
            ring,
            r#"rates: {"u": 1}, parameters: {"u": 2}"#,
            "name of a parameter",
        ),
        (ring, r#"rates: {"u": 1}, define: {"u": 2}"#, "names two"),
        (
            ring,
            r#"rates: {"u": "a"}, define: {"a": "b", "b": "a + u"}"#,
            "depends on itself",
        ),
        (
            ring,
            r#"rates: {"u": 1}, define: {"unused": "sin("}"#,
            "define: unused: cannot read",
        ),
        (ring, r#"rates: {"u": "dE(u)"}"#, "needs an `energy`"),
        (
            ring,
            r#"rates: {"u": "dE(u)"}, energy: "u*dE(u)""#,
            "depends on itself",
        ),
        (
            ring,
            r#"rates: {"u": "dE(2*u)"}, energy: "u^2""#,
            "takes the name of a field",
        ),
        (
            ring,
            r#"rates: {"u": 1, "v": 1}, energy: "v^2", initial: {"u": "dE(v)"}"#,
            "initial value",
        ),
        (
            ring,
            r#"rates: {"u": "dy(u)"}"#,
            "needs a grid with an axis y",
        ),
        (
            ring,
            r#"rates: {"u": "k*u"}"#,
            "first argument of `fourier`",
        ),
        (
            ring,
            r#"rates: {"u": "dx(k*u)"}"#,
            "first argument of `fourier`",
        ),
        (
            ring,
            r#"rates: {"u": "fourier(x*k, u)"}"#,
            "may depend only on",
        ),
        (
            ring,
            r#"rates: {"u": "fourier(u)"}"#,
            "fourier(multiplier, formula)",
        ),
        (ring, r#"rates: {"u": "shift(u, x)"}"#, "number of cells"),
        (ring, r#"rates: {"u": "shift(u, 1, 1)"}"#, "for each axis"),
        (
            ring,
            r#"rates: {"u": "1/u"}"#,
            "not finite in the initial state",
        ),
        (
            ring,
            r#"rates: {"u": 1}, initial: {"u": "1/x"}"#,
            "initial: u: the value at point 0 is inf",
        ),
        (ring, r#"rates: {"u": "1i*(u > 0)"}"#, "needs real values"),
        (
            ring,
            r#"rates: {"u": "1i*u"}, energy: "1i*abs(u)^2""#,
            "must be real",
        ),
        (
            ring,
            r#"rates: {"u": 0}, invariants: {"energy": "u"}"#,
            "cannot name a column",
        ),
        (ring, r#"rates: {"u": 0}, q: 1"#, "no such field"),
        (
            ring,
            r#"rates: {"u": 0}, ground_state: (mass: 1)"#,
            "takes only `invariants`",
        ),
        (
            ring,
            r#"rates: {"u": 0}, energy: "u^2", ground_state: (invariants: {"n": 1})"#,
            "one of the `invariants`",
        ),
        (
            ring,
            r#"rates: {"u": 0}, energy: "u^4", invariants: {"n": "u^2"}, ground_state: (invariants: {"n": 1})"#,
            "must not be zero",
        ),
        (
            ring,
            r#"rates: {"u": 0}, initial: {"u": 1}, energy: "-u^4", ground_state: ()"#,
            "bounded from below",
        ),
        (
            walls,
            r#"rates: {"u": "lap(u) - u*dx(u)"}"#,
            "odd number of derivatives `dx`",
        ),
        (
            walls,
            r#"rates: {"u": "shift(u, 1) - u"}"#,
            "acts to one side",
        ),
        (
            r#"grid: [(points: 8, lower: 0, upper: 1, boundary: "dirichlet", values: [0, 1])]"#,
            r#"rates: {"u": 0}"#,
            "subtract",
        ),
        (
            r#"grid: [(points: 8, lower: 0, upper: 1, geometry: "spherical")]"#,
            r#"rates: {"u": 0}"#,
            "Cartesian",
        ),
        (
            "grid: [(points: 1e13, lower: 0, upper: 1)]",
            r#"rates: {"u": 0}"#,
            "fewer points",
        ),
    ] {
        let error =
            Simulation::new(&config(&format!("{grid}, {text}, t_end: 1")), None).unwrap_err();
        assert!(
            error.is_bad_input() && error.to_string().contains(words),
            "{words}: {error}"
        );
    }
}
