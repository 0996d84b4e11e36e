//! Complex matrices, vectors and times.

use crate::support::*;
use hamkrylov::{Complex64, ComplexOperator, Method, SparseOperator};

const N: usize = 60;

fn random(len: usize, seed: u64) -> Vec<Complex64> {
    normal(2 * len, seed)
        .chunks(2)
        .map(|parts| Complex64::new(parts[0], parts[1]))
        .collect()
}

fn stacked(z: &[Complex64]) -> Vec<f64> {
    z.iter()
        .map(|z| z.re)
        .chain(z.iter().map(|z| z.im))
        .collect()
}

/// Checks `φ₁(tA)b` for a sparse matrix and for a closure, and returns the methods that ran.
fn check(t: Complex64, entries: &[(usize, usize, Complex64)], method: Method) -> [Method; 2] {
    let real = entries.iter().flat_map(|&(i, j, a)| {
        let a = t * a;
        [
            (i, j, a.re),
            (i, N + j, -a.im),
            (N + i, j, a.im),
            (N + i, N + j, a.re),
        ]
    });
    let b = random(N, 1);
    let exact = reference(
        1.0,
        &SparseOperator::from_triplets(2 * N, real).unwrap(),
        &stacked(&b),
        1,
    );
    let sparse = ComplexOperator::from_triplets(N, entries.iter().copied()).unwrap();
    let closure = ComplexOperator::from_fn(N, |x, y| {
        y.fill(Complex64::ZERO);
        entries.iter().for_each(|&(i, j, a)| y[i] += a * x[j]);
    });
    [sparse, closure].map(|operator| {
        let mut x = b.clone();
        let info = solver(method, 1e-10)
            .phiv_complex(t, &operator, &b, 1, &mut x)
            .unwrap();
        assert_close(&stacked(&x), &exact, 1e-10, (t, method));
        info.method
    })
}

#[test]
fn schrodinger_propagation_keeps_its_structure() {
    let couplings = random(N, 2).into_iter().enumerate();
    let hermitian: Vec<_> = couplings
        .flat_map(|(i, a)| {
            [
                (i, (i + 7) % N, a),
                ((i + 7) % N, i, a.conj()),
                (i, i, (6.0 + a.re).into()),
            ]
        })
        .collect();
    assert_eq!(
        check(Complex64::new(0.0, -1.5), &hermitian, Method::Auto),
        [Method::Chebyshev, Method::Lanczos]
    );
    for &method in Method::ALL {
        check(Complex64::new(0.0, 0.8), &hermitian, method);
    }
    for method in [
        Method::Auto,
        Method::Arnoldi,
        Method::Taylor,
        Method::Dense,
        Method::Rational,
    ] {
        check(Complex64::new(-0.3, 0.4), &hermitian, method);
    }
}

#[test]
fn a_real_hamiltonian_matrix_takes_complex_vectors() {
    let entries = random_hamiltonian(N / 2, true, 3).triplets();
    let entries: Vec<_> = entries
        .into_iter()
        .map(|(i, j, a)| (i, j, a.into()))
        .collect();
    assert_eq!(
        check((-0.7).into(), &entries, Method::Auto),
        [Method::HamiltonianLanczos; 2]
    );
}

#[test]
fn general_complex_matrices() {
    let entries: Vec<_> = random(3 * N, 4)
        .into_iter()
        .enumerate()
        .map(|(k, a)| (k % N, k * 13 / 3 % N, a))
        .collect();
    for method in [
        Method::Auto,
        Method::Arnoldi,
        Method::Taylor,
        Method::Dense,
        Method::Rational,
    ] {
        check(Complex64::new(1.0, 2.0), &entries, method);
    }
}
