//! Where each step ends. It depends on the present time alone, so a resumed run takes the same
//! steps as an unbroken one.

use super::within_windows;
use crate::{Position, Run};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{TimeWindow, check_finite, invalid};

/// The significant digits of a time that someone has typed.
const DIGITS: i32 = 10;
/// Times that differ by less than this share are the same but for rounding.
const TIME_ROUNDING: f64 = 16.0 * f64::EPSILON;
/// A step must be so many of those roundings long.
const LEAST_STEP: f64 = 16.0;

/// The next step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    pub step: f64,
    pub end: f64,
    /// Whether it ends on an output time or on the end time.
    pub lands: bool,
    /// Whether it ends on a breakpoint.
    pub meets_breakpoint: bool,
}

/// Where steps end besides the output times.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Stops<'a> {
    /// Rising.
    pub breakpoints: &'a [f64],
    /// If given, the time between two breakpoints or output times has a multiple of so many equal steps.
    pub pieces: Option<u64>,
    /// Whether that holds for the time after the last of them too.
    pub divides_to_end: bool,
    /// A step to one of these breakpoints takes the time that is left, to the last bit, so that it
    /// does not reach beyond a jump. Any other keeps the usual size, whose tables it can reuse.
    pub jumps: &'a [f64],
    /// They shorten the steps under control.
    pub windows: &'a [TimeWindow],
}

impl Run {
    pub(crate) fn sign(&self) -> f64 {
        if self.t_end < self.t_start { -1.0 } else { 1.0 }
    }

    pub(crate) fn duration(&self) -> f64 {
        (self.t_end - self.t_start).abs()
    }

    /// Whether a step of this size is long enough to move the time.
    pub(crate) fn can_step_by(&self, step: f64) -> bool {
        step.abs() > LEAST_STEP * self.slack(self.t_end)
    }

    /// Times closer than this are the same but for rounding.
    fn slack(&self, t: f64) -> f64 {
        TIME_ROUNDING * t.abs().max(self.t_start.abs())
    }

    /// Refuses impossible times and steps. [`integrate`](Self::integrate) does this itself.
    pub fn validate(&self) -> Result<(), Error> {
        check_finite("t_start", &[self.t_start])?;
        check_finite("t_end", &[self.t_end])?;
        if !(self.step.is_finite() && self.can_step_by(self.step)) {
            return Err(invalid(
                "step",
                self.step,
                "finite, and large enough to move the time",
            ));
        }
        if self.max_step.is_nan() || self.max_step <= LEAST_STEP * self.slack(self.t_end) {
            return Err(invalid(
                "max_step",
                self.max_step,
                "positive, and large enough to move the time",
            ));
        }
        if self.step < 0.0 && self.t_end > self.t_start {
            return Err(invalid(
                "step",
                self.step,
                "positive in a run that goes forwards",
            ));
        }
        let mut previous = self.t_start;
        for &time in &self.output_times {
            let inside = |from: f64, to: f64| self.sign() * (to - from) >= 0.0;
            if !(inside(previous, time) && inside(time, self.t_end)) {
                let requirement = format!("in order from {} to {}", self.t_start, self.t_end);
                return Err(invalid("output_times", time, requirement));
            }
            previous = time;
        }
        Ok(())
    }

    /// The breakpoints before and after `t`, in the order of the run.
    fn breakpoints_around(&self, t: f64, breakpoints: &[f64]) -> [Option<f64>; 2] {
        let at = breakpoints.partition_point(|breakpoint| {
            *breakpoint < t + self.sign() * self.slack(t) || *breakpoint == t && self.sign() > 0.0
        });
        let [lower, upper] = [at.wrapping_sub(1), at].map(|at| breakpoints.get(at).copied());
        if self.sign() > 0.0 {
            [lower, upper]
        } else {
            [upper, lower]
        }
    }

