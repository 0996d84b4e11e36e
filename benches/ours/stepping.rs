//! Error and drift against time, for every stepper, on a problem to t = 1.

use crate::{Outcome, best_time, read, relative_error, write};
use hamkrylov::pde::Problem;
use hamkrylov::{Options, Run, Scheme, Stepper};
use std::path::Path;
use std::time::Instant;

/// Refinement of a stepper ends at this error, or at this many seconds.
const FINEST: f64 = 1e-9;
const LONGEST: f64 = 0.03;
/// Ends the runs that blow up, which would grind on ever larger Jacobians.
const MAX_PRODUCTS: usize = 10_000;
/// The Krylov tolerances tried.
const TOLERANCES: [f64; 3] = [1e-6, 1e-8, 1e-10];

pub fn export(case: &str, folder: &Path) -> Outcome {
    Ok(write(
        &folder.join(format!("{case}.start")),
        &case.parse::<Problem>()?.build()?.1,
    )?)
}

pub fn measure(case: &str, folder: &Path) -> Outcome {
    let (system, start) = case.parse::<Problem>()?.build()?;
    let exact = read(&folder.join(format!("{case}.end")))?;
    for &scheme in Scheme::ALL
        .iter()
        .filter(|scheme| **scheme != Scheme::Verlet || system.is_separable())
    {
        for tol in TOLERANCES
            .into_iter()
            .take(if scheme == Scheme::Verlet { 1 } else { 3 })
        {
            let mut stepper = Stepper::new(scheme).with_krylov(
                Options::default()
                    .with_tol(tol)
                    .with_max_products(MAX_PRODUCTS),
            )?;
            let mut counts: Vec<u32> = (0..34)
                .map(|i| 2.0_f64.powf(f64::from(i) / 2.0).round() as u32)
                .collect();
            counts.dedup();
            for steps in counts {
                let (h, mut y, began) = (f64::from(steps).recip(), start.clone(), Instant::now());
                let outcome = Run::new(1.0, h).integrate(&mut stepper, &*system, &mut y, &mut []);
                let is_long = began.elapsed().as_secs_f64() > LONGEST;
                let drift = outcome
                    .as_ref()
                    .map_or(f64::NAN, |summary| summary.position.max_drift);
                let error = if outcome.is_ok() {
                    relative_error(&y, &exact)
                } else {
                    f64::NAN
                };
                if error < 0.1 && !(is_long && error > 1e-4) {
                    // Timed like the peer: the steps alone, without the energy of each.
                    let seconds = best_time(0.0, || {
                        y.copy_from_slice(&start);
                        (0..steps).try_for_each(|i| {
                            stepper
                                .step(&*system, f64::from(i) * h, h, &mut y)
                                .map(drop)
                        })
                    });
                    println!(
                        r#"{{"case": "{case}", "solver": "{scheme}", "seconds": {seconds}, "error": {error:e}, "setting": "{steps} steps", "tol": {tol:e}, "drift": {drift:e}}}"#
                    );
                }
                if error < FINEST.max(0.1 * tol) || is_long && steps > 64 {
                    break;
                }
            }
        }
    }
    Ok(())
}
