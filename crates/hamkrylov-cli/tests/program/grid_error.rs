//! What the program says of the error of a grid.

use crate::Folder;

/// The summary and the warnings.
pub fn run(config: &str, flags: &str) -> [String; 2] {
    let folder = Folder::new();
    folder.write("run.ron", config);
    let output = folder.command(&format!("run run.ron {flags}")).output();
    let output = output.unwrap();
    assert!(output.status.success(), "{output:?}");
    [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap())
}

#[test]
fn a_soliton_on_three_points_brings_a_warning_that_names_the_derivatives() {
    let soliton = r#"(equation: "schrodinger", grid: [(points: 256, lower: -20, upper: 20)],
        beta: -1, u: "sech(x)*exp(2i*x)", t_end: 4)"#;
    let [summary, warnings] = run(soliton, "");
    assert!(summary.contains("grid error"), "{summary}");
    assert_eq!(warnings.matches("`derivatives`").count(), 1, "{warnings}");

    let [summary, warnings] = run(soliton, "--set derivatives=spectral");
    assert!(summary.contains("grid error") && warnings.is_empty());
    let [summary, warnings] = run(soliton, "--set lattice=true");
    assert!(!summary.contains("grid error") && warnings.is_empty());
}

#[test]
fn aliased_formulas_bring_a_warning() {
    for terms in [
        r#"equation: "schrodinger", u: "exp(-x^2/4+20i*x)""#,
        r#"equation: "schrodinger", u: "exp(-x^2/4)", spatial_potential: "cos(20*x)""#,
        r#"equation: "wave", velocity: "exp(-x^2/4)*cos(20*x)""#,
        r#"equation: "wave", source: "exp(-x^2/4)*cos(20*x - t)""#,
    ] {
        let grid = r#"grid: [(points: 128, lower: -20, upper: 20)], derivatives: "spectral""#;
        let config = format!("({terms}, {grid}, t_end: 1)");
        let [_, warnings] = run(&config, "");
        assert!(warnings.contains("take more points"), "{terms}: {warnings}");
        assert_eq!(run(&config, "--points 512")[1], "", "{terms}");
    }
}
