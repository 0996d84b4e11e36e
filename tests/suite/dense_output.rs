//! Frames and rows between the steps, against exact solutions and against runs that land on them.

use crate::support::assert_close;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::trajectory::{Part, Reader};
use hamkrylov::{Event, Summary};
use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::path::Path;

/// `q = cos x · cos t`.
const WAVE: &str = r#"equation: "wave", grid: [(points: 16, lower: 0, upper: "2*pi")],
    derivatives: "spectral", q: "cos(x)", probes: {"probe": [0]}"#;
/// `u = sech x · exp(it/2)`.
const SOLITON: &str = r#"equation: "schrodinger", grid: [(points: 256, lower: -25, upper: 25)],
    derivatives: "spectral", beta: -1, u: "sech(x)""#;
/// `q = cos t`.
const OSCILLATOR: &str =
    r#"equation: "mechanical", stiffness: [[1]], q: 1, probes: {"probe": [0]}"#;

fn config(fields: &str) -> Config {
    Config::parse(&format!("({fields})")).unwrap()
}

struct Shown {
    time: f64,
    state: Vec<f64>,
    observables: Vec<f64>,
    drift: f64,
    is_output: bool,
    is_between_steps: bool,
}

impl Shown {
    fn of(event: &Event<'_>) -> Self {
        Self {
            time: event.time,
            state: event.state.to_vec(),
            observables: event.observables.to_vec(),
            drift: event.drift,
            is_output: event.is_output,
            is_between_steps: event.is_between_steps,
        }
    }
}

fn run(fields: &str) -> (Vec<Shown>, Summary) {
    let mut shown = Vec::new();
    let mut log = |event: &Event<'_>| {
        shown.push(Shown::of(event));
        ControlFlow::Continue(())
    };
    let mut simulation = Simulation::new(&config(fields), None).unwrap();
    let summary = simulation.run(&mut [&mut log]).unwrap();
    let direction = (summary.position.time - shown[0].time).signum();
    let is_in_order = |pair: &[Shown]| direction * (pair[1].time - pair[0].time) > 0.0;
    assert!(shown.windows(2).all(is_in_order), "{fields}");
    let steps = shown.iter().filter(|row| !row.is_between_steps).count();
    assert_eq!(steps as u64, summary.position.steps + 1);
    (shown, summary)
}

fn frames(shown: &[Shown]) -> Vec<&Shown> {
    shown.iter().filter(|row| row.is_output).collect()
}

fn frame_times(shown: &[Shown]) -> Vec<f64> {
    frames(shown).iter().map(|frame| frame.time).collect()
}

/// Straight lines between the rows of the first column are within 2 % of `range` of `exact`.
fn assert_lines_follow(shown: &[Shown], exact: impl Fn(f64) -> f64, range: f64, case: &str) {
    for pair in shown.windows(2) {
        for share in [0.0, 0.21, 0.5, 0.77] {
            let time = pair[0].time + share * (pair[1].time - pair[0].time);
            let line = (1.0 - share) * pair[0].observables[0] + share * pair[1].observables[0];
            let error = (line - exact(time)).abs() / range;
            assert!(error <= 0.02, "{case}: {error} at t = {time}");
        }
    }
}

#[test]
fn a_default_run_shows_the_motion_between_exact_steps() {
    for system in [WAVE, OSCILLATOR] {
        for periods in [16.0, 48.0, -16.0, 0.3, 37.7, 1024.0] {
            let fields = format!("{system}, t_end: {:?}", 2.0 * PI * periods);
            let (shown, _) = run(&fields);
            assert_lines_follow(&shown, f64::cos, 2.0, &fields);
            let most_rows = 300.0 + 60.0 * f64::abs(periods);
            assert!(shown.len() < most_rows as usize, "{}", shown.len());
            assert_eq!(frames(&shown).len(), 101, "{fields}");
            for frame in frames(&shown) {
                assert!((frame.state[0] - frame.time.cos()).abs() < 1e-6, "{fields}");
                assert!(frame.drift < 1e-12, "{fields}: {}", frame.drift);
            }
        }
    }
}

#[test]
fn no_number_of_periods_in_a_step_hides_the_motion() {
    for periods in (1..=150).map(f64::from) {
        for (q, p) in [(1.0, 0.0), (0.0, 1.0), (0.8, 0.6)] {
            let fields = format!(
                r#"equation: "mechanical", stiffness: [[1]], q: {q}, p: {p}, frames: 0,
                probes: {{"probe": [0]}}, t_end: {:?}"#,
                32.0 * PI * periods
            );
            // All rows of a long run would be slow to keep, and its steps are alike.
            let mut shown = Vec::new();
            let mut log = |event: &Event<'_>| {
                shown.push(Shown::of(event));
                match event.steps {
                    0 => ControlFlow::Continue(()),
                    _ => ControlFlow::Break(()),
                }
            };
            let mut simulation = Simulation::new(&config(&fields), None).unwrap();
            simulation.run(&mut [&mut log]).unwrap();
            assert_lines_follow(&shown, |t| q * t.cos() + p * t.sin(), 2.0, &fields);
        }
    }
}

