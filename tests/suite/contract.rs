//! The true error is at most the tolerance, or the call says why not.

use crate::support::*;
use hamkrylov::pde::Problem;
use hamkrylov::{Error, Krylov, Method, Options, Reorthogonalization, SparseOperator};

const TOLERANCES: [f64; 4] = [1e-4, 1e-6, 1e-8, 1e-10];

#[test]
fn every_method_meets_every_tolerance_on_the_six_matrices() {
    for &problem in Problem::ALL {
        let matrix = paper_matrix(problem);
        let b = normal(2 * problem.axis().points, 1);
        let may_stall = matches!(problem, Problem::Schrodinger1 | Problem::Schrodinger2);
        for k in 0..=4 {
            let exact = reference(0.01, &matrix, &b, k);
            for (&method, tol) in Method::ALL
                .iter()
                .flat_map(|method| TOLERANCES.map(|tol| (method, tol)))
            {
                // These two take seconds, and work alike at every order and tolerance.
                if matches!(method, Method::Dense | Method::Rational) && (k != 1 || tol > 1e-10) {
                    continue;
                }
                match phiv(&mut solver(method, tol), 0.01, &matrix, &b, k) {
                    Ok(x) => assert_close(&x, &exact, tol, (problem, method, k)),
                    Err(Error::Stalled { .. })
                        if may_stall && method == Method::IsotropicArnoldi => {}
                    Err(error) => panic!("{problem}, {method}, {k}, {tol}: {error}"),
                }
            }
        }
    }
}

#[test]
fn isotropic_arnoldi_is_not_defeated_by_its_own_round_off() {
    let matrix = paper_matrix(Problem::KleinGordon1);
    for seed in 2..6 {
        let (b, mut krylov) = (normal(800, seed), solver(Method::IsotropicArnoldi, 1e-10));
        let x = phiv(&mut krylov, 0.01, &matrix, &b, 4).unwrap();
        assert_close(&x, &reference(0.01, &matrix, &b, 4), 1e-10, seed);
    }
}

#[test]
fn random_hamiltonian_matrices_definite_and_not() {
    for seed in 0..60 {
        let mut random = fastrand::Rng::with_seed(seed);
        let half = [1, 3, 10, 40, 90][seed as usize % 5];
        let (matrix, b) = (
            random_hamiltonian(half, seed % 2 == 0, seed),
            normal(2 * half, seed),
        );
        let (t, k) = ([0.05, -0.7, 4.0][random.usize(..3)], random.usize(..5));
        let (exact, tol) = (reference(t, &matrix, &b, k), TOLERANCES[random.usize(..4)]);
        let policy = Reorthogonalization::ALL[random.usize(..3)];
        for &method in Method::ALL {
            let options = Options::default()
                .with_method(method)
                .with_tol(tol)
                .with_max_dim(32);
            match phiv(
                &mut Krylov::new(options.with_reorthogonalization(policy)),
                t,
                &matrix,
                &b,
                k,
            ) {
                Ok(x) => assert_close(&x, &exact, tol, (seed, method, policy)),
                Err(Error::Stalled { .. }) if method == Method::IsotropicArnoldi => {}
                Err(error) => panic!("seed {seed}, {method}, {policy}: {error}"),
            }
        }
    }
}

#[test]
fn long_times_take_substeps_under_the_cap() {
    for (problem, t) in [
        (Problem::SineGordon, 3.0),
        (Problem::KleinGordon1, -0.3),
        (Problem::Schrodinger2, 0.1),
    ] {
        let (matrix, b) = (paper_matrix(problem), normal(2 * problem.axis().points, 2));
        for k in [0, 1, 3] {
            let exact = reference(t, &matrix, &b, k);
            for (method, tol) in [
                (Method::HamiltonianLanczos, 1e-10),
                (Method::HamiltonianLanczos, 1e-5),
                (Method::Arnoldi, 1e-9),
            ] {
                let mut krylov = Krylov::new(
                    Options::default()
                        .with_method(method)
                        .with_tol(tol)
                        .with_max_dim(40),
                );
                let mut x = b.clone();
                let info = krylov.phiv(t, &matrix, &b, k, &mut x).unwrap();
                assert_close(&x, &exact, tol, (problem, method, k));
                assert!(
                    info.substeps > 5 && info.dim <= 40 && info.error_estimate <= tol,
                    "{info:?}"
                );
            }
        }
    }
}

#[test]
fn smooth_vectors_meet_the_tolerance() {
    for &problem in Problem::ALL {
        let (matrix, (_, b)) = (paper_matrix(problem), problem.build().unwrap());
        for (t, tol) in [(0.01, 1e-10), (0.06, 1e-6), (0.06, 1e-10)] {
            let exact = reference(t, &matrix, &b, 0);
            for method in [Method::Auto, Method::Arnoldi, Method::SymplecticArnoldi] {
                let x = phiv(&mut solver(method, tol), t, &matrix, &b, 0);
                assert_close(&x.unwrap(), &exact, tol, (problem, method, t));
            }
        }
    }
}

