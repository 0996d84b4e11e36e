//! Near the round-off floor, a call is right or refuses, and does not refuse what it can do.

use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Problem, Wave};
use hamkrylov::{Error, FnOperator, Method, Operator, Run, Scheme, SparseOperator, Stepper};
use std::f64::consts::{PI, TAU};

const POINTS: usize = 40;

fn state(entry: impl Fn(f64) -> [f64; 2]) -> Vec<f64> {
    let at = |i: usize| entry((i % POINTS) as f64 / POINTS as f64)[i / POINTS];
    (0..2 * POINTS).map(at).collect()
}

/// How many of the two kinds of operator give a result.
#[track_caller]
fn right_or_refused(t: f64, matrix: &SparseOperator, b: &[f64], k: usize, tol: f64) -> usize {
    let closure = FnOperator::new(b.len(), |x: &[f64], y: &mut [f64]| matrix.apply(x, y));
    let (exact, mut solved) = (reference(t, matrix, b, k), 0);
    for operator in [matrix as &dyn Operator, &closure] {
        match phiv(&mut solver(Method::Auto, tol), t, operator, b, k) {
            Ok(x) => {
                assert_close(&x, &exact, tol, (t, k));
                solved += 1;
            }
            Err(error) => assert!(matches!(error, Error::ToleranceNotMet { .. }), "{error}"),
        }
    }
    solved
}

#[test]
fn a_free_mass_beside_stiff_springs() {
    for omega in [1e4_f64, 1e6, 1e8] {
        let spring = |i: usize| (i, i, -(omega * (0.3 + i as f64 / 60.0)).powi(2));
        let matrix = second_order(POINTS, (1..POINTS).map(spring));
        for speed in [1.0, 1e-2, 1e-4] {
            let b = state(|x| if x == 0.0 { [1.0, 0.0] } else { [0.0, speed] });
            assert_eq!(right_or_refused(3.0 / omega, &matrix, &b, 0, 1e-10), 2);
        }
    }
}

#[test]
fn a_fallback_that_round_off_stops_early() {
    let springs = (0..POINTS / 2).map(|i| (i, i, -1e30 * (0.1 + i as f64 / 23.0)));
    let (matrix, noise) = (second_order(POINTS, springs), normal(POINTS, 1));
    let mut b = state(|x| [0.0, (3.0 * TAU * x).sin()]);
    b.iter_mut().zip(noise).for_each(|(q, x)| *q = 1e-11 * x);
    b[POINTS - 1] = 1.0;
    let exact = reference(2e-16, &matrix, &b, 0);
    for tol in [1e-4, 1e-7, 1e-10] {
        match phiv(
            &mut solver(Method::SymplecticArnoldi, tol),
            2e-16,
            &matrix,
            &b,
            0,
        ) {
            Ok(x) => assert_close(&x, &exact, tol, tol),
            Err(error) => assert!(tol < 1e-4, "{error}"),
        }
    }
}

#[test]
fn an_offset_on_a_stiff_ring() {
    let mut solved = 0;
    for omega in [1e3_f64, 1e5, 1e6, 1e8] {
        let row = |i| {
            [(0, -2.0), (1, 1.0), (POINTS - 1, 1.0)]
                .map(|(k, a)| (i, (i + k) % POINTS, a * omega * omega))
        };
        let matrix = second_order(POINTS, (0..POINTS).flat_map(row));
        for (ripple, radians) in [
            (1e-6, 1.0),
            (1e-6, 5.0),
            (1e-9, 1.0),
            (1e-9, 5.0),
            (1e-9, 90.0),
        ] {
            let b = state(|x| {
                [
                    1.0 + ripple * (5.0 * TAU * x).cos(),
                    (-100.0 * (x - 0.5).powi(2)).exp(),
                ]
            });
            solved += right_or_refused(radians / omega, &matrix, &b, 0, 1e-10);
        }
    }
    assert!(solved >= 6, "{solved}");
}

#[test]
fn a_full_basis_far_beyond_its_taylor_regime() {
    for seed in 0..40 {
        let mut random = fastrand::Rng::with_seed(seed);
        let springs = (0..POINTS * 3 / 4).map(|i| (i, i, -0.1 - 0.9 * random.f64()));
        let (matrix, b) = (
            second_order(POINTS, springs),
            state(|x| [1.0, (TAU * x).sin()]),
        );
        let (t, mut krylov) = (
            40.0 + 200.0 * random.f64(),
            solver(Method::HamiltonianLanczos, 1e-4),
        );
        krylov.options_mut().max_dim = 58;
        let x = phiv(&mut krylov, t, &matrix, &b, 0).unwrap();
        assert_close(&x, &reference(t, &matrix, &b, 0), 1e-4, seed);
    }
}

#[test]
fn a_smooth_string_over_a_long_time() {
    let axis = Problem::LinearWave.axis();
    let (grid, dx) = (Grid::new(&[axis]).unwrap(), axis.spacing());
    let exact = |t: f64| {
        grid.sample_state(|[x, _, _]| {
            (1..=9).map(f64::from).fold([0.0; 2], |[q, p], mode| {
                let omega = 2.0 / dx * (mode * PI * dx / 4.0).sin();
                let shape = (mode * PI * x / 2.0).sin() / mode.powi(3);
                [
                    q + shape * (omega * t).cos(),
                    p - omega * shape * (omega * t).sin(),
                ]
            })
        })
    };
    let string = Wave::new(grid.clone(), Potential::polynomial(&[]));
    let operator = string.jacobian(&exact(0.0)).unwrap();
    let closure = FnOperator::new(operator.dim(), |x: &[f64], y: &mut [f64]| {
        operator.apply(x, y)
    });
    for (t, operator) in [
        (10.0, &closure as &dyn Operator),
        (10.0, &operator),
        (50.0, &operator),
    ] {
        assert_close(
            &hamkrylov::expv(t, operator, &exact(0.0)).unwrap(),
            &exact(t),
            1e-10,
            t,
        );
    }
}

#[test]
fn extended_precision_takes_over_where_round_off_stops_a_basis() {
    let axis = Axis::new(400, 0.0, 0.02, Boundary::Dirichlet);
    let grid = Grid::new(&[axis]).unwrap();
    let b = grid.sample_state(|[x, _, _]| [(x * (0.02 - x)).powi(3), 0.0]);
    let string = Wave::new(grid, Potential::polynomial(&[]))
        .jacobian(&b)
        .unwrap();
    let exact = reference(
        0.02,
        &SparseOperator::from_operator(&string).unwrap(),
        &b,
        0,
    );
    for method in [Method::Auto, Method::SymplecticArnoldi] {
        assert_close(
            &phiv(&mut solver(method, 1e-14), 0.02, &string, &b, 0).unwrap(),
            &exact,
            1e-14,
            method,
        );
    }
}

#[test]
fn long_steps_on_rough_data_leave_little_bias_in_the_energy() {
    let grid = Grid::new(&[Axis::new(400, 0.0, 1.0, Boundary::Dirichlet)]).unwrap();
    let (string, mut y) = (Wave::new(grid, Potential::polynomial(&[])), normal(800, 1));
    // The fastest mode turns by 40 radians a step.
    let summary = Run::new(100.0, 0.05).integrate(
        &mut Stepper::new(Scheme::ExpAvf),
        &string,
        &mut y,
        &mut [],
    );
    let drift = summary.unwrap().position.max_drift;
    assert!(drift < 2e-12, "{drift:e}");
}
