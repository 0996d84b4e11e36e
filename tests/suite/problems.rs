//! The six problems against reference values (SciPy's DOP853 at 3e-14) and exact solutions.

use crate::support::*;
use hamkrylov::pde::{ComplexView, Grid, Problem};
use hamkrylov::{Complex64, Method, Options, Run, Scheme};

/// `E(0)`, then `‖q‖`, `‖p‖`, `q[100]` and `p[100]` at `t = 1`.
const REFERENCE: [[f64; 5]; 6] = [
    [
        1.34838671400,
        0.639286263,
        23.2735346,
        0.0316422847,
        0.0729984728,
    ],
    [1300.256, 348.363440, 294.108820, 23.4307774, 17.5920903],
    [
        11.1506514672,
        14.8548896,
        30.2148297,
        0.219581393,
        -0.918425734,
    ],
    [
        227468.212669,
        431.715407,
        9893.42609,
        21.0794528,
        -68.970224,
    ],
    [
        13.3497845432,
        22.3326072,
        15.8510143,
        -1.31972632,
        -0.403523154,
    ],
    [
        -5.31923940619,
        6.46992302,
        7.78075165,
        -0.00020004,
        0.00014370,
    ],
];

fn at_one(problem: Problem, scheme: Scheme, step: f64) -> Vec<f64> {
    let (system, y) = problem.build().unwrap();
    integrate(
        stepper(scheme, Options::default().with_tol(1e-12)),
        &*system,
        &y,
        &Run::new(1.0, step),
    )
    .0
}

/// The distance from the reference values, relative to the norms.
fn miss(problem: Problem, y: &[f64]) -> f64 {
    let [_, expected @ ..] = REFERENCE[Problem::ALL.iter().position(|p| *p == problem).unwrap()];
    let (q, p) = y.split_at(y.len() / 2);
    let found = [norm(q), norm(p), q[100], p[100]];
    norm(&[0, 1, 2, 3].map(|i| (found[i] - expected[i]) / expected[i % 2]))
}

#[test]
fn all_six_match_the_reference_values() {
    for (&problem, [energy, ..]) in Problem::ALL.iter().zip(REFERENCE) {
        let (system, y) = problem.build().unwrap();
        assert_close(&[system.energy(0.0, &y)], &[energy], 1e-11, problem);
        let miss = miss(
            problem,
            &at_one(problem, Scheme::Exprb54, problem.step() / 4.0),
        );
        assert!(miss < 5e-9, "{problem}: {miss:e}");
    }
}

#[test]
fn exponential_euler_is_exact_on_the_linear_wave() {
    for scheme in [Scheme::ExpEuler, Scheme::Exprb2, Scheme::ExpAvf] {
        assert!(
            miss(
                Problem::LinearWave,
                &at_one(Problem::LinearWave, scheme, 0.025)
            ) < 3e-9
        );
    }
}

#[test]
fn sine_gordon_converges_to_the_reference_at_the_steppers_orders() {
    for scheme in [Scheme::ExpEuler, Scheme::Exprb2, Scheme::ExpAvf] {
        let [coarse, fine] = [0.005, 0.0025].map(|step| {
            miss(
                Problem::SineGordon,
                &at_one(Problem::SineGordon, scheme, step),
            )
        });
        let order = (coarse / fine).log2();
        assert!(
            (order - f64::from(scheme.order())).abs() < 0.2,
            "{scheme}: {order}"
        );
    }
}

#[test]
fn the_condensate_only_turns_its_phase() {
    let (_, mut exact) = Problem::Schrodinger1.build().unwrap();
    let dx = Problem::Schrodinger1.axis().spacing();
    ComplexView::new(&mut exact)
        .update(|_, u| u * Complex64::cis(-1.0 - (1.0 - dx.cos()) / (dx * dx)));
    assert_close(
        &at_one(Problem::Schrodinger1, Scheme::Exprb54, 0.005),
        &exact,
        1e-9,
        "condensate",
    );
}

#[test]
fn the_soliton_converges_with_the_grid() {
    let error = |points| {
        let mut axis = Problem::Schrodinger2.axis();
        axis.points = points;
        let (system, y) = Problem::Schrodinger2
            .build_on(Grid::new(&[axis]).unwrap())
            .unwrap();
        let (y, _) = integrate(
            stepper(Scheme::Exprb43, Options::default()),
            &*system,
            &y,
            &Run::new(0.25, 0.002),
        );
        let exact = |x: f64| {
            2.0 * Complex64::cis(-2.0 * x - 1.0 - std::f64::consts::FRAC_PI_2)
                / (2.0 * x - 2.0).cosh()
        };
        let exact = Grid::new(&[axis])
            .unwrap()
            .sample_state(|[x, _, _]| [exact(x).re, exact(x).im]);
        distance(&y, &exact)
    };
    assert!((error(512) / 4.9e-3 - 1.0).abs() < 0.05, "{}", error(512));
    assert!((error(512) / error(1024) - 4.0).abs() < 0.1);
}

#[test]
fn every_stepper_works_with_every_method_in_both_directions() {
    for problem in [
        Problem::SineGordon,
        Problem::KleinGordon1,
        Problem::Schrodinger2,
    ] {
        let mut axis = problem.axis();
        axis.points = 48;
        let (system, y) = problem.build_on(Grid::new(&[axis]).unwrap()).unwrap();
        for (&scheme, t_end) in Scheme::ALL
            .iter()
            .flat_map(|scheme| [(scheme, 0.02), (scheme, -0.02)])
        {
            if scheme == Scheme::Verlet && !system.is_separable() {
                continue;
            }
            let exact = runge_kutta(&*system, &y, t_end, 200);
            let tol = [4e-3, 1e-4, 1e-5][scheme.order().min(3) as usize - 1];
            for &method in Method::ALL {
                let stepper = stepper(scheme, Options::default().with_method(method));
                let (y, _) = integrate(stepper, &*system, &y, &Run::new(t_end, 0.002));
                assert_close(&y, &exact, tol, (problem, scheme, method, t_end));
            }
        }
    }
}
