//! What a rung has shown.

use super::{Ending, Search};
use crate::companion::{LOST, Record};
use crate::drivers::accuracy::rung::Rung;

#[derive(Clone, Debug)]
pub(super) struct Trial {
    pub rung: Rung,
    pub record: Record,
    /// The share of the run that it has covered.
    pub covered: f64,
    /// The share of the run over which it was of use, which is 1 only if it was compared at the end.
    pub reach: f64,
    /// Whether it and the rung below have both reached the end, so that their distance there is known.
    pub has_distance: bool,
    pub has_failed_step: bool,
}

impl Trial {
    /// Whether it has stayed near the rung below until the end.
    pub fn is_whole(&self) -> bool {
        self.reach == 1.0
    }

    /// The largest defect of its invariants or its energy balance.
    pub fn defect(&self) -> f64 {
        match self.has_failed_step {
            true => f64::INFINITY,
            false => self.record.defect,
        }
    }

    /// The steps that it would have taken until the end.
    pub fn steps_to_end(&self) -> f64 {
        self.record.steps as f64 / self.covered.max(f64::EPSILON)
    }
}

impl Search<'_> {
    pub(super) fn judge(&self, rung: Rung, ending: Ending) -> Trial {
        let (record, run) = (self.stepper.record(), &self.ladder.run);
        let share_until = |time: f64| (time - run.t_start).abs() / run.duration();
        let has_distance =
            record.time == run.t_end && rung.reference.reaches(run.t_start, run.t_end);
        let (reach, useful_until) = match has_distance && record.distance < LOST {
            true => (1.0, run.t_end),
            false => {
                let reach = share_until(record.good_until).min(1.0 - f64::EPSILON);
                (reach, record.good_until)
            }
        };
        log::info!(
            "a pilot run of {} steps ({:?}, {:.2e}) has an error of {:.1e}, and is of use until t = {useful_until}",
            record.steps,
            rung.spacing,
            rung.step,
            record.estimate,
        );
        Trial {
            rung,
            record,
            covered: share_until(record.time),
            reach,
            has_distance,
            has_failed_step: ending == Ending::FailedStep,
        }
    }
}
