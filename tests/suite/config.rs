//! Configs as people write them.

use crate::support::*;
use hamkrylov::config::front_end::ROWS;
use hamkrylov::config::{Config, Error, Simulation};
use hamkrylov::pde::Problem;
use std::path::Path;

fn finished(config: &Config) -> Vec<f64> {
    let mut simulation = Simulation::new(config, None).unwrap();
    simulation.run(&mut []).unwrap();
    simulation.state().to_vec()
}

fn load(folder: &Path, bytes: impl AsRef<[u8]>) -> Result<Simulation, String> {
    std::fs::write(folder.join("run.ron"), bytes).unwrap();
    Config::load(folder.join("run.ron"))
        .and_then(|config| Simulation::new(&config, None))
        .map_err(|error| error.to_string())
}

#[test]
fn the_data_files_spell_out_the_presets() {
    for &problem in Problem::ALL {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("data/{problem}.ron"));
        let mut configs = [Config::load(path).unwrap(), Config::from_problem(problem)];
        let schedules = configs
            .each_ref()
            .map(|config| Simulation::new(config, None).unwrap().schedule().clone());
        assert_eq!(schedules[0], schedules[1]);
        configs
            .iter_mut()
            .for_each(|config| config.set("t_end", "0.1").unwrap());
        let (system, y) = problem.build().unwrap();
        let direct = integrate(
            hamkrylov::Stepper::new(Default::default()),
            &*system,
            &y,
            &hamkrylov::Run::new(0.1, problem.step()),
        )
        .0;
        assert_close(&finished(&configs[0]), &direct, 1e-9, problem);
        assert_eq!(finished(&configs[1]), direct);
    }
}

#[test]
fn a_resolved_config_reads_back_as_itself() {
    let text = r#"(equation: "wave", grid: [(points: 8, lower: 0, upper: 1)], q: 0.1, p: "x", step: 0.1, t_end: 1)"#;
    for config in [
        Config::parse(text).unwrap(),
        Config::from_problem(Problem::Schrodinger1),
    ] {
        let first = Simulation::new(&config, None).unwrap();
        let second =
            Simulation::new(&Config::parse(&first.config().to_string()).unwrap(), None).unwrap();
        assert_eq!(
            (first.config().to_string(), first.state()),
            (second.config().to_string(), second.state())
        );
    }
    assert_eq!(
        Simulation::new(&Config::parse(text).unwrap(), None)
            .unwrap()
            .state()[0],
        0.1
    );
}

#[test]
fn windows_and_hand_typed_files_read_alike() {
    let folder = tempfile::tempdir().unwrap();
    let text = "// é\r\nConfig(\r\n problem: \"Sine_Gordon\",\r\n points: 64.0,\r\n t_end: 1,\r\n step: Some(.5), max_products: 1e6,\r\n)";
    let utf16 = |order: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(order)
            .collect()
    };
    let expected = load(
        folder.path(),
        "(problem: \"sine-gordon\", points: 64, t_end: 1.0, step: 0.5)",
    )
    .unwrap();
    for bytes in [
        text.into(),
        format!("\u{feff}{text}").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
    ] {
        assert_eq!(
            load(folder.path(), bytes).unwrap().config().to_string(),
            expected.config().to_string()
        );
    }
}

#[test]
fn faults_name_the_file_the_line_and_the_choices() {
    let folder = tempfile::tempdir().unwrap();
    for (line, expected) in [
        ("steper: \"verlet\"", "`stepper`"),
        ("stepper: \"rk45\"", "exp-avf4"),
        ("stepper: verlet", "exp-avf4"),
        ("method: \"gmres\"", "hamiltonian-lanczos"),
        ("step: 0", "step is 0"),
        ("t_end: NaN", "t_end holds NaN"),
        ("tol: 2", "between 0 and 1"),
        ("points: -3", "whole number"),
        ("points: 0", "at least 1"),
        ("points: 1e12", "bytes"),
        ("alpha: 1", "speed"),
        ("q: \"sin(y)\"", "variables are t, x"),
        ("q: \"1/x\"", "is inf"),
        ("q: (flie: \"a\")", "`file`"),
        ("q: (file: \"absent.txt\")", "absent.txt"),
        ("potential: Cosine(1)", "Sine"),
        ("grid: [(points: 4, lower: 1, upper: 0)]", "domain"),
        (
            "grid: [(points: 4, lower: 0, upper: 1, boundary: \"open\")]",
            "neumann",
        ),
        ("output_times: [2, 1]", "in order"),
        ("stepper: \"verlet\", step_tol: 2", "between"),
        ("compression: 12", "0 to 9"),
    ] {
        let message = load(
            folder.path(),
            format!("(\n problem: \"sine-gordon\", // step: q:\n {line},\n)"),
        )
        .unwrap_err();
        assert!(
            message.contains("run.ron:3: ") && message.contains(expected),
            "{line}: {message}"
        );
    }
    assert!(
        load(folder.path(), "()")
            .unwrap_err()
            .contains("klein-gordon-1")
    );
}

