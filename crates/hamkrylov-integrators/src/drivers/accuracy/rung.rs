//! One run of the ladder: its steps, and the times at which it is sampled.

use crate::Run;
use crate::companion::Reference;

/// An estimate may be too small, so it has to pass by this factor.
pub(crate) const MARGIN: f64 = 1.5;
/// A run has at least so many steps between two samples.
const STEPS_PER_SAMPLE: f64 = 4.0;
/// An even one has so many, so that rounding their number up adds few, once it has samples of this level.
const STEPS_PER_SAMPLE_IF_EVEN: f64 = 16.0;
const AMPLE_LEVEL: u32 = 3;
/// Samples thin out with the time: so many follow each doubling of it.
const SAMPLES_PER_OCTAVE: u64 = 16;
/// With so many stops, some of them serve as the sample times, and cut no further step.
const ENOUGH_STOPS: usize = 16;
/// A sample time within this share of the run from a stop is that stop.
const SAME_TIME: f64 = 1e-9;

/// How the steps of a rung are chosen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Spacing {
    /// All are equal.
    Even,
    /// Each stretch between two stops has a multiple of so many equal steps. That refines the
    /// shortest stretch as much as the longest.
    Divided { pieces: u64 },
    /// Step-size control holds the error of each to this tolerance.
    Varying { tol: f64 },
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Rung {
    pub spacing: Spacing,
    /// The step, or the longest one if they vary.
    pub step: f64,
    /// The sample times are multiples of `2^-level` of the run.
    pub level: u32,
    pub t_end: f64,
    /// The factor by which its estimate has to be below the accuracy.
    pub margin: f64,
    /// The rung below. The first has one without samples.
    pub reference: Reference,
}

impl Rung {
    /// With at least `count` equal steps, so that some end on the sample times.
    pub fn even(run: &Run, count: f64) -> Self {
        let sparse_level = level_for(count * STEPS_PER_SAMPLE / STEPS_PER_SAMPLE_IF_EVEN);
        let level = level_for(count).min(AMPLE_LEVEL).max(sparse_level);
        let samples = 2.0_f64.powi(level as i32);
        let count = (count / samples).ceil() * samples;
        Self::new(run, Spacing::Even, run.duration() / count, level)
    }

    /// The same with an odd number of steps between two samples, which are at least of this `level`.
    pub fn odd(run: &Run, count: f64, least_level: u32) -> Self {
        let level = level_for(count).max(least_level);
        let samples = 2.0_f64.powi(level as i32);
        let count = ((count / samples).ceil() as u64 | 1) as f64 * samples;
        Self::new(run, Spacing::Even, run.duration() / count, level)
    }

    pub fn new(run: &Run, spacing: Spacing, step: f64, level: u32) -> Self {
        Self {
            spacing,
            step,
            level,
            t_end: run.t_end,
            margin: MARGIN,
            reference: Reference {
                ratio: 1.0,
                ..Reference::default()
            },
        }
    }

    /// One whose error comes from a companion run, as if its step were given.
    pub fn uncompared(run: &Run, step: f64) -> Self {
        Self {
            reference: Reference::default(),
            ..Self::new(run, Spacing::Even, step, 0)
        }
    }

    pub fn is_compared(&self) -> bool {
        self.reference.ratio > 0.0
    }

    /// The next rung, whose steps are shorter by about `ratio`. Errors of varying steps go with the
    /// power `error_order` of their length.
    ///
    /// A Gauss step may just flip the sign of a mode that is far too fast for it. Two runs differ in
    /// that mode only if one has made an odd number of steps and one an even number, which
    /// `changes_parity` ensures.
    pub fn refined(&self, run: &Run, ratio: f64, error_order: u32, changes_parity: bool) -> Self {
        let mut finer = Self::new(run, self.spacing, self.step, self.level);
        let actual_ratio = match &mut finer.spacing {
            Spacing::Even => {
                let count = ratio * run.duration() / self.step;
                finer = match changes_parity {
                    true => Self::odd(run, count, self.level + 1),
                    false => Self::even(run, count),
                };
                self.step / finer.step
            }
            Spacing::Divided { pieces } => {
                let before = *pieces;
                *pieces = ((ratio * before as f64).round() as u64).max(before + 1);
                *pieces += u64::from(changes_parity && (*pieces + before).is_multiple_of(2));
                finer.step = self.step * before as f64 / *pieces as f64;
                self.step / finer.step
            }
            Spacing::Varying { tol } => {
                *tol /= ratio.powi(error_order as i32);
                ratio
            }
        };
        finer.reference.ratio = actual_ratio;
        finer
    }

    /// The times, rising, between the ends of the run. A higher level has those of every lower one.
    pub fn sample_times(&self, run: &Run, stops: &[f64]) -> Vec<f64> {
        let count = 1_u64 << self.level;
        let next = |index: &u64| Some(index + (1 << (index / SAMPLES_PER_OCTAVE).max(1).ilog2()));
        let indices = std::iter::successors(Some(1), next).take_while(|index| *index < count);
        let snapped = indices.filter_map(|index| {
            let time = run.t_start + (self.t_end - run.t_start) * (index as f64 / count as f64);
            let tolerance = SAME_TIME * run.duration();
            let stop = stops.get(stops.partition_point(|stop| *stop < time - tolerance));
            match stop {
                _ if stops.len() >= ENOUGH_STOPS => stop.copied(),
                Some(stop) if *stop <= time + tolerance => Some(*stop),
                _ => Some(time),
            }
        });
        let mut times = Vec::from_iter(snapped);
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }
}

/// The level of sampling for a run of so many steps.
pub(crate) fn level_for(count: f64) -> u32 {
    (count / STEPS_PER_SAMPLE).log2().max(0.0) as u32
}
