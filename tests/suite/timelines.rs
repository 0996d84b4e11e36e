//! What the built-in systems tell of their dependence on the time.

use crate::support::dense;
use hamkrylov::System;
use hamkrylov::pde::{Amplitude, Axis, Boundary, Equation, Grid, Mechanical, Potential, Wave};
use hamkrylov_core::internal::{SystemAdapter, Timeline};
use std::sync::Arc;

fn timeline(system: &dyn System) -> Option<Arc<Timeline>> {
    let adapter = SystemAdapter(system);
    let terms = adapter.dynamics().time_dependence?;
    Some(terms.timeline([0.0, 100.0]))
}

fn grid() -> Grid {
    Grid::new(&[Axis::new(16, -2.0, 2.0, Boundary::Periodic)]).unwrap()
}

#[test]
fn only_a_function_of_the_callers_has_no_timeline() {
    let structure = || Mechanical::new(dense([[1.0]]), dense([[1.0]])).unwrap();
    let table = Amplitude::from_table(&[0.0, 1.0], &[0.0, 1.0]).unwrap();
    let empty = Some(Arc::default());
    assert_eq!(timeline(&Wave::new(grid(), Potential::sine(1.0))), empty);
    assert_eq!(timeline(&structure()), empty);
    assert_eq!(timeline(&structure().with_load_history(table)), empty);
    assert_eq!(timeline(&structure().with_amplitude(f64::sin)), None);
}

#[test]
fn the_terms_of_an_equation_are_inspected_but_not_its_observables() {
    let mask = grid().sample(|[x, ..]| f64::from(x > 1.0));
    let pde = Equation::wave(grid())
        .with_source(|at| at.sampled(&mask) * (1e3 * (at.t - 7.0)).sech())
        .with_damping(|at| (at.t - 20.0).heaviside())
        .with_observable("fast", |at| at.q(0) * (1e6 * at.t).sin())
        .build()
        .unwrap();
    let found = timeline(&pde).unwrap();
    assert_eq!(found.breakpoints, [20.0]);
    assert!(found.windows.iter().any(|w| w.longest_step <= 1e-3));
    assert!(found.windows.iter().all(|w| 6.9 < w.start && w.end < 7.1));
    assert!(Arc::ptr_eq(&found, &timeline(&pde).unwrap()));
}
