//! Cases that trip Krylov codes, for every method.

use crate::support::*;
use hamkrylov::pde::Problem;
use hamkrylov::{Error, FnOperator, Krylov, Method, Operator, Options, SparseOperator};

fn rotation(scale: f64) -> SparseOperator {
    dense([[0.0, scale], [-scale, 0.0]])
}

/// Every method, to a tolerance and at a fixed dimension.
fn solvers() -> impl Iterator<Item = (Options, Krylov)> {
    let methods = Method::ALL
        .iter()
        .map(|&method| Options::default().with_method(method));
    methods
        .flat_map(|options| [options, options.with_dim(30)])
        .map(|options| (options, Krylov::new(options)))
}

fn assert_all_give(t: f64, h: &dyn Operator, b: &[f64], k: usize, exact: &[f64]) {
    for (options, mut krylov) in solvers() {
        let mut x = vec![f64::NAN; b.len()];
        let info = krylov
            .phiv(t, h, b, k, &mut x)
            .unwrap_or_else(|error| panic!("{options:?}: {error}"));
        assert_close(&x, exact, 1e-13, options);
        assert!(
            info.dim <= 4 && (info.substeps <= 1 || info.method == Method::Taylor),
            "{options:?}: {info:?}"
        );
    }
}

#[test]
fn zero_vector_time_and_matrix() {
    let (matrix, b) = (random_hamiltonian(40, false, 1), normal(80, 1));
    let sixth: Vec<f64> = b.iter().map(|b| b / 6.0).collect();
    for (_, mut krylov) in solvers() {
        assert_eq!(
            phiv(&mut krylov, 1.0, &matrix, &[0.0; 80], 1).unwrap(),
            [0.0; 80]
        );
        assert_eq!(phiv(&mut krylov, 0.0, &matrix, &b, 0).unwrap(), b);
        assert_eq!(phiv(&mut krylov, 1.0, &dense([]), &[], 0).unwrap(), []);
    }
    assert_all_give(0.0, &matrix, &b, 3, &sixth);
    assert_all_give(
        5.0,
        &SparseOperator::from_triplets(80, []).unwrap(),
        &b,
        3,
        &sixth,
    );
}

#[test]
fn invariant_subspaces_stop_at_once() {
    let (sin, cos) = 0.7_f64.sin_cos();
    assert_all_give(0.7, &rotation(1.0), &[1.0, 0.0], 0, &[cos, -sin]);
    let two =
        SparseOperator::from_triplets(4, [(0, 2, 1.0), (2, 0, -1.0), (1, 3, 2.0), (3, 1, -2.0)])
            .unwrap();
    assert_all_give(0.7, &two, &[1.0, 0.0, 0.0, 0.0], 0, &[cos, 0.0, -sin, 0.0]);
    let nilpotent = dense([[0.0, 1.0], [0.0, 0.0]]);
    assert_all_give(3.0, &nilpotent, &[1.0, 0.0], 0, &[1.0, 0.0]);
    assert_all_give(3.0, &nilpotent, &[0.0, 1.0], 0, &[3.0, 1.0]);
    assert_close(
        &hamkrylov::expv(2.0, &dense([[-1.5]]), &[3.0]).unwrap(),
        &[3.0 * (-3.0_f64).exp()],
        1e-14,
        "1 x 1",
    );
    // Written block after block, two rotations are not in the order [q; p].
    let blocks =
        SparseOperator::from_triplets(4, [(0, 1, 1.0), (1, 0, -1.0), (2, 3, 2.0), (3, 2, -2.0)])
            .unwrap();
    assert_close(
        &hamkrylov::expv(0.7, &blocks, &[1.0, 0.0, 0.0, 0.0]).unwrap(),
        &[cos, -sin, 0.0, 0.0],
        1e-14,
        "blocks",
    );
}

#[test]
fn a_vanishing_energy_form_falls_back() {
    let saddle = dense([[1.0, 0.0], [0.0, -1.0]]);
    assert_all_give(2.0, &saddle, &[1.0, 0.0], 0, &[2.0_f64.exp(), 0.0]);
    let info = Krylov::default()
        .expv(2.0, &saddle, &[1.0, 0.0], &mut [0.0; 2])
        .unwrap();
    assert_eq!(
        (info.method, info.fallbacks),
        (Method::SymplecticArnoldi, 1)
    );
}

