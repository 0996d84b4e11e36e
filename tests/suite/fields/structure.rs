//! What the program finds out about an equation, and what each operator means.

use super::{Finished, I, config, run, sech};
use crate::support::{assert_close, normal};
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Axis, Boundary, Derivatives, FieldEquation, Grid};
use hamkrylov::{Complex64, Run, Scheme, Stepper, System};
use std::f64::consts::{PI, TAU};

const RING: &str = r#"grid: [(points: 64, lower: 0, upper: "2*pi")]"#;
const LINE: &str = "grid: [(points: 256, lower: -25, upper: 25)]";
const KDV: &str = r#"initial: {"u": "2*sech(x)^2"}, energy: "dx(u)^2/2 - u^3""#;

fn built(text: &str) -> Simulation {
    Simulation::new(&config(&format!("{text}, t_end: 1")), None).unwrap()
}

#[test]
fn each_operator_has_its_meaning_on_grids_of_any_shape() {
    for [nx, ny, nz] in [[16, 16, 16], [15, 9, 11], [12, 131, 10]] {
        let axis = |points| format!(r#"(points: {points}, lower: 0, upper: "2*pi")"#);
        let grid = format!("grid: [{}, {}, {}]", axis(nx), axis(ny), axis(nz));
        let [hx, hy] = [nx, ny].map(|points| TAU / f64::from(points));
        for (formula, factor) in [
            ("dx(u)", I),
            ("dy(u)", -2.0 * I),
            ("dz(dy(u))", 6.0.into()),
            ("lap(u)", (-14.0).into()),
            ("shift(u, 1)", Complex64::cis(hx)),
            ("shift(u, 0, -2)", Complex64::cis(4.0 * hy)),
            ("fourier(k^2 + 1i*kz/kx + ky, u)", 12.0 + 3.0 * I),
            ("fourier(1/(kx - 1), u)", 0.0.into()),
            ("u*integral(abs(u)^2)", TAU.powi(3).into()),
            ("conj(dx(conj(u)^2))*conj(u)", 2.0 * I),
        ] {
            let simulation = built(&format!(
                r#"{grid}, initial: {{"u": "exp(1i*(x - 2*y + 3*z))"}}, rates: {{"u": "{formula} + u"}}"#
            ));
            if formula.contains("conj(u)^2") && nz < 13 {
                continue;
            }
            let (y, mut rate) = (simulation.state(), simulation.state().to_vec());
            simulation.system().field(0.0, y, &mut rate);
            let (re, im) = y.split_at(y.len() / 2);
            let exact = re
                .iter()
                .zip(im)
                .map(|(re, im)| (factor + 1.0) * Complex64::new(*re, *im));
            let exact = Vec::from_iter(exact.clone().map(|u| u.re).chain(exact.map(|u| u.im)));
            assert_close(&rate, &exact, 1e-11, (formula, nx));
        }
    }
}

#[test]
fn finite_differences_are_the_central_ones_of_their_order() {
    for (order, weights) in [
        (2, &[0.5][..]),
        (4, &[2.0 / 3.0, -1.0 / 12.0]),
        (6, &[0.75, -0.15, 1.0 / 60.0]),
    ] {
        let simulation = built(&format!(
            r#"grid: [(points: 10, lower: 0, upper: 10)], derivatives: {order}, rates: {{"u": "dx(u)"}}"#
        ));
        let (u, mut rate) = (normal(10, 1), [0.0; 10]);
        simulation.system().field(0.0, &u, &mut rate);
        let slope = |i: usize| {
            (1..)
                .zip(weights)
                .map(|(j, w)| w * (u[(i + j) % 10] - u[(i + 10 - j) % 10]))
                .sum()
        };
        assert_close(&rate, &Vec::from_iter((0..10).map(slope)), 1e-14, order);
    }
}

#[test]
fn the_stepper_follows_the_structure() {
    let pulse = r#""sech(x)""#;
    for (initial, rates, scheme) in [
        (
            format!(r#""q": {pulse}"#),
            r#""q": "p", "p": "lap(q) - sin(q)""#,
            Scheme::Split6,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "1i*(lap(u) + abs(u)^2*u - x^2*cos(t)*u)""#,
            Scheme::Split4,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "1i*lap(u) - abs(u)^2*u""#,
            Scheme::ExpAdams,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "1i*(lap(u) + real(u)*u)""#,
            Scheme::ExpAdams,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "1i*(lap(u) + abs(u)^2*u) + 1e-30*(1 < t < 1.001)*u""#,
            Scheme::ExpAdams,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "(1 + 1i)*lap(u) + 1i*abs(u)^2*u""#,
            Scheme::ExpAdams,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "lap(u) - dx(u) + sech(x)""#,
            Scheme::ExpEuler,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "dx((2 + tanh(x))*dx(u))""#,
            Scheme::ExpEuler,
        ),
        (
            format!(r#""u": {pulse}"#),
            r#""u": "lap(u) - 1e7*(u^3 - sech(x)^3)""#,
            Scheme::Exprb43,
        ),
    ] {
        let simulation = built(&format!(
            "{LINE}, initial: {{{initial}}}, rates: {{{rates}}}"
        ));
        assert_eq!(simulation.scheme(), scheme, "{rates}");
    }
}

#[test]
fn a_family_written_out_gives_the_familys_result() {
    let family = |text: &str| {
        let text =
            format!(r#"({LINE}, derivatives: "spectral", accuracy: 1e-9, t_end: 3, {text})"#);
        Finished::of(&Config::parse(&text).unwrap()).simulation
    };
    let own = |text: &str| run(&format!("{LINE}, accuracy: 1e-9, t_end: 3, {text}"));
    let wave = own(
        r#"initial: {"a": "2*sech(x)"}, energy: "(b^2 + dx(a)^2)/2 + 1 - cos(a) - sin(t)*sech(x)*a",
        rates: {"a": "dE(b)", "b": "-dE(a)"}"#,
    );
    let expected = family(
        r#"equation: "wave", q: "2*sech(x)", potential: "1 - cos(q)", source: "sin(t)*sech(x)""#,
    );
    assert_close(wave.simulation.state(), expected.state(), 3e-9, "wave");
    assert!(wave.summary.position.balance.unwrap().max_defect() < 1e-5);

    let condensate = own(r#"initial: {"u": "sech(x - 1)"}, rates: {"u": "-1i*dE(u)"},
        energy: "-conj(u)*lap(u)/2 + x^2/8*abs(u)^2 + abs(u)^3""#);
    let expected = family(
        r#"equation: "schrodinger", u: "sech(x - 1)", spatial_potential: "x^2/8", potential: "rho^1.5/2""#,
    );
    assert_close(
        condensate.simulation.state(),
        expected.state(),
        3e-9,
        "condensate",
    );
    condensate.assert_conserves(0);
}

#[test]
fn a_linear_part_without_eigenvectors_is_solved_exactly() {
    // The mean of a wave, a mass that is round-off, and critical damping of the first mode.
    for mass in ["0", "1e-30", "1e-17"] {
        let wave = run(&format!(
            r#"{RING}, initial: {{"q": "1 + cos(x)", "p": 2}}, rates: {{"q": "p", "p": "lap(q) - {mass}*q"}}, t_end: 7"#
        ));
        wave.assert_field("q", 1e-13, |[x, ..]| 15.0 + x.cos() * 7.0_f64.cos());
    }
    for stepper in ["auto", "exp-adams", "etd-rk4"] {
        let damped = run(&format!(
            r#"{RING}, initial: {{"q": "cos(x)"}}, rates: {{"q": "p", "p": "lap(q) - 2*p"}}, t_end: 3, stepper: "{stepper}""#
        ));
        damped.assert_field("q", 1e-6, |[x, ..]| 4.0 * (-3.0_f64).exp() * x.cos());
    }
    // Maxwell's equations in SI units, where the fields differ by eight orders.
    let light = run(&format!(
        r#"{RING}, parameters: {{"c": 3e8}}, initial: {{"E": "cos(x)", "B": "E/c"}},
        rates: {{"E": "-c^2*dx(B)", "B": "-dx(E)"}}, t_end: "5/c""#
    ));
    light.assert_field("B", 1e-12, |[x, ..]| (x - 5.0).cos() / 3e8);
}

#[test]
fn only_what_the_rates_keep_is_an_invariant() {
    for (extra, kept) in [
        ("0", &["mass", "momentum"][..]),
        ("-1e-9*u", &[]),
        ("1e-3*lap(u)", &["mass"]),
        ("-fourier(1e3*(k/16)^36, u)", &["mass"]),
        ("-(abs(x) > 24)*u", &[]),
        ("(500 < t < 500.001)*dx(cos(pi*x/25)*u)", &["mass"]),
        ("1e-6*sin(7*pi*x/25)", &["mass"]),
        ("sin(12*pi*x/5)*(u - integral(u)/50)^2", &[]),
        ("cos(t)*dx(u)", &["mass", "momentum"]),
    ] {
        for rate in ["dx(dE(u))", "-6*u*dx(u) - dx(lap(u))"] {
            let simulation = built(&format!(
                r#"{LINE}, {KDV}, rates: {{"u": "{rate} + {extra}"}},
                invariants: {{"mass": "u", "momentum": "u^2", "wrong": "u^3"}}"#
            ));
            assert_eq!(
                simulation.system().invariant_names(),
                kept,
                "{rate} + {extra}"
            );
            assert_eq!(simulation.system().observable_names().len(), 3 - kept.len());
        }
    }
    let damped = run(&format!(
        r#"{LINE}, {KDV}, rates: {{"u": "dx(dE(u)) - 0.01*u"}}, invariants: {{"momentum": "u^2"}}, t_end: 2"#
    ));
    let momentum = &damped.columns["momentum"];
    assert!((momentum[momentum.len() - 1] / momentum[0] - (-0.04_f64).exp()).abs() < 1e-6);
    assert!(damped.summary.position.balance.unwrap().max_defect() < 1e-6);
}

#[test]
fn an_integral_that_is_always_zero_is_not_enforced() {
    let finished = run(&format!(
        r#"{LINE}, {KDV}, rates: {{"u": "dx(dE(u))"}}, t_end: 1,
        invariants: {{"a": "dx(u)", "b": "u^2*dx(u)", "c": "lap(lap(u))", "mass": "u"}}"#
    ));
    finished.assert_conserves(1);
    assert!(finished.columns["a"].len() < 20_000);
    finished.assert_field("u", 1e-6, |[x, ..]| 2.0 * sech(x - 4.0).powi(2));
}

#[test]
fn a_stiff_equation_on_a_fine_grid_keeps_its_invariants() {
    let simulation = built(
        r#"grid: [(points: 20000, lower: -50, upper: 50)], initial: {"u": "sech(x)^4"},
        energy: "lap(u)^2/2 + dx(u)^2/2 - u^3", rates: {"u": "dx(dE(u))"}, invariants: {"momentum": "u^2"}"#,
    );
    assert_eq!(simulation.system().invariant_names(), ["momentum"]);
    assert!(simulation.system().is_autonomous());
}

#[test]
fn a_brief_pulse_and_a_jump_are_met() {
    let pulse = run(&format!(
        r#"{RING}, initial: {{"u": 1}}, rates: {{"u": "-u*exp(-((t - 370)/0.01)^2)/0.01 + lap(u^2)/100"}}, t_end: 1000"#
    ));
    pulse.assert_field("u", 1e-6, |_| (-PI.sqrt()).exp());
    let switched = run(&format!(
        r#"{LINE}, {KDV}, rates: {{"u": "dx(dE(u)) - 3*(t > 0.37)*dx(u)"}}, t_end: 1"#
    ));
    switched.assert_field("u", 1e-6, |[x, ..]| {
        2.0 * sech(x - 4.0 - 3.0 * 0.63).powi(2)
    });
}

#[test]
fn a_stiff_remainder_goes_to_rosenbrocks_method() {
    let finished = run(&format!(
        r#"{RING}, initial: {{"u": "2 + cos(x)"}}, t_end: 1, step: 0.0125,
        points: 16, rates: {{"u": "-1e4*(u^3 - (2 + cos(x - t))^3) + sin(x - t)"}}"#
    ));
    assert_eq!(finished.simulation.scheme(), Scheme::Exprb43);
    finished.assert_field("u", 1e-6, |[x, ..]| 2.0 + (x - 1.0).cos());
}

#[test]
fn every_stepper_runs_or_is_refused_on_an_odd_number_of_unknowns() {
    for scheme in Scheme::ALL {
        let config = config(&format!(
            r#"grid: [(points: 135, lower: -22, upper: 22)], initial: {{"u": "sech(x/2)^2/2"}},
            energy: "dx(u)^2/2 - u^3", rates: {{"u": "dx(dE(u))"}}, stepper: "{scheme}", step: 0.0005, t_end: 0.2"#
        ));
        if let Err(error) = Simulation::new(&config, None) {
            assert!(
                [Scheme::Verlet, Scheme::ExpAvf].contains(scheme),
                "{scheme}: {error}"
            );
            continue;
        }
        let tol = 0.02_f64.powi(scheme.order() as i32 + 1).max(1e-8);
        Finished::of(&config).assert_field("u", tol, |[x, ..]| 0.5 * sech(0.5 * (x - 0.2)).powi(2));
    }
}

#[test]
fn adams_needs_fewer_evaluations_than_krogstad_also_by_krylov() {
    let error = |options: &str| {
        let finished = run(&format!(
            r#"{LINE}, {KDV}, rates: {{"u": "dx(dE(u))"}}, t_end: 0.5, {options}"#
        ));
        let fine = run(&format!(
            r#"{LINE}, {KDV}, rates: {{"u": "dx(dE(u))"}}, t_end: 0.5, stepper: "exprb54", step: 0.001"#
        ));
        crate::support::distance(finished.simulation.state(), fine.simulation.state())
    };
    let adams = error(r#"stepper: "exp-adams", step: 0.002"#);
    let by_krylov = error(r#"stepper: "exp-adams", step: 0.002, method: "arnoldi""#);
    let krogstad = error(r#"stepper: "etd-rk4", step: 0.002"#);
    assert!(
        10.0 * adams.max(by_krylov) < krogstad && krogstad < 1e-6,
        "{adams} {by_krylov} {krogstad}"
    );
}

#[test]
fn the_two_thirds_rule_keeps_the_invariants_of_a_shock() {
    let finished = run(&format!(
        r#"{RING}, dealias: true, initial: {{"u": "sin(x)"}}, rates: {{"u": "-u*dx(u)"}}, energy: "u^2/2",
        observe: {{"short": "fourier(k > 21.5, u)^2"}}, stepper: "exp-adams", step: 0.002, t_end: 2"#
    ));
    assert!(
        finished.summary.position.max_drift < 1e-8,
        "{:?}",
        finished.summary
    );
    assert!(finished.columns["short"].iter().all(|value| *value < 1e-24));
}

#[test]
fn the_grids_error_is_near_the_true_one() {
    for (points, derivatives) in [
        (96, r#""spectral""#),
        (128, r#""spectral""#),
        (160, r#""spectral""#),
        (512, "2"),
        (256, "6"),
    ] {
        let finished = run(&format!(
            r#"grid: [(points: {points}, lower: -25, upper: 25)], derivatives: {derivatives}, {KDV},
            rates: {{"u": "dx(dE(u))"}}, check: true, t_end: 2"#
        ));
        let exact = Vec::from_iter(
            finished
                .points()
                .iter()
                .map(|[x, ..]| 2.0 * sech(x - 8.0).powi(2)),
        );
        let error = crate::support::distance(finished.simulation.state(), &exact);
        let ratio = finished.summary.grid_error.unwrap() / error;
        // With differences, it does not know that the waves of a soliton stay locked together.
        let most = if derivatives.contains("spectral") {
            10.0
        } else {
            20.0
        };
        assert!(
            (0.1..most).contains(&ratio),
            "{points}, {derivatives}: {error:e}, {ratio}"
        );
    }
    let aliased = run(
        r#"grid: [(points: 128, lower: -20, upper: 20)], initial: {"u": "exp(-x^2/4 + 20i*x)"},
        rates: {"u": "0.5i*lap(u)"}, check: true, t_end: 0.1"#,
    );
    assert!(aliased.summary.grid_error.unwrap() > 0.5);
}

#[test]
fn a_ground_state_is_the_soliton_or_collapses() {
    let text = |grid: &str, kinetic: &str, mass: f64| {
        config(&format!(
            r#"{grid}, initial: {{"u": "exp(-x^2)"}}, energy: "{kinetic} - abs(u)^4/2", rates: {{"u": "-1i*dE(u)"}},
            invariants: {{"mass": "abs(u)^2"}}, ground_state: (invariants: {{"mass": {mass}}}, imprint: "1i"), t_end: 0"#
        ))
    };
    let soliton = Finished::of(&text(LINE, "abs(dx(u))^2/2", 2.0));
    soliton.assert_field("u", 1e-8, |[x, ..]| I * sech(x));
    let found = soliton.simulation.ground_state().unwrap();
    assert!(
        (found.chemical_potentials[0] + 0.5).abs() < 1e-10,
        "{found:?}"
    );

    let plane = "grid: [(points: 48, lower: -6, upper: 6), (points: 48, lower: -6, upper: 6)]";
    let trapped = "(abs(dx(u))^2 + abs(dy(u))^2 + (x^2 + y^2)*abs(u)^2)/2";
    let error = Simulation::new(&text(plane, trapped, 10.0), None).unwrap_err();
    assert!(error.to_string().contains("collapses"), "{error}");
}

#[test]
fn closures_give_a_system_for_any_stepper() {
    let grid = Grid::new(&[Axis::new(256, -25.0, 25.0, Boundary::Periodic)]).unwrap();
    let grid = grid.with_derivatives(Derivatives::Spectral).unwrap();
    let (system, mut y) = FieldEquation::new(grid.clone())
        .with_definition("rho", |at| at.get("u").abs().powi(2))
        .with_field("u", |at| at.x.sech(), |at| -I * at.variation("u"))
        .with_energy(|at| (at.dx(at.get("u")).abs().powi(2) - at.get("rho").powi(2)) / 2.0)
        .with_invariant("mass", |at| at.get("rho"))
        .build()
        .unwrap();
    assert!(system.fields()[0].is_complex);
    assert!((system.energy(0.0, &y) + 1.0 / 3.0).abs() < 1e-12);
    let mut stepper = Stepper::new(Scheme::Auto);
    Run::new(2.0, 0.02)
        .integrate(&mut stepper, &system, &mut y, &mut [])
        .unwrap();
    let exact = grid.sample_state(|[x, ..]| [1.0_f64.cos() * sech(x), 1.0_f64.sin() * sech(x)]);
    assert_close(&y, &exact, 1e-8, "soliton");
}

#[test]
fn the_families_observe_derivatives() {
    let first_row = |text: &str| {
        let finished = Finished::of(&Config::parse(&format!("({text}, t_end: 0)")).unwrap());
        move |name: &str| finished.columns[name][0]
    };
    let packet = first_row(&format!(
        r#"equation: "schrodinger", {LINE}, derivatives: "spectral", u: "sech(x - 1)*exp(2i*x)",
        observe: {{"momentum": "-1i*conj(u)*dx(u)", "kinetic": "abs(dx(u))^2/2", "centre": "x*rho/integral(rho)"}}"#
    ));
    let found = ["momentum", "kinetic", "centre"].map(packet);
    assert_close(&found, &[4.0, 4.0 + 1.0 / 3.0, 1.0], 1e-11, "packet");

    let kink = first_row(
        r#"equation: "wave", grid: [(points: 400, lower: -20, upper: 20, boundary: "dirichlet", values: [-1, 1])],
        derivatives: "spectral", q: "tanh(x)", p: "-0.3*sech(x)^2",
        observe: {"momentum": "-p*dx(q)", "charge": "dx(q)", "gap": "1 - rho"}"#,
    );
    assert_close(
        &["momentum", "charge", "gap"].map(kink),
        &[0.4, 2.0, 2.0],
        1e-11,
        "kink",
    );
}
