//! Where each step ends. It depends on the present time alone, so a resumed run takes the same
//! steps as an unbroken one.

use crate::{Position, Run};
use hamkrylov_core::Error;
use hamkrylov_core::internal::{check_finite, invalid};

/// The next step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Leg {
    pub step: f64,
    pub end: f64,
    /// Whether it ends on an output time or on the end time.
    pub lands: bool,
}

impl Run {
    pub(crate) fn sign(&self) -> f64 {
        if self.t_end < self.t_start { -1.0 } else { 1.0 }
    }

    /// Times closer than this are the same but for rounding.
    fn slack(&self, t: f64) -> f64 {
        16.0 * f64::EPSILON * t.abs().max(self.t_start.abs())
    }

    /// Refuses impossible times and steps. [`integrate`](Self::integrate) does this itself.
    pub fn validate(&self) -> Result<(), Error> {
        check_finite("t_start", &[self.t_start])?;
        check_finite("t_end", &[self.t_end])?;
        if !(self.step.is_finite() && self.step.abs() > 16.0 * self.slack(self.t_end)) {
            return Err(invalid(
                "step",
                self.step,
                "finite, and large enough to move the time",
            ));
        }
        if self.max_step.is_nan() || self.max_step <= 16.0 * self.slack(self.t_end) {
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

    /// Refuses to go on from a position outside the run.
    #[doc(hidden)]
    pub fn check_position(&self, Position { time, .. }: Position) -> Result<(), Error> {
        if self.sign() * (self.t_end - time) < 0.0 || self.sign() * (time - self.t_start) < 0.0 {
            let requirement = format!("at or beyond t = {time}, where the run stands");
            return Err(invalid("t_end", self.t_end, requirement));
        }
        Ok(())
    }

    /// The step from `t`: to the next multiple of the step size or, under control, by `proposed`.
    pub(crate) fn next_leg(&self, t: f64, proposed: Option<f64>) -> Leg {
        let sign = self.sign();
        let passed = self
            .output_times
            .partition_point(|time| sign * (time - t) <= 0.0);
        let target = self.output_times.get(passed).copied().unwrap_or(self.t_end);
        let full = proposed.unwrap_or(sign * self.step.abs());
        let end = match proposed {
            Some(step) => t + step,
            None => {
                let done = ((t + sign * self.slack(t) - self.t_start) / full).floor();
                self.t_start + (done + 1.0) * full
            }
        };
        let lands = sign * (target - end) <= self.slack(end);
        let end = if lands { target } else { end };
        let is_full = (end - t - full).abs() <= 2.0 * self.slack(end);
        Leg {
            step: if is_full { full } else { end - t },
            end,
            lands,
        }
    }
}
