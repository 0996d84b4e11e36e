//! The polynomial of degree 9 that matches the state and its rate at five evenly spaced times.
//!
//! With Lagrange's polynomials `Lⱼ` of the nodes `xⱼ`, the state at node `j` has the weight
//! `(1 - 2·Lⱼ'(xⱼ)·(x - xⱼ))·Lⱼ(x)²`, and its derivative has the weight `(x - xⱼ)·Lⱼ(x)²`.

use super::substeps::{AcceptedStep, Substepper};
use crate::Error;
use hamkrylov_core::internal::{Column, mix};

pub(super) const NODES: usize = 5;
/// Without the rate at the middle node, the polynomial would change by its leading coefficient
/// times `Π(x - xⱼ)²/(x - 1/2)`. This is the largest value of that factor on `[0, 1]`.
const LAST_TERM_BOUND: f64 = 3.1e-5;

fn node(index: usize) -> f64 {
    index as f64 / (NODES - 1) as f64
}

fn other_nodes(index: usize) -> impl Iterator<Item = f64> {
    (0..NODES).filter(move |other| *other != index).map(node)
}

/// `Lⱼ'(xⱼ)`.
fn lagrange_slope(index: usize) -> f64 {
    let gaps = other_nodes(index).map(|other| node(index) - other);
    gaps.map(f64::recip).sum()
}

/// What multiplies the state and the derivative at one node.
struct Weights {
    state: f64,
    derivative: f64,
}

/// The polynomial on one piece of a step.
#[derive(Debug, Default)]
pub(super) struct Hermite {
    /// The shares of the step at which the piece begins and ends.
    pub span: [f64; 2],
    states: [Column; NODES],
    rates: [Column; NODES],
}

impl Hermite {
    /// Takes substeps over `span` from `first`, and returns the estimated relative error. That
    /// estimate is the error of one degree less. It is large for modes that the nodes miss, since
    /// their rates do not fit their values.
    pub fn fit(
        &mut self,
        step: &AcceptedStep<'_>,
        substepper: &mut Substepper,
        span: [f64; 2],
        first: &[f64],
        scratch: &mut [f64],
    ) -> Result<f64, Error> {
        self.span = span;
        let share_at = |index: usize| span[0] + node(index) * (span[1] - span[0]);
        let mut sizes = [0.0_f64; 2];
        for index in 0..NODES {
            let is_last = index == NODES - 1;
            let state = match index {
                0 => first,
                _ if is_last && span[1] == 1.0 => step.end.state,
                _ => {
                    let shares = [share_at(index - 1), share_at(index)];
                    substepper.advance(step, shares, &self.states[index - 1])?
                }
            };
            self.states[index].fit(state.len()).copy_from_slice(state);
            // The rate may jump at either end of the step, so it is taken just inside the piece.
            let inwards = (0.5 - node(index)).signum() * step.size().signum();
            let time = step.time_at(share_at(index)) + inwards * step.time_rounding();
            let rate = self.rates[index].fit(state.len());
            step.dynamics.rate(time, state, rate);
            let [q, p] = step.sizes(state);
            sizes = [sizes[0].max(q), sizes[1].max(p)];
        }
        self.combine(step, scratch, |index| {
            let gaps = other_nodes(index).map(|other| node(index) - other);
            let leading = LAST_TERM_BOUND / gaps.product::<f64>().powi(2);
            Weights {
                state: -2.0 * lagrange_slope(index) * leading,
                derivative: leading,
            }
        });
        let errors = step.sizes(scratch);
        let [q, p] = [0, 1].map(|half| errors[half] / sizes[half].max(f64::MIN_POSITIVE));
        Ok(q.hypot(p))
    }

    /// Writes the state at a share of the step that lies within the piece.
    pub fn evaluate(&self, step: &AcceptedStep<'_>, share: f64, out: &mut [f64]) {
        let x = (share - self.span[0]) / (self.span[1] - self.span[0]);
        self.combine(step, out, |index| {
            let factors = other_nodes(index).map(|other| (x - other) / (node(index) - other));
            let (squared, offset) = (factors.product::<f64>().powi(2), x - node(index));
            Weights {
                state: (1.0 - 2.0 * lagrange_slope(index) * offset) * squared,
                derivative: offset * squared,
            }
        });
    }

    pub fn last_state(&self) -> &[f64] {
        &self.states[NODES - 1]
    }

    fn combine(&self, step: &AcceptedStep<'_>, out: &mut [f64], of: impl Fn(usize) -> Weights) {
        let duration = (self.span[1] - self.span[0]) * step.size();
        let weights: [Weights; NODES] = std::array::from_fn(of);
        let states: [_; NODES] = std::array::from_fn(|j| (weights[j].state, &*self.states[j]));
        let rates: [_; NODES] =
            std::array::from_fn(|j| (duration * weights[j].derivative, &*self.rates[j]));
        mix(out, 0.0, states);
        mix(out, 1.0, rates);
    }
}
