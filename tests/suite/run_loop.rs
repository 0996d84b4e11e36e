//! Landing, stopping, failing, and step-size control.

use crate::support::*;
use hamkrylov::pde::{Linear, Mechanical, Problem};
use hamkrylov::{Cause, Error, Event, Options, Run, RunError, Scheme, Stepper, System};
use std::ops::ControlFlow;

const FREE: Pendulums = Pendulums { drive: 0.0 };

/// The time of every event, whether it is an output, and the state.
fn events(mut stepper: Stepper, system: &dyn System, run: &Run) -> Vec<(f64, bool, Vec<f64>)> {
    let mut seen = Vec::new();
    let mut note = |event: &Event<'_>| {
        seen.push((event.time, event.is_output, event.state.to_vec()));
        ControlFlow::Continue(())
    };
    run.integrate(&mut stepper, system, &mut SWUNG.clone(), &mut [&mut note])
        .unwrap();
    seen
}

#[test]
fn runs_land_exactly_on_output_and_end_times() {
    for (sign, controlled) in [(1.0, false), (-1.0, false), (1.0, true), (-1.0, true)] {
        let stepper = Stepper::new(Scheme::Exprb54);
        let stepper = if controlled {
            stepper.with_step_tol(1e-9).unwrap()
        } else {
            stepper
        };
        let wanted = [0.0, 0.3, 0.333, 0.3331, 1.05].map(|t| sign * t);
        let seen = events(
            stepper,
            &FREE,
            &Run::new(wanted[4], 0.1).with_output_times(&wanted[..4]),
        );
        assert!(controlled || seen.len() == 14, "{} events", seen.len());
        let outputs: Vec<_> = seen.into_iter().filter(|event| event.1).collect();
        assert_eq!(
            outputs.iter().map(|event| event.0).collect::<Vec<_>>(),
            wanted
        );
        for (time, _, y) in outputs {
            assert_close(&y, &runge_kutta(&FREE, &SWUNG, time, 1000), 1e-7, time);
        }
    }
}

#[test]
fn rounding_never_adds_a_sliver_of_a_step() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let (steps, hundredths, start) = (
            random.u32(1..400),
            random.u32(1..30),
            f64::from(random.i32(-50..50)) / 10.0,
        );
        let run = Run::new(
            start + f64::from(steps * hundredths) / 100.0,
            f64::from(hundredths) / 100.0,
        )
        .with_t_start(start);
        assert_eq!(
            events(Stepper::new(Scheme::Verlet), &FREE, &run).len(),
            steps as usize + 1,
            "{run:?}"
        );
    }
}

#[test]
fn step_size_control_follows_its_tolerance() {
    let system = Pendulums { drive: 2.0 };
    let exact = runge_kutta(&system, &SWUNG, 5.0, 20_000);
    for (scheme, tol) in [Scheme::Exprb32, Scheme::Exprb43, Scheme::Exprb54]
        .into_iter()
        .flat_map(|s| [(s, 1e-5), (s, 1e-8)])
    {
        let seen = events(
            Stepper::new(scheme).with_step_tol(tol).unwrap(),
            &system,
            &Run::new(5.0, 4.0),
        );
        assert_close(&seen[seen.len() - 1].2, &exact, 20.0 * tol, scheme);
        assert!(
            (seen.len() as f64) < 12.0 * tol.powf(-1.0 / f64::from(scheme.order())),
            "{scheme}: {}",
            seen.len()
        );
    }
}

#[test]
fn every_stepper_takes_step_size_control() {
    let system = Pendulums { drive: 2.0 };
    let exact = runge_kutta(&system, &SWUNG, 2.0, 20_000);
    for &scheme in Scheme::ALL.iter().filter(|scheme| scheme.order() > 1) {
        let stepper = Stepper::new(scheme).with_step_tol(1e-8).unwrap();
        let seen = events(stepper, &system, &Run::new(2.0, 1.0));
        let sum_of_errors = 1e-8 * seen.len() as f64;
        assert_close(
            &seen[seen.len() - 1].2,
            &exact,
            10.0 * sum_of_errors,
            scheme,
        );
    }
}

#[test]
fn loads_on_a_structure_at_rest() {
    let loaded = |amplitude: fn(f64) -> f64| {
        let structure = Mechanical::new(dense([[1.0]]), dense([[4.0]])).unwrap();
        structure
            .with_force(&[1.0])
            .unwrap()
            .with_amplitude(amplitude)
    };
    let (pulse, ramp) = (
        loaded(|t| (-100.0 * (t - 5.0).powi(2)).exp()),
        loaded(|t| t.powi(5)),
    );
    let exact = runge_kutta(&pulse, &[0.0; 2], 7.0, 7000);
    for &scheme in Scheme::ALL {
        assert_close(
            &integrate(
                Stepper::new(scheme),
                &pulse,
                &[0.0; 2],
                &Run::new(7.0, 0.01),
            )
            .0,
            &exact,
            0.02,
            scheme,
        );
    }
    let (stepper, run) = (
        || Stepper::new(Scheme::Exprb54).with_step_tol(1e-8).unwrap(),
        Run::new(7.0, 0.01).with_max_step(0.1),
    );
    for system in [&pulse, &ramp] {
        let exact = runge_kutta(system, &[0.0; 2], 7.0, 7000);
        assert_close(
            &integrate(stepper(), system, &[0.0; 2], &run).0,
            &exact,
            1e-6,
            "controlled",
        );
    }
}

