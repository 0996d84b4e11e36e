//! Measurements against the machine rather than against a peer.

use crate::exponential::{TIME, large_wave};
use crate::{Outcome, best_time, normal};
use hamkrylov::config::{Config, Simulation};
use hamkrylov::pde::Problem;
use hamkrylov::{Krylov, Operator, SparseOperator, Threads};
use std::path::Path;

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
        ("1e6", large_wave(500_000, 1)?),
        ("1e7", large_wave(5_000_000, 1)?),
    ];
    for (size, operator) in operators {
        let (b, mut krylov) = (normal(operator.dim()), Krylov::default());
        let mut out = b.clone();
        report(
            &format!("dim {size}"),
            krylov.expv(TIME, &*operator, &b, &mut out)?.dim as f64,
        );
        for count in [1, 2] {
            let time = || best_time(1.5, || krylov.expv(TIME, &*operator, &b, &mut out));
            report(
                &format!("expv {size} {count}"),
                Threads::new(count)?.run(time),
            );
        }
    }
    for count in [1, 2] {
        report(&format!("triad {count}"), triad(count));
    }
    Ok(())
}

/// Bytes a second of `a = b + s·c` on vectors of 10⁷ entries, counting 24 bytes an entry.
fn triad(threads: usize) -> f64 {
    const LEN: usize = 10_000_000;
    let (mut a, b, c) = (vec![1.0; LEN], vec![2.0; LEN], vec![3.0; LEN]);
    let seconds = best_time(1.0, || {
        std::thread::scope(|scope| {
            let share = LEN / threads;
            for ((a, b), c) in a
                .chunks_mut(share)
                .zip(b.chunks(share))
                .zip(c.chunks(share))
            {
                scope.spawn(move || {
                    a.iter_mut()
                        .zip(b.iter().zip(c))
                        .for_each(|(a, (b, c))| *a = b + 0.5 * c)
                });
            }
        });
    });
    24.0 * LEN as f64 / seconds
}

fn logging(folder: &Path) -> Outcome {
    let run = |records: bool| {
        let mut simulation = Simulation::new(&Config::from_problem(Problem::SineGordon), None)?;
        if records {
            simulation.record(folder.join("logging.h5"), true)?;
        }
        simulation.run(&mut [])
    };
    run(true)?;
    // Alternating keeps a slow spell of the machine from favouring one side.
    let rounds = [(); 3].map(|()| [false, true].map(|records| best_time(0.0, || run(records))));
    for (side, name) in ["run unlogged", "run logged"].into_iter().enumerate() {
        report(
            name,
            rounds
                .iter()
                .map(|round| round[side])
                .fold(f64::INFINITY, f64::min),
        );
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
    let (b, mut out, mut krylov) = (normal(2 * size), vec![0.0; 2 * size], Krylov::default());
    for t in [1e-5, 1e-3] {
        let products = krylov.expv(t, &matrix, &b, &mut out)?.products;
        report(
            &format!("irregular call {t:e}"),
            best_time(0.5, || krylov.expv(t, &matrix, &b, &mut out)),
        );
        let bare = best_time(0.5, || {
            (0..products).for_each(|_| matrix.apply(&b, &mut out))
        });
        report(&format!("irregular products {t:e}"), bare);
    }
    Ok(())
}