#[test]
fn scale_changes_nothing() {
    let (sin, cos) = 1.0_f64.sin_cos();
    for scale in [1e-8, 1e8, 1e-200, 1e200] {
        assert_all_give(1.0 / scale, &rotation(scale), &[1.0, 0.0], 0, &[cos, -sin]);
        assert_all_give(
            1.0,
            &rotation(1.0),
            &[scale, 0.0],
            0,
            &[scale * cos, -scale * sin],
        );
    }
    let (matrix, b) = (random_hamiltonian(50, true, 2), normal(100, 2));
    let exact = reference(0.002, &matrix, &b, 1);
    for (&method, scale) in Method::ALL
        .iter()
        .flat_map(|m| [1e-200, 1e-30, 1e30, 1e200].map(|s| (m, s)))
    {
        let scaled = matrix
            .triplets()
            .into_iter()
            .map(|(i, j, a)| (i, j, a * scale));
        let scaled = SparseOperator::from_triplets(100, scaled).unwrap();
        let large: Vec<f64> = b.iter().map(|b| b * scale).collect();
        let x = phiv(&mut solver(method, 1e-3), 0.002 / scale, &scaled, &large, 1).unwrap();
        assert_close(
            &x.iter().map(|x| x / scale).collect::<Vec<_>>(),
            &exact,
            1e-3,
            (method, scale),
        );
    }
}

#[test]
fn negative_and_distant_times() {
    assert_all_give(
        -20.0,
        &rotation(1.0),
        &[1.0, 0.0],
        0,
        &[20.0_f64.cos(), 20.0_f64.sin()],
    );
    for (options, mut krylov) in solvers() {
        let (times, mut out) = ([5000.0, 5000.5, 5001.0], [0.0; 6]);
        krylov
            .phiv_times(&times, &rotation(1.0), &[1.0, 0.0], 0, &mut out)
            .unwrap();
        assert_close(
            &out,
            &times.map(|t: f64| [t.cos(), -t.sin()]).concat(),
            1e-10,
            options,
        );
    }
}

#[test]
fn hopeless_requests_are_typed_errors() {
    let poisoned = FnOperator::new(2, |_: &[f64], y: &mut [f64]| y.fill(f64::NAN));
    let steep = dense([[800.0, 0.0], [0.0, -800.0]]);
    for (options, mut krylov) in solvers() {
        let mut fails = |t, h: &dyn Operator, b: &[f64]| phiv(&mut krylov, t, h, b, 0).unwrap_err();
        assert_eq!(
            fails(1.0, &steep, &[1.0, 1.0]),
            Error::Overflow,
            "{options:?}"
        );
        assert!(matches!(
            fails(1e15, &rotation(1.0), &[1.0, 0.0]),
            Error::WorkLimit {
                limit: 1_000_000,
                ..
            }
        ));
        for bad in [f64::NAN, f64::INFINITY] {
            assert_eq!(
                fails(1.0, &rotation(1.0), &[bad, 0.0]),
                Error::NonFinite { what: "the vector" }
            );
            assert_eq!(
                fails(0.0, &rotation(1.0), &[bad, 0.0]),
                Error::NonFinite { what: "the vector" }
            );
            assert_eq!(
                fails(bad, &rotation(1.0), &[1.0, 0.0]),
                Error::NonFinite { what: "the time" }
            );
        }
        assert!(matches!(
            fails(1.0, &poisoned, &[1.0, 0.0]),
            Error::NonFinite { .. }
        ));
        assert!(matches!(
            fails(1.0, &rotation(1.0), &[1.0]),
            Error::Length {
                expected: 2,
                found: 1,
                ..
            }
        ));
    }
    assert_eq!(
        hamkrylov::expv(1.0, &dense([[-800.0]]), &[1.0]),
        Err(Error::Underflow)
    );
    assert!(matches!(
        SparseOperator::from_triplets(1, [(0, 0, f64::NAN)]),
        Err(Error::NonFinite { .. })
    ));
    assert!(matches!(
        SparseOperator::from_triplets(1, [(0, 1, 1.0)]),
        Err(Error::Invalid { .. })
    ));
    let defaults = Options::default();
    for options in [
        defaults.with_tol(0.0),
        defaults.with_tol(f64::NAN),
        defaults.with_dim(0),
        defaults.with_max_dim(1),
    ] {
        let outcome = phiv(
            &mut Krylov::new(options),
            1.0,
            &rotation(1.0),
            &[1.0, 0.0],
            0,
        );
        assert!(matches!(outcome, Err(Error::Invalid { .. })));
    }
}

