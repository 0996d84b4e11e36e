//! What the program says of a ground state and of a dispersion.

use crate::grid_error::run;

const TRAP: &str = r#"equation: "schrodinger", grid: [(points: 64, lower: -8, upper: 8)],
    spatial_potential: "x^2/2", t_end: 0.1"#;

#[test]
fn the_summary_has_the_chemical_potential() {
    let [summary, _] = run(
        &format!(r#"({TRAP}, derivatives: "spectral", ground_state: (mass: 1))"#),
        "",
    );
    assert!(
        summary.contains("chemical potential 0.5000000000, residual"),
        "{summary}"
    );
}

#[test]
fn an_odd_power_of_k_brings_a_warning() {
    for (dispersion, warnings) in [
        ("k^3", 1),
        ("k^2 + k/10", 1),
        ("kx^3", 0),
        ("abs(k)^3", 0),
        ("k^1.5", 0),
        ("k^4", 0),
    ] {
        let [_, said] = run(
            &format!(r#"({TRAP}, dispersion: "{dispersion}", u: "exp(-x^2)")"#),
            "",
        );
        assert_eq!(
            said.matches("write `kx`").count(),
            warnings,
            "{dispersion}: {said}"
        );
    }
}
