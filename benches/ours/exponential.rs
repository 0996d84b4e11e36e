//! `exp(0.01·H)b` as a stencil and as a general sparse matrix.

use crate::vectors::{distance, normal};
use crate::{Outcome, best_time, read, write};
use hamkrylov::pde::{Axis, Boundary, Grid, Potential, Problem, Wave};
use hamkrylov::{Error, Krylov, Operator, Options, SparseOperator, System};
use std::path::Path;

pub const TIME: f64 = 0.01;
pub const TARGET: f64 = 1e-10;

/// A periodic wave with spacing 1/400 and `side` points along each of its axes.
pub fn large_wave(
    side: usize,
    dimensions: usize,
) -> Result<Box<dyn Operator + Send + Sync>, Error> {
    let axis = Axis::new(side, 0.0, side as f64 / 400.0, Boundary::Periodic);
    let wave = Wave::new(
        Grid::new(&vec![axis; dimensions])?,
        Potential::polynomial(&[]),
    );
    let rest = vec![0.0; wave.dim()];
    Ok(Box::new(wave.jacobian(&rest)?))
}

fn shape(case: &str) -> Option<(usize, usize)> {
    match case {
        "wave-1d" => Some((500_000, 1)),
        "wave-2d" => Some((707, 2)),
        _ => None,
    }
}

fn stencil(case: &str) -> Result<Box<dyn Operator + Send + Sync>, Error> {
    match shape(case) {
        Some((side, dimensions)) => large_wave(side, dimensions),
        None => case.parse::<Problem>()?.paper_matrix(),
    }
}

fn entries(case: &str) -> Result<Vec<(usize, usize, f64)>, Error> {
    let Some((side, dimensions)) = shape(case) else {
        return Ok(SparseOperator::from_operator(&*stencil(case)?)?.triplets());
    };
    let (points, weight) = (side.pow(dimensions as u32), 400.0 * 400.0);
    let mut entries: Vec<_> = (0..points).map(|i| (i, points + i, 1.0)).collect();
    for i in 0..points {
        entries.push((points + i, i, -2.0 * dimensions as f64 * weight));
        for stride in [1, side].into_iter().take(dimensions) {
            let at = i / stride % side;
            let neighbour =
                |next: usize| (points + i, i - at * stride + next % side * stride, weight);
            entries.extend([at + side - 1, at + 1].map(neighbour));
        }
    }
    Ok(entries)
}

pub fn export(case: &str, folder: &Path) -> Outcome {
    let flat: Vec<f64> = entries(case)?
        .iter()
        .flat_map(|&(i, j, a)| [i as f64, j as f64, a])
        .collect();
    write(&folder.join(format!("{case}.matrix")), &flat)?;
    Ok(write(
        &folder.join(format!("{case}.b")),
        &normal(stencil(case)?.dim(), 1),
    )?)
}

pub fn measure(case: &str, folder: &Path) -> Outcome {
    let (b, exact) = (
        read(&folder.join(format!("{case}.b")))?,
        read(&folder.join(format!("{case}.exact")))?,
    );
    let (entries, mut out) = (entries(case)?, b.clone());
    let sparse = SparseOperator::from_triplets(b.len(), entries)?;
    for (solver, operator) in [
        ("sparse", &sparse as &dyn Operator),
        ("stencil", &*stencil(case)?),
    ] {
        // Like the peers, we get the loosest tolerance whose true error meets the target.
        for tol in [300.0, 30.0, 10.0, 3.0, 1.0].map(|factor| factor * TARGET) {
            let mut krylov = Krylov::new(Options::default().with_tol(tol));
            let products = krylov.expv(TIME, operator, &b, &mut out)?.products;
            let error = distance(&out, &exact);
            if error <= TARGET {
                let seconds = best_time(0.4, || krylov.expv(TIME, operator, &b, &mut out));
                println!(
                    r#"{{"case": "{case}", "solver": "{solver}", "prepared": {seconds}, "error": {error:e}, "setting": "{products} products"}}"#
                );
                break;
            }
        }
    }
    Ok(())
}