#[test]
fn rows_follow_a_small_fast_mode_and_a_passing_pulse() {
    let two_modes = r#"equation: "mechanical", stiffness: [[1e-4, 0], [0, 400]], q: [1, 1e-3],
        probes: {"fast": [1]}, t_end: 50, frames: 0"#;
    let fast = |t: f64| 1e-3 * (20.0 * t).cos();
    assert_lines_follow(&run(two_modes).0, fast, 2e-3, two_modes);
    let pulse = r#"equation: "wave", grid: [(points: 512, lower: -64, upper: 64)], frames: 0,
        derivatives: "spectral", q: "exp(-x^2)", probes: {"far": [30]}, t_end: 64"#;
    let (shown, _) = run(pulse);
    assert_lines_follow(&shown, |t| 0.5 * (-(t - 30.0).powi(2)).exp(), 0.5, pulse);
    assert!(shown.len() < 500, "{}", shown.len());
}

#[test]
fn a_column_of_round_off_adds_few_rows() {
    let observe = r#"observe: {"centre": "x*rho*(abs(x)<20)", "total": "rho"}"#;
    let (shown, summary) = run(&format!("{SOLITON}, {observe}, t_end: 5, frames: 0"));
    assert_eq!(shown.len() as u64, summary.position.steps + 1);
}

#[test]
fn many_frames_are_accurate_and_change_no_step() {
    let (plain, _) = run(&format!("{SOLITON}, t_end: 5, frames: 0"));
    for count in [7, 100, 5000] {
        let (shown, _) = run(&format!("{SOLITON}, t_end: 5, frames: {count}"));
        let steps = shown.iter().filter(|row| !row.is_between_steps);
        let states = steps.map(|row| &row.state);
        assert!(states.eq(plain.iter().map(|row| &row.state)));
        let even = (0..=count).map(|index| 5.0 * f64::from(index) / f64::from(count));
        assert_eq!(frame_times(&shown), Vec::from_iter(even));
        for frame in frames(&shown) {
            let (sine, cosine) = (0.5 * frame.time).sin_cos();
            let profile = &plain[0].state[..256];
            let parts = [cosine, sine].map(|factor| profile.iter().map(move |u| factor * u));
            let exact = Vec::from_iter(parts.into_iter().flatten());
            assert_close(&frame.state, &exact, 1e-6, (count, frame.time));
            assert!(frame.drift < if count < 1000 { 1e-13 } else { 1e-6 });
        }
    }
}

