//! Runs with no step given: pulses, jumps, encounters, mixed scales and chaos.

use crate::support::*;
use hamkrylov::config::{Config, Error, Simulation, front_end};
use hamkrylov::{Complex64, Event, Observer, RunError, Summary, System};
use std::ops::ControlFlow;

const X: &str = "[[0, 1], [1, 0]]";
const RING: &str = "grid: [(points: 16, lower: 0, upper: \"2*pi\")], derivatives: \"spectral\"";
const CHAIN: &str = r#"equation: "wave", grid: [(points: 16, lower: 0, upper: 16)], lattice: true,
    potential: "q^4/4", q: "3*sin(x) + 2*cos(x^2)", t_end: 2000"#;

fn config(fields: &str) -> Config {
    Config::parse(&format!("(check: true, {fields})")).unwrap()
}

fn finish(mut simulation: Simulation) -> (Vec<f64>, Summary) {
    let summary = simulation.run(&mut []).unwrap();
    (simulation.state().to_vec(), summary)
}

fn run(fields: &str) -> (Vec<f64>, Summary) {
    finish(Simulation::new(&config(fields), None).unwrap())
}

/// A qubit with `H = splitting·Z + amplitude·X`.
fn qubit(splitting: f64, amplitude: &str, more: &str) -> ([Complex64; 2], Summary) {
    let (y, summary) = run(&format!(
        r#"equation: "quantum", hamiltonian: [[{splitting}, 0], [0, {}]], u: [1, 0],
        drives: [(matrix: {X}, amplitude: "{amplitude}")], {more}"#,
        -splitting
    ));
    ([0, 1].map(|k| Complex64::new(y[k], y[k + 2])), summary)
}

fn qubit_distance(u: [Complex64; 2], v: [Complex64; 2]) -> f64 {
    (u[0] - v[0]).norm().hypot((u[1] - v[1]).norm())
}

/// The same qubit by the exponential midpoint rule, from its formula for a rotation.
fn qubit_reference(
    splitting: f64,
    drive: impl Fn(f64) -> f64,
    t_end: f64,
    steps: u32,
) -> [Complex64; 2] {
    let (h, mut u) = (t_end / f64::from(steps), [Complex64::ONE, Complex64::ZERO]);
    for step in 0..steps {
        let x = drive((f64::from(step) + 0.5) * h);
        let rate = splitting.hypot(x);
        let (sin, cos) = (rate * h).sin_cos();
        let turn = Complex64::new(0.0, -sin / rate);
        u = [
            cos * u[0] + turn * (splitting * u[0] + x * u[1]),
            cos * u[1] + turn * (x * u[0] - splitting * u[1]),
        ];
    }
    u
}

/// Particles with these masses in a potential, which gives its value and writes its gradient.
struct Bodies<const N: usize, V> {
    masses: [f64; N],
    potential: V,
}

trait Potential: Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static {}
impl<V: Fn(&[f64], &mut [f64]) -> f64 + Send + Sync + 'static> Potential for V {}

impl<const N: usize, V: Potential> System for Bodies<N, V> {
    fn dim(&self) -> usize {
        2 * N
    }

    fn energy(&self, _: f64, y: &[f64]) -> f64 {
        let kinetic = (0..N).map(|k| 0.5 * y[N + k].powi(2) / self.masses[k]);
        kinetic.sum::<f64>() + (self.potential)(&y[..N], &mut [0.0; N])
    }

    fn gradient(&self, _: f64, y: &[f64], out: &mut [f64]) {
        (self.potential)(&y[..N], &mut out[..N]);
        for k in 0..N {
            out[N + k] = y[N + k] / self.masses[k];
        }
    }

    fn is_autonomous(&self) -> bool {
        true
    }
}

impl<const N: usize, V: Potential> Bodies<N, V> {
    fn run(self, y: &[f64], fields: &str) -> (Vec<f64>, Summary) {
        let system = Box::new(self);
        finish(front_end::custom_simulation(&config(fields), system, y.to_vec(), None).unwrap())
    }
}

fn attraction(strength: f64, q: &[f64], gradient: &mut [f64]) -> f64 {
    let r = q[0].hypot(q[1]);
    gradient.copy_from_slice(&[0, 1].map(|k| strength * q[k] / r.powi(3)));
    -strength / r
}

#[test]
fn a_lone_pulse_flips_a_qubit_in_few_steps() {
    let (u, summary) = qubit(0.0, "sqrt(pi/2)*exp(-(t-3700)^2/2)/2", "t_end: 1e4");
    assert!(
        qubit_distance(u, [Complex64::ZERO, -Complex64::I]) < 1e-6,
        "{u:?}"
    );
    assert!(summary.position.steps < 500, "{summary:?}");
}

