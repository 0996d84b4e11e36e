//! What each stepper keeps.

use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Problem, Schrodinger, Wave};
use hamkrylov::{Event, Method, Options, Run, Scheme, System};
use std::ops::ControlFlow;

const SYMPLECTIC: [Scheme; 4] = [
    Scheme::Symplectic2,
    Scheme::Symplectic4,
    Scheme::Symplectic6,
    Scheme::Verlet,
];

fn drift(problem: Problem, scheme: Scheme, options: Options, t_end: f64) -> f64 {
    let (system, y) = problem.build().unwrap();
    integrate(
        stepper(scheme, options),
        &*system,
        &y,
        &Run::new(t_end, problem.step()),
    )
    .1
}

fn ring(points: usize) -> (Wave, Vec<f64>) {
    let grid = Grid::new(&[Axis::new(points, 0.0, 4.0, Boundary::Periodic)]).unwrap();
    let y = grid.sample_state(|[x, _, _]| [1.0 + (1.5 * x).sin(), x.cos()]);
    (
        Wave::new(grid, Potential::polynomial(&[0.0, 0.0, 0.5, 0.0, 0.25])),
        y,
    )
}

#[test]
fn a_j_orthogonal_basis_keeps_a_quadratic_energy_where_arnoldi_drifts() {
    let at_twelve = |method| {
        drift(
            Problem::LinearWave,
            Scheme::ExpEuler,
            Options::default().with_method(method).with_dim(12),
            50.0,
        )
    };
    assert!(
        at_twelve(Method::HamiltonianLanczos) <= 1e-12,
        "{:e}",
        at_twelve(Method::HamiltonianLanczos)
    );
    assert!(at_twelve(Method::EnergyArnoldi) <= 1e-11);
    assert!(at_twelve(Method::Arnoldi) > 1e-3);
}

#[test]
fn exp_avf_keeps_the_energy_over_the_six_full_runs() {
    for (&problem, tol) in Problem::ALL
        .iter()
        .flat_map(|problem| [(problem, 1e-10), (problem, 1e-6)])
    {
        let drift = drift(
            problem,
            Scheme::ExpAvf,
            Options::default().with_tol(tol),
            problem.t_end(),
        );
        assert!(drift <= 1e-13, "{problem} at {tol}: {drift:e}");
    }
}

#[test]
fn exp_avf_keeps_it_with_any_basis_and_any_step() {
    for (&method, dim) in Method::ALL
        .iter()
        .flat_map(|method| [(method, 2), (method, 8)])
    {
        for problem in [Problem::SineGordon, Problem::Schrodinger2] {
            let options = Options::default().with_method(method).with_dim(dim);
            let drift = drift(problem, Scheme::ExpAvf, options, 50.0 * problem.step());
            assert!(drift <= 1e-13, "{problem}, {method}, {dim}: {drift:e}");
        }
    }
    let (system, y) = Problem::KleinGordon2.build().unwrap();
    assert!(
        integrate(
            stepper(Scheme::ExpAvf, Options::default()),
            &*system,
            &y,
            &Run::new(1.0, 0.25)
        )
        .1 <= 1e-13
    );
}

#[test]
fn energy_is_kept_without_closed_forms() {
    let grid = Grid::new(&[Axis::new(64, -8.0, 8.0, Boundary::Dirichlet)]).unwrap();
    let y = grid.sample_state(|[x, _, _]| [1.5 / x.cosh(), 0.3 * x / x.cosh()]);
    let saturable =
        Potential::from_fn(|s| [(1.0 + s).ln(), 1.0 / (1.0 + s), -1.0 / (1.0 + s).powi(2)]);
    let octic = Potential::polynomial(&[0.0, 0.1, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.05]);
    let systems: [(&dyn System, &[f64]); 4] = [
        (&Pendulums { drive: 0.0 }, &SWUNG),
        (
            &Schrodinger::new(grid.clone(), -0.5, saturable).unwrap(),
            &y,
        ),
        (
            &Schrodinger::new(grid.clone(), -0.5, Potential::sine(1.0)).unwrap(),
            &y,
        ),
        (&Wave::new(grid, octic), &y),
    ];
    for (case, (system, y)) in systems.into_iter().enumerate() {
        for (scheme, bound) in [(Scheme::ExpAvf, 1e-13), (Scheme::ExpAvf4, 1e-10)] {
            let (_, drift) = integrate(
                stepper(scheme, Options::default().with_tol(1e-12)),
                system,
                y,
                &Run::new(20.0, 0.04),
            );
            assert!(drift <= bound, "system {case}, {scheme}: {drift:e}");
        }
    }
}

