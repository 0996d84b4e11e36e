//! The configs of the gallery, each against something that is known of it.

use crate::configured::{finished, observables};
use crate::support::*;
use hamkrylov::config::{Config, Simulation, front_end};
use hamkrylov::{Complex64, Event, System};
use std::f64::consts::PI;
use std::ops::ControlFlow;

struct Job {
    simulation: Simulation,
    initial: Vec<f64>,
    /// Each step's time, and then its observables.
    rows: Vec<Vec<f64>>,
    defect: f64,
}

fn job(name: &str, assignments: &[&str]) -> Job {
    let mut config =
        Config::load(format!("{}/data/{name}.ron", env!("CARGO_MANIFEST_DIR"))).unwrap();
    assignments
        .iter()
        .for_each(|assignment| front_end::assign(&mut config, assignment).unwrap());
    let (mut simulation, mut rows) = (Simulation::new(&config, None).unwrap(), Vec::new());
    let initial = simulation.state().to_vec();
    let mut log = |event: &Event<'_>| {
        rows.push([&[event.time], event.observables].concat());
        ControlFlow::Continue(())
    };
    let position = simulation.run(&mut [&mut log]).unwrap().position;
    let defect = position
        .balance
        .map_or(position.max_drift, |balance| balance.max_defect());
    Job {
        simulation,
        initial,
        rows,
        defect,
    }
}

impl Job {
    /// Against a function of `x` for each component.
    #[track_caller]
    fn assert_ends_as(&self, exact: &[&dyn Fn(f64) -> Complex64], tol: f64) {
        let u = Vec::from_iter(
            exact
                .iter()
                .flat_map(|exact| self.simulation.axes()[0].iter().map(|x| exact(*x))),
        );
        let parts = Vec::from_iter(u.iter().map(|u| u.re).chain(u.iter().map(|u| u.im)));
        assert_close(self.simulation.state(), &parts, tol, "the last state");
    }

    /// Of the first state, in the convention of the literature on condensates.
    fn energy(&self) -> f64 {
        2.0 * self.simulation.system().energy(0.0, &self.initial)
    }
}

#[test]
fn kinks_bounce_twice_and_escape_from_the_critical_velocity_on() {
    for (v, t_end, expected) in [(0.2, 120, 2), (0.2596, 280, 2), (0.26, 280, 1)] {
        let job = job(
            "phi4-collision",
            &[&format!("v={v}"), &format!("t_end={t_end}")],
        );
        // In a collision the centre dips far below the vacuum.
        let bounces = job
            .rows
            .windows(2)
            .filter(|pair| pair[0][1] >= -1.3 && pair[1][1] < -1.3)
            .count();
        assert!(
            bounces == expected || v == 0.2596 && bounces > 2,
            "{v}: {bounces}"
        );
        assert!(
            job.defect < 1e-12
                && (v == 0.2596 || (job.rows[job.rows.len() - 1][1] - 1.0).abs() < 0.1)
        );
    }
}

/// `q'' = Δq + force`, by differences of order 8 on a field that is continued beyond its ends.
struct ByHand {
    points: usize,
    spacing: f64,
    /// The values on Dirichlet walls; without them, Neumann's.
    walls: Option<[f64; 2]>,
    force: fn(&[f64]) -> Vec<f64>,
    components: usize,
}

impl System for ByHand {
    fn dim(&self) -> usize {
        2 * self.components * self.points
    }

    fn energy(&self, _: f64, _: &[f64]) -> f64 {
        unreachable!("only its field is used")
    }

    fn gradient(&self, _: f64, y: &[f64], out: &mut [f64]) {
        let (n, half) = (self.points as isize, y.len() / 2);
        out[half..].copy_from_slice(&y[half..]);
        for i in 0..self.points {
            let force = (self.force)(&Vec::from_iter(
                y[..half].iter().skip(i).step_by(self.points).copied(),
            ));
            for (k, q) in y[..half].chunks(self.points).enumerate() {
                let at = |j: isize| match self.walls {
                    _ if (0..n).contains(&j) => q[j as usize],
                    None => q[if j < 0 { -1 - j } else { 2 * n - 1 - j } as usize],
                    Some(values) if j == -1 || j == n => values[usize::from(j == n)],
                    Some(values) => {
                        2.0 * values[usize::from(j > 0)]
                            - q[if j < 0 { -2 - j } else { 2 * n - j } as usize]
                    }
                };
                let weights = [
                    (1, 8.0 / 5.0),
                    (2, -0.2),
                    (3, 8.0 / 315.0),
                    (4, -1.0 / 560.0),
                ];
                let bend: f64 = weights
                    .iter()
                    .map(|(d, w)| w * (at(i as isize + d) + at(i as isize - d) - 2.0 * q[i]))
                    .sum();
                out[k * self.points + i] = -bend / self.spacing.powi(2) - force[k];
            }
        }
    }
}

