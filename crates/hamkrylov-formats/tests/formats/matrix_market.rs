use hamkrylov_formats::{Error, Matrix, read_grid_values, read_matrix, read_vector};
use num_complex::Complex64;

use crate::{assert_refused, dense, read, reals};

fn matrix(after_banner: &str) -> Result<Matrix, Error> {
    read(read_matrix, format!("%%MatrixMarket matrix {after_banner}"))
}

#[test]
fn real_layouts_and_symmetries() {
    for (text, expected) in [
        (
            "coordinate real general\n2 2 3\n1 2 1\n2 1 3\n1 2 1",
            [0., 2., 3., 0.],
        ),
        ("coordinate real general\n2 2 0", [0.; 4]),
        (
            "coordinate integer symmetric\n2 2 2\n1 1 5\n2 1 -3",
            [5., -3., -3., 0.],
        ),
        ("coordinate real symmetric\n2 2 1\n1 2 7", [0., 7., 7., 0.]),
        (
            "coordinate real skew-symmetric\n2 2 2\n2 1 4\n1 1 0",
            [0., -4., 4., 0.],
        ),
        (
            "coordinate pattern symmetric\n2 2 2\n2 1\n2 2",
            [0., 1., 1., 1.],
        ),
        (
            "coordinate real\n2. 2. 1.\n1.0e+00 2.0e+00 3",
            [0., 3., 0., 0.],
        ),
        ("array real general\n2 2\n1\n2\n3\n4", [1., 3., 2., 4.]),
        ("array double symmetric\n2 2\n1\n2\n3", [1., 2., 2., 3.]),
        ("array real skew-symmetric\n2 2\n6", [0., -6., 6., 0.]),
        (
            "array real general\n2 2\n1.5D+01\n+.5d0\n0.1-100\n\u{2212}2.",
            [15., 1e-101, 0.5, -2.],
        ),
    ] {
        let matrix = matrix(text).unwrap();
        assert_eq!(dense(&matrix), reals(&expected), "{text}");
        assert!(!matrix.is_complex);
    }
}

#[test]
fn complex_symmetries() {
    let z = Complex64::new(1.0, 2.0);
    for (symmetry, mirrored) in [
        ("symmetric", z),
        ("hermitian", z.conj()),
        ("skew-symmetric", -z),
    ] {
        let matrix = matrix(&format!("coordinate complex {symmetry}\n2 2 1\n2 1 1 2")).unwrap();
        assert_eq!(matrix.entries, [(1, 0, z), (0, 1, mirrored)]);
        assert!(matrix.is_complex);
    }
}

#[test]
fn typed_by_hand() {
    let text = "\n% mine\n  %matrixmarket MATRIX\tCoordinate REAL Symmetric\n\n 3  3\t2 % size\n\
                % lower\n2\u{a0}1 4\n\n1 3 5 # upper\n\n";
    let expected = [0., 4., 5., 4., 0., 0., 5., 0., 0.];
    assert_eq!(dense(&read(read_matrix, text).unwrap()), reals(&expected));
}

