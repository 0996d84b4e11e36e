//! The error of a run from its distance to an earlier one, at times on which both have landed.

use super::measure::{assess, momentum_weight, relative_gap, weighted_norm};
use super::{LOST, MainStep, Record, Reference, Samples, Sketch};
use crate::column_ranges::ColumnRanges;

#[derive(Debug, Default)]
pub(crate) struct Comparison {
    pub reference: Reference,
    /// The times, rising, at which the run is sampled, beside its end.
    pub sample_times: Vec<f64>,
    /// Where this rank's part starts in each half of the state.
    pub offset: usize,
    /// The run's own samples, since it began or was resumed.
    pub samples: Samples,
    /// Those of the observables at the same times.
    pub column_ranges: ColumnRanges,
    /// The relative distance at each time at which the reference has a sample too.
    pub distances: Vec<(f64, f64)>,
}

impl Comparison {
    pub fn follow(&mut self, record: &mut Record, main: &MainStep<'_>, order: u32) {
        // Such a step may be the same in both runs, so that no distance shows its error.
        if main.is_uncontrolled && main.info.local_error > 0.0 {
            record.least_error += main.info.local_error * weighted_norm(record, main, main.state);
        }
        record.defect = record.defect.max(main.balance_defect);
        let by_time = |time: &f64| time.total_cmp(&main.time);
        if !main.is_last && self.sample_times.binary_search_by(by_time).is_err() {
            return;
        }
        let sketch = Sketch::of(main.dynamics.reduction(), self.offset, main.state);
        let size = weighted_norm(record, main, main.state);
        record.peak = record.peak.max(size);
        if let Some(sample) = self.reference.sample(main.time) {
            let [q, p] = sketch.distances(sample);
            let gap = q.hypot(momentum_weight(record, main).unwrap_or(1.0) * p);
            record.largest_gap = record.largest_gap.max(gap);
            // The errors of two runs may also meet by chance at one time.
            let largest = relative_gap(record, main, record.largest_gap, record.peak);
            record.distance = relative_gap(record, main, gap, size).max(largest);
            let error = match main.is_last {
                true if main.dynamics.facts.has_unresolved_modes => {
                    (self.reference).confirmed_error(record.distance, order.into())
                }
                true => (self.reference).final_error(record.distance, order.into()),
                false => self.reference.error(record.distance, order.into()),
            };
            assess(record, main, error);
            self.distances.push((main.time, record.distance));
        } else if !self.reference.reaches(main.t_start, main.time) {
            record.distance = record.distance.max(LOST);
            (record.estimate, record.has_failed) = (record.estimate.max(1.0), true);
        }
        self.samples.push((main.time, sketch));
    }
}
