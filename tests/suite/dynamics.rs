//! Steppers on systems that change between steps, that have many invariants, or a state of any length.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Axis, Boundary, Grid, Linear, Potential, Wave};
use hamkrylov::{
    FnOperator, Operator, Options, Run, Scheme, SparseOperator, Split, Stepper, Structure, System,
};
use hamkrylov_core::internal::Dynamics;

/// An oscillator whose stiffness is a function of the time.
struct Spring<K>(K);

impl<K: Fn(f64) -> f64> System for Spring<K> {
    fn dim(&self) -> usize {
        2
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        0.5 * (self.0(t) * y[0] * y[0] + y[1] * y[1])
    }

    fn gradient(&self, t: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[self.0(t) * y[0], y[1]]);
    }
}

#[test]
fn auto_chooses_anew_for_a_system_that_has_grown_stiff() {
    let ten_steps = |stepper: &mut Stepper, system: &dyn System, y: &mut [f64; 2]| {
        let expected = y[0] * 100.0_f64.cos() + y[1] * 100.0_f64.sin() / 1e3;
        for step in 1..=10 {
            stepper
                .step(system, 0.01 * f64::from(step), 0.01, y)
                .unwrap();
        }
        assert!((y[0] - expected).abs() < 1e-6, "{} for {expected}", y[0]);
    };
    // The second state has q = 0 after the first step, where neither force nor energy shows the change.
    for start in [[1.0, 0.0], [-0.01_f64.sin(), 0.01_f64.cos()]] {
        let (mut stepper, mut y) = (Stepper::new(Scheme::Auto), start);
        stepper.step(&Spring(|_| 1.0), 0.0, 0.01, &mut y).unwrap();
        assert_eq!(stepper.scheme(), Scheme::Split6);
        ten_steps(&mut stepper, &Spring(|_| 1e6), &mut y);
    }
    let (mut stepper, mut y) = (Stepper::new(Scheme::Auto), [1.0, 0.0]);
    let switched = Spring(|t| if t < 0.005 { 1.0 } else { 1e6 });
    stepper.step(&switched, -0.01, 0.01, &mut y).unwrap();
    ten_steps(&mut stepper, &switched, &mut y);
}

/// `y' = Ly` with the entries of `L`, and no identity.
struct Matrix(Linear);

impl System for Matrix {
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
        self.0.split()
    }
}

#[test]
fn on_another_system_every_stepper_steps_like_a_fresh_one() {
    let linear = |k: f64| Linear::new(dense([[0.0, 1.0], [-k, 0.0]])).unwrap();
    let grid = Grid::new(&[Axis::new(1, 0.0, 1.0, Boundary::Periodic)]).unwrap();
    let wave = |k: f64| {
        Wave::new(
            grid.clone(),
            Potential::polynomial(&[0.0, 0.0, k, 0.0, 1.0]),
        )
    };
    let kinds: [&dyn Fn(f64) -> Box<dyn System>; 4] = [
        &|k| Box::new(Spring(move |_| k / 100.0)),
        &|k| Box::new(Matrix(linear(k))),
        &|k| Box::new(linear(k)),
        &|k| Box::new(wave(k)),
    ];
    for (&scheme, kind) in Scheme::ALL
        .iter()
        .flat_map(|scheme| (0..4).map(move |kind| (scheme, kind)))
    {
        let (first, second) = (kinds[kind](400.0), kinds[kind](900.0));
        if scheme == Scheme::Verlet && !first.is_separable() {
            continue;
        }
        let (mut reused, mut y) = (Stepper::new(scheme), [1.0, 0.5]);
        for step in 0..2 {
            reused
                .step(&*first, 0.06 * f64::from(step), 0.06, &mut y)
                .unwrap();
        }
        let [reused, fresh] = [reused, Stepper::new(scheme)].map(|mut stepper| {
            let mut y = y;
            for step in 2..5 {
                stepper
                    .step(&*second, 0.06 * f64::from(step), 0.06, &mut y)
                    .unwrap();
            }
            y
        });
        assert_eq!(reused, fresh, "{scheme} on the kind {kind}");
    }
}

