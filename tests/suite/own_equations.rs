//! The user's own equations: every feature with every other, and what is refused.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{
    Axis, Boundary, Derivatives, Equation, Grid, Pde, Potential, Schrodinger, Wave,
};
use hamkrylov::trajectory::{Part, Reader};
use hamkrylov::{Complex64, Run, Scheme, Stepper, System, check_system};

fn simulation(fields: &str) -> Result<Simulation, String> {
    Config::parse(&format!("({fields})"))
        .and_then(|config| Simulation::new(&config, None))
        .map_err(|error| error.to_string())
}

/// With the features that the bits of the seed pick, or `None` if they do not fit together.
fn random_equation(seed: u64) -> Option<Pde> {
    let mut random = fastrand::Rng::with_seed(seed);
    let axis = |_| {
        let points = [1, 4, 7, 10][random.usize(..4)];
        Axis::new(
            points,
            -0.5,
            0.4 * points as f64,
            Boundary::ALL[random.usize(..4) % 3],
        )
    };
    let axes = Vec::from_iter((0..=seed % 3).map(axis));
    let grid = Grid::new(&axes)
        .ok()?
        .with_derivatives(Derivatives::ALL[random.usize(..8) % 5 * random.usize(..2)])
        .ok()?;
    let (is_wave, last, array) = (
        random.bool(),
        random.usize(..3),
        grid.sample(|[x, y, _]| (x - y).cos()),
    );
    let mut equation = match is_wave {
        true => Equation::wave(grid)
            .with_potential(|at| (at.q(0) * at.x).cos() + (at.q(0) * at.q(last)).powi(2)),
        false => Equation::schrodinger(grid, -0.4)
            .with_potential(|at| (at.rho(0) * at.x).cos() + at.rho(0) * at.rho(last)),
    };
    for feature in (0..7).filter(|_| random.u8(..3) == 0) {
        equation = match feature {
            0 => {
                equation.with_spatial_potential(|at| (3.0 * at.t + at.y).sin() * at.sampled(&array))
            }
            1 => equation.with_damping(|at| 0.5 + 0.4 * (at.x + at.t).sin()),
            2 if is_wave => equation.with_source(|at| (at.z - 2.0 * at.t).cos()),
            3 if is_wave => equation.with_speed(|[x, y, _]| 1.0 + 0.3 * (x + y).sin()),
            4 if is_wave => equation.with_values(0, [-1.0, 0.5]),
            5 => equation.with_dispersion(move |[x, y, z]| {
                x.abs().powf(1.5) + y * y + z * z + if is_wave { 0.0 } else { x }
            }),
            2 | 3 => equation.with_rotation(0.6),
            _ => equation,
        };
    }
    equation.with_components(last + 1).build().ok()
}

#[test]
fn any_mixture_of_features_against_runge_kutta() {
    let systems = Vec::from_iter((0..250).filter_map(|seed| Some((seed, random_equation(seed)?))));
    assert!(systems.len() > 100);
    for (seed, system) in systems {
        let y = Vec::from_iter(normal(system.dim(), seed).iter().map(|y| 0.3 * y));
        let (exact, report) = (
            runge_kutta(&system, &y, 0.2, 400),
            check_system(&system, 0.3, &y).unwrap(),
        );
        assert!(report.is_consistent(), "{seed}: {report}");
        let schemes = [
            (Scheme::Auto, 0.004),
            (Scheme::Split6, 0.01),
            (Scheme::Split8, 0.02),
            (Scheme::Exprb54, 0.005),
            (Scheme::Symplectic6, 0.01),
        ];
        for (scheme, step) in schemes {
            let mut state = y.clone();
            let summary = Run::new(0.2, step)
                .integrate(&mut Stepper::new(scheme), &system, &mut state, &mut [])
                .unwrap();
            assert_close(&state, &exact, 1e-6, (seed, scheme));
            let defect = summary
                .position
                .balance
                .map_or(summary.position.max_drift, |balance| balance.max_defect());
            assert!(defect < 1e-4, "{seed}, {scheme}: {defect:e}");
        }
    }
}

