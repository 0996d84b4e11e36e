//! Trajectories, resuming and threads.

use super::{Finished, config};
use hamkrylov::config::Simulation;
use hamkrylov::trajectory::{Part, Reader};
use hamkrylov::{Event, Threads};
use std::ops::ControlFlow;
use std::path::Path;

/// A complex and a real field, whose remainder has no exact flow.
const MIXED: &str = r#"grid: [(points: 45, lower: -12, upper: 12)], probes: {"centre": [0]},
    initial: {"u": "sech(x)", "n": "0.3*sech(x)^2"}, invariants: {"mass": "abs(u)^2"},
    rates: {"u": "1i*(lap(u) - n*u)", "n": "-dx(n^2 + cos(t)*abs(u)^2 + lap(n))"}, t_end: 1"#;

/// All frames of all fields, and then all columns.
fn contents(path: &Path) -> Vec<Vec<u64>> {
    let reader = Reader::open(path).unwrap();
    let (header, mut all) = (reader.header(), Vec::new());
    for frame in 0..reader.times().len() {
        for (index, field) in header.fields.iter().enumerate() {
            let mut values = vec![0.0; header.points() * (1 + usize::from(field.is_complex))];
            reader.read_field(frame, index, &mut values).unwrap();
            all.push(values);
        }
    }
    let names = ["time", "mass", "centre_n", "centre_u_imag"];
    all.extend(names.map(|name| reader.diagnostic(name).unwrap()));
    (all.into_iter()
        .map(|values| values.into_iter().map(f64::to_bits).collect()))
    .collect()
}

#[test]
fn a_stopped_run_resumes_to_the_same_bits() {
    for options in [
        "",
        "check: true",
        "step: 0.01, check: true, compression: 1",
        "step: 0.01, frames: 7",
        r#"step: 0.01, stepper: "etd-rk4""#,
        "step_tol: 1e-7",
    ] {
        let (folder, config) = (
            tempfile::tempdir().unwrap(),
            config(&format!("{MIXED}, {options}")),
        );
        let [whole, broken] = ["whole.h5", "broken.h5"].map(|name| folder.path().join(name));
        let mut simulation = Simulation::new(&config, None).unwrap();
        simulation.record(&whole, false).unwrap();
        simulation.run(&mut []).unwrap();
        for stop in [0.035, 0.4, 0.42, 2.0] {
            let mut stop = |event: &Event<'_>| match event.time > stop {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            };
            let mut resumed = Simulation::resume(&config, &broken, None).unwrap();
            resumed.run(&mut [&mut stop]).unwrap();
        }
        let saved = contents(&whole);
        assert!(saved == contents(&broken), "{options}");
        let last_frame = saved[saved.len() - 6..saved.len() - 4].concat();
        assert!(
            last_frame
                .into_iter()
                .eq(simulation.state().iter().map(|y| y.to_bits()))
        );

        let reader = Reader::open(&whole).unwrap();
        assert_eq!(reader.format_version(), 3);
        let error = reader.read_frame(0, Part::Q, &mut [0.0; 45]).unwrap_err();
        assert!(error.to_string().contains("read_field"), "{error}");
    }
}

#[test]
fn a_trajectory_of_format_3_goes_on() {
    let folder = tempfile::tempdir().unwrap();
    let (fixtures, path) = (
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"),
        folder.path().join("v3.h5"),
    );
    std::fs::copy(fixtures.join("v3.h5"), &path).unwrap();
    let mut config = hamkrylov::config::Config::load(fixtures.join("v3.ron")).unwrap();
    config.set("t_end", "0.5").unwrap();
    let mut resumed = Simulation::resume(&config, &path, None).unwrap();
    assert_eq!(resumed.run(&mut []).unwrap().position.steps, 50);
    crate::support::assert_close(
        resumed.state(),
        Finished::of(&config).simulation.state(),
        1e-12,
        "v3",
    );
}

#[test]
fn threads_change_no_bit_and_large_frames_are_whole() {
    let config = config(
        r#"grid: [(points: 66, lower: -6, upper: 6), (points: 60, lower: -6, upper: 6), (points: 70, lower: -6, upper: 6)],
        initial: {"u": "exp(-x^2 - y^2 - z^2 + 1i*z)", "n": "abs(u)"}, energy: "abs(u)^2", step: 0.001, t_end: 0.002,
        rates: {"u": "1i*(lap(u) - n*u)", "n": "-n*dy(n) + lap(n)"}"#,
    );
    let folder = tempfile::tempdir().unwrap();
    let states = [1, 3].map(|threads| {
        let (mut simulation, path) = (
            Simulation::new(&config, None).unwrap(),
            folder.path().join("run.h5"),
        );
        simulation.record(&path, true).unwrap();
        Threads::new(threads)
            .unwrap()
            .run(|| simulation.run(&mut []))
            .unwrap();
        let (reader, mut saved) = (Reader::open(&path).unwrap(), simulation.state().to_vec());
        for (index, field) in simulation.fields().iter().enumerate() {
            reader
                .read_field(
                    reader.times().len() - 1,
                    index,
                    &mut saved[field.range.clone()],
                )
                .unwrap();
        }
        assert!(saved == simulation.state());
        saved
    });
    assert!(states[0] == states[1]);
}
