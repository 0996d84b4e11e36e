//! Ground states: what is reported of them, imprints, and collapse.

use crate::configured::*;
use crate::support::assert_close;
use hamkrylov::Complex64;
use std::f64::consts::PI;

/// A condensate on a cube of so many axes.
fn condensate(axes: usize, points: usize, fields: &str) -> String {
    let grid = format!("(points: {points}, lower: -8, upper: 8),").repeat(axes);
    format!(r#"equation: "schrodinger", grid: [{grid}], {fields}, t_end: 1"#)
}

#[test]
fn the_chemical_potential_is_that_of_a_soliton_and_of_two_traps() {
    let soliton = set_up(
        r#"equation: "schrodinger", grid: [(points: 255, lower: -30, upper: 30)],
           derivatives: "spectral", beta: -1, ground_state: (mass: 2), t_end: 1"#,
    );
    let found = soliton.ground_state().unwrap();
    assert_close(&found.chemical_potentials, &[-0.5], 1e-9, "soliton");
    assert!(found.residual < 1e-6 && !found.is_metastable, "{found:?}");

    let traps = r#"derivatives: "spectral", components: 2, spatial_potential: ["x^2/2", "2*x^2"]"#;
    let pair = set_up(&condensate(
        1,
        96,
        &format!("{traps}, ground_state: (mass: [1, 3])"),
    ));
    let found = pair.ground_state().unwrap();
    assert_close(&found.chemical_potentials, &[0.5, 1.0], 1e-11, "traps");
    assert!(0.0 < found.residual && found.residual < 1e-10, "{found:?}");
    assert!(set_up(&condensate(1, 96, traps)).ground_state().is_none());
}

#[test]
fn an_imprinted_kick_makes_a_coherent_state() {
    let fields = r#"derivatives: "spectral", spatial_potential: "x^2/2", parameters: {"v": 1.5},
                    ground_state: (mass: 1, imprint: "exp(1i*v*x)"), observe: {"centre": "x*rho"}"#;
    let start = set_up(&condensate(1, 96, fields));
    let kicked = sampled(&start, |x, _| {
        let u = Complex64::new(-0.5 * x * x, 1.5 * x).exp() / PI.powf(0.25);
        [u.re, u.im]
    });
    assert_close(start.state(), &kicked, 1e-10, "the start");
    assert_close(
        &start.ground_state().unwrap().chemical_potentials,
        &[0.5],
        1e-11,
        "before the kick",
    );
    let (end, _) = finished(&condensate(1, 96, fields));
    assert_close(
        &observables(&end, 1.0),
        &[1.5 * 1.0_f64.sin()],
        1e-6,
        "the centre",
    );

    let each = r#"components: 2, ground_state: (mass: 16, imprint: [2, "1i"])"#;
    let expected = [2.0, 0.0, 0.0, 1.0].map(|value| [value; 5]);
    assert_close(
        set_up(&condensate(1, 5, each)).state(),
        expected.as_flattened(),
        1e-9,
        "components",
    );
    assert_refused(
        &condensate(1, 8, r#"ground_state: (mass: 1, imprint: "1/x")"#),
        "imprint",
    );
    assert_resumes(&condensate(1, 32, fields).replace(", t_end: 1", ""));
}

const TRAPS: [&str; 3] = ["x^2/2", "(x^2 + y^2)/2", "(x^2 + y^2 + z^2)/2"];

fn trapped(axes: usize, points: usize, derivatives: &str, fields: &str) -> String {
    let trap = format!(
        r#"spatial_potential: "{}", derivatives: {derivatives}"#,
        TRAPS[axes - 1]
    );
    condensate(axes, points, &format!("{trap}, {fields}"))
}

#[test]
fn a_state_without_a_minimum_collapses() {
    for derivatives in ["2", r#""spectral""#] {
        for (axes, points, fields) in [
            (2, 64, "beta: -10, ground_state: (mass: 1)"),
            (2, 45, "beta: -6, ground_state: (mass: 1)"),
            (2, 32, "beta: -10, components: 2, ground_state: (mass: 1)"),
            (3, 24, "beta: -20, ground_state: (mass: 1)"),
            (1, 128, r#"potential: "-rho^3/6", ground_state: (mass: 2)"#),
            (1, 128, r#"potential: "-rho^4", ground_state: (mass: 3)"#),
        ] {
            assert_refused(&trapped(axes, points, derivatives, fields), "collapses");
        }
    }
    for fields in [
        condensate(2, 64, "beta: -10, ground_state: (mass: 1)"),
        condensate(2, 32, "alpha: 0.5, beta: 10, ground_state: (mass: 1)"),
        condensate(
            1,
            128,
            r#"dispersion: "abs(k)^0.8", beta: -10, ground_state: (mass: 1)"#,
        ),
    ] {
        assert_refused(&fields, "collapses");
    }
    for (geometry, beta) in [("cylindrical", -6.0), ("spherical", -7.5)] {
        let radius = format!(r#"(points: 64, lower: 0, upper: 8, geometry: "{geometry}")"#);
        let fields = format!(
            r#"spatial_potential: "x^2/2", beta: {beta}, ground_state: (mass: 1), t_end: 1"#
        );
        assert_refused(
            &format!(r#"equation: "schrodinger", grid: [{radius}], {fields}"#),
            "collapses",
        );
    }
}

#[test]
fn a_minimum_that_exists_is_found_however_coarse_the_grid() {
    for derivatives in ["2", r#""spectral""#] {
        for (axes, points, fields, is_metastable) in [
            (2, 24, "beta: -5.7, ground_state: (mass: 1)", false),
            (
                2,
                32,
                "beta: -10, lattice: true, ground_state: (mass: 1)",
                false,
            ),
            (
                2,
                32,
                r#"potential: "-5*rho^2 + rho^3/100", ground_state: (mass: 1)"#,
                false,
            ),
            (1, 32, "beta: -100, ground_state: (mass: 1)", false),
            (
                1,
                64,
                r#"potential: "-rho^3/6", ground_state: (mass: 1.9)"#,
                false,
            ),
            (3, 16, "beta: 20, ground_state: (mass: 1)", false),
            (3, 32, "beta: -3, ground_state: (mass: 1)", true),
        ] {
            let simulation = set_up(&trapped(axes, points, derivatives, fields));
            assert_eq!(
                simulation.ground_state().unwrap().is_metastable,
                is_metastable,
                "{fields}"
            );
        }
    }
}

#[test]
fn just_short_of_collapse_a_spherical_condensate_is_metastable() {
    let radius = r#"(points: 64, lower: 0, upper: 8, geometry: "spherical")"#;
    let fields = r#"spatial_potential: "x^2/2", beta: -7.1, ground_state: (mass: 1), t_end: 1"#;
    let run = set_up(&format!(
        r#"equation: "schrodinger", grid: [{radius}], {fields}"#
    ));
    assert!(run.ground_state().unwrap().is_metastable);
}