#[test]
fn the_work_limit_can_be_moved() {
    let (matrix, b) = (random_hamiltonian(80, true, 1), normal(160, 1));
    let run = |limit| {
        phiv(
            &mut Krylov::new(Options::default().with_max_products(limit)),
            30.0,
            &matrix,
            &b,
            0,
        )
    };
    assert!(matches!(run(200), Err(Error::WorkLimit { limit: 200, .. })));
    assert_close(
        &run(5000).unwrap(),
        &reference(30.0, &matrix, &b, 0),
        1e-10,
        "raised",
    );
    // A stiff decay needs far fewer products than its norm suggests.
    let decay = dense([[-1e9, 0.0], [1e9, -1.0]]);
    let x = phiv(&mut solver(Method::Auto, 1e-5), 1.0, &decay, &[1.0, 0.0], 0).unwrap();
    assert_close(&x, &[0.0, (-1.0_f64).exp()], 1e-5, "decay");
}

#[test]
fn light_damping_is_seen_beside_a_stiff_spring() {
    let matrix = dense([[0.0, 1.0], [-1e12, -0.01]]);
    let closure = FnOperator::new(2, |x: &[f64], y: &mut [f64]| matrix.apply(x, y));
    assert!(matches!(
        matrix.structure(),
        hamkrylov::Structure::General(_)
    ));
    for operator in [&matrix as &dyn Operator, &closure] {
        let x = hamkrylov::expv(0.001, operator, &[1.0, 0.0]).unwrap();
        assert_close(
            &x,
            &reference(0.001, &matrix, &[1.0, 0.0], 0),
            1e-10,
            "damped",
        );
    }
}

#[test]
fn structure_is_checked_and_round_off_forgiven() {
    let b = normal(40, 3);
    for method in [
        Method::HamiltonianLanczos,
        Method::SymplecticArnoldi,
        Method::IsotropicArnoldi,
        Method::Extended,
        Method::BlockJ,
        Method::EnergyArnoldi,
    ] {
        for (flaw, is_accepted) in [(1e-15, true), (1e-6, false)] {
            let entries = random_hamiltonian(20, true, 3)
                .triplets()
                .into_iter()
                .chain([(0, 1, flaw)]);
            let matrix = SparseOperator::from_triplets(40, entries).unwrap();
            let closure = FnOperator::new(40, |x: &[f64], y: &mut [f64]| matrix.apply(x, y));
            for operator in [&matrix as &dyn Operator, &closure] {
                match phiv(&mut solver(method, 1e-8), 0.1, operator, &b, 0) {
                    Ok(_) => assert!(is_accepted),
                    Err(error) => {
                        assert!(
                            !is_accepted && error.to_string().contains("[q; p]"),
                            "{error}"
                        );
                        assert!(
                            matches!(error, Error::NotHamiltonian { defect } if (1e-11..1e-6).contains(&defect))
                        );
                    }
                }
            }
        }
        let odd = phiv(&mut solver(method, 1e-8), 1.0, &dense([[1.0]]), &[1.0], 0);
        assert_eq!(odd, Err(Error::OddDimension { dim: 1 }));
    }
}

#[test]
fn the_extended_method_refuses_a_singular_matrix() {
    let (system, _) = Problem::SineGordon.build().unwrap();
    let with_zero_row =
        SparseOperator::from_triplets(6, [(0, 3, 1.0), (3, 0, -1.0), (1, 4, 2.0), (4, 1, -2.0)])
            .unwrap();
    for operator in [system.split().unwrap().linear_part(), &with_zero_row] {
        let outcome = phiv(
            &mut solver(Method::Extended, 1e-8),
            0.1,
            operator,
            &normal(operator.dim(), 4),
            0,
        );
        assert!(
            matches!(outcome, Err(Error::Singular { .. })),
            "{outcome:?}"
        );
    }
}

#[test]
fn a_used_workspace_gives_the_same_bits() {
    let (matrix, b) = (random_hamiltonian(70, false, 5), normal(140, 5));
    let calls = std::cell::Cell::new(0);
    let failing = FnOperator::new(140, |x: &[f64], y: &mut [f64]| {
        matrix.apply(x, y);
        if calls.replace(calls.get() + 1) > 8 {
            y.fill(f64::NAN);
        }
    });
    for (options, mut krylov) in solvers() {
        let fresh = phiv(&mut krylov, 0.3, &matrix, &b, 1);
        calls.set(0);
        assert!(
            phiv(&mut krylov, 2.0, &failing, &b, 2).is_err(),
            "{options:?}"
        );
        assert_eq!(phiv(&mut krylov, 0.3, &matrix, &b, 1), fresh, "{options:?}");
    }
}