#[test]
fn many_times_come_from_one_sweep() {
    let (matrix, b) = (random_hamiltonian(60, true, 3), normal(120, 3));
    let times = [20.0, 20.5, 0.0, -3.0, 21.0, 20.5, 1e-9];
    for (&method, k) in Method::ALL
        .iter()
        .filter(|m| **m != Method::IsotropicArnoldi)
        .flat_map(|m| [(m, 0), (m, 2)])
    {
        let (mut krylov, mut out) = (solver(method, 1e-9), vec![f64::NAN; 120 * times.len()]);
        let all = krylov.phiv_times(&times, &matrix, &b, k, &mut out).unwrap();
        for (x, t) in out.chunks(120).zip(times) {
            assert_close(x, &reference(t, &matrix, &b, k), 1e-9, (method, t, k));
        }
        let last = krylov.phiv(21.0, &matrix, &b, k, &mut out[..120]).unwrap();
        assert!(
            if last.dim > 0 {
                all.substeps < 2 * last.substeps + 2
            } else {
                all.products <= 2 * last.products
            },
            "{method}: {all:?} against {last:?}"
        );
    }
}

#[test]
fn sums_of_phi_functions_even_where_terms_cancel() {
    let matrix = random_hamiltonian(50, true, 4);
    let vectors = [0, 1, 2, 3].map(|seed| normal(100, seed));
    for t in [0.3_f64, -9.0] {
        let mut exact = vec![0.0; 100];
        for (k, b) in vectors.iter().enumerate() {
            let term = reference(t, &matrix, b, k);
            exact
                .iter_mut()
                .zip(term)
                .for_each(|(sum, term)| *sum += t.powi(k as i32) * term);
        }
        let mut x = vec![0.0; 100];
        solver(Method::Auto, 1e-10)
            .phi_sum(t, &matrix, &vectors.each_ref().map(Vec::as_slice), &mut x)
            .unwrap();
        assert_close(&x, &exact, 1e-10, t);
    }
    // exp(H)b₀ + φ₁(H)b₁ is a thousandth of either term.
    let first = reference(-1.0, &matrix, &reference(1.0, &matrix, &vectors[1], 1), 0);
    let start: Vec<f64> = first
        .iter()
        .zip(&vectors[0])
        .map(|(x, small)| 1e-3 * small - x)
        .collect();
    let exact: Vec<f64> = reference(1.0, &matrix, &vectors[0], 0)
        .iter()
        .map(|x| 1e-3 * x)
        .collect();
    let mut x = vec![0.0; 100];
    solver(Method::Auto, 1e-6)
        .phi_sum(1.0, &matrix, &[&start, &vectors[1]], &mut x)
        .unwrap();
    assert_close(&x, &exact, 1e-6, "cancelling");
}

#[test]
fn a_faint_growing_mode_is_not_missed() {
    let entries = [
        (0, 3, 1.0),
        (3, 0, -1.0),
        (1, 1, 30.0),
        (4, 4, -30.0),
        (2, 5, 2.0),
        (5, 2, -2.0),
    ];
    let matrix = SparseOperator::from_triplets(6, entries).unwrap();
    for faint in [1e-9, 1e-12, 1e-15] {
        let b = [1.0, faint, 0.0, 0.5, faint, 0.0];
        let exact = reference(1.0, &matrix, &b, 0);
        for &method in Method::ALL {
            match phiv(&mut solver(method, 1e-4), 1.0, &matrix, &b, 0) {
                Ok(x) => assert_close(&x, &exact, 1e-4, (method, faint)),
                Err(error) => assert!(
                    matches!(error, Error::ToleranceNotMet { .. }),
                    "{method}: {error}"
                ),
            }
        }
    }
}

#[test]
fn nor_is_one_behind_a_weak_coupling() {
    let (matrix, b) = (
        dense([[0.0, 0.0, 0.0], [1e-6, 0.0, 0.0], [0.0, 1.0, 25.0]]),
        [1.0, 0.0, 0.0],
    );
    for k in [0, 3] {
        let x = phiv(&mut solver(Method::Auto, 1e-4), 1.0, &matrix, &b, k).unwrap();
        assert_close(&x, &reference(1.0, &matrix, &b, k), 1e-4, k);
    }
}

