//! `run`, `info` and `plot`.

use crate::Folder;

#[test]
fn a_run_is_protected_extended_described_and_drawn() {
    let folder = Folder::new();
    folder.write(
        "soliton.ron",
        "(problem: \"schrodinger-2\", points: 64, dim: 8, t_end: 5)",
    );
    folder.expect(
        "run soliton.ron --t-end 0.05",
        0,
        "reached t = 0.05 after 50 steps",
    );
    folder.expect("run soliton.ron --t-end 0.05", 2, "--force");
    folder.expect(
        "run soliton.ron --step 0.01 --resume",
        2,
        "step: 0.01 contradicts",
    );
    folder.expect("run soliton.ron --tol 1e-10 --resume", 2, "dim: ");
    folder.expect(
        "run --resume -o soliton.h5 --t-end 0.1",
        0,
        "after 100 steps",
    );
    folder.expect(
        "info soliton.h5",
        0,
        "t = 0.1, finished; 100 steps, 11 frames",
    );
    folder.expect(
        "run soliton.ron --t-end -0.05 --stepper exprb2 -o back.h5 --force",
        0,
        "t = -0.05",
    );
    folder.expect(
        "plot soliton.h5 back.h5 -o both.svg --animate",
        0,
        "both.gif",
    );
    let picture = std::fs::read_to_string(folder.path("both.svg")).unwrap();
    assert!(picture.contains("back") && picture.contains("energy drift"));
}

#[test]
fn failures_have_a_status_and_a_cause() {
    let folder = Folder::new();
    folder.write("typo.ron", "(\nproblem: \"sine-gordon\",\nstepp: 1,\n)");
    for (line, status, cause) in [
        ("run typo.ron", 2, "typo.ron:3"),
        ("run", 2, "CONFIG.ron"),
        ("run --resume -o absent.h5", 2, "absent.h5 does not exist"),
        ("run --problem sine-gordon --step 0", 2, "step is 0"),
        ("run --problem sine-gordon --threads 0", 2, "threads"),
        (
            "run --problem sine-gordon --points 100000000000",
            2,
            "bytes",
        ),
        (
            "run --problem schrodinger-1 --stepper verlet",
            2,
            "separable",
        ),
        ("run --problem sine-gordon -o no/run.h5", 1, "no/run.h5"),
        (
            "run --problem klein-gordon-2 --stepper exp-euler -o blown.h5",
            1,
            "blew up",
        ),
        ("info blown.h5", 0, "unfinished"),
        ("info typo.ron", 2, "not an HDF5 file"),
        ("plot typo.ron", 2, "not an HDF5 file"),
        ("plot blown.h5 -o picture.bmp", 2, "picture.bmp"),
    ] {
        folder.expect(line, status, cause);
    }
    let whole = std::fs::read(folder.path("blown.h5")).unwrap();
    std::fs::write(folder.path("cut.h5"), &whole[..whole.len() / 2]).unwrap();
    folder.expect("info cut.h5", 2, "truncated");
}

#[test]
fn a_run_says_how_far_it_is_to_be_trusted() {
    let folder = Folder::new();
    let warnings = |flags: &str| {
        let output = folder
            .command(&format!("run --force -o run.h5 {flags}"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    };
    assert_eq!(warnings("--problem schrodinger-2 --t-end 0.5"), "");
    for line in ["error estimate", "energy drift", "mass drift", "split4"] {
        folder.expect("info run.h5", 0, line);
    }
    let coarse = "--problem schrodinger-2 --points 48 --t-end 0.5";
    assert!(warnings(&format!("{coarse} --set lattice=false")).contains("does not resolve"));
    assert_eq!(warnings(coarse), "");

    let run = "--problem klein-gordon-2 --stepper exp-avf --t-end 4";
    let warning = warnings(run);
    assert!(warning.contains("good only until t = "), "{warning}");
    let advice = warning
        .split("a step of ")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap();
    assert_eq!(
        warnings(&format!("{run} --step {advice} --save-every 0")),
        ""
    );
    assert_eq!(warnings(&format!("{run} --no-check")), "");
    folder.expect("info run.h5", 0, "format 1");

    folder.expect(
        "run --problem sine-gordon --t-end 5 --accuracy 1e-9",
        0,
        "error estimate",
    );
    folder.expect(
        "run --problem sine-gordon --t-end 1 --accuracy 1e-18 --force",
        1,
        "round-off",
    );
    folder.expect("info sine-gordon.h5", 0, "error estimate");
}

#[test]
fn an_own_equation_is_changed_by_flags_and_reports_its_balance() {
    let folder = Folder::new();
    let system = r#"equation: "wave", components: 2, grid: [(points: 16, lower: 0, upper: "2*pi")], q: [0, "a*cos(x)"]"#;
    folder.write(
        "own.ron",
        &format!(r#"(parameters: {{"a": 1}}, {system}, probes: {{"at": [0]}}, t_end: 0)"#),
    );
    folder.expect(
        "run own.ron --set a=1/4",
        0,
        "at2            2.500000000e-1",
    );
    folder.expect(
        "run own.ron --set b=1 --force",
        2,
        "none of the `parameters` [\"a\"]",
    );
    folder.expect("run own.ron --set a=2 --resume", 2, "parameters");
    folder.expect(
        "run own.ron --set source=sin(t) --set t_end=2*a --force",
        0,
        "balance defect",
    );
    folder.expect(
        "plot own.h5 --component 2 --column at2 -o own.svg",
        0,
        "own.svg",
    );
    let picture = std::fs::read_to_string(folder.path("own.svg")).unwrap();
    assert!(
        ["component 2", "at2", "balance", "estimated error"]
            .iter()
            .all(|label| picture.contains(label))
    );
    folder.expect("plot own.h5 --component 3", 2, "no such component");
}
