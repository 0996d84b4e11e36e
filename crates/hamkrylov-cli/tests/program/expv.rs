//! `expv` and `study`.

use crate::Folder;
use hamkrylov::Complex64;

fn with_rotation() -> Folder {
    let folder = Folder::new();
    folder.write(
        "r.mtx",
        "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 -1\n",
    );
    folder.write("b.txt", "1\n0\n");
    folder
}

#[test]
fn results_are_written_in_full_precision() {
    let (folder, real) = (with_rotation(), Complex64::from);
    for (flags, report, exact) in [
        (
            "-t -20 --json",
            r#"{"method": "hamiltonian-lanczos", "dim": 2,"#,
            [real(20_f64.cos()), real(20_f64.sin())],
        ),
        (
            "-t -1e-3 --dim 30 --method arnoldi",
            "arnoldi",
            [real(1e-3_f64.cos()), real(1e-3_f64.sin())],
        ),
        (
            "-t 1 --phi 1 --tol 1e-13",
            "estimated",
            [real(1_f64.sin()), real(1_f64.cos() - 1.0)],
        ),
        (
            "-t -1i",
            "dimension",
            [real(1_f64.cosh()), Complex64::I * 1_f64.sinh()],
        ),
    ] {
        folder.expect(&format!("expv r.mtx b.txt -o x.mtx {flags}"), 0, report);
        let found = hamkrylov_formats::read_vector(folder.path("x.mtx"))
            .unwrap()
            .values;
        assert!(
            (found[0] - exact[0]).norm() + (found[1] - exact[1]).norm() < 1e-13,
            "{flags}: {found:?}"
        );
    }
}

#[test]
fn failures_have_a_status_and_a_cause() {
    let folder = with_rotation();
    folder.write("long.csv", "1.0,2.0,3.0\n");
    folder.write(
        "typo.mtx",
        "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 x 1\n",
    );
    folder.write(
        "eye.mtx",
        "%%MatrixMarket matrix coordinate pattern general\n2 2 2\n1 1\n2 2\n",
    );
    folder.write(
        "huge.mtx",
        "%%MatrixMarket matrix coordinate real general\n9999999999999 9999999999999 1\n1 1 1\n",
    );
    for (line, status, cause) in [
        ("r.mtx long.csv -t 1", 2, "long.csv has length 3"),
        ("typo.mtx b.txt -t 1", 2, "typo.mtx:3"),
        ("huge.mtx b.txt -t 1", 2, "huge.mtx:2"),
        ("absent.mtx b.txt -t 1", 2, "absent.mtx"),
        ("r.mtx b.txt -t nan", 2, "NaN"),
        ("r.mtx b.txt -t 1 --method cg", 2, "energy-arnoldi"),
        ("eye.mtx b.txt -t 1 --method block-j", 2, "[q; p]"),
        ("eye.mtx b.txt -t 800", 1, "overflows"),
        ("r.mtx b.txt -t 1e15", 1, "work limit"),
        ("r.mtx b.txt -t 1 --tol 1e-18", 1, "round-off"),
    ] {
        folder.expect(&format!("expv {line} -o x.mtx"), status, cause);
        assert!(!folder.path("x.mtx").exists());
    }
    folder.expect("expv r.mtx b.txt -t 1 -o no/x.mtx", 1, "no/x.mtx");
}

#[test]
#[ignore = "slow"]
fn the_study_reproduces_the_papers_table() {
    let folder = Folder::new();
    folder.expect("study --max-r 4 -o study", 0, "timings.png");
    let table = std::fs::read_to_string(folder.path("study/estimates.csv")).unwrap();
    let row = table
        .lines()
        .find_map(|row| row.strip_prefix("schrodinger-2,arnoldi,5,"))
        .unwrap();
    let error: f64 = row.split(',').next().unwrap().parse().unwrap();
    assert!((error / 4.9355e-6 - 1.0).abs() < 0.25);
}
