//! The scalars and vectors of a checkpoint. Their order is part of the file format.

use crate::companion::Record;
use crate::drivers::StoredTargets;
use crate::grid_error::GridRecord;
use crate::step::HistoryMark;
use crate::{Balance, Event, Position};

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// The vectors of its own that the scheme has to keep.
    pub history: usize,
    pub is_checked: bool,
    pub has_balance: bool,
}

/// What the scalars say beside the position.
pub(super) struct Scalars {
    /// Those of a multistep scheme: the run's, and its companion's.
    pub marks: [HistoryMark; 2],
    pub is_framed: bool,
    pub record: Option<Record>,
}

impl Layout {
    pub fn of_file(vectors: usize, is_checked: bool, has_balance: bool) -> Self {
        Self {
            history: match is_checked {
                true => vectors.saturating_sub(3) / 2,
                false => vectors.saturating_sub(1),
            },
            is_checked,
            has_balance,
        }
    }

    /// The vectors of the run or of its companion: a state, and perhaps the scheme's own.
    pub fn per_run(self) -> usize {
        1 + self.history
    }

    /// The run's vectors, and if it is checked, its companion's and the initial state.
    pub fn count(self) -> usize {
        if self.is_checked {
            2 * self.per_run() + 1
        } else {
            self.per_run()
        }
    }

    /// The state stands in for any that is missing.
    pub fn vectors<'a>(self, event: &Event<'a>) -> Vec<&'a [f64]> {
        let mut vectors = vec![event.state; self.count()];
        let mut place = |first: usize, given: &'a [f64]| {
            let places = vectors.iter_mut().skip(first);
            for (place, vector) in places.zip(given.chunks(event.state.len())) {
                *place = vector;
            }
        };
        place(1, event.stepper.main.memory().1);
        if let Some(companion) = event
            .stepper
            .companion
            .as_ref()
            .filter(|companion| self.is_checked && companion.record.estimate().is_some())
        {
            place(self.per_run(), &companion.state);
            place(self.per_run() + 1, companion.propagator.memory().1);
            place(2 * self.per_run(), &companion.initial);
        }
        vectors
    }

    pub fn write_scalars(self, event: &Event<'_>, is_framed: bool, scalars: &mut Vec<f64>) {
        let (
            Position {
                max_drift,
                energy_scale,
                next_step,
                targets,
                ..
            },
            stepper,
        ) = (event.position, event.stepper);
        let companion = stepper.companion.as_ref();
        let mark = stepper.main.memory().0;
        let companion_mark = companion.map(|companion| companion.propagator.memory().0);
        let companion_mark = companion_mark.unwrap_or_default();
        scalars.clear();
        scalars.extend([
            max_drift,
            energy_scale,
            next_step,
            mark.step,
            f64::from(is_framed),
        ]);
        if self.history > 1 {
            for HistoryMark { start, count, .. } in [mark, companion_mark] {
                scalars.extend([start, count as f64]);
            }
        }
        if self.is_checked {
            scalars.push(companion_mark.step);
            scalars.extend(
                companion
                    .map(|companion| companion.record)
                    .unwrap_or_default()
                    .encode(),
            );
        }
        if let Some(Balance {
            work,
            lost,
            worst,
            scale,
        }) = event.position.balance
        {
            scalars.extend([work, lost, worst, scale]);
        }
        scalars.extend(targets.iter().flat_map(|targets| targets.0));
        let grid = event.position.grid;
        if self.is_checked && grid != GridRecord::default() {
            scalars.extend([grid.error, grid.elapsed, grid.peak]);
        }
    }

    /// `None` if no recorder has written them.
    pub fn read_scalars(
        self,
        (time, steps, initial_energy): (f64, u64, f64),
        scalars: &[f64],
    ) -> Option<(Position, Scalars)> {
        let (&[max_drift, energy_scale, next_step, last_step, is_framed], mut rest) =
            scalars.split_first_chunk()?;
        let mut found = Scalars {
            marks: [HistoryMark::new(0.0, last_step), HistoryMark::default()],
            is_framed: is_framed > 0.0,
            record: None,
        };
        if self.history > 1 {
            for mark in &mut found.marks {
                mark.start = *rest.split_off_first()?;
                mark.count = *rest.split_off_first()? as u64;
            }
        }
        if self.is_checked {
            found.marks[1].step = *rest.split_off_first()?;
            let (record, after) = rest.split_first_chunk()?;
            (found.record, rest) = (Some(Record::decode(*record)), after);
        }
        let mut balance = None;
        if self.has_balance {
            let (&[work, lost, worst, scale], after) = rest.split_first_chunk()?;
            (balance, rest) = (
                Some(Balance {
                    work,
                    lost,
                    worst,
                    scale,
                }),
                after,
            );
        }
        // Either of the last two parts may be absent, and their lengths tell which.
        let (targets, rest) = match rest.split_first_chunk() {
            Some((targets, after)) => (Some(StoredTargets(*targets)), after),
            None => (None, rest),
        };
        let grid = match *rest {
            [error, elapsed, peak] => GridRecord {
                error,
                elapsed,
                peak,
            },
            _ => GridRecord::default(),
        };
        Some((
            Position {
                time,
                steps,
                initial_energy,
                max_drift,
                balance,
                energy_scale,
                next_step,
                targets,
                grid,
            },
            found,
        ))
    }
}