#[test]
fn a_train_of_pulses_and_a_steep_switch_are_followed() {
    let (u, _) = qubit(0.5, "10*exp(-((fract(t)-0.3)/0.01)^2)", "t_end: 256");
    assert!(
        (u[0] - Complex64::new(-0.9949, 0.0943)).norm() < 1e-4,
        "{u:?}"
    );

    let (u, _) = qubit(1.0, "(1+tanh(1e4*(t-0.9)))/2", "t_end: 5");
    let switch = |t: f64| 0.5 + 0.5 * (1e4 * (t - 0.9)).tanh();
    let error = qubit_distance(u, qubit_reference(1.0, switch, 5.0, 1_000_000));
    assert!(error < 1e-6, "{error}");
}

#[test]
fn a_given_step_that_misses_a_pulse_has_an_honest_estimate() {
    for (centre, width) in [(1.25, 0.1), (0.6, 0.1), (1.25, 0.3), (0.77, 1e-3)] {
        let amplitude = format!("0.8/{width}*exp(-((t-{centre})/{width})^2)");
        let (u, summary) = qubit(10.0, &amplitude, "step: 0.5, t_end: 1.5");
        let pulse = |t: f64| 0.8 / width * (-((t - centre) / width).powi(2)).exp();
        let error = qubit_distance(u, qubit_reference(10.0, pulse, 1.5, 100_000));
        let estimate = summary.error_estimate.unwrap();
        assert!(estimate > 0.3 * error, "{amplitude}: {estimate} {error}");
    }
}

#[test]
fn a_brief_potential_kicks_a_condensate() {
    const BESSEL_J0_OF_ONE: f64 = 0.765_197_686_557_966_6;
    let (y, _) = run(&format!(
        r#"equation: "schrodinger", {RING}, u: "1", t_end: 10,
        spatial_potential: "1000*cos(x)*(1<t<1.001)""#
    ));
    let [real, imaginary] = [&y[..16], &y[16..]].map(|half| half.iter().sum::<f64>() / 16.0);
    assert!((real.hypot(imaginary) - BESSEL_J0_OF_ONE).abs() < 1e-6);
}

#[test]
fn steps_land_on_the_jumps_of_a_source() {
    for switch in (0..20).map(|k| 0.237 * f64::from(k)) {
        let (y, _) = run(&format!(
            r#"equation: "wave", grid: [(points: 1, lower: 0, upper: 1)], potential: "q^2/2",
            q: "1", source: "t>{switch}", accuracy: 1e-4, t_end: 5"#
        ));
        let (free, forced) = (5.0_f64.sin_cos(), (5.0 - switch).sin_cos());
        assert_close(
            &y,
            &[free.1 + 1.0 - forced.1, forced.0 - free.0],
            1e-4,
            switch,
        );
    }

    let (y, summary) = run(&format!(
        r#"equation: "wave", {RING}, source: "(1<t<2)*sin(x)", t_end: 10"#
    ));
    let amplitudes = [8.0_f64.cos() - 9.0_f64.cos(), 9.0_f64.sin() - 8.0_f64.sin()];
    let mode = |k: usize| (std::f64::consts::TAU * (k % 16) as f64 / 16.0).sin();
    let exact = Vec::from_iter((0..32).map(|k| amplitudes[k / 16] * mode(k)));
    assert_close(&y, &exact, 1e-6, "a box");
    assert!(summary.position.steps < 500, "{summary:?}");
}

#[test]
fn encounters_far_from_the_start_are_found() {
    let potential = |q: &[f64], gradient: &mut [f64]| attraction(1e-4, q, gradient);
    let (y, _) = Bodies {
        masses: [1.0; 2],
        potential,
    }
    .run(&[-3700.0, 0.01, 1.0, 0.0], "t_end: 1e4");
    assert!((y[3] + 0.019_998).abs() < 1e-6, "{y:?}");

    let potential = |q: &[f64], gradient: &mut [f64]| {
        let barrier = 2.0 * (-q[0] * q[0]).exp();
        gradient[0] = -2.0 * q[0] * barrier;
        barrier
    };
    for start in [-3700.0, -123.4, -8888.0] {
        let (y, _) = Bodies {
            masses: [1.0],
            potential,
        }
        .run(&[start, 1.0], "t_end: 1e4");
        assert!((y[1] + 1.0).abs() < 1e-6, "{start}: {y:?}");
    }
}

