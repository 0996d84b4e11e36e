//! Splitting on every kind of grid and system, derivatives of every order, and `conserve`.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Axis, Boundary, Derivatives, Grid, Potential, Problem, Schrodinger, Wave};
use hamkrylov::{Operator, Run, Scheme, Split, Stepper, System, check_system};
use std::f64::consts::PI;

const SPLITS: [Scheme; 4] = [
    Scheme::Split2,
    Scheme::Split4,
    Scheme::Split6,
    Scheme::Split8,
];

fn systems(grid: &Grid) -> [Box<dyn System>; 3] {
    let w = grid.sample(|[x, y, z]| 1.0 + (x + y - z).sin());
    let string = Wave::new(grid.clone(), Potential::polynomial(&[0.0, 0.0, -0.3]))
        .with_source(&w)
        .unwrap();
    let wave = Wave::new(
        grid.clone(),
        Potential::polynomial(&[0.0, 0.1, 0.2, 0.0, 0.3]),
    )
    .with_speed(1.5)
    .unwrap();
    let schrodinger =
        Schrodinger::new(grid.clone(), -0.4, Potential::polynomial(&[0.0, 0.3, 0.2])).unwrap();
    [
        Box::new(string),
        Box::new(
            wave.with_source(&w)
                .unwrap()
                .with_spatial_potential(&w)
                .unwrap(),
        ),
        Box::new(schrodinger.with_spatial_potential(&w).unwrap()),
    ]
}

#[test]
fn any_grid_and_any_derivatives_against_runge_kutta() {
    let mut reused = Stepper::new(Scheme::Split8);
    for seed in 0..45 {
        let mut random = fastrand::Rng::with_seed(seed);
        let axis = |_| {
            let points = [1, 2, 5, 8, 9, 13][random.usize(..6)];
            Axis::new(
                points,
                0.0,
                0.3 * points as f64 + 0.5,
                Boundary::ALL[random.usize(..3)],
            )
        };
        let axes: Vec<Axis> = (0..=seed % 3).map(axis).collect();
        let grid = Grid::new(&axes)
            .unwrap()
            .with_derivatives(Derivatives::ALL[seed as usize % 5])
            .unwrap();
        for (kind, system) in systems(&grid).iter().enumerate() {
            let y: Vec<f64> = normal(system.dim(), seed).iter().map(|y| 0.4 * y).collect();
            let (exact, case) = (runge_kutta(&**system, &y, -0.1, 300), (seed, kind, &axes));
            assert!(
                check_system(&**system, 0.0, &y).unwrap().is_consistent(),
                "{case:?}"
            );
            let mut state = y.clone();
            Run::new(-0.1, 0.015)
                .integrate(&mut reused, &**system, &mut state, &mut [])
                .unwrap();
            assert_close(&state, &exact, 1e-7, case);
            let state = integrate(
                Stepper::new(Scheme::Exprb54),
                &**system,
                &y,
                &Run::new(-0.1, 0.005),
            )
            .0;
            assert_close(&state, &exact, 1e-5, case);
        }
    }
}

#[test]
fn derivatives_converge_at_their_order_on_every_boundary() {
    for (&boundary, (&derivatives, order)) in Boundary::ALL.iter().flat_map(|boundary| {
        Derivatives::ALL
            .iter()
            .zip([2, 4, 6, 8, 0])
            .map(move |pair| (boundary, pair))
    }) {
        let error = |cells: usize| {
            let axis = Axis::new(
                cells - usize::from(boundary == Boundary::Dirichlet),
                0.0,
                2.0,
                boundary,
            );
            let grid = Grid::new(&[axis, axis])
                .unwrap()
                .with_derivatives(derivatives)
                .unwrap();
            let mode = |x: f64| {
                if boundary == Boundary::Dirichlet {
                    x.sin()
                } else {
                    x.cos()
                }
            };
            let y = grid.sample_state(|[x, y, _]| [mode(PI * x) * mode(2.0 * PI * y), 0.0]);
            let (half, mut field) = (y.len() / 2, y.clone());
            Wave::new(grid, Potential::polynomial(&[])).field(0.0, &y, &mut field);
            distance(
                &field[half..],
                &Vec::from_iter(y[..half].iter().map(|q| -5.0 * PI * PI * q)),
            )
        };
        match order {
            0 => assert!(error(9) < 1e-14, "{boundary}"),
            _ => assert!(
                ((error(24) / error(48)).log2() - f64::from(order)).abs() < 0.1,
                "{boundary}, {derivatives}"
            ),
        }
    }
}

#[test]
fn a_linear_wave_is_exact_at_any_step() {
    let (system, y) = Problem::LinearWave.build().unwrap();
    let exact = integrate(
        stepper(
            Scheme::ExpEuler,
            hamkrylov::Options::default().with_tol(1e-12),
        ),
        &*system,
        &y,
        &Run::new(3.0, 0.05),
    )
    .0;
    for step in [3.0, 0.0007] {
        assert_close(
            &integrate(
                Stepper::new(Scheme::Split2),
                &*system,
                &y,
                &Run::new(3.0, step),
            )
            .0,
            &exact,
            1e-9,
            step,
        );
    }
}

/// A system that shows its linear part, but not the flows of its parts.
struct Veiled(Box<dyn System + Send + Sync>);

impl System for Veiled {
    fn dim(&self) -> usize {
        self.0.dim()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        self.0.energy(t, y)
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.gradient(t, y, out);
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }
}

