//! The scalars and vectors of a checkpoint. Their order is part of the file format.

use crate::companion::Record;
use crate::drivers::StoredTargets;
use crate::grid_error::GridRecord;
use crate::{Balance, Event, Position};

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// Whether the scheme has a vector of its own to keep.
    pub has_history: bool,
    pub is_checked: bool,
    pub has_balance: bool,
}

/// What the scalars say beside the position.
pub(super) struct Scalars {
    /// The size of a two-step scheme's last step, or 0: the run's, and its companion's.
    pub last_steps: [f64; 2],
    pub is_framed: bool,
    pub record: Option<Record>,
}

impl Layout {
    pub fn of_file(vectors: usize, is_checked: bool, has_balance: bool) -> Self {
        Self {
            has_history: vectors == if is_checked { 5 } else { 2 },
            is_checked,
            has_balance,
        }
    }

    /// The vectors of the run or of its companion: a state, and perhaps the scheme's own.
    pub fn per_run(self) -> usize {
        1 + usize::from(self.has_history)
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
    pub fn vectors<'a>(self, event: &Event<'a>) -> [&'a [f64]; 5] {
        let (mut vectors, first) = ([event.state; 5], self.per_run());
        vectors[1] = event.stepper.main.memory(event.state).1;
        if let Some(companion) = event
            .stepper
            .companion
            .as_ref()
            .filter(|companion| self.is_checked && companion.record.estimate().is_some())
        {
            vectors[first] = &companion.state;
            vectors[first + 1] = companion.propagator.memory(event.state).1;
            vectors[2 * first] = &companion.initial;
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
        scalars.clear();
        scalars.extend([
            max_drift,
            energy_scale,
            next_step,
            stepper.main.memory(&[]).0,
            f64::from(is_framed),
        ]);
        if self.is_checked {
            let companion = stepper.companion.as_ref();
            scalars.push(companion.map_or(0.0, |companion| companion.propagator.memory(&[]).0));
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
            last_steps: [last_step, 0.0],
            is_framed: is_framed > 0.0,
            record: None,
        };
        if self.is_checked {
            found.last_steps[1] = *rest.split_off_first()?;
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
