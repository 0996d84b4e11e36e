use hamkrylov_formats::{read_grid_values, read_vector};
use num_complex::Complex64;

use crate::{assert_refused, read, reals};

#[test]
fn one_vector_in_many_spellings() {
    for text in [
        "1.5\n-2\n300\n",
        "1.5 -2\t3e2",
        "1.5,-2,300,",
        "1.5; -2; 3D2",
        "[1.5, -2, 300]",
        "[\n 1.5,\n -2,\n 300\n]",
        "# from NumPy\n1.5 # first\n\n  \n% more\n-2\n300",
        "value\n1.5\n-2\n300",
        "Column 1\n1.5\n-2\n300",
        "a,b,c\n1.5,-2,300",
        "sep=;\n\"u, in m\";\n\"1.5\";\n;\n\"-2\";\n\"300\";",
        "1,5;-2;300",
        "title\n\"\"\nq\n1.5\n-2\n300",
        "sep=;\n1,5\n-2\n300,0",
        "Run 5, 2024\n\n2D wave\nq at t = 0.5\n-----\n1.5\n-2\n300",
        "\t0\n0\t1.5\n1\t-2\n2\t300",
        "\tq at t = 0.5\n0\t1.5\n1\t-2\n2\t300",
        "\"x\"\n\"1\" 1.5\n\"2\" -2\n\"3\" 300",
        "title\n;q\n0;1,5\n1;-2\n2;300",
        "1.5 % of the length\n-2 % 2\n300 # NOTE! this too",
        ",0\n0,1.5\n1,-2\n2,300",
        "\"\",\"x\"\n\"1\",1.5\n\"2\",-2\n\"3\",300",
    ] {
        let vector = read(read_vector, text).unwrap();
        assert_eq!(vector.values, reals(&[1.5, -2.0, 300.0]), "{text}");
        assert!(!vector.is_complex);
    }
    assert_eq!(read(read_vector, "1,0").unwrap().values, reals(&[1.0, 0.0]));
}

#[test]
fn complex_spellings() {
    for text in [
        " (1.0e+00-2.5e-01j)\n (0.0e+00+2.0e+00j)\n",
        " (1.0e+00+-2.5e-01j)  (0+2j)",
        "psi\n1-0.25i\n2i",
        "1.0 - 0.25i\n0 + 2i",
        "1 - 0.25i, 2j",
        "1.0 - 0.25im\t0.0 + 2.0im",
        "1.0f0 - 2.5f-1im\n0.0f0 + 2.0f0im",
        " (  1.00000000    ,-0.250000000    ) (0.0,2.0D+00)",
        "(1.0,-0.25)\n(0,2)",
    ] {
        let vector = read(read_vector, text).unwrap();
        assert_eq!(
            vector.values,
            [Complex64::new(1.0, -0.25), Complex64::new(0.0, 2.0)],
            "{text}"
        );
        assert!(vector.is_complex);
    }
}

#[test]
fn ambiguous_and_damaged_values_are_never_guessed() {
    for (text, line, words) in [
        ("1,5\n2,5", 1, "comma in `1,5`"),
        ("u\n1\n2,5\n3", 3, "comma in `2,5`"),
        ("1,5;2.5", 1, "comma in `1,5`"),
        ("[1,2;3,4]", 1, "comma"),
        ("1\n50 %", 2, "percentage"),
        ("50\u{a0}%;60\u{a0}%", 1, "percentage"),
        ("1\n#WERT!\n3", 2, "`#WERT!`"),
        ("#NV\n2\n3", 1, "`#NV`"),
        ("1\n#ЗНАЧ!\n3", 2, "`#ЗНАЧ!`"),
        ("1,5\t2,5", 1, "comma in `1,5`"),
        ("1\n\"1,234.5\"", 2, "comma in `1,234.5`"),
        ("1 2\n3", 2, "the first row has 2"),
        ("1,,3", 1, "column 2 is missing"),
        (",1.5,3\n4,5,6", 1, "column 1 is missing"),
        ("\"\"\n1\n2", 1, "missing"),
        ("nan\n1", 1, "not a finite"),
        ("1\n(inf+0j)", 2, "not a finite"),
        ("NA\n1", 1, "`NA`"),
        ("1\n#DIV/0!\n3", 2, "`#DIV/0!`"),
        ("1.5x\n2", 1, "`1.5x`"),
        ("x 2\n3 4", 1, "`x`"),
        ("0 0 start\n1 5\n2 1", 1, "`start`"),
        ("t;a\n0;0\n#####;5", 3, "`#####`"),
        ("x\na 1.5\nb 2.5", 2, "`a`"),
        ("5%\n2", 1, "`5%`"),
        ("1\nvalue\n1", 2, "`value`"),
        ("about 1.5\n2\n3", 1, "`about`"),
        ("<0.1\n2\n3", 1, "`<0.1`"),
        ("n/a\n2\n3", 1, "`n/a`"),
        ("a,b,c\n1,2.5,\n", 2, "column 3 is missing"),
    ] {
        assert_refused(read(read_vector, text), line, words);
        assert_refused(read(read_grid_values, text), line, words);
    }
}

#[test]
fn files_without_data_say_so() {
    for text in ["", "\n \n", "# nothing", "value\n"] {
        let message = read(read_vector, text).unwrap_err().to_string();
        assert!(
            message.ends_with("input.txt: the file holds no numbers"),
            "{message}"
        );
    }
}

#[test]
fn a_table_is_a_grid_but_no_vector() {
    for text in [
        "a,b,c\n1,2,3\n4,5,6",
        "#\n1 2 3\n4 5 6+0j",
        "\t0\t1\t2\n0\t1\t2\t3\n1\t4\t5\t6",
        ",0,1,2\n0,1,2,3\n1,4,5,6",
    ] {
        let table = read(read_grid_values, text).unwrap();
        assert_eq!((table.rows, table.cols), (2, 3));
        assert_eq!(table.values, [1., 2., 3., 4., 5., 6.]);
        assert_refused(read(read_vector, text), 2, "2 rows of 3 values");
    }
    assert_refused(
        read(read_grid_values, "1\n1+2j"),
        2,
        "`1.0+2.0j` is complex",
    );
}
