//! What the bases promise, and the figures of the paper.

use crate::support::*;
use hamkrylov::pde::Problem;
use hamkrylov::{Basis, Error, Krylov, Method, Operator, Options, PhiRoute, Reorthogonalization};

const J_ORTHOGONAL: [Method; 5] = [
    Method::HamiltonianLanczos,
    Method::SymplecticArnoldi,
    Method::IsotropicArnoldi,
    Method::Extended,
    Method::BlockJ,
];

fn form(x: &[f64], y: &[f64]) -> f64 {
    let half = x.len() / 2;
    (0..half)
        .map(|i| x[i] * y[half + i] - x[half + i] * y[i])
        .sum()
}

fn basis(options: Options, h: &dyn Operator, b: &[f64], dim: usize) -> Basis {
    let basis = Krylov::new(options).basis(h, b, dim).unwrap();
    assert_eq!(basis.method(), options.method);
    basis
}

/// `SᵀJS = J`, `H̃ = S⁺HS`, and `JH̃` is symmetric.
fn assert_structure(basis: &Basis, h: &dyn Operator, tol: f64, case: impl std::fmt::Debug) {
    let (columns, size) = (basis.columns(), basis.columns().len());
    let turned = |i: usize, j: usize| match i < size / 2 {
        true => basis.projected()[j * size + i + size / 2],
        false => -basis.projected()[j * size + i - size / 2],
    };
    for (j, y) in columns.iter().enumerate() {
        let mut image = y.clone();
        h.apply(y, &mut image);
        for (i, x) in columns.iter().enumerate() {
            let expected = f64::from(j == i + size / 2) - f64::from(i == j + size / 2);
            assert!(
                (form(x, y) - expected).abs() <= tol * norm(x) * norm(y),
                "{case:?}: S at {i}, {j}"
            );
            assert!(
                (form(x, &image) - turned(i, j)).abs() <= 100.0 * tol * norm(x) * norm(&image),
                "{case:?}: H at {i}, {j}"
            );
            assert_eq!(turned(i, j), turned(j, i), "{case:?}");
        }
    }
    assert!(basis.j_defect() <= tol);
}

#[test]
fn j_orthogonal_bases_project_to_hamiltonian_matrices() {
    for &problem in Problem::ALL {
        let (matrix, b) = (paper_matrix(problem), normal(2 * problem.axis().points, 1));
        for (method, dim) in J_ORTHOGONAL
            .into_iter()
            .flat_map(|method| [(method, 18), (method, 24)])
        {
            let basis = basis(Options::default().with_method(method), &matrix, &b, dim);
            assert_eq!(
                basis.columns().len(),
                if method == Method::BlockJ {
                    basis.columns().len()
                } else {
                    dim
                }
            );
            assert_structure(&basis, &matrix, 1e-12, (problem, method, dim));
        }
    }
}

#[test]
fn the_short_recurrences_need_no_help_on_a_mild_matrix() {
    let (matrix, b) = (random_hamiltonian(200, true, 2), normal(400, 2));
    for (method, dim) in [
        (Method::Extended, 18),
        (Method::Extended, 20),
        (Method::HamiltonianLanczos, 20),
    ] {
        let options = Options::default()
            .with_method(method)
            .with_reorthogonalization(Reorthogonalization::Never);
        assert_structure(
            &basis(options, &matrix, &b, dim),
            &matrix,
            1e-11,
            (method, dim),
        );
    }
}

#[test]
fn the_monitor_restores_what_lanczos_loses() {
    let (matrix, b) = (random_hamiltonian(150, true, 3), normal(300, 3));
    let defect = |policy| {
        let options = Options::default().with_method(Method::HamiltonianLanczos);
        basis(options.with_reorthogonalization(policy), &matrix, &b, 120).j_defect()
    };
    assert!(defect(Reorthogonalization::Never) > 1e-8);
    assert!(defect(Reorthogonalization::Monitored) < 1e-13);
    assert!(defect(Reorthogonalization::Always) < 1e-14);
}

#[test]
fn a_wave_at_rest_does_not_stop_symplectic_arnoldi() {
    let (matrix, mut b) = (paper_matrix(Problem::LinearWave), normal(800, 4));
    b[..400].fill(0.0);
    let basis = basis(
        Options::default().with_method(Method::SymplecticArnoldi),
        &matrix,
        &b,
        20,
    );
    assert_eq!(basis.columns().len(), 20);
    assert_structure(&basis, &matrix, 1e-13, "at rest");
}

#[test]
fn the_papers_errors_for_its_second_schrodinger_matrix() {
    let arnoldi = [
        9.2721e-1, 1.3030e-1, 7.8115e-3, 2.4533e-4, 4.9355e-6, 6.4087e-8, 6.0482e-10, 4.4909e-12,
    ];
    let lanczos = [
        1.0537, 1.8027e-1, 1.1104e-2, 3.6175e-4, 7.6003e-6, 1.0149e-7, 9.6888e-10, 7.2386e-12,
    ];
    let (matrix, b) = (paper_matrix(Problem::Schrodinger2), normal(1024, 5));
    let exact = reference(0.001, &matrix, &b, 0);
    for (method, published) in [
        (Method::Arnoldi, arnoldi),
        (Method::HamiltonianLanczos, lanczos),
    ] {
        for (k, published) in (1..).zip(published) {
            let options = Options::default().with_method(method).with_dim(2 * k);
            let error = distance(
                &phiv(&mut Krylov::new(options), 0.001, &matrix, &b, 0).unwrap(),
                &exact,
            );
            assert!(
                (error / published - 1.0).abs() < 0.25,
                "{method}, k = {k}: {error:e}"
            );
            let estimate = basis(options, &matrix, &b, 2 * k)
                .one_term_estimate(0.001)
                .unwrap()
                / norm(&exact);
            assert!(
                (0.5..2.0).contains(&(estimate / error)),
                "{method}, k = {k}: {estimate:e}"
            );
        }
    }
}

#[test]
fn both_routes_to_phi_agree_but_one_needs_an_inverse() {
    let (matrix, b) = (random_hamiltonian(50, true, 6), normal(100, 6));
    let options = Options::default().with_method(Method::HamiltonianLanczos);
    for (k, route) in [1, 2]
        .into_iter()
        .flat_map(|k| [(k, PhiRoute::Explicit), (k, PhiRoute::Augmented)])
    {
        let x = basis(options, &matrix, &b, 40).phiv(0.4, k, route).unwrap();
        assert_close(&x, &reference(0.4, &matrix, &b, k), 1e-12, (k, route));
    }
    let singular = basis(options, &dense([[0.0, 1.0], [0.0, 0.0]]), &[0.0, 1.0], 2);
    assert_close(
        &singular.phiv(1.0, 1, PhiRoute::Augmented).unwrap(),
        &[0.5, 1.0],
        1e-15,
        "nilpotent",
    );
    assert!(matches!(
        singular.phiv(1.0, 1, PhiRoute::Explicit),
        Err(Error::Singular { .. })
    ));
}

#[test]
fn a_caught_panic_in_a_product_leaves_the_options_alone() {
    let failing = hamkrylov::FnOperator::new(40, |_: &[f64], _: &mut [f64]| panic!("no product"));
    let (mut krylov, b) = (Krylov::default(), normal(40, 1));
    let call = std::panic::AssertUnwindSafe(|| krylov.basis(&failing, &b, 4));
    assert!(std::panic::catch_unwind(call).is_err());
    assert_eq!(*krylov.options_mut(), Options::default());
}
