//! Lawson-Gauss schemes: Gauss collocation for `exp(-tL)y`, which is symplectic.
//!
//! `Yᵢ = exp(cᵢhL)y + h·Σ aᵢⱼ·exp((cᵢ - cⱼ)hL)·g(Yⱼ)`, and the new state is the row `c = 1`.
//! Each iteration propagates only the change of a `g`, which needs ever fewer Krylov vectors.
//!
//! Mei and Wu, *Symplectic exponential Runge-Kutta methods for solving nonlinear Hamiltonian
//! systems* (2017).

use crate::Cause;
use crate::step::Step;
use crate::work::{ACCURACY, ITERATION_SHARE, Iteration, Work};
use hamkrylov_core::internal::{Column, Request, gauss_rule, mix, noise};
use std::f64::consts::PI;

const MAX_STAGES: usize = 3;

#[derive(Debug, Default)]
pub(crate) struct Lawson {
    stages: usize,
    nodes: [f64; MAX_STAGES + 1],
    weights: [[f64; MAX_STAGES]; MAX_STAGES + 1],
    /// `Yᵢ - y`, one after another.
    changes: Column,
    terms: Column,
    remainders: [Column; MAX_STAGES],
    fresh: Column,
    /// The highest frequency of `L`, until resonance has been reported.
    frequency: Option<f64>,
}

impl Lawson {
    pub fn new(stages: usize) -> Self {
        let rule = gauss_rule(stages);
        let nodes = std::array::from_fn(|i| rule.get(i).map_or(1.0, |(node, _)| *node));
        let lagrange = |j: usize, x: f64| -> f64 {
            let others = (0..stages).filter(|&k| k != j);
            others
                .map(|k| (x - nodes[k]) / (nodes[j] - nodes[k]))
                .product()
        };
        let integral = |j, end: f64| {
            rule.iter()
                .map(|(x, w)| end * w * lagrange(j, end * x))
                .sum()
        };
        let weights = nodes
            .map(|end| std::array::from_fn(|j| if j < stages { integral(j, end) } else { 0.0 }));
        Self {
            stages,
            nodes,
            weights,
            ..Self::default()
        }
    }

    /// A mode that turns by π in a step is pumped by the nonlinearity, in step with itself.
    fn warn_of_resonance(&mut self, work: &mut Work<'_>, h: f64, x: &mut [f64]) {
        let frequency = *self.frequency.get_or_insert_with(|| {
            let (image, mut square) = (self.fresh.fit(x.len()), 0.0);
            x.iter_mut().enumerate().for_each(|(i, x)| *x = noise(8, i));
            for _ in 0..40 {
                work.linear(x, image);
                work.linear(image, x);
                square = work.norm(x);
                mix(x, square.max(f64::MIN_POSITIVE).recip(), []);
            }
            square.sqrt()
        });
        if h.abs() * frequency >= 0.98 * PI {
            log::warn!(target: ACCURACY,
                "the step {h} is resonant: the fastest mode turns by {:.2} rad in it, and from \
                 π on the energy can grow without bound; steps below {:.2e} are safe",
                h.abs() * frequency,
                0.95 * PI / frequency
            );
            self.frequency = Some(0.0);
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
        let (len, stages, operator) = (y.len(), self.stages, work.linear_part());
        if !work.is_quiet {
            self.warn_of_resonance(work, h, next);
        }
        let (changes, terms) = (
            self.changes.fit((stages + 1) * len),
            self.terms.fit((stages + 1) * len),
        );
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
        work.evaluate(operator, &request, changes)?;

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
                work.evaluate(
                    operator,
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
