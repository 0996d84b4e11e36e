use fastrand::Rng;
use hamkrylov_formats::{read_grid_values, read_matrix, read_vector, write_matrix, write_vector};
use num_complex::Complex64;

use crate::{read, reals};

fn any_finite(rng: &mut Rng) -> f64 {
    let value = f64::from_bits(rng.u64(..));
    let extremes = [0.0, -0.0, f64::MAX, f64::MIN, 5e-324];
    if value.is_finite() && rng.u8(..8) > 0 {
        value
    } else {
        extremes[rng.usize(..5)]
    }
}

fn bits(values: &[Complex64]) -> Vec<[u64; 2]> {
    values
        .iter()
        .map(|z| [z.re.to_bits(), z.im.to_bits()])
        .collect()
}

#[test]
fn vectors_keep_every_bit() {
    let folder = tempfile::tempdir().unwrap();
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (is_complex, is_packed) = (rng.bool(), rng.bool());
        let values: Vec<_> = (0..rng.usize(1..200))
            .map(|_| {
                let im = if is_complex {
                    any_finite(&mut rng)
                } else {
                    0.0
                };
                Complex64::new(any_finite(&mut rng), im)
            })
            .collect();
        let path = folder
            .path()
            .join(if is_packed { "v.mtx.gz" } else { "v.mtx" });
        write_vector(&path, &values, is_complex).unwrap();
        assert_eq!(std::fs::read(&path).unwrap()[0] == 0x1f, is_packed);
        let vector = read_vector(&path).unwrap();
        assert_eq!(bits(&vector.values), bits(&values), "seed {seed}");
        assert_eq!(vector.is_complex, is_complex);
    }
}

#[test]
fn matrices_keep_every_entry() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    for seed in 0..40 {
        let mut rng = Rng::with_seed(seed);
        let (rows, cols) = (rng.usize(1..30), rng.usize(1..30));
        let entries: Vec<_> = (0..rng.usize(..100))
            .map(|_| (rng.usize(..rows), rng.usize(..cols), any_finite(&mut rng)))
            .collect();
        write_matrix(&path, rows, cols, &entries).unwrap();
        let matrix = read_matrix(&path).unwrap();
        let found: Vec<_> = matrix
            .entries
            .iter()
            .map(|&(i, j, z)| (i, j, z.re))
            .collect();
        assert_eq!(
            (matrix.rows, matrix.cols, found),
            (rows, cols, entries),
            "seed {seed}"
        );
    }
}

#[test]
fn output_has_17_digits_and_survives_a_refused_write() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("v.mtx");
    write_vector(&path, &reals(&[0.1]), false).unwrap();
    assert!(
        write_vector(&path, &reals(&[f64::NAN]), false)
            .unwrap_err()
            .is_bad_input()
    );
    assert!(
        write_matrix(&path, 2, 2, &[(2, 0, 1.0)])
            .unwrap_err()
            .is_bad_input()
    );
    assert_eq!(
        std::fs::read_to_string(&path).unwrap(),
        "%%MatrixMarket matrix array real general\n1 1\n1.0000000000000001e-1\n"
    );
}

#[test]
fn failed_writes_are_not_bad_input() {
    let error = write_vector("no-such-folder/v.mtx", &reals(&[1.0]), false).unwrap_err();
    assert!(!error.is_bad_input());
    assert!(
        error
            .to_string()
            .starts_with("no-such-folder/v.mtx: cannot write")
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_reported() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["v.mtx", "v.mtx.gz"] {
        let path = folder.path().join(name);
        std::os::unix::fs::symlink("/dev/full", &path).unwrap();
        let error = write_vector(&path, &reals(&[1.0]), false).unwrap_err();
        assert!(error.to_string().contains("No space left"), "{error}");
    }
}

#[test]
fn damaged_files_give_finite_values_or_an_error() {
    let samples = [
        "%%MatrixMarket matrix coordinate complex hermitian\n3 3 2\n2 1 1.5 -2\n3 3 1D2 0\n",
        "%%MatrixMarket matrix array real skew-symmetric\n3 3\n1\n2\n3\n",
        ",\"φ\"\n0,(1e-3+2j)\n1,−4 # µ\n",
        "[1 - 2i]\n[ 3 ]\n",
    ];
    let typos = b"\n ,;\"%#+-ej()[]019.\xe2\0";
    let mut rng = Rng::with_seed(7);
    for sample in samples.iter().cycle().take(2000) {
        let mut bytes = sample.as_bytes().to_vec();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(..bytes.len());
            bytes[at] = typos[rng.usize(..typos.len())];
        }
        if let Ok(matrix) = read(read_matrix, &bytes) {
            let is_sound = |&(i, j, z): &(_, _, Complex64)| {
                i < matrix.rows && j < matrix.cols && z.is_finite()
            };
            assert!(matrix.entries.iter().all(is_sound));
        }
        if let Ok(vector) = read(read_vector, &bytes) {
            assert!(vector.values.iter().all(|z| z.is_finite()));
        }
        if let Ok(table) = read(read_grid_values, &bytes) {
            assert_eq!(table.values.len(), table.rows * table.cols);
        }
    }
}
