//! The estimate of the grid's error, against exact solutions and finer grids.

use crate::vectors::distance;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Axis, Boundary, Equation, Grid, Problem, Schrodinger};
use hamkrylov::{Complex64, Run, Scheme, Stepper, System};

const SOLITON: &str = r#"equation: "schrodinger", grid: [(points: 256, lower: -20, upper: 20)],
    beta: -1, u: "sech(x)*exp(2i*x)""#;
const ALIASED: &str = r#"equation: "schrodinger", grid: [(points: 128, lower: -20, upper: 20)],
    derivatives: "spectral", u: "exp(-x^2/4 + 20i*x)", step: 0.01"#;

fn config(fields: &str) -> Config {
    Config::parse(&format!("({fields})")).unwrap()
}

fn finish(config: &Config) -> (Simulation, Option<f64>) {
    let mut simulation = Simulation::new(config, None).unwrap();
    let estimate = simulation.run(&mut []).unwrap().grid_error;
    (simulation, estimate)
}

#[test]
fn a_soliton_on_three_points_is_a_fifth_off() {
    let (run, estimate) = finish(&config(&format!("{SOLITON}, check: true, t_end: 4")));
    let soliton = |x: &f64| Complex64::cis(2.0 * x - 6.0) / (x - 8.0).cosh();
    let u = Vec::from_iter(run.axes()[0].iter().map(soliton));
    let exact = Vec::from_iter(u.iter().map(|u| u.re).chain(u.iter().map(|u| u.im)));
    let (error, estimate) = (distance(run.state(), &exact), estimate.unwrap());
    assert!((0.15..0.25).contains(&error), "{error}");
    assert!((0.3..3.0).contains(&(estimate / error)), "{estimate}");
}

/// The estimate over the distance to a run on a finer grid, which has all the points of this one.
fn estimate_over_error(fields: &str) -> f64 {
    let (coarse, estimate) = finish(&config(&format!("{fields}, check: true")));
    let is_medium = fields.contains("speed");
    let refinement = if is_medium { 7 } else { 3 };
    let (points, axes) = (coarse.axes()[0].len(), coarse.axes().len() as u32);
    let (fine_points, first) = if fields.contains("dirichlet") {
        (refinement * (points + 1) - 1, refinement - 1)
    } else if fields.contains("neumann") {
        (refinement * points, refinement / 2)
    } else {
        (refinement * points, 0)
    };
    let mut finer = config(fields);
    finer.set("points", &fine_points.to_string()).unwrap();
    if !is_medium {
        finer.set("derivatives", "\"spectral\"").unwrap();
    }
    let (fine, _) = finish(&finer);
    let on_fine_grid = |index: usize| {
        let along = |axis| first + refinement * (index / points.pow(axis) % points);
        let point: usize = (0..axes).map(|k| along(k) * fine_points.pow(k)).sum();
        fine.state()[index / points.pow(axes) * fine_points.pow(axes) + point]
    };
    let reference = Vec::from_iter((0..coarse.state().len()).map(on_fine_grid));
    let (estimate, error) = (estimate.unwrap(), distance(coarse.state(), &reference));
    print!("estimate {estimate:.1e}, error {error:.1e}, ");
    estimate / error
}