#[test]
fn long_steps_keep_their_order_under_walls_forcing_and_damping() {
    for (derivatives, damping, slope) in [
        (Derivatives::Second, 0.0, 0.0),
        (Derivatives::Spectral, 0.0, 0.0),
        (Derivatives::Second, 0.3, 0.0),
        (Derivatives::Second, 0.0, 0.2),
    ] {
        let grid = Grid::new(&[Axis::new(400, -10.0, 10.0, Boundary::Dirichlet)])
            .unwrap()
            .with_derivatives(derivatives)
            .unwrap();
        let y = grid.sample_state(|[x, _, _]| [(1.2 * x).tanh(), 0.0]);
        let equation = Equation::wave(grid)
            .with_potential(|at| (1.0 - at.q(0).powi(2)).powi(2) / 2.0)
            .with_values(0, [-1.0, 1.0]);
        let equation = equation
            .with_source(|at| (2.0 * at.t - at.x * at.x).exp().sin() / 9.0)
            .with_damping(|at| damping * at.x.sech());
        let system = equation
            .with_speed(|[x, _, _]| 1.0 + slope * x.tanh())
            .build()
            .unwrap();
        let exact = runge_kutta(&system, &y, 0.8, 4000);
        let error = |step| {
            distance(
                &integrate(
                    Stepper::new(Scheme::Split6),
                    &system,
                    &y,
                    &Run::new(0.8, step),
                )
                .0,
                &exact,
            )
        };
        assert!(
            error(0.1) < 1e-6 && error(0.2) > 30.0 * error(0.1),
            "{derivatives}, {damping}, {slope}: {:e}, {:e}",
            error(0.2),
            error(0.1)
        );
    }
}

#[test]
fn terms_mean_what_the_built_in_systems_do() {
    let axis = Axis::new(9, 0.0, 3.0, Boundary::Dirichlet);
    let grid = Grid::new(&[axis, axis]).unwrap();
    let (w, y) = (grid.sample(|[x, y, _]| x - y * y), normal(162, 1));
    let wave = Wave::new(grid.clone(), Potential::sine(2.0))
        .with_speed(3.0)
        .unwrap()
        .with_spatial_potential(&w)
        .unwrap()
        .with_source(&w)
        .unwrap();
    let own_wave = Equation::wave(grid.clone())
        .with_speed(|_| 3.0)
        .with_potential(|at| 2.0 * (1.0 - at.q(0).cos()));
    let own_wave = own_wave
        .with_spatial_potential(|at| at.x - at.y * at.y)
        .with_source(|at| at.sampled(&w));
    let cubic = Schrodinger::cubic(grid.clone(), 0.7, -1.0)
        .unwrap()
        .with_spatial_potential(&w)
        .unwrap();
    let own_cubic = Equation::schrodinger(grid, 0.7)
        .with_potential(|at| -at.rho(0).powi(2) / 4.0)
        .with_spatial_potential(|at| at.sampled(&w));
    for (built_in, own) in [(&wave as &dyn System, own_wave), (&cubic, own_cubic)] {
        let own = own.build().unwrap();
        assert_close(
            &[own.energy(0.0, &y)],
            &[built_in.energy(0.0, &y)],
            1e-14,
            "energy",
        );
        for &scheme in Scheme::ALL
            .iter()
            .filter(|scheme| **scheme != Scheme::Verlet || own.is_separable())
        {
            let [ours, theirs] = [&own, built_in].map(|system| {
                integrate(Stepper::new(scheme), system, &y, &Run::new(0.01, 0.001)).0
            });
            // They differ in whether the linear part holds `W`.
            assert_close(
                &ours,
                &theirs,
                0.01_f64.powi(scheme.order().min(4) as i32),
                scheme,
            );
        }
    }
}

