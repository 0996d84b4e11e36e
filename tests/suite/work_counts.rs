//! Products of the benchmark's cases, so that an algorithmic regression fails a test.

use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Problem, Wave};
use hamkrylov::{Krylov, Method, Options, Run, Scheme, System};

#[test]
fn products_of_one_exponential() {
    let counts: Vec<usize> = Problem::ALL
        .iter()
        .map(|problem| {
            let b = normal(2 * problem.axis().points, 1);
            let info = Krylov::default()
                .expv(0.01, &*problem.paper_matrix().unwrap(), &b, &mut b.clone())
                .unwrap();
            assert_eq!((info.substeps, info.fallbacks), (1, 0));
            info.products
        })
        .collect();
    assert_eq!(counts, [20, 14, 28, 28, 29, 57]);
}

#[test]
fn products_of_a_large_exponential() {
    for (points, dimensions, pinned) in [(50_000, 1, 28), (223, 2, 32)] {
        let axis = Axis::new(points, 0.0, points as f64 / 400.0, Boundary::Periodic);
        let wave = Wave::new(
            Grid::new(&vec![axis; dimensions]).unwrap(),
            Potential::polynomial(&[]),
        );
        let b = normal(wave.dim(), 1);
        let info = Krylov::default().expv(0.01, &wave.jacobian(&b).unwrap(), &b, &mut b.clone());
        assert_eq!(info.unwrap().products, pinned);
    }
}

#[test]
fn products_of_a_hundred_sine_gordon_steps() {
    let pinned = [
        (Scheme::ExpAvf, 929.0),
        (Scheme::Exprb2, 774.0),
        (Scheme::Exprb43, 2036.0),
        (Scheme::Symplectic2, 1532.0),
    ];
    let lanczos = Options::default().with_method(Method::HamiltonianLanczos);
    for (scheme, pinned) in pinned {
        let (system, mut y) = Problem::SineGordon.build().unwrap();
        let products = Run::new(1.0, 0.01)
            .integrate(&mut stepper(scheme, lanczos), &*system, &mut y, &mut [])
            .unwrap()
            .products;
        // Another processor's rounding can move a few decisions.
        assert!(
            (products as f64 / pinned - 1.0).abs() < 0.03,
            "{scheme}: {products}"
        );
    }
}
