//! Linear systems from matrices, and the checker.

use crate::support::*;
use hamkrylov::pde::{Linear, Mechanical};
use hamkrylov::{
    FnOperator, Method, Operator, Options, Run, Scheme, SparseOperator, Stepper, System,
    check_system,
};

#[test]
fn an_affine_system_follows_its_closed_form() {
    let (matrix, y, constant) = (
        random_hamiltonian(20, true, 1),
        normal(40, 1),
        normal(40, 2),
    );
    let forced = reference(2.0, &matrix, &constant, 1);
    let exact: Vec<f64> = reference(2.0, &matrix, &y, 0)
        .iter()
        .zip(forced)
        .map(|(a, b)| a + 2.0 * b)
        .collect();
    let system = Linear::new(matrix)
        .unwrap()
        .with_constant(&constant)
        .unwrap();
    assert!(check_system(&system, 0.0, &y).unwrap().is_consistent());
    let (y, drift) = integrate(
        Stepper::new(Scheme::ExpAvf),
        &system,
        &y,
        &Run::new(2.0, 0.5),
    );
    assert_close(&y, &exact, 1e-9, "affine");
    assert!(drift < 1e-14);
    assert!(Linear::new(dense([[1.0, 0.0], [0.0, 1.0]])).is_err());
}

#[test]
fn a_finite_element_bar_vibrates_at_its_own_frequency() {
    const N: usize = 50;
    let bands = |own: f64, next: f64| {
        let entries = (0..N).flat_map(move |i| [(i, i, own), (i, i + 1, next), (i + 1, i, next)]);
        SparseOperator::from_triplets(N, entries.filter(|&(i, j, _)| i.max(j) < N)).unwrap()
    };
    let angle = 7.0 * std::f64::consts::PI / (N + 1) as f64;
    let mode: Vec<f64> = (1..=N).map(|i| (angle * i as f64).sin()).collect();
    for (own, next) in [(4.0, 1.0), (6.0, 0.0)] {
        let frequency = ((2.0 - 2.0 * angle.cos()) / (own + 2.0 * next * angle.cos())).sqrt();
        let system = Mechanical::new(bands(own, next), bands(2.0, -1.0)).unwrap();
        let y = system.state(&mode, &mode).unwrap();
        assert!(check_system(&system, 0.0, &y).unwrap().is_consistent());
        let (sin, cos) = (30.0 * frequency).sin_cos();
        let exact: Vec<f64> = mode.iter().map(|x| x * (cos + sin / frequency)).collect();
        for method in [Method::Auto, Method::Extended] {
            let stepper = stepper(Scheme::ExpAvf, Options::default().with_method(method));
            let (y, drift) = integrate(stepper, &system, &y, &Run::new(30.0, 3.0));
            assert_close(&y[..N], &exact, 1e-9, method);
            assert!(drift < 1e-14);
        }
    }
}

#[test]
fn impossible_structures_are_refused() {
    let identity = || dense([[1.0, 0.0], [0.0, 1.0]]);
    for (mass, stiffness, cause) in [
        (dense([[1.0, 0.0], [0.0, -1.0]]), identity(), "not positive"),
        (
            dense([[1.0, 0.0], [0.0, 0.0]]),
            dense([[1.0, 0.0], [0.0, 0.0]]),
            "no position",
        ),
        (dense([[1.0, 1.0], [1.0, 1.0]]), identity(), "singular"),
        (
            identity(),
            dense([[1.0, 0.5], [0.0, 1.0]]),
            "asymmetry of the stiffness",
        ),
        (dense([[1.0]]), identity(), "length 1"),
    ] {
        let message = Mechanical::new(mass, stiffness).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

/// A Duffing oscillator whose gradient and Jacobian carry these factors on the cubic term.
struct Duffing(f64, f64);

impl System for Duffing {
    fn dim(&self) -> usize {
        2
    }

    fn energy(&self, _: f64, y: &[f64]) -> f64 {
        0.5 * y[1] * y[1] + 0.25 * y[0].powi(4)
    }

    fn gradient(&self, _: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[self.0 * y[0].powi(3), y[1]]);
    }

    fn with_jacobian(
        &self,
        _: f64,
        y: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        visit(&FnOperator::new(2, |x: &[f64], out: &mut [f64]| {
            out.copy_from_slice(&[x[1], -self.1 * 3.0 * y[0] * y[0] * x[0]]);
        }));
    }
}

#[test]
fn the_checker_names_the_part_that_disagrees() {
    let verdict = |system: Duffing| check_system(&system, 0.0, &[1.2, 0.3]).unwrap().to_string();
    assert_eq!(
        verdict(Duffing(1.0, 1.0)),
        "energy, gradient and Jacobian agree"
    );
    assert!(verdict(Duffing(1.01, 1.01)).starts_with("the gradient disagrees with the energy"));
    assert!(verdict(Duffing(1.0, 1.01)).starts_with("the Jacobian disagrees"));
    assert!(verdict(Duffing(f64::NAN, 1.0)).contains("gradient disagrees"));
    assert!(
        check_system(&Pendulums { drive: 1.0 }, 0.3, &[0.0; 4])
            .unwrap()
            .is_consistent()
    );
}
