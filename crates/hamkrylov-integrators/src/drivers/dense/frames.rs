//! The states of the frames within a step: by a substep to each where they are few, and by
//! interpolation where they are many.

use super::hermite::{Hermite, NODES};
use super::plan::{Frame, OutputPlan};
use super::substeps::{AcceptedStep, Substepper};
use crate::Error;
use hamkrylov_core::internal::Column;

/// About how many substeps cost as much as one whose size needs a new factorisation.
const FACTORISATION_COST: usize = 16;
/// Substeps keep the energy better, so they serve all the given times of a run while that costs no more than so many.
const AFFORDABLE_SUBSTEPS: usize = 200;
/// Twice as long a piece has about `2⁹` times the error, so it is tried below this share of the tolerance.
const ERROR_TO_DOUBLE: f64 = 1e-3;

/// It goes through a step once, from its start to its end.
#[derive(Debug, Default)]
pub(super) struct FrameStates {
    /// The share of the step that substeps have reached, and unless that is 0, the state there.
    reached: f64,
    reached_state: Column,
    /// The interpolation that ends there, if there is one.
    piece: Hermite,
    has_piece: bool,
    /// The share of the step that the next piece is to cover.
    piece_length: f64,
    /// The pieces in a row that were not accurate enough.
    failures: usize,
    interpolated: Column,
}

impl FrameStates {
    pub fn begin_step(&mut self) {
        (self.reached, self.piece_length) = (0.0, 1.0);
        (self.has_piece, self.failures) = (false, 0);
    }

    /// The state of the first of the `frames` that are left in the step.
    pub fn first_of(
        &mut self,
        frames: &[Frame],
        step: &AcceptedStep<'_>,
        substepper: &mut Substepper,
        plan: &OutputPlan,
    ) -> Result<&[f64], Error> {
        let (Frame { time, share }, dim) = (frames[0], step.start_state.len());
        let substep_cost = match step.end.stepper.main.step.factorises() {
            true => FACTORISATION_COST,
            false => 1,
        };
        let may_interpolate = plan.times.len() * substep_cost > AFFORDABLE_SUBSTEPS;
        while !(self.has_piece && share <= self.reached) {
            let state = match self.reached {
                0.0 => step.start_state,
                _ => &self.reached_state,
            };
            let span = [self.reached, (self.reached + self.piece_length).min(1.0)];
            let served = frames.partition_point(|frame| frame.share <= span[1]);
            // Each failure raises the number of frames that is worth another attempt.
            let is_worth_a_piece = served * substep_cost > NODES * (1 + self.failures);
            if !(may_interpolate && is_worth_a_piece) || span[0] == span[1] {
                let state = substepper.advance(step, [self.reached, share], state)?;
                self.reached_state.fit(dim).copy_from_slice(state);
                (self.reached, self.has_piece) = (share, false);
                return Ok(&self.reached_state);
            }
            let scratch = self.interpolated.fit(dim);
            let error = self.piece.fit(step, substepper, span, state, scratch)?;
            self.has_piece = error <= plan.tolerance;
            if !self.has_piece {
                self.piece_length = 0.5 * (span[1] - span[0]);
                self.failures += 1;
                continue;
            }
            if error <= ERROR_TO_DOUBLE * plan.tolerance {
                self.piece_length *= 2.0;
            }
            let last = self.piece.last_state();
            self.reached_state.fit(dim).copy_from_slice(last);
            (self.reached, self.failures) = (span[1], 0);
        }
        self.piece.evaluate(step, share, &mut self.interpolated);
        if let Some(constraints) = step.dynamics.constraints {
            constraints.enforce(time, &mut self.interpolated);
        }
        Ok(&self.interpolated)
    }
}