#[test]
fn an_observer_stops_a_run_that_can_go_on() {
    for scheme in [Scheme::ExpMidpoint, Scheme::ExpAvf] {
        let (run, mut y, mut stepper) = (Run::new(1.0, 0.1), SWUNG, Stepper::new(scheme));
        let mut stop = |event: &Event<'_>| {
            if event.steps == 4 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let summary = run
            .integrate(&mut stepper, &FREE, &mut y, &mut [&mut stop])
            .unwrap();
        assert!(summary.stopped && summary.position.time == 0.4);
        run.resume(summary.position, &mut stepper, &FREE, &mut y, &mut [])
            .unwrap();
        assert_eq!(
            y.to_vec(),
            integrate(Stepper::new(scheme), &FREE, &SWUNG, &run).0
        );
    }
}

#[test]
fn the_two_step_scheme_notices_a_changed_state() {
    let (mut stepper, mut y) = (Stepper::new(Scheme::ExpMidpoint), SWUNG);
    stepper.step(&FREE, 0.0, 0.1, &mut y).unwrap();
    y[2] = -y[2];
    let mut fresh = y;
    stepper.step(&FREE, 0.1, 0.1, &mut y).unwrap();
    Stepper::new(Scheme::ExpMidpoint)
        .step(&FREE, 0.1, 0.1, &mut fresh)
        .unwrap();
    assert_eq!(y, fresh);
}

#[test]
fn a_failed_step_leaves_the_state_and_names_time_and_cause() {
    let (system, mut y) = Problem::KleinGordon2.build().unwrap();
    let mut last = (0.0, Vec::new());
    let mut note = |event: &Event<'_>| {
        last = (event.time, event.state.to_vec());
        ControlFlow::Continue(())
    };
    let outcome = Run::new(10.0, 0.002).integrate(
        &mut Stepper::new(Scheme::ExpEuler),
        &*system,
        &mut y,
        &mut [&mut note],
    );
    assert!(
        matches!(outcome, Err(RunError::Step { time, cause: Cause::BlowUp, .. }) if time == last.0),
        "{outcome:?}"
    );
    assert_eq!(y, last.1);

    let (system, before) = Problem::KleinGordon2.build().unwrap();
    for scheme in [Scheme::Symplectic4, Scheme::ExpAvf4] {
        let mut y = before.clone();
        let outcome = Stepper::new(scheme).step(&*system, 2.0, 0.5, &mut y);
        assert!(
            matches!(
                outcome,
                Err(RunError::Step {
                    time: 2.0,
                    cause: Cause::NoConvergence,
                    ..
                })
            ),
            "{outcome:?}"
        );
        assert_eq!(y, before);
    }
}

#[test]
fn bad_input_is_refused_by_every_stepper() {
    for &scheme in Scheme::ALL {
        let fails = |t, h, y: &mut [f64]| match Stepper::new(scheme).step(&FREE, t, h, y) {
            Err(RunError::Input(error)) => error,
            outcome => panic!("{scheme}: {outcome:?}"),
        };
        assert!(matches!(
            fails(0.0, 0.1, &mut [0.0; 3]),
            Error::Length { .. }
        ));
        assert!(matches!(
            fails(0.0, 0.1, &mut [f64::INFINITY; 4]),
            Error::NonFinite { .. }
        ));
        assert!(matches!(
            fails(0.0, f64::NAN, &mut [0.0; 4]),
            Error::NonFinite { .. }
        ));
    }
    let late = Run::new(1.0, 0.1).with_output_times([2.0]);
    for run in [
        Run::new(1.0, 0.0),
        Run::new(1.0, -0.1),
        Run::new(f64::NAN, 0.1),
        Run::new(1e20, 0.1),
        late,
    ] {
        assert!(run.validate().is_err(), "{run:?}");
    }
    let (system, mut y) = Problem::Schrodinger1.build().unwrap();
    assert!(
        Stepper::new(Scheme::Verlet)
            .step(&*system, 0.0, 0.1, &mut y)
            .unwrap_err()
            .is_bad_input()
    );
}

#[test]
fn rest_and_zero_energy_give_a_meaningful_drift() {
    let saddle = Linear::new(dense([[0.0, 1.0], [1.0, 0.0]])).unwrap();
    for &scheme in Scheme::ALL {
        assert_eq!(
            integrate(Stepper::new(scheme), &FREE, &[0.0; 4], &Run::new(1.0, 0.5)),
            (vec![0.0; 4], 0.0)
        );
        let (y, drift) = integrate(
            stepper(scheme, Options::default()),
            &saddle,
            &[1.0, 1.0],
            &Run::new(1.0, 0.01),
        );
        assert_close(&y, &[1.0_f64.exp(); 2], 1e-4, scheme);
        assert!(
            drift
                < if scheme == Scheme::Verlet {
                    1e-3
                } else {
                    1e-12
                },
            "{scheme}: {drift:e}"
        );
    }
}