#[test]
fn fields_come_from_text_matrix_market_and_hdf5() {
    let folder = tempfile::tempdir().unwrap();
    let plane = |fields: &str| {
        let grid = "[(points: 3, lower: 0, upper: 3), (points: 2, lower: 0, upper: 2)]";
        load(
            folder.path(),
            format!("(equation: \"wave\", grid: {grid}, step: 1, t_end: 0, {fields})"),
        )
    };
    let mut source = plane("q: \"x + 10*y\"").unwrap();
    source.record(folder.path().join("old.h5"), false).unwrap();
    source.run(&mut []).unwrap();
    std::fs::write(folder.path().join("rows.csv"), "0,1,2\n10,11,12\n").unwrap();
    std::fs::write(folder.path().join("columns.csv"), "0 10\n1 11\n2 12\n").unwrap();
    std::fs::write(
        folder.path().join("q.mtx"),
        "%%MatrixMarket matrix array real general\n2 3\n0\n10\n1\n11\n2\n12\n",
    )
    .unwrap();
    for field in [
        "file: \"rows.csv\"",
        "file: \"q.mtx\"",
        "file: \"old.h5\", dataset: \"/q\", frame: 0",
    ] {
        assert_eq!(
            plane(&format!("p: ({field})")).unwrap().state()[6..],
            [0.0, 1.0, 2.0, 10.0, 11.0, 12.0]
        );
    }
    for (field, expected) in [
        ("file: \"columns.csv\"", "rows of 3"),
        ("file: \"old.h5\"", "`dataset`"),
        ("file: \"old.h5\", dataset: \"/x\"", "shape is [3]"),
        ("file: \"old.h5\", dataset: \"/u\"", "does not exist"),
    ] {
        let message = plane(&format!("p: ({field})")).unwrap_err();
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn systems_come_from_matrix_files() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name, size, entries: &[_]| {
        hamkrylov_formats::write_matrix(folder.path().join(name), size, size, entries).unwrap()
    };
    write("h.mtx", 2, &[(0, 1, 0.5), (1, 0, -8.0)]);
    write("m.mtx", 1, &[(0, 0, 2.0)]);
    write("k.mtx", 1, &[(0, 0, 8.0)]);
    for system in [
        r#"equation: "linear", matrix: "h.mtx", constant: "4*i", p: 6"#,
        r#"equation: "mechanical", mass: "m.mtx", stiffness: "k.mtx", force: 8, amplitude: "1/2", velocity: 3"#,
    ] {
        let mut simulation = load(
            folder.path(),
            format!("({system}, q: 1, step: 0.1, t_end: 1)"),
        )
        .unwrap();
        simulation.run(&mut []).unwrap();
        let (sin, cos) = 2.0_f64.sin_cos();
        assert_close(
            simulation.state(),
            &[0.5 + 0.5 * cos + 1.5 * sin, 6.0 * cos - 2.0 * sin],
            1e-12,
            system,
        );
    }
}

#[test]
fn every_field_has_a_meaning_and_a_table_row_in_the_manual() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let manual = ["config.md", "equations.md", "fields.md", "matrices.md"]
        .map(|page| std::fs::read_to_string(docs.join(page)).unwrap())
        .concat();
    let table_rows = Vec::from_iter(manual.lines().filter(|line| line.starts_with('|')));
    assert!(ROWS.len() > 50);
    for row in ROWS {
        let quoted = format!("`{}`", row.name);
        let with_default = format!("`{}: ", row.name);
        let names_it = |line: &&str| line.contains(&quoted) || line.contains(&with_default);
        assert!(table_rows.iter().any(names_it), "the manual lacks {quoted}");
        assert!(row.meaning.ends_with('.'), "{quoted}");
    }
}