    /// The longest step that divides the time between two stops. Stretches that differ by rounding
    /// alone get the same bits, so that they share a factorisation.
    fn even_step(&self, [from, to]: [f64; 2], breakpoints: &[f64], pieces: f64) -> f64 {
        let (length, slack) = (
            (to - from).abs(),
            0.5 * self.slack(from).max(self.slack(to)),
        );
        let stretch = pieces * self.step.abs();
        let count = ((length - 2.0 * slack) / stretch).ceil().max(1.0) * pieces;
        let spacing = |times: &[f64]| {
            times
                .first()
                .zip(times.last())
                .map_or(0.0, |(first, last)| {
                    (last - first).abs() / (times.len() - 1) as f64
                })
        };
        let unit = 10.0_f64.powi(DIGITS - 1 - length.log10().floor() as i32);
        let usual = [
            spacing(breakpoints),
            spacing(&self.output_times),
            (length * unit).round() / unit,
        ];
        let mut steps = std::iter::once(self.step.abs()).chain(usual.map(|length| length / count));
        self.sign()
            * steps
                .find(|step| (step * count - length).abs() <= slack)
                .unwrap_or(length / count)
    }

    /// The step from `t`: to the next multiple of the step size or, under control, by `proposed`.
    pub(crate) fn next_leg(&self, t: f64, proposed: Option<f64>, stops: Stops<'_>) -> Leg {
        let sign = self.sign();
        let proposed = proposed.map(|step| within_windows(stops.windows, t, step));
        let passed = self
            .output_times
            .partition_point(|time| sign * (time - t) <= 0.0);
        let output = self.output_times.get(passed).copied();
        let [last_breakpoint, breakpoint] = self.breakpoints_around(t, stops.breakpoints);
        let (mut origin, mut full) = (self.t_start, proposed.unwrap_or(sign * self.step.abs()));
        if let Some(pieces) = stops.pieces {
            let by_run = |a: &f64, b: &f64| (sign * a).total_cmp(&(sign * b));
            let behind = [last_breakpoint, self.output_times[..passed].last().copied()];
            origin = behind
                .into_iter()
                .flatten()
                .fold(origin, |a, b| std::cmp::max_by(a, b, by_run));
            // A plain run ends with a short step, so that it can be extended to the same bits.
            let end = stops.divides_to_end.then_some(self.t_end);
            if let Some(ahead) = [breakpoint, output, end]
                .into_iter()
                .flatten()
                .min_by(by_run)
            {
                full = self.even_step([origin, ahead], stops.breakpoints, pieces as f64);
            }
        }
        let slack = |t: f64| self.slack(t).max(self.slack(origin));
        let end = match proposed {
            Some(step) => t + step,
            None => origin + (((t + sign * slack(t) - origin) / full).floor() + 1.0) * full,
        };
        let reaches = |stop: f64, end: f64| sign * (stop - end) <= slack(end);
        let end = breakpoint
            .filter(|breakpoint| reaches(*breakpoint, end))
            .unwrap_or(end);
        let target = output.unwrap_or(self.t_end);
        let lands = reaches(target, end);
        let end = if lands { target } else { end };
        let is_full = (end - t - full).abs() <= 2.0 * slack(end);
        let is_at_jump = stops
            .jumps
            .binary_search_by(|jump| jump.total_cmp(&end))
            .is_ok();
        Leg {
            step: if is_full && !is_at_jump {
                full
            } else {
                end - t
            },
            end,
            lands,
            meets_breakpoint: breakpoint.is_some_and(|breakpoint| reaches(breakpoint, end)),
        }
    }
}

/// Refuses to go on from a position outside the run.
pub fn check_position(run: &Run, Position { time, .. }: Position) -> Result<(), Error> {
    if run.sign() * (run.t_end - time) < 0.0 || run.sign() * (time - run.t_start) < 0.0 {
        let requirement = format!("at or beyond t = {time}, where the run stands");
        return Err(invalid("t_end", run.t_end, requirement));
    }
    Ok(())
}
