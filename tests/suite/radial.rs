//! Radial axes, against exact solutions and against the same problems on Cartesian grids.

use crate::configured::*;
use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Equation, Grid, Potential, Wave};
use hamkrylov::{Complex64, Run, Scheme, Stepper, System, check_system};
use std::f64::consts::PI;

const GEOMETRIES: [(&str, f64); 2] = [("cylindrical", 2.0), ("spherical", 3.0)];

fn radius(geometry: &str, points: usize, upper: f64) -> String {
    format!(r#"(points: {points}, lower: 0, upper: {upper}, geometry: "{geometry}")"#)
}

/// The free packet that starts as `exp(-r²/2)`, at `t` = 1.
fn packet(dimensions: f64, squared_radius: f64) -> [f64; 2] {
    let spread = Complex64::new(1.0, 1.0);
    let u = (-0.5 * squared_radius / spread).exp() / spread.powf(0.5 * dimensions);
    [u.re, u.im]
}

#[test]
fn a_packet_spreads_as_it_does_in_two_and_three_dimensions() {
    for (geometry, d) in GEOMETRIES {
        for (points, tolerance) in [(20, 1e-5), (37, 1e-11), (256, 1e-12)] {
            let logs = r#"observe: {"square": "x^2*rho"}, probes: {"centre": [0], "off": [1.234]}"#;
            let grid = radius(geometry, points, 12.0);
            let (run, summary) = finished(&format!(
                r#"equation: "schrodinger", grid: [{grid}], u: "exp(-x^2/2)", {logs}, t_end: 1"#
            ));
            let exact = sampled(&run, |r, _| packet(d, r * r));
            assert_close(run.state(), &exact, tolerance, (geometry, points));
            if points == 256 {
                let (mut found, mass) = ([f64::NAN], PI.powf(0.5 * d));
                run.system().invariants(1.0, run.state(), &mut found);
                let integrals = [found[0], run.system().energy(1.0, run.state())];
                assert_close(&integrals, &[mass, mass * d / 8.0], 1e-12, geometry);
                let columns =
                    [&[mass * d][..], &packet(d, 0.0), &packet(d, 1.234 * 1.234)].concat();
                assert_close(&observables(&run, 1.0), &columns, 1e-11, geometry);
                assert!(summary.grid_error.unwrap() < 1e-11, "{summary:?}");
            }
        }
    }
}

#[test]
fn a_cylindrical_radius_may_come_before_or_after_a_cartesian_axis() {
    let (across, along) = (
        radius("cylindrical", 39, 12.0),
        "(points: 75, lower: -12, upper: 12)",
    );
    for grid in [format!("{across}, {along}"), format!("{along}, {across}")] {
        let (run, _) = finished(&format!(
            r#"equation: "schrodinger", grid: [{grid}], u: "exp(-(x^2 + y^2)/2)", t_end: 1"#
        ));
        assert_close(
            run.state(),
            &sampled(&run, |x, y| packet(3.0, x * x + y * y)),
            1e-12,
            &grid,
        );
        // D'Alembert's solution for `r·q`.
        let (run, _) = finished(&format!(
            r#"equation: "wave", grid: [{grid}], q: "exp(-(x^2 + y^2)/2)", t_end: 3"#
        ));
        let exact = sampled(&run, |x, y| {
            let r = x.hypot(y);
            let [ahead, behind] =
                [r + 3.0, r - 3.0].map(|s| [s, 1.0 - s * s].map(|a| a * (-0.5 * s * s).exp()));
            [
                (ahead[0] + behind[0]) / (2.0 * r),
                (ahead[1] - behind[1]) / (2.0 * r),
            ]
        });
        assert_close(run.state(), &exact, 1e-11, &grid);
    }
}

#[test]
fn ground_states_of_a_drum_a_ball_and_a_trap() {
    for ((geometry, d), first_zero) in GEOMETRIES.into_iter().zip([2.404_825_557_695_773, PI]) {
        let found = |points: usize, upper: f64, fields: &str| {
            let grid = radius(geometry, points, upper);
            let run = set_up(&format!(
                r#"equation: "schrodinger", grid: [{grid}], {fields} ground_state: (mass: 1), t_end: 1"#
            ));
            (run.ground_state().unwrap().chemical_potentials[0], run)
        };
        for points in [1, 2, 33] {
            assert_close(
                &[found(points, 1.0, "").0],
                &[0.5 * first_zero * first_zero],
                1e-12,
                (geometry, points),
            );
        }
        let (potential, run) = found(40, 9.0, r#"spatial_potential: "x^2/2","#);
        assert_close(&[potential], &[0.5 * d], 1e-12, geometry);
        let exact = sampled(&run, |r, _| [(-0.5 * r * r).exp() / PI.powf(0.25 * d), 0.0]);
        assert_close(run.state(), &exact, 1e-9, geometry);
    }
}

#[test]
fn every_stepper_agrees_with_runge_kutta() {
    let line = Axis::new(5, -1.0, 2.0, Boundary::Neumann);
    let grids = [
        vec![Axis::spherical(9, 4.0)],
        vec![Axis::cylindrical(11, 4.0)],
        vec![Axis::cylindrical(6, 3.0), line],
        vec![line, Axis::cylindrical(3, 2.0)],
    ];
    for (seed, axes) in (0..).zip(grids) {
        let grid = Grid::new(&axes).unwrap();
        let wave = || Equation::wave(grid.clone()).with_spatial_potential(|at| at.x * at.x);
        let packet =
            || Equation::schrodinger(grid.clone(), -0.4).with_spatial_potential(|at| at.x.cos());
        let equations = [
            wave()
                .with_potential(|at| 1.0 + at.q(0).powi(2) + at.q(0).powi(4))
                .with_source(|at| at.x),
            wave()
                .with_components(2)
                .with_potential(|at| (at.q(0) * at.q(1)).cos())
                .with_damping(|at| 0.2 * at.x),
            wave()
                .with_dispersion(|[x, y, _]| 0.1 * (x * x + y * y).powi(2))
                .with_source(|at| (at.x - at.t).sin()),
            packet().with_potential(|at| at.rho(0).powi(2)),
            packet()
                .with_components(2)
                .with_potential(|at| at.rho(0) * at.rho(1) * at.t.cos()),
        ];
        let built_in = Wave::new(grid.clone(), Potential::sine(1.0));
        let systems = equations.map(|equation| equation.build().unwrap());
        let systems = systems
            .iter()
            .map(|system| system as &dyn System)
            .chain([&built_in as &dyn System]);
        for (case, system) in systems.enumerate() {
            let y = Vec::from_iter(normal(system.dim(), seed).iter().map(|y| 0.3 * y));
            let report = check_system(system, 0.3, &y).unwrap();
            assert!(report.is_consistent(), "{seed}, {case}: {report}");
            let exact = runge_kutta(system, &y, 0.05, 200);
            for &scheme in Scheme::ALL {
                let (mut state, stepper) = (y.clone(), &mut Stepper::new(scheme));
                let outcome = Run::new(0.05, 0.002).integrate(stepper, system, &mut state, &mut []);
                if scheme == Scheme::ExpAvf || scheme == Scheme::Verlet && !system.is_separable() {
                    assert!(outcome.unwrap_err().is_bad_input());
                    continue;
                }
                let (end, tolerance) = (
                    outcome.unwrap().position,
                    0.02_f64.powi(scheme.order().min(4) as i32),
                );
                assert_close(&state, &exact, tolerance, (seed, case, scheme));
                let defect = end
                    .balance
                    .map_or(end.max_drift, |balance| balance.max_defect());
                assert!(defect < tolerance, "{seed}, {case}, {scheme}: {defect:e}");
            }
        }
    }
}

#[test]
fn a_high_wall_in_the_potential_takes_the_same_course_under_two_steppers() {
    for (geometry, _) in GEOMETRIES {
        let grid = radius(geometry, 40, 6.0);
        let well = format!(
            r#"equation: "schrodinger", grid: [{grid}], spatial_potential: "1e4*(x > 4)", u: "exp(-x^2)", t_end: 1"#
        );
        let (chosen, summary) = finished(&well);
        assert!(summary.position.steps < 1000, "{summary:?}");
        let (split, _) = finished(&format!(
            r#"{well}, stepper: "split8", step: 1e-4, check: false"#
        ));
        assert_close(chosen.state(), split.state(), 1e-6, geometry);
    }
}

#[test]
fn a_coarse_radius_has_a_large_grid_error() {
    for (geometry, _) in GEOMETRIES {
        let grid = radius(geometry, 24, 12.0);
        for start in ["exp(-4*x^2)", "exp(-x^2/8)*cos(11*x)"] {
            let (_, summary) = finished(&format!(
                r#"equation: "wave", grid: [{grid}], q: "{start}", t_end: 1"#
            ));
            assert!(
                summary.grid_error.unwrap() > 1e-2,
                "{geometry}, {start}: {summary:?}"
            );
        }
    }
}

#[test]
fn radial_runs_resume() {
    for (geometry, _) in GEOMETRIES {
        let grid = radius(geometry, 21, 6.0);
        assert_resumes(&format!(
            r#"equation: "wave", grid: [{grid}], potential: "q^4", q: "exp(-x^2)""#
        ));
    }
}

#[test]
fn radial_grids_that_cannot_work_are_refused() {
    let (ball, disc) = (radius("spherical", 8, 1.0), radius("cylindrical", 8, 1.0));
    let with = |setting: &str| ball.replace("geometry", &format!("{setting}, geometry"));
    let line = "(points: 4, lower: 0, upper: 1)";
    for (grid, fields, expected) in [
        (
            ball.replace("lower: 0", "lower: 0.5"),
            "",
            "`lower` of a radial axis",
        ),
        (with("shift: 0.5"), "", "`shift` of a radial axis"),
        (with(r#"boundary: "neumann""#), "", "zero at `upper`"),
        (with(r#"boundary: "periodic""#), "", "zero at `upper`"),
        (with("values: [0, 1]"), "", "radial axis"),
        (format!("{ball}, {line}"), "", "one radius alone"),
        (format!("{disc}, {disc}"), "", "one radius alone"),
        (format!("{disc}, {line}, {line}"), "", "one radius alone"),
        (radius("cylindrical", 5000, 1.0), "", "at most 4096"),
        (radius("polar", 8, 1.0), "", "cylindrical"),
        (
            ball.clone(),
            "derivatives: 4,",
            "\"spectral\" on a radial axis",
        ),
        (ball.clone(), r#"speed: "1 + x","#, "radial axis"),
        (ball.clone(), r#"stepper: "exp-avf","#, "exp-avf4"),
    ] {
        assert_refused(
            &format!(r#"equation: "wave", grid: [{grid}], {fields} t_end: 1"#),
            expected,
        );
    }
}
