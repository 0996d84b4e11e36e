//! What the terms of a problem ask of the steps: times to land on, and stretches of short steps.

use hamkrylov_core::internal::{Dynamics, TimeWindow, Timeline};

/// The breakpoints that a problem declares and those that its formulas show, with its windows.
pub(crate) fn timeline_of(dynamics: &Dynamics<'_>, span: [f64; 2]) -> Timeline {
    let inspected = dynamics.time_dependence.map(|terms| terms.timeline(span));
    let inspected = inspected.unwrap_or_default();
    let mut breakpoints = merged(dynamics.facts.breakpoints, &inspected.breakpoints);
    // The jump of `t > 0` lies at the least positive number.
    for time in breakpoints.iter_mut().filter(|time| time.is_subnormal()) {
        *time = 0.0;
    }
    Timeline {
        breakpoints,
        windows: inspected.windows.clone(),
        is_incomplete: inspected.is_incomplete,
    }
}

/// The times of both lists, rising, and each once.
pub(crate) fn merged(first: &[f64], second: &[f64]) -> Vec<f64> {
    let mut times = [first, second].concat();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

/// The windows that a step from `t` overlaps.
pub(crate) fn windows_met(windows: &[TimeWindow], t: f64, step: f64) -> &[TimeWindow] {
    let (low, high) = (t.min(t + step), t.max(t + step));
    let later = &windows[windows.partition_point(|window| window.end <= low)..];
    &later[..later.partition_point(|window| window.start < high)]
}

/// The step from `t`, shortened so that it goes no further into a window than that allows.
pub(crate) fn within_windows(windows: &[TimeWindow], t: f64, step: f64) -> f64 {
    let allowed = windows_met(windows, t, step).iter().map(|window| {
        let distance = if step > 0.0 {
            window.start - t
        } else {
            t - window.end
        };
        distance.max(window.longest_step)
    });
    allowed.fold(step.abs(), f64::min).copysign(step)
}
