//! Trajectories through the library: contents, resuming, and the files of earlier releases.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::trajectory::{Header, Part, Reader, Recorder, Restart};
use hamkrylov::{Event, Run, Scheme, Stepper};
use std::ops::ControlFlow;
use std::path::Path;

fn config(settings: &str) -> Config {
    Config::parse(&format!(
        "(problem: \"klein-gordon-1\", points: 32, {settings})"
    ))
    .unwrap()
}

fn run_until(config: &Config, path: &Path, steps: u64) {
    let mut stop = |event: &Event<'_>| {
        if event.steps == steps {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    Simulation::resume(config, path, None)
        .unwrap()
        .run(&mut [&mut stop])
        .unwrap();
}

fn frames(reader: &Reader) -> Vec<Vec<f64>> {
    let points = reader.header().points();
    let frame = |index| {
        let mut y = vec![f64::NAN; 2 * points];
        reader.read_frame(index, Part::Q, &mut y[..points]).unwrap();
        reader.read_frame(index, Part::P, &mut y[points..]).unwrap();
        y
    };
    (0..reader.times().len()).map(frame).collect()
}

fn contents(path: &Path) -> (String, Vec<Vec<f64>>) {
    let reader = Reader::open(path).unwrap();
    let columns = [
        "time",
        "energy",
        "energy_drift",
        "step_size",
        "krylov_dim",
        "products",
    ];
    let estimate = reader.header().is_checked.then_some("error_estimate");
    let columns = columns
        .into_iter()
        .chain(estimate)
        .map(|name| reader.diagnostic(name).unwrap());
    (
        reader.header().config.clone(),
        [
            frames(&reader),
            vec![reader.times().to_vec()],
            columns.collect(),
        ]
        .concat(),
    )
}

#[test]
fn the_logged_energy_is_that_of_the_saved_states() {
    let folder = tempfile::tempdir().unwrap();
    let (path, config) = (
        folder.path().join("run.h5"),
        config("stepper: \"exprb2\", t_end: 0.25"),
    );
    run_until(&config, &path, u64::MAX);
    let (reader, simulation) = (
        Reader::open(&path).unwrap(),
        Simulation::new(&config, None).unwrap(),
    );
    assert_eq!(reader.times(), [0.0, 0.1, 0.2, 0.25]);
    let energy = reader.diagnostic("energy").unwrap();
    let recomputed: Vec<f64> = frames(&reader)
        .iter()
        .map(|y| simulation.system().energy(0.0, y))
        .collect();
    assert_eq!(recomputed, [0, 10, 20, 25].map(|step| energy[step]));
}

#[test]
fn stopped_runs_resume_to_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let schemes = Scheme::ALL
        .iter()
        .map(|scheme| format!("stepper: \"{scheme}\""));
    let others = [
        "step_tol: 1e-9, output_times: [0.1, 0.37], compression: 4",
        "accuracy: 1e-8",
        // Twice this step is unstable.
        "stepper: \"verlet\", step: 0.025",
    ];
    let settings = schemes.chain(others.map(String::from));
    let settings = settings
        .flat_map(|settings| [false, true].map(|check| format!("{settings}, check: {check}")));
    for (case, settings) in settings.enumerate() {
        let config = config(&format!("t_end: 0.5, {settings}"));
        let [whole, broken] =
            ["whole", "broken"].map(|name| folder.path().join(format!("{name}{case}.h5")));
        run_until(&config, &whole, u64::MAX);
        [0, 3, 10, 11, u64::MAX, u64::MAX]
            .into_iter()
            .for_each(|steps| run_until(&config, &broken, steps));
        assert!(contents(&whole) == contents(&broken), "{settings}");
    }
}