impl Split for Veiled {
    fn linear_part(&self) -> &dyn Operator {
        self.0.split().unwrap().linear_part()
    }

    fn remainder(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.0.split().unwrap().remainder(t, y, out);
        out.iter_mut()
            .for_each(|out| *out *= 1.0 + 0.5 * (3.0 * t).sin());
    }
}

#[test]
fn a_callers_own_split_keeps_the_order_even_if_its_remainder_is_no_kick() {
    let grid = Grid::new(&[Axis::new(6, 0.0, 6.0, Boundary::Periodic)]).unwrap();
    let system = Veiled(Box::new(
        Schrodinger::cubic(grid.clone(), -0.5, 1.0).unwrap(),
    ));
    let y = grid.sample_state(|[x, _, _]| [x.sin(), 0.6]);
    let run = |scheme, steps: u32| {
        integrate(
            stepper(scheme, hamkrylov::Options::default().with_tol(1e-14)),
            &system,
            &y,
            &Run::new(2.0, 2.0 / f64::from(steps)),
        )
        .0
    };
    let exact = integrate(
        stepper(
            Scheme::Symplectic6,
            hamkrylov::Options::default().with_tol(1e-14),
        ),
        &system,
        &y,
        &Run::new(2.0, 0.005),
    )
    .0;
    for scheme in SPLITS {
        let order = (distance(&run(scheme, 8), &exact) / distance(&run(scheme, 16), &exact)).log2();
        assert!(
            (order - f64::from(scheme.order())).abs() < 0.4,
            "{scheme}: {order}"
        );
    }
}

#[test]
fn transforms_keep_the_order_on_a_coarse_grid() {
    let axis = Axis::new(12, 0.0, 9.0, Boundary::Neumann);
    let grid = Grid::new(&[axis])
        .unwrap()
        .with_derivatives(Derivatives::Fourth)
        .unwrap();
    let y = grid.sample_state(|[x, _, _]| [x.cos(), 0.5]);
    for (system, scheme) in systems(&grid)[1..]
        .iter()
        .flat_map(|system| SPLITS.map(|scheme| (system, scheme)))
    {
        let exact = runge_kutta(&**system, &y, 2.0, 20_000);
        let error = |step: f64| {
            distance(
                &integrate(Stepper::new(scheme), &**system, &y, &Run::new(2.0, step)).0,
                &exact,
            )
        };
        let order = (error(0.2) / error(0.1)).log2();
        assert!(order > f64::from(scheme.order()) - 0.4, "{scheme}: {order}");
    }
}

#[test]
fn conserving_keeps_energy_and_mass_under_every_stepper_and_costs_no_accuracy() {
    for problem in [
        Problem::KleinGordon1,
        Problem::Schrodinger1,
        Problem::Schrodinger2,
    ] {
        let mut axis = problem.axis();
        axis.points = 64;
        let (system, y) = problem.build_on(Grid::new(&[axis]).unwrap()).unwrap();
        let (exact, run) = (runge_kutta(&*system, &y, 0.2, 2000), Run::new(0.2, 0.002));
        for &scheme in Scheme::ALL
            .iter()
            .filter(|scheme| **scheme != Scheme::Verlet || system.is_separable())
        {
            let plain = distance(
                &integrate(Stepper::new(scheme), &*system, &y, &run).0,
                &exact,
            );
            let (state, drift) =
                integrate(Stepper::new(scheme).with_conservation(), &*system, &y, &run);
            assert!(drift < 1e-12, "{problem}, {scheme}: {drift:e}");
            assert!(
                system.invariant_names().is_empty()
                    || (norm(&state) / norm(&y) - 1.0).abs() < 1e-13,
                "{problem}, {scheme}"
            );
            assert_close(&state, &exact, 20.0 * plain + 1e-11, (problem, scheme));
        }
    }
}

#[test]
fn the_correction_shows_a_bad_step_and_a_changed_state_is_a_new_start() {
    let (system, mut y) = Problem::KleinGordon2.build().unwrap();
    let mut stepper = Stepper::new(Scheme::Split2).with_conservation();
    for scale in [1.0, 0.5] {
        y.iter_mut().for_each(|y| *y *= scale);
        let energy = system.energy(0.0, &y);
        let corrections =
            [1e-5, 0.02].map(|h| stepper.step(&*system, 0.0, h, &mut y).unwrap().correction);
        assert!(
            corrections[0] < 1e-9 && corrections[1] > 1e-4,
            "{corrections:?}"
        );
        assert!((system.energy(0.0, &y) / energy - 1.0).abs() < 1e-14);
    }
    let (driven, mut y) = (Pendulums { drive: 1.0 }, SWUNG);
    assert_eq!(
        stepper.step(&driven, 0.0, 0.1, &mut y).unwrap().correction,
        0.0
    );
}

#[test]
fn a_conserving_run_resumes_to_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let config = |t_end: f64| {
        let fields = "problem: \"schrodinger-2\", derivatives: \"spectral\", stepper: \"split4\", conserve: true, step: 0.01";
        Config::parse(&format!("({fields}, t_end: {t_end})")).unwrap()
    };
    let mut whole = Simulation::new(&config(0.2), None).unwrap();
    assert!(whole.run(&mut []).unwrap().max_correction > 0.0);
    let states = [0.1, 0.2].map(|t_end| {
        let mut part =
            Simulation::resume(&config(t_end), folder.path().join("run.h5"), None).unwrap();
        part.run(&mut []).unwrap();
        part.state().to_vec()
    });
    assert_eq!(states[1], whole.state());
}
