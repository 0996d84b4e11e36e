//! Going on from a trajectory's last checkpoint.

use super::layout::{Layout, Scalars};
use super::team::Team;
use super::{Recorder, plane};
use crate::balance::BALANCE_COLUMNS;
use crate::propagator::Propagator;
use crate::{Error, Position, Stepper};
use hamkrylov_core::Communicator;
use hamkrylov_core::internal::{check_length, invalid, sum};
use hamkrylov_trajectory::{self as trajectory, Checkpoint, Resumed, Writer};
use std::path::Path;
use std::sync::Arc;

/// A trajectory that is locked and repaired, but otherwise unchanged until
/// [`resume`](Self::resume).
pub struct Restart {
    /// On rank 0.
    file: Option<Resumed>,
    team: Team,
    config: String,
    position: Position,
    scalars: Scalars,
    state_len: usize,
    layout: Layout,
}

impl std::fmt::Debug for Restart {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Restart")
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}

impl Restart {
    /// Opens what a [`Recorder`] wrote, on any number of ranks. `None` if there is no file.
    pub fn open(
        path: impl AsRef<Path>,
        communicator: Option<Arc<dyn Communicator>>,
    ) -> Result<Option<Self>, Error> {
        let mut team = Team::new(communicator);
        let file = team.agree(
            match team.is_root().then(|| Writer::resume(path)).transpose() {
                Err(trajectory::Error::NotFound { .. }) => Ok(None),
                outcome => outcome,
            },
        )?;
        let numbers = team.broadcast(file.as_ref().map_or(Vec::new(), |file| {
            let (checkpoint, header) = (file.checkpoint(), file.header());
            let counts = [
                checkpoint.steps as f64,
                header.state_len() as f64,
                f64::from(!header.fields.is_empty()),
                header.restart_vectors as f64,
                f64::from(header.is_checked),
                f64::from(
                    header
                        .observables
                        .ends_with(&BALANCE_COLUMNS.map(String::from)),
                ),
            ];
            let rest = [checkpoint.time, file.initial_energy()];
            [&counts[..], &rest, &checkpoint.scalars].concat()
        }));
        if numbers.is_empty() {
            return Ok(None);
        }
        let foreign = || invalid("the checkpoint", format_args!("foreign"), "a recorder's");
        let (
            &[
                steps,
                state_len,
                has_named_fields,
                vectors,
                is_checked,
                has_balance,
                time,
                initial_energy,
            ],
            scalars,
        ) = numbers.split_first_chunk().ok_or_else(foreign)?;
        team.is_one_part = has_named_fields > 0.0;
        let layout = Layout::of_file(vectors as usize, is_checked > 0.0, has_balance > 0.0);
        let (position, scalars) = layout
            .read_scalars((time, steps as u64, initial_energy), scalars)
            .filter(|_| layout.count() == vectors as usize)
            .ok_or_else(foreign)?;
        let config = file
            .iter()
            .flat_map(|file| file.header().config.bytes())
            .map(f64::from)
            .collect();
        Ok(Some(Self {
            config: crate::ranks::text(&team.broadcast(config)),
            position,
            scalars,
            state_len: state_len as usize,
            layout,
            file,
            team,
        }))
    }

    /// The config that the run was started with.
    pub fn config(&self) -> &str {
        &self.config
    }

    /// The last checkpoint, for [`Run::resume`](crate::Run::resume).
    pub fn position(&self) -> Position {
        self.position
    }

    /// Loads the state into `y` and the stepper's memory, drops what was written after the
    /// checkpoint, and stores `config` in place of the old one.
    pub fn resume(
        mut self,
        config: &str,
        stepper: &mut Stepper,
        y: &mut [f64],
    ) -> Result<Recorder, Error> {
        let [dim] = sum(self.team.reduction(), [y.len() as f64]);
        check_length("the state", dim as usize, self.state_len)?;
        let plane = self.file.as_ref().map_or(0, |file| plane(file.header()));
        self.team.survey(y.len() / 2, plane);
        let invariants = self.file.iter().flat_map(Resumed::initial_invariants);
        stepper.initial_invariants = self.team.broadcast(invariants.copied().collect());
        self.load_run(0, self.position.time, &mut stepper.main, y)?;
        if let (Some(companion), Some(record)) = (&mut stepper.companion, self.scalars.record) {
            companion.record = record;
            self.load_run(
                1,
                record.time,
                &mut companion.propagator,
                companion.state.fit(y.len()),
            )?;
            self.load(2 * self.layout.per_run(), companion.initial.fit(y.len()))?;
        }
        let writer = self.file.map(|file| {
            let mut writer = file.into_writer()?;
            if config != self.config {
                writer.set_config(config)?;
            }
            Ok::<_, trajectory::Error>(writer)
        });
        Ok(Recorder {
            writer: self.team.agree(writer.transpose())?,
            team: self.team,
            plane,
            layout: self.layout,
            columns: Vec::new(),
            checkpoint: Checkpoint::default(),
            due: Some(std::time::Instant::now() + super::CHECKPOINT_INTERVAL),
            framed: self.scalars.is_framed.then_some(self.position.steps),
        })
    }

    /// Loads the run itself if `index` is 0, and its companion if it is 1.
    fn load_run(
        &mut self,
        index: usize,
        time: f64,
        propagator: &mut Propagator,
        y: &mut [f64],
    ) -> Result<(), Error> {
        let (first, mark) = (index * self.layout.per_run(), self.scalars.marks[index]);
        self.load(first, y)?;
        let history = propagator.step.history_mut().filter(|_| mark.step != 0.0);
        if let Some(history) = history.filter(|history| history.vectors() == self.layout.history) {
            let vectors = history.restore(time, mark, y).chunks_mut(y.len());
            for (place, vector) in (first + 1..).zip(vectors) {
                self.load(place, vector)?;
            }
        }
        Ok(())
    }

    fn load(&mut self, vector: usize, out: &mut [f64]) -> Result<(), Error> {
        self.team.scatter(out, &mut |part, offset, values| {
            self.file.as_ref().map_or(Ok(()), |file| {
                file.read_restart(vector, part, offset, values)
            })
        })
    }
}
