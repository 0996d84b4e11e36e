//! A constant linear system is one exponential, however high its walls are.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::{Krylov, Method, Options, Scheme, SparseOperator, Summary};

const PACKET: &str = r#"equation: "schrodinger", u: "exp(-(x - 4)^2 + 3i*x)""#;
const PULSE: &str = r#"equation: "wave", q: "exp(-(x - 4)^2)""#;
const WALLS: &str = r#"spatial_potential: "1e6*(abs(x) > 8)""#;

fn simulation(fields: &str) -> Simulation {
    let config = Config::parse(&format!("({fields}, check: true)")).unwrap();
    Simulation::new(&config, None).unwrap()
}

fn line(points: usize) -> String {
    format!("grid: [(points: {points}, lower: -10, upper: 10)]")
}

/// `exp(tA)y`, by scaling and squaring the matrix of the whole rate.
fn by_squaring(simulation: &Simulation, t: f64) -> Vec<f64> {
    let (system, y) = (simulation.system(), simulation.state());
    let mut entries = Vec::new();
    for j in 0..y.len() {
        let (mut unit, mut column) = (vec![0.0; y.len()], vec![0.0; y.len()]);
        unit[j] = 1.0;
        system.field(0.0, &unit, &mut column);
        entries.extend(column.into_iter().enumerate().map(|(i, a)| (i, j, a)));
    }
    entries.retain(|entry| entry.2 != 0.0);
    let matrix = SparseOperator::from_triplets(y.len(), entries).unwrap();
    let options = Options::default().with_method(Method::Dense).with_tol(1e-7);
    phiv(&mut Krylov::new(options), t, &matrix, y, 0).unwrap()
}

/// Checks the stepper that is chosen, the accuracy, and that the estimate is no great understatement.
#[track_caller]
fn check(fields: &str, t_end: f64, scheme: Scheme) -> Summary {
    let mut simulation = simulation(&format!("{fields}, t_end: {t_end}"));
    assert_eq!(simulation.scheme(), scheme, "{fields}");
    let exact = by_squaring(&simulation, t_end);
    let summary = simulation.run(&mut []).unwrap();
    let allowed = (10.0 * summary.error_estimate.unwrap()).clamp(1e-8, 1e-6);
    assert_close(simulation.state(), &exact, allowed, fields);
    summary
}

#[test]
fn a_packet_between_high_walls_takes_few_steps() {
    for more in [
        "",
        r#"derivatives: "spectral","#,
        r#"dispersion: "k^2/2 + k^4/100","#,
    ] {
        let fields = format!("{PACKET}, {more} {WALLS}, {}", line(200));
        let summary = check(&fields, 3.0, Scheme::ExpEuler);
        assert!(
            summary.position.steps <= 200 && summary.products == 0,
            "{summary:?}"
        );
    }
}

