//! Lawson-Gauss schemes: Gauss collocation for `exp(-tL)y`, which is symplectic.
//!
//! `Yᵢ = exp(cᵢhL)y + h·Σ aᵢⱼ·exp((cᵢ - cⱼ)hL)·g(Yⱼ)`, and the new state is the row `c = 1`.
//! Each iteration propagates only the change of a `g`, which needs ever fewer Krylov vectors.
//!
//! Mei and Wu, *Symplectic exponential Runge-Kutta methods for solving nonlinear Hamiltonian
//! systems* (2017).

use super::gauss::{Collocation, MAX_STAGES};
use crate::Cause;
use crate::fingerprint::LinearFingerprint;
use crate::frequency::highest_frequency;
use crate::step::Step;
use crate::warnings;
use crate::work::{ITERATION_SHARE, Iteration, Work};
use hamkrylov_core::internal::{Column, Request, mix};

/// So many iterations of the power method find the highest frequency to about a hundredth.
const POWER_ITERATIONS: usize = 40;

#[derive(Debug, Default)]
pub(crate) struct Lawson {
    stages: usize,
    /// The tableau, with the new state as one more stage.
    nodes: [f64; MAX_STAGES + 1],
    weights: [[f64; MAX_STAGES]; MAX_STAGES + 1],
    /// `Yᵢ - y`, one after another.
    changes: Column,
    terms: Column,
    remainders: [Column; MAX_STAGES],
    fresh: Column,
    /// The highest frequency of `L`, or 0 once resonance has been reported.
    frequency: f64,
    fingerprint: LinearFingerprint,
}

impl Lawson {
    pub fn new(stages: usize) -> Self {
        let rule = Collocation::new(stages);
        let is_stage = |i: usize| i < stages;
        Self {
            stages,
            nodes: std::array::from_fn(|i| if is_stage(i) { rule.nodes[i] } else { 1.0 }),
            weights: std::array::from_fn(|i| {
                if is_stage(i) {
                    rule.matrix[i]
                } else {
                    rule.weights
                }
            }),
            ..Self::default()
        }
    }

    fn warn_of_resonance(&mut self, work: &Work<'_>, h: f64, spare: &mut [f64]) {
        let dynamics = work.dynamics;
        if self.fingerprint.renew(dynamics) {
            let vectors = [self.fresh.fit(spare.len()), spare];
            self.frequency = dynamics.semilinear.map_or(0.0, |split| {
                highest_frequency(
                    split.linear_part(),
                    dynamics.reduction(),
                    POWER_ITERATIONS,
                    vectors,
                )
            });
        }
        if warnings::of_resonance(h, self.frequency) {
            self.frequency = 0.0;
        }
    }
}

impl Step for Lawson {
    fn iterates(&self) -> bool {
        true
    }

    fn step(
        &mut self,
        work: &mut Work<'_>,
        (t, h): (f64, f64),
        y: &[f64],
        next: &mut [f64],
    ) -> Result<(), Cause> {
        let (len, stages) = (y.len(), self.stages);
        if !work.settings.is_quiet {
            self.warn_of_resonance(work, h, next);
        }
        let changes = self.changes.fit((stages + 1) * len);
        let terms = self.terms.fit((stages + 1) * len);
        let times = &self.nodes.map(|node| node * h)[..=stages];
        work.linear(y, next);
        let weight = &|_, output: usize, k| if k == 1 { times[output] } else { 0.0 };
        let request = Request {
            vectors: &[next],
            times,
            order: 1,
            weight,
            floor: work.floor,
        };
        work.of_linear_part(&request, changes)?;

        self.remainders[..stages]
            .iter_mut()
            .for_each(|known| known.fit(len).fill(0.0));
        let mut iteration = Iteration::new();
        loop {
            let floor = work.allowance(ITERATION_SHARE * work.norm(&changes[stages * len..]));
            let mut change = 0.0;
            for (j, known) in self.remainders[..stages].iter_mut().enumerate() {
                mix(next, 0.0, [(1.0, y), (1.0, &changes[j * len..][..len])]);
                work.remainder(t + times[j], next, self.fresh.fit(len));
                mix(next, 0.0, [(1.0, &self.fresh), (-1.0, known)]);
                std::mem::swap(known, &mut self.fresh);
                let times = &self.nodes.map(|node| (node - self.nodes[j]) * h)[..=stages];
                let weight = &|_, output: usize, _| h * self.weights[output][j];
                work.of_linear_part(
                    &Request {
                        vectors: &[next],
                        times,
                        order: 0,
                        weight,
                        floor,
                    },
                    terms,
                )?;
                mix(changes, 1.0, [(1.0, terms)]);
                change += work.norm(&terms[stages * len..]);
            }
            if change <= floor {
                break;
            }
            iteration.push(change)?;
        }
        mix(next, 0.0, [(1.0, y), (1.0, &changes[stages * len..])]);
        Ok(())
    }
}
