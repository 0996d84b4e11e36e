//! Adds rows within a step until straight lines between the rows follow every observable.
//!
//! Most steps need none, which the slopes at their ends show without a substep. Any other step is
//! divided into pieces of three substeps, and a piece is halved while its rows bend too much.

use super::substeps::{AcceptedStep, Substepper};
use crate::Error;
use crate::column_ranges::ColumnRanges;
use hamkrylov_core::internal::{Column, halves_mut, mix, noise, norm, sum};

/// How far a row may lie from the line through its neighbours, as a share of its column's range.
/// The lines between the rows are then right to 2 %.
const MOST_BEND: f64 = 0.015;
/// A parabola lies further from its chord by this factor if the chord is twice as long.
const BEND_OF_DOUBLE: f64 = 4.0;
/// A parabola's distance from its chord is this share of its tangent's distance at the far end.
const BEND_OF_TANGENT: f64 = 0.25;
/// A share of a piece that is no multiple of any likely period.
const GOLDEN_SECTION: f64 = 0.381_966_011_250_105_1;
/// Where further samples test a piece whose rows may lie on a line by chance. These shares have no
/// simple ratio, so that no period fits them all.
const CHECK_SHARES: [f64; 4] = [0.159_154_9, 0.292_893_2, 0.732_050_8, 0.859_140_9];
/// Slopes are differences over this share of a piece.
const SLOPE_INTERVAL: f64 = 1e-4;
/// Those differences magnify round-off, so a smaller relative change of the state counts as noise.
const LEAST_NOISE: f64 = 1e-10;
/// Round-off in a column is sampled at so many states, which differ by this share in each entry,
const ROUND_OFF_SAMPLES: u64 = 3;
const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// and may be so many times what they show.
const ROUND_OFF_MARGIN: f64 = 30.0;
/// A piece spans at least so many rounding errors of the time.
const LEAST_ROUNDINGS: f64 = 64.0;

/// A state at a share of the step, and its observables.
#[derive(Debug, Default)]
struct Sample {
    share: f64,
    state: Column,
    values: Vec<f64>,
}

impl Sample {
    fn set(&mut self, step: &AcceptedStep<'_>, share: f64, state: &[f64]) {
        self.share = share;
        self.state.fit(state.len()).copy_from_slice(state);
        self.values = observables(step, step.time_at(share), state);
    }

    /// One column of the line from here to `other`, at a share of the step.
    fn line_to(&self, other: &Self, column: usize, share: f64) -> f64 {
        let weight = (share - self.share) / (other.share - self.share);
        self.values[column] + weight * (other.values[column] - self.values[column])
    }

    /// For each column, how far its tangent misses `other`, if the state here has this `rate`.
    fn tangent_gaps(
        &self,
        step: &AcceptedStep<'_>,
        rate: &[f64],
        other: &Self,
        scratch: &mut [f64],
    ) -> Vec<f64> {
        let time = step.time_at(self.share);
        let duration = (other.share - self.share) * step.size();
        let interval = (time + SLOPE_INTERVAL * duration) - time;
        mix(scratch, 0.0, [(1.0, &self.state), (interval, rate)]);
        let moved = observables(step, time + interval, scratch);
        let gap = |column: usize| {
            let slope = (moved[column] - self.values[column]) / interval;
            (self.values[column] + duration * slope - other.values[column]).abs()
        };
        (0..moved.len()).map(gap).collect()
    }
}

fn observables(step: &AcceptedStep<'_>, time: f64, state: &[f64]) -> Vec<f64> {
    let mut values = vec![0.0; step.end.observables.len()];
    step.system.observables(time, state, &mut values);
    values
}

/// Receives a share of the step and the state there.
type ShowRow<'a> = dyn FnMut(&mut Substepper, f64, &[f64]) -> Result<(), Error> + 'a;

#[derive(Debug, Default)]
pub(super) struct RowSampler {
    /// Those of the rows so far, and of all samples within the present step.
    ranges: ColumnRanges,
    /// Those that the whole run is known to reach.
    expected_ranges: ColumnRanges,
    /// For each column, a change that the error of the state could explain.
    noise: Vec<f64>,
    /// The start of the piece in hand, its two inner rows, and its end.
    piece: [Sample; 4],
    check: Sample,
    /// The rate at the start of the step, and later at a row; and the rate at the end of the step.
    rate: Column,
    end_rate: Column,
    /// The observables at the end of the step before, if it has seen that one.
    previous_values: Option<Vec<f64>>,
    scratch: Column,
}

