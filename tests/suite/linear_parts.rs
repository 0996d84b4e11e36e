//! The linear part of an equation is solved exactly, however it is written, and by the fastest route.

use crate::support::*;
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::{Mechanical, Problem};
use hamkrylov::{Method, Options, Run, Scheme, SparseOperator, Stepper, Summary, System};
use std::f64::consts::PI;

const POINTS: usize = 128;
const GRID: &str = "grid: [(points: 128, lower: -10, upper: 10)]";

fn run(fields: &str) -> (Vec<f64>, Summary) {
    let config = Config::parse(&format!("({fields})")).unwrap();
    let mut simulation = Simulation::new(&config, None).unwrap();
    let summary = simulation.run(&mut []).unwrap();
    (simulation.state().to_vec(), summary)
}

fn wave(fields: &str) -> Vec<f64> {
    run(&format!(
        r#"equation: "wave", {GRID}, step: 0.1, t_end: 10, tol: 1e-12, {fields}"#
    ))
    .0
}

/// `[q, p]` at t = 10 of `q'' = Δq - mass·q` from a bell at rest, by a plain sum over the modes.
fn klein_gordon(mass: f64) -> [Vec<f64>; 2] {
    let spacing = 20.0 / POINTS as f64;
    let [mut q, mut p] = [(); 2].map(|()| vec![0.0; POINTS]);
    for mode in 0..POINTS {
        let angle = 2.0 * PI * mode as f64 / POINTS as f64;
        let omega = (mass + (2.0 * (0.5 * angle).sin() / spacing).powi(2)).sqrt();
        for i in 0..POINTS {
            let share = |j: usize| {
                let x = -10.0 + spacing * j as f64;
                (-x * x).exp() * (angle * (i as f64 - j as f64)).cos() / POINTS as f64
            };
            let amplitude: f64 = (0..POINTS).map(share).sum();
            q[i] += amplitude * (10.0 * omega).cos();
            p[i] -= amplitude * omega * (10.0 * omega).sin();
        }
    }
    [q, p]
}