#[test]
fn formulas_agree_with_a_solver_by_hand() {
    let double = ByHand {
        points: 511,
        spacing: 80.0 / 512.0,
        walls: Some([0.0, 4.0 * PI]),
        components: 1,
        force: |q| vec![-0.1 * (0.5 * q[0]).sin() - q[0].sin()],
    };
    let force = |q: &[f64]| {
        vec![
            q[0] * (2.0 - 2.0 * q[0] * q[0] - q[1] * q[1]),
            -q[1] * (0.1 + q[0] * q[0]),
        ]
    };
    let coupled = ByHand {
        points: 512,
        spacing: 60.0 / 512.0,
        walls: None,
        components: 2,
        force,
    };
    for (name, system) in [("double-sine-gordon", double), ("coupled-fields", coupled)] {
        let job = job(name, &["t_end=12"]);
        assert_close(
            job.simulation.state(),
            &runge_kutta(&system, &job.initial, 12.0, 1500),
            1e-7,
            name,
        );
    }
}

#[test]
fn a_ground_state_has_the_known_energy_and_swings_at_the_traps_frequency() {
    // Bao and Du, SIAM J. Sci. Comput. 25 (2004).
    assert!((job("condensate-quench", &["d=0", "t_end=0"]).energy() - 3.9810).abs() < 1e-4);
    let thomas_fermi = 0.3 * (1.5 * 1000.0_f64).powf(2.0 / 3.0);
    assert!(
        (job("condensate-quench", &["d=0", "beta=1000", "t_end=0"]).energy() / thomas_fermi - 1.0)
            .abs()
            < 1e-3
    );
    let swinging = job("condensate-quench", &[]);
    assert!(
        swinging
            .rows
            .iter()
            .all(|row| (row[1] - row[0].cos()).abs() < 1e-8)
    );
}

#[test]
fn stirring_keeps_the_mass_and_the_balance() {
    let job = job("condensate-stirred", &["t_end=1"]);
    let (system, y) = (job.simulation.system(), job.simulation.state());
    assert!((norm(y) / norm(&job.initial) - 1.0).abs() < 1e-13);
    assert!(
        job.defect < 1e-8 && 2.0 * system.energy(1.0, y) > 1.01 * job.energy(),
        "{}",
        job.defect
    );
}

#[test]
fn in_a_turning_trap_the_centre_of_mass_draws_a_rosette() {
    let job = job("condensate-rotating", &["t_end=3"]);
    for row in &job.rows {
        // At rest in the turning frame, it starts with the velocity of that frame.
        let (t, turn) = (row[0], 0.7);
        let centre = Complex64::new(t.cos(), turn * t.sin()) * Complex64::cis(-turn * t);
        assert!(
            (Complex64::new(row[1], row[2]) - centre).norm() < 1e-5,
            "{row:?}"
        );
    }
}

#[test]
fn a_manakov_soliton() {
    let (job, t) = (job("manakov", &[]), 20.0);
    let soliton = |x: f64| Complex64::cis(x) / (x + 10.0 - t).cosh();
    job.assert_ends_as(
        &[&|x| 0.6_f64.cos() * soliton(x), &|x| {
            Complex64::new(0.0, 0.6_f64.sin()) * soliton(x)
        }],
        1e-7,
    );
    let mut masses = [f64::NAN; 2];
    job.simulation
        .system()
        .invariants(t, job.simulation.state(), &mut masses);
    assert_close(
        &masses,
        &[2.0 * 0.6_f64.cos().powi(2), 2.0 * 0.6_f64.sin().powi(2)],
        1e-13,
        "masses",
    );
}

#[test]
fn tunnelling_has_the_exact_transmission() {
    let job = job("tunnelling", &[]);
    let through =
        |k: f64| (1.0 + ((0.5 * PI * 15.0_f64.sqrt()).cosh() / (PI * k).sinh()).powi(2)).recip();
    let weight = |k: f64| (-50.0 * (k - 2.0).powi(2)).exp() * (50.0 / PI).sqrt();
    let exact: f64 = (100..300)
        .map(|i| 0.01 * f64::from(i))
        .map(|k| 0.01 * weight(k) * through(k))
        .sum();
    let [_, mass, right] = job.rows[900][..] else {
        panic!()
    };
    assert!(
        (right - exact).abs() < 1e-6 && (mass - 1.0).abs() < 1e-6,
        "{right}, {exact}"
    );
    assert!(
        job.rows[job.rows.len() - 1][1] < 0.7 && job.defect < 1e-7,
        "{}",
        job.defect
    );
}

