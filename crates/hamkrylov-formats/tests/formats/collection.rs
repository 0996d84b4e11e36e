//! Files written by others, in the folder that `HAMKRYLOV_SHARED_DATA` names.

use std::path::{Path, PathBuf};

use hamkrylov_formats::{read_matrix, read_vector};
use num_complex::Complex64;

use crate::{dense, reals};

fn data_folder() -> PathBuf {
    std::env::var_os("HAMKRYLOV_SHARED_DATA")
        .expect("HAMKRYLOV_SHARED_DATA is not set")
        .into()
}

fn matrix_files(folder: &Path) -> Vec<PathBuf> {
    let paths = folder
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| {
            if path.is_dir() {
                matrix_files(&path)
            } else {
                vec![path]
            }
        })
        .filter(|path| path.extension().is_some_and(|extension| extension == "mtx"))
        .collect()
}

fn expected_values(path: &Path) -> Vec<Complex64> {
    let name = path.file_stem().unwrap().to_str().unwrap();
    let twin = path.with_file_name(format!("{name}_general.mtx"));
    if twin.exists() {
        dense(&read_matrix(twin).unwrap())
    } else if name.contains("eye3") {
        reals(&[1., 0., 0., 0., 1., 0., 0., 0., 1.])
    } else if name.contains("nist_ex1") {
        let rows = [
            [1., 0., 0., 6., 0.],
            [0., 10.5, 0., 0., 0.],
            [0., 0., 0.015, 0., 0.],
            [0., 250.5, 0., -280., 33.32],
            [0., 0., 0., 0., 12.],
        ];
        reals(rows.as_flattened())
    } else if name.starts_with("vector") {
        let mut values = reals(&[101., 202., 0., 404.]);
        values[1].im = f64::from(name.ends_with("complex"));
        assert_eq!(read_vector(path).unwrap().values, values);
        values
    } else if name == "permissive_lines_indented" {
        reals(&[1.0])
    } else {
        panic!("no expected values for {name}")
    }
}

#[test]
#[ignore = "needs the folder HAMKRYLOV_SHARED_DATA"]
fn shared_data_samples_read_right() {
    let mut files = matrix_files(&data_folder().join("matrix-market"));
    // A `_general` file is read as the reference for its twin.
    files.retain(|path| !path.to_string_lossy().ends_with("_general.mtx"));
    assert!(files.len() >= 22);
    for path in files {
        assert_eq!(
            dense(&read_matrix(&path).unwrap()),
            expected_values(&path),
            "{path:?}"
        );
    }
}

#[test]
#[ignore = "needs the folder HAMKRYLOV_SHARED_DATA"]
fn shared_data_bcsstk13_matches_scipy() {
    let matrix = read_matrix(data_folder().join("bcsstk13.mtx")).unwrap();
    assert_eq!(
        (matrix.rows, matrix.cols, matrix.entries.len()),
        (2003, 2003, 83_883)
    );
    let row_weighted: f64 = matrix
        .entries
        .iter()
        .map(|&(row, _, z)| row as f64 * z.re)
        .sum();
    assert!((row_weighted / 2.99320845457069e16 - 1.0).abs() < 1e-12);
}