#[test]
fn other_equations_with_walls_take_little_work() {
    let plane = "grid: [(points: 16, lower: -10, upper: 10), (points: 14, lower: -3, upper: 3)]";
    for fields in [
        format!("{PULSE}, {WALLS}, {}", line(150)),
        format!(r#"{PULSE}, speed: "1 + (x > 0)", {}"#, line(150)),
        format!("{PACKET}, {WALLS}, {plane}"),
        // These two have no real modes, and take the Krylov method.
        format!("{PACKET}, {WALLS}, {plane}, rotation: 0.3"),
        format!(
            r#"{PACKET}, {WALLS}, {}, dispersion: "k^2/2 + k^3/50""#,
            line(100)
        ),
    ] {
        let summary = check(&fields, 3.0, Scheme::ExpEuler);
        assert!(
            summary.position.steps <= 200 && summary.products < 100_000,
            "{fields}: {summary:?}"
        );
    }
}

#[test]
fn an_absorber_beside_a_wall_leaves_the_wall_to_the_exponential() {
    let fields = format!(
        r#"{PACKET}, {WALLS}, {}, damping: "exp(-(x - 5)^2)""#,
        line(100)
    );
    let summary = check(&fields, 2.0, Scheme::ExpRk4);
    assert!(summary.position.steps < 5000, "{summary:?}");
    let fields = format!(
        r#"{PULSE}, {WALLS}, {}, damping: "0.1 + sin(x)^2""#,
        line(100)
    );
    let summary = check(&fields, 3.0, Scheme::Exprb43);
    assert!(summary.position.steps < 1000, "{summary:?}");
}

#[test]
fn a_wall_of_any_height_is_a_dirichlet_boundary() {
    // The walls begin at the points 0 and 100, between which this is the third mode.
    for height in [1e10, 1e13, 1e16] {
        let mut simulation = simulation(&format!(
            r#"equation: "schrodinger", grid: [(points: 128, lower: 0, upper: 128)], alpha: -1,
            u: "sin(3*pi*x/100)*(x < 99.5)", spatial_potential: "{height:e}*(abs(x - 50) > 49.5)",
            t_end: 500"#
        ));
        let phase = -500.0 * 4.0 * (0.015 * std::f64::consts::PI).sin().powi(2);
        let mode = &simulation.state()[..128];
        let exact =
            [phase.cos(), phase.sin()].map(|part| Vec::from_iter(mode.iter().map(|u| part * u)));
        simulation.run(&mut []).unwrap();
        assert_close(simulation.state(), &exact.concat(), 1e-8, height);
    }
}

#[test]
fn a_large_grid_takes_a_step_beyond_the_work_limit_of_one_exponential() {
    // Nothing depends on y, so each row is the packet on a line.
    let x = "(points: 64, lower: -10, upper: 10)";
    let row = by_squaring(
        &simulation(&format!("{PACKET}, {WALLS}, grid: [{x}], t_end: 2")),
        2.0,
    );
    let mut plane = simulation(&format!(
        r#"{PACKET}, {WALLS}, grid: [{x}, {x}], t_end: 2, step: 2, stepper: "exp-euler""#
    ));
    let summary = plane.run(&mut []).unwrap();
    let exact = [row[..64].repeat(64), row[64..].repeat(64)].concat();
    let estimate = summary.error_estimate.unwrap();
    assert!(estimate < 1e-6, "{estimate:e}");
    assert_close(plane.state(), &exact, 3.0 * estimate, "plane");
    assert!(summary.products < 100_000, "{summary:?}");
}

#[test]
fn a_matrix_is_one_exponential_even_if_the_state_decays_by_many_orders() {
    let fields = r#"equation: "linear", matrix: [[-10, 3], [-3, -10]], q: [1], p: [0], t_end: 5"#;
    let mut simulation = simulation(&format!(r#"{fields}, method: "arnoldi", stepper: "auto""#));
    assert_eq!(simulation.scheme(), Scheme::ExpEuler);
    let start = simulation.state().to_vec();
    let exact = [15.0_f64.cos(), -15.0_f64.sin()].map(|x| x * (-50.0_f64).exp());
    let stepper = hamkrylov::Stepper::new(Scheme::ExpEuler);
    let (one_step, _) = integrate(
        stepper,
        simulation.system(),
        &start,
        &hamkrylov::Run::new(5.0, 5.0),
    );
    assert_close(&one_step, &exact, 1e-8, "one step");
    simulation.run(&mut []).unwrap();
    assert_close(simulation.state(), &exact, 1e-6, "the run");
}

#[test]
fn a_loose_krylov_tolerance_shows_in_the_estimate() {
    let fields = format!(
        r#"{PACKET}, spatial_potential: "x^2/8", {}, stepper: "exp-euler", step: 0.1, t_end: 10"#,
        line(100)
    );
    for krylov in ["tol: 1e-5", "dim: 12"] {
        let mut simulation = simulation(&format!("{fields}, {krylov}"));
        let exact = by_squaring(&simulation, 10.0);
        let estimate = simulation.run(&mut []).unwrap().error_estimate.unwrap();
        let error = distance(simulation.state(), &exact);
        assert!(
            error > 1e-9 && error < 3.0 * estimate,
            "{krylov}: {error:e}, {estimate:e}"
        );
    }
}

#[test]
fn smooth_potentials_and_given_steps_keep_splitting() {
    for more in [
        r#"spatial_potential: "x^2/2""#.into(),
        r#"spatial_potential: "2*sech(x)^2", derivatives: "spectral""#.into(),
        r#"spatial_potential: "x^4""#.into(),
        format!("{WALLS}, step: 0.01"),
    ] {
        let fields = format!("{PACKET}, {more}, {}, t_end: 1", line(64));
        assert_eq!(simulation(&fields).scheme(), Scheme::Split4, "{more}");
    }
}