/// Hyperbolic encounters in any units, against Kepler's equation.
fn check_encounters(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut decades = |low: f64, high: f64| 10.0_f64.powf(low + (high - low) * random.f64());
        let (axis, rate, mass) = (
            decades(-10.0, 10.0),
            decades(-8.0, 8.0),
            decades(-20.0, 20.0),
        );
        let eccentricity = 1.0 + decades(-1.0, 3.0);
        // The hyperbolic anomalies at both ends, up to 10⁵ times as far out as the closest approach.
        let anomalies = [-decades(0.5, 5.0).ln(), decades(0.5, 5.0).ln()];
        let [t_start, t_end] =
            anomalies.map(|anomaly| (eccentricity * anomaly.sinh() - anomaly) / rate);
        let [start, end] = anomalies.map(|anomaly| {
            let (sinh, cosh) = (anomaly.sinh(), anomaly.cosh());
            let width = (eccentricity * eccentricity - 1.0).sqrt();
            let momentum = mass * axis * rate / (eccentricity * cosh - 1.0);
            [
                axis * (eccentricity - cosh),
                axis * width * sinh,
                -momentum * sinh,
                momentum * width * cosh,
            ]
        });
        let strength = mass * rate * rate * axis.powi(3);
        let potential = move |q: &[f64], gradient: &mut [f64]| attraction(strength, q, gradient);
        let bodies = Bodies {
            masses: [mass; 2],
            potential,
        };
        let (y, _) = bodies.run(&start, &format!("t_end: {:e}", t_end - t_start));
        // The norm of the manual: `q` and `p` each count relative to their peak.
        let peak_q = start[0].hypot(start[1]).max(end[0].hypot(end[1]));
        let peak_p = mass * axis * rate * ((eccentricity + 1.0) / (eccentricity - 1.0)).sqrt();
        let scaled = |y: &[f64]| [y[0] / peak_q, y[1] / peak_q, y[2] / peak_p, y[3] / peak_p];
        assert_close(&scaled(&y), &scaled(&end), 1e-6, seed);
    }
}

#[test]
fn a_hundred_random_encounters() {
    check_encounters(0..100);
}

#[test]
#[ignore = "slow"]
fn many_random_encounters() {
    check_encounters(crate::random_configs::seeds_of_long_run(10_000));
}

#[test]
fn eccentric_orbits_follow_keplers_equation() {
    for eccentricity in [0.0, 0.5, 0.9, 0.99, 0.999_f64] {
        let speed = ((1.0 - eccentricity) / (1.0 + eccentricity)).sqrt();
        let potential = |q: &[f64], gradient: &mut [f64]| attraction(1.0, q, gradient);
        let start = [-1.0 - eccentricity, 0.0, 0.0, -speed];
        let (y, summary) = Bodies {
            masses: [1.0; 2],
            potential,
        }
        .run(&start, "t_end: 20");
        let mean_anomaly = 20.0 + std::f64::consts::PI;
        let mut anomaly = mean_anomaly;
        for _ in 0..50 {
            anomaly -= (anomaly - eccentricity * anomaly.sin() - mean_anomaly)
                / (1.0 - eccentricity * anomaly.cos());
        }
        let minor_axis = (1.0 - eccentricity * eccentricity).sqrt();
        let exact = [anomaly.cos() - eccentricity, minor_axis * anomaly.sin()];
        assert_close(&y[..2], &exact, 1e-6, eccentricity);
        assert!(summary.position.steps < 3000, "{summary:?}");
    }
}

#[test]
fn projection_spares_a_light_body() {
    const MASS: f64 = 1e-12;
    let potential = |q: &[f64], gradient: &mut [f64]| {
        gradient.copy_from_slice(&[q[0].sin(), MASS * q[1]]);
        0.5 * MASS * q[1] * q[1] - q[0].cos()
    };
    let bodies = Bodies {
        masses: [1.0, MASS],
        potential,
    };
    let (y, summary) = bodies.run(&[2.0, 1.0, 0.0, 0.0], "step: 0.25, t_end: 20");
    assert!((y[1] - 20.0_f64.cos()).abs() < 1e-7, "{y:?}");
    assert!(summary.position.max_drift < 1e-14, "{summary:?}");
}

#[test]
fn chaos_ends_a_run_only_if_an_accuracy_was_asked_for() {
    let (_, summary) = run(CHAIN);
    assert_eq!(summary.position.time, 2000.0);
    assert!(summary.position.max_drift < 1e-13, "{summary:?}");
    let good_until = summary.good_until.unwrap();
    assert!((20.0..1000.0).contains(&good_until), "{good_until}");

    let mut explicit = Simulation::new(&config(&format!("{CHAIN}, accuracy: 1e-6")), None).unwrap();
    let Err(Error::Run(error @ RunError::Accuracy { time, .. })) = explicit.run(&mut []) else {
        panic!("it cannot have met the accuracy");
    };
    assert!(
        time >= 0.9 * good_until && error.to_string().contains("leave out `accuracy`"),
        "{error}"
    );
}

