//! Moves a state between the ranks and the file on rank 0, a piece at a time.

use crate::Error;
use crate::ranks::agree;
use hamkrylov_core::{Communicator, Reduction, Serial};
use hamkrylov_trajectory::{self as trajectory, Part};
use std::sync::Arc;

/// Values in a message, unless one plane is more.
const PIECE: usize = 1 << 16;

type Transfer = Result<(), trajectory::Error>;

pub(super) struct Team {
    communicator: Option<Arc<dyn Communicator>>,
    /// The number of points on each rank.
    counts: Vec<usize>,
    /// Whether the state is made of named fields, which are all in its first part, on one rank.
    pub is_one_part: bool,
    piece: usize,
    buffer: Vec<f64>,
}

impl Team {
    pub fn new(communicator: Option<Arc<dyn Communicator>>) -> Self {
        Self {
            communicator,
            counts: Vec::new(),
            is_one_part: false,
            piece: PIECE,
            buffer: Vec::new(),
        }
    }

    pub fn is_root(&self) -> bool {
        self.communicator
            .as_ref()
            .is_none_or(|communicator| communicator.rank() == 0)
    }

    pub fn reduction(&self) -> &dyn Reduction {
        self.communicator
            .as_deref()
            .map_or(&Serial, |communicator| communicator)
    }

    pub fn agree<T>(&self, outcome: Result<T, impl Into<Error>>) -> Result<T, Error> {
        agree(
            self.reduction(),
            outcome.map_err(Into::into),
            Error::is_bad_input,
        )
    }

    /// Gives every rank the root's numbers.
    pub fn broadcast(&self, mut values: Vec<f64>) -> Vec<f64> {
        let mut len = [values.len() as f64];
        self.reduction().sum(&mut len);
        values.resize(len[0] as usize, 0.0);
        self.reduction().sum(&mut values);
        values
    }

    /// Learns the ranks' shares, once. Pieces hold whole planes of the root's `plane` points.
    pub fn survey(&mut self, points: usize, plane: usize) {
        let Some(communicator) = self
            .communicator
            .as_ref()
            .filter(|_| self.counts.is_empty())
        else {
            return;
        };
        let mut counts = vec![0.0; communicator.size() + 1];
        (counts[communicator.rank()], counts[communicator.size()]) = (points as f64, plane as f64);
        communicator.sum(&mut counts);
        self.counts = counts.iter().map(|&count| count as usize).collect();
        self.piece = PIECE.next_multiple_of(self.counts.pop().unwrap_or(1).max(1));
    }

    fn part_len(&self, state: &[f64]) -> usize {
        state.len() / if self.is_one_part { 1 } else { 2 }
    }

    /// The other ranks' pieces: rank, offset and length.
    fn pieces(counts: &[usize], piece: usize) -> impl Iterator<Item = (usize, usize, usize)> {
        counts
            .iter()
            .enumerate()
            .skip(1)
            .flat_map(move |(rank, &count)| {
                let first: usize = counts[..rank].iter().sum();
                (0..count)
                    .step_by(piece)
                    .map(move |at| (rank, first + at, piece.min(count - at)))
            })
    }

    /// Hands the whole state to `write` on the root. Messages go on after an error, so that no
    /// rank is left waiting.
    pub fn gather(
        &mut self,
        state: &[f64],
        write: &mut impl FnMut(Part, usize, &[f64]) -> Transfer,
    ) -> Transfer {
        let mut outcome = Ok(());
        for (part, own) in [Part::Q, Part::P]
            .into_iter()
            .zip(state.chunks(self.part_len(state)))
        {
            if self.is_root() {
                outcome = outcome.and_then(|()| write(part, 0, own));
            }
            let Some(communicator) = &self.communicator else {
                continue;
            };
            if !self.is_root() {
                own.chunks(self.piece)
                    .for_each(|piece| communicator.exchange(Some((0, piece)), None));
                continue;
            }
            for (rank, offset, len) in Self::pieces(&self.counts, self.piece) {
                self.buffer.resize(len, 0.0);
                communicator.exchange(None, Some((rank, &mut self.buffer)));
                outcome = outcome.and_then(|()| write(part, offset, &self.buffer));
            }
        }
        outcome
    }

    /// The reverse of [`gather`](Self::gather).
    pub fn scatter(
        &mut self,
        state: &mut [f64],
        read: &mut impl FnMut(Part, usize, &mut [f64]) -> Transfer,
    ) -> Result<(), Error> {
        let (mut outcome, half) = (Ok(()), self.part_len(state));
        for (part, own) in [Part::Q, Part::P].into_iter().zip(state.chunks_mut(half)) {
            if self.is_root() {
                outcome = outcome.and_then(|()| read(part, 0, own));
            }
            let Some(communicator) = &self.communicator else {
                continue;
            };
            if !self.is_root() {
                own.chunks_mut(self.piece)
                    .for_each(|piece| communicator.exchange(None, Some((0, piece))));
                continue;
            }
            for (rank, offset, len) in Self::pieces(&self.counts, self.piece) {
                self.buffer.resize(len, 0.0);
                outcome = outcome.and_then(|()| read(part, offset, &mut self.buffer));
                communicator.exchange(Some((rank, &self.buffer)), None);
            }
        }
        self.agree(outcome)
    }
}
