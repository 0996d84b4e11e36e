//! The default runs, the estimate of a run's error, and the search for an accuracy.

use crate::support::*;
use hamkrylov::config::{Config, Error, Simulation};
use hamkrylov::pde::{Grid, Problem};
use hamkrylov::{Options, Run, Scheme, Stepper, Summary, System};

fn simulate(fields: &str) -> (Simulation, Result<Summary, Error>) {
    let mut simulation =
        Simulation::new(&Config::parse(&format!("({fields})")).unwrap(), None).unwrap();
    let outcome = simulation.run(&mut []);
    (simulation, outcome)
}

fn coarse(problem: Problem, points: usize) -> (Box<dyn System + Send + Sync>, Vec<f64>) {
    let mut axis = problem.axis();
    axis.points = points;
    problem.build_on(Grid::new(&[axis]).unwrap()).unwrap()
}

/// By Krylov bases, which share nothing with the transforms of the default.
fn krylov_reference(problem: Problem) -> Vec<f64> {
    let ((system, y), steps) = (
        problem.build().unwrap(),
        match problem {
            Problem::LinearWave => 2e2,
            Problem::SineGordon => 2e4,
            Problem::KleinGordon1 => 1.5e4,
            Problem::KleinGordon2 => 4e4,
            _ => 1e4,
        },
    );
    let stepper = stepper(Scheme::Exprb54, Options::default().with_tol(1e-12));
    integrate(
        stepper,
        &*system,
        &y,
        &Run::new(problem.t_end(), problem.t_end() / steps),
    )
    .0
}

#[test]
#[ignore = "slow"]
fn the_default_runs_are_right_and_keep_energy_and_mass() {
    for &problem in Problem::ALL {
        let (simulation, summary) = simulate(&format!("problem: \"{problem}\""));
        let (y, initial) = (simulation.state(), problem.build().unwrap().1);
        let error = distance(y, &krylov_reference(problem));
        println!("{problem}: {error:.1e}");
        assert!(error < 1e-6, "{problem}");
        assert!(summary.unwrap().position.max_drift < 1e-12, "{problem}");
        let has_mass = !simulation.system().invariant_names().is_empty();
        assert!(
            !has_mass || (norm(y) / norm(&initial) - 1.0).abs() < 5e-13,
            "{problem}"
        );
    }
}

