//! Which states a run shows beside its steps.

use crate::Event;
use crate::column_ranges::ColumnRanges;

/// A step that ends within this share of a spacing before an even time has reached it.
const SPACING_ROUNDING: f64 = 1e-6;

/// The default asks for nothing.
#[derive(Clone, Debug, Default)]
pub struct OutputPlan {
    /// The times of frames, in the order of the run and without repeats.
    pub times: Vec<f64>,
    /// In place of `times`, the mean time between frames whose exact times do not matter.
    pub mean_frame_spacing: Option<f64>,
    /// Where the count of those frames begins.
    pub t_start: f64,
    /// If there is one, rows are added where the observables need them, down to this spacing.
    pub least_row_spacing: Option<f64>,
    /// What the observables will reach, as far as an earlier run has shown it.
    pub expected_ranges: ColumnRanges,
    /// The relative error that an interpolation may add.
    pub tolerance: f64,
}

/// A frame within a step.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame {
    pub time: f64,
    /// The share of the step that lies before it.
    pub share: f64,
}

impl OutputPlan {
    pub(super) fn has_frames(&self) -> bool {
        !self.times.is_empty() || self.mean_frame_spacing.is_some()
    }

    /// The frames strictly within the step from `start`, and whether its end is one too.
    pub(super) fn frames_within(&self, start: f64, end: &Event<'_>) -> (Vec<Frame>, bool) {
        let size = end.info.step;
        let is_before = |time: f64, other: f64| size.signum() * (other - time) > 0.0;
        if let Some(spacing) = self.mean_frame_spacing {
            // A step has a frame for each even time that it passes. The last is its own end, and
            // the others divide it equally, so that their substeps have one size.
            let passed = |t: f64| ((t - self.t_start).abs() / spacing + SPACING_ROUNDING).floor();
            let count = (passed(end.time) - passed(start)) as usize;
            let shares = (1..count).map(|index| index as f64 / count as f64);
            let frames = shares.map(|share| Frame {
                time: start + share * size,
                share,
            });
            let is_within =
                |frame: &Frame| is_before(start, frame.time) && is_before(frame.time, end.time);
            return (frames.filter(is_within).collect(), count > 0);
        }
        let ahead = &self.times[self.times.partition_point(|time| !is_before(start, *time))..];
        let (within, later) = ahead.split_at(ahead.partition_point(|t| is_before(*t, end.time)));
        let frames = within.iter().map(|&time| Frame {
            time,
            share: ((time - start) / size).min(1.0),
        });
        (frames.collect(), later.first() == Some(&end.time))
    }
}
