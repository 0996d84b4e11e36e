//! Finds the step for an accuracy, by pilot runs that end as soon as they are clearly too coarse.
//!
//! The run itself repeats the pilot that passed, bit for bit.

use crate::companion::may_grow;
use crate::{Error, Event, Observer, Run, Stepper};
use hamkrylov_core::System;
use hamkrylov_core::internal::{SystemAdapter, invalid, norm};
use std::ops::ControlFlow;

/// The steps of the first pilot. A load may be brief, so a forced system gets more.
const FIRST_STEPS: f64 = 16.0;
const FIRST_STEPS_IF_FORCED: f64 = 256.0;
const MAX_STEPS: f64 = 1e9;
/// An estimate may be too small, so it has to pass by this factor. The next pilot aims at twice that.
const MARGIN: f64 = 4.0;
/// A pilot is abandoned at this multiple of the accuracy,
const ABANDON_FACTOR: f64 = 1e3;
/// but only at an error within this range, which is clear of round-off and of saturation.
const ABANDON_ERRORS: std::ops::Range<f64> = 1e-8..0.03;
/// The most by which a whole pilot divides the step.
const MAX_REFINEMENT: f64 = 16.0;
/// The same for one that was abandoned.
const MAX_REFINEMENT_IF_ABANDONED: f64 = 4.0;
/// A pilot that is abandoned sooner has too long a step for any progress to show.
const TELLING_STEPS: u64 = 256;
/// After a pilot of so many steps, one setback is enough.
const COSTLY_STEPS: u64 = 100_000;
/// So many refinements in a row may make no progress.
const MAX_SETBACKS: usize = 3;
const MAX_SETBACKS_IF_FORCED: usize = 10;
/// Progress is an error that falls by this factor, or a pilot that gets further by the next.
const PROGRESS_IN_ERROR: f64 = 0.8;
const PROGRESS_IN_TIME: f64 = 1.05;

/// The step for an accuracy, or the best that there is.
#[derive(Clone, Copy, Debug)]
pub struct Found {
    /// Its size.
    pub step: f64,
    /// How far it is of use.
    pub time: f64,
    estimate: f64,
    /// Why it falls short.
    shortfall: Option<&'static str>,
}

impl Found {
    /// For a run that goes on with the step of its trajectory.
    pub fn inherited(step: f64, time: f64, estimate: f64, accuracy: f64) -> Self {
        let shortfall = (estimate > accuracy)
            .then_some("a resumed run keeps its step, so start anew for another");
        Self {
            step,
            time,
            estimate,
            shortfall,
        }
    }

    /// Whether it reaches the accuracy.
    pub fn verdict(&self, accuracy: f64) -> Result<(), Error> {
        let Self { time, estimate, .. } = *self;
        self.shortfall.map_or(Ok(()), |reason| {
            Err(Error::Accuracy {
                accuracy,
                estimate,
                time,
                reason,
            })
        })
    }
}

