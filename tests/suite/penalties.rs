//! Structures whose stiffness or damping spans dozens of orders of magnitude.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};

const STEPPERS: [&str; 4] = ["auto", "modal", "gauss4", "gauss6"];

/// The state at t = 10.
#[track_caller]
fn finished(fields: &str, stepper: &str) -> Vec<f64> {
    let text = format!(r#"(equation: "mechanical", {fields}, stepper: "{stepper}", t_end: 10)"#);
    let mut simulation = Simulation::new(&Config::parse(&text).unwrap(), None).unwrap();
    if let Err(error) = simulation.run(&mut []) {
        panic!("{text}: {error}");
    }
    simulation.state().to_vec()
}

/// `[x, x']` at t = 10 for `x'' + cx' + x = 1`, from rest.
fn step_response(c: f64) -> [f64; 2] {
    let (frequency, decay) = ((1.0 - 0.25 * c * c).sqrt(), (-5.0 * c).exp());
    let (sin, cos) = (10.0 * frequency).sin_cos();
    let velocity = decay * sin / frequency;
    [1.0 - decay * cos - 0.5 * c * velocity, velocity]
}

#[test]
fn a_penalty_spring_holds_its_unknown_under_any_damping() {
    assert!((step_response(0.01)[0] - 1.800801).abs() < 1e-6);
    for penalty in [1e12, 1e20, 1e36, 1e60, 1e100] {
        for [a, b] in [[0.0, 0.01], [0.1, 0.0], [0.2, 0.5], [0.0, 1e-18]] {
            let fields = format!(
                "stiffness: [[{penalty:e}, -1], [-1, 1]], force: [0, 1], rayleigh: [{a:e}, {b:e}]"
            );
            let [x, v] = step_response(a + b);
            for stepper in STEPPERS {
                let found = finished(&fields, stepper);
                assert_close(&found, &[0.0, x, 0.0, v], 1e-6, (&fields, stepper));
            }
        }
    }
}

#[test]
fn a_heavily_damped_mass_loses_its_velocity_at_once() {
    let [x, v] = step_response(0.01);
    for penalty in [1e14, 1e20, 1e36] {
        let fields = format!(
            "stiffness: [[{penalty:e}, 0], [0, 1]], force: [{penalty:e}, 1], rayleigh: [0, 0.01]"
        );
        // The first unknown creeps to 1, and starts at a velocity of 100.
        for stepper in STEPPERS {
            assert_close(
                &finished(&fields, stepper),
                &[1.0, x, 0.0, v],
                1e-6,
                (&fields, stepper),
            );
        }
        let fields = format!(
            "stiffness: [[1, 0], [0, 1]], damping: [[{penalty:e}, 0], [0, 0.01]], force: [0, 1],
            q: [1, 0], p: [1, 0]"
        );
        for stepper in ["auto", "gauss4"] {
            assert_close(
                &finished(&fields, stepper),
                &[1.0, x, 0.0, v],
                1e-6,
                (&fields, stepper),
            );
        }
    }
}

#[test]
fn a_chain_with_several_scales_moves_as_its_free_part() {
    let chain = |size: usize, penalties: &[(usize, f64)]| {
        let entry = |i: usize, j: usize| match penalties.iter().find(|held| held.0 == i) {
            Some(held) if i == j => held.1,
            _ if i == j => 2.0,
            _ => -f64::from(i.abs_diff(j) == 1),
        };
        let rows =
            Vec::from_iter((0..size).map(|i| Vec::from_iter((0..size).map(|j| entry(i, j)))));
        format!(
            "stiffness: {rows:?}, force: {:?}, rayleigh: [0.05, 0.01]",
            vec![1.0; size]
        )
    };
    let free = finished(&chain(9, &[]), "gauss6");
    let held = chain(31, &[(0, 1e36), (10, 1e22), (20, 1e12), (30, 1e50)]);
    let exact = [&free[..9], &free[9..]].map(|half| {
        let mut all = [&[0.0], half].concat().repeat(3);
        all.push(0.0);
        all
    });
    for stepper in STEPPERS {
        assert_close(&finished(&held, stepper), &exact.concat(), 1e-6, stepper);
    }
}
