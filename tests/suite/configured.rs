//! Simulations from the fields of a config, as the program sets them up.

use hamkrylov::Summary;
use hamkrylov::config::{Config, Simulation, front_end};
use hamkrylov::trajectory::{Part, Reader};

fn config(fields: &str) -> Result<Config, hamkrylov::config::Error> {
    let mut config = Config::parse(&format!("({fields})"))?;
    front_end::check_by_default(&mut config);
    Ok(config)
}

#[track_caller]
pub fn set_up(fields: &str) -> Simulation {
    let built = config(fields).and_then(|config| Simulation::new(&config, None));
    built.unwrap_or_else(|error| panic!("{fields}: {error}"))
}

#[track_caller]
pub fn finished(fields: &str) -> (Simulation, Summary) {
    let mut simulation = set_up(fields);
    let summary = simulation.run(&mut []);
    (
        simulation,
        summary.unwrap_or_else(|error| panic!("{fields}: {error}")),
    )
}

#[track_caller]
pub fn assert_refused(fields: &str, expected: &str) {
    match config(fields).and_then(|config| Simulation::new(&config, None)) {
        Ok(_) => panic!("{fields} is accepted"),
        Err(error) => assert!(
            error.is_bad_input() && error.to_string().contains(expected),
            "{fields}: {error}"
        ),
    }
}

/// The state `[q; p]` of one component that a function of the first two coordinates gives.
pub fn sampled(simulation: &Simulation, state: impl Fn(f64, f64) -> [f64; 2]) -> Vec<f64> {
    let axes = simulation.axes();
    let rows = axes.get(1).map_or(&[0.0][..], Vec::as_slice);
    let points = rows
        .iter()
        .flat_map(|y| axes[0].iter().map(|x| state(*x, *y)));
    let (q, p): (Vec<f64>, Vec<f64>) = points.map(|[q, p]| (q, p)).unzip();
    [q, p].concat()
}

pub fn observables(simulation: &Simulation, t: f64) -> Vec<f64> {
    let mut values = vec![f64::NAN; simulation.system().observable_names().len()];
    (simulation.system()).observables(t, simulation.state(), &mut values);
    values
}

/// A run in two sittings, the second of which takes its config from the file, ends with the bits of
/// an unbroken one, and its last frame is that state.
#[track_caller]
pub fn assert_resumes(fields: &str) {
    let folder = tempfile::tempdir().unwrap();
    let (path, first) = (
        folder.path().join("run.h5"),
        format!("{fields}, step: 0.03125, t_end: 0.5"),
    );
    let sitting = |fields: &str| {
        let mut simulation = Simulation::resume(&config(fields).unwrap(), &path, None).unwrap();
        simulation.run(&mut []).unwrap();
        simulation
    };
    sitting(&first);
    sitting(&first.replace("t_end: 0.5", "t_end: 0.75"));
    let resumed = sitting("t_end: 1");
    let (whole, _) = finished(&first.replace("t_end: 0.5", "t_end: 1"));
    assert_eq!(resumed.state(), whole.state(), "{fields}");
    let (reader, mut q) = (
        Reader::open(&path).unwrap(),
        vec![0.0; whole.state().len() / 2],
    );
    (reader.read_frame(reader.times().len() - 1, Part::Q, &mut q)).unwrap();
    assert_eq!(q, whole.state()[..q.len()], "{fields}");
}
