//! One harness for the order of every stepper. `--nocapture` prints what it measures.

use crate::support::*;
use hamkrylov::pde::{Axis, Boundary, Grid, Mechanical, Potential, Problem, Wave};
use hamkrylov::{Options, Run, Scheme, System};

/// Halves the step from `t_end/steps`, and takes the last ratio of errors above round-off.
fn assert_orders(
    case: &str,
    system: &dyn System,
    y: &[f64],
    t_end: f64,
    steps: impl Fn(Scheme) -> u32,
) {
    let exact = runge_kutta(system, y, t_end, 20_000);
    let mut misses = Vec::new();
    for &scheme in Scheme::ALL.iter().filter(|scheme| **scheme != Scheme::Auto) {
        let error = |halvings: u32| {
            // Order 8 would reach round-off at once.
            let first = if scheme.order() == 8 {
                steps(scheme).div_ceil(3)
            } else {
                steps(scheme)
            };
            let run = Run::new(t_end, t_end / f64::from(first << halvings));
            distance(
                &integrate(
                    stepper(scheme, Options::default().with_tol(1e-12)),
                    system,
                    y,
                    &run,
                )
                .0,
                &exact,
            )
        };
        let errors: Vec<f64> = (0..4)
            .map(error)
            .take_while(|error| error.is_nan() || *error > 2e-12)
            .collect();
        let order = errors
            .windows(2)
            .last()
            .map_or(f64::NAN, |pair| (pair[0] / pair[1]).log2());
        println!(
            "{case}: {scheme} has order {order:.2}, errors {:?}",
            errors
                .iter()
                .map(|e| format!("{e:.1e}"))
                .collect::<Vec<_>>()
        );
        // Their leading error terms have been tuned so small that the next one shows.
        let surplus = match scheme {
            Scheme::Split6 => 1.0,
            Scheme::Split8 => 3.5,
            _ => 0.3,
        };
        let is_exact = scheme == Scheme::Modal && errors.is_empty();
        if !is_exact && !(-0.3..surplus).contains(&(order - f64::from(scheme.order()))) {
            misses.push((scheme, order));
        }
    }
    assert!(misses.is_empty(), "{case}: {misses:?}");
}

#[test]
fn on_a_nonlinear_system_that_offers_only_its_gradient() {
    assert_orders("pendulums", &Pendulums { drive: 0.0 }, &SWUNG, 2.0, |_| 8);
}

#[test]
fn on_a_forced_system() {
    assert_orders(
        "driven pendulums",
        &Pendulums { drive: 2.0 },
        &SWUNG,
        2.0,
        |_| 10,
    );
}

#[test]
fn on_a_forced_structure() {
    let system = Mechanical::new(
        dense([[2.0, 0.5], [0.5, 1.0]]),
        dense([[9.0, -3.0], [-3.0, 4.0]]),
    )
    .unwrap();
    let system = system
        .with_force(&[1.0, -2.0])
        .unwrap()
        .with_amplitude(|t| (4.0 * t + 1.0).sin());
    assert_orders("structure", &system, &SWUNG, 2.0, |_| 10);
}

#[test]
fn on_a_closure_potential() {
    let grid = Grid::new(&[Axis::new(6, 0.0, 6.0, Boundary::Neumann)]).unwrap();
    let y = grid.sample_state(|[x, _, _]| [x.sin(), 0.5]);
    let system = Wave::new(
        grid,
        Potential::from_fn(|q| [q.exp() - q, q.exp() - 1.0, q.exp()]),
    );
    assert_orders("closure", &system, &y, 2.0, |_| 8);
}

#[test]
fn on_a_stiff_wave_equation() {
    // The fastest mode turns by 100 rad in the longest step, and by 12 in the shortest.
    let (system, y) = Problem::KleinGordon1.build().unwrap();
    assert_orders("Klein-Gordon", &*system, &y, 0.5, |scheme| {
        if scheme == Scheme::Verlet { 250 } else { 4 }
    });
}
