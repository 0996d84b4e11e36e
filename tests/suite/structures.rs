//! Structures under the modal flow and Gauss collocation.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Amplitude, Mechanical};
use hamkrylov::{Event, Run, Scheme, SparseOperator, Stepper, Summary, System};
use std::f64::consts::PI;
use std::ops::ControlFlow;

fn run(scheme: Scheme, system: &dyn System, y: &[f64], run: &Run) -> (Vec<f64>, Summary) {
    let mut y = y.to_vec();
    let summary = run
        .integrate(
            &mut Stepper::new(scheme).with_check(),
            system,
            &mut y,
            &mut [],
        )
        .unwrap();
    (y, summary)
}

/// A steel beam of 1 m and 1 cm² in Hermite's elements, less its first `held` unknowns.
fn beam(elements: usize, held: usize, is_lumped: bool) -> Mechanical {
    let (h, size) = (1.0 / elements as f64, 2 * elements + 2 - held);
    let assemble = |factor: f64, element: [[i32; 4]; 4]| {
        let entries = (0..16 * elements).map(|k| (2 * (k / 16), k / 4 % 4, k % 4));
        let entries = entries.map(|(at, i, j)| {
            (
                at + i,
                at + j,
                factor * f64::from(element[i][j]) * h.powi((i % 2 + j % 2) as i32),
            )
        });
        SparseOperator::from_triplets(
            size,
            entries.filter_map(|(i, j, a)| Some((i.checked_sub(held)?, j.checked_sub(held)?, a))),
        )
        .unwrap()
    };
    let inertia = match is_lumped {
        true => [[210, 0, 0, 0], [0; 4], [0, 0, 210, 0], [0; 4]],
        false => [
            [156, 22, 54, -13],
            [22, 4, 13, -3],
            [54, 13, 156, -22],
            [-13, -3, -22, 4],
        ],
    };
    let spring = [
        [12, 6, -12, 6],
        [6, 4, -6, 2],
        [-12, -6, 12, -6],
        [6, 2, -6, 4],
    ];
    Mechanical::new(
        assemble(0.785 * h / 420.0, inertia),
        assemble(175.0 / h.powi(3), spring),
    )
    .unwrap()
}

/// The lowest mode of a cantilever, at rest, and its frequency.
fn first_mode(elements: usize) -> (Vec<f64>, f64) {
    let k = 1.875_104_068_711_961_f64;
    let ratio = (k.cosh() + k.cos()) / (k.sinh() + k.sin());
    let at = |x: f64| {
        [
            x.cosh() - x.cos() - ratio * (x.sinh() - x.sin()),
            k * (x.sinh() + x.sin() - ratio * (x.cosh() - x.cos())),
        ]
    };
    let shape = (1..=elements).flat_map(|node| at(k * node as f64 / elements as f64));
    (
        shape.chain(vec![0.0; 2 * elements]).collect(),
        k * k * (175.0_f64 / 0.785).sqrt(),
    )
}

#[test]
fn a_cantilever_swings_at_its_frequency_and_keeps_its_energy() {
    for (scheme, elements, tol) in [
        (Scheme::Auto, 100, 1e-8),
        (Scheme::Auto, 300, 1e-6),
        (Scheme::Gauss6, 100, 1e-8),
        (Scheme::Gauss4, 100, 1e-6),
        (Scheme::Gauss2, 100, 1e-2),
    ] {
        let (system, (y, omega)) = (beam(elements, 2, false), first_mode(elements));
        let t_end = 6.3 * PI / omega;
        let (end, summary) = run(scheme, &system, &y, &Run::new(t_end, t_end / 300.0));
        let exact = Vec::from_iter(y[..2 * elements].iter().map(|q| q * (omega * t_end).cos()));
        assert_close(&end[..2 * elements], &exact, tol, (scheme, elements));
        assert!(
            summary.position.max_drift < 1e-13 && summary.products == 0,
            "{scheme}: {summary:?}"
        );
    }
}

