//! A different kind of wall at each end, and wall values that depend on the time.

use crate::configured::*;
use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Derivatives, Equation, Grid};
use hamkrylov::{Complex64, Run, Scheme, Stepper, System, check_system};
use std::f64::consts::PI;

const MIXED: [&str; 2] = [r#"["dirichlet", "neumann"]"#, r#"["neumann", "dirichlet"]"#];

#[test]
fn quarter_waves_have_their_frequencies() {
    let k = 1.5 * PI;
    for (boundary, (name, mode)) in MIXED
        .iter()
        .zip([("sin", f64::sin as fn(f64) -> f64), ("cos", f64::cos)])
    {
        for points in [2, 7, 32, 128] {
            let axis = format!("(points: {points}, lower: 0, upper: 1, boundary: {boundary})");
            let line = format!(
                r#"grid: [{axis}], derivatives: "spectral", q: "{name}(1.5*pi*x)", t_end: 1"#
            );
            let (wave, _) = finished(&format!(r#"equation: "wave", {line}"#));
            let exact = sampled(&wave, |x, _| {
                [k.cos(), -k * k.sin()].map(|a| a * mode(k * x))
            });
            assert_close(wave.state(), &exact, 1e-11, (boundary, points));

            let plane =
                format!(r#"grid: [{axis}, {axis}], q: "{name}(1.5*pi*x)*{name}(1.5*pi*y)""#);
            let (packet, _) = finished(&format!(
                r#"equation: "schrodinger", {plane}, derivatives: "spectral", t_end: 1"#
            ));
            let turn = Complex64::cis(-k * k);
            let exact = sampled(&packet, |x, y| {
                [turn.re, turn.im].map(|a| a * mode(k * x) * mode(k * y))
            });
            assert_close(packet.state(), &exact, 1e-10, (boundary, points));
        }
        for order in [2, 4, 6] {
            let error = |points: usize| {
                let axis = format!("(points: {points}, lower: 0, upper: 1, boundary: {boundary})");
                let fields = format!(
                    r#"grid: [{axis}], derivatives: {order}, q: "{name}(1.5*pi*x)", t_end: 1"#
                );
                let (wave, _) =
                    finished(&format!(r#"equation: "wave", {fields}, accuracy: 1e-11"#));
                let exact = sampled(&wave, |x, _| {
                    [k.cos(), -k * k.sin()].map(|a| a * mode(k * x))
                });
                distance(wave.state(), &exact)
            };
            // Those are 13.5 and 40.5 cells.
            let found = (error(13) / error(40)).log(3.0);
            assert!(
                (found - f64::from(order)).abs() < 0.1,
                "{boundary}, {order}: {found}"
            );
        }
    }
}

/// Transforms, stencils and the energy must all describe the same walls.
#[test]
fn nonlinear_equations_between_any_walls_agree_with_runge_kutta() {
    let walls = [Boundary::Dirichlet, Boundary::Neumann];
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut axis = |index: u64| {
            let (points, lower) = ([1, 4, 7, 10][random.usize(..4)], random.usize(..2));
            let upper = if index == 0 && lower == 1 {
                0
            } else {
                random.usize(..2)
            };
            Axis::new(points, -0.5, 0.4 * points as f64, walls[lower])
                .with_upper_boundary(walls[upper])
        };
        let axes = Vec::from_iter((0..=seed % 3).map(&mut axis));
        let derivatives = [
            Derivatives::Second,
            Derivatives::Sixth,
            Derivatives::Spectral,
        ][random.usize(..3)];
        let grid = Grid::new(&axes)
            .unwrap()
            .with_derivatives(derivatives)
            .unwrap();
        let ends = [Some(axes[0].boundary), axes[0].upper_boundary];
        let mask = ends.map(|end| f64::from(end == Some(Boundary::Dirichlet)));
        let last = random.usize(..2);
        let mut wave = Equation::wave(grid.clone())
            .with_potential(|at| (at.q(0) * at.x).cos() + (at.q(0) * at.q(last)).powi(2));
        if derivatives == Derivatives::Second && random.bool() {
            wave = wave.with_speed(|[x, y, _]| 1.0 + 0.3 * (x + y).sin());
        }
        let equation = match random.usize(..4) {
            0 => Equation::schrodinger(grid, -0.4).with_potential(|at| (at.rho(last) * at.x).cos()),
            1 if axes.len() == 1 || derivatives == Derivatives::Second => wave.with_values(0, mask),
            _ => wave.with_values_in_time(0, |at| {
                [mask[0] * (3.0 * at.t).cos(), mask[1] * (0.5 + at.t)]
            }),
        };
        let system = equation.with_components(last + 1).build().unwrap();
        let y = Vec::from_iter(normal(system.dim(), seed).iter().map(|y| 0.3 * y));
        let report = check_system(&system, 0.3, &y).unwrap();
        assert!(report.is_consistent(), "{seed}: {report}");
        let exact = runge_kutta(&system, &y, 0.2, 400);
        for scheme in [
            Scheme::Auto,
            Scheme::Split8,
            Scheme::ExpRk4,
            Scheme::Exprb54,
        ] {
            let (mut state, stepper) = (y.clone(), &mut Stepper::new(scheme));
            let end = Run::new(0.2, 0.004)
                .integrate(stepper, &system, &mut state, &mut [])
                .unwrap()
                .position;
            assert_close(&state, &exact, 1e-6, (seed, scheme));
            let defect = end
                .balance
                .map_or(end.max_drift, |balance| balance.max_defect());
            assert!(defect < 1e-6, "{seed}, {scheme}: {defect:e}");
        }
    }
}

#[test]
fn a_constant_value_beside_a_neumann_wall_is_at_rest() {
    for (boundary, values) in MIXED.iter().zip(["[2, 0]", "[0, 2]"]) {
        for fields in [
            "derivatives: 2",
            "derivatives: 8",
            r#"derivatives: "spectral""#,
            r#"speed: "1 + x""#,
        ] {
            let axis =
                format!("(points: 9, lower: 0, upper: 1, boundary: {boundary}, values: {values})");
            let (wave, _) = finished(&format!(
                r#"equation: "wave", grid: [{axis}], {fields}, q: 2, step: 0.01, t_end: 1"#
            ));
            assert_close(
                wave.state(),
                &sampled(&wave, |_, _| [2.0, 0.0]),
                1e-9,
                (boundary, fields),
            );
            assert!(wave.system().energy(1.0, wave.state()).abs() < 1e-10);
        }
    }
}

/// `sin(5t)` on the lower wall holds up a standing wave `sin(5t)·f(x)`, under the mass term `9q`.
#[test]
fn a_driven_wall_converges_to_the_standing_wave() {
    for (boundary, name, shape) in [
        (r#""dirichlet""#, "sin", f64::sin as fn(f64) -> f64),
        (MIXED[0], "cos", f64::cos),
    ] {
        for (derivatives, order, tolerance) in [
            ("2", 2.0, 2e-3),
            ("4", 4.0, 1e-6),
            (r#""spectral""#, 4.0, 3e-7),
        ] {
            let error = |points: usize| {
                let axis = format!(
                    r#"(points: {points}, lower: 0, upper: 1, boundary: {boundary}, values: ["sin(5*t)", 0])"#
                );
                let start = format!(r#"p: "5*{name}(4*(1 - x))/{name}(4)", potential: "4.5*q^2""#);
                let fields = format!(
                    "grid: [{axis}], derivatives: {derivatives}, {start}, accuracy: 1e-9, t_end: 1"
                );
                let (wave, summary) = finished(&format!(r#"equation: "wave", {fields}"#));
                let amplitudes = [5.0_f64.sin(), 5.0 * 5.0_f64.cos()];
                let exact = sampled(&wave, |x, _| {
                    amplitudes.map(|a| a * shape(4.0 * (1.0 - x)) / shape(4.0))
                });
                let (error, estimate) =
                    (distance(wave.state(), &exact), summary.grid_error.unwrap());
                let defect = summary.position.balance.unwrap().max_defect();
                assert!(defect < 1e-5, "{fields}: {defect:e}");
                assert!(
                    0.1 * error < estimate && estimate < 30.0 * error,
                    "{fields}: {error:e}, {estimate:e}"
                );
                error
            };
            let [coarse, fine] = [31, 63].map(error);
            assert!(
                fine < tolerance && (coarse / fine).log2() > order - 0.1,
                "{boundary}, {derivatives}: {coarse:e}, {fine:e}"
            );
        }
    }
}

#[test]
fn a_brief_pulse_on_a_wall_is_not_missed_and_does_its_work() {
    let axis = r#"(points: 399, lower: 0, upper: 2, boundary: "dirichlet", values: [0, "exp(-((t - 7)/0.1)^2)"])"#;
    for (derivatives, tolerance) in [("", 2e-2), (r#"derivatives: "spectral","#, 2e-6)] {
        let (wave, summary) = finished(&format!(
            r#"equation: "wave", grid: [{axis}], {derivatives} t_end: 8"#
        ));
        let exact = sampled(&wave, |x, _| {
            let s = (x - 1.0) / 0.1;
            [1.0, -20.0 * s].map(|a| a * (-s * s).exp())
        });
        assert_close(wave.state(), &exact, tolerance, derivatives);
        // The energy of the pulse is `∫g'² dt`.
        let balance = summary.position.balance.unwrap();
        assert_close(
            &[balance.work],
            &[10.0 * (0.5 * PI).sqrt()],
            tolerance,
            derivatives,
        );
    }
}

#[test]
fn a_jump_on_a_wall_is_the_start_of_a_constant_value() {
    for derivatives in ["2", r#""spectral""#] {
        let run = |values: &str, times: &str| {
            let axis = format!(
                r#"(points: 15, lower: 0, upper: 1, boundary: "dirichlet", values: {values})"#
            );
            finished(&format!(
                r#"equation: "wave", grid: [{axis}], derivatives: {derivatives}, {times}"#
            ))
        };
        let (switched, summary) = run(r#"["t > 0.3", "-2*(t > 0.3)"]"#, "t_end: 1");
        let (constant, _) = run("[1, -2]", "t_start: 0.3, t_end: 1");
        assert_close(switched.state(), constant.state(), 2e-6, derivatives);
        let energy = constant.system().energy(1.0, constant.state());
        assert_close(
            &[summary.position.balance.unwrap().work],
            &[energy],
            1e-6,
            derivatives,
        );
    }
}

#[test]
fn runs_between_such_walls_resume() {
    let driven = r#"(points: 9, lower: 0, upper: 2, boundary: ["neumann", "dirichlet"], values: [0, "a*sin(5*t)"])"#;
    let other = r#"(points: 4, lower: 0, upper: 1, boundary: "dirichlet", values: ["a", 0])"#;
    assert_resumes(&format!(
        r#"parameters: {{"a": 0.5}}, equation: "wave", grid: [{driven}, {other}], components: 2, potential: "(q1*q2)^2", damping: 0.1"#
    ));
}

#[test]
fn walls_that_cannot_work_are_refused() {
    for (equation, axis, expected) in [
        (
            "wave",
            r#"boundary: ["periodic", "neumann"]"#,
            "periodic at both ends",
        ),
        ("wave", r#"boundary: ["neumann"]"#, "one for each end"),
        (
            "wave",
            r#"boundary: ["neumann", "open"]"#,
            "the choices are",
        ),
        (
            "wave",
            r#"boundary: ["dirichlet", "neumann"], values: [1, 1]"#,
            "dirichlet",
        ),
        (
            "wave",
            r#"boundary: "neumann", values: ["t", 0]"#,
            "dirichlet",
        ),
        (
            "wave",
            r#"boundary: "dirichlet", values: ["x*t", 0]"#,
            "unknown name `x`",
        ),
        (
            "wave",
            r#"boundary: "dirichlet", values: ["1/t", 0]"#,
            "inf at t = 0",
        ),
        (
            "schrodinger",
            r#"boundary: "dirichlet", values: ["t", 0]"#,
            "Schrödinger",
        ),
    ] {
        let fields = format!(
            r#"equation: "{equation}", grid: [(points: 8, lower: 0, upper: 1, {axis})], t_end: 1"#
        );
        assert_refused(&fields, expected);
    }
}