#[test]
fn a_stiff_mass_is_exact_however_it_is_written() {
    let exact = klein_gordon(1e4).concat();
    for mass in [
        "potential: Polynomial([0, 0, 5000])",
        r#"potential: "5000*q^2""#,
        r#"potential: "(100*q)^2/2 + 7""#,
        r#"potential: "q*(2500*q + 1e-30*q^3) + (50*q + 1)*(50*q - 1)""#,
        "spatial_potential: 10000",
        r#"spatial_potential: "4000 + 0*x", potential: "3000*q^2""#,
        r#"spatial_potential: "1e4*(1 + 1e-20*cos(t))""#,
        r#"spatial_potential: "1e4 + 1e-11*x^2""#,
    ] {
        for stepper in ["auto", "split2", "exp-rk4", "symplectic4", "exp-avf4"] {
            let state = wave(&format!(r#"{mass}, q: "exp(-x^2)", stepper: "{stepper}""#));
            assert_close(&state, &exact, 1e-9, (mass, stepper));
        }
    }
}

#[test]
fn stiffly_coupled_components_and_a_shifted_rest_position_are_exact() {
    let ([slow_q, slow_p], [fast_q, fast_p]) = (klein_gordon(2.0), klein_gordon(2e4 + 2.0));
    let mean = |a: &[f64], sign: f64, b: &[f64]| {
        Vec::from_iter(a.iter().zip(b).map(|(a, b)| 0.5 * (a + sign * b)))
    };
    let exact = [
        mean(&slow_q, 1.0, &fast_q),
        mean(&slow_q, -1.0, &fast_q),
        mean(&slow_p, 1.0, &fast_p),
        mean(&slow_p, -1.0, &fast_p),
    ];
    let coupled =
        r#"components: 2, potential: "5000*(q1 - q2)^2 + q1^2 + q2^2", q: ["exp(-x^2)", 0]"#;
    let shifted = r#"potential: "5000*(q - 3)^2", q: "3 + exp(-x^2)""#;
    let [mut q, p] = klein_gordon(1e4);
    q.iter_mut().for_each(|q| *q += 3.0);
    for stepper in ["auto", "exp-rk4", "exprb43"] {
        let state = wave(&format!(r#"{coupled}, stepper: "{stepper}""#));
        assert_close(&state, &exact.concat(), 1e-11, stepper);
        let state = wave(&format!(r#"{shifted}, stepper: "{stepper}""#));
        assert_close(&state, &[&q[..], &p].concat(), 1e-11, stepper);
    }
}

/// Each second formula is the same function, but a product of sums or an `if`, which stays whole.
#[test]
fn a_linear_term_that_the_rest_cancels_costs_no_accuracy() {
    let (wave, condensate) = (r#"equation: "wave", q"#, r#"equation: "schrodinger", u"#);
    for (kind, level, sum, whole) in [
        (wave, 1, "100*(q^4/4 - q^2/2)", "25*(q^2 - 1)^2"),
        (
            wave,
            0,
            "100*(q^2/2 + cos(q))",
            "if(q < 9, 100*(q^2/2 + cos(q)), 0)",
        ),
        (
            wave,
            0,
            "100*(exp(q) - q)",
            "if(q < 9, 100*(exp(q) - q), 0)",
        ),
        (condensate, 1, "20*(rho^2/4 - rho/2)", "5*(rho - 1)^2"),
    ] {
        for stepper in ["split4", "exp-rk4"] {
            let [of_sum, of_whole] = [sum, whole].map(|potential| {
                let start = format!(r#"{kind}: "{level} + 0.1*exp(-x^2)""#);
                let steps = format!(r#"step: 0.02, t_end: 1, stepper: "{stepper}""#);
                let grid = format!("{GRID}, derivatives: 4");
                run(&format!(
                    r#"{start}, potential: "{potential}", {grid}, {steps}"#
                ))
                .0
            });
            assert_close(&of_sum, &of_whole, 1e-11, (sum, stepper));
        }
    }
}

#[test]
fn probes_and_observables_change_no_bit() {
    let diagnostics = r#"probes: {"a": [0.3]}, observe: {"b": "x*q^4 + p*sin(q)"}"#;
    for system in [
        r#"equation: "wave", potential: Polynomial([0, 0, 5000]), q: "exp(-x^2)""#,
        r#"equation: "wave", potential: Sine(1), source: "sin(x - t)", q: "exp(-x^2)""#,
        r#"equation: "wave", potential: Polynomial([0, 1, 2, 0, 1]), derivatives: 4, q: "sech(x)""#,
        r#"equation: "schrodinger", beta: -1, spatial_potential: "x^2/9", u: "sech(x)""#,
    ] {
        for stepper in ["auto", "exp-rk4", "exprb43", "exp-avf"] {
            let fields =
                format!(r#"{system}, {GRID}, step: 0.02, t_end: 0.4, stepper: "{stepper}""#);
            let plain = run(&fields).0;
            assert!(plain.iter().all(|y| y.is_finite()));
            assert_eq!(
                plain,
                run(&format!("{fields}, {diagnostics}")).0,
                "{fields}"
            );
        }
    }
}

#[test]
fn a_formula_of_a_built_in_potential_gives_its_bits() {
    for (built_in, formula) in [
        ("Sine(2)", "2*(1 - cos(q))"),
        ("Polynomial([0, 0, 50, 0, 0.25])", "50*q^2 + q^4/4"),
    ] {
        assert_eq!(
            wave(&format!(r#"potential: {built_in}, q: "sech(x)""#)),
            wave(&format!(r#"potential: "{formula}", q: "sech(x)""#))
        );
    }
}

#[test]
fn exponential_steppers_take_a_transform_unless_a_method_is_named() {
    let on_linear_part = [
        Scheme::ExpEuler,
        Scheme::ExpRk4,
        Scheme::Symplectic6,
        Scheme::ExpAvf4,
    ];
    let on_jacobian = [Scheme::Exprb54, Scheme::ExpMidpoint, Scheme::ExpAvf];
    let all = [&on_linear_part[..], &on_jacobian].concat();
    for (problem, schemes) in [
        (Problem::SineGordon, &on_linear_part[..]),
        (Problem::Schrodinger2, &on_linear_part),
        (Problem::LinearWave, &all),
    ] {
        let (system, y) = problem.build().unwrap();
        for &scheme in schemes {
            let [(direct, none), (krylov, some)] = [Method::Auto, Method::Arnoldi].map(|method| {
                let options = Options::default().with_method(method).with_tol(1e-12);
                let (run, mut y) = (Run::new(5.0 * problem.step(), problem.step()), y.clone());
                let summary =
                    run.integrate(&mut stepper(scheme, options), &*system, &mut y, &mut []);
                (y, summary.unwrap().products)
            });
            assert!(none == 0 && some > 0, "{problem}, {scheme}: {none}, {some}");
            assert_close(&direct, &krylov, 1e-10, (problem, scheme));
        }
    }
}

#[test]
fn exponential_steppers_take_the_modes_of_a_stiff_structure() {
    let single = |value| SparseOperator::from_triplets(1, [(0, 0, value)]).unwrap();
    let structure = Mechanical::new(single(1e-3), single(1e9)).unwrap();
    let structure = structure.with_rayleigh(0.5, 0.0).unwrap();
    let omega = (1e12_f64 - 0.0625).sqrt();
    let q = (-0.25_f64).exp() * (omega.cos() + 0.25 * omega.sin() / omega);
    for scheme in [Scheme::ExpRk4, Scheme::Exprb43, Scheme::Split4] {
        let mut y = [1.0, 0.0];
        let summary =
            Run::new(1.0, 0.25).integrate(&mut Stepper::new(scheme), &structure, &mut y, &mut []);
        assert_eq!((summary.unwrap().products, structure.dim()), (0, 2));
        assert!((y[0] - q).abs() < 1e-8, "{scheme}: {} for {q}", y[0]);
    }
}