#[test]
fn eight_components_keep_their_masses_and_resume_to_the_same_bits() {
    let starts = Vec::from_iter((1..=8).map(|k| format!(r#""sech(x - {k}/4)*exp({k}i*x/8)""#)));
    let config = |t_end: f64| {
        let grid = "grid: [(points: 64, lower: -10, upper: 10)]";
        let system = format!(r#"equation: "schrodinger", {grid}, components: 8, beta: -0.5"#);
        Config::parse(&format!(
            "({system}, u: [{}], step: 0.05, t_end: {t_end})",
            starts.join(",")
        ))
        .unwrap()
    };
    let masses = |simulation: &Simulation| {
        let mut masses = [f64::NAN; 8];
        simulation
            .system()
            .invariants(0.0, simulation.state(), &mut masses);
        masses
    };
    let mut whole = Simulation::new(&config(2.0), None).unwrap();
    let before = masses(&whole);
    let summary = whole.run(&mut []).unwrap();
    assert!(summary.max_correction > 0.0 && summary.position.max_drift < 1e-14);
    assert_close(&masses(&whole), &before, 1e-14, "masses");
    let folder = tempfile::tempdir().unwrap();
    let states = [1.0, 2.0].map(|t_end| {
        let mut part =
            Simulation::resume(&config(t_end), folder.path().join("run.h5"), None).unwrap();
        part.run(&mut []).unwrap();
        part.state().to_vec()
    });
    assert_eq!(states[1], whole.state());
}

/// Uncoupled pendulums, each with its own energy as an invariant.
struct Row(Vec<&'static str>);

impl System for Row {
    fn dim(&self) -> usize {
        2 * self.0.len()
    }

    fn energy(&self, t: f64, y: &[f64]) -> f64 {
        let mut each = vec![0.0; self.0.len()];
        self.invariants(t, y, &mut each);
        each.iter().sum()
    }

    fn gradient(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(y);
        out[..self.0.len()].iter_mut().for_each(|q| *q = q.sin());
    }

    fn invariant_names(&self) -> &[&str] {
        &self.0
    }

    fn invariants(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        for (k, energy) in out.iter_mut().enumerate() {
            *energy = 1.0 - y[k].cos() + 0.5 * y[self.0.len() + k].powi(2);
        }
    }

    fn invariant_gradient(&self, index: usize, _t: f64, y: &[f64], out: &mut [f64]) -> bool {
        out.fill(0.0);
        (out[index], out[self.0.len() + index]) = (y[index].sin(), y[self.0.len() + index]);
        true
    }
}

#[test]
fn any_number_of_invariants_is_kept() {
    let (row, y) = (Row(vec!["energy"; 30]), normal(60, 1));
    let stepper = Stepper::new(Scheme::Split2).with_conservation();
    let end = integrate(stepper, &row, &y, &Run::new(5.0, 0.1)).0;
    let [before, after] = [&y, &end].map(|y| {
        let mut energies = [f64::NAN; 30];
        row.invariants(0.0, y, &mut energies);
        energies
    });
    assert_close(&after, &before, 1e-14, "energies");
}

/// Euler's equations of a free rigid body on a turntable: three unknowns, and no energy of `[q; p]`.
struct RigidBody(SparseOperator);

impl System for RigidBody {
    fn dim(&self) -> usize {
        3
    }

    fn energy(&self, _t: f64, _y: &[f64]) -> f64 {
        unreachable!("it declares none")
    }

    fn gradient(&self, _t: f64, _y: &[f64], _out: &mut [f64]) {
        unreachable!("it declares none")
    }

    fn field(&self, t: f64, y: &[f64], out: &mut [f64]) {
        self.remainder(t, y, out);
        (out[0], out[1]) = (out[0] + 2.0 * y[1], out[1] - 2.0 * y[0]);
    }

    fn with_jacobian(
        &self,
        _: f64,
        y: &[f64],
        _: &mut Vec<f64>,
        visit: &mut dyn FnMut(&dyn Operator),
    ) {
        let product = |x: &[f64], out: &mut [f64]| {
            out[0] = x[1] * y[2] + y[1] * x[2] + 2.0 * x[1];
            out[1] = -1.5 * (x[0] * y[2] + y[0] * x[2]) - 2.0 * x[0];
            out[2] = 0.5 * (x[0] * y[1] + y[0] * x[1]);
        };
        visit(&FnOperator::new(3, product).with_structure(Structure::General(1.0)));
    }

    fn split(&self) -> Option<&dyn Split> {
        Some(self)
    }

    fn invariant_names(&self) -> &[&str] {
        &["momentum"]
    }

    fn invariants(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        out[0] = y.iter().map(|y| y * y).sum();
    }

    fn invariant_gradient(&self, _index: usize, _t: f64, y: &[f64], out: &mut [f64]) -> bool {
        out.iter_mut().zip(y).for_each(|(out, y)| *out = 2.0 * y);
        true
    }

    fn declare<'a>(&'a self, dynamics: &mut Dynamics<'a>) {
        (dynamics.facts.is_canonical, dynamics.facts.has_mixed_units) = (false, false);
        dynamics.energy = None;
    }
}

impl Split for RigidBody {
    fn linear_part(&self) -> &dyn Operator {
        &self.0
    }

    fn remainder(&self, _t: f64, y: &[f64], out: &mut [f64]) {
        out.copy_from_slice(&[y[1] * y[2], -1.5 * y[0] * y[2], 0.5 * y[0] * y[1]]);
    }
}

#[test]
fn a_state_of_odd_length_without_an_energy_is_stepped_checked_and_projected() {
    let body = RigidBody(dense([[0.0, 2.0, 0.0], [-2.0, 0.0, 0.0], [0.0; 3]]));
    let start = [0.8, -0.3, 0.6];
    let exact = runge_kutta(&body, &start, 2.0, 4000);
    for &scheme in Scheme::ALL {
        let mut stepper = stepper(scheme, Options::default().with_tol(1e-12))
            .with_conservation()
            .with_check();
        let mut y = start;
        let outcome = Run::new(2.0, 0.02).integrate(&mut stepper, &body, &mut y, &mut []);
        if matches!(scheme, Scheme::Verlet | Scheme::ExpAvf) {
            assert!(outcome.unwrap_err().is_bad_input());
            continue;
        }
        let (summary, bound) = (
            outcome.unwrap(),
            10.0 * 0.02_f64.powi(scheme.order() as i32) + 1e-11,
        );
        assert_close(&y, &exact, bound, scheme);
        let estimate = summary.error_estimate.unwrap();
        assert!(
            estimate <= 10.0 * bound && distance(&y, &exact) <= 10.0 * estimate + 1e-11,
            "{scheme}"
        );
        assert!(
            (norm(&y) / norm(&start) - 1.0).abs() < 1e-14 && summary.drift.is_nan(),
            "{scheme}"
        );
    }
}