#[test]
fn tight_binding_chains_whose_energy_is_indefinite() {
    for seed in 0..300 {
        let n = 6 + seed as usize % 40;
        let sites = normal(n, seed)
            .into_iter()
            .enumerate()
            .map(|(i, energy)| (i, i, energy));
        let hermitian = sites.chain((1..n).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]));
        let entries = hermitian.flat_map(|(i, j, a)| [(i, n + j, a), (n + i, j, -a)]);
        let (matrix, b) = (
            SparseOperator::from_triplets(2 * n, entries).unwrap(),
            normal(2 * n, seed + 1),
        );
        let (t, tol) = (
            [2.0, 30.0][seed as usize % 2],
            TOLERANCES[seed as usize / 2 % 4],
        );
        let exact = reference(t, &matrix, &b, 0);
        for method in [Method::Auto, Method::HamiltonianLanczos, Method::Extended] {
            assert_close(
                &phiv(&mut solver(method, tol), t, &matrix, &b, 0).unwrap(),
                &exact,
                tol,
                (seed, method),
            );
        }
    }
}

#[test]
fn a_nearly_vanishing_energy_form() {
    let matrix = dense([
        [1.0, 0.0, 0.0, 0.0],
        [0.0, 2.0, 0.0, 0.0],
        [1e-9, 0.0, -1.0, 0.0],
        [0.0, 1e-7, 0.0, -2.0],
    ]);
    let b = [1.0, 1.0, 0.0, 0.0];
    for &method in Method::ALL {
        let x = phiv(&mut solver(method, 1e-10), -5.0, &matrix, &b, 1).unwrap();
        assert_close(&x, &reference(-5.0, &matrix, &b, 1), 1e-10, method);
    }
}

#[test]
fn an_ill_conditioned_problem_is_solved_or_refused() {
    // The start lies on the stable line of a saddle, so rounding errors gain exp(2t) on it.
    let (matrix, b) = (
        dense([[0.0, 1.0], [2.0, 0.0]]),
        [1.0, -std::f64::consts::SQRT_2],
    );
    for (&method, t) in Method::ALL
        .iter()
        .flat_map(|method| [2.0, 5.0, 6.0, 8.0, 14.0].map(|t| (method, t)))
    {
        match phiv(&mut solver(method, 1e-10), t, &matrix, &b, 0) {
            Ok(x) => assert_close(&x, &reference(t, &matrix, &b, 0), 1e-10, (method, t)),
            Err(error) => assert!(
                t > 2.0 && matches!(error, Error::ToleranceNotMet { .. }),
                "{method}: {error}"
            ),
        }
    }
}

#[test]
fn general_matrices_by_every_method_that_takes_them() {
    // Stiff diffusion with drift, of odd size.
    let bands = (0..201_usize).flat_map(|i| {
        [
            (i, i.wrapping_sub(1), 1300.0),
            (i, i, -2000.0),
            (i, i + 1, 700.0),
        ]
    });
    let matrix = SparseOperator::from_triplets(201, bands.filter(|entry| entry.1 < 201)).unwrap();
    let (b, mut x) = (normal(201, 5), vec![0.0; 201]);
    for (t, k, tol) in [(1e-3, 0, 1e-10), (0.2, 0, 1e-8), (0.5, 2, 1e-8)] {
        let exact = reference(t, &matrix, &b, k);
        for method in [
            Method::Auto,
            Method::Arnoldi,
            Method::Taylor,
            Method::Dense,
            Method::Rational,
        ] {
            let info = solver(method, tol).phiv(t, &matrix, &b, k, &mut x).unwrap();
            assert!(
                method == Method::Auto || info.method == method,
                "{method}: {info:?}"
            );
            assert_close(&x, &exact, tol, (method, t));
        }
    }
}

#[test]
fn a_tolerance_below_round_off_is_reported_with_the_best_result() {
    let (matrix, b) = (paper_matrix(Problem::SineGordon), normal(1024, 6));
    let mut x = b.clone();
    let outcome = solver(Method::Auto, 1e-17).expv(0.01, &matrix, &b, &mut x);
    assert!(
        matches!(outcome, Err(Error::ToleranceNotMet { estimate, .. }) if estimate < 1e-13),
        "{outcome:?}"
    );
    assert_close(&x, &reference(0.01, &matrix, &b, 0), 1e-14, "best");
}

#[test]
#[ignore = "needs HAMKRYLOV_SHARED_DATA"]
fn shared_data_stiffness_matrix() {
    let folder = std::path::PathBuf::from(std::env::var_os("HAMKRYLOV_SHARED_DATA").unwrap());
    let stiffness = hamkrylov_formats::read_matrix(folder.join("bcsstk13.mtx")).unwrap();
    let n = stiffness.rows;
    let lower = stiffness.entries.iter().map(|&(i, j, k)| (n + i, j, -k.re));
    let matrix =
        SparseOperator::from_triplets(2 * n, (0..n).map(|i| (i, n + i, 1.0)).chain(lower)).unwrap();
    for t in [1e-5, 1e-3] {
        let b = normal(2 * n, 7);
        let x = phiv(&mut solver(Method::Auto, 1e-10), t, &matrix, &b, 0).unwrap();
        assert_close(&x, &reference(t, &matrix, &b, 0), 1e-10, t);
    }
}