#[test]
fn exp_avf4_keeps_it_to_the_krylov_tolerance() {
    for &problem in Problem::ALL {
        let drift = drift(
            problem,
            Scheme::ExpAvf4,
            Options::default(),
            200.0 * problem.step(),
        );
        assert!(drift <= 1e-10, "{problem}: {drift:e}");
    }
}

/// The largest entry of `MᵀJM - J` for the step map's Jacobian `M`, by central differences.
fn symplectic_defect(scheme: Scheme) -> f64 {
    let (system, y) = ring(3);
    let column = |j: usize| {
        let [ahead, behind] = [1e-5, -1e-5].map(|shift| {
            let mut y = y.clone();
            y[j] += shift;
            stepper(scheme, Options::default().with_tol(1e-13))
                .step(&system, 0.0, 0.3, &mut y)
                .unwrap();
            y
        });
        ahead
            .iter()
            .zip(behind)
            .map(|(a, b)| (a - b) / 2e-5)
            .collect::<Vec<_>>()
    };
    let m = [0, 1, 2, 3, 4, 5].map(column);
    let entry = |i: usize, j: usize| {
        (0..3)
            .map(|k| m[i][k] * m[j][k + 3] - m[i][k + 3] * m[j][k])
            .sum::<f64>()
            - f64::from(j == i + 3)
    };
    norm(
        &(0..6)
            .flat_map(|j| (0..j).map(move |i| entry(i, j)))
            .collect::<Vec<_>>(),
    )
}

#[test]
fn symplectic_steppers_have_symplectic_step_maps() {
    for scheme in SYMPLECTIC {
        assert!(
            symplectic_defect(scheme) < 1e-8,
            "{scheme}: {:e}",
            symplectic_defect(scheme)
        );
    }
    assert!(symplectic_defect(Scheme::Exprb2) > 1e-3);
}

#[test]
fn their_drift_stays_bounded_where_rosenbrock_eulers_grows() {
    let (system, y) = ring(8);
    let growth = |scheme| {
        let [early, late] = [40.0, 400.0].map(|t_end| {
            integrate(
                stepper(scheme, Options::default().with_tol(1e-12)),
                &system,
                &y,
                &Run::new(t_end, 0.08),
            )
            .1
        });
        late / early
    };
    for scheme in SYMPLECTIC {
        assert!(growth(scheme) < 2.0, "{scheme}: {}", growth(scheme));
    }
    assert!(growth(Scheme::Exprb2) > 5.0, "{}", growth(Scheme::Exprb2));
}

#[test]
fn lawson_gauss_keeps_the_mass() {
    let (system, mut y) = Problem::Schrodinger2.build().unwrap();
    let mut masses = Vec::new();
    let mut note = |event: &Event<'_>| {
        masses.push(event.invariants[0]);
        ControlFlow::Continue(())
    };
    let mut stepper = stepper(Scheme::Symplectic4, Options::default());
    Run::new(0.2, 0.001)
        .integrate(&mut stepper, &*system, &mut y, &mut [&mut note])
        .unwrap();
    assert_close(&masses, &[4.0; 201], 1e-10, "mass");
}

#[test]
fn resonant_steps_are_warned_of() {
    static WARNINGS: std::sync::Mutex<Vec<String>> = std::sync::Mutex::new(Vec::new());
    struct Listener;
    impl log::Log for Listener {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }
        fn log(&self, record: &log::Record<'_>) {
            WARNINGS.lock().unwrap().push(record.args().to_string());
        }
        fn flush(&self) {}
    }
    log::set_logger(&Listener).unwrap();
    log::set_max_level(log::LevelFilter::Warn);
    for (step, expected) in [(0.00301, 0), (0.00501, 1)] {
        let (system, y) = Problem::Schrodinger1.build().unwrap();
        integrate(
            stepper(Scheme::Symplectic2, Options::default()),
            &*system,
            &y,
            &Run::new(0.02, step),
        );
        let warnings = WARNINGS.lock().unwrap();
        assert_eq!(
            warnings
                .iter()
                .filter(|text| text.contains(&format!("{step} is resonant")))
                .count(),
            expected
        );
    }
}

#[test]
fn methods_without_j_orthogonality_stand_for_symplectic_arnoldi_in_exp_avf() {
    let (system, y) = ring(48);
    let run = |method| {
        let stepper = stepper(Scheme::ExpAvf, Options::default().with_method(method));
        integrate(stepper, &system, &y, &Run::new(0.5, 0.05)).0
    };
    for method in [Method::Arnoldi, Method::EnergyArnoldi] {
        assert_eq!(run(method), run(Method::SymplecticArnoldi), "{method}");
    }
}
