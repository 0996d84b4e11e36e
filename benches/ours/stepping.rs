//! Whole runs of the problems whose configs and references `rival.py` has written.

use crate::vectors::distance;
use crate::{Outcome, best_time, read};
use hamkrylov::config::{Config, Simulation};
use hamkrylov::{Options, Run, Scheme, Stepper};
use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

/// The error at which steppers are compared with the rival.
const TARGET: f64 = 1e-6;
/// On a small problem, every stepper is refined down to this error, or for so many seconds a run.
const FINEST: f64 = 1e-9;
const LONGEST: f64 = 0.03;
const SMALL: usize = 1024;
/// The Krylov tolerances tried.
const TOLERANCES: [f64; 3] = [1e-10, 1e-8, 1e-6];
const CONTENDERS: [Scheme; 4] = [Scheme::Auto, Scheme::Split4, Scheme::Split6, Scheme::Split8];

pub fn contenders(case: &str, folder: &Path) -> Outcome {
    let problem = Problem::load(case, folder)?;
    for scheme in CONTENDERS {
        problem.trial(scheme, TOLERANCES[0])?.refine(f64::INFINITY);
    }
    Ok(())
}

/// All other steppers, if the problem is small.
pub fn others(case: &str, folder: &Path) -> Outcome {
    let problem = Problem::load(case, folder)?;
    let others = Scheme::ALL
        .iter()
        .filter(|scheme| !CONTENDERS.contains(scheme) && problem.exact.len() <= SMALL);
    for &scheme in others
        .filter(|scheme| **scheme != Scheme::Verlet || problem.simulation.system().is_separable())
    {
        let is_explicit = matches!(scheme, Scheme::Verlet | Scheme::Split2);
        for &tol in &TOLERANCES[..if is_explicit { 1 } else { TOLERANCES.len() }] {
            problem.trial(scheme, tol)?.refine(LONGEST);
        }
    }
    Ok(())
}

/// Times one setting again, given as `problem,stepper,tolerance,steps`.
pub fn repeat(setting: &str, folder: &Path) -> Outcome {
    let [case, scheme, tol, steps] = setting.split(',').collect::<Vec<_>>()[..] else {
        return Err(format!("bad setting {setting}").into());
    };
    Problem::load(case, folder)?
        .trial(scheme.parse()?, tol.parse()?)?
        .run(steps.parse()?, 0.4);
    Ok(())
}

struct Problem<'a> {
    case: &'a str,
    simulation: Simulation,
    exact: Vec<f64>,
}

impl<'a> Problem<'a> {
    fn load(case: &'a str, folder: &Path) -> Outcome<Self> {
        Ok(Self {
            case,
            simulation: Simulation::new(&Config::load(folder.join(format!("{case}.ron")))?, None)?,
            exact: read(&folder.join(format!("{case}.end")))?,
        })
    }

    fn trial(&self, scheme: Scheme, tol: f64) -> Outcome<Trial<'_>> {
        let options = Options::default().with_tol(tol);
        Ok(Trial {
            problem: self,
            scheme,
            stepper: Stepper::new(scheme).with_krylov(options)?,
            tol,
        })
    }
}

/// One stepper at one Krylov tolerance on one problem.
struct Trial<'a> {
    problem: &'a Problem<'a>,
    scheme: Scheme,
    stepper: Stepper,
    tol: f64,
}

impl Trial<'_> {
    /// Takes ever more steps, and looks more closely where the error passes the target.
    fn refine(&mut self, longest: f64) {
        let finest = if self.problem.exact.len() <= SMALL {
            FINEST.max(0.1 * self.tol)
        } else {
            TARGET
        };
        let (mut steps, mut too_few, mut has_passed) = (1, 0, false);
        loop {
            let (error, seconds) = self.run(steps, 0.0);
            if error <= TARGET && !std::mem::replace(&mut has_passed, true) {
                self.bisect(too_few, steps);
            }
            if error <= finest || seconds > if has_passed { LONGEST } else { longest } && steps > 64
            {
                return;
            }
            (too_few, steps) = (steps, (steps + 1).max(steps * 7 / 5));
        }
    }

    /// To within a twentieth of the steps, as for the rival.
    fn bisect(&mut self, mut too_few: u32, mut enough: u32) {
        while enough - too_few > 1.max(enough / 20) {
            let middle = too_few.midpoint(enough);
            match self.run(middle, 0.0).0 <= TARGET {
                true => enough = middle,
                false => too_few = middle,
            }
        }
    }

    /// Reports a run if it is of any use. Returns its error and its seconds.
    fn run(&mut self, steps: u32, budget: f64) -> (f64, f64) {
        let Self {
            problem:
                Problem {
                    case,
                    simulation,
                    exact,
                },
            scheme,
            stepper,
            tol,
        } = self;
        let (t_end, mut y) = (simulation.schedule().t_end, exact.clone());
        let mut integrate = || {
            y.copy_from_slice(simulation.state());
            // A run that blows up would grind on ever larger Jacobians.
            if !CONTENDERS.contains(scheme) {
                let began = Instant::now();
                stepper.set_interrupt(Arc::new(move || {
                    began.elapsed().as_secs_f64() > 2.0 * LONGEST
                }));
            }
            Run::new(t_end, t_end / f64::from(steps)).integrate(
                stepper,
                simulation.system(),
                &mut y,
                &mut [],
            )
        };
        let began = Instant::now();
        let (outcome, first) = (integrate(), began.elapsed().as_secs_f64());
        let Some(summary) = outcome.ok().filter(|summary| !summary.stopped) else {
            return (f64::NAN, first);
        };
        let seconds = if budget > 0.0 || first < LONGEST {
            best_time(budget, integrate)
        } else {
            first
        };
        let (error, drift) = (distance(&y, exact), summary.position.max_drift);
        if error < 0.1 {
            println!(
                r#"{{"case": "{case}", "solver": "{scheme}", "seconds": {seconds}, "error": {error:e}, "steps": {steps}, "tol": {tol:e}, "drift": {drift:e}}}"#
            );
        }
        (error, seconds)
    }
}
