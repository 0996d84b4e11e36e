//! Input past a limit is refused, under a cap on memory and on processor time.

use crate::Folder;
use flate2::{Compression, write::GzEncoder};
use std::io::Write;
use std::process::Command;

impl Folder {
    #[track_caller]
    fn expect_capped(&self, line: &str, expected: &str) {
        let script = format!(
            "ulimit -v 600000; ulimit -t 20; exec {} {line}",
            env!("CARGO_BIN_EXE_hamkrylov")
        );
        let output = Command::new("sh")
            .args(["-c", &script])
            .current_dir(self.path(""))
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(2)
                && String::from_utf8_lossy(&output.stderr).contains(expected),
            "{line}: {output:?}"
        );
    }

    /// Four gigabytes of `filler` after `start`.
    fn write_bomb(&self, start: &[u8], filler: &[u8]) {
        let packed = |bytes: &[u8]| {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        };
        let megabyte = packed(&filler.repeat((1 << 20) / filler.len()));
        std::fs::write(
            self.path("bomb.gz"),
            [packed(start), megabyte.repeat(4096)].concat(),
        )
        .unwrap();
    }
}

#[test]
fn gzip_bombs() {
    let folder = Folder::with_rotation();
    let banner = "%%MatrixMarket matrix array real general\n";
    for (start, filler, as_matrix, as_vector) in [
        (String::new(), "0\n", "not a Matrix Market", "far longer"),
        (String::new(), "\0", "not a text", "not a text"),
        (format!("{banner}2 1\n"), " ", "far longer", "far longer"),
        (format!("{banner}400000000 1\n"), "0\n", "memory", "memory"),
    ] {
        folder.write_bomb(start.as_bytes(), filler.as_bytes());
        folder.expect_capped("expv bomb.gz b.mtx -t 1 -o y", as_matrix);
        folder.expect_capped("expv a.mtx bomb.gz -t 1 -o y", as_vector);
    }
    folder.expect_capped("run bomb.gz", "far longer");
    folder.write("c.ron", r#"(problem: "sine-gordon", q: (file: "bomb.gz"))"#);
    folder.write_bomb(b"", b"1,");
    folder.expect_capped("run c.ron", "far longer");
}

#[test]
fn configs() {
    let folder = Folder::new();
    folder.expect_capped("run --problem sine-gordon --points 3000000", "memory");
    folder.write("deep.ron", &format!("(q: {})", "[".repeat(1_000_000)));
    folder.expect_capped("run deep.ron", "q: brackets are nested");
    for (field, expected) in [
        ("step: 0,5", "c.ron:3: step: a comma ends the value"),
        (
            "grid: [(points: 8, lower: 0, upper: 1,5)]",
            "c.ron:3: grid: a comma",
        ),
        (r#"q: (file: "C:\data")"#, "c.ron:3: q: "),
        (r#"output: "C:\data""#, r#"r"C:\data""#),
        (r#"q: (file: "C:\temp")"#, r#"r"C:\data""#),
        ("check: 1", "c.ron:3: check: Expected boolean; write true"),
        (
            "q: sin(x)",
            "c.ron:3: q: expected a number, a formula in double quotes",
        ),
    ] {
        folder.write(
            "c.ron",
            &format!("(\n problem: \"sine-gordon\", // step: 1,\n {field},\n t_end: 1)"),
        );
        folder.expect_capped("run c.ron", expected);
    }
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_serial_build_is_not_one_task_of_several() {
    let folder = Folder::new();
    for (variables, status) in [
        ("SLURM_NTASKS=4 SLURM_PROCID=0 SLURM_STEP_ID=0", 2),
        ("PMIX_RANK=1", 2),
        ("SLURM_NTASKS=4 SLURM_PROCID=0", 0),
        ("SLURM_NTASKS=1 SLURM_STEP_ID=0 PMIX_RANK=0", 0),
        ("PMIX_RANK=1 HAMKRYLOV_SERIAL=1", 0),
    ] {
        let mut command = folder.command("run --problem sine-gordon --t-end 0.01 --force");
        let output = command
            .envs(variables.split(' ').filter_map(|pair| pair.split_once('=')))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(status), "{variables}");
    }
}

#[test]
fn frames_that_cannot_fit_on_the_disk_are_refused() {
    let folder = Folder::new();
    // A hundred petabytes.
    let run = "run --problem sine-gordon --t-end 1e11 --save-every 1 -o big.h5";
    folder.expect_capped(run, "GB free");
    assert!(!folder.path("big.h5").exists());
}

#[test]
fn a_run_warns_as_soon_as_its_pace_shows_that_the_disk_is_too_small() {
    use std::io::BufRead;
    for flags in [
        "--step-tol 1e-6",
        "--compression 1",
        "--save-every 0 --points 16",
    ] {
        let folder = Folder::new();
        let script = format!(
            "ulimit -t 5; exec {} run --problem sine-gordon --t-end 1e11 {flags}",
            env!("CARGO_BIN_EXE_hamkrylov")
        );
        let mut child = Command::new("sh")
            .args(["-c", &script])
            .current_dir(folder.path(""))
            .stderr(std::process::Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = std::io::BufReader::new(child.stderr.take().unwrap()).lines();
        let has_warned = lines.any(|line| line.unwrap().contains("GB free"));
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(has_warned, "{flags}");
    }
}