#[test]
fn the_estimate_is_near_the_distance_to_a_finer_grid() {
    let path = concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/grid-errors.txt"
    );
    let mut misses = Vec::new();
    for line in std::fs::read_to_string(path).unwrap().lines().skip(1) {
        let [name, factor, fields] = Vec::from_iter(line.split(" | "))[..] else {
            panic!("{line}");
        };
        let (factor, ratio): (f64, _) = (factor.parse().unwrap(), estimate_over_error(fields));
        println!("ratio {ratio:.2}: {name}");
        if !(factor.recip()..factor).contains(&ratio) {
            misses.push(format!("{name}: {ratio}"));
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}

#[test]
fn it_changes_no_bit_and_a_lattice_has_none() {
    let wave = r#"equation: "wave", grid: [(points: 64, lower: -9, upper: 9)], derivatives: 4,
        potential: Sine(1), source: "sin(t)*sech(x)", q: "sech(x)""#;
    for system in [SOLITON, wave] {
        let fields = format!("{system}, check: true, step: 0.01, t_end: 0.7");
        let (grid, estimate) = finish(&config(&fields));
        let (lattice, none) = finish(&config(&format!("{fields}, lattice: true")));
        assert!(estimate > Some(0.0) && none.is_none());
        assert_eq!(grid.state(), lattice.state());
    }
    for &problem in Problem::ALL {
        let preset = format!("problem: \"{problem}\", check: true, t_end: 0.05");
        assert_eq!(finish(&config(&preset)).1, None);
        assert!(finish(&config(&format!("{preset}, lattice: false"))).1 > Some(0.0));
    }
}

#[test]
fn a_resumed_run_has_the_same_estimate() {
    let folder = tempfile::tempdir().unwrap();
    let systems = [
        format!("{SOLITON}, step: 0.0078125"),
        format!("{SOLITON}, step: 0.0078125, stepper: \"split4\", conserve: false"),
        ALIASED.into(),
    ];
    for (index, system) in systems.iter().enumerate() {
        let until = |t_end| config(&format!("{system}, check: true, t_end: {t_end}"));
        let path = folder.path().join(format!("{index}.h5"));
        let [.., resumed] = [0.25, 0.75, 2.5].map(|t_end| {
            let mut sitting = Simulation::resume(&until(t_end), &path, None).unwrap();
            sitting.run(&mut []).unwrap().grid_error
        });
        assert!(resumed > Some(1e-2));
        assert_eq!(resumed, finish(&until(2.5)).1, "{system}");
    }
}

#[test]
fn a_resumed_run_may_become_a_lattice() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.h5");
    let resume = |fields: &str| {
        let mut sitting = Simulation::resume(&config(fields), &path, None).unwrap();
        sitting.run(&mut []).unwrap().grid_error
    };
    assert!(resume(&format!("{SOLITON}, check: true, step: 0.01, t_end: 0.1")).is_some());
    assert_eq!(resume("lattice: true, t_end: 0.2"), None);
    assert_eq!(resume("t_end: 0.3"), None);
}

#[test]
fn a_formula_counts_only_if_the_run_starts_from_it() {
    let aliased = config(&format!("{ALIASED}, check: true, t_end: 0.1"));
    assert!(finish(&aliased).1 > Some(0.1));
    let mut simulation = Simulation::new(&aliased, None).unwrap();
    simulation.state_mut().iter_mut().for_each(|y| *y *= 2.0);
    assert!(simulation.run(&mut []).unwrap().grid_error.unwrap() < 1e-10);
}

#[test]
fn systems_built_in_rust_have_an_estimate() {
    let estimate = |system: &dyn System, mut y: Vec<f64>| {
        let mut stepper = Stepper::new(Scheme::Auto).with_check();
        let summary = Run::new(-1.0, 0.05).integrate(&mut stepper, system, &mut y, &mut []);
        summary.unwrap().grid_error
    };
    let grid = Grid::new(&[Axis::new(
        64,
        0.0,
        std::f64::consts::TAU,
        Boundary::Periodic,
    )])
    .unwrap();
    let plane_wave =
        |k: f64| move |grid: &Grid| grid.sample_state(|[x, ..]| [(k * x).cos(), (k * x).sin()]);
    let free = |grid: Grid| Schrodinger::cubic(grid, -0.5, 0.0).unwrap();

    // In unit time the phase of a plane wave is off by the error of its frequency.
    let spacing = grid.axes()[0].spacing();
    let phase = 0.5 * (9.0 - (2.0 * (1.5 * spacing).sin() / spacing).powi(2));
    let found = estimate(&free(grid.clone()), plane_wave(3.0)(&grid)).unwrap();
    assert!((found / phase - 1.0).abs() < 1e-6, "{found}, {phase}");

    assert_eq!(estimate(&free(grid.clone()), vec![0.0; 128]), Some(0.0));
    let lattice = free(grid.clone().with_lattice(true));
    assert_eq!(estimate(&lattice, plane_wave(3.0)(&grid)), None);
    let pde = Equation::schrodinger(grid.clone(), -0.5).build().unwrap();
    let pde = pde.with_initial_formula(plane_wave(65.0));
    assert!(estimate(&pde, plane_wave(65.0)(&grid)) > Some(0.3));
}