#[test]
fn a_penalty_spring_does_not_swamp_the_low_modes() {
    for penalty in [1e14, 1e20, 1e30] {
        let stiffness = dense([[2.0, -1.0, 0.0], [-1.0, penalty, -1.0], [0.0, -1.0, 9.0]]);
        let system = Mechanical::new(
            dense([[1.0, 0.3, 0.0], [0.3, 1.0, 0.3], [0.0, 0.3, 1.0]]),
            stiffness,
        )
        .unwrap();
        let (y, _) = run(
            Scheme::Modal,
            &system,
            &[1.0, 0.0, 1.0, 0.0, 0.0, 0.0],
            &Run::new(10.0, 5.0),
        );
        assert_close(
            &y[..3],
            &[200.0_f64.sqrt().cos(), 0.0, 30.0_f64.cos()],
            1e-10,
            penalty,
        );
    }
}

#[test]
fn a_free_body_flies_and_spins() {
    let system = beam(7, 0, false);
    let velocity = Vec::from_iter((0..8).flat_map(|node| [3.0 + 2.0 * f64::from(node) / 7.0, 2.0]));
    for (scheme, tol) in [(Scheme::Auto, 1e-10), (Scheme::Gauss4, 1e-5)] {
        let (y, _) = run(
            scheme,
            &system,
            &system.state(&[0.0; 16], &velocity).unwrap(),
            &Run::new(10.0, 0.1),
        );
        assert_close(
            &y[..16],
            &Vec::from_iter(velocity.iter().map(|v| 10.0 * v)),
            tol,
            scheme,
        );
    }
}

#[test]
fn a_massless_unknown_follows_under_every_stepper() {
    let system = || {
        Mechanical::new(
            dense([[1.0, 0.0], [0.0, 0.0]]),
            dense([[2.0, -1.0], [-1.0, 1.0]]),
        )
        .unwrap()
    };
    let loaded = system()
        .with_force(&[0.0, 1.0])
        .unwrap()
        .with_amplitude(|t| t);
    let (sin, cos) = 2.0_f64.sin_cos();
    for &scheme in Scheme::ALL {
        let (times, tol) = (
            Run::new(2.0, 0.01),
            if scheme.order() < 4 { 1e-2 } else { 1e-8 },
        );
        assert_close(
            &run(scheme, &system(), &[1.0, 1.0, 0.0, 0.0], &times).0,
            &[cos, cos, -sin, 0.0],
            tol,
            scheme,
        );
        let (y, summary) = run(scheme, &loaded, &[0.0; 4], &times);
        assert_close(&y, &[2.0 - sin, 4.0 - sin, 1.0 - cos, 0.0], tol, scheme);
        assert!(
            summary.position.balance.unwrap().max_defect() < tol,
            "{scheme}: {summary:?}"
        );
    }
}

#[test]
fn a_lumped_beam_is_the_same_condensed_or_not() {
    let y = first_mode(20).0;
    let [modal, gauss] = [Scheme::Modal, Scheme::Gauss6]
        .map(|scheme| run(scheme, &beam(20, 2, true), &y, &Run::new(0.01, 2e-6)));
    assert_close(&gauss.0, &modal.0, 1e-7, "lumped");
    assert!(modal.1.position.max_drift < 1e-13 && gauss.1.position.max_drift < 1e-13);
}

