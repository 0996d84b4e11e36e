//! Measurements against the machine rather than against a peer.

use crate::exponential::{TIME, large_wave};
use crate::vectors::normal;
use crate::{Outcome, best_time};
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::Problem;
use hamkrylov::{Krylov, Operator, SparseOperator, Threads};
use std::path::Path;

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
        "logging" => logging(folder),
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

fn logging(folder: &Path) -> Outcome {
    let run = |records: bool| {
        let mut simulation = Simulation::new(&Config::from_problem(Problem::SineGordon), None)?;
        if records {
            simulation.record(folder.join("logging.h5"), true)?;
        }
        simulation.run(&mut [])
    };
    for (name, records) in [("run unlogged", false), ("run logged", true)].repeat(ROUNDS) {
        run(records)?;
        report(name, best_time(0.0, || run(records)));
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
