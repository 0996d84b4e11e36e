//! What a system offers to splitting methods.

use crate::Operator;
use std::any::Any;

/// `kick(b₀h) flow(a₀h) kick(b₁h) … flow(aₛ₋₁h) kick(bₛh)`, which reads the same backwards.
#[derive(Clone, Debug, PartialEq)]
pub struct Splitting {
    /// The `bⱼ`. The first may be zero.
    pub kicks: Vec<f64>,
    /// The `aⱼ`.
    pub flows: Vec<f64>,
    /// For each kick, the weight of `h³·F'F` beside its force `F`; empty if there are none.
    pub gradients: Vec<f64>,
}

impl Splitting {
    /// The weights of a stage's kick, in a step of `h`.
    pub fn kick(&self, stage: usize, h: f64) -> Kick {
        let early = (0..stage).fold(0.0, |early, k| self.flows[k] - (self.kicks[k] - early));
        Kick {
            force: self.kicks[stage] * h,
            gradient: self.gradients.get(stage).map_or(0.0, |c| c * h * h * h),
            early: early * h,
        }
    }

    /// The share of the step that has passed at a stage's kick.
    pub fn elapsed(&self, stage: usize) -> f64 {
        self.flows[..stage].iter().sum()
    }

    /// The first stage whose flow is as long as this one's.
    pub fn twin(&self, stage: usize) -> usize {
        stage.min(self.flows.len() - 1 - stage)
    }
}

/// The weights of one kick.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Kick {
    /// That of the force `F`: its duration.
    pub force: f64,
    /// That of `F'F`.
    pub gradient: f64,
    /// Read as first-order steps and their adjoints in turn, a splitting takes any number of parts,
    /// and each kick has two. This is the duration of the first.
    pub early: f64,
}

/// One step of a splitting method.
#[derive(Clone, Copy)]
pub struct SplitStep<'a> {
    /// The method.
    pub splitting: &'a Splitting,
    /// One of the same order without gradients, and the `h·ω` up to which it is stable and nearly
    /// as accurate with a mere drift in place of the flow.
    pub drifting: (&'a Splitting, f64),
    /// Where it begins.
    pub t: f64,
    /// Its size.
    pub h: f64,
    /// Whether to leave out the remaining stages, since the result will be discarded.
    pub is_abandoned: &'a dyn Fn() -> bool,
}

/// Plans, tables and vectors that a stepper keeps for a system.
pub type Memory = Option<Box<dyn Any + Send + Sync>>;

/// A field in two parts with known flows: a linear one, and a kick, which acts point by point.
pub trait Flows {
    /// Whether the kick's triple commutator with the linear part vanishes, as Nyström methods need.
    /// Only then does it get gradient terms.
    fn is_nystrom(&self) -> bool;

    /// The linear part.
    fn free_part(&self) -> &dyn Operator;

    /// Adds what is constant in the field of that part.
    fn add_constant(&self, _slope: &mut [f64]) {}

    /// Applies the kick's flow at the time `t`.
    fn kick(&self, t: f64, weights: Kick, y: &mut [f64]);

    /// Takes a whole step, unless it has no faster way than a Krylov method for each flow.
    fn step(&self, memory: &mut Memory, step: SplitStep<'_>, y: &[f64], next: &mut [f64]) -> bool;

    /// Whether that step has no error but round-off, however long it is.
    fn is_exact(&self) -> bool;

    /// The share of the state that lies in the shortest waves of its grid.
    fn spectral_tail(&self, y: &[f64]) -> f64;
}
