//! One harness for the order of every stepper. `--nocapture` prints what it measures.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Axis, Boundary, Grid, Mechanical, Potential, Problem, Wave};
use hamkrylov::{Options, Run, Scheme, System};

/// What a stepper does on a system.
#[derive(Clone, Copy, PartialEq)]
enum Expected {
    ItsOrder,
    Exact,
    Refused,
}

fn assert_orders(
    case: &str,
    system: &dyn System,
    y: &[f64],
    t_end: f64,
    steps: impl Fn(Scheme) -> u32,
) {
    assert_expected(case, system, y, t_end, steps, |_| Expected::ItsOrder);
}

/// Runs the system of a config to `t = 2`, with every stepper but those that must refuse it.
fn assert_orders_of_config(case: &str, fields: &str, steps: u32, refusing: &[Scheme]) {
    let simulation = simulation(fields);
    let expected = |scheme| match refusing.contains(&scheme) {
        true => Expected::Refused,
        false => Expected::ItsOrder,
    };
    // On a weak nonlinearity, the error of `exprb32` shows order 4 until the steps are short.
    let steps = |scheme| {
        if scheme == Scheme::Exprb32 {
            8 * steps
        } else {
            steps
        }
    };
    assert_expected(
        case,
        simulation.system(),
        simulation.state(),
        2.0,
        steps,
        expected,
    );
}

fn simulation(fields: &str) -> Simulation {
    Simulation::new(
        &Config::parse(&format!("({fields}, t_end: 2)")).unwrap(),
        None,
    )
    .unwrap()
}