#[test]
fn a_later_end_extends_and_a_contradiction_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, extended] = ["whole.h5", "extended.h5"].map(|name| folder.path().join(name));
    run_until(
        &config("stepper: \"exp-midpoint\", t_end: 1"),
        &whole,
        u64::MAX,
    );
    run_until(
        &config("stepper: \"exp-midpoint\", t_end: 0.5"),
        &extended,
        u64::MAX,
    );
    let before = contents(&extended);
    for (field, value) in [
        ("step", "0.02"),
        ("points", "16"),
        ("stepper", "\"verlet\""),
        ("dim", "4"),
        ("q", "1"),
        ("t_end", "0.2"),
    ] {
        let mut config = Config::default();
        config.set(field, value).unwrap();
        let message = Simulation::resume(&config, &extended, None)
            .unwrap_err()
            .to_string();
        assert!(message.starts_with(field), "{message}");
    }
    assert!(
        Simulation::new(&config(""), None)
            .unwrap()
            .record(&extended, false)
            .unwrap_err()
            .is_bad_input()
    );
    assert!(contents(&extended) == before);
    run_until(&Config::parse("(t_end: 1)").unwrap(), &extended, u64::MAX);
    assert!(contents(&whole) == contents(&extended));
}

#[test]
fn a_run_that_blows_up_stays_readable() {
    let folder = tempfile::tempdir().unwrap();
    let (path, config) = (
        folder.path().join("run.h5"),
        config("stepper: \"verlet\", step: 0.1, save_every: 1000"),
    );
    let mut simulation = Simulation::resume(&config, &path, None).unwrap();
    assert!(
        simulation
            .run(&mut [])
            .unwrap_err()
            .to_string()
            .contains("blew up")
    );
    assert_eq!(frames(&Reader::open(&path).unwrap())[1], simulation.state());
}

#[test]
fn the_files_of_every_version_open_and_resume() {
    let (folder, fixtures) = (
        tempfile::tempdir().unwrap(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"),
    );
    for version in [1, 2] {
        let [old, new] =
            ["old", "new"].map(|name| folder.path().join(format!("{name}{version}.h5")));
        std::fs::copy(fixtures.join(format!("v{version}.h5")), &old).unwrap();
        assert_eq!(Reader::open(&old).unwrap().times(), [0.0, 0.05, 0.1]);
        let mut config = Config::load(fixtures.join(format!("v{version}.ron"))).unwrap();
        config.set("t_end", "0.2").unwrap();
        let [old, new] = [old, new].map(|path| {
            run_until(&config, &path, u64::MAX);
            let reader = Reader::open(path).unwrap();
            assert_eq!(reader.format_version(), version);
            let columns = reader
                .header()
                .observables
                .iter()
                .map(|name| reader.diagnostic(name).unwrap());
            frames(&reader)
                .into_iter()
                .chain(columns)
                .flatten()
                .collect::<Vec<_>>()
        });
        assert_close(&old, &new, 1e-9, version);
    }
}

#[test]
fn a_foreign_system_is_recorded_and_resumed_without_a_config() {
    let (system, folder) = (Pendulums { drive: 0.3 }, tempfile::tempdir().unwrap());
    let (path, scheme) = (folder.path().join("swing.h5"), Scheme::ExpMidpoint);
    let header = Header::new(vec![vec![0.0, 1.0]]);
    let mut recorder = Recorder::create(&path, header, &system, scheme, false, None).unwrap();
    let (mut stepper, mut y) = (Stepper::new(scheme), SWUNG);
    Run::new(1.0, 0.125)
        .integrate(&mut stepper, &system, &mut y, &mut [&mut recorder])
        .unwrap();

    let (mut stepper, mut y) = (Stepper::new(scheme), [f64::NAN; 4]);
    let restart = Restart::open(&path, None).unwrap().unwrap();
    let (run, position) = (Run::new(2.0, 0.125), restart.position());
    let mut recorder = restart.resume("", &mut stepper, &mut y).unwrap();
    run.resume(
        position,
        &mut stepper,
        &system,
        &mut y,
        &mut [&mut recorder],
    )
    .unwrap();

    let (uninterrupted, _) = integrate(Stepper::new(scheme), &system, &SWUNG, &run);
    let saved = frames(&Reader::open(&path).unwrap());
    assert_eq!(saved.last(), Some(&uninterrupted));
}
