//! Error and drift against time, for every stepper, on a problem to t = 1.

use crate::vectors::distance;
use crate::{Outcome, best_time, read, write};
use hamkrylov::pde::Problem;
use hamkrylov::{Options, Run, Scheme, Stepper, System};
use std::path::Path;
use std::time::Instant;

/// The error at which steppers are compared with the peer.
const TARGET: f64 = 1e-6;
/// Refinement of a stepper ends at this error, or at this many seconds.
const FINEST: f64 = 1e-9;
const LONGEST: f64 = 0.03;
/// Ends the runs that blow up, which would grind on ever larger Jacobians.
const MAX_PRODUCTS: usize = 10_000;
/// The Krylov tolerances tried.
const TOLERANCES: [f64; 4] = [1e-5, 1e-6, 1e-8, 1e-10];

pub fn export(case: &str, folder: &Path) -> Outcome {
    Ok(write(
        &folder.join(format!("{case}.start")),
        &case.parse::<Problem>()?.build()?.1,
    )?)
}

pub fn measure(case: &str, folder: &Path) -> Outcome {
    for &scheme in Scheme::ALL {
        let is_explicit = scheme == Scheme::Verlet || scheme.name().starts_with("split");
        let tolerances = if is_explicit { 1 } else { TOLERANCES.len() };
        for &tol in &TOLERANCES[TOLERANCES.len() - tolerances..] {
            let mut trial = Trial::new(case, folder, scheme, tol)?;
            if scheme != Scheme::Verlet || trial.system.is_separable() {
                trial.refine();
            }
        }
    }
    Ok(())
}

/// Times one setting again, given as `problem,stepper,tolerance,steps`.
pub fn repeat(setting: &str, folder: &Path) -> Outcome {
    let [case, scheme, tol, steps] = setting.split(',').collect::<Vec<_>>()[..] else {
        return Err(format!("bad setting {setting}").into());
    };
    Trial::new(case, folder, scheme.parse()?, tol.parse()?)?.run(steps.parse()?, 0.4);
    Ok(())
}

/// One stepper at one Krylov tolerance on one problem.
struct Trial<'a> {
    case: &'a str,
    system: Box<dyn System + Send + Sync>,
    start: Vec<f64>,
    exact: Vec<f64>,
    stepper: Stepper,
    tol: f64,
}

impl<'a> Trial<'a> {
    fn new(case: &'a str, folder: &Path, scheme: Scheme, tol: f64) -> Outcome<Self> {
        let (system, start) = case.parse::<Problem>()?.build()?;
        let options = Options::default()
            .with_tol(tol)
            .with_max_products(MAX_PRODUCTS);
        Ok(Self {
            case,
            system,
            start,
            exact: read(&folder.join(format!("{case}.end")))?,
            stepper: Stepper::new(scheme).with_krylov(options)?,
            tol,
        })
    }

    /// Takes ever more steps, and looks more closely where the error passes the target.
    fn refine(&mut self) {
        let (mut steps, mut too_few, mut has_passed) = (1, 0, false);
        loop {
            let (error, is_long) = self.run(steps, 0.0);
            if error <= TARGET && !std::mem::replace(&mut has_passed, true) {
                self.bisect(too_few, steps);
            }
            if error < FINEST.max(0.1 * self.tol).min(TARGET) || is_long && steps > 64 {
                return;
            }
            (too_few, steps) = (steps, (steps + 1).max(steps * 7 / 5));
        }
    }

    /// To within a twentieth of the steps, about as finely as the peer's tolerance is chosen.
    fn bisect(&mut self, mut too_few: u32, mut enough: u32) {
        while enough - too_few > 1.max(enough / 20) {
            let middle = too_few.midpoint(enough);
            match self.run(middle, 0.0).0 <= TARGET {
                true => enough = middle,
                false => too_few = middle,
            }
        }
    }

    /// Reports a run if it is of any use. Returns its error, and whether it took long.
    fn run(&mut self, steps: u32, budget: f64) -> (f64, bool) {
        let Self {
            case,
            system,
            start,
            stepper,
            tol,
            ..
        } = self;
        let (h, mut y, began) = (f64::from(steps).recip(), start.clone(), Instant::now());
        let outcome = Run::new(1.0, h).integrate(stepper, &**system, &mut y, &mut []);
        let is_long = began.elapsed().as_secs_f64() > LONGEST;
        let Ok(summary) = outcome else {
            return (f64::NAN, is_long);
        };
        let (error, drift) = (distance(&y, &self.exact), summary.position.max_drift);
        if error < 0.1 && !(is_long && error > 1e-4) {
            // Timed like the peer: the steps alone, without the energy of each.
            let seconds = best_time(budget, || {
                y.copy_from_slice(start);
                (0..steps).try_for_each(|i| {
                    stepper
                        .step(&**system, f64::from(i) * h, h, &mut y)
                        .map(drop)
                })
            });
            let scheme = stepper.scheme();
            println!(
                r#"{{"case": "{case}", "solver": "{scheme}", "seconds": {seconds}, "error": {error:e}, "steps": {steps}, "tol": {tol:e}, "drift": {drift:e}}}"#
            );
        }
        (error, is_long)
    }
}