/// Halves the step from `t_end/steps`, and takes the last ratio of errors above round-off.
fn assert_expected(
    case: &str,
    system: &dyn System,
    y: &[f64],
    t_end: f64,
    steps: impl Fn(Scheme) -> u32,
    expected: impl Fn(Scheme) -> Expected,
) {
    let exact = runge_kutta(system, y, t_end, 20_000);
    let mut misses = Vec::new();
    for &scheme in Scheme::ALL.iter().filter(|scheme| **scheme != Scheme::Auto) {
        if expected(scheme) == Expected::Refused {
            let outcome = hamkrylov::Stepper::new(scheme).step(system, 0.0, 0.01, &mut y.to_vec());
            assert!(outcome.is_err(), "{case}: {scheme} runs, so test its order");
            continue;
        }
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
            // It chooses an order of up to 8, and starts with one of 4.
            Scheme::ExpAdams => 4.3,
            _ => 0.3,
        };
        let is_right = match expected(scheme) {
            Expected::Exact => errors.is_empty(),
            _ if scheme == Scheme::Modal && errors.is_empty() => true,
            _ => (-0.3..surplus).contains(&(order - f64::from(scheme.order()))),
        };
        if !is_right {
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

const RING: &str = r#"grid: [(points: 6, lower: 0, upper: "2*pi")]"#;
const WAVE: &str = r#"equation: "wave", q: "1.5*sin(x) + cos(2*x)/2", p: "0.5 + cos(x)""#;
const SCHRODINGER: &str = r#"equation: "schrodinger", u: "0.8 + exp(1i*x)/2""#;
/// `verlet` needs a separable energy, and `exp-avf` a Hamiltonian field.
const NOT_SEPARABLE: &[Scheme] = &[Scheme::Verlet];
const DAMPED: &[Scheme] = &[Scheme::Verlet, Scheme::ExpAvf];

#[test]
fn on_a_schrodinger_equation() {
    let fields = format!(r#"{SCHRODINGER}, {RING}, beta: -1, spatial_potential: "cos(x)""#);
    assert_orders_of_config("Schrödinger", &fields, 12, NOT_SEPARABLE);
}

#[test]
fn on_formulas_that_depend_on_the_time() {
    let terms = r#"potential: "(2 + sin(2*t + x))*q^4/12", source: "cos(3*t - x)""#;
    assert_orders_of_config("driven wave", &format!("{WAVE}, {RING}, {terms}"), 12, &[]);
    let terms = r#"potential: "(2 + sin(t))*rho^2/12", spatial_potential: "cos(x - 2*t)""#;
    let fields = format!("{SCHRODINGER}, {RING}, {terms}");
    assert_orders_of_config("driven Schrödinger", &fields, 12, NOT_SEPARABLE);
}

const DAMPED_SINE_GORDON: &str = r#"potential: Sine(2), damping: "0.5 + 0.3*cos(x)""#;

#[test]
fn on_a_damped_wave_with_three_point_derivatives() {
    let fields = format!("{WAVE}, {RING}, {DAMPED_SINE_GORDON}");
    assert_orders_of_config("damped three-point wave", &fields, 8, DAMPED);
}

#[test]
fn on_a_damped_wave_with_spectral_derivatives() {
    let fields = format!(r#"{WAVE}, {RING}, {DAMPED_SINE_GORDON}, derivatives: "spectral""#);
    assert_orders_of_config("damped spectral wave", &fields, 8, DAMPED);
}

#[test]
fn on_a_damped_schrodinger_equation() {
    let fields = format!(r#"{SCHRODINGER}, {RING}, beta: -1, damping: "0.3 + 0.2*cos(x + t)""#);
    assert_orders_of_config("damped Schrödinger", &fields, 12, DAMPED);
}

#[test]
fn on_two_components() {
    let wave = r#"equation: "wave", potential: "(q1*q2)^2/2", q: ["1.5*sin(x)", "1 + cos(x)/2"]"#;
    let fields = format!("{wave}, {RING}, components: 2");
    assert_orders_of_config("two waves", &fields, 12, &[]);
    let mixture = r#"potential: "rho1*rho2/2 - rho1^2/4", u: ["0.8 + exp(1i*x)/2", "cos(x)"]"#;
    let fields = format!(r#"equation: "schrodinger", {mixture}, {RING}, components: 2"#);
    assert_orders_of_config("two condensates", &fields, 12, NOT_SEPARABLE);
}

#[test]
fn under_rotation() {
    let fields = r#"
        equation: "schrodinger",
        grid: [(points: 4, lower: -2, upper: 2), (points: 3, lower: -2, upper: 2)],
        rotation: 0.4,
        beta: 1,
        u: "(1 + x + 1i*y)*exp(-(x^2 + y^2)/3)"
    "#;
    assert_orders_of_config("rotation", fields, 12, NOT_SEPARABLE);
}

#[test]
fn on_a_linear_system() {
    let simulation = simulation(
        r#"
        equation: "linear",
        matrix: [[0.5, 0, 2, 0.3], [1, 0, 0.3, 1], [-3, 1, -0.5, -1], [1, -4, 0, 0]],
        constant: [1, 0, -2, 0.5],
        q: [1.5, -0.4],
        p: [0.3, 0.8]
    "#,
    );
    let expected = |scheme| match scheme {
        Scheme::Verlet => Expected::Refused,
        Scheme::Gauss2 | Scheme::Gauss4 | Scheme::Gauss6 => Expected::ItsOrder,
        // These take the constant apart from the matrix.
        Scheme::Symplectic2 | Scheme::Symplectic4 | Scheme::Symplectic6 => Expected::ItsOrder,
        Scheme::Split2 | Scheme::Split4 | Scheme::Split6 | Scheme::Split8 => Expected::ItsOrder,
        _ => Expected::Exact,
    };
    assert_expected(
        "linear",
        simulation.system(),
        simulation.state(),
        2.0,
        |_| 10,
        expected,
    );
}

#[test]
fn on_a_damped_structure() {
    let structure = r#"
        equation: "mechanical",
        mass: [[2, 0.5], [0.5, 1]],
        stiffness: [[9, -3], [-3, 4]],
        force: [1, -2],
        amplitude: "sin(4*t + 1)",
        q: [1.5, -0.4],
        p: [0.3, 0.8]
    "#;
    let fields = format!("{structure}, rayleigh: [0.3, 0.05]");
    assert_orders_of_config("Rayleigh damping", &fields, 10, DAMPED);
    let fields = format!("{structure}, damping: [[1, 0], [0, 0]]");
    let refusing = [DAMPED, &[Scheme::Modal]].concat();
    assert_orders_of_config("one dashpot", &fields, 10, &refusing);
}

#[test]
fn on_a_driven_quantum_system() {
    let fields = r#"
        equation: "quantum",
        hamiltonian: [[1, 0.3, 0], [0.3, -1, 0], [0, 0, 2]],
        drives: [
            (matrix: [[0, 1, 0], [1, 0, 1], [0, 1, 0]], amplitude: "cos(3*t)"),
            (matrix: [[0, 0, "1i"], [0, 1, 0], ["-1i", 0, 0]], amplitude: "sin(2*t + 1)"),
        ],
        u: [0.8, 0.6, 0]
    "#;
    assert_orders_of_config("quantum", fields, 12, NOT_SEPARABLE);
}
