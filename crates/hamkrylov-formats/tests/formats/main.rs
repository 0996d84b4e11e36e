//! Tests of the readers and writers through their public interface.

mod collection;
mod encodings;
mod matrix_market;
mod round_trips;
mod tables;

use std::fmt::Debug;
use std::path::PathBuf;

use hamkrylov_formats::{Error, Matrix};
use num_complex::Complex64;

/// Saves `content` as `input.txt` and reads it with `reader`.
fn read<T>(reader: fn(PathBuf) -> Result<T, Error>, content: impl AsRef<[u8]>) -> Result<T, Error> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("input.txt");
    std::fs::write(&path, content).unwrap();
    reader(path)
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, Error>, line: usize, words: &str) {
    let error = result.expect_err(words);
    let message = error.to_string();
    assert!(error.is_bad_input());
    assert!(
        message.contains(&format!("input.txt:{line}: ")),
        "line {line}? {message}"
    );
    assert!(message.contains(words), "`{words}`? {message}");
}

/// The values row after row, with duplicates summed.
fn dense(matrix: &Matrix) -> Vec<Complex64> {
    let mut values = vec![Complex64::ZERO; matrix.rows * matrix.cols];
    for &(row, col, value) in &matrix.entries {
        values[row * matrix.cols + col] += value;
    }
    values
}

fn reals(values: &[f64]) -> Vec<Complex64> {
    values.iter().map(Complex64::from).collect()
}
