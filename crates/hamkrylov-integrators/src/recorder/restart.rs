//! Going on from a trajectory's last checkpoint.

use super::team::Team;
use super::{Recorder, plane};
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
    /// The size of a two-step scheme's last step, or 0.
    last_step: f64,
    points: usize,
    vectors: usize,
    is_framed: bool,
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
        let team = Team::new(communicator);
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
                header.points() as f64,
                header.restart_vectors as f64,
            ];
            let rest = [checkpoint.time, file.initial_energy()];
            [&counts[..], &rest, &checkpoint.scalars].concat()
        }));
        if numbers.is_empty() {
            return Ok(None);
        }
        let &[
            steps,
            points,
            vectors,
            time,
            initial_energy,
            max_drift,
            energy_scale,
            next_step,
            last_step,
            is_framed,
            ref targets @ ..,
        ] = &numbers[..]
        else {
            return Err(invalid("the checkpoint", format_args!("foreign"), "a recorder's").into());
        };
        let config = file
            .iter()
            .flat_map(|file| file.header().config.bytes())
            .map(f64::from)
            .collect();
        let steps = steps as u64;
        Ok(Some(Self {
            config: crate::ranks::text(&team.broadcast(config)),
            position: Position {
                time,
                steps,
                initial_energy,
                max_drift,
                energy_scale,
                next_step,
                targets: targets.try_into().ok(),
            },
            last_step,
            points: points as usize,
            vectors: vectors as usize,
            is_framed: is_framed > 0.0,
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
        check_length("the state", dim as usize, 2 * self.points)?;
        let plane = self.file.as_ref().map_or(0, |file| plane(file.header()));
        self.team.survey(y.len() / 2, plane);
        self.load(0, y)?;
        if let Some(history) = stepper.step.history_mut()
            && self.last_step != 0.0
        {
            self.load(1, history.restore(self.position.time, self.last_step, y))?;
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
            vectors: self.vectors,
            checkpoint: Checkpoint::default(),
            due: Some(std::time::Instant::now() + super::CHECKPOINT_INTERVAL),
            framed: self.is_framed.then_some(self.position.steps),
        })
    }

    fn load(&mut self, vector: usize, out: &mut [f64]) -> Result<(), Error> {
        self.team.scatter(out, &mut |part, offset, values| {
            self.file.as_ref().map_or(Ok(()), |file| {
                file.read_restart(vector, part, offset, values)
            })
        })
    }
}