#[test]
fn output_times_agree_with_a_run_that_lands_on_them() {
    let structure = r#"equation: "mechanical", stiffness: [[1e8, -1], [-1, 1]], force: [0, 1],
        rayleigh: [0.1, 0], q: [0, 1]"#;
    let qubit = r#"equation: "quantum", hamiltonian: [[1, 0], [0, -1]], u: [1, 0],
        drives: [(matrix: [[0, 1], [1, 0]], amplitude: "cos(2*t)")]"#;
    let pendulum = r#"equation: "wave", grid: [(points: 8, lower: 0, upper: 8)],
        potential: "1 - cos(q)", q: "2*cos(pi*x/4)""#;
    let cases = [
        format!(r#"{structure}, amplitude: "t>1""#),
        format!(r#"{structure}, amplitude: "sin(3*t)", stepper: "gauss6""#),
        qubit.into(),
        format!("{pendulum}, step_tol: 1e-9"),
        format!(r#"{pendulum}, stepper: "exp-midpoint", accuracy: 1e-6"#),
    ];
    for (fields, count) in cases.iter().flat_map(|case| [(case, 9), (case, 3000)]) {
        let times = Vec::from_iter((0..=count).map(|k| 3.0 * (k as f64 / count as f64).powi(2)));
        let text = format!("{fields}, t_end: 3, output_times: {times:?}");
        let (dense, _) = run(&text);
        let (landed, _) = run(&format!("{text}, save_every: 0"));
        assert!(landed.iter().all(|row| !row.is_between_steps));
        assert_eq!(frame_times(&dense), times);
        for (dense, landed) in frames(&dense).into_iter().zip(frames(&landed)) {
            assert_close(&dense.state, &landed.state, 2e-6, (fields, dense.time));
        }
    }
}

#[test]
fn a_given_step_lands_on_the_frames_and_keeps_its_default() {
    let fields = format!("{WAVE}, t_start: 1, t_end: 0, step: 0.03");
    let (shown, _) = run(&format!("{fields}, frames: 4, output_times: [0.75, 0.1]"));
    assert_eq!(frame_times(&shown), [1.0, 0.75, 0.5, 0.25, 0.1, 0.0]);
    assert!(shown.iter().all(|row| !row.is_between_steps));
    assert_eq!(frames(&run(&fields).0).len(), 5);
}

#[test]
fn impossible_frames_are_refused_by_name() {
    for (fields, expected) in [
        (
            "frames: 5, save_every: 2",
            "either `frames` or `save_every`",
        ),
        ("frames: 1000000000000", "more than the limit"),
        ("frames: -1", "frames"),
        ("frames_until: -1", "same side"),
        ("output_times: [0.5, 0.2]", "in order"),
    ] {
        let outcome = Config::parse(&format!("({WAVE}, t_end: 1, {fields})"))
            .and_then(|config| Simulation::new(&config, None));
        let message = outcome.unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}

/// Goes on with a trajectory, and asks to stop at the first event from `time` on.
fn record_until(fields: &str, path: &Path, time: f64) -> Summary {
    let mut stop = |event: &Event<'_>| match event.time >= time {
        true => ControlFlow::Break(()),
        false => ControlFlow::Continue(()),
    };
    let mut simulation = Simulation::resume(&config(fields), path, None).unwrap();
    simulation.run(&mut [&mut stop]).unwrap()
}

fn contents(path: &Path) -> Vec<Vec<f64>> {
    let reader = Reader::open(path).unwrap();
    let mut all = vec![reader.times().to_vec()];
    for index in 0..reader.times().len() {
        let mut q = vec![f64::NAN; reader.header().points()];
        reader.read_frame(index, Part::Q, &mut q).unwrap();
        all.push(q);
    }
    let observables = reader.header().observables.iter().map(String::as_str);
    let columns = observables.chain(["time", "energy", "step_size", "products"]);
    all.extend(columns.map(|name| reader.diagnostic(name).unwrap()));
    all
}

#[test]
fn stopped_and_extended_runs_resume_to_the_same_frames_and_rows() {
    let folder = tempfile::tempdir().unwrap();
    let cases = [
        format!("{WAVE}, check: true"),
        format!(r#"{WAVE}, potential: "q^4/4", frames: 2000, accuracy: 1e-4"#),
        format!(r#"{WAVE}, potential: "q^4/4", step_tol: 1e-5"#),
        format!("{OSCILLATOR}, rayleigh: [0.1, 0], force: [1]"),
        format!(r#"{OSCILLATOR}, stepper: "gauss6", frames: 30, accuracy: 1e-4"#),
        format!("{WAVE}, step: 0.3, frames: 8"),
    ];
    for (index, fields) in cases.iter().enumerate() {
        let [whole, broken] =
            ["whole", "broken"].map(|name| folder.path().join(format!("{name}{index}.h5")));
        let [first, extended] = [40, 50].map(|end| format!("{fields}, t_end: {end}"));
        record_until(&first, &whole, f64::INFINITY);
        let before = Reader::open(&whole).unwrap().times().len();
        let summary = record_until("t_end: 50", &whole, f64::INFINITY);
        for time in [0.0, 0.01, 7.3, 21.0, f64::INFINITY] {
            record_until(&first, &broken, time);
        }
        for time in [43.1, f64::INFINITY] {
            record_until(&extended, &broken, time);
        }
        assert!(contents(&whole) == contents(&broken), "{fields}");
        let reader = Reader::open(&whole).unwrap();
        assert_eq!(reader.steps(), summary.position.steps);
        let expected = (1.25 * (before - 1) as f64).ceil();
        let found = (reader.times().len() - 1) as f64;
        assert!((found - expected).abs() <= 0.1 * expected, "{fields}");
    }
}

#[test]
fn the_balance_holds_between_steps() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.h5");
    let fields = format!("{OSCILLATOR}, rayleigh: [0.2, 0], t_end: 30");
    record_until(&fields, &path, f64::INFINITY);
    let reader = Reader::open(&path).unwrap();
    let [time, lost] = ["time", "energy_lost"].map(|name| reader.diagnostic(name).unwrap());
    assert!(time.len() > 100);
    let frequency = 0.99_f64.sqrt();
    for (time, lost) in time.into_iter().zip(lost) {
        let ((sine, cosine), decay) = ((frequency * time).sin_cos(), (-0.1 * time).exp());
        let q = decay * (cosine + 0.1 / frequency * sine);
        let p = -decay * sine / frequency;
        assert!((lost - 0.5 * (1.0 - q * q - p * p)).abs() < 1e-6, "{time}");
    }
}

#[test]
fn a_column_that_grows_from_nothing_adds_no_rows_while_it_is_small() {
    let (shown, summary) = run(
        r#"equation: "schrodinger", grid: [(points: 256, lower: -40, upper: 40)],
        derivatives: "spectral", spatial_potential: "2*sech(x)^2", u: "exp(-(x + 20)^2/16 + 2i*x)",
        observe: {"right": "rho*(x > 0)"}, frames: 0, t_end: 14"#,
    );
    let rows_between = shown.len() as u64 - 1 - summary.position.steps;
    assert!(rows_between < 10, "{rows_between}");
}
