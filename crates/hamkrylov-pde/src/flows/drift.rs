//! Stages whose flow is the drift `q' = p`, while the kick holds all forces.

use super::RealKicks;
use crate::linear_part::LinearPart;
use crate::space::for_each_block;
use hamkrylov_core::internal::{Column, Stage, StageFlows, halves, halves_mut, map_blocks, mix};
use std::sync::Arc;

pub(super) struct Drift {
    linear: Arc<LinearPart>,
    kicks: RealKicks,
    /// A stage reads the neighbours of each `q`, so it writes the new `q` elsewhere.
    spare: Column,
}

impl Drift {
    pub fn new(linear: Arc<LinearPart>, kicks: RealKicks) -> Self {
        Self {
            linear,
            kicks,
            spare: Column::default(),
        }
    }
}

impl StageFlows for Drift {
    fn apply(&mut self, stages: &[Stage], index: usize, t: f64, start: &[f64], end: &mut [f64]) {
        let Stage { kick, flow: drift } = stages[index];
        self.kicks.prepare(t, kick);
        let [last_q, p] = halves_mut(end);
        let spare = self.spare.fit(p.len());
        // The two buffers take turns, so that the last stage writes to `end`.
        let (mut q, new_q) = match (stages.len() - index) % 2 {
            1 => (&*spare, last_q),
            _ => (&*last_q, spare),
        };
        if index == 0 {
            q = halves(start)[0];
            mix(p, 0.0, [(1.0, halves(start)[1])]);
        }
        let (linear, kicks, constant) = (&self.linear, &self.kicks, self.linear.constant());
        let Some(stencil) = &linear.stencil else {
            linear.force(q, new_q);
            mix(&mut new_q[..constant.len()], 1.0, [(1.0, constant)]);
            return for_each_block(linear.grid().len(), q, [p, new_q], |first, q, outputs| {
                kicks.kick_and_drift((first, drift), q, outputs);
            });
        };
        // A stencil's force is used while its block is in the cache.
        linear.grid().with_fields([q], |field| {
            map_blocks(q.len(), [p, new_q], |rows, [p, out]| {
                stencil.write_lower(&field, rows.clone(), out);
                if let Some(constant) = constant.get(rows.clone()) {
                    mix(out, 1.0, [(1.0, constant)]);
                }
                kicks.kick_and_drift((rows.start, drift), &[&q[rows]], [&mut [p], &mut [out]]);
                []
            })
        });
    }
}