/// Finds a step that ends within `accuracy`, and is no longer than the run's. `None` if it was
/// interrupted, or the observer stopped it.
pub fn find_step(
    run: &Run,
    stepper: &Stepper,
    system: &dyn System,
    (y, accuracy): (&[f64], f64),
    observer: &mut dyn Observer,
) -> Result<Option<Found>, Error> {
    if !(accuracy > 0.0 && accuracy < 1.0) {
        return Err(invalid("accuracy", accuracy, "between 0 and 1").into());
    }
    let (span, mut stepper) = ((run.t_end - run.t_start).abs(), stepper.pilot());
    let limit = (ABANDON_FACTOR * accuracy)
        .clamp(ABANDON_ERRORS.start, ABANDON_ERRORS.end)
        .max(accuracy);
    let (first_steps, max_setbacks) = match system.is_autonomous() {
        true => (FIRST_STEPS, MAX_SETBACKS),
        false => (FIRST_STEPS_IF_FORCED, MAX_SETBACKS_IF_FORCED),
    };
    let mut step = run.step.abs().min(run.max_step);
    if span > 0.0 {
        step = step.min(span / first_steps);
    }
    let (mut best, mut setbacks) = (None::<(Found, f64)>, 0);
    loop {
        let Some((found, steps)) = pilot(run, step, &mut stepper, system, (y, limit), observer)?
        else {
            return Ok(None);
        };
        log::info!(
            "a pilot run of {steps} steps of {step:.2e} has an error of {:.1e} at t = {}",
            found.estimate,
            found.time
        );
        let is_whole = found.time == run.t_end;
        if is_whole && found.estimate <= accuracy / MARGIN {
            return Ok(Some(found));
        }
        let share = (found.time - run.t_start).abs() / span;
        // Output times and corners may have cut every step short.
        if steps as f64 > 1.5 * (share * span / step).ceil() {
            step = share * span / steps as f64;
        }
        let is_progress = best.is_none_or(|(best, reach)| match reach == 1.0 {
            true => is_whole && found.estimate < PROGRESS_IN_ERROR * best.estimate,
            false => is_whole || share > PROGRESS_IN_TIME * reach,
        });
        if is_progress || steps < TELLING_STEPS && !is_whole {
            (best, setbacks) = (Some((found, share)), 0);
        } else {
            setbacks += 1;
        }
        let needed = (2.0 * MARGIN * found.estimate / share / accuracy)
            .powf(f64::from(stepper.scheme().order()).recip());
        let factor = match setbacks {
            0 if is_whole => needed.min(MAX_REFINEMENT),
            0 => needed.min(MAX_REFINEMENT_IF_ABANDONED),
            _ => 2.0,
        };
        // Errors in the range of the order foretell the steps.
        let foretold = if steps >= TELLING_STEPS && setbacks == 0 {
            needed
        } else {
            factor
        };
        let reason = if setbacks == max_setbacks || setbacks > 0 && steps >= COSTLY_STEPS {
            "shorter steps do not help: round-off or the Krylov tolerance sets a limit, the solution is chaotic or singular, or a term jumps"
        } else if foretold * span / step > MAX_STEPS {
            "it would take over a billion steps, so take a stepper of higher order or ask for less"
        } else {
            step = span / (factor * span / step).ceil();
            continue;
        };
        let best = best.map_or(found, |(best, _)| best);
        let shortfall = (best.time != run.t_end || best.estimate > accuracy).then_some(reason);
        return Ok(Some(Found { shortfall, ..best }));
    }
}

/// One trial of a step, and the number of steps that it made.
fn pilot(
    run: &Run,
    step: f64,
    stepper: &mut Stepper,
    system: &dyn System,
    (y, limit): (&[f64], f64),
    observer: &mut dyn Observer,
) -> Result<Option<(Found, u64)>, Error> {
    let (mut found, mut steps) = (
        Found {
            step,
            time: run.t_start,
            estimate: 1.0,
            shortfall: None,
        },
        0,
    );
    // The steps and the state's size at which its error passed the limit.
    let mut lost = None::<(u64, f64)>;
    let mut watch = |event: &Event<'_>| {
        let (estimate, size) = (event.error_estimate.unwrap_or(1.0), || {
            norm(system.reduction(), event.state)
        });
        // A driven state may yet outgrow its error, as when a pulse meets it at rest.
        lost.take_if(|(_, then)| estimate <= limit || size() > 2.0 * *then);
        if lost.is_none() {
            (found.time, found.estimate, steps) = (event.time, estimate, event.steps);
            lost = (estimate > limit).then(|| (steps, size()));
        }
        match lost {
            Some((since, _))
                if !may_grow(&SystemAdapter(system).dynamics())
                    || event.steps > since + since / 4 + 8 =>
            {
                ControlFlow::Break(())
            }
            _ => ControlFlow::Continue(()),
        }
    };
    let run = Run {
        step,
        ..run.clone()
    };
    match run.integrate(
        stepper,
        system,
        &mut y.to_vec(),
        &mut [&mut watch, observer],
    ) {
        Ok(summary) if summary.stopped && found.estimate <= limit => return Ok(None),
        Err(error @ Error::Step { .. }) if !error.is_bad_input() => found.estimate = 1.0,
        outcome => _ = outcome?,
    }
    Ok(Some((found, steps)))
}
