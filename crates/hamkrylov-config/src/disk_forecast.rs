//! Says early that a trajectory will not fit on its disk.

use hamkrylov_formats::free_bytes;
use hamkrylov_integrators::internal::further_columns;
use hamkrylov_integrators::{Error, Event, Observer, Run};
use hamkrylov_trajectory::{COLUMNS, Header};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

const VALUE_BYTES: f64 = size_of::<f64>() as f64;
const GIGABYTE: f64 = 1e9;
/// The pace of a run is taken over this many frames, or else over so many steps.
const SAMPLE_FRAMES: usize = 2;
const SAMPLE_STEPS: u64 = 1000;
/// A pace that has slowed by more than this since the last sample has not settled.
const SETTLED: f64 = 1.5;
/// A sample spans this share of the time so far, since the short steps within a pulse are no pace.
const LEAST_SAMPLE_SHARE: f64 = 1e-2;
/// The disk is asked again only if the forecast has grown by this factor.
const RECHECK_GROWTH: f64 = 2.0;
const ADVICE: &str = "save fewer frames, or write to another disk";

/// Refuses a new trajectory whose frames are known not to fit. A file at `path` will make room.
pub(crate) fn check_frames_fit(path: &Path, header: &Header) -> Result<(), String> {
    let frames = header
        .expected_frames
        .filter(|_| header.compression.is_none());
    let (Some(frames), Some(free)) = (frames, free_bytes(path)) else {
        return Ok(());
    };
    let free = free + std::fs::metadata(path).map_or(0.0, |old| old.len() as f64);
    let needed = frames as f64 * header.frame_bytes() as f64;
    if needed <= free {
        return Ok(());
    }
    Err(format!(
        "{frames} frames would take {}; raise `save_every`, set `compression`, or write to another disk",
        shortage(needed, free, path)
    ))
}

fn shortage(needed: f64, free: f64, path: &Path) -> String {
    let [needed, free] = [needed, free].map(|bytes| bytes / GIGABYTE);
    format!(
        "{needed:.2} GB, but the disk of {} has {free:.2} GB free",
        path.display()
    )
}

/// Warns once, as soon as the pace of a run shows that the rest of its output will not fit.
pub(crate) struct DiskForecast {
    /// None without a trajectory, and after the warning.
    path: Option<PathBuf>,
    is_compressed: bool,
    frame_bytes: f64,
    t_start: f64,
    t_end: f64,
    /// The frames at these times are counted, and all others extrapolated.
    output_times: Vec<f64>,
    passed_output_times: usize,
    sample: Option<Sample>,
    /// The bytes for each unit of time in the last sample.
    last_pace: f64,
    /// The largest forecast that has been found to fit.
    granted: f64,
}

/// What has been written since a time.
#[derive(Default)]
struct Sample {
    start: f64,
    steps: u64,
    frames: usize,
}

impl DiskForecast {
    /// For frames of so many values, over all ranks.
    pub fn new(path: Option<PathBuf>, run: &Run, frame_values: usize, is_compressed: bool) -> Self {
        Self {
            path,
            is_compressed,
            frame_bytes: frame_values as f64 * VALUE_BYTES,
            t_start: run.t_start,
            t_end: run.t_end,
            output_times: run.output_times.clone(),
            passed_output_times: 0,
            sample: None,
            last_pace: f64::INFINITY,
            granted: 0.0,
        }
    }

    /// The bytes that are yet to be written, whenever there is news of them.
    fn remaining_bytes(&mut self, event: &Event<'_>) -> Option<f64> {
        let remaining_time = (self.t_end - event.time).abs();
        let pending = &self.output_times[self.passed_output_times..];
        let passed = pending.partition_point(|time| (self.t_end - time).abs() >= remaining_time);
        self.passed_output_times += passed;
        let counted = (pending.len() - passed) as f64 * self.frame_bytes;
        let fresh = Sample {
            start: event.time,
            ..Sample::default()
        };
        let Some(sample) = &mut self.sample else {
            self.sample = Some(fresh);
            return Some(counted);
        };
        sample.steps += 1;
        sample.frames += usize::from(event.is_output && passed == 0);
        // A sample that holds a frame ends with one, so that it spans a whole interval between frames.
        let is_complete = match sample.frames {
            0 => sample.steps >= SAMPLE_STEPS,
            frames => frames >= SAMPLE_FRAMES,
        };
        let elapsed = (event.time - self.t_start).abs();
        let is_typical = (event.time - sample.start).abs() >= LEAST_SAMPLE_SHARE * elapsed;
        (is_complete && is_typical).then_some(())?;
        let row_bytes = (COLUMNS.len() + further_columns(event).count()) as f64 * VALUE_BYTES;
        let written = sample.frames as f64 * self.frame_bytes + sample.steps as f64 * row_bytes;
        let pace = written / (event.time - sample.start).abs();
        let last_pace = std::mem::replace(&mut self.last_pace, pace);
        self.sample = Some(fresh);
        (last_pace <= SETTLED * pace).then(|| counted + pace.min(last_pace) * remaining_time)
    }
}

impl Observer for DiskForecast {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, Error> {
        if self.path.is_some()
            && let Some(needed) = self.remaining_bytes(event)
            && needed > RECHECK_GROWTH * self.granted
            && let Some(path) = &self.path
        {
            match free_bytes(path).filter(|free| needed > *free) {
                Some(free) => {
                    let caveat = if self.is_compressed {
                        "before compression, "
                    } else {
                        ""
                    };
                    let shortage = shortage(needed, free, path);
                    log::warn!(
                        "{caveat}the rest of this run will write about {shortage}; {ADVICE}"
                    );
                    self.path = None;
                }
                None => self.granted = needed,
            }
        }
        Ok(ControlFlow::Continue(()))
    }
}