impl RowSampler {
    pub fn new(expected_ranges: ColumnRanges) -> Self {
        Self {
            expected_ranges,
            ..Self::default()
        }
    }

    pub fn begin_step(&mut self, logged: &ColumnRanges) {
        self.ranges.0.clone_from(&logged.0);
    }

    /// Shows the rows that the step needs, in order. `tolerance` is the relative error of a state.
    pub fn sample(
        &mut self,
        step: &AcceptedStep<'_>,
        substepper: &mut Substepper,
        (least_spacing, tolerance): (f64, f64),
        show: &mut ShowRow<'_>,
    ) -> Result<(), Error> {
        self.load_ends(step);
        let is_resolved = self.is_resolved(step);
        self.noise.clear();
        self.noise.resize(step.end.observables.len(), 0.0);
        let [start, .., end] = &self.piece;
        let start_gaps = start.tangent_gaps(step, &self.rate, end, &mut self.scratch);
        let end_gaps = end.tangent_gaps(step, &self.end_rate, start, &mut self.scratch);
        let is_straight = |this: &Self| {
            let gap = |column: usize| start_gaps[column].max(end_gaps[column]);
            is_resolved && !this.exceeds(step, MOST_BEND, |column| BEND_OF_TANGENT * gap(column))
        };
        if is_straight(self) {
            return Ok(());
        }
        self.measure_noise(step, tolerance.max(LEAST_NOISE));
        let least_length =
            least_spacing.max(LEAST_ROUNDINGS * step.time_rounding()) / step.size().abs();
        if is_straight(self) || least_length >= 1.0 {
            return Ok(());
        }
        // Equal substeps share a factorisation, but may all land on the same phase of a fast mode.
        let inner_share = if is_resolved {
            1.0 / 3.0
        } else {
            GOLDEN_SECTION
        };
        let mut length = 1.0;
        loop {
            self.take_piece(step, substepper, length, inner_share)?;
            let is_too_long = self.bends(step, MOST_BEND)
                || self.has_steep_slope(step) && self.hides_motion(step, substepper, length)?;
            if is_too_long && length > least_length {
                length *= 0.5;
                continue;
            }
            for row in self.piece[1..].iter().filter(|row| row.share < 1.0) {
                show(substepper, row.share, &row.state)?;
            }
            let reached = self.piece[3].share;
            if reached == 1.0 {
                return Ok(());
            }
            let is_aligned = (reached / (2.0 * length)).fract() == 0.0;
            if is_aligned && !self.bends(step, MOST_BEND / BEND_OF_DOUBLE) {
                length *= 2.0;
            }
            self.piece.swap(0, 3);
        }
    }

    /// Makes the whole step the piece in hand, without its inner rows.
    fn load_ends(&mut self, step: &AcceptedStep<'_>) {
        let ([start, .., end], dim) = (&mut self.piece, step.start_state.len());
        (start.share, end.share) = (0.0, 1.0);
        start.state.fit(dim).copy_from_slice(step.start_state);
        end.state.fit(dim).copy_from_slice(step.end.state);
        end.values = step.end.observables.to_vec();
        match self.previous_values.replace(end.values.clone()) {
            Some(values) => {
                start.values = values;
                std::mem::swap(&mut self.rate, &mut self.end_rate);
            }
            None => {
                start.values = observables(step, step.start.time, step.start_state);
                (step.dynamics).rate(step.start.time, step.start_state, self.rate.fit(dim));
            }
        }
        (step.dynamics).rate(step.end.time, step.end.state, self.end_rate.fit(dim));
        self.ranges.include(&start.values);
        self.ranges.include(&end.values);
    }

    /// Whether the state moves roughly along its rate, as it does over less than a third of a period.
    fn is_resolved(&mut self, step: &AcceptedStep<'_>) -> bool {
        let (reduction, change) = (step.dynamics.reduction(), self.scratch.fit(self.rate.len()));
        let ends = [(1.0, step.end.state), (-1.0, step.start_state)];
        mix(change, 0.0, ends);
        let distance = norm(reduction, change);
        mix(change, 1.0, [(-step.size(), &self.rate)]);
        norm(reduction, change) <= distance
    }

