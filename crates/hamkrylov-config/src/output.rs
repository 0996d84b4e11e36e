//! Which frames and rows a run saves.
//!
//! A resolved config holds either `save_every` or `frames_until`. With the first, the output is made
//! of steps. With the second, a run that chooses its own steps takes its output from between them.

use crate::Error;
use crate::error::Fault;
use crate::front_end::agree;
use crate::model::Model;
use crate::table::Stepping;
use hamkrylov_core::{Communicator, System};
use hamkrylov_integrators::internal::{ColumnRanges, DenseOutput, OutputPlan};
use hamkrylov_integrators::{Observer, Position};
use hamkrylov_trajectory::Reader;
use std::path::Path;

/// The frames of a run that is told nothing of them, as far as they fit in the bytes below.
const DEFAULT_FRAMES: f64 = 100.0;
const DEFAULT_FRAME_BYTES: f64 = 5e8;
const FEWEST_DEFAULT_FRAMES: f64 = 4.0;
const MOST_FRAMES: f64 = 1e8;
/// A piece of three rows is not divided once it is this share of the run.
const LEAST_ROW_SPACING: f64 = 1e-6;
/// The share of the accuracy that interpolation may add.
const INTERPOLATION_SHARE: f64 = 0.1;
/// Times that differ by less than this share are the same but for rounding.
const TIME_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// What a run shows between its steps, and what it remembers of that from one sitting to the next.
#[derive(Debug, Default)]
pub(crate) struct Output {
    plan: OutputPlan,
    ranges: ColumnRanges,
}

impl Output {
    pub fn new(stepping: &Stepping, model: &Model) -> Result<Self, Fault> {
        let Some(accuracy) = stepping.dense_output_accuracy() else {
            return Ok(Self::default());
        };
        let duration = (stepping.frames_end() - stepping.t_start).abs();
        let frame_bytes = model.whole_len() * size_of::<f64>();
        let fitting = (DEFAULT_FRAME_BYTES / frame_bytes as f64).floor();
        let default_frames = fitting.clamp(FEWEST_DEFAULT_FRAMES, DEFAULT_FRAMES);
        let has_default_frames = stepping.frames.is_none() && stepping.output_times.is_none();
        let mut times = stepping.frame_times()?;
        times.dedup();
        let plan = OutputPlan {
            times,
            mean_frame_spacing: has_default_frames.then_some(duration / default_frames),
            t_start: stepping.t_start,
            least_row_spacing: Some(LEAST_ROW_SPACING * duration),
            expected_ranges: ColumnRanges::default(),
            tolerance: INTERPOLATION_SHARE * accuracy,
        };
        Ok(Self {
            plan,
            ranges: ColumnRanges::default(),
        })
    }

    /// Tells it what the observables will reach, so that it adds no rows for a change that is small beside that.
    pub fn expect(&mut self, ranges: ColumnRanges) {
        self.plan.expected_ranges = ranges;
    }

    /// For a run that starts again.
    pub fn forget(&mut self) {
        self.ranges = ColumnRanges::default();
    }

    /// Reads the ranges of the observables from the trajectory that the run resumes.
    pub fn recall(
        &mut self,
        path: &Path,
        system: &dyn System,
        ranks: Option<&dyn Communicator>,
    ) -> Result<(), Error> {
        let names = system.observable_names();
        if self.plan.least_row_spacing.is_none() || names.is_empty() {
            return Ok(());
        }
        let (mut least, mut greatest) = (vec![0.0; names.len()], vec![0.0; names.len()]);
        let mut read = || {
            let reader = Reader::open(path)?;
            for (index, name) in names.iter().enumerate() {
                let column = reader.diagnostic(name)?;
                least[index] = column.iter().copied().fold(f64::NAN, f64::min);
                greatest[index] = column.iter().copied().fold(f64::NAN, f64::max);
            }
            Ok::<_, hamkrylov_trajectory::Error>(())
        };
        let is_root = ranks.is_none_or(|ranks| ranks.rank() == 0);
        let outcome = if is_root { read() } else { Ok(()) };
        agree(ranks, outcome.map_err(|error| Error::Run(error.into())))?;
        for row in [&mut least, &mut greatest] {
            ranks.inspect(|ranks| ranks.sum(row));
            self.ranges.include(row);
        }
        Ok(())
    }

    /// One observer that shows `observers` the steps, and the frames and rows between them. A run
    /// that is resumed gives its position, and `state` is the state there.
    pub fn wrap<'a>(
        &'a mut self,
        observers: Vec<&'a mut dyn Observer>,
        system: &'a dyn System,
        position: Option<Position>,
        state: &[f64],
    ) -> DenseOutput<'a> {
        let resumed = position.map(|position| (position, state));
        DenseOutput::new(&self.plan, system, resumed, &mut self.ranges, observers)
    }
}

impl Stepping {
    /// The error allowed in the run, if its output comes from between its steps.
    pub fn dense_output_accuracy(&self) -> Option<f64> {
        self.frames_until.and(self.accuracy.or(self.step_tol))
    }

    /// The time by which `frames` frames are saved. A run of no duration has set none.
    fn frames_end(&self) -> f64 {
        let until = self.frames_until.filter(|until| *until != self.t_start);
        until.unwrap_or(self.t_end)
    }

    /// The `output_times` up to the end of the run. Later ones wait for a run that is extended.
    pub fn output_times_in_run(&self) -> Vec<f64> {
        let is_later = |time: f64| (time - self.t_end) * (self.t_end - self.t_start).signum() > 0.0;
        let mut times = self.output_times.clone().unwrap_or_default();
        times.retain(|time| !is_later(*time));
        times
    }

    /// Those and the times of `frames`, in the order of the run.
    pub fn frame_times(&self) -> Result<Vec<f64>, Fault> {
        let (given, until) = (self.output_times_in_run(), self.frames_end());
        let (duration, span) = (self.t_end - self.t_start, until - self.t_start);
        if duration == 0.0 {
            return Ok(given);
        }
        let frames = self.frames.map_or(DEFAULT_FRAMES, |frames| frames as f64);
        let count = (frames * (duration / span)).floor();
        if !span.is_finite() || duration / span < 0.0 {
            let message = "it must be a finite time on the same side of `t_start` as `t_end`";
            return Err(Fault::new("frames_until", message));
        }
        if count > MOST_FRAMES {
            let message = format!("{count:e} frames are more than the limit of {MOST_FRAMES:e}");
            return Err(Fault::new("frames", message));
        }
        if self.frames.is_none() {
            return Ok(given);
        }
        let rounding = TIME_ROUNDING * self.t_start.abs().max(self.t_end.abs());
        let is_before = |time: f64, other: f64| duration.signum() * (other - time) > rounding;
        if frames > 0.0 && span.abs() / frames <= 2.0 * rounding {
            let message = "so many frames are too close for their times to differ";
            return Err(Fault::new("frames", message));
        }
        let time_of = |index: f64| match index == frames {
            true => until,
            false => self.t_start + span * index / frames,
        };
        // The end of a run is always saved, and a given time stands for an even one that it nearly equals.
        let even = (1..=count as usize).map(|index| time_of(index as f64));
        let (mut times, mut given) = (Vec::new(), given.into_iter().peekable());
        for time in even.filter(|time| is_before(*time, self.t_end)) {
            times.extend(std::iter::from_fn(|| {
                given.next_if(|other| !is_before(time, *other))
            }));
            if times.last().is_none_or(|last| is_before(*last, time)) {
                times.push(time);
            }
        }
        times.extend(given);
        Ok(times)
    }
}
