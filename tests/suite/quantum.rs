//! Quantum systems of matrices.

use crate::support::*;
use hamkrylov::pde::{Amplitude, Quantum};
use hamkrylov::{Complex64, ComplexOperator, Run, Scheme, Stepper, System, check_system};

fn hermitian(dim: usize, is_complex: bool, seed: u64) -> ComplexOperator<'static> {
    let (noise, mut random) = (normal(8 * dim, seed), fastrand::Rng::with_seed(seed));
    let entries = noise.chunks(2).enumerate().flat_map(|(k, parts)| {
        let (i, j, value) = (
            k % dim,
            random.usize(..dim),
            Complex64::new(parts[0], f64::from(is_complex) * parts[1]) / 4.0,
        );
        [(i, j, value), (j, i, value.conj())]
    });
    ComplexOperator::from_triplets(dim, entries).unwrap()
}

fn driven(dim: usize, seed: u64) -> Quantum {
    let system = Quantum::new(&hermitian(dim, seed % 2 == 1, seed)).unwrap();
    let system = system
        .with_drive(
            &hermitian(dim, false, seed + 100),
            Amplitude::from_fn(|t| (3.0 * t).cos()),
        )
        .unwrap();
    system
        .with_drive(
            &hermitian(dim, true, seed + 200),
            Amplitude::from_fn(|t| t * t - 1.0),
        )
        .unwrap()
}

#[test]
fn magnus_has_order_four_and_keeps_the_norm() {
    for (seed, dim) in [1, 2, 3, 17, 64, 301].into_iter().enumerate() {
        let (system, y) = (driven(dim, seed as u64), normal(2 * dim, 7));
        assert!(check_system(&system, 0.3, &y).unwrap().is_consistent());
        let (exact, mut masses) = (runge_kutta(&system, &y, 2.0, 4000), [0.0; 2]);
        let [coarse, fine] = [0.2, 0.1].map(|step| {
            integrate(
                Stepper::new(Scheme::Auto),
                &system,
                &y,
                &Run::new(2.0, step),
            )
            .0
        });
        let errors = [distance(&coarse, &exact), distance(&fine, &exact)];
        assert!(
            errors[1] < 1e-5 && errors[0] > 14.0 * errors[1],
            "{dim}: {errors:?}"
        );
        system.invariants(0.0, &y, &mut masses[..1]);
        system.invariants(0.0, &coarse, &mut masses[1..]);
        assert!((masses[1] / masses[0] - 1.0).abs() < 1e-14);
    }
}

#[test]
fn every_stepper_that_can_serves_it() {
    let (system, y) = (driven(5, 1), normal(10, 7));
    let exact = runge_kutta(&system, &y, 1.0, 2000);
    for &scheme in Scheme::ALL.iter().filter(|scheme| scheme.order() >= 4) {
        assert_close(
            &integrate(Stepper::new(scheme), &system, &y, &Run::new(1.0, 0.01)).0,
            &exact,
            1e-6,
            scheme,
        );
    }
}

#[test]
fn a_qubit_in_si_units_with_a_large_offset() {
    let pauli = |scale: f64, offset: f64| {
        ComplexOperator::from_triplets(
            2,
            [(0, 1, scale), (1, 0, scale), (0, 0, offset), (1, 1, offset)],
        )
        .unwrap()
    };
    let ramp = Amplitude::from_table(&[0.0, 3e-9, 1e-8], &[0.0, 1e9, 0.0]).unwrap();
    let system = Quantum::new(&pauli(0.0, 1e13))
        .unwrap()
        .with_drive(&pauli(1.0, 0.0), ramp)
        .unwrap();
    let (y, _) = integrate(
        Stepper::new(Scheme::Auto),
        &system,
        &[1.0, 0.0, 0.0, 0.0],
        &Run::new(1e-8, 4e-9),
    );
    let [up, down] = [
        Complex64::from(5.0_f64.cos()),
        Complex64::new(0.0, -5.0_f64.sin()),
    ]
    .map(|u| u * Complex64::cis(-1e5));
    assert_close(&y, &[up.re, down.re, up.im, down.im], 1e-9, "qubit");
}

#[test]
fn what_is_not_hermitian_is_refused() {
    for entries in [
        [(0, 1, Complex64::ONE), (1, 0, Complex64::from(1.001))],
        [(0, 1, Complex64::I), (1, 0, Complex64::I)],
    ] {
        let message = Quantum::new(&ComplexOperator::from_triplets(2, entries).unwrap())
            .unwrap_err()
            .to_string();
        assert!(message.contains("Hermitian"), "{message}");
    }
    assert!(
        driven(3, 1)
            .with_drive(&hermitian(4, false, 1), Amplitude::from_fn(|t| t))
            .is_err()
    );
}

#[test]
fn a_tolerance_below_round_off_shows_in_the_estimate_and_in_the_counts() {
    // A chain with eigenvalues up to 1e5. The mode `sin(πj/3)` has the hopping for its eigenvalue.
    let (sites, hopping, t_end) = (299, 5e4_f64, 0.25);
    let bonds = (1..sites).flat_map(|i| {
        [
            (i - 1, i, hamkrylov::Complex64::from(hopping)),
            (i, i - 1, hamkrylov::Complex64::from(hopping)),
        ]
    });
    let hamiltonian = hamkrylov::ComplexOperator::from_triplets(sites, bonds).unwrap();
    let system = hamkrylov::pde::Quantum::new(&hamiltonian).unwrap();
    let mode = |phase: f64| {
        let shape = (1..=sites).map(|j| [0.0, 1.0, 1.0, 0.0, -1.0, -1.0][j % 6]);
        let parts = [phase.cos(), -phase.sin()].map(|part| shape.clone().map(move |u| part * u));
        Vec::from_iter(parts.into_iter().flatten())
    };
    let [loose, tight] = [1e-8, 1e-14].map(|tol| {
        let options = hamkrylov::Options::default().with_tol(tol);
        let (mut stepper, mut y) = (
            stepper(hamkrylov::Scheme::Magnus4, options).with_check(),
            mode(0.0),
        );
        let summary = hamkrylov::Run::new(t_end, 1.0 / 128.0).integrate(
            &mut stepper,
            &system,
            &mut y,
            &mut [],
        );
        (summary.unwrap(), distance(&y, &mode(hopping * t_end)))
    });
    let (estimate, error) = (tight.0.error_estimate.unwrap(), tight.1);
    assert!(
        estimate > 32.0 * 1e-14 && error <= estimate && estimate < 1e-8,
        "{error:e}, {estimate:e}"
    );
    assert!(
        tight.0.products >= loose.0.products && loose.0.products > 10_000,
        "{tight:?}, {loose:?}"
    );
}