    /// Finds what a random change of the state, of this relative size, does to each column.
    fn measure_noise(&mut self, step: &AcceptedStep<'_>, relative: f64) {
        let [dim] = sum(step.dynamics.reduction(), [self.scratch.len() as f64]);
        let [before, after] = [step.start_state, step.end.state].map(|state| step.sizes(state));
        self.scratch.copy_from_slice(step.end.state);
        for (half, values) in halves_mut(&mut self.scratch).into_iter().enumerate() {
            let amplitude = relative * before[half].max(after[half]) / dim.sqrt();
            for (index, value) in values.iter_mut().enumerate() {
                *value += amplitude.copysign(noise(half as _, index));
            }
        }
        let changed = observables(step, step.end.time, &self.scratch);
        let both = changed.iter().zip(step.end.observables);
        self.noise = both
            .map(|(changed, value)| (changed - value).abs() + relative * value.abs())
            .collect();
        self.add_round_off(step);
    }

    /// An integral that is zero for every state responds to no change, and is round-off alone.
    fn add_round_off(&mut self, step: &AcceptedStep<'_>) {
        for seed in 0..ROUND_OFF_SAMPLES {
            let entries = self.scratch.iter_mut().zip(step.end.state);
            for (index, (rounded, entry)) in entries.enumerate() {
                *rounded = entry * (1.0 + ROUNDING * noise(seed, index));
            }
            let changed = observables(step, step.end.time, &self.scratch);
            for (column, value) in step.end.observables.iter().enumerate() {
                self.noise[column] += ROUND_OFF_MARGIN * (changed[column] - value).abs();
            }
        }
    }

    /// Takes the three substeps of a piece that covers this share of the step.
    fn take_piece(
        &mut self,
        step: &AcceptedStep<'_>,
        substepper: &mut Substepper,
        length: f64,
        inner_share: f64,
    ) -> Result<(), Error> {
        let start = self.piece[0].share;
        for (index, offset) in [inner_share, 1.0 - inner_share, 1.0].iter().enumerate() {
            let (from, share) = (&self.piece[index], start + offset * length);
            let state = match share {
                1.0 => step.end.state,
                _ => substepper.advance(step, [from.share, share], &from.state)?,
            };
            self.piece[index + 1].set(step, share, state);
            self.ranges.include(&self.piece[index + 1].values);
        }
        Ok(())
    }

    /// Whether an inner row lies too far from the line through its neighbours.
    fn bends(&self, step: &AcceptedStep<'_>, allowed: f64) -> bool {
        self.piece.windows(3).any(|rows| {
            self.exceeds(step, allowed, |column| {
                rows[1].values[column] - rows[0].line_to(&rows[2], column, rows[1].share)
            })
        })
    }

    /// Whether a slope at the start or at the first inner row hints at a motion that is much faster
    /// than the rows show. Either alone may be that of a crest.
    fn has_steep_slope(&mut self, step: &AcceptedStep<'_>) -> bool {
        (0..2).any(|index| {
            let (row, end) = (&self.piece[index], &self.piece[3]);
            let time = step.time_at(row.share);
            step.dynamics.rate(time, &row.state, &mut self.rate);
            let gaps = row.tangent_gaps(step, &self.rate, end, &mut self.scratch);
            self.exceeds(step, 1.0, |column| gaps[column])
        })
    }

    /// Whether further samples miss the lines between the rows.
    fn hides_motion(
        &mut self,
        step: &AcceptedStep<'_>,
        substepper: &mut Substepper,
        length: f64,
    ) -> Result<bool, Error> {
        for offset in CHECK_SHARES {
            let from = &self.piece[0];
            let share = from.share + offset * length;
            let state = substepper.advance(step, [from.share, share], &from.state)?;
            self.check.set(step, share, state);
            self.ranges.include(&self.check.values);
            let next = self.piece.partition_point(|row| row.share < share);
            let (before, after) = (&self.piece[next - 1], &self.piece[next]);
            let gap = |column| self.check.values[column] - before.line_to(after, column, share);
            if self.exceeds(step, MOST_BEND, gap) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the gap of any column, on any rank, is above its noise and this share of its range.
    fn exceeds(&self, step: &AcceptedStep<'_>, share: f64, gap: impl Fn(usize) -> f64) -> bool {
        let is_above = |column: usize| {
            let width = (self.ranges.width(column)).max(self.expected_ranges.width(column));
            gap(column).abs() > (share * width).max(self.noise[column])
        };
        let is_any = (0..self.noise.len()).any(is_above);
        sum(step.dynamics.reduction(), [f64::from(is_any)]) != [0.0]
    }
}
