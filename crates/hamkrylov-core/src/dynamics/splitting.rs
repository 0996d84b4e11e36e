//! What a problem offers to splitting methods: `f = (Ay + c) + B(t, y)`.
//!
//! The flow of the linear part is called the *flow*, and that of `B` at a frozen time the *kick*.

use crate::Operator;

/// One kick of a splitting method.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Kick {
    /// How long `B` acts.
    pub duration: f64,
    /// For a force `F`: the weight of the force gradient `F'F` beside it.
    pub gradient_weight: f64,
    /// A splitting method is a composition of a first-order step and its adjoint, so each kick
    /// consists of two parts. This is the duration of the first. If `B` is a sum of terms, they act
    /// in one order in the first part and in the reverse order in the second.
    pub first_part: f64,
}

impl Kick {
    /// The durations of its two parts.
    pub fn parts(&self) -> [f64; 2] {
        [self.first_part, self.duration - self.first_part]
    }
}

/// A kick, and the flow after it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Stage {
    /// The kick.
    pub kick: Kick,
    /// The duration of the flow. The last stage of a step has no flow.
    pub flow: f64,
}

/// What is known of the two parts.
#[derive(Clone, Copy, Debug)]
pub struct SplittingFacts {
    /// Whether `[B, [B, [B, A]]] = 0`, as for a force, which Runge-Kutta-Nyström methods need.
    /// Only then do kicks get a force gradient.
    pub is_nystrom: bool,
    /// Whether a kick both turns phases and pushes momenta, which no method is optimised for.
    pub has_mixed_kicks: bool,
    /// Whether the parts commute, so that one flow between two kicks is exact.
    pub parts_commute: bool,
    /// Whether there are [`transform_flows`](Splittable::transform_flows).
    pub has_transform: bool,
}

/// Two parts of a vector field whose flows are known. The stepper owns the workspaces made here.
pub trait Splittable {
    /// What is known of them.
    fn facts(&self) -> SplittingFacts;

    /// The largest jump of `B` from one point to the next, as a frequency, over the highest
    /// frequency of `A`. Splitting has to resolve that jump in time. It is zero for a smooth `B`.
    fn jump_ratio(&self) -> f64 {
        0.0
    }

    /// `A`, for a Krylov method.
    fn linear_part(&self) -> &dyn Operator;

    /// Adds `c`.
    fn add_constant(&self, _rate: &mut [f64]) {}

    /// The kicks alone, to go with that Krylov method.
    fn kicks(&self) -> Box<dyn KickFlow>;

    /// Kicks and exact flows, if a transform diagonalises `A`.
    fn transform_flows(&self) -> Option<Box<dyn StageFlows>>;

    /// A bound on the frequencies of `f`, if there are [`drift_flows`](Self::drift_flows).
    fn drift_frequency(&self) -> Option<f64> {
        None
    }

    /// Stages whose flow is the drift `q' = p`, and whose kick holds all forces. They are cheaper
    /// than a transform, but only stable in short steps.
    fn drift_flows(&self) -> Option<Box<dyn StageFlows>> {
        None
    }
}

/// The flow of `B`.
pub trait KickFlow: Send + Sync {
    /// Applies a kick at the time `t`.
    fn apply(&mut self, t: f64, kick: Kick, y: &mut [f64]);
}

/// Kicks and flows that share their passes over the memory.
pub trait StageFlows: Send + Sync {
    /// Makes the tables for a step with these stages, whose kicks and flows read the same backwards.
    fn tabulate(&mut self, _stages: &[Stage]) {}

    /// Applies one of those stages, with its kick at the time `t`.
    ///
    /// The first stage reads `start`, and the last leaves the result in `end`. In between, `end` is
    /// workspace, and the state may stay in another basis.
    fn apply(&mut self, stages: &[Stage], index: usize, t: f64, start: &[f64], end: &mut [f64]);
}
