//! Receives a state piece by piece.

use crate::{Error, Header, Part, layout};
use std::path::Path;

/// The callback that supplies a state.
pub(crate) type Fill<'a> = dyn FnMut(&mut Sink<'_>) -> Result<(), Error> + 'a;
type Consume<'a> = dyn FnMut(Part, usize, &[f64]) -> Result<(), Error> + 'a;

/// The sizes that pieces are checked against.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    /// The values in each part of a state.
    pub parts: [usize; 2],
    pub plane: usize,
}

impl Grid {
    pub fn of(header: &Header) -> Self {
        Self {
            parts: header.part_lengths(),
            plane: layout::plane(header),
        }
    }

    pub fn state_len(self) -> usize {
        self.parts[0] + self.parts[1]
    }
}

/// Takes one state, so that no caller has to hold all of it at once.
pub struct Sink<'a> {
    path: &'a Path,
    grid: Grid,
    /// Values received so far, counted through `[q; p]`.
    received: usize,
    consume: &'a mut Consume<'a>,
}

impl<'a> Sink<'a> {
    /// Passes the pieces from `fill` to `consume`, and fails unless they make up a whole state.
    pub(crate) fn collect(
        path: &'a Path,
        grid: Grid,
        fill: &mut Fill<'_>,
        consume: &'a mut Consume<'a>,
    ) -> Result<(), Error> {
        let mut sink = Self {
            path,
            grid,
            received: 0,
            consume,
        };
        fill(&mut sink)?;
        if sink.received != grid.state_len() {
            return Err(Error::shape(
                path,
                "the length of the state",
                sink.received,
                grid.state_len(),
            ));
        }
        Ok(())
    }

    /// Stores `values` from `offset` on in one part of the state.
    ///
    /// Pieces come in order and without gaps, all of [`Part::Q`] and then all of [`Part::P`].
    /// A state of [named fields](Header::fields) is all in the first part.
    /// Each piece is a whole number of planes of the slowest axis, which in 1-D is any length.
    pub fn write(&mut self, part: Part, offset: usize, values: &[f64]) -> Result<(), Error> {
        let Grid { parts, plane } = self.grid;
        let points = parts[part as usize];
        if values.is_empty() {
            return Ok(());
        }
        let end = offset.saturating_add(values.len());
        if end > points {
            return Err(Error::shape(
                self.path,
                "the end of a piece",
                end,
                format!("at most {points}"),
            ));
        }
        let position = part as usize * parts[0] + offset;
        if position != self.received {
            return Err(Error::shape(
                self.path,
                "the position of a piece in [q; p]",
                position,
                self.received,
            ));
        }
        if !values.len().is_multiple_of(plane) {
            let expected = format!("a multiple of {plane}");
            return Err(Error::shape(
                self.path,
                "the length of a piece",
                values.len(),
                expected,
            ));
        }
        (self.consume)(part, offset, values)?;
        self.received += values.len();
        Ok(())
    }
}

impl std::fmt::Debug for Sink<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sink")
            .field("received", &self.received)
            .finish_non_exhaustive()
    }
}
