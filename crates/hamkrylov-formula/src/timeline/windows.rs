//! The longest steps that cannot miss how some formulas vary.

use super::rates::Rates;
use super::{Cells, MAX_RESULTS, Part};
use crate::interval::Interval;
use hamkrylov_core::internal::{TimeWindow, Timeline};

/// The longest step times the rate: two radians of a sinusoid.
const PHASE_PER_STEP: f64 = 2.0;
/// Where a cell is sampled, as shares of its width. They are irregular, so as to fit no period.
const SAMPLES: [f64; 6] = [0.0, 1.0, 0.1459, 0.3819, 0.5917, 0.8283];
/// A sample covers one step, or up to so many in a long cell, where halving down to each period of
/// a forcing would cost more than it saves,
const MAX_STEPS_PER_SAMPLE: f64 = 16.0;
/// but then at most this share of the cell.
const MAX_SHARE_PER_SAMPLE: f64 = 1.0 / 256.0;
/// A bound stands for a whole cell if it exceeds the mean of the samples by at most this factor,
const EXCESS_OVER_MEAN: f64 = 4.0;
/// and each sample by at most this one.
const EXCESS_OVER_LEAST: f64 = 32.0;
/// No cell is narrower than this share of its time,
const RELATIVE_RESOLUTION: f64 = 1.0 / (1_u64 << 48) as f64;
/// or than this.
const ABSOLUTE_RESOLUTION: f64 = 1.0 / (1_u128 << 100) as f64;

pub(super) fn find(parts: &[Part], span: [f64; 2], timeline: &mut Timeline) {
    let (mut rates, mut cells) = (Rates::new(parts), Cells::new(span));
    while let Some(cell) = cells.pending.pop() {
        // The upper end belongs to the next cell, and a jump there must not blur this one.
        let rate = rates.on(Interval::between(cell.low, cell.high.next_down()));
        let resolution = ABSOLUTE_RESOLUTION.max(RELATIVE_RESOLUTION * cell.magnitude());
        if rates.bounds.is_exhausted() || timeline.windows.len() >= MAX_RESULTS {
            // The bound holds for all of the cell, though its step may be needlessly short.
            timeline.is_incomplete |= rate.is_infinite();
        } else if rate * cell.width() > PHASE_PER_STEP
            && cell.width() > resolution
            && !is_typical(rate, cell, &mut rates)
        {
            cells.push(cell.halves());
            continue;
        }
        let step = PHASE_PER_STEP / rate;
        let window = TimeWindow {
            start: cell.low.max(cells.span.low),
            end: cell.high.min(cells.span.high),
            longest_step: power_of_two_below(step.max(resolution.min(cell.width()))),
        };
        if step > 0.0 && step.is_finite() && window.start < window.end {
            append(&mut timeline.windows, window);
        }
    }
    if cells.is_backward {
        timeline.windows.reverse();
    }
}

/// Whether samples show about the rate that is the bound for a cell, so that halving gains little.
fn is_typical(rate: f64, cell: Interval, rates: &mut Rates<'_>) -> bool {
    // A cell that starts at zero holds times of every magnitude, which no samples represent.
    if rate.is_infinite() || cell.contains(0.0) {
        return false;
    }
    let (step, mut sum) = (PHASE_PER_STEP / rate, 0.0);
    let length = (MAX_SHARE_PER_SAMPLE * cell.width()).clamp(step, MAX_STEPS_PER_SAMPLE * step);
    for share in SAMPLES {
        let start = cell.low + share * (cell.width() - length);
        let sample = rates.on(Interval::between(
            start,
            (start + length).max(start.next_up()),
        ));
        if sample * EXCESS_OVER_LEAST < rate || sample > EXCESS_OVER_MEAN * rate {
            return false;
        }
        sum += sample;
    }
    EXCESS_OVER_MEAN * sum >= rate * SAMPLES.len() as f64
}

/// Steps are rounded, so that neighbouring windows can merge.
fn power_of_two_below(value: f64) -> f64 {
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    f64::from_bits(value.to_bits() >> FRACTION_BITS << FRACTION_BITS)
}

fn append(windows: &mut Vec<TimeWindow>, next: TimeWindow) {
    match windows.last_mut() {
        Some(last)
            if last.longest_step == next.longest_step
                && (last.end == next.start || last.start == next.end) =>
        {
            (last.start, last.end) = (last.start.min(next.start), last.end.max(next.end));
        }
        _ => windows.push(next),
    }
}