#[test]
fn the_table_tells_python_which_fields_take_arrays_and_maps() {
    let row = |name| ROWS.iter().find(|row| row.name == name).unwrap();
    for (name, takes_array, is_map) in [
        ("q", true, false),
        ("stiffness", true, false),
        ("observe", true, true),
        ("probes", false, true),
        ("parameters", false, true),
        ("output_times", false, false),
        ("rayleigh", false, false),
    ] {
        assert_eq!(
            (row(name).takes_array, row(name).is_map),
            (takes_array, is_map),
            "{name}"
        );
    }
}

#[test]
fn the_stored_config_keeps_its_order_and_its_defaults() {
    let text = r#"(threads: 1, t_end: 1, step: 0.5, u: 1, potential: "rho^2", points: 8,
        stepper: "split4", grid: [(points: 4, lower: 0, upper: "4/2")], equation: "schrodinger")"#;
    let simulation = Simulation::new(&Config::parse(text).unwrap(), None).unwrap();
    let expected = r#"(
    equation: "schrodinger",
    grid: [(points: 8, lower: 0.0, upper: 2.0, boundary: "periodic", shift: 0.0)],
    alpha: -0.5,
    potential: "rho^2",
    u: 1.0,
    stepper: "split4",
    step: 0.5,
    t_start: 0.0,
    t_end: 1.0,
    method: "auto",
    tol: 1e-10,
    max_dim: 64,
    max_products: 1000000,
    reorthogonalization: "monitored",
    save_every: 10,
)"#;
    assert_eq!(simulation.config().to_string(), expected);
}

#[test]
fn an_unreadable_input_keeps_its_field_and_its_kind() {
    let folder = tempfile::tempdir().unwrap();
    let grid = r#"equation: "schrodinger", grid: [(points: 8, lower: 0, upper: 1)]"#;
    let structure = r#"equation: "mechanical", stiffness: [[1]]"#;
    let qubit = r#"equation: "quantum", hamiltonian: [[1]]"#;
    for (system, name, value) in [
        (grid, "q", r#"(file: "absent.csv")"#),
        (grid, "u", r#"[1, (file: "absent.csv")], components: 2"#),
        (
            grid,
            "ground_state",
            r#"(mass: 1, spatial_potential: (file: "absent.csv"))"#,
        ),
        (structure, "mass", r#""absent""#),
        (structure, "damping", r#""absent.mtx""#),
        (structure, "amplitude", r#""absent.csv""#),
        (qubit, "drives", r#"[(matrix: "absent", amplitude: 1)]"#),
        (qubit, "observe", r#"{"spin": "absent.mtx"}"#),
    ] {
        let path = folder.path().join("run.ron");
        std::fs::write(&path, format!("({system}, t_end: 1, {name}: {value})")).unwrap();
        let error = Simulation::new(&Config::load(path).unwrap(), None).unwrap_err();
        let Error::Config {
            field,
            unreadable,
            message,
            ..
        } = error
        else {
            panic!("{name}: {error}");
        };
        assert_eq!(field.as_deref(), Some(name), "{message}");
        assert_eq!(unreadable, Some(std::io::ErrorKind::NotFound), "{message}");
    }
}

#[test]
fn a_resumed_run_may_spell_out_a_default_but_not_change_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.h5");
    let mut first = load(
        folder.path(),
        r#"(problem: "sine-gordon", points: 16, t_end: 0.1)"#,
    )
    .unwrap();
    first.record(&path, false).unwrap();
    first.run(&mut []).unwrap();
    let resume = |text| Simulation::resume(&Config::parse(text).unwrap(), &path, None).map(drop);
    let message = resume("(components: 2)").unwrap_err().to_string();
    assert!(
        message.ends_with("2 contradicts the trajectory, where it is 1"),
        "{message}"
    );
    resume("(components: 1, derivatives: 2, compression: 0, max_products: 99, t_end: 1)").unwrap();
}
