//! Over many substeps, errors that each one hides must not add up or grow unseen.

use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Wave};
use hamkrylov::{Error, Krylov, Method, Operator, SparseOperator};

const POINTS: usize = 30;

/// Uncoupled unit masses.
fn oscillators(stiffness: impl Iterator<Item = f64>) -> SparseOperator {
    second_order(POINTS, (0..POINTS).zip(stiffness).map(|(i, k)| (i, i, -k)))
}

fn springs(seed: u64) -> impl Iterator<Item = f64> {
    let mut random = fastrand::Rng::with_seed(seed);
    std::iter::repeat_with(move || 0.1 + 0.9 * random.f64())
}

fn capped(method: Method, tol: f64, max_dim: usize) -> Krylov {
    let mut krylov = solver(method, tol);
    krylov.options_mut().max_dim = max_dim;
    krylov
}

#[test]
fn a_growing_mode_among_bases_that_look_definite() {
    for seed in 0..20 {
        let matrix = oscillators([-0.01].into_iter().chain(springs(seed)));
        let mut b = normal(2 * POINTS, seed);
        (b[0], b[POINTS]) = (1e-5, 0.0);
        let x = phiv(
            &mut capped(Method::HamiltonianLanczos, 1e-4, 16),
            130.0,
            &matrix,
            &b,
            0,
        )
        .unwrap();
        assert_close(&x, &reference(130.0, &matrix, &b, 0), 1e-4, seed);
    }
}

#[test]
fn an_error_that_swings_from_q_into_p() {
    for seed in 0..300 {
        let matrix = oscillators(springs(seed).map(|k| 1e4 * k));
        let (t, mut b) = (0.03 + 1e-4 * seed as f64, normal(2 * POINTS, seed));
        b[POINTS..].fill(0.0);
        let exact = reference(t, &matrix, &b, 0);
        for tol in [1e-5, 1e-6, 1e-7, 1e-8] {
            let x = phiv(
                &mut capped(Method::HamiltonianLanczos, tol, 12),
                t,
                &matrix,
                &b,
                0,
            )
            .unwrap();
            assert_close(&x, &exact, tol, (seed, tol));
        }
    }
}

#[test]
fn thousands_of_substeps_whose_length_round_off_sets() {
    let (matrix, b) = (oscillators(springs(1)), normal(2 * POINTS, 1));
    let mut krylov = capped(Method::SymplecticArnoldi, 1e-12, 12);
    match phiv(&mut krylov, 100.0, &matrix, &b, 0) {
        Ok(x) => assert_close(&x, &reference(100.0, &matrix, &b, 0), 1e-12, ()),
        Err(error) => assert!(matches!(error, Error::ToleranceNotMet { .. }), "{error}"),
    }
}

#[test]
fn only_an_operator_that_proves_its_stability_is_spared_the_second_pass() {
    for (curvature, is_stable) in [(0.0, true), (1.0, true), (-1e-3, false)] {
        let grid = Grid::new(&[Axis::new(200, 0.0, 3.0, Boundary::Periodic)]).unwrap();
        let b = normal(400, 1);
        let wave = Wave::new(grid, Potential::polynomial(&[0.0, 0.0, curvature]));
        let stencil = wave.jacobian(&b).unwrap();
        let sparse = SparseOperator::from_operator(&stencil).unwrap();
        let share = |h: &dyn Operator| {
            let info = solver(Method::HamiltonianLanczos, 1e-6)
                .expv(2.0, h, &b, &mut b.clone())
                .unwrap();
            info.products as f64 / (info.substeps * (info.dim + 4)) as f64
        };
        for operator in [&stencil as &dyn Operator, &sparse] {
            let share = share(operator);
            assert_eq!(share < 1.1, is_stable, "{curvature}: {share}");
        }
    }
}