#[test]
fn an_odd_symbol_moves_a_wave_the_right_way_and_a_probe_reads_between_points() {
    for (grid, place) in [
        ("", "[0.123]"),
        (
            "(points: 6, lower: 0, upper: 1, boundary: \"neumann\")",
            "[0.123, 0.4]",
        ),
    ] {
        let grid = format!(
            r#"grid: [(points: 60, lower: 0, upper: "2*pi"), {grid}], probes: {{"at": {place}}}"#
        );
        let mut run = simulation(&format!(r#"equation: "schrodinger", {grid}, dispersion: "kx^3", u: "exp(2i*x)", step: 0.1, t_end: 1"#)).unwrap();
        run.run(&mut []).unwrap();
        let (mut reading, exact) = ([f64::NAN; 2], Complex64::cis(2.0 * 0.123 - 8.0));
        run.system().observables(1.0, run.state(), &mut reading);
        assert_close(&reading, &[exact.re, exact.im], 1e-10, grid);
    }
}

#[test]
fn a_driven_damped_run_of_two_components_resumes_to_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let config = |t_end: f64| {
        let grid =
            r#"grid: [(points: 6, lower: 0, upper: "2*n"), (points: "n + 1", lower: 0, upper: 3)]"#;
        let system = r#"components: 2, potential: "q1^2*q2^2", source: "sin(t + x)", damping: 0.2, q: ["y", 1]"#;
        let logs =
            r#"observe: {"sum": "q1 + p2"}, probes: {"at": [1, 1]}, check: true, step: 0.125"#;
        Config::parse(&format!(r#"(parameters: {{"n": 4}}, equation: "wave", {grid}, {system}, {logs}, t_end: {t_end})"#)).unwrap()
    };
    let [whole, broken] = [&[2.0][..], &[0.0, 0.75, 2.0]].map(|ends| {
        let path = folder.path().join(format!("{}.h5", ends.len()));
        ends.iter().for_each(|end| {
            _ = Simulation::resume(&config(*end), &path, None)
                .unwrap()
                .run(&mut [])
                .unwrap()
        });
        let (reader, mut frame) = (Reader::open(path).unwrap(), vec![0.0; 60]);
        assert_eq!(
            reader.header().observables,
            [
                "sum",
                "at1",
                "at2",
                "work",
                "energy_lost",
                "energy_scale",
                "balance_defect"
            ]
        );
        reader
            .read_frame(reader.times().len() - 1, Part::P, &mut frame)
            .unwrap();
        Vec::from_iter(
            reader
                .header()
                .observables
                .iter()
                .map(|name| reader.diagnostic(name).unwrap())
                .chain([frame]),
        )
    });
    assert_eq!(whole, broken);
}

#[test]
fn what_cannot_work_is_refused_by_name() {
    let line = r#"grid: [(points: 8, lower: 0, upper: 1)], t_end: 1"#;
    for (equation, fields, expected) in [
        ("wave", r#"speed: "1 + x", dispersion: "k^4""#, "`speed`"),
        (
            "wave",
            r#"speed: "1 + x", derivatives: 4"#,
            "`derivatives` is 2",
        ),
        ("wave", r#"speed: "1 + t""#, "unknown name `t`"),
        ("wave", r#"dispersion: "kx^3""#, "even"),
        ("wave", r#"dispersion: "1/k""#, "finite"),
        ("wave", r#"rotation: 1"#, "no such field"),
        ("wave", r#"components: 2, potential: "q^2""#, "q1, q2"),
        ("wave", r#"components: 2, q: [1, 2, 3]"#, "3 entries"),
        ("wave", r#"components: 1e9"#, "between 1 and 8"),
        ("wave", r#"q: "exp(1i*x)""#, "must be real"),
        ("wave", r#"q: "q0.csv""#, "(file: "),
        ("wave", r#"damping: 1, stepper: "exp-avf""#, "damping"),
        ("wave", r#"probes: {"a": [2]}"#, "probes"),
        (
            "wave",
            r#"observe: {"energy": "q"}"#,
            "cannot name a column",
        ),
        ("wave", r#"parameters: {"a": "b", "b": "a"}"#, "each other"),
        ("wave", r#"parameters: {"x": 1}, q: "x""#, "another name"),
        (
            "wave",
            r#"step: "2x""#,
            "step: cannot read the formula `2x` at character 2",
        ),
        ("schrodinger", r#"rotation: 1"#, "periodic axes x and y"),
        ("schrodinger", r#"u: 1, q: 1"#, "either `u`"),
        ("schrodinger", r#"potential: "q^2""#, "rho"),
        ("schrodinger", r#"ground_state: (mass: -1)"#, "positive"),
    ] {
        let message =
            simulation(&format!(r#"equation: "{equation}", {line}, {fields}"#)).unwrap_err();
        assert!(message.contains(expected), "{fields}: {message}");
    }
    let periodic =
        r#"equation: "wave", grid: [(points: 8, lower: 0, upper: 1, values: [1, 1])], t_end: 1"#;
    assert!(simulation(periodic).unwrap_err().contains("dirichlet"));
}

const RING: &str = r#"grid: [(points: 32, lower: 0, upper: "2*pi")], derivatives: "spectral""#;

#[test]
fn a_pulse_that_meets_a_state_at_rest_is_no_failure() {
    for (centre, step) in [
        (3.0, "accuracy: 1e-6"),
        (4.0, "accuracy: 1e-6"),
        (8.0, "step: 0.01"),
    ] {
        let source = format!(r#"source: "exp(-((t - {centre})/0.1)^2)*cos(x)""#);
        let mut run = simulation(&format!(
            r#"equation: "wave", {RING}, {source}, {step}, check: true, t_end: 10"#
        ))
        .unwrap();
        let summary = run.run(&mut []).unwrap();
        let (impulse, (sin, cos)) = (
            0.1 * std::f64::consts::PI.sqrt() * (-0.0025_f64).exp(),
            f64::sin_cos(10.0 - centre),
        );
        assert_close(
            &[run.state()[0], run.state()[32]],
            &[impulse * sin, impulse * cos],
            1e-6,
            centre,
        );
        assert!(
            summary.error_estimate < Some(1e-6) && summary.good_until.is_none(),
            "{summary:?}"
        );
    }
}

#[test]
fn the_balance_bears_corners_jumps_and_overflowing_switches() {
    for (term, t_end) in [
        ("max(t, 0)*cos(x)", 2),
        ("min(t, 1)*cos(x)", 2),
        ("if(t <= 1, t, 1)*cos(x)", 2),
        ("heaviside(t - 0.5)*cos(x)", 2),
        ("min(-t, 1)*cos(x)", -2),
        ("cos(x)/(1 + exp(-20*(t - 1) + 700*(x > 5)))", 2),
    ] {
        let fields = format!(
            r#"equation: "schrodinger", {RING}, spatial_potential: "{term}", u: "2 + cos(x)", step: 0.01, t_end: {t_end}"#
        );
        let balance = simulation(&fields)
            .unwrap()
            .run(&mut [])
            .unwrap()
            .position
            .balance
            .unwrap();
        assert!(balance.max_defect() < 1e-4, "{term}: {balance:?}");
    }
}

#[test]
fn potentials_that_are_singular_where_the_field_vanishes() {
    for stepper in ["auto", "exprb43"] {
        let run = format!(r#"stepper: "{stepper}", step: 0.01, t_end: 0.5"#);
        let line = r#"grid: [(points: 256, lower: -30, upper: 30)], derivatives: "spectral""#;
        let mut gausson = simulation(&format!(r#"equation: "schrodinger", {line}, potential: "-rho*log(rho)/4", u: "exp(-x^2/2)", {run}"#)).unwrap();
        // Its frequency is zero.
        let start = gausson.state().to_vec();
        gausson.run(&mut []).unwrap();
        assert_close(gausson.state(), &start, 1e-7, stepper);
        let mut wave = simulation(&format!(
            r#"equation: "wave", {RING}, potential: "abs(q)^1.5", p: "sin(x)", {run}"#
        ))
        .unwrap();
        assert!(wave.run(&mut []).unwrap().position.max_drift < 1e-3);
    }
}
