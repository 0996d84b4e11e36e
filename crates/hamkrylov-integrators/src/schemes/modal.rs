//! The exact flow of a structure's modes. Their amplitudes pass from step to step, so that no
//! round-off of the change of basis adds up.

use crate::Cause;
use crate::step::{History, Step};
use crate::work::Work;
use hamkrylov_core::System;
use hamkrylov_core::internal::{Column, Memory};

#[derive(Debug)]
pub(crate) struct Modal {
    /// For a system that is no structure.
    otherwise: Box<dyn Step>,
    memory: Memory,
    /// The structure of the last step; none after a restart.
    owner: Option<u64>,
    /// The size of the last accepted step, the state that it left, and its modal form.
    last: Option<f64>,
    state: Column,
    accepted: Column,
    proposed: Column,
}

impl Modal {
    pub fn new(otherwise: Box<dyn Step>) -> Self {
        let (memory, owner, last, state, accepted, proposed) = Default::default();
        Self {
            otherwise,
            memory,
            owner,
            last,
            state,
            accepted,
            proposed,
        }
    }
}

impl Step for Modal {
    fn step(
        &mut self,
        work: &mut Work<'_>,
        span: (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let Some(structure) = work.system.as_vibrating() else {
            self.proposed.fit(0);
            return self.otherwise.step(work, span, y, next);
        };
        if self
            .owner
            .replace(structure.identity())
            .is_some_and(|owner| owner != structure.identity())
        {
            self.last = None;
        }
        let modal = self.proposed.fit(y.len());
        if self.last.is_some() && *self.state == *y {
            modal.copy_from_slice(&self.accepted);
        } else {
            structure.to_modes(y, modal)?;
        }
        work.info.transfer = Some(structure.advance_modes(&mut self.memory, span, modal, next)?);
        Ok(())
    }

    fn is_exact(&self, system: &dyn System) -> bool {
        system
            .as_vibrating()
            .is_some_and(|structure| structure.is_load_linear())
    }

    fn is_unit_free(&self, system: &dyn System) -> bool {
        system.as_vibrating().is_some()
    }

    fn history(&self) -> Option<&dyn History> {
        Some(self)
    }

    fn history_mut(&mut self) -> Option<&mut dyn History> {
        Some(self)
    }
}

impl History for Modal {
    fn accept(&mut self, t: f64, h: f64, _previous: &[f64], state: &[f64]) {
        self.last = None;
        if !self.proposed.is_empty() {
            self.restore(t, h, state);
            std::mem::swap(&mut self.accepted, &mut self.proposed);
        }
    }

    fn restore(&mut self, _t: f64, h: f64, state: &[f64]) -> &mut [f64] {
        self.last = Some(h).filter(|h| *h != 0.0);
        self.state.fit(state.len()).copy_from_slice(state);
        self.accepted.fit(state.len())
    }

    fn save(&self) -> Option<(f64, &[f64])> {
        self.last.map(|h| (h, &*self.accepted))
    }
}