#[test]
fn auto_chooses_by_the_system_and_yields_to_a_krylov_setting() {
    for (fields, scheme) in [
        (r#"problem: "sine-gordon""#, Scheme::Split6),
        (r#"problem: "schrodinger-2""#, Scheme::Split4),
        (r#"problem: "sine-gordon", step_tol: 1e-8"#, Scheme::Exprb43),
        (r#"problem: "sine-gordon", dim: 8"#, Scheme::ExpAvf),
        (
            r#"problem: "sine-gordon", method: "symplectic-arnoldi""#,
            Scheme::ExpAvf,
        ),
    ] {
        let (simulation, summary) = simulate(&format!("{fields}, t_end: 0.05"));
        assert_eq!(
            (simulation.scheme(), summary.unwrap().error_estimate),
            (scheme, None)
        );
        assert!(simulation.config().to_string().contains(scheme.name()));
    }
    let (system, run) = (Pendulums { drive: 0.0 }, Run::new(5.0, 0.05));
    let (y, drift) = integrate(Stepper::new(Scheme::Auto), &system, &SWUNG, &run);
    assert!(drift < 1e-14);
    assert_close(
        &y,
        &runge_kutta(&system, &SWUNG, 5.0, 5000),
        1e-5,
        "pendulums",
    );
}

#[test]
fn an_estimate_is_never_ten_times_too_small_and_seldom_a_hundred_times_too_large() {
    let pendulums = |drive| {
        (
            Box::new(Pendulums { drive }) as Box<dyn System + Send + Sync>,
            vec![3.0, -0.4, 0.3, 1.8],
        )
    };
    // The last number is the fewest steps with which every run must reach its end. Fewer steps are
    // too long for some steppers, which blow up or do not converge.
    let cases = [
        ("smooth", coarse(Problem::SineGordon, 32), 5.0, 3.0),
        ("strong", coarse(Problem::KleinGordon2, 32), 1.0, 40.0),
        ("resonant", coarse(Problem::Schrodinger1, 48), 4.0, 11.0),
        ("soliton", coarse(Problem::Schrodinger2, 96), 1.0, 40.0),
        ("forced", pendulums(0.5), 10.0, 11.0),
        ("chaotic", pendulums(0.0), 150.0, 600.0),
    ];
    let schemes = [
        Scheme::Auto,
        Scheme::Split2,
        Scheme::Split8,
        Scheme::ExpEuler,
        Scheme::Exprb2,
        Scheme::Exprb54,
        Scheme::ExpMidpoint,
        Scheme::Symplectic4,
        Scheme::ExpAvf,
    ];
    let (mut judged, mut too_large, mut failed) = (0, 0, 0);
    for (name, (system, start), t_end, enough_steps) in cases {
        let exact = runge_kutta(&*system, &start, t_end, 100_000);
        for (scheme, steps) in schemes
            .into_iter()
            .flat_map(|scheme| [3.0, 11.0, 40.0, 151.0, 600.0].map(|steps| (scheme, steps)))
        {
            let mut y = start.clone();
            let run = Run::new(t_end, t_end / steps);
            let mut stepper = Stepper::new(scheme).with_check();
            let may_fail = match (name, scheme) {
                // It blows up at much shorter steps than the others.
                ("strong" | "resonant", Scheme::ExpEuler) => steps < 600.0,
                // Whether its 600 steps reach the end depends on the rounding.
                ("chaotic", Scheme::ExpMidpoint) => true,
                _ => steps < enough_steps,
            };
            let summary = match run.integrate(&mut stepper, &*system, &mut y, &mut []) {
                Ok(summary) => summary,
                Err(error) => {
                    assert!(may_fail, "{name}, {scheme}, {steps} steps: {error}");
                    failed += 1;
                    continue;
                }
            };
            let (error, estimate) = (distance(&y, &exact), summary.error_estimate.unwrap());
            let case = format!("{name}, {scheme}, {steps} steps: {estimate:e} for {error:e}");
            assert!(error < 1e-7 || estimate >= 0.1 * error.min(0.1), "{case}");
            assert!(
                error < 0.1 || summary.good_until.is_some_and(|t| t < t_end),
                "{case}"
            );
            if (1e-7..0.1).contains(&error) {
                (judged, too_large) = (
                    judged + 1,
                    too_large + usize::from(estimate > 100.0 * error),
                );
            }
        }
    }
    assert!(failed <= 36, "{failed} runs failed at long steps");
    assert!(
        judged > 80 && 20 * too_large < judged,
        "{too_large} of {judged}"
    );
}

#[test]
fn checking_changes_no_bit_of_the_run() {
    let (system, y) = coarse(Problem::KleinGordon1, 32);
    for &scheme in Scheme::ALL {
        let run = Run::new(-0.3, 0.011).with_output_times([-0.1]);
        let [plain, checked] = [Stepper::new(scheme), Stepper::new(scheme).with_check()]
            .map(|stepper| integrate(stepper, &*system, &y, &run));
        assert_eq!(plain, checked, "{scheme}");
    }
}

#[test]
fn an_accuracy_is_met_in_any_units() {
    // The second is the first in nanometres and attoseconds.
    let wave = |[x, t]: [f64; 2]| {
        let (grid, speed, force) = (
            format!("[(points: 48, lower: 0, upper: {:e})]", 10.0 * x),
            x / t,
            t.powi(-2),
        );
        format!(
            r#"equation: "wave", grid: {grid}, speed: {speed:e}, potential: Sine({force:e}), q: "3*exp(-(x/{x:e} - 5)^2)", t_end: {:e}"#,
            8.0 * t
        )
    };
    let soliton = r#"problem: "schrodinger-2", points: 96, t_end: 1"#.to_owned();
    for system in [wave([1.0, 1.0]), wave([1e-9, 1e-18]), soliton] {
        let unrun = Simulation::new(&Config::parse(&format!("({system})")).unwrap(), None).unwrap();
        let exact = runge_kutta(
            unrun.system(),
            unrun.state(),
            unrun.schedule().t_end,
            40_000,
        );
        for (stepper, accuracy) in [
            ("auto", 1e-2),
            ("auto", 1e-6),
            ("auto", 1e-10),
            ("exprb43", 1e-6),
            ("split2", 1e-4),
        ] {
            let (simulation, summary) = simulate(&format!(
                "{system}, stepper: \"{stepper}\", accuracy: {accuracy:e}"
            ));
            let steps = summary.unwrap().position.steps;
            assert_close(simulation.state(), &exact, accuracy, (&system, stepper));
            assert!(steps < 4000, "{system}, {stepper}: {steps} steps");
        }
    }
}

#[test]
fn an_accuracy_out_of_reach_fails_with_its_reason_and_a_good_state() {
    let system = r#"problem: "sine-gordon", points: 16, t_end: 2"#;
    for (fields, reason) in [
        ("accuracy: 1e-17", "round-off"),
        (r#"stepper: "exp-euler", accuracy: 1e-11"#, "higher order"),
    ] {
        let (simulation, outcome) = simulate(&format!("{system}, {fields}"));
        let error = outcome.unwrap_err();
        assert!(
            !error.is_bad_input() && error.to_string().contains(reason),
            "{error}"
        );
        assert!(simulation.state().iter().all(|y| y.is_finite()));
    }
}