#[test]
fn mistakes_name_their_line() {
    for (text, line, words) in [
        (
            "sparse real general\n1 1 0",
            1,
            "`sparse` where it needs coordinate or array",
        ),
        ("array pattern general\n1 1", 1, "`pattern`"),
        ("coordinate real symetric\n1 1 0", 1, "`symetric`"),
        (
            "coordinate real general\n2 2\n1 1 1",
            2,
            "rows columns entries",
        ),
        ("coordinate real general\n-2 2 1", 2, "`-2`"),
        ("coordinate real general\n0 0 0", 2, "no numbers"),
        ("coordinate real symmetric\n2 3 0", 2, "2 x 3"),
        (
            "coordinate real general\n2 2 2\n1 1 1\n",
            3,
            "after 1 of the 2",
        ),
        (
            "coordinate real general\n2 2 1\n1 1 1\n2 2 1",
            4,
            "more entries than the 1",
        ),
        ("coordinate real general\n2 2 1\n0 1 1", 3, "start at 1"),
        (
            "coordinate real general\n2 2 1\n1 3 1",
            3,
            "(1, 3) is outside",
        ),
        ("coordinate real general\n2 2 1\n1.5 1 1", 3, "`1.5`"),
        ("coordinate real general\n2 2 1\n1 1 NaN", 3, "not a finite"),
        (
            "coordinate real general\n2 2 1\n1 1 1e999",
            3,
            "not a finite",
        ),
        (
            "coordinate real general\n2 2 1\n1 1 1.#INF",
            3,
            "not a number",
        ),
        (
            "coordinate real general\n2 2 1\n1 1 2,5",
            3,
            "comma in `2,5`",
        ),
        (
            "coordinate real general\n2 2 1\n1 1 2 5",
            3,
            "`row column value`",
        ),
        (
            "coordinate complex general\n2 2 1\n1 1 2",
            3,
            "real imaginary",
        ),
        (
            "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1",
            4,
            "both stored",
        ),
        (
            "coordinate real skew-symmetric\n2 2 1\n1 1 1",
            3,
            "must be zero",
        ),
        (
            "coordinate complex hermitian\n2 2 1\n1 1 1 1",
            3,
            "must be real",
        ),
        ("array real general\n2 2\n1 2\n3 4", 3, "column by column"),
        (
            "array real symmetric\n2 2\n1\n2\n2\n3",
            6,
            "more entries than the 3",
        ),
    ] {
        assert_refused(matrix(text), line, words);
    }
    assert_refused(read(read_matrix, "2 2 1\n1 1 1"), 1, "%%MatrixMarket");
}

#[test]
fn absurd_sizes_are_refused_at_the_header() {
    for text in [
        "coordinate real general\n2 2 1000000000000000",
        "coordinate real general\n1000000000000 1000000000000 1\n1 1 1",
        "coordinate real general\n99999999999999999999999999 1 0",
        "array real symmetric\n4294967296 4294967296\n1",
    ] {
        assert_refused(matrix(text), 2, "memory");
    }
    let sparse = "%%MatrixMarket matrix coordinate real general\n5000000 5000000 0";
    assert_eq!(read(read_matrix, sparse).unwrap().rows, 5_000_000);
    assert_refused(read(read_grid_values, sparse), 2, "memory");
}

#[test]
fn vectors_in_every_form() {
    for text in [
        "matrix array real general\n3 1\n1\n0\n3",
        "matrix array integer general\n1 3\n1 0 3",
        "matrix coordinate real general\n1 3 2\n1 3 3\n1 1 1",
        "vector array real general\n3\n1\n0\n3",
        "vector coordinate real general\n3 3\n3 1\n1 1\n3 2",
    ] {
        let vector = read(read_vector, format!("%%MatrixMarket {text}")).unwrap();
        assert_eq!(vector.values, reals(&[1.0, 0.0, 3.0]), "{text}");
    }
    let overflow = "%%MatrixMarket vector coordinate real general\n1 2\n1 1e308\n1 1e308";
    assert_refused(read(read_vector, overflow), 4, "not a finite");
}

#[test]
fn an_array_is_a_row_major_table_but_no_vector() {
    let text = "%%MatrixMarket matrix array real general\n2 3\n1\n4\n2\n5\n3\n6";
    let table = read(read_grid_values, text).unwrap();
    assert_eq!((table.rows, table.cols), (2, 3));
    assert_eq!(table.values, [1., 2., 3., 4., 5., 6.]);
    assert_refused(read(read_vector, text), 2, "2 rows of 3");
}

#[test]
fn a_dense_skew_matrix_may_store_its_diagonal() {
    for entries in ["1\n2\n3", "0\n1\n2\n0\n3\n0"] {
        let matrix = read(
            read_matrix,
            format!("%%MatrixMarket matrix array real skew-symmetric\n3 3\n{entries}"),
        )
        .unwrap();
        assert_eq!(
            dense(&matrix),
            reals(&[0., -1., -2., 1., 0., -3., 2., 3., 0.])
        );
    }
}
