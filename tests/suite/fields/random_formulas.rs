//! Seeded formulas of the whole grammar: nothing panics, and all that is derived from them agrees.

use super::config;
use crate::random_configs::seeds_of_long_run;
use crate::support::{assert_close, normal};
use fastrand::Rng;
use hamkrylov::config::Simulation;
use hamkrylov::{Run, Scheme, Stepper, System};
use std::ops::Range;
use std::panic::catch_unwind;

fn formula(random: &mut Rng, depth: usize) -> String {
    let leaves = [
        "u", "v", "u", "v", "w", "part", "x", "cos(t)", "2", "0.5i", "0",
    ];
    if depth == 0 {
        return random.choice(leaves).unwrap().into();
    }
    let forms = [
        "A + B",
        "A - B",
        "A*B",
        "A + B",
        "2*A",
        "A^2",
        "sin(A)",
        "conj(A)",
        "real(A)",
        "abs(A)^2",
        "A/(2 + abs(B)^2)",
        "dx(A)",
        "dx(dx(A))",
        "lap(A)",
        "integral(A)",
        "shift(A, 1)",
        "fourier(1/(1 + k^2), A)",
        "fourier(kx + 1i, A)",
        "A",
    ];
    let [a, b] = [(); 2].map(|()| {
        let depth = random.usize(..depth);
        format!("({})", formula(random, depth))
    });
    random
        .choice(forms)
        .unwrap()
        .replace('A', &a)
        .replace('B', &b)
}

/// Deletes, repeats or swaps in a word.
fn mutated(random: &mut Rng, text: &str) -> String {
    let words = [
        "(", ")", ",", "dE(", "k", "fourier(", "shift(", "1e308*", "/0", "dz(", "^", "ln(", "",
    ];
    let at = random.usize(..text.len());
    let end = (at + random.usize(..4)).min(text.len());
    format!(
        "{}{}{}",
        &text[..at],
        random.choice(words).unwrap(),
        &text[end..]
    )
}

fn rate(system: &dyn System, y: &[f64]) -> Vec<f64> {
    let mut rate = y.to_vec();
    system.field(0.3, y, &mut rate);
    rate
}

/// Returns whether the equation was accepted.
fn check(seed: u64) -> bool {
    let random = &mut Rng::with_seed(seed);
    let boundary = random
        .choice(["periodic", "periodic", "periodic", "dirichlet", "neumann"])
        .unwrap();
    let axis = format!(
        r#"(points: {}, lower: 1, upper: 9, boundary: "{boundary}")"#,
        random.usize(1..12)
    );
    let grid = [axis.as_str(), "(points: 3, lower: 0, upper: 5)"][..random.usize(1..=2)].join(", ");
    let [mut u, v, w, energy] = [(); 4].map(|()| formula(random, 4));
    let is_mutated = seed.is_multiple_of(3);
    if is_mutated {
        u = mutated(random, &u);
    }
    let text = format!(
        r#"grid: [{grid}], define: {{"part": "u*v - sin(x)"}}, energy: "real({energy})", dealias: {},
        initial: {{"u": "cos(x)/3", "v": "u + 0.1"}}, rates: {{"u": "{u}", "v": "{v} + dE(u)", "w": "{w}"}}, t_end: 1"#,
        seed.is_multiple_of(7)
    );
    let simulation = match Simulation::new(&config(&text), None) {
        Ok(simulation) if !is_mutated => simulation,
        Ok(_) => return true,
        Err(error) => {
            let is_expected = is_mutated || boundary != "periodic";
            assert!(error.is_bad_input() && is_expected, "{text}: {error}");
            return false;
        }
    };
    let system = simulation.system();
    let y = Vec::from_iter(normal(system.dim(), seed).iter().map(|y| 0.2 * y));
    let (whole, direction) = (rate(system, &y), normal(y.len(), seed + 1));
    let size = whole.iter().fold(1.0, |size: f64, rate| size.hypot(*rate));
    let assert_near = |found: &[f64], expected: &[f64], tol: f64, what: &str| {
        let padded = |values: &[f64]| [values, &[size]].concat();
        assert_close(&padded(found), &padded(expected), tol, (what, seed, &text));
    };

    let (split, mut linear, mut sum) = (system.split().unwrap(), y.clone(), y.clone());
    split.linear_part().apply(&y, &mut linear);
    split.remainder(0.3, &y, &mut sum);
    sum.iter_mut()
        .zip(&linear)
        .for_each(|(sum, linear)| *sum += linear);
    // The two-thirds rule holds for states that obey it.
    if seed.is_multiple_of(7) {
        return true;
    }
    assert_near(&sum, &whole, 1e-11, "split");

    let moved = |by: f64| {
        rate(
            system,
            &Vec::from_iter(y.iter().zip(&direction).map(|(y, v)| y + by * v)),
        )
    };
    let difference = Vec::from_iter(
        moved(1e-7)
            .iter()
            .zip(moved(-1e-7))
            .map(|(a, b)| (a - b) / 2e-7),
    );
    system.with_jacobian(0.3, &y, &mut Vec::new(), &mut |jacobian| {
        jacobian.apply(&direction, &mut linear)
    });
    assert_near(&linear, &difference, 1e-5, "Jacobian");

    // Over a brief time, every route moves along the rate.
    let stiffness = linear
        .iter()
        .fold(size, |size: f64, rate| size.hypot(*rate));
    let h = 1e-5 / stiffness;
    for scheme in [
        Scheme::Auto,
        Scheme::EtdRk4,
        Scheme::ExpAdams,
        Scheme::Split4,
        Scheme::Symplectic2,
    ] {
        let (mut end, run) = (y.clone(), Run::new(0.3 + 10.0 * h, h).with_t_start(0.3));
        if run.validate().is_ok() {
            run.integrate(&mut Stepper::new(scheme), system, &mut end, &mut [])
                .unwrap();
            let duration = run.t_end - run.t_start;
            let slope = Vec::from_iter(end.iter().zip(&y).map(|(end, y)| (end - y) / duration));
            assert_near(&slope, &whole, 1e-2, scheme.name());
        }
    }
    true
}

fn check_all(seeds: Range<u64>) {
    let outcomes = seeds
        .clone()
        .map(|seed| (seed, catch_unwind(|| check(seed))));
    let (mut accepted, mut failed) = (0, Vec::new());
    for (seed, outcome) in outcomes {
        match outcome {
            Ok(is_accepted) => accepted += usize::from(is_accepted),
            Err(_) => failed.push(seed),
        }
    }
    assert!(failed.is_empty(), "{failed:?}");
    assert!(2 * accepted > seeds.count(), "{accepted}");
}

#[test]
fn a_few_hundred_random_equations() {
    check_all(0..300);
}

#[test]
#[ignore = "slow"]
fn many_random_equations() {
    check_all(seeds_of_long_run(10_000));
}