/// Seeded, with massless unknowns, each kind of damping, and a load with corners and a jump.
#[test]
fn random_structures_match_a_reference() {
    for seed in 0..24 {
        let (size, noise) = (2 + seed as usize % 5, normal(200, seed));
        let gram = |from: usize, shift: f64, first: usize| {
            let entry = |i: usize, j: usize| {
                (0..size)
                    .map(|k| noise[from + 7 * i + k] * noise[from + 7 * j + k])
                    .sum::<f64>()
                    / size as f64
                    + shift * f64::from(i == j)
            };
            let places = (first..size).flat_map(|i| (first..size).map(move |j| (i, j)));
            SparseOperator::from_triplets(size, places.map(|(i, j)| (i, j, entry(i, j)))).unwrap()
        };
        let system =
            Mechanical::new(gram(0, 0.5, usize::from(seed % 3 == 0)), gram(50, 1.0, 0)).unwrap();
        let system = match seed % 4 {
            0 => Ok(system),
            1 => system.with_rayleigh(0.3, 0.2),
            2 => system.with_damping(gram(100, 0.3, 0)),
            _ => system.with_damping(
                SparseOperator::from_triplets(size, [(0, 0, 0.4), (0, 1, 0.7), (1, 0, -0.7)])
                    .unwrap(),
            ),
        };
        let stops = [0.0, 0.37, 0.9, 0.9, 1.51];
        let table = Amplitude::from_table(&stops, &[0.0, 2.0, 1.0, -1.0, 0.5]).unwrap();
        let system = system
            .unwrap()
            .with_force(&noise[150..][..size])
            .unwrap()
            .with_load_history(table);
        let y = system
            .state(&noise[160..][..size], &noise[170..][..size])
            .unwrap();
        let fine = run(Scheme::Gauss6, &system, &y, &Run::new(2.0, 0.01)).0;
        for (scheme, step, tol) in [(Scheme::Auto, 0.05, 1e-7), (Scheme::Gauss4, 0.02, 1e-6)] {
            let (end, summary) = run(scheme, &system, &y, &Run::new(2.0, step));
            assert_close(&end, &fine, tol, (seed, scheme));
            assert!(
                summary.position.balance.unwrap().max_defect() < 1e-12,
                "{seed}: {summary:?}"
            );
            assert!(
                distance(&end, &fine) <= 10.0 * summary.error_estimate.unwrap() + 1e-11,
                "{seed}: {summary:?}"
            );
        }
        let early = Run::new(0.8, 0.02);
        let (mut expected, found) = (
            runge_kutta(&system, &y, 0.8, 8000),
            run(Scheme::Auto, &system, &y, &early).0,
        );
        // The reference leaves an elastic unknown where it was.
        Run::new(0.8, 1.0)
            .with_t_start(0.8)
            .integrate(
                &mut Stepper::new(Scheme::Auto),
                &system,
                &mut expected,
                &mut [],
            )
            .unwrap();
        assert_close(&found, &expected, 1e-7, seed);
    }
}

#[test]
fn steps_land_on_corners_in_both_directions() {
    let times = Vec::from_iter((0..=40).map(|k| f64::from(k) / 7.0));
    let table = Amplitude::from_table(&times, &normal(41, 1)).unwrap();
    let system = Mechanical::new(dense([[1.0]]), dense([[4.0]]))
        .unwrap()
        .with_force(&[1.0])
        .unwrap()
        .with_load_history(table);
    for scheme in [Scheme::Modal, Scheme::Gauss6, Scheme::Exprb43] {
        let (mut y, mut met, mut sizes) = ([1.0, 0.0], Vec::new(), Vec::new());
        for (from, to) in [(0.0, times[40]), (times[40], 0.0)] {
            let mut watch = |event: &Event<'_>| {
                met.push(event.time);
                sizes.push(event.info.step.to_bits());
                ControlFlow::Continue(())
            };
            Run::new(to, 0.05)
                .with_t_start(from)
                .integrate(
                    &mut Stepper::new(scheme),
                    &system,
                    &mut y,
                    &mut [&mut watch],
                )
                .unwrap();
        }
        assert_close(&y, &[1.0, 0.0], 1e-9, scheme);
        assert!(
            times
                .iter()
                .all(|time| met.iter().filter(|met| (*met - time).abs() < 1e-14).count() == 2),
            "{scheme}"
        );
        sizes.sort_unstable();
        sizes.dedup();
        // Each size is a factorisation: one each way, and the zero of the start.
        assert!(scheme != Scheme::Gauss6 || sizes.len() == 3, "{sizes:?}");
    }
}

