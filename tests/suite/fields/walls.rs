//! Fields between walls.

use super::{Finished, config, run};
use crate::support::{assert_close, normal};
use hamkrylov::config::{Config, Simulation};

const ENDS: [&str; 4] = [
    r#""dirichlet""#,
    r#""neumann""#,
    r#"["dirichlet", "neumann"]"#,
    r#"["neumann", "dirichlet"]"#,
];

#[test]
fn a_wave_with_any_potential_is_the_familys_between_any_walls() {
    for (index, ends) in ENDS.iter().enumerate() {
        let along_x = format!("(points: 45, lower: -6, upper: 7, boundary: {ends})");
        let along_y = format!(
            "(points: 12, lower: 0, upper: 5, boundary: {})",
            ENDS[(index + 1) % 4]
        );
        for (axes, gradient) in [
            (along_x.clone(), "dx(a)^2"),
            (format!("{along_x}, {along_y}"), "dx(a)^2 + dy(a)^2"),
        ] {
            let common =
                format!(r#"grid: [{axes}], derivatives: "spectral", accuracy: 1e-9, t_end: 8"#);
            let family = format!(
                r#"({common}, equation: "wave", q: "exp(-x^2)", potential: "q^3/9 + q^4 + x*q/20")"#
            );
            let family = Finished::of(&Config::parse(&family).unwrap());
            for force in ["-dE(a)", "lap(a) - a^2/3 - 4*a^3 - x/20"] {
                let own = run(&format!(
                    r#"{common}, initial: {{"a": "exp(-x^2)"}}, rates: {{"a": "b", "b": "{force}"}},
                    energy: "(b^2 + {gradient})/2 + a^3/9 + a^4 + x*a/20""#
                ));
                assert_close(
                    own.simulation.state(),
                    family.simulation.state(),
                    1e-8,
                    (&axes, force),
                );
                own.assert_conserves(0);
                let energies = [&own, &family].map(|own| own.summary.position.initial_energy);
                assert_close(&energies[..1], &energies[1..], 1e-12, &axes);
            }
        }
    }
}

#[test]
fn local_kicks_give_what_general_plans_give() {
    let waves = r#""a": "d", "d": "lap(a) + a - a^3*(2 + cos(x - t)) - c^2*a", "c": "b", "b": "lap(c) + c - a^2*c""#;
    let packets = r#""a": "1i*(lap(a) - lap(lap(a))/99 - (x + abs(c)^3)*a)",
        "c": "1i*(lap(c) - lap(lap(c))/99 + sin(t)*abs(a)^2*c)""#;
    for ends in ENDS.into_iter().chain([r#""periodic""#]) {
        let axis = |points| format!("(points: {points}, lower: -4, upper: 5, boundary: {ends})");
        for axes in [axis(22), format!("{}, {}", axis(9), axis(6))] {
            for rates in [waves, packets] {
                let end = |stepper: &str| {
                    run(&format!(
                        r#"grid: [{axes}], initial: {{"a": "x > 0", "c": "exp(-x^2)"}}, rates: {{{rates}}},
                        stepper: "{stepper}", step: 0.0005, t_end: 0.1"#
                    ))
                };
                let [split, general] = ["auto", "etd-rk4"].map(|name| end(name).simulation);
                assert!(split.scheme().name().starts_with("split"));
                assert_close(split.state(), general.state(), 1e-8, (&axes, rates));
            }
        }
    }
}

#[test]
fn the_variation_is_the_gradient_of_the_energy() {
    let periodic = r#""periodic""#;
    for ends in ENDS.into_iter().chain([periodic]) {
        for energy in [
            "(2 + u)*dx(u)^2",
            "sqrt(1 + dx(u)^2) + exp(u)",
            "lap(u + u^2)^2 + x*u*fourier(exp(-k^2), u^2)",
            "integral(u^3)*u + cos(x)*dx(u^2)^2",
            "exp(shift(u, 1) - u) + exp(u - shift(u, 1))",
        ] {
            let text = format!(
                r#"grid: [(points: 13, lower: 0, upper: 9, boundary: {ends})], energy: "{energy}",
                rates: {{"u": "dE(u)"}}, t_end: 1"#
            );
            let simulation = Simulation::new(&config(&text), None).unwrap();
            let (system, mut rate) = (simulation.system(), [0.0; 13]);
            let u = Vec::from_iter(normal(13, 2).iter().map(|u| 0.3 * u));
            system.field(0.0, &u, &mut rate);
            let slope = |i: usize| {
                let at = |change: f64| {
                    let mut moved = u.clone();
                    moved[i] += change;
                    system.energy(0.0, &moved)
                };
                (at(1e-5) - at(-1e-5)) / (2e-5 * system.cell_volume())
            };
            assert_close(
                &rate,
                &Vec::from_iter((0..13).map(slope)),
                1e-8,
                (ends, energy),
            );
        }
    }
}

#[test]
fn a_coefficient_may_be_infinite_on_a_wall() {
    // Hydrogen's 2p state, times the radius.
    let finished = run(
        r#"grid: [(points: 1023, lower: 0, upper: 60, boundary: "dirichlet")], initial: {"u": "x^2*exp(-x/2)"},
        rates: {"u": "-1i*(-lap(u)/2 + (1/x^2 - 1/x)*u)"}, t_end: 1"#,
    );
    finished.assert_field("u", 1e-4, |[x, ..]| {
        x * x * (-0.5 * x).exp() * hamkrylov::Complex64::cis(0.125)
    });
}
