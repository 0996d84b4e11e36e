//! The observer that streams a run to an HDF5 trajectory.

mod layout;
mod restart;
mod team;

pub use restart::Restart;

use crate::balance::BALANCE_COLUMNS;
use crate::observer::further_columns;
use crate::{Error, Event, Observer, Scheme};
use hamkrylov_core::internal::{EnergyLaw, SystemAdapter, sum};
use hamkrylov_core::{Communicator, System};
use hamkrylov_trajectory::{self as trajectory, Checkpoint, Header, Row, Sink, Writer};
use layout::Layout;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};
use team::Team;

const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);
/// Checkpoints of a large state come more rarely, so that they take at most one part in so many.
const CHECKPOINT_SHARE: u32 = 25;

/// Writes a row of diagnostics for every event, a frame for every output, and a checkpoint on a
/// step about once a second. A [`Restart`] goes on from the last checkpoint, after any kind of end.
pub struct Recorder {
    /// On rank 0, until the run ends.
    writer: Option<Writer>,
    team: Team,
    plane: usize,
    layout: Layout,
    /// The further columns of one row.
    columns: Vec<f64>,
    checkpoint: Checkpoint,
    /// When the next checkpoint is due; at once if there has been none.
    due: Option<Instant>,
    /// The steps made when the end of a step was last written as a frame.
    framed: Option<u64>,
}

impl std::fmt::Debug for Recorder {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recorder")
            .field("checkpoint", &self.checkpoint)
            .finish_non_exhaustive()
    }
}

impl Recorder {
    /// Starts a trajectory of `system` under `scheme`, for one run.
    ///
    /// The `header` gives the grid, the config, and whether the run is checked;
    /// the invariants and observables are those of `system`. With a
    /// `communicator`, every rank calls this and rank 0 writes. An existing file is refused unless
    /// `overwrite` is set.
    pub fn create(
        path: impl AsRef<Path>,
        mut header: Header,
        system: &dyn System,
        scheme: Scheme,
        overwrite: bool,
        communicator: Option<Arc<dyn Communicator>>,
    ) -> Result<Self, Error> {
        header.invariants = system
            .invariant_names()
            .iter()
            .map(|&name| name.into())
            .collect();
        let layout = Layout {
            history: (scheme.build().history()).map_or(0, |history| history.vectors()),
            is_checked: header.is_checked,
            has_balance: SystemAdapter(system).dynamics().facts.energy_law
                != EnergyLaw::Conservative,
        };
        header.observables = system.observable_names().into();
        header.observables.extend(
            BALANCE_COLUMNS
                .map(String::from)
                .into_iter()
                .filter(|_| layout.has_balance),
        );
        header.restart_vectors = layout.count();
        let mut team = Team::new(communicator);
        team.is_one_part = !header.fields.is_empty();
        let [dim] = sum(team.reduction(), [system.dim() as f64]);
        hamkrylov_core::internal::check_length("the state", dim as usize, header.state_len())?;
        let writer = team
            .is_root()
            .then(|| Writer::create(path, &header, overwrite));
        let writer = team.agree(writer.transpose())?;
        let plane = if team.is_root() { plane(&header) } else { 0 };
        Ok(Self {
            writer,
            team,
            plane,
            layout,
            columns: Vec::new(),
            checkpoint: Checkpoint::default(),
            due: None,
            framed: None,
        })
    }

    fn frame(&mut self, event: &Event<'_>) -> Result<(), Error> {
        if !event.is_between_steps {
            self.framed = Some(event.steps);
        }
        self.write(&[event.state], |writer, fill| {
            writer.write_frame(event.time, &mut |sink| fill(0, sink))
        })
    }

    fn commit(&mut self, event: &Event<'_>, provisional_frame: bool) -> Result<(), Error> {
        let began = Instant::now();
        let position = event.position;
        let mut checkpoint = std::mem::take(&mut self.checkpoint);
        (checkpoint.time, checkpoint.steps) = (position.time, position.steps);
        checkpoint.provisional_frame = provisional_frame;
        let is_framed = self.framed == Some(event.steps) && !provisional_frame;
        self.layout
            .write_scalars(event, is_framed, &mut checkpoint.scalars);
        let vectors = &self.layout.vectors(event);
        let outcome = self.write(vectors, |writer, fill| writer.checkpoint(&checkpoint, fill));
        self.checkpoint = checkpoint;
        self.due =
            Some(Instant::now() + CHECKPOINT_INTERVAL.max(CHECKPOINT_SHARE * began.elapsed()));
        outcome
    }

    /// Gathers `vectors` into what `write` does on the root.
    fn write(
        &mut self,
        vectors: &[&[f64]],
        write: impl FnOnce(
            &mut Writer,
            &mut dyn FnMut(usize, &mut Sink<'_>) -> Result<(), trajectory::Error>,
        ) -> Result<(), trajectory::Error>,
    ) -> Result<(), Error> {
        let mut gathered = 0;
        let outcome = self.writer.as_mut().map_or(Ok(()), |writer| {
            write(writer, &mut |index, sink| {
                gathered += 1;
                self.team.gather(vectors[index], &mut |part, at, values| {
                    sink.write(part, at, values)
                })
            })
        });
        // The other ranks send regardless of how the root fared.
        for vector in &vectors[gathered..] {
            self.team.gather(vector, &mut |_, _, _| Ok(()))?;
        }
        self.team.agree(outcome)
    }
}

/// The points in a plane across the last axis.
fn plane(header: &Header) -> usize {
    header.axes.iter().rev().skip(1).map(Vec::len).product()
}

impl Observer for Recorder {
    fn observe(&mut self, event: &Event<'_>) -> Result<ControlFlow<()>, Error> {
        self.team.survey(event.state.len() / 2, self.plane);
        let mut row = Row::default();
        (row.time, row.energy, row.energy_drift) = (event.time, event.energy, event.drift);
        row.step_size = event.info.step;
        (row.krylov_dim, row.products) = (event.info.krylov_dim as u64, event.info.products as u64);
        self.columns.clear();
        self.columns.extend(further_columns(event));
        self.columns.extend(
            self.layout
                .is_checked
                .then(|| event.stepper.record().estimate().unwrap_or(f64::NAN)),
        );
        let pushed = match &mut self.writer {
            Some(writer) => writer.push_row(&row, &self.columns).map_err(Error::from),
            None if self.team.is_root() => Err(finished()),
            None => Ok(()),
        };
        self.team.agree(pushed)?;
        if event.is_output {
            self.frame(event)?;
        }
        if event.is_between_steps {
            return Ok(ControlFlow::Continue(()));
        }
        let is_due = self.team.is_root() && self.due.is_none_or(|due| Instant::now() >= due);
        if sum(self.team.reduction(), [f64::from(is_due)])[0] > 0.0 {
            self.commit(event, false)?;
        }
        Ok(ControlFlow::Continue(()))
    }

    fn finish(&mut self, last: &Event<'_>) -> Result<(), Error> {
        let unsaved = self.framed != Some(last.steps);
        if unsaved {
            self.frame(last)?;
        }
        self.commit(last, unsaved)?;
        self.team
            .agree(self.writer.take().map_or(Ok(()), Writer::finish))
    }
}

fn finished() -> Error {
    let value = format_args!("closed");
    hamkrylov_core::internal::invalid("the recorder", value, "new for each run; see `Restart`")
        .into()
}