#[test]
fn a_pulse_in_a_formula_needs_no_short_steps() {
    for (stepper, tolerance) in [("auto", 1e-12), ("gauss6", 1e-11)] {
        let text = format!(
            r#"(equation: "mechanical", stiffness: [[1]], force: 1, amplitude: "if(t < 0.7, 1, 0)", t_end: 3, stepper: "{stepper}", probes: {{"x": 0}})"#
        );
        let mut simulation = Simulation::new(&Config::parse(&text).unwrap(), None).unwrap();
        let summary = simulation.run(&mut []).unwrap();
        assert_close(
            simulation.state(),
            &[2.3_f64.cos() - 3.0_f64.cos(), 3.0_f64.sin() - 2.3_f64.sin()],
            tolerance,
            stepper,
        );
        assert!(
            summary.position.steps < 300 && summary.position.balance.unwrap().max_defect() < 1e-13
        );
    }
}

#[test]
fn a_creep_that_is_faster_than_the_step_is_completed() {
    let system = || {
        Mechanical::new(
            dense([[1.0, 0.0], [0.0, 0.0]]),
            dense([[2.0, -1.0], [-1.0, 1.0]]),
        )
        .unwrap()
        .with_force(&[0.0, 1.0])
        .unwrap()
    };
    let (sin, cos) = 5.0_f64.sin_cos();
    for (system, scheme) in [Scheme::Gauss4, Scheme::Auto]
        .into_iter()
        .flat_map(|scheme| {
            [
                system().with_rayleigh(0.0, 1e-9),
                system().with_damping(dense([[0.0, 0.0], [0.0, 1e-12]])),
            ]
            .map(|system| (system.unwrap(), scheme))
        })
    {
        let (y, summary) = run(scheme, &system, &[0.0; 4], &Run::new(5.0, 0.05));
        assert_close(&y, &[1.0 - cos, 2.0 - cos, sin, 0.0], 1e-7, scheme);
        assert!(
            summary.error_estimate.unwrap() < 1e-5
                && summary.position.balance.unwrap().max_defect() < 1e-9,
            "{summary:?}"
        );
    }
}

#[test]
fn a_swing_may_end_at_zero() {
    let system = Mechanical::new(dense([[1.0]]), dense([[1.0]]))
        .unwrap()
        .with_force(&[1.0])
        .unwrap();
    assert!(
        run(
            Scheme::Gauss6,
            &system,
            &[0.0; 2],
            &Run::new(2.0 * PI, 0.05)
        )
        .1
        .error_estimate
        .unwrap()
            < 1e-8
    );
}

#[test]
fn the_search_for_a_step_looks_below_the_output_times() {
    let times = Vec::from_iter((1..=5000).map(|k| f64::from(k) / 50.0));
    let text = format!(
        r#"(equation: "mechanical", stiffness: [[1]], q: 1, t_end: 100, stepper: "gauss2", accuracy: 1e-3, output_times: {times:?})"#
    );
    let mut simulation = Simulation::new(&Config::parse(&text).unwrap(), None).unwrap();
    simulation.run(&mut []).unwrap();
    assert_close(
        simulation.state(),
        &[100.0_f64.cos(), -100.0_f64.sin()],
        1e-3,
        "dense output",
    );
}

#[test]
fn a_fast_creep_leaves_its_impulse() {
    let system = Mechanical::new(
        dense([[1.0, 0.0], [0.0, 0.0]]),
        dense([[2.0, -1.0], [-1.0, 1.0]]),
    )
    .unwrap();
    let system = system
        .with_force(&[0.0, 1.0])
        .unwrap()
        .with_damping(dense([[0.0, 0.0], [0.0, 1e-5]]))
        .unwrap();
    let (y, _) = run(Scheme::Auto, &system, &[0.0; 4], &Run::new(1.0, 0.05));
    assert_close(
        &y,
        &runge_kutta(&system, &[0.0; 4], 1.0, 100_000),
        2e-7,
        "creep",
    );
}