#[test]
fn driven_chaos_goes_on_and_a_singularity_does_not() {
    let oscillator = r#"equation: "wave", grid: [(points: 1, lower: 0, upper: 1)], q: "1""#;
    let (_, summary) = run(&format!(
        r#"{oscillator}, potential: "q^4/4 - q^2/2", damping: 0.25, source: "0.4*cos(t)", t_end: 500"#
    ));
    assert_eq!(summary.position.time, 500.0);
    assert!(
        (50.0..400.0).contains(&summary.good_until.unwrap()),
        "{summary:?}"
    );

    let fall = config(&format!(
        r#"{oscillator}, potential: "-1/abs(q)", t_end: 2"#
    ));
    let outcome = Simulation::new(&fall, None).unwrap().run(&mut []);
    let Err(Error::Run(RunError::Accuracy { time, .. })) = outcome else {
        panic!("{outcome:?}");
    };
    let impact = std::f64::consts::PI / 8.0_f64.sqrt();
    assert!((0.8 * impact..impact).contains(&time), "{time}");
}

#[test]
fn a_mode_far_too_fast_for_the_steps_is_right_or_reported() {
    for frequency in [700.0, 1e3, 1234.0, 3e3, 1e5, 1e8, 1e11_f64] {
        let (y, summary) = run(&format!(
            r#"equation: "mechanical", stiffness: [[{:e}, 0], [0, 1]], q: [0, 1], p: [1e-3, 0],
            stepper: "gauss6", frames: 0, t_end: 3"#,
            frequency * frequency
        ));
        let error = (y[2] - 1e-3 * (3.0 * frequency).cos()).abs();
        assert!(
            error < 1e-6_f64.max(10.0 * summary.error_estimate.unwrap()),
            "{frequency}: {error} {summary:?}"
        );
    }
}

#[test]
fn a_jump_near_time_zero_is_met_from_afar() {
    let (y, summary) = run(
        r#"equation: "wave", grid: [(points: 1, lower: 0, upper: 1)], p: "1",
        damping: "60*(0.0271 < t < 0.0272)", t_start: -1.99, t_end: 2.985"#,
    );
    assert!((y[1] - (-0.006_f64).exp()).abs() < 1e-6, "{y:?}");
    assert!(summary.position.steps < 500, "{summary:?}");
}

/// Stops a run after so many steps, and lets a trial be shown to it.
struct StopAfter(u64);

impl Observer for StopAfter {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, RunError> {
        Ok(match event.steps >= self.0 && !event.is_between_steps {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    fn restart(&mut self) -> bool {
        true
    }
}

#[test]
fn every_kind_of_steps_resumes_to_the_same_bits_and_can_be_extended() {
    let folder = tempfile::tempdir().unwrap();
    let wave = format!(r#"equation: "wave", {RING}, potential: "q^4", q: "cos(x)", t_end: 6"#);
    let sources = ["0", "(1<t<2)*sin(x)", "100*exp(-(300*(t-2))^2)"];
    let cases = sources.map(|source| format!(r#"{wave}, source: "{source}""#));
    for (case, fields) in cases.iter().map(String::as_str).chain([CHAIN]).enumerate() {
        let (path, mut config) = (folder.path().join(format!("{case}.h5")), config(fields));
        let sitting = |config: &Config, steps| {
            let mut simulation = Simulation::resume(config, &path, None).unwrap();
            let summary = simulation.run(&mut [&mut StopAfter(steps)]).unwrap();
            (simulation.state().to_vec(), summary.error_estimate)
        };
        let [.., last] = [0, 5, 11, u64::MAX].map(|steps| sitting(&config, steps));
        let (whole, summary) = run(fields);
        assert_eq!(last, (whole, summary.error_estimate), "{fields}");
        if fields != CHAIN {
            config.set("t_end", "9").unwrap();
            let [_, (extended, estimate)] =
                [summary.position.steps + 7, u64::MAX].map(|steps| sitting(&config, steps));
            config.set("accuracy", "1e-10").unwrap();
            let (exact, _) = finish(Simulation::new(&config, None).unwrap());
            assert_close(&extended, &exact, 1e-6, fields);
            assert_close(&extended, &exact, 10.0 * estimate.unwrap() + 1e-10, fields);
        }
    }
}

#[test]
fn steps_in_resonance_with_fast_modes_are_not_taken_for_round_off() {
    let system = r#"problem: "schrodinger-1", points: 200, frames: 0"#;
    let (y, _) = run(&format!("{system}, accuracy: 1e-9"));
    let (reference, _) = run(&format!(r#"{system}, stepper: "split6", step: 0.005"#));
    assert_close(&y, &reference, 1e-9, "stationary state");
}