#[test]
fn a_layer_reflects_a_third() {
    let job = job("layered-medium", &[]);
    // The echo travels 1.2 further.
    let (direct, echo) = (&job.rows[400..1200], &job.rows[1600..2400]);
    let overlap =
        |a: &[Vec<f64>], b: &[Vec<f64>]| a.iter().zip(b).map(|(a, b)| a[1] * b[1]).sum::<f64>();
    let reflection = overlap(direct, echo) / overlap(direct, direct);
    assert!(
        (reflection + 1.0 / 3.0).abs() < 2e-3 && job.defect < 1e-8,
        "{reflection}, {}",
        job.defect
    );
}

#[test]
fn dispersion_sets_the_frequencies() {
    let (beam, phase) = (
        job("nonlinear-beam", &["first=0", "third=1e-5"]),
        9.0 * 10.0_f64,
    );
    beam.assert_ends_as(
        &[&|x| 1e-5 * (3.0 * x).sin() * Complex64::new(phase.cos(), -9.0 * phase.sin())],
        1e-9,
    );
    let frequency = 0.5_f64.powf(1.5) - 0.25;
    job("fractional", &["ripple=0"]).assert_ends_as(
        &[&|x| 0.5 * Complex64::cis(0.5 * x - 30.0 * frequency)],
        1e-9,
    );
}

#[test]
fn peregrines_breather() {
    let exact =
        |x: f64| (1.0 - Complex64::new(4.0, 16.0) / (17.0 + 4.0 * x * x)) * Complex64::cis(2.0);
    job("peregrine", &[]).assert_ends_as(&[&exact], 1e-6);
}

/// An axis from a plane of symmetry. Three of them span an eighth of the space.
fn half_axis(points: usize, upper: f64) -> String {
    format!(r#"(points: {points}, lower: 0, upper: {upper}, boundary: "neumann")"#)
}

#[test]
fn the_spherical_oscillon_is_that_of_a_cartesian_grid_and_lasts() {
    let axis = half_axis(48, 14.0);
    let (cube, _) = finished(&format!(
        r#"equation: "wave", grid: [{axis}, {axis}, {axis}], derivatives: "spectral",
           potential: "q^2 - q^3 + q^4/4", q: "2*exp(-(x^2 + y^2 + z^2)/2.7^2)",
           observe: {{"square": "8*q^2"}}, probes: {{"at": [2, 2, 1]}}, step: 0.125, check: false, t_end: 5"#
    ));
    let logs = [r#"observe={"square": "q^2"}"#, r#"probes={"at": [3]}"#];
    let ball = job(
        "spherical-oscillon",
        &["t_end=5", "frames=0", logs[0], logs[1]],
    )
    .simulation;
    let energy = |run: &Simulation| run.system().energy(5.0, run.state());
    for (radial, cartesian) in observables(&ball, 5.0).iter().zip(observables(&cube, 5.0)) {
        assert_close(&[*radial], &[cartesian], 2e-7, "a column");
    }
    assert_close(&[energy(&ball)], &[8.0 * energy(&cube)], 1e-8, "the energy");

    let whole = job("spherical-oscillon", &["frames=0"]);
    let mut late = whole.rows.iter().filter(|row| row[0] > 140.0);
    assert!(
        late.any(|row| row[1] > 1.0) && whole.defect < 1e-5,
        "{}",
        whole.defect
    );
}

#[test]
fn the_cylindrical_trap_is_that_of_a_cartesian_grid() {
    let (across, along) = (half_axis(22, 7.0), half_axis(36, 12.0));
    let (cube, _) = finished(&format!(
        r#"equation: "schrodinger", grid: [{across}, {across}, {along}], derivatives: "spectral", beta: 50,
           spatial_potential: "(x^2 + y^2 + 0.49*z^2)/2",
           ground_state: (mass: 0.125, spatial_potential: "(x^2 + y^2 + 0.25*z^2)/2"),
           observe: {{"radial": "8*(x^2 + y^2)*rho", "axial": "8*z^2*rho"}}, step: 0.02, check: false, t_end: 2"#
    ));
    let trap = job("cylindrical-trap", &["t_end=2"]).simulation;
    let [radial, cartesian] =
        [&trap, &cube].map(|run| &run.ground_state().unwrap().chemical_potentials);
    assert_close(radial, cartesian, 1e-11, "the chemical potential");
    assert_close(
        &observables(&trap, 2.0),
        &observables(&cube, 2.0),
        1e-8,
        "the widths",
    );
}
