//! The program, run as a user runs it.

mod equations;
mod expv;
mod grid_error;
#[cfg(target_os = "linux")]
mod limits;
#[cfg(unix)]
mod outputs;
#[cfg(unix)]
mod signals;
mod simulation;

use std::path::{Path, PathBuf};
use std::process::Command;

/// A scratch folder to run in.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hamkrylov"));
        command
            .args(line.split_whitespace())
            .current_dir(self.0.path());
        command
    }

    /// Checks the exit status, and that the output mentions `expected`.
    #[track_caller]
    fn expect(&self, line: &str, status: i32, expected: &str) {
        let output = self.command(line).output().unwrap();
        let text = String::from_utf8_lossy(if status == 0 {
            &output.stdout
        } else {
            &output.stderr
        });
        assert!(
            output.status.code() == Some(status) && text.contains(expected),
            "{line}: {output:?}"
        );
    }
}
