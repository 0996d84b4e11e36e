//! Measurements against the machine rather than against a peer.

use crate::exponential::{TIME, large_wave};
use crate::vectors::normal;
use crate::{Outcome, best_time};
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::Problem;
use hamkrylov::{Krylov, Operator, Scheme, SparseOperator, Stepper, Threads};
use std::path::Path;
use std::time::Instant;

/// Rivals take turns so often, lest a slow spell of the machine favour one.
const ROUNDS: usize = 4;
/// So many that starting the threads does not count.
const TRIAD_PASSES: usize = 10;

/// Of a repeated name, the smallest value counts.
fn report(name: &str, value: f64) {
    println!(r#"{{"name": "{name}", "value": {value}}}"#);
}

pub fn measure(case: &str, folder: &Path) -> Outcome {
    match case {
        "scaling" => scaling(),
        "runs" => runs(folder),
        "grids" => grids(),
        path => irregular(Path::new(path)),
    }
}

fn scaling() -> Outcome {
    let operators = [
        ("small", Problem::KleinGordon1.paper_matrix()?),
        ("1e6 1-D", large_wave(500_000, 1)?),
        ("1e6 2-D", large_wave(707, 2)?),
        ("1e7 1-D", large_wave(5_000_000, 1)?),
        ("1e7 2-D", large_wave(2236, 2)?),
    ];
    let mut cases = operators.map(|(name, operator)| {
        let b = normal(operator.dim(), 1);
        (name, operator, Krylov::default(), b.clone(), b)
    });
    let mut arrays = [1.0, 2.0, 3.0].map(|value| vec![value; 10_000_000]);
    for count in [1, 2].repeat(ROUNDS) {
        let threads = Threads::new(count)?;
        for (name, operator, krylov, out, b) in &mut cases {
            let mut call = || threads.run(|| krylov.expv(TIME, &**operator, b, out));
            call()?;
            report(&format!("expv {name} {count}"), best_time(0.3, call));
        }
        report(
            &format!("triad {count}"),
            best_time(0.3, || triad(&mut arrays, count)) / TRIAD_PASSES as f64,
        );
    }
    Ok(())
}

/// `a = b + s·c`.
fn triad([a, b, c]: &mut [Vec<f64>; 3], threads: usize) {
    let share = a.len() / threads;
    std::thread::scope(|scope| {
        for ((a, b), c) in a
            .chunks_mut(share)
            .zip(b.chunks(share))
            .zip(c.chunks(share))
        {
            scope.spawn(move || {
                for _ in 0..TRIAD_PASSES {
                    let entries = std::hint::black_box(&mut *a)
                        .iter_mut()
                        .zip(b.iter().zip(c));
                    entries.for_each(|(a, (b, c))| *a = b + 0.5 * c);
                }
            });
        }
    });
}

/// The six default runs as the program makes them, without each of its parts, and under `exp-avf`.
fn runs(folder: &Path) -> Outcome {
    let variants = [
        ("default", "check: true", true),
        ("unchecked", "", true),
        ("unlogged", "check: true", false),
        ("avf", r#"stepper: "exp-avf""#, true),
        ("avf checked", r#"stepper: "exp-avf", check: true"#, true),
    ];
    for problem in Problem::ALL.repeat(ROUNDS) {
        for (name, fields, records) in variants {
            let began = Instant::now();
            let config = Config::parse(&format!(r#"(problem: "{problem}", {fields})"#))?;
            let mut simulation = Simulation::new(&config, None)?;
            if records {
                simulation.record(folder.join("logging.h5"), true)?;
            }
            simulation.run(&mut [])?;
            report(&format!("{problem} {name}"), began.elapsed().as_secs_f64());
        }
    }
    Ok(())
}

/// A step of `split4` by transforms, for two sizes of grid and on one thread and two.
fn grids() -> Outcome {
    let equations = [("wave", "potential: Sine(1)"), ("schrodinger", "beta: 1")];
    for (equation, terms) in equations {
        for (axes, side) in [(2, 256), (2, 810), (3, 64), (3, 140)] {
            let grid = format!("(points: {side}, lower: -8, upper: 8),").repeat(axes);
            let text = format!(
                r#"(equation: "{equation}", grid: [{grid}], {terms}, q: "exp(-x^2 - y^2)", t_end: 1)"#
            );
            let simulation = Simulation::new(&Config::parse(&text)?, None)?;
            let (mut stepper, mut y) = (Stepper::new(Scheme::Split4), simulation.state().to_vec());
            for count in [1, 2].repeat(ROUNDS) {
                let threads = Threads::new(count)?;
                let mut step =
                    || threads.run(|| stepper.step(simulation.system(), 0.0, 0.3, &mut y));
                step()?;
                report(&format!("{equation} {side} {count}"), best_time(0.1, step));
            }
        }
    }
    Ok(())
}

/// `[0 I; -K 0]` for the stiffness matrix at `path`, against as many bare products.
fn irregular(path: &Path) -> Outcome {
    let stiffness = hamkrylov_formats::read_matrix(path)?;
    let size = stiffness.rows;
    let lower = stiffness
        .entries
        .iter()
        .map(|&(i, j, k)| (size + i, j, -k.re));
    let matrix = SparseOperator::from_triplets(
        2 * size,
        (0..size).map(|i| (i, size + i, 1.0)).chain(lower),
    )?;
    let (b, mut out, mut krylov) = (normal(2 * size, 1), vec![0.0; 2 * size], Krylov::default());
    for t in [1e-5, 1e-3].repeat(ROUNDS) {
        let products = krylov.expv(t, &matrix, &b, &mut out)?.products;
        report(
            &format!("irregular call {t:e}"),
            best_time(0.1, || krylov.expv(t, &matrix, &b, &mut out)),
        );
        let bare = best_time(0.1, || {
            (0..products).for_each(|_| matrix.apply(&b, &mut out))
        });
        report(&format!("irregular products {t:e}"), bare);
    }
    Ok(())
}
